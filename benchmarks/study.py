"""The wall time of the whole LS89 study, from scratch."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks import ROOT, THREAD_LIMITS

CORES = 2
SHARED = "--config", "batch=null"
"""Shares the registrations among the cores, where config.yaml has one job a snapshot."""


def measure() -> dict[str, float]:
    """Return the seconds of a run with `SHARED`, and of one as shipped."""
    return {"shared": time_warm(*SHARED), "shipped": time_warm(), "cores": CORES}


def time_warm(*options: str) -> float:
    """Time a run, and if it had kernels to compile, another in its place."""
    before, seconds = _compiled_kernels(), time_study(*options)
    return seconds if _compiled_kernels() == before else time_study(*options)


def time_study(*options: str) -> float:
    """Time a run into an empty folder."""
    with TemporaryDirectory() as folder:
        start = perf_counter()
        run_study(folder, *options)
        return perf_counter() - start


def run_study(folder: str, *options: str) -> None:
    """Run the command of `make study` into `folder`, in the environment that a user has."""
    command = [Path(sys.executable).with_name("compomap"), "run", "config.yaml", "--cores", str(CORES), "--out", folder]
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_LIMITS}
    subprocess.run([*command, *options], cwd=ROOT, env=environment, check=True)


def _compiled_kernels() -> dict[str, int]:
    cache = os.environ.get("NUMBA_CACHE_DIR") or "src"
    return {str(path): path.stat().st_mtime_ns for path in (ROOT / cache).rglob("*.nbc")}
