"""The wall time of the whole LS89 study, from scratch."""

import os
import subprocess
import sys
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks import ROOT, THREAD_LIMITS

CORES = 2
BATCH = 33


def measure() -> dict[str, float]:
    """Return the seconds of a batched and of a plain run."""
    return {"batched": time_warm(f"batch={BATCH}"), "plain": time_warm(), "cores": CORES, "batch": BATCH}


def time_warm(*config: str) -> float:
    """Time a run, and if it had kernels to compile, another in its place."""
    before, seconds = _compiled_kernels(), time_study(*config)
    return seconds if _compiled_kernels() == before else time_study(*config)


def time_study(*config: str) -> float:
    """Run the command of `make study` into an empty folder."""
    command = [sys.executable, "-m", "snakemake", "--profile", "workflow/profiles/local", "--cores", str(CORES)]
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_LIMITS}
    with TemporaryDirectory() as folder:
        command += ["--config", f"output={folder}", *config]
        start = perf_counter()
        subprocess.run(command, cwd=ROOT, env=environment, check=True)
        return perf_counter() - start


def _compiled_kernels() -> dict[str, int]:
    cache = os.environ.get("NUMBA_CACHE_DIR") or "src"
    return {str(path): path.stat().st_mtime_ns for path in (ROOT / cache).rglob("*.nbc")}
