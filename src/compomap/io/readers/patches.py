"""Parts of a lower dimension. They name the boundaries of the rest, and hold the values there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.data.fields import is_field
from compomap.io.readers.cells import Block, split_lines
from compomap.io.readers.grid import Fields, Grid, add_facets, check, join, placed, places_of
from compomap.mesh.polygons import stack

SAME = 1e-5
"""Two copies of a value agree to this share of the field's largest, if one was written as text."""


@dataclass(frozen=True, eq=False)
class Patches:
    """One `grid` of all parts, with the patches' cells after their own. Some of the patches' `nodes` lie `at` its."""

    grid: Grid
    nodes: Ints
    at: Ints

    @classmethod
    def on(cls, path: Path, parts: Sequence[Grid], patches: Sequence[Grid]) -> "Patches":
        """Find the `patches`, which have nodes of their own, on the `parts`."""
        grid, starts = join(path, parts), np.cumsum([0, *(len(part.points) for part in parts)])
        nodes, cells, links = len(grid.points), grid.size, [np.empty((2, 0), int)]
        for patch in patches:
            check(path, patch)
            found = list[Block]()
            for part, start in zip(parts, starts, strict=False):
                index = _nodes_at(part.points, patch.points)
                links.append(np.array([nodes + np.flatnonzero(index >= 0), start + index[index >= 0]]))
                for block, places in placed(patch.blocks):
                    if block.dimension and len(rows := np.flatnonzero(index[block.nodes].min(axis=1) >= 0)):
                        found.append(
                            replace(block, nodes=start + index[block.nodes[rows]], places=cells + places[rows])
                        )
            if not found:
                leave_out(path, f"the part {patch.name!r}", "it does not follow edges or faces of the mesh")
            elif patch.name:
                add_facets(grid.boundaries, patch.name, found)
            grid.blocks.extend(found)
            nodes, cells = nodes + len(patch.points), cells + patch.size
        return cls(grid, *np.hstack(links))

    def at_nodes(self, path: Path, joined: Fields) -> Fields:
        """Return the fields on the grid, given them on all parts and patches. Those fill in what the parts lack."""
        fields = {name: values[: len(self.grid.points)] for name, values in joined.items()}
        for name, values in joined.items() if len(self.nodes) else ():
            own, theirs = fields[name].reshape(len(fields[name]), -1), values[self.nodes].reshape(len(self.nodes), -1)
            # Where all zones must list all variables, the volume has zeros for those of the walls.
            is_open = np.isnan(own[self.at]).all(axis=1) | (not np.nan_to_num(own).any())
            order = np.argsort(np.abs(np.nan_to_num(theirs)).max(axis=1), kind="stable")
            rows = order[(is_open & ~np.isnan(theirs).all(axis=1)).take(order)]
            own[self.at[rows]] = theirs[rows]
            if is_field(name, values) and np.any(abs(own[self.at] - theirs) > SAME * abs(np.nan_to_num(own)).max()):
                leave_out(path, f"a second value of {name!r} at some nodes", "the parts that share them differ there")
        return fields


def _nodes_at(points: Floats, places: Floats) -> Ints:
    """Return the node at each of the `places`, or -1."""
    axes = zip(points.T, places.T, strict=False)
    near = np.flatnonzero(np.all([np.isin(ours, theirs) for ours, theirs in axes], axis=0))
    node = dict(zip(map(tuple, points[near].tolist()), near.tolist(), strict=True))
    return np.array([node.get(tuple(point), -1) for point in places.tolist()], int)


def linear_faces(grid: Grid) -> tuple[Ints, Ints]:
    """Return a joined grid's cells of one dimension less as straight edges or as faces, and the place of each."""
    tables, places = [np.empty((0, grid.dimension), int)], [np.empty(0, int)]
    for block in (block for block in grid.blocks if block.dimension == grid.dimension - 1):
        if block.dimension == 1 or block.shape == "polygon" or block.nodes.shape[1] <= 3 + (block.shape == "quad"):
            tables.append(split_lines(block) if block.dimension == 1 else block.nodes)
            places.append(places_of(block).repeat(len(tables[-1]) // len(block.nodes)))
    return stack(tables), np.concatenate(places)
