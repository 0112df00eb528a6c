"""What surrounds every job of the workflow: its log, its benchmark, its provenance, and its place in the run."""

import gc
import os
import resource
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path
from typing import Any

from compomap.errors import InputError
from compomap.io.store import provenance
from compomap.io.store.atomic import NO_ROOM, unwritable, write_text
from compomap.runner import lock, workers
from compomap.runner.journal import Journal

COLUMNS = "s", "h:m:s", "max_rss", "max_vms", "max_uss", "max_pss", "io_in", "io_out", "mean_load", "cpu_time"
"""Those of Snakemake's benchmarks. Its own would measure the script, and not the worker that took the job over."""


@dataclass
class Job:
    """What Snakemake tells a script, as plain data. `inputs` are the named ones among the `files` that it reads.

    `show` puts a line on the terminal and in the log. A worker may have the job's `result` already.
    """

    rule: str
    log: Path
    files: tuple[str, ...]
    inputs: dict[str, Any]
    outputs: list[str]
    params: dict[str, Any]
    wildcards: dict[str, str]
    config: dict[str, Any]
    result: Any = None
    readers: list[Callable[[str], object]] = field(default_factory=list)

    @classmethod
    def of(cls, given: Any) -> "Job":
        """Copy the object `snakemake`."""
        inputs = {name: str(at) if isinstance(at, str) else list(map(str, at)) for name, at in given.input.items()}
        files, outputs = tuple(map(str, given.input)), list(map(str, given.output))
        params, wildcards = dict(given.params.items()), dict(given.wildcards.items())
        return cls(given.rule, Path(given.log[0]), files, inputs, outputs, params, wildcards, given.config)

    @property
    def folder(self) -> Path:
        """The run's folder."""
        return Path(self.config["output"])

    @property
    def name(self) -> str:
        """Such as `ingest_snapshots/train`."""
        return self.log.relative_to(self.folder / "logs").with_suffix("").as_posix()

    def show(self, line: str) -> None:
        """Tell the user."""
        for reader in self.readers:
            with suppress(OSError):  # the log's disk may be full, or the terminal gone
                reader(line)


@contextmanager
def running(given: Any, script: str | None = None) -> Iterator[Job]:
    """Run the body of a script as a job of its run. If it names its `script`, a warm worker may do so in its place.

    All that it and its children print goes to the log. The message of an `InputError`, or of a full disk, reaches the
    terminal as well, and comes without a traceback.
    """
    job, start = given if isinstance(given, Job) else Job.of(given), time.perf_counter()
    if not job.readers:
        if script:
            workers.hand_over(job, script)
        terminal = os.dup(sys.stderr.fileno())
        job.readers.append(lambda line: os.write(terminal, f"{line}\n".encode()))
    os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # only our own threads leave round-off alone
    try:
        lock.follow(job.folder)
        log = os.open(job.log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o666)
        for stream in (1, 2):
            os.dup2(log, stream)
        job.readers.append(lambda line: os.write(log, f"{line}\n".encode()))
        settings = job.params.get("settings", {}) | {k: v for k, v in job.params.items() if k != "settings"}
        inputs = job.files, job.folder, Journal(job.folder).digests(job.files)
        provenance.declare(job.outputs, provenance.Recipe(job.rule, settings | job.wildcards, *inputs))
        yield job
        _write_benchmark(job.folder / "benchmarks" / f"{job.name}.tsv", time.perf_counter() - start)
        gc.freeze()  # spares the collector a pass over all modules at exit
    except Exception as error:
        if isinstance(error, OSError) and error.errno in NO_ROOM:
            error = unwritable(error.filename or job.log, error)
        if isinstance(error, InputError):
            job.show(f"Error: {error}")
        else:
            traceback.print_exc()
        sys.exit(1)


def _write_benchmark(path: Path, seconds: float) -> None:
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    megabytes = max(usage.ru_maxrss for usage in usages) / (2**20 if sys.platform == "darwin" else 2**10)
    cpu = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    row = f"{seconds:.4f}", timedelta(seconds=round(seconds)), f"{megabytes:.2f}", *["NA"] * 6, f"{cpu:.2f}"
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, "".join("\t".join(map(str, line)) + "\n" for line in (COLUMNS, row)))
