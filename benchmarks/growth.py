"""How time and memory grow with the nodes and with the snapshots, on the analytic case of `benchmarks.duct`."""

import json
import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time, sleep
from typing import Any

import numpy as np
import psutil

import compomap
from benchmarks.duct import write_snapshots
from compomap.io.inputs.ingest import ingest
from compomap.io.inputs.table import read_table
from compomap.rom.linear import fit_linear
from compomap.validation.reference import ReferenceSolution

NODES, SNAPSHOTS, MILLION = 10_000, 30, 1_000_000
SETTINGS: dict[str, Any] = {
    "objective": {"xi": 1e-4, "background": 0},
    "greedy": {"n_max": 2, "tol_pod": 1e-3},
    "joint": {"degree": 3},
    "polytope": {"layers": 1},
}
"""In the plane nothing is left to a search, since the number of its trials would blur the ratios."""
RSS_UNIT = 1 if sys.platform == "darwin" else 1024

Figures = dict[str, Any]


def measure() -> list[Figures]:
    """Return the base case, ten times its nodes, ten times its snapshots, and a million nodes."""
    case(fit, NODES // 10, SNAPSHOTS)  # compiles the kernels
    return [
        {"case": "`fit`"} | case(fit, NODES, SNAPSHOTS),
        {"case": "`fit`"} | case(fit, 10 * NODES, SNAPSHOTS),
        {"case": "`fit`"} | case(fit, NODES, 10 * SNAPSHOTS),
        {"case": "`compomap run`"} | case(run, MILLION, SNAPSHOTS),
    ]


def case(build: Callable[[Path, int], Figures], nodes: int, snapshots: int, dimension: int = 2) -> Figures:
    """Write the snapshots and `build` their model, each in a new process, whose peak memory is its own."""
    with TemporaryDirectory() as name, ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        pool.submit(write_snapshots, Path(name), nodes, snapshots, dimension).result()
        return {"nodes": nodes, "snapshots": snapshots} | pool.submit(build, Path(name), dimension).result()


def fit(folder: Path, dimension: int) -> Figures:
    """Fit from the files, in memory. What loading the library costs is left out, as it would flatter the ratios."""
    with TemporaryDirectory() as name:
        write_snapshots(Path(name), 500, SNAPSHOTS, dimension)
        _fit(Path(name), dimension)
    loaded, start = psutil.Process().memory_info().rss, process_time()
    model = _fit(folder, dimension)
    seconds, peak = process_time() - start, RSS_UNIT * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {"seconds": seconds, "megabytes": (peak - loaded) / 1e6, "gain": _gain(model, folder)}


def run(folder: Path, _dimension: int, megabytes: int = 8000) -> Figures:
    """Run the whole workflow from the shortest config, figures too. The memory is that of all its processes."""
    (folder / "config.yaml").write_text(f"snapshots: {{table: runs.csv, mesh: mesh.su2}}\nbatch: {SNAPSHOTS}\n")
    command = [Path(sys.executable).with_name("compomap"), "run", "config.yaml", "--out", "out", "--cores", "2"]
    start = perf_counter()
    with subprocess.Popen(
        [*command, "--resources", f"mem_mb={megabytes}"], cwd=folder, stderr=subprocess.STDOUT
    ) as process:
        together = max(_memory_in_use(process))
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    usage, summary = resource.getrusage(resource.RUSAGE_CHILDREN), (folder / "out/summary.json").read_text()
    seconds, gain = usage.ru_utime + usage.ru_stime, json.loads(summary)["gains"]["domain"]
    peak = max(together, RSS_UNIT * usage.ru_maxrss) / 1e6
    return {"seconds": seconds, "wall": perf_counter() - start, "megabytes": peak, "gain": gain}


def _memory_in_use(process: subprocess.Popen[bytes]) -> Iterator[int]:
    """Yield the bytes of all child processes, five times a second while `process` runs."""
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            usages = [child.memory_full_info() for child in psutil.Process().children(recursive=True)]
            yield sum(getattr(usage, "pss", usage.rss) for usage in usages)  # forks share pages, on Linux
        sleep(0.2)


def _fit(folder: Path, dimension: int) -> compomap.Model:
    runs = read_table(folder / "runs.csv", None).train
    parameters = dict(zip(runs.parameter_names, runs.parameters.T, strict=True))
    settings = SETTINGS if dimension == 2 else {}
    return compomap.fit(list(runs.files), parameters, folder / "mesh.su2", **settings)


def _gain(model: compomap.Model, folder: Path) -> float:
    table = read_table(folder / "runs.csv", None)
    train, test = (
        ingest(r.files, r.parameter_names, r.parameters, folder / "mesh.su2") for r in (table.train, table.test)
    )
    linear, errors = fit_linear(train.centred()), []
    for index, row in enumerate(test.parameters):
        flow, truth = (
            model.predict(dict(zip(test.parameter_names, row, strict=True))),
            ReferenceSolution.of(test, index),
        )
        registered = np.column_stack([flow[name] for name in test.field_names])
        errors.append([truth.error(fields)[0] for fields in (linear(train.box.to_unit(row)), registered)])
    return float(np.divide(*np.max(errors, axis=0)))
