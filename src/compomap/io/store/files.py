"""Reading any file of a run by what it says it holds, and writing any record by its type."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from compomap.data.snapshots import Snapshots
from compomap.io.store import geometry, model, netcdf, registration, snapshots
from compomap.io.store.json_files import read_json, write_json
from compomap.io.store.records import read_record, write_record
from compomap.maps.planar.geometry import Geometry
from compomap.registration.greedy import Sweep, Templates
from compomap.registration.landmarks import Landmarks
from compomap.registration.sensors import Sensors
from compomap.rom.parametric import ParametricMap
from compomap.rom.quality import MapQuality
from compomap.rom.reduced import ReducedModel
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import Errors, Validation

FORMATS: dict[str, tuple[type, Callable[..., Any], Callable[..., None]]] = {
    "snapshots": (Snapshots, snapshots.read_snapshots, snapshots.write_snapshots),
    "geometry": (Geometry, geometry.read_geometry, geometry.write_geometry),
    "sensors": (Sensors, registration.read_sensors, registration.write_sensors),
    "registrations": (dict, registration.read_registrations, registration.write_registrations),
    "maps": (ParametricMap, model.read_maps, model.write_maps),
    "rom": (ReducedModel, model.read_reduced, model.write_reduced),
    "model": (RegisteredRom, model.read_model, model.write_model),
    **{
        kind.__name__.lower(): (kind, partial(read_record, kind=kind), write_record)
        for kind in (Landmarks, Sweep, Templates, MapQuality, Errors, Validation)
    },
}
"""The type, the reader and the writer of each kind of NetCDF file."""


def read_any(path: str | Path) -> Any:
    """Read one file."""
    return read_json(path) if Path(path).suffix == ".json" else FORMATS[netcdf.kind_of(path)][1](path)


def write_any(path: str | Path, record: Any) -> None:
    """Undo `read_any`."""
    writers = {kind: write for kind, _, write in FORMATS.values()}
    (write_json if Path(path).suffix == ".json" else writers[type(record)])(path, record)


def read_named(files: Mapping[str, str | Sequence[str]]) -> dict[str, Any]:
    """Read a rule's named inputs, each of which is one file or a list of them."""
    return {name: read_any(at) if isinstance(at, str) else list(map(read_any, at)) for name, at in files.items()}
