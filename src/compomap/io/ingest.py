"""From the files of a run table to a snapshot set."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError, unknown
from compomap.io import su2
from compomap.io.netcdf import is_netcdf
from compomap.io.snapshots import read_snapshots
from compomap.mesh.mesh import Mesh, signed_areas
from compomap.snapshots import Snapshots

NOT_A_FIELD = re.compile(r"x|y|z|PointID|Residual_.*")


def split_member(file: str) -> tuple[Path, int | None]:
    """Split `set.nc#3`, which names one snapshot of a set, into the path and the index."""
    member = re.fullmatch(r"(.*)#(\d+)", file)
    if member and not Path(file).exists():
        return Path(member[1]), int(member[2])
    return Path(file), None


def ingest(
    files: Sequence[str],
    parameter_names: Sequence[str],
    parameters: Floats | Sequence[Sequence[float]],
    mesh: str | Path | None = None,
    fields: Sequence[str] | None = None,
) -> Snapshots:
    """Read SU2 restart files, or members of snapshot sets, that share the connectivity of `mesh`."""
    reader = _Reader()
    shared = reader.mesh(Path(mesh) if mesh else split_member(files[0])[0], named=bool(mesh))
    values, coordinates = [], []
    names = list(dict.fromkeys(fields or ()))
    for file in files:
        variables = reader.variables(file)
        present = [name for name in variables if not NOT_A_FIELD.fullmatch(name)]
        names = names or present
        if not names:
            raise InputError(f"{file} holds no field.")
        if not fields and set(present) != set(names):
            raise InputError(
                f"{file} holds {', '.join(present)}, but {files[0]} holds {', '.join(names)}. "
                "Name the common ones in snapshots.fields."
            )
        values.append(_columns(file, variables, names, shared))
        coordinates.append(_coordinates(file, variables, shared))
    moves = any(not np.array_equal(points, coordinates[0]) for points in coordinates)
    return Snapshots(
        shared.moved_to(coordinates[0]),
        tuple(parameter_names),
        np.array(parameters, float),
        tuple(names),
        np.array(values),
        np.array(coordinates) if moves else None,
    )


class _Reader:
    """Tells formats apart by their content, and reads each snapshot set once."""

    def __init__(self) -> None:
        self._sets: dict[Path, Snapshots] = {}

    def _set(self, path: Path) -> Snapshots:
        if path not in self._sets:
            self._sets[path] = read_snapshots(path)
        return self._sets[path]

    def mesh(self, path: Path, named: bool) -> Mesh:
        if is_netcdf(path):
            return self._set(path).mesh
        if path.exists() and not named:
            raise InputError(f"{path} carries no mesh. Name one in snapshots.mesh.")
        return su2.read_mesh(path)

    def variables(self, file: str) -> dict[str, Floats]:
        path, index = split_member(file)
        if not is_netcdf(path):
            return su2.read_restart(Path(file))
        members = self._set(path)
        if index is None or index >= len(members):
            raise InputError(f"{file}: name a snapshot of the set, from {path.name}#0 to #{len(members) - 1}.")
        columns = [*members.mesh_of(index).points.T, *members.values[index].T]
        return dict(zip(["x", "y", *members.field_names], columns, strict=True))


def _columns(file: str, variables: dict[str, Floats], names: Sequence[str], mesh: Mesh) -> Floats:
    for name in names:
        if name not in variables:
            raise InputError(f"{file}: {unknown('field', name, variables)}")
        if len(variables[name]) != len(mesh.points):
            raise InputError(f"{file} has {len(variables[name])} nodes, and the mesh has {len(mesh.points)}.")
        for node in np.flatnonzero(~np.isfinite(variables[name])):
            raise InputError(f"{file}: {name} is {variables[name][node]} at node {node}.")
    return np.column_stack([variables[name] for name in names])


def _coordinates(file: str, variables: dict[str, Floats], mesh: Mesh) -> Floats:
    if "x" not in variables:
        return mesh.points
    points = _columns(file, variables, ["x", "y"], mesh)
    if folded := np.sum(signed_areas(points, mesh.triangles) <= 0):
        raise InputError(f"{file}: its coordinates fold {folded} cells of the mesh. Is it from another mesh?")
    return points
