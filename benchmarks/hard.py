"""compomap beside RBFs and Gaussian processes where features appear, merge or leave."""

import os
import resource
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from time import process_time
from typing import Any

import numpy as np

import compomap
from benchmarks import ROOT, gaussian_process, growth, rbf
from benchmarks.cases import shapes
from benchmarks.hard_data import Solved, read_shapes, read_step
from compomap.arrays import Floats

FOLDER = ROOT / "results/bench/hard"
LINEAR: dict[str, Any] = {
    "rom": {"fall_back": True},
    "maps": {"kind": "flow", "layers": 1},
    "objective": {"xi": 1, "background": 0},
    "greedy": {"n_max": 2, "tol_pod": 0.1},
    "joint": {"degree": 1, "iterations": 1},
}
"""The first asks for the linear ROM. The rest only spare the work on maps that it does not use."""


def measure() -> list[dict[str, Any]]:
    """Return the figures of each case. Each has a new process, whose peak memory is its own."""
    count = int(os.getenv("SHAPES") or shapes.COUNT)
    readers = {"Forward step": partial(read_step, FOLDER), "Shapes": partial(read_shapes, FOLDER, count=count)}
    growth.case(growth.fit, 500, growth.SNAPSHOTS)  # compiles the kernels of compositional maps
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return [{"case": name} | pool.submit(compare, read).result() for name, read in readers.items()]


def compare(read: Callable[[str], Solved]) -> dict[str, Any]:
    """Return each surrogate's errors, and the cost of a fit with no setting."""
    train, test = read("train"), read("test")
    linear, start = predict(fit(train, **LINEAR), test), process_time()
    model = fit(train)
    seconds, peak = process_time() - start, growth.RSS_UNIT * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    ours = {"compomap's linear ROM": errors(linear, test), "compomap": errors(predict(model, test), test)}
    sizes = {"train": len(train.values), "test": len(test.values)}
    return sizes | {"errors": peers(train, test) | ours, "seconds": seconds, "megabytes": peak / 1e6}


def peers(train: Solved, test: Solved) -> dict[str, dict[str, Any]]:
    """Return the errors of each peer, at the settings with the least mean on the test set itself."""
    low, spans = train.parameters.min(axis=0), np.ptp(train.parameters, axis=0)
    units, new = ((each.parameters - low) / spans for each in (train, test))
    data = units, train.values.reshape(len(units), -1), new

    def best(candidates: Iterable[tuple[str, Floats]]) -> dict[str, Any]:
        return min((errors(each, test) | {"chosen": name} for name, each in candidates), key=lambda row: row["mean"])

    return {
        "SciPy's best RBF": best(rbf.candidates(*data)),
        "Gaussian process": best(gaussian_process.candidates(*data)),
    }


def errors(predictions: Floats, test: Solved) -> dict[str, float]:
    """Return the mean and the largest relative L2 error, of all fields together, over the nodes without weights."""
    truths = test.values.reshape(len(test.values), -1)
    each = np.linalg.norm(predictions.reshape(truths.shape) - truths, axis=1) / np.linalg.norm(truths, axis=1)
    return {"mean": float(each.mean()), "largest": float(each.max())}


def fit(train: Solved, **settings: Any) -> compomap.Model:
    """Fit from arrays."""
    fields = _by_name(train.field_names, train.values) | _by_name("xy", train.points)
    mesh = train.mesh.points, train.mesh.cells, train.mesh.boundaries
    return compomap.fit(fields, _by_name(train.parameter_names, train.parameters), mesh, **settings)


def predict(model: compomap.Model, test: Solved) -> Floats:
    """Return the fields (snapshots, fields, nodes) at the parameters of the tests."""
    flows = model.predict(_by_name(test.parameter_names, test.parameters))
    return np.stack([flows[name] for name in test.field_names], axis=1)


def _by_name(names: Iterable[str], columns: Floats) -> dict[str, Floats]:
    return dict(zip(names, np.moveaxis(columns, 1, 0), strict=True))
