"""The maps that a run keeps when its table has only gained a few rows. The rules that found them then drop out."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from compomap import __version__
from compomap.arrays import Floats
from compomap.errors import InputError
from compomap.io.store.json_files import read_json
from compomap.io.store.provenance import digest_of_file
from compomap.regression.parameters import ParameterBox
from compomap.study.plan import Plan
from compomap.study.rules import READS

NOTE = "registration/seen.json"
KEPT = "COMPOMAP_KEPT"
"""The environment variable in which a run tells its jobs on a cluster."""
MOST_MORE, BEYOND = 1.5, 0.25
"""Maps are found anew for so many times the snapshots that they have seen, or for one so far beyond their box."""


def may_serve(box: ParameterBox, seen: int, parameters: Floats) -> bool:
    """Tell whether maps that have `seen` so many snapshots in a `box` will do for those at these `parameters`."""
    return bool(np.abs(box.to_unit(parameters) - 0.5).max() < 0.5 + BEYOND and len(parameters) <= MOST_MORE * seen)


def marks_of(plan: Plan) -> dict[str, Any]:
    """Return a hash of each training row, and one of all else that the maps were made from."""
    runs, contents, source = plan.table.train, plan.contents["train"], plan.settings.snapshots
    settings = plan.settings.pick(READS["ingest_snapshots"] + READS["build_geometry"] + READS["choose_settings"])
    settings["snapshots"]["mesh"] = source.mesh and [contents[file] for file in plan.with_data([str(source.mesh)])]
    rows = [
        (row.tolist(), Path(file).name, [contents[each] for each in plan.files_of(k)])
        for k, (file, row) in enumerate(zip(runs.files, runs.parameters, strict=True))
    ]
    return {"rows": list(map(_hashed, rows)), "rest": _hashed((__version__, runs.parameter_names, settings))}


def kept_files(plan: Plan, options: Collection[str]) -> Sequence[str]:
    """Return the files of an earlier registration that this run keeps, if it can and its `options` allow."""
    if {"-F", "--forceall"}.intersection(options):
        return []
    folder = plan.settings.output
    with suppress(OSError, ValueError, KeyError, InputError):  # there is none, or not all of it
        note = read_json(folder / NOTE)
        if note["box"] and may_serve(box_of(note), len(note["rows"]), plan.table.train.parameters):
            marks, files = marks_of(plan), note["provenance"]["inputs"]
            files = {name: digest for name, digest in files.items() if not name.startswith("snapshots/")}
            has_grown = marks["rest"] == note["rest"] and set(marks["rows"]) > set(note["rows"])
            if has_grown and all(digest_of_file(folder / name) == digest for name, digest in files.items()):
                return list(files)
    return []


def box_of(note: Mapping[str, Any]) -> ParameterBox:
    """Return that of the snapshots which the maps have seen."""
    names, low, high, *scales = note["box"]
    return ParameterBox.around(tuple(names), np.array([low, high]), *(each and np.array(each) for each in scales))


def _hashed(plain: object) -> str:
    return hashlib.sha256(repr(plain).encode()).hexdigest()[:16]
