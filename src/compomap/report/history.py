"""The jobs that led to a run's summary, found by following the provenance of its files."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from compomap.errors import InputError
from compomap.io.store.json_files import read_json
from compomap.io.store.netcdf import attributes_of

READERS = "ingest_snapshots", "read_part", "match_shape"
WILDCARDS = "split", "rom", "holdout", "sweep", "later", "job", "part"
"""They name a job's benchmark file, in this order. Among its settings they are those that are text."""


@dataclass(frozen=True)
class Timing:
    """The `jobs` of one `step`: their `seconds` in all, and the most memory that one took, in `megabytes`."""

    step: str
    jobs: int
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class History:
    """The `timings` of the steps in order, and the SHA-256 of each of the user's `files`."""

    timings: list[Timing]
    files: dict[str, str]


def trace(folder: Path, record: Mapping[str, Any], more_steps: Iterable[str] = ()) -> History:
    """Follow a provenance `record` back through the run in `folder`. What earlier settings left there is not met."""
    records = [*_ancestry(folder, record), *({"step": step, "settings": {}} for step in more_steps)]
    files, jobs = dict[str, str](), dict[str, set[Path]]()
    for each in records:
        name = "-".join(value for key in WILDCARDS if isinstance(value := each["settings"].get(key), str))
        benchmark = folder / "benchmarks" / (f"{each['step']}/{name}.tsv" if name else f"{each['step']}.tsv")
        jobs.setdefault(each["step"], set()).add(benchmark)
        files |= {k: v for k, v in each["inputs"].items() if _is_users(each, k)} if each["step"] in READERS else {}
    measured = {step: [cost for path in paths for cost in _costs(path)] for step, paths in jobs.items()}
    timings = [
        Timing(step, len(costs), sum(seconds for seconds, _ in costs), max(memory for _, memory in costs))
        for step, costs in measured.items()
        if costs
    ]
    return History(timings, files)


def _ancestry(folder: Path, record: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """Yield each record after those of its inputs. Warm starts may chain thousands of jobs, so this keeps a stack."""
    stack, seen = [(record, iter(record["inputs"]))], set[str]()
    while stack:
        name = next((name for name in stack[-1][1] if name not in seen and not _is_users(stack[-1][0], name)), None)
        if name is None:
            yield stack.pop()[0]
        else:
            seen.add(name)
            if "step" in (parent := _record_in(folder / name)):
                stack.append((parent, iter(parent["inputs"])))


def _is_users(record: Mapping[str, Any], name: str) -> bool:
    return record["step"] in READERS and not name.startswith(("snapshots/read/", "snapshots/matched/"))


def _record_in(path: Path) -> dict[str, Any]:
    """A file may be gone, or have no record."""
    with suppress(InputError, OSError):
        if path.suffix == ".json":
            return read_json(path).get("provenance", {})
        return json.loads(attributes_of(path).get("provenance", "{}"))
    return {}


def _costs(benchmark: Path) -> Iterator[tuple[float, float]]:
    """Yield the seconds and the megabytes, if the file is there."""
    with suppress(OSError, KeyError, ValueError, TypeError):
        for row in csv.DictReader(benchmark.read_text(encoding="utf-8").splitlines(), delimiter="\t"):
            yield float(row["s"]), float(row["max_rss"])
