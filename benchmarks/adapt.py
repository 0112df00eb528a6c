"""The runs that `adapt` and a Latin hypercube need for one error in an airfoil's wall pressure, with SU2."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.stats import qmc

import compomap
from compomap.arrays import Floats
from compomap.cases.grids import o_grid
from compomap.cases.su2 import run_su2
from compomap.data.gas import quantity
from compomap.io.readers import read_solution
from compomap.mesh.mesh import Mesh
from compomap.study import adapting
from compomap.study.simulating import SimulateSettings

RANGES = {"Ma": (0.55, 0.8), "AoA": (0.0, 3.0)}
SIZES, SEEDS, TESTS = (16, 20, 24, 28), (0, 1, 2), 48
GOAL = 24
"""The error to reach is the hypercubes' median with so many runs."""
CONSERVED = "Density", "Momentum_x", "Momentum_y", "Energy"


def airfoil() -> Mesh:
    """Return an O-grid round a Karman-Trefftz profile of unit chord, which is 12% thick."""
    radii, angles = np.exp(np.append(0, np.geomspace(0.02, 0.5, 26).cumsum())), 2 * np.pi * np.arange(128) / 128
    circle = -0.07 + 1.07 * np.outer(np.exp(1j * angles), radii)
    ratio = ((circle - 1) / (circle + 1)) ** 1.93
    plane = (1 + ratio) / (1 - ratio)
    return o_grid((plane - plane[64, 0]) / np.ptp(plane[:, 0].real), "airfoil", "farfield")


def solve(row: adapting.Row) -> Floats:
    """Return the conserved variables (nodes, 4)."""
    options = {"MACH_NUMBER": row["Ma"], "AOA": row["AoA"], "MARKER_EULER": "(airfoil)", "MARKER_FAR": "(farfield)"}
    with TemporaryDirectory() as name:
        restart = Path(name) / "restart.dat"
        run_su2(airfoil(), options | {"CFL_NUMBER": 200, "LINEAR_SOLVER_ITER": 6}, restart, -7, 600, strict=False)
        return np.column_stack([read_solution(restart).node_fields[each] for each in CONSERVED])


def measure() -> dict[str, Any]:
    """Return both designs' errors against their runs for each seed, and the runs that each needs for the goal."""
    warnings.simplefilter("ignore")
    tests = _rows(qmc.Halton(len(RANGES), rng=100).random(TESTS))
    error = partial(_error, tests, np.array(list(map(solve, tests))))
    curves: dict[str, list[list[tuple[int, float]]]] = {"Latin hypercube": [], "`adapt`": []}
    for seed in SEEDS:
        designs = (_rows(qmc.LatinHypercube(len(RANGES), optimization="random-cd", rng=seed).random(n)) for n in SIZES)
        curves["Latin hypercube"].append([(len(rows), error(_fit(rows, list(map(solve, rows))))) for rows in designs])
        curves["`adapt`"].append([(count, error(model)) for count, model in _adapted(seed)])
    goal = float(np.median([dict(curve)[GOAL] for curve in curves["Latin hypercube"]]))
    needed = {name: [runs_for(goal, curve) for curve in own] for name, own in curves.items()}
    return {"goal": goal, "curves": curves, "runs": needed}


def runs_for(goal: float, curve: list[tuple[int, float]]) -> float | None:
    """Return those at which a `curve` first reaches the `goal`, if it does, on a log scale between its points."""
    runs, errors = np.transpose(curve)
    if not (reached := np.flatnonzero(errors <= goal)).size:
        return None
    ends = [reached[0], max(reached[0] - 1, 0)]
    return float(np.interp(np.log(goal), np.log(errors[ends]), runs[ends]))


def _adapted(seed: int) -> Iterator[tuple[int, compomap.Model]]:
    plan = SimulateSettings(command="{Ma} {AoA}", result="", ranges=RANGES, runs=GOAL + 1)
    rows, values, more = list[adapting.Row](), list[Floats](), adapting.first_design(plan, seed)
    while more:
        rows, values = rows + more, values + list(map(solve, more))
        yield len(rows), (model := _fit(rows, values))
        more = adapting.next_rows(model._rom, plan, [{"parameters": row, "fault": None} for row in rows])


def _fit(rows: list[adapting.Row], values: list[Floats]) -> compomap.Model:
    return compomap.fit(
        dict(zip(CONSERVED, np.moveaxis(values, -1, 0), strict=True)), rows, airfoil(), walls=["airfoil"]
    )


def _error(rows: list[adapting.Row], truth: Floats, model: compomap.Model) -> float:
    """Return the root mean square error of the wall pressure, over its variation."""
    flows, wall = (
        model.predict({name: [row[name] for row in rows] for name in RANGES}),
        airfoil().boundaries["airfoil"][:, 0],
    )
    ours, theirs = (
        quantity("Pressure", CONSERVED, each[:, wall]) for each in (np.stack([flows[n] for n in CONSERVED], -1), truth)
    )
    return float(np.sqrt(np.mean((ours - theirs) ** 2) / theirs.var(axis=0).mean()))


def _rows(units: Floats) -> list[adapting.Row]:
    return [
        dict(zip(RANGES, row, strict=True)) for row in qmc.scale(units, *np.transpose(list(RANGES.values()))).tolist()
    ]
