"""The step that all formats share, from the grids of a file to a planar mesh of linear cells with its fields."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.cells import Block, split_cells, split_lines
from compomap.io.readers.grid import Grid, join, places_of
from compomap.io.readers.planar import front_layer, plane_axes
from compomap.mesh.mesh import Mesh
from compomap.mesh.weld import collapse


def to_solution(path: Path, format: str, grids: Sequence[Grid]) -> Solution:
    """Return the solution that the `grids` of the file `path` make up."""
    grid = join(path, grids)
    dimension = max((block.dimension for block in grid.blocks), default=0)
    if dimension < 2:
        found = "only lines, and no" if dimension else "no"
        hint = " In Gmsh, mesh in 2D and put the surface in a physical group." if format.startswith("Gmsh") else ""
        raise InputError(f"{path} holds {found} triangles or quadrilaterals.{hint}")
    if dimension == 3:
        grid = front_layer(path, grid)
    blocks = [block for block in grid.blocks if block.dimension == 2]
    axes = plane_axes(path, grid.points, blocks)
    points = np.ascontiguousarray(grid.points[:, axes])

    cells, places = _linear_cells(blocks, points)
    is_first = np.diff(places, prepend=-1) > 0
    lines = {name: [split_lines(b) for b in named if b.dimension == 1] for name, named in grid.boundaries.items()}
    # Where a name is both, the cell data are the solver's own, and the point data were interpolated from them.
    node_fields = {
        name: values
        for name, values in grid.node_fields.items()
        if name not in grid.cell_fields and not _is_coordinate(name, values, grid.points)
    }
    return Solution(
        format,
        Mesh(points, cells, {name: np.vstack(edges) for name, edges in lines.items() if edges}),
        points,
        node_fields,
        {name: values[places[is_first]] for name, values in grid.cell_fields.items()},
        None if is_first.all() else np.cumsum(is_first) - 1,
        axes,
    )


def _linear_cells(blocks: list[Block], points: Floats) -> tuple[Ints, Ints]:
    """Return the linear cells in the file's order, and the place of the file's cell that each is part of."""
    cells, places = [], []
    for block in blocks:
        parts = split_cells(block, points)
        cells.append(
            np.pad(np.reshape(parts, (-1, parts.shape[2])), [(0, 0), (0, 4 - parts.shape[2])], constant_values=-1)
        )
        places.append(places_of(block).repeat(parts.shape[1]))
    order = np.argsort(np.concatenate(places), kind="stable")
    return collapse(np.vstack(cells)[order]), np.concatenate(places)[order]


def _is_coordinate(name: str, values: Floats, points: Floats) -> bool:
    """Tell a copy of a coordinate from a field of the same name, such as a mixture fraction Z."""
    if name.lower() not in ("x", "y", "z") or values.ndim > 1:
        return False
    return np.allclose(values, points[:, "xyz".index(name.lower())], rtol=1e-5, atol=0)
