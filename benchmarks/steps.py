"""How time and memory grow with the steps of runs in time, on an analytic wave whose frequency is a parameter."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import process_time
from typing import Any

import numpy as np
import psutil

import compomap
from benchmarks.growth import RSS_UNIT
from compomap.arrays import Floats

X, Y = (each.ravel() for each in np.meshgrid(np.linspace(0, 2, 50), np.linspace(0, 1, 20)))
RATES, TEST, STEP = np.linspace(2, 3, 5), 2.37, 0.1


def measure() -> list[dict[str, Any]]:
    """Fit 1,000 and 10,000 steps in five runs, each in a new process. Longer runs have more periods."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        return [pool.submit(case, steps).result() for steps in (1_000, 10_000)]


def case(steps: int) -> dict[str, Any]:
    """What loading the library costs is left out. The error is the largest of a new run, over its variation."""
    _fit(250)
    loaded, start = psutil.Process().memory_info().rss, process_time()
    model = _fit(steps)
    seconds, peak = process_time() - start, RSS_UNIT * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    times = STEP * np.linspace(0.3, steps / len(RATES) - 1.3, 20)
    truth, predicted = _wave(TEST, times), model.predict({"rate": TEST + 0 * times, "time": times}).u.values
    error = np.linalg.norm(predicted - truth, axis=1).max() / np.sqrt(truth.var(axis=0).sum())
    return {"steps": steps, "error": error, "seconds": seconds, "megabytes": (peak - loaded) / 1e6}


def _fit(steps: int) -> compomap.Model:
    times = STEP * np.arange(steps // len(RATES))
    parameters = {"rate": np.repeat(RATES, len(times)), "time": np.tile(times, len(RATES))}
    corners = np.flatnonzero((X.max() > X) & (Y.max() > Y))[:, None] + [0, 1, 51, 50]
    fields = {"u": np.vstack([_wave(rate, times) for rate in RATES])}
    return compomap.fit(fields, parameters, (np.column_stack([X, Y]), corners))


def _wave(rate: float, times: Floats) -> Floats:
    phases = rate * times[:, None] - 4 * X
    return rate * np.sin(phases) * np.exp(-((Y - 0.5) ** 2) / 0.1) + np.cos(2 * phases) * (Y - 0.5)
