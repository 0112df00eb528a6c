"""compomap beside RBFs and Gaussian processes where features appear, merge or leave, and on viscous bodies in 3D."""

import os
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import process_time
from typing import Any

import numpy as np

import compomap
from benchmarks import ROOT, comparing, growth, house
from benchmarks.cases import shapes
from benchmarks.comparing import LINEAR, by_name, cost_since, errors
from benchmarks.hard_data import Solved, read_shapes, read_step, read_swept
from compomap.arrays import Floats

FOLDER = ROOT / "results/bench/hard"


def measure() -> list[dict[str, Any]]:
    """Return the figures of each case. Each has a new process, whose peak memory is its own."""
    count = int(os.getenv("SHAPES") or shapes.COUNT)
    cases = {
        "Forward step": partial(compare, partial(read_step, FOLDER)),
        "Shapes": partial(compare, partial(read_shapes, FOLDER, count=count)),
        "Swept wall": partial(compare, partial(read_swept, FOLDER)),
        "House": partial(house.compare, FOLDER),
    }
    for dimension in 2, 3:
        growth.case(growth.fit, 500, growth.SNAPSHOTS, dimension)  # compiles the kernels
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return [{"case": name} | pool.submit(case).result() for name, case in cases.items()]


def compare(read: Callable[[str], Solved]) -> dict[str, Any]:
    """Return each surrogate's errors, and the cost of a fit with no setting."""
    train, test = read("train"), read("test")
    linear, start = fit(train, **LINEAR), process_time()
    model, cost = fit(train), cost_since(start)
    ours = {"compomap's linear ROM": linear, "compomap": model}
    found = {name: errors(predict(each, test)[..., test.scored], test.truths) for name, each in ours.items()}
    return {"train": len(train.values), "test": len(test.values), "errors": peers(train, test) | found} | cost


def peers(train: Solved, test: Solved) -> dict[str, Any]:
    """Return the errors of each."""
    return comparing.peers(train.parameters, train.truths, test.parameters, partial(errors, truths=test.truths))


def fit(train: Solved, **settings: Any) -> compomap.Model:
    """Fit from arrays."""
    fields = by_name(train.field_names, train.values) | by_name("xyz"[: train.points.shape[1]], train.points)
    mesh = train.mesh.points, train.mesh.cells, train.mesh.boundaries
    return compomap.fit(fields, by_name(train.parameter_names, train.parameters), mesh, **settings)


def predict(model: compomap.Model, test: Solved) -> Floats:
    """Return the fields (snapshots, fields, nodes) at the parameters of the tests."""
    flows = model.predict(by_name(test.parameter_names, test.parameters))
    return np.stack([flows[name] for name in test.field_names], axis=1)
