"""Solvers' files as they were parsed, kept so that a longer run table costs only its new rows."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from compomap.errors import InputError
from compomap.io import netcdf
from compomap.io.netcdf import Contents, Variables, part, prefixed
from compomap.io.readers import read_solution
from compomap.io.readers.solution import Solution
from compomap.io.snapshots import decode_mesh, encode_mesh

REFERRING = (b"<Xdmf", b'type="P', b"type='P")
"""The marks of XDMF and parallel VTK files. Their data lie in other files, which may change unseen."""


@dataclass(frozen=True)
class ParsedFiles:
    """Reads files like `read_solution`, and keeps each in `folder` until it changes."""

    folder: Path
    _used: set[Path] = field(default_factory=set)

    def __call__(self, path: Path) -> Solution:
        """Return what `path` holds."""
        status = path.stat()
        identity = path.resolve(), status.st_size, status.st_mtime_ns, netcdf.VERSIONS
        entry = self.folder / f"{hashlib.sha256(repr(identity).encode()).hexdigest()[:24]}.nc"
        self._used.add(entry)
        with suppress(InputError, KeyError):  # a missing or damaged entry is made anew
            return _decode(netcdf.read(entry, "solution"))
        print(f"Parsing {path}", flush=True)
        solution = read_solution(path)
        if not refers_to_others(path):
            self.folder.mkdir(parents=True, exist_ok=True)
            netcdf.write(entry, "solution", _encode(solution))
        return solution

    def prune(self) -> None:
        """Forget the files that were not asked for."""
        for entry in set(self.folder.glob("*.nc")) - self._used:
            entry.unlink()


def refers_to_others(path: Path) -> bool:
    """Tell whether a file's data lie in other files."""
    with path.open("rb") as file:
        head = file.read(4096)
    return any(mark in head for mark in REFERRING)


def _encode(solution: Solution) -> Variables:
    variables = prefixed("mesh_", encode_mesh(solution.mesh)) if solution.mesh else {}
    for place, fields in (("node", solution.node_fields), ("cell", solution.cell_fields)):
        variables[f"{place}_field"] = f"{place}_field", tuple(fields)
        for k, values in enumerate(fields.values()):  # numbered, since NetCDF does not allow all names
            variables[f"{place}{k}"] = " ".join(f"{place}{k}_axis{axis}" for axis in range(values.ndim)), values
    return variables | {
        "format": ("", solution.format),
        "points": ("node axis", solution.points),
        "owners": ("cell", solution.owners),
        "axes": ("axis", np.array(solution.axes)),
    }


def _decode(contents: Contents) -> Solution:
    mesh, (first, second) = part("mesh_", contents), contents["axes"].tolist()
    on_nodes, on_cells = (
        {name: contents[f"{place}{k}"] for k, name in enumerate(contents[f"{place}_field"])}
        for place in ("node", "cell")
    )
    points, owners = contents.get("points"), contents.get("owners")
    return Solution(
        contents["format"], decode_mesh(mesh) if mesh else None, points, on_nodes, on_cells, owners, (first, second)
    )
