"""All that the explorer is given."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import matplotlib
import numpy as np

from compomap.arrays import Floats, Ints, norm
from compomap.data.snapshots import Snapshots
from compomap.mesh.locate.locator import Locator
from compomap.report.explorer.display import Display, choose_display
from compomap.report.explorer.fields import export_fields, export_gas
from compomap.report.explorer.packing import Entry, Pack, finest_step
from compomap.report.explorer.preimages import fit_preimages
from compomap.report.explorer.roms import as_unpacked, export_preimages, export_reduced, spreads, weighted_rows
from compomap.report.explorer.sampling import fit_samples
from compomap.report.explorer.series import export_clock, export_series, tabulate
from compomap.report.figures import style
from compomap.report.views import Views, wall_profiles
from compomap.rom.reduced import ReducedModel
from compomap.rom.weights import as_weights
from compomap.surrogate import Surrogate
from compomap.validation.reference import matching
from compomap.validation.scoring import Errors, ErrorTable

BYTES_PER_NODE, LEAST_BYTES, MOST_BYTES = 350, 3e6, 7e6
"""The budget of all arrays, so that a page can be mailed. The fields' modes and the snapshots get what the rest leave,
but at least half."""
LEAST_GAP = 0.003
"""Rounding must not hide the gap between the two ROMs. It counts as at least this share of a field's spread."""
TOLERANCE, MOST_VALUES = 0.02, 8_000_000
"""Of the rest of the ensemble: the error as a share of the gap between the ROMs, and the size of all its modes."""
MOST_TESTS, CANDIDATES, CHECKS = 30, 8, 3


def export_explorer(
    sensor: str,
    gamma: float,
    model: Surrogate,
    linear: ReducedModel,
    train: Snapshots,
    test: Snapshots | None = None,
    errors: Sequence[Errors] = (),
) -> dict[str, Any]:
    """Return plain data for JSON, in which arrays are entries of the text `pack`.

    With `test` snapshots, the `errors` start with the linear ROM's and the registered one's. Snapshots are stored as
    what the browser's linear ROM misses of them, which is far smaller.
    """
    views = Views(train, sensor, gamma, model.quantities.walls if model.quantities else None, model.reference.periods)
    display, pack = choose_display(model, linear, views), Pack()
    plain, test = display.restrict(linear), test and matching(test, train)
    table = test and ErrorTable(test.parameters, train.measure, errors[0], errors[1])
    tests = _tests(model, table, test, display.nodes) if test and table else []
    checks, gaps = _checks(model, plain, display.nodes)
    scales = gaps + LEAST_GAP * spreads(plain)

    loads = model.quantities.loads if model.quantities else None
    has_maps = model.ensemble.common.maps.modes.any()
    described: dict[str, Any] = {"mesh": _mesh(pack, model, display)}
    described["preimages"] = export_preimages(pack, fit_preimages(model, display)) if has_maps else None
    described["fields"] = export_fields(pack, train, display.nodes, _first_fields(views), gamma, loads)

    def missed(snapshot: dict[str, Any], linear: ReducedModel) -> Floats:
        return snapshot["values"] - linear(model.box.to_unit(np.array(snapshot["parameters"])))

    departures = [missed(each, plain).T / scales[:, None] for each in tests + checks]
    ensemble, common = model.ensemble, model.ensemble.common
    weights = of_series = rest = series = None
    if ensemble.weights:
        every, place = as_weights(ensemble.weights.shares[-1])[:, display.nodes], ensemble.predictors.index(common)
        weights, of_series = every[place], every[place - 1] if ensemble.in_time else None
        series = ensemble.in_time and tabulate(ensemble.in_time, display.nodes, scales)
        rest = _rest(model, plain, weights, of_series, display.nodes, scales)
    parts = plain, display.mapped, rest, series and series.model
    rows = chain(*(weighted_rows(each, scales) for each in parts if each), *departures)
    budget = np.clip(BYTES_PER_NODE * len(train.mesh.points), LEAST_BYTES, MOST_BYTES)
    steps = scales * finest_step(rows, max(budget - pack.size, budget / 2))
    unpacked = as_unpacked(plain, steps)

    def columns(values: Floats, steps: Floats) -> list[Entry]:
        return [pack.rounded(column, step) for column, step in zip(values.T, steps, strict=True)]

    box = model.box
    shifts = 0 * box.low if box.shifts is None else box.shifts
    return {
        "parameters": [
            {"name": name, "low": _typed(low), "high": _typed(high), "scale": scale, "shift": float(shift)}
            for (name, scale), low, high, shift in zip(box.scales.items(), box.low, box.high, shifts, strict=True)
        ],
        **described,
        "linear": export_reduced(pack, plain, steps),
        "mapped": export_reduced(pack, display.mapped, steps),
        "rest": rest and export_reduced(pack, rest, steps),
        "clock": common.clock and export_clock(pack, common.clock),
        "series": series and export_series(pack, series, steps),
        "ofSeries": None if of_series is None else columns(of_series, np.full(len(steps), 1 / 1024)),
        "standing": None if common.maps.standing is None else columns(common.maps.standing[display.nodes], steps),
        "weights": None if weights is None else columns(weights, np.full(len(steps), 1 / 1024)),
        "bounds": ensemble.bounds and {"ends": ensemble.bounds.ends, "internalEnergy": ensemble.bounds.internal_energy},
        "scales": scales.tolist(),
        "gas": export_gas(model.field_names, gamma, model.layout.operating_pressure),
        "tests": [each | {"values": columns(missed(each, unpacked), steps)} for each in tests],
        "checks": [each | {"values": columns(missed(each, unpacked), steps / 2)} for each in checks],
        "sides": _sides(views, model.reference.periods),
        **_profiles(pack, views, display),
        "colours": {
            **{name: pack.exact(_colour_table(name)) for name in ("magma", "RdBu_r")},
            "linear": style.LINEAR["color"],
            "registered": style.REGISTERED["color"],
        },
        "pack": pack.text(),
    }


