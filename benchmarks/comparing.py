"""What the hard cases share: the peers, the measure of error, and the cost of a fit."""

import resource
from collections.abc import Callable, Iterable
from time import process_time
from typing import Any

import numpy as np

from benchmarks import gaussian_process, growth, rbf
from compomap.arrays import Floats

LINEAR: dict[str, Any] = {
    "rom": {"fall_back": True},
    "maps": {"kind": "flow", "layers": 1},
    "objective": {"xi": 1, "background": 0},
    "greedy": {"n_max": 2, "tol_pod": 0.1},
    "joint": {"degree": 1, "iterations": 1},
}
"""The first asks for the linear ROM. The rest only spare the work on maps that it does not use."""


def peers(known: Floats, values: Floats, new: Floats, score: Callable[[Floats], dict[str, float]]) -> dict[str, Any]:
    """Return the `score` of each peer at the `new` parameters, with the settings that have the least mean there."""
    low, spans = known.min(axis=0), np.ptp(known, axis=0)
    data = (known - low) / spans, values.reshape(len(known), -1), (new - low) / spans

    def best(candidates: Iterable[tuple[str, Floats]]) -> dict[str, Any]:
        return min((score(each) | {"chosen": name} for name, each in candidates), key=lambda row: row["mean"])

    return {
        "SciPy's best RBF": best(rbf.candidates(*data)),
        "Gaussian process": best(gaussian_process.candidates(*data)),
    }


def errors(predictions: Iterable[Floats], truths: Iterable[Floats]) -> dict[str, float]:
    """Return the mean and the largest relative L2 error, of all fields together, over the nodes without weights."""
    each = [
        np.linalg.norm(ours.ravel() - truth.ravel()) / np.linalg.norm(truth)
        for ours, truth in zip(predictions, truths, strict=True)
    ]
    return {"mean": float(np.mean(each)), "largest": float(max(each))}


def cost_since(start: float) -> dict[str, float]:
    """Return the CPU time since a `start`, and the process's peak memory."""
    peak = growth.RSS_UNIT * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": process_time() - start, "megabytes": peak / 1e6}


def by_name(names: Iterable[str], columns: Floats) -> dict[str, Floats]:
    """Return those along the second axis."""
    return dict(zip(names, np.moveaxis(columns, 1, 0), strict=True))
