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
from compomap.regression.parameters import nearest
from compomap.report.explorer.copies import TOLERANCE, Copy
from compomap.report.explorer.display import Display, choose_display
from compomap.report.explorer.fields import export_fields, export_gas
from compomap.report.explorer.packing import Entry, Pack, finest_step
from compomap.report.explorer.roms import (
    as_unpacked,
    export_preimages,
    export_reduced,
    export_table,
    spreads,
    weighted_rows,
)
from compomap.report.explorer.series import export_clock, export_series
from compomap.report.figures import style
from compomap.report.views import Views, wall_profiles
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate
from compomap.validation.reference import matching
from compomap.validation.scoring import Errors, ErrorTable

BYTES_PER_NODE, LEAST_BYTES, MOST_BYTES = 500, 3e6, 7e6
"""The budget of all arrays, so that a page can be mailed. The fields' modes and the snapshots get what the rest leave,
but at least half."""
LEAST_GAP = 0.003
"""Rounding must not hide the gap between the two ROMs. It counts as at least this share of a field's spread."""
FAITHFUL = 0.5
"""The page's copy may miss the model by this share of the model's own error, or by the LEAST_GAP."""
MOST_TESTS, CANDIDATES, CHECKS, SECTIONS = 30, 8, 3, 21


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
    units: Floats = np.random.default_rng(0).uniform(0.1, 0.9, (CANDIDATES, len(model.box.names)))
    predictions, stds = _predictions(model, units, display.nodes)
    gaps = np.sqrt(np.mean((predictions - [plain(unit) for unit in units]) ** 2, axis=1))
    scales = np.median(gaps, axis=0) + LEAST_GAP * spreads(plain)
    if stds is not None:  # a model may be far nearer to the truth than to the linear ROM
        scales = np.minimum(
            scales, np.sqrt(np.mean(stds**2, axis=(0, 1))) / (4 * TOLERANCE) + LEAST_GAP * spreads(plain)
        )
    copy = Copy.of(model, display, plain, scales)
    if copy is None or not _is_faithful(copy, model, display.nodes, plain, units, predictions, stds):
        of_tests = np.reshape([each["parameters"] for each in tests], (-1, len(model.box.names)))
        copy = Copy.at_set_values(model, display, plain, scales, of_tests)
        assert copy.set_values is not None
        every = model.box.to_unit(copy.set_values)
        units = every[[nearest(every, unit) for unit in units]]
        predictions = _predictions(model, units, display.nodes)[0]
    # The page compares its own predictions with those that differ most from the linear ROM's, and opens at the first.
    order = np.argsort(-gaps @ (1 / spreads(plain)))[:CHECKS]
    checks = [{"parameters": model.box.from_unit(units[k]).tolist(), "values": predictions[k]} for k in order]
    loads = model.quantities.loads if model.quantities else None
    described: dict[str, Any] = {"mesh": _mesh(pack, model, display)}
    described["preimages"] = copy.preimages and export_preimages(pack, copy.preimages)
    doubts = None if stds is None else (predictions, stds)
    described["fields"] = export_fields(pack, train, display.nodes, _first_fields(views), gamma, loads, doubts)

    def missed(snapshot: dict[str, Any], linear: ReducedModel) -> Floats:
        return snapshot["values"] - linear(model.box.to_unit(np.array(snapshot["parameters"])))

    departures = [missed(each, plain).T / scales[:, None] for each in tests + checks]
    ensemble, common = model.ensemble, model.ensemble.common
    rest, series = copy.rest, copy.series
    parts = plain, copy.mapped, rest, series and series.model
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
        "mapped": export_reduced(pack, copy.mapped, steps),
        "rest": rest and (export_reduced if copy.set_values is None else export_table)(pack, rest, steps),
        "setValues": None if copy.set_values is None else copy.set_values.tolist(),
        "clock": common.clock and export_clock(pack, common.clock),
        "series": series and export_series(pack, series, steps),
        "ofSeries": None if copy.of_series is None else columns(copy.of_series, np.full(len(steps), 1 / 1024)),
        "standing": None if copy.standing is None else columns(copy.standing, steps),
        "weights": None if copy.weights is None else columns(copy.weights, np.full(len(steps), 1 / 1024)),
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


def _predictions(model: Surrogate, units: Floats, nodes: Ints) -> tuple[Floats, Floats | None]:
    """Return the model's (units, nodes, columns), and their deviations if it has any."""
    pairs = ((values := model(unit), model.std(unit, values) if model.deviations else values) for unit in units)
    predictions, stds = np.swapaxes([(values[nodes], std[nodes]) for values, std in pairs], 0, 1)
    return predictions, stds if model.deviations else None


def _is_faithful(
    copy: Copy,
    model: Surrogate,
    nodes: Ints,
    linear: ReducedModel,
    units: Floats,
    predictions: Floats,
    stds: Floats | None,
) -> bool:
    if stds is None:
        return True
    misses = predictions - [copy(model, nodes, unit, linear(unit)) for unit in units]
    allowed = (FAITHFUL * stds) ** 2 + (LEAST_GAP * spreads(linear)) ** 2
    fields = model.layout.columns(model.field_names).values()
    return all(np.sum(misses[..., own] ** 2) <= allowed[..., own].sum() for own in fields)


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
        profiles = views.sections(SECTIONS)
        first = len(profiles) // 2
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


def _typed(value: float) -> float:
    """Drop the round-off that would show in the box: 0.1 + 0.2 is 0.3."""
    return float(f"{value:.15g}")


def _colour_table(name: str) -> Ints:
    return matplotlib.colormaps[name](np.arange(256), bytes=True).astype(int)
