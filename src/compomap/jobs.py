"""What every script of the workflow needs before it computes."""

import gc
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any

from compomap import locks, provenance
from compomap.atomic import NO_ROOM, unwritable
from compomap.errors import InputError


def start_job(job: Any) -> Callable[[str], None]:
    """Make this process a job of its run, whose outputs record how Snakemake's `job` made them.

    All that it and its children print goes to the job's log. The message of an `InputError`, or of a full disk,
    reaches the terminal as well, and comes without a traceback.
    Returns a function that shows a line in both places, for the progress of a long job.
    """
    gc.freeze()  # spares the collector the imported modules, at exit too: a tenth of a short job
    log = Path(job.log[0])
    folder = next((parent.parent for parent in log.parents if parent.name == "logs"), log.parent)
    readers = [os.dup(sys.stderr.fileno())]

    def show(line: str) -> None:
        for descriptor in readers:
            with suppress(OSError):  # the log's disk may be full, or the terminal gone
                os.write(descriptor, f"{line}\n".encode())

    def report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            error = unwritable(error.filename or log, error)
        if isinstance(error, InputError):
            show(f"Error: {error}")
        else:
            sys.__excepthook__(kind, error, traceback)

    sys.excepthook = report
    locks.join(folder)
    locks.end_when_replaced(folder)
    readers.append(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666))
    os.dup2(readers[-1], sys.stdout.fileno())
    os.dup2(readers[-1], sys.stderr.fileno())
    provenance.declare(job.output, _recipe(job, folder))
    return show


def _recipe(job: Any, folder: Path) -> provenance.Recipe:
    settings, inputs = dict(job.params.items()), list(job.input)
    if settings.get("stamps"):  # some of the table's files have names that Snakemake cannot take as inputs
        from compomap.io.table import split_member

        named = filter(None, [settings["source"]["mesh"], *settings["runs"]["files"]])
        inputs = [str(split_member(file)[0]) for file in named]
    return provenance.Recipe(job.rule, settings | dict(job.wildcards.items()), tuple(inputs), folder)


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