def _rest(
    model: Surrogate, linear: ReducedModel, weights: Floats, of_series: Floats | None, nodes: Ints, scales: Floats
) -> ReducedModel:
    """Sample what the ensemble adds to the `linear` ROM, the common frame and any time series at fixed weights."""
    ensemble, at, count = model.ensemble, model.reference.nodes[nodes], len(model.box.names)

    def sample(unit: Floats) -> Floats:
        plain = linear(unit)
        blend = plain + weights * (ensemble.common(unit, at) - plain)
        if ensemble.in_time and of_series is not None:
            blend += of_series * (ensemble.in_time(unit)[nodes] - plain)
        return (ensemble.unconstrained(unit, at) - blend) / scales

    simplices, most = len(model.reference.mesh.simplices), MOST_VALUES // (len(nodes) * len(scales))
    fit = fit_samples(sample, count, simplices * (2 ** (count - 1) if ensemble.local else 1), TOLERANCE, most)
    return replace(fit, mean=fit.mean * scales, modes=fit.modes * scales)


def _first_fields(views: Views) -> list[str]:
    """In the plane the sensor leads, unless it is blank on the wall, as a speed is on a no-slip one."""
    on_wall = views.profiles[0](views.sensors)
    leads = views.train.mesh.is_planar and np.ptp(on_wall) > LEAST_GAP * np.ptp(views.sensors)
    return [views.sensor] if leads else [views.on_walls[0], views.sensor]


def _mesh(pack: Pack, model: Surrogate, display: Display) -> dict[str, Any]:
    hf, mesh = model.reference, display.interpolator.coarse
    steps = np.full(mesh.points.shape[1], norm(np.diff(mesh.points[mesh.triangles], axis=1)).min() / 1000)
    geometry, periods = model.geometry and display.restrict(model.geometry), None
    if model.geometry and len(hf.periods):
        moves = model.geometry.trimmed()
        mean, modes = (np.diff(each[..., hf.seam_pairs, :], axis=-2)[..., 0, :] for each in (moves.mean, moves.modes))
        periods = replace(moves, mean=hf.periods + mean, modes=modes)
    return {
        "nodes": len(mesh.points),
        "allNodes": display.all_nodes,
        "dimension": hf.mesh.dimension,
        "points": [pack.exact(axis) for axis in mesh.points.T],
        "triangles": pack.exact(mesh.triangles),
        "midpoints": pack.exact(display.interpolator.quadratic_nodes[:, 3:]),
        "order": display.interpolator.order,
        "outline": pack.exact(display.renumber(hf.walls) if mesh.is_planar else mesh.outline),
        "periods": hf.periods.tolist(),
        "geometry": geometry and export_reduced(pack, replace(geometry, mean=geometry.mean + mesh.points), steps),
        "movedPeriods": periods and export_reduced(pack, periods, steps),
    }


