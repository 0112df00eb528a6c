"""A prediction as the internal fields of a time folder of an OpenFOAM case, from which a solver starts."""

import gzip
import re
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints
from compomap.data.planes import axes_of
from compomap.errors import InputError
from compomap.io.readers.openfoam.case import TIME, processors
from compomap.io.readers.openfoam.files import WIDTHS, FoamFile, stored
from compomap.io.readers.openfoam.reader import read_mesh
from compomap.io.store.atomic import write_bytes
from compomap.mesh.cells import grouping, same_cells
from compomap.mesh.mesh import Mesh

SYMMETRIC = [0, 3, 5, 1, 4, 2]
"""OpenFOAM's xx, xy, xz, yy, yz and zz among VTK's xx, yy, zz, xy, yz and xz."""
MACRO = re.compile(rb"\$(\{[:/.]*internalField\}|[:/.]*internalField\b)(?=\s*;)")
MAY_REFER = re.compile(rb"internalField|#s?include(IfPresent)?\s")
MATCH = 0.1
"""A cell is another's if their centres are nearer than this share of the way to the next centre."""


def set_fields(
    folder: Path, mesh: Mesh, owners: Ints | None, on_nodes: Mapping[str, Floats], on_cells: Mapping[str, Floats]
) -> None:
    """Set the fields that have a file in the `folder`, and keep all else in those. Nodal values are averaged."""
    fields = {name: _cell_means(mesh, owners, values) for name, values in on_nodes.items()} | dict(on_cells)
    there = {file.name.removesuffix(".gz") for file in folder.iterdir() if file.is_file()}
    if not there & set(fields):
        raise InputError(f"{folder} has no file for any of the model's fields: {', '.join(fields)}.")
    case = folder.absolute().parent
    rows = _rows(case, float(folder.name) if TIME.fullmatch(folder.name) else 0.0, mesh, owners)
    files = {name: FoamFile.read(folder / name) for name in fields if name in there}
    contents = {file.path: _with_values(file, _list(file, fields[name][rows], mesh)) for name, file in files.items()}
    for path, content in contents.items():
        write_bytes(path, gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)
    if others := sorted(name for name in there - set(fields) if not re.search(r"^\.|\.orig$|~$", name)):
        warnings.warn(
            f"{folder}: the model does not predict {', '.join(others)}, which stay as they are.", stacklevel=2
        )
    if any(stored(part / folder.name / name) for part in processors(case)[:1] for name in files):
        warnings.warn(f"{case} is decomposed. Run `decomposePar -fields` to pass the fields on.", stacklevel=2)


def _cell_means(mesh: Mesh, owners: Ints | None, values: Floats) -> Floats:
    cells, corners = np.nonzero(mesh.cells >= 0)
    return grouping(cells if owners is None else owners[cells]) @ values[mesh.cells[cells, corners]]


def _rows(case: Path, time: float, mesh: Mesh, owners: Ints | None) -> Ints:
    """Return the model's cell for each of the case's, which may be numbered otherwise."""
    target = read_mesh(case, time)
    assert target.mesh is not None
    ours, theirs = _cell_means(mesh, owners, mesh.points), _cell_means(target.mesh, target.owners, target.mesh.points)
    if same_cells(mesh, target.mesh):  # its shape may be a parameter, and so be predicted only nearly
        return np.arange(len(theirs))
    if ours.shape[1] == theirs.shape[1]:
        distances, nearest = KDTree(ours).query(theirs, 2)
        if np.all(distances[:, 0] <= MATCH * distances[:, 1]):
            return nearest[:, 0]
    raise InputError(
        f"The {len(theirs):,} cells of {case} are not among the model's {len(ours):,}. "
        f"To predict on them, add --mesh {case}."
    )


def _list(file: FoamFile, values: Floats, mesh: Mesh) -> bytes:
    """Return the values in the file's own type and format."""
    kinds = {f"vol{kind[0].upper()}{kind[1:]}Field": kind for kind in WIDTHS}
    declared, values = file.header.get("class", "no class"), values.reshape(len(values), -1)
    kind = kinds.get(declared, "")
    if kind == "vector" and values.shape[1] == 2:
        values = values @ np.eye(3)[list(axes_of(mesh))]
    if WIDTHS.get(kind) != values.shape[1]:
        raise InputError(f"{file.path} has {declared}, which is not the model's field of {values.shape[1]} components.")
    values = values[:, SYMMETRIC] if kind == "symmTensor" else values
    if file.is_binary:
        items = values.astype(file.dtype("scalar")).tobytes()
    else:
        row = "%.12g\n" if kind == "scalar" else f"({' '.join(['%.12g'] * values.shape[1])})\n"
        items = ("\n" + row * len(values) % tuple(values.ravel().tolist())).encode()
    return b"nonuniform List<%b>\n%d\n(%b)\n" % (kind.encode(), len(values), items)


def _with_values(file: FoamFile, values: bytes) -> bytes:
    """Replace the internal field. Boundary conditions that say `$internalField` keep its old value."""
    entries = [entry for entry in file.entries() if entry.key == "internalField"]
    if entries:
        start, end = entries[-1].start, entries[-1].end
        rest = MACRO.sub(lambda _: file.content[start:end], file.content[end:])
        if not MAY_REFER.search(rest):
            return file.content[:start] + values + rest
    # Included files may refer to it too. OpenFOAM expands them as it reads, and then takes the last entry of a name.
    return file.content + b"\ninternalField %b;\n" % values
