"""What every script of the workflow needs before it computes."""

import gc
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import TracebackType
from typing import Any

from compomap.errors import InputError


def start_job(job: Any) -> Callable[[str], None]:
    """Send all that this process and its children print to the log of Snakemake's `job`.

    The message of an `InputError` reaches the terminal as well, and comes without a traceback.
    Returns a function that shows a line in both places, for the progress of a long job.
    """
    gc.freeze()  # spares the collector the imported modules, at exit too: a tenth of a short job
    terminal = os.dup(sys.stderr.fileno())
    log = os.open(job.log[0], os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
    os.dup2(log, sys.stdout.fileno())
    os.dup2(log, sys.stderr.fileno())

    def show(line: str) -> None:
        for descriptor in (log, terminal):
            os.write(descriptor, f"{line}\n".encode())

    def report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        if isinstance(error, InputError):
            show(f"Error: {error}")
        else:
            sys.__excepthook__(kind, error, traceback)

    sys.excepthook = report
    return show


def overlay(config: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `config` with `changes`, whose names are such as `objective.xi`."""
    config = dict(config)
    for name, value in changes.items():
        section, _, key = name.partition(".")
        config[section] = {**config.get(section, {}), key: value} if key else value
    return config


def read_choices(paths: Sequence[str]) -> dict[str, Any]:
    """Read the file of chosen settings. There is none in `paths` if the config left nothing open."""
    for path in paths:
        return json.loads(Path(path).read_text(encoding="utf-8"))
    return {"settings": {}, "trials": [], "helps": True}


def settled(job: Any) -> dict[str, Any]:
    """Return the slice of the settings that Snakemake gave a `job`, with the chosen values filled in."""
    return overlay(job.params.settings, read_choices(job.input.choices)["settings"])