def _sides(views: Views, periods: Floats) -> list[dict[str, Any]]:
    """Describe each side to look from, with the box in which features move and that of all that shows."""
    fields, sides = views.sensors if views.train.mesh.is_planar else views.on_walls[1], []
    for sheet, sign in views.sides:
        focus, points = views.focus(sheet, fields, periods), sheet.mesh.points
        boxes = {"features": [focus.low, focus.high], "whole": [points.min(axis=0), points.max(axis=0)]}
        side = {"name": sheet.name, "axes": [*sheet.axes, 3 - sum(sheet.axes)], "sign": sign}
        sides.append(side | {name: np.array(box).tolist() for name, box in boxes.items()})
    return sides


def _profiles(pack: Pack, views: Views, display: Display) -> dict[str, Any]:
    """Describe a planar mesh's walls or else the sections, by the nodes round each point, and say which to open at."""
    mesh, shown = views.train.mesh, display.interpolator.coarse
    if mesh.is_planar:
        profiles = wall_profiles(mesh)
        first = [profile.name for profile in profiles].index(views.profiles[0].name)
    else:
        profiles, first = views.profiles, len(views.profiles) // 2
    locator, described = Locator(shown), []
    for profile in profiles:
        if np.isin(profile.ends, display.nodes).all():
            nodes, weights = display.renumber(profile.ends), profile.weights
        else:
            found = locator(profile(mesh.points.T).T)
            nodes, weights = shown.triangles[found.cells], found.weights
        arrays: dict[str, Floats | Ints] = {"nodes": nodes, "weights": weights, "along": profile.along}
        named = {"name": profile.name, "label": profile.label, "axis": profile.axis}
        described.append(named | {k: pack.exact(v) for k, v in arrays.items()})
    return {"profiles": described, "firstProfile": first}


def _tests(model: Surrogate, table: ErrorTable, test: Snapshots, nodes: Ints) -> list[dict[str, Any]]:
    """Of many test snapshots, those are kept that the model gets most wrong."""
    sizes = {"linear": table.on_domain(table.linear), "registered": table.on_domain(table.model)}
    judgement = model.judge(table)
    assert judgement
    return [
        {
            "number": int(index) + 1,
            "parameters": list(map(_typed, test.parameters[index])),
            "errors": {rom: float(sizes[rom][index]) for rom in sizes},
            "values": test.values[index, nodes],
        }
        for index in np.sort(np.argsort(-judgement.largest)[:MOST_TESTS])
    ]


def _checks(model: Surrogate, linear: ReducedModel, nodes: Ints) -> tuple[list[dict[str, Any]], Floats]:
    """Return predictions that the page compares its own with, and the typical gap between the ROMs in each field.

    They are those of some candidates that differ most from the linear ROM's. The explorer opens at the first.
    """
    units = np.random.default_rng(0).uniform(0.1, 0.9, (CANDIDATES, len(model.box.names)))
    predictions = np.array([model(unit)[nodes] for unit in units])
    gaps = np.sqrt(np.mean((predictions - [linear(unit) for unit in units]) ** 2, axis=1))
    parameters = model.box.from_unit(units)
    order = np.argsort(-gaps @ (1 / spreads(linear)))
    checks = [{"parameters": parameters[k].tolist(), "values": predictions[k]} for k in order[:CHECKS]]
    return checks, np.median(gaps, axis=0)


def _typed(value: float) -> float:
    """Drop the round-off that would show in the box: 0.1 + 0.2 is 0.3."""
    return float(f"{value:.15g}")


def _colour_table(name: str) -> Ints:
    return matplotlib.colormaps[name](np.arange(256), bytes=True).astype(int)
