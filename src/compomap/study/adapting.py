"""The design loop: which runs to make next, given those so far."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import qmc

from compomap.arrays import Floats
from compomap.errors import InputError, unknown
from compomap.io.inputs.in_memory import snapshots_from
from compomap.study.fitting import fit_in_memory
from compomap.study.settings import Settings
from compomap.study.simulating import SimulateSettings
from compomap.surrogate import Surrogate

CANDIDATES, SAMPLED, TRIED = 2048, 512, 96
"""So many places compete for a run, at so many the error is summed, and at so many a minimum is sought."""
HOPE = 2
"""The optimum may lie where a quantity is least, less so many deviations."""
FEWEST = 3

Row = dict[str, float]


def first_design(plan: SimulateSettings, seed: int) -> list[Row]:
    """Return a Latin hypercube that reaches the ends of each range."""
    count = min(plan.runs, 2 * len(plan.ranges) + 3)
    units = qmc.LatinHypercube(len(plan.ranges), scramble=False, optimization="random-cd", rng=seed).random(count)
    return _rows(plan, (units * count - 0.5) / (count - 1))


def fit_runs(files: Sequence[Path], rows: Sequence[Row], settings: Settings) -> Surrogate:
    """Fit the results of some runs."""
    source, columns = settings.snapshots, {name: [row[name] for row in rows] for name in rows[0]}
    read = snapshots_from(
        list(map(str, files)), columns, source.mesh, source.fields, None, source.times, source.regions
    )
    return fit_in_memory(*read, settings)


def assess(model: Surrogate, plan: SimulateSettings) -> dict[str, Any]:
    """Return the held-out `errors` of the quantities and of the `fields`, whether they `suffice`, and any `best`."""
    table, named = model.out_of_fold, model.own.keys() | ({plan.minimise} & model.misses.keys())
    errors = {name: float(np.abs(model.misses[name]).max()) for name in model.misses if name in named}
    met = [errors.get(name, np.inf) <= each.tolerance for name, each in model.own.items() if each.tolerance]
    found: dict[str, Any] = {"errors": errors, "fields": table and float(table.on_domain(table.model).mean())}
    found |= {"suffice": bool(met) and all(met)}
    if plan.minimise:
        from scipy.optimize import minimize

        def cost(unit: Floats) -> float:
            return float(np.nan_to_num(_predicted(model, str(plan.minimise), unit)[0], nan=np.inf))

        start = min(qmc.Halton(len(model.box.names), rng=0).random(TRIED), key=cost)
        unit = minimize(cost, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options={"xatol": 1e-3}).x
        row = dict(zip(model.box.names, model.box.from_unit(unit).tolist(), strict=True))
        found["best"] = {
            "parameters": row,
            **dict(zip(("value", "std"), _predicted(model, plan.minimise, unit), strict=True)),
        }
    return found


def next_rows(model: Surrogate | None, plan: SimulateSettings, runs: Sequence[Mapping[str, Any]]) -> list[Row]:
    """Return the next batch: where runs cut the mean square error most, and first where the optimum may lie.

    A place that is nearer to a failed run than to any other is avoided. Without a model, the largest gaps are filled.
    """
    low, high = np.transpose(list(plan.ranges.values()))
    tried = (np.array([[run["parameters"][name] for name in plan.ranges] for run in runs]) - low) / (high - low)
    places = np.clip(1.1 * qmc.Halton(len(low), scramble=False).random(CANDIDATES) - 0.05, 0, 1)
    distances, has_failed = cdist(places, tried), np.array([bool(run["fault"]) for run in runs])
    is_open, gaps, chosen = ~has_failed[distances.argmin(axis=1)] | has_failed.all(), distances.min(axis=1), list[int]()
    count = min(plan.batch, plan.runs - len(runs))
    if model is None:
        while len(chosen) < count:
            chosen.append(int(np.argmax(gaps * is_open)))
            gaps = np.minimum(gaps, cdist(places, places[chosen[-1:]])[:, 0])
        return _rows(plan, places[chosen])
    units, estimate = np.full((len(places), len(model.box.names)), 0.5), model.estimate
    own = [model.box.names.index(name) for name in plan.ranges]
    values = model.box.from_unit(units)
    values[:, own] = low + places * (high - low)
    units, deviation = model.box.to_unit(values), estimate.deviation
    if plan.minimise and (count > 1 or len(runs) % 2):
        some = np.flatnonzero(is_open & (gaps > 0.1 * gaps.max()))[:TRIED]
        hopes = np.array([_predicted(model, plan.minimise, unit) for unit in units[some]]) @ [1, -HOPE]
        chosen.append(int(some[np.nan_to_num(hopes, nan=np.inf).argmin()]))
    is_new, sampled = is_open & (gaps > 0), units[:SAMPLED]
    rates = is_new[:SAMPLED] * estimate(sampled)[:, 0] / (deviation(sampled) + 1e-12)
    while len(chosen) < count:
        left = replace(deviation, centres=np.vstack([deviation.centres, units[chosen]]))
        gains = np.where(is_new, rates**2 @ left.shares(sampled, units), -1)
        gains[chosen] = -2
        chosen.append(int(gains.argmax()))
    return _rows(plan, places[chosen[:count]])


def _predicted(model: Surrogate, name: str, unit: Floats) -> tuple[float, float]:
    with warnings.catch_warnings(action="ignore"):
        found = model.read_off(model.box.from_unit(unit), model.nodes(unit), model.on_walls(unit))
    if name not in found:
        raise InputError(f"simulate.minimise: {unknown('quantity', name, found)}")
    return found[name], model.std_of_quantities(unit).get(name, 0.0)


def _rows(plan: SimulateSettings, units: Floats) -> list[Row]:
    """They are rounded to a ten-thousandth of their ranges, which someone may type."""
    ranges = plan.ranges.items()
    return [
        {
            name: float(np.clip(round(low + share * (high - low), 4 - int(np.floor(np.log10(high - low)))), low, high))
            for (name, (low, high)), share in zip(ranges, row, strict=True)
        }
        for row in units.tolist()
    ]
