"""Meshes in memory: arrays of points and cells, and those of meshio."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.planes import FLATNESS, flat_axes
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.inputs.ingest import read_meshed
from compomap.io.readers.cells import DIMENSIONS, Block, groups, streamed_polyhedra
from compomap.io.readers.conversion import to_solution
from compomap.io.readers.grid import Grid, check_finite
from compomap.mesh.mesh import Mesh
from compomap.mesh.solids import CORNERS, outer_faces

THE_MESH = Path("The mesh")
"""Stands in messages where a file's name would."""
SOLIDS = {corners: shape for shape, corners in CORNERS.items()}
MESHIO_SHAPES = {"vertex": "point", "tetrahedron": "tetra"}


def as_numbers(what: str, values: Any) -> Floats:
    """Return `values` as an array of real numbers, with NaN where they are masked."""
    try:
        if not np.iscomplexobj(values):
            return np.ma.filled(np.ma.asarray(values, float), np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} must be real numbers, in rows of one length.")


def as_mesh(mesh: Any) -> Mesh | None:
    """Return a path's mesh, or that of `(points, cells[, boundaries])` or of a `meshio.Mesh`."""
    return None if mesh is None else as_meshed(mesh).mesh


def as_meshed(mesh: Any) -> Solution:
    """Return it in a solution, which also tells the cells that were split."""
    if isinstance(mesh, Solution | Mesh):
        return mesh if isinstance(mesh, Solution) else Solution("arrays", mesh, mesh.points)
    if isinstance(mesh, str | PathLike):
        return read_meshed(Path(mesh))
    if is_meshio(mesh):
        return from_meshio(mesh)
    if not isinstance(mesh, tuple | list) or len(mesh) not in (2, 3):
        raise InputError("The mesh must be a path, (points, cells), (points, cells, boundaries) or a meshio.Mesh.")
    points = as_numbers("The mesh's points", mesh[0])
    if points.shape[1:] not in ((2,), (3,)):
        raise InputError(f"The mesh's points must have the shape (nodes, 2) or (nodes, 3), not {points.shape}.")
    check_finite(THE_MESH, points)
    spans_space = _spans_space(points)
    cells = _indices("cells", mesh[1], (3, *SOLIDS) if spans_space else (3, 4))
    is_solid = spans_space and _is_solid(points, cells)
    shapes = (SOLIDS, {3: "triangle", 4: "quad"}) if is_solid else ({3: "triangle", 4: "quad"}, {2: "line"})
    boundaries = {
        name: list(_blocks(f"{'faces' if is_solid else 'edges'} of {name!r}", facets, shapes[1]))
        for name, facets in (mesh[2] if len(mesh) == 3 else {}).items()
    }
    grid = Grid(points, list(_blocks("cells", cells, shapes[0])), boundaries=boundaries)
    return to_solution(THE_MESH, "arrays", [grid])


def as_shape(shape: Any) -> Mesh:
    """Return a mesh or a surface, which may be an STL file too."""
    if isinstance(shape, str | PathLike) and Path(shape).suffix.lower() in (".stl", ".obj", ".off"):
        import meshio  # slow to import

        try:
            with np.errstate(over="ignore"):  # it first reads a text as if it were binary
                shape = meshio.read(shape)
        except (meshio.ReadError, ValueError, SystemExit) as error:
            raise InputError(f"{shape} cannot be read as a surface.") from error
    mesh = as_meshed(shape).mesh
    assert mesh is not None
    return mesh


def is_meshio(item: Any) -> bool:
    """Tell a `meshio.Mesh` without importing meshio."""
    return hasattr(type(item), "cells_dict")


def from_meshio(mesh: Any) -> Solution:
    """Return a `meshio.Mesh`. Boundary names come from Gmsh's physical groups, or else from the sets of cells."""
    starts = np.cumsum([0, *map(len, mesh.cells)])
    parts = [_meshio_blocks(cells, start) for cells, start in zip(mesh.cells, starts, strict=False)]
    on_cells = {name: np.concatenate(values) for name, values in mesh.cell_data.items()}
    grid = Grid(mesh.points, [block for blocks in parts for block in blocks], mesh.point_data, on_cells)
    sets = {name: rows for name, rows in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    if tags := mesh.cell_data.get("gmsh:physical"):
        sets, tagged = {}, list(zip(tags, mesh.cells, strict=True))
        for name, (tag, dimension) in mesh.field_data.items():
            sets[name] = [np.flatnonzero((part == tag) & (block.dim == dimension)) for part, block in tagged]
    for name, members in sets.items():
        grid.boundaries[name] = [
            Block(block.shape, block.nodes[rows])
            for blocks, rows in zip(parts, members, strict=True)
            for block in blocks
            if 0 < block.dimension < grid.dimension and rows is not None and len(rows)
        ]
    return to_solution(THE_MESH, "meshio", [grid])


def _meshio_blocks(cells: Any, start: int) -> list[Block]:
    shape, places = cells.type.lower().removeprefix("vtk_lagrange_").rstrip("0123456789"), start + np.arange(len(cells))
    if shape == "polyhedron":
        records = [[len(cell), *(n for face in cell for n in (len(face), *face))] for cell in cells.data]
        starts = np.cumsum([0, *map(len, records)])[:-1]
        return list(streamed_polyhedra(np.concatenate(records).astype(int), starts, places))
    shape = MESHIO_SHAPES.get(shape, shape)
    return [Block(shape if shape in DIMENSIONS else "solid", cells.data, places=places)]


def _spans_space(points: Floats) -> bool:
    if points.shape[1] == 2 or len(points) < 4:
        return False
    offsets = points - points.mean(axis=0)
    extents = np.ptp(offsets @ np.linalg.eigh(offsets.T @ offsets)[1], axis=0)
    return bool(extents.min() > FLATNESS * extents.max() and not flat_axes(points).any())


def _is_solid(points: Floats, cells: Ints) -> bool:
    """Four nodes are a tetrahedron, unless the cells can only be a surface's: they share nodes, and never a face."""
    if cells.shape[1] != 4:
        return cells.shape[1] > 4
    if (cells[:, 3] == -1).any():
        return False
    if len(cells) > 2 * len(points) or len(np.unique(cells)) == cells.size:
        return True
    return len(outer_faces(Mesh(points, cells))) < 4 * len(cells)


def _indices(what: str, values: Any, widths: tuple[int, ...]) -> Ints:
    array = as_numbers(f"The mesh's {what}", values)
    if array.ndim != 2 or array.shape[1] not in widths or np.any(array % 1 != 0):
        raise InputError(f"The mesh's {what} must be rows of {' or '.join(map(str, widths))} node numbers.")
    return array.astype(int)


def _blocks(what: str, values: Any, shapes: dict[int, str]) -> Iterator[Block]:
    """Yield the cells of each of the `shapes`, which are told by their number of nodes. Shorter rows end in -1."""
    rows = _indices(what, values, tuple(shapes))
    sizes = np.maximum(rows.shape[1] - np.argmax(rows[:, ::-1] != -1, axis=1), min(shapes))
    for places in groups(sizes):
        nodes = _indices(what, rows[places, : sizes[places[0]]], tuple(shapes))
        yield Block(shapes[nodes.shape[1]], nodes, places=places)
