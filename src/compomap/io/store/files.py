"""Writing any record by its type, and reading any file of a run by what it says it holds."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from compomap.errors import InputError, about
from compomap.io.store import netcdf
from compomap.io.store.json_files import read_json, write_json
from compomap.io.store.migrations import upgraded_model
from compomap.io.store.records import CODECS, FIELDS, decode, encode
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.registration.greedy.solver import Registration
from compomap.surrogate import Surrogate

RENAMED = {"ParametricMap": "maps", "ReducedModel": "rom", "Surrogate": "model", "Registration": "registrations"}
RENAMED |= {"Constructions": "geometry"}
KINDS = {RENAMED.get(kind.__name__, kind.__name__.lower()): kind for kind in [*FIELDS, *CODECS]}
"""The type of record in each kind of file."""


def write_any(path: str | Path, record: Any) -> None:
    """Write a record, a dict of registrations by snapshot, or plain data as JSON."""
    if Path(path).suffix == ".json" and isinstance(record, dict):
        return write_json(path, record)
    more: netcdf.Variables = {}
    if isinstance(record, dict):
        columns = zip(*(vars(each).values() for each in record.values()), strict=True)
        more, record = {"snapshot": ("snapshot", list(record))}, Registration(*map(np.array, columns))  # type: ignore[arg-type]
    if quantities := getattr(record, "quantities", None):
        more = {"gauges": ("", json.dumps(quantities.plain()))}
    (kind,) = (name for name in KINDS if KINDS[name] is type(record))
    provenance = getattr(record, "provenance", None)
    netcdf.write(path, kind, encode(record) | more, {"provenance": provenance} if provenance else None)


def read_any(path: str | Path, kind: str | None = None, is_audited: bool = False) -> Any:
    """Undo `write_any`. The file may have to be of a `kind`."""
    if Path(path).suffix == ".json" and not kind:
        return read_json(path)
    attributes = netcdf.attributes_of(path)
    contents = netcdf.read(path, kind := kind or attributes["compomap_format"], is_audited=is_audited)
    try:
        with about(path):
            contents = upgraded_model(contents, attributes["format_version"]) if kind == "model" else contents
            record = decode(KINDS[kind], contents)
    except (KeyError, TypeError) as error:
        raise InputError(f"{path} is not a whole {kind}: it lacks {str(error).rpartition(': ')[2]}.") from None
    if isinstance(record, Registration):
        rows = zip(contents["snapshot"].tolist(), *vars(record).values(), strict=True)
        return {snapshot: Registration(*row) for snapshot, *row in rows}
    if isinstance(record, Surrogate):
        record = replace(record, provenance=attributes.get("provenance"))
        if plain := json.loads(contents.get("gauges", "{}")):
            quantities = QuantitiesOfInterest.of_plain(record.reference.mesh, record.field_names, plain, record.layout)
            return replace(record, quantities=quantities)
    return record


def read_named(files: Mapping[str, str | Sequence[str]]) -> dict[str, Any]:
    """Read a rule's named inputs, each of which is one file or a list of them."""
    read = partial(read_any, is_audited=True)
    return {name: read(at) if isinstance(at, str) else list(map(read, at)) for name, at in files.items()}
