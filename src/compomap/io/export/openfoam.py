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
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.openfoam.case import TIME, field_files, processors, regions_in
from compomap.io.readers.openfoam.files import SYMMETRIC, WIDTHS, FoamFile, stored
from compomap.io.readers.openfoam.reader import read_mesh
from compomap.io.store.atomic import write_bytes
from compomap.mesh.cells import grouping, same_cells
from compomap.mesh.mesh import Mesh

MACRO = re.compile(rb"\$(\{[:/.]*internalField\}|[:/.]*internalField\b)(?=\s*;)")
MAY_REFER = re.compile(rb"internalField|#s?include")
MATCH = 0.1
"""A cell is another's if their centres are nearer than this share of the way to the next centre."""


def set_fields(
    folder: Path, mesh: Mesh, owners: Ints | None, on_nodes: Mapping[str, Floats], on_cells: Mapping[str, Floats]
) -> None:
    """Set the fields that have a file in the `folder` or in a region's within it, and keep all else in those.

    Nodal values are averaged. A file NAME.orig gives a new NAME.
    """
    fields = {name: _cell_means(mesh, owners, values) for name, values in on_nodes.items()} | dict(on_cells)
    folder, chosen = folder.absolute(), None
    if folder.name in regions_in(folder.parent.parent):
        folder, chosen = folder.parent, folder.name
    case, contents, others = folder.parent, dict[Path, bytes](), set[str]()
    target, sizes = read_mesh(case, float(folder.name) if TIME.fullmatch(folder.name) else 0.0)
    rows = dict(zip(sizes, np.split(_rows(target, mesh, owners), np.cumsum(list(sizes.values()))), strict=False))
    rows = {region: own for region, own in rows.items() if chosen in (None, region)}
    if not (matched := {region: own for region, own in rows.items() if own.min() >= 0}):
        raise InputError(
            f"The {sum(map(len, rows.values())):,} cells of {case} are not among the model's "
            f"{len(mesh.cells) if owners is None else owners.max() + 1:,}. To predict on them, add --mesh {case}."
        )
    for region, own in rows.items():
        for name, path in field_files(folder / region).items():
            if region in matched and name in fields and np.isfinite(values := fields[name][own]).all():
                file, written = FoamFile.read(path), path.with_name(name + ".gz" * (path.suffix == ".gz"))
                contents[written] = _with_values(file, _list(file, values, mesh))
            else:
                others.add(Path(region, name).as_posix())
    if not contents:
        raise InputError(f"{folder} has no file for any of the model's fields: {', '.join(fields)}.")
    for path, content in contents.items():
        write_bytes(path, gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)
    if others:
        names = ", ".join(sorted(others))
        warnings.warn(f"{folder}: the model does not predict {names}, which stay as they are.", stacklevel=2)
    if any(stored(part / path.relative_to(case)) for part in processors(case)[:1] for path in contents):
        warnings.warn(f"{case} is decomposed. Run `decomposePar -fields` to pass the fields on.", stacklevel=2)


def _cell_means(mesh: Mesh, owners: Ints | None, values: Floats) -> Floats:
    cells, corners = np.nonzero(mesh.cells >= 0)
    return grouping(cells if owners is None else owners[cells]) @ values[mesh.cells[cells, corners]]


def _rows(target: Solution, mesh: Mesh, owners: Ints | None) -> Ints:
    """Return the model's cell for each of the `target`'s, which may be numbered otherwise, or -1."""
    assert target.mesh is not None
    ours, theirs = _cell_means(mesh, owners, mesh.points), _cell_means(target.mesh, target.owners, target.mesh.points)
    if same_cells(mesh, target.mesh):  # its shape may be a parameter, and so be predicted only nearly
        return np.arange(len(theirs))
    if ours.shape[1] != theirs.shape[1]:
        return np.full(len(theirs), -1)
    distances, nearest = KDTree(ours).query(theirs, 2)
    return np.where(distances[:, 0] <= MATCH * distances[:, 1], nearest[:, 0], -1)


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
