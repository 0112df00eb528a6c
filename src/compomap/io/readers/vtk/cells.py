"""VTK's cell types and grids, which its XML and legacy files share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from math import prod
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.limits import within_limit
from compomap.errors import InputError
from compomap.io.readers.cells import Block, gather, groups
from compomap.io.readers.grid import Fields, Grid, check_claim, keep_cells, keep_nodes, places_of
from compomap.mesh.polygons import stack

SHAPES = {
    "point": (0, 1, 2),
    "line": (3, 4, 21, 35, 68),
    "triangle": (5, 22, 34, 69),
    "quad": (8, 9, 23, 28, 30, 70),
    "polygon": (7, 36),
    "hexahedron": (11, 12, 25, 29, 33, 72),
    "wedge": (13, 26, 31, 32, 73),
    "tetra": (10, 24, 71),
    "pyramid": (14, 27, 37, 74),
    "solid": (15, 16, 41, 42),
}
SHAPE_OF = {kind: shape for shape, kinds in SHAPES.items() for kind in kinds}
POLY_LINE, PIXEL, VOXEL, QUADRATIC_POLYGON, POLYHEDRON = 4, 8, 11, 36, 42
HIDDEN_POINT = 2
"""The bit of vtkGhostType that blanks a node."""
PRISMS = (15, 16)
"""Those on a pentagon and a hexagon."""
POLYDATA = {"Verts": 2, "Lines": POLY_LINE, "Polys": 7, "Strips": 6}
"""The cell type of each section of a polygonal data set, in the order of its cell data."""


def vtk_blocks(path: Path, types: Ints, starts: Ints, sizes: Ints, connectivity: Ints, first: int = 0) -> list[Block]:
    """Return the cells from place `first` on, whose nodes are the given runs of `connectivity`."""
    if len(types) != len(sizes):
        raise InputError(f"{path} has {len(sizes)} cells, and {len(types)} cell types.")
    outside = (starts < 0) | (sizes < 0) | (starts + sizes > len(connectivity))
    if outside.any():
        raise InputError(f"{path}: the nodes of cell {outside.argmax()} lie outside the connectivity.")
    blocks = []
    for places in groups(types, sizes):
        kind, size = int(types[places[0]]), sizes[places[0]]
        if kind not in SHAPE_OF:
            raise InputError(f"{path}: cell {places[0]} has VTK type {kind}, which is not read. Triangulate it first.")
        nodes = gather(connectivity, starts[places], size)
        if kind in (PIXEL, VOXEL):
            nodes = nodes[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]]
        elif kind == QUADRATIC_POLYGON:
            nodes = nodes[:, np.arange(size).reshape(2, -1).T.ravel()]
        faces = _prism_faces(nodes) if kind in PRISMS else None
        blocks.append(Block(SHAPE_OF[kind], nodes, "rows" if kind == POLY_LINE else "vtk", first + places, faces))
    return blocks


def with_faces(blocks: list[Block], polyhedra: Iterable[Block]) -> list[Block]:
    """Put the `polyhedra`, which have their faces, in place of the blocks that hold those cells without."""
    polyhedra = list(polyhedra)
    places = np.concatenate([np.empty(0, int), *map(places_of, polyhedra)])
    return [block for block in blocks if places_of(block)[0] not in places] + polyhedra


def _prism_faces(nodes: Ints) -> Ints:
    low, high = np.arange(nodes.shape[1]).reshape(2, -1)
    table = stack([np.array([low[::-1], high]), np.column_stack([low, np.roll(low, -1), np.roll(high, -1), high])])
    return np.where(table < 0, -1, nodes[:, table])


def vtk_grid(points: Floats, blocks: list[Block], node_fields: Fields, cell_fields: Fields) -> Grid:
    """Return the grid without its ghost cells, which are copies from other pieces or hidden, and its hidden nodes."""
    flags, ghosts = (fields.pop("vtkGhostType", np.zeros(1)).ravel() for fields in (node_fields, cell_fields))
    if (degrees := cell_fields.pop("HigherOrderDegrees", None)) is not None:
        blocks = [part for block in blocks for part in _with_degrees(block, degrees.astype(int))]
    grid, hidden = Grid(points, blocks, node_fields, cell_fields), flags.astype(int) & HIDDEN_POINT > 0
    grid = keep_cells(grid, ghosts == 0) if ghosts.any() else grid
    return keep_nodes(grid, ~hidden) if hidden.any() else grid


def _with_degrees(block: Block, degrees: Ints) -> Iterator[Block]:
    """Part the Lagrange cells whose degree differs by direction, which their number of nodes does not tell."""
    if block.shape not in ("quad", "hexahedron", "wedge"):
        yield block
        return
    places = places_of(block)
    own = degrees[places, : block.dimension]
    for rows in groups(*own.T):
        first = tuple(own[rows[0]].tolist())
        is_uneven = min(first) > 0 and len(set(first)) > 1
        yield replace(block, nodes=block.nodes[rows], places=places[rows], degrees=first if is_uneven else ())


def lattice_size(path: Path, sizes: Sequence[int]) -> int:
    """Return the nodes of a structured grid. Its file need not store them, so they are held against its size here."""
    nodes = within_limit(path, prod(sizes), "nodes")
    check_claim(path, nodes, path.stat().st_size)
    return nodes


def lattice_points(axes: Sequence[Floats]) -> Floats:
    """Return the points (nodes, axes) of a rectilinear grid, with x running fastest."""
    return np.column_stack([axis.ravel() for axis in np.meshgrid(*axes[::-1], indexing="ij")[::-1]])
