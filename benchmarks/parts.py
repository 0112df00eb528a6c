"""The parts of the benchmark, and the run of one with a record of where it ran."""

import os
import platform
import re
import sys
from datetime import date
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

PARTS = {
    "solve": (),
    "wing": (),
    "accuracy": ("ezyrb", "pymor", "scikit-learn"),
    "hard": (),
    "syn": ("dipy",),
    "study": ("snakemake",),
    "page": ("playwright",),
    "growth": (),
    "growth_3d": (),
    "large": (),
    "steps": (),
    "adapt": (),
}
"""Each is a module with a `measure()`, and has the packages that it adds to the common ones."""
COMMON = ("compomap", "numpy", "scipy", "numba")


def run_part(name: str, log: Path) -> dict[str, Any]:
    """Measure one part, and send what this process and its children print to `log`."""
    with log.open("w") as file:
        for stream in sys.stdout, sys.stderr:
            os.dup2(file.fileno(), stream.fileno())
    return {
        "figures": import_module(f"benchmarks.{name}").measure(),
        "date": date.today().isoformat(),
        "hardware": f"{os.cpu_count()} cores of {_processor()}, {platform.system()}",
        "versions": {"Python": platform.python_version()} | {key: version(key) for key in COMMON + PARTS[name]},
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.machine()
