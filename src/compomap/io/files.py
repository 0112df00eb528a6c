"""Reading any file of a run by what it says it holds."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from compomap.io import geometry, model, netcdf, snapshots
from compomap.io.records import read_record
from compomap.registration.greedy import Sweep
from compomap.registration.landmarks import Landmarks
from compomap.rom.quality import MapQuality
from compomap.rom.scoring import Errors

READERS: dict[str, Callable[[str | Path], Any]] = {
    "snapshots": snapshots.read_snapshots,
    "geometry": geometry.read_geometry,
    "maps": model.read_maps,
    "rom": model.read_reduced,
    "model": model.read_model,
    **{kind.__name__.lower(): partial(read_record, kind=kind) for kind in (Landmarks, Sweep, MapQuality, Errors)},
}


def read_any(path: str | Path) -> Any:
    """Read one file."""
    return READERS[netcdf.kind_of(path)](path)


def read_named(files: Mapping[str, str | Sequence[str]]) -> dict[str, Any]:
    """Read a rule's named inputs, each of which is one file or a list of them. The chosen settings are apart."""
    return {
        name: read_any(paths) if isinstance(paths, str) else [read_any(path) for path in paths]
        for name, paths in files.items()
        if name != "choices"
    }
