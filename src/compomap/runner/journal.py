"""Which outputs of a run can be trusted. Each has an entry: empty while its job runs, and then its hash and inputs.

Snakemake trusts any file that is newer than its inputs, even a truncated one. It also overlooks an unfinished job
behind a checkpoint, and a failed one if an earlier run left results downstream.
"""

import json
import logging
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

from compomap.io.store.atomic import NO_ROOM, remove_drafts, unwritable
from compomap.io.store.provenance import digest_of_file
from compomap.runner.lock import STATE


class Journal(logging.Handler):
    """The journal of the run in `folder`. As a handler of Snakemake's logger, it follows the events of the jobs."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder, self._entries = folder, folder / STATE / "journal"
        self._running: dict[int, tuple[list[str], list[str]]] = {}

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == "job_info":
            outputs = [os.path.relpath(file, self._folder) for file in record.output]
            inputs = [os.path.relpath(file, self._folder) for file in record.input]
            self._running[record.jobid] = outputs, inputs
            self._entries.mkdir(parents=True, exist_ok=True)
            for output in outputs:
                self._entry(output).write_text("")
                remove_drafts(self._folder / output)
        elif event == "job_finished":
            self.finish(record.job_id)

    def finish(self, *jobs: int) -> None:
        """Note that some `jobs` succeeded, or else all: `--quiet` silences that event."""
        for job in jobs or list(self._running):
            outputs, inputs = self._running.pop(job, ([], []))
            for output in filter(lambda name: (self._folder / name).is_file(), outputs):
                entry = {"sha256": digest_of_file(self._folder / output), "inputs": inputs}
                self._entry(output).write_text(json.dumps(entry))

    def audit(self) -> None:
        """Have Snakemake redo what is unfinished, has changed since, or was made from such a file.

        They are dated back to 1970, before their rules' scripts. So none is lost until its job runs again.
        """
        stale, inputs = set[str](), dict[str, list[str]]()
        for path in self._entries.glob("*.entry"):
            name, entry = unquote(path.stem), {}
            with suppress(ValueError):
                entry = json.loads(path.read_bytes())
            inputs[name], file = entry.get("inputs", []), self._folder / name
            if not entry or (file.exists() and digest_of_file(file) != entry["sha256"]):
                stale.add(name)
        while more := {name for name, sources in inputs.items() if not stale.isdisjoint(sources)} - stale:
            stale |= more
        for name in stale:
            with suppress(FileNotFoundError):
                os.utime(self._folder / name, (1, 1))

    def digests(self, files: Iterable[str]) -> dict[str, str]:
        """Return the SHA-256 of those of the `files` that it has one of. A job need not read them whole once more."""
        known = {}
        for file in files:
            with suppress(OSError, ValueError):
                known[file] = json.loads(self._entry(os.path.relpath(file, self._folder)).read_bytes())["sha256"]
        return known

    def _entry(self, output: str) -> Path:
        return self._entries / f"{quote(output, safe='')}.entry"


def name_a_full_disk(logger: logging.Logger, folder: Path) -> None:
    """Have `logger` give one sentence in place of the tracebacks, when Snakemake finds no room for its own files."""
    named = set[int]()

    def reword(record: logging.LogRecord) -> bool:
        for code in [code for code in NO_ROOM if f"[Errno {code}]" in str(record.msg)]:
            error = unwritable(f"Snakemake's records of {folder.resolve()}", OSError(code, os.strerror(code)))
            record.msg, record.args, is_new = f"Error: {error}", (), code not in named
            named.add(code)
            return is_new
        return True

    logger.addFilter(reword)
    logging.raiseExceptions = False  # or each line that its log file has no room for gives a traceback
