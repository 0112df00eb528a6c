"""The NetCDF formats of results that are flat dataclasses. Each field is one variable."""

from pathlib import Path
from typing import Any, TypeVar

from compomap.io.store import netcdf

Record = TypeVar("Record")

DIMENSIONS = {
    "Landmarks": {"points": "snapshot landmark axis", "raw": "snapshot landmark axis", "labels": "landmark"},
    "Sweep": {
        "modes": "mode coefficient",
        "coefficients": "snapshot mode",
        "eigenvalues": "rank",
        "targets": "snapshot",
        "iterations": "snapshot",
        "converged": "snapshot",
        "degree": "",
        "progress": "",
    },
    "Templates": {"snapshots": "template", "values": "template node"},
    "Errors": {
        "misses": "snapshot modes region component",
        "norms": "snapshot region component",
        "size": "",
        "boundaries": "boundary",
        "field_names": "field",
        "field_of": "component",
    },
    "MapQuality": {
        "parameters": "sample parameter",
        "ratios": "sample",
        "jacobians": "sample",
        "in_sample": "sample",
        "shares": "sample",
    },
    "Validation": {
        "registered": "snapshot region",
        "linear": "snapshot region",
        "boundaries": "boundary",
        "refusal": "",
    },
}
"""By class name, so that a job imports only the classes that it uses."""


def write_record(path: str | Path, record: Any) -> None:
    """Write an instance of a class in DIMENSIONS."""
    kind = type(record).__name__
    variables = {name: (dimensions, getattr(record, name)) for name, dimensions in DIMENSIONS[kind].items()}
    netcdf.write(path, kind.lower(), variables)


def read_record(path: str | Path, kind: type[Record]) -> Record:
    """Undo `write_record`."""
    return kind(**netcdf.read(path, kind.__name__.lower()))
