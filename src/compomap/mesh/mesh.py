"""The high-fidelity (HF) mesh."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross
from compomap.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class Mesh:
    """A planar mesh with named boundaries."""

    points: Floats  # (nodes, 2)
    cells: Ints  # (cells, 3 or 4), in the input's order and orientation; among quadrilaterals a triangle ends in -1
    boundaries: dict[str, Ints] = field(default_factory=dict)  # name to (edges, 2)

    @cached_property
    def triangles(self) -> Ints:
        """The cells as counterclockwise triangles, (triangles, 3)."""
        triangles = self.cells.astype(np.int64)
        if self.cells.shape[1] == 4:
            is_quad = triangles[:, 3] >= 0
            quads = triangles[is_quad]
            # A dart can only be cut along the diagonal through its reflex corner.
            halves = [signed_areas(self.points, quads[:, half]) for half in ([0, 1, 2], [0, 2, 3])]
            quads = np.where((halves[0] * halves[1] > 0)[:, None], quads, np.roll(quads, 1, axis=1))
            triangles = np.vstack([triangles[~is_quad, :3], quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
        areas = signed_areas(self.points, triangles)
        if not areas.all():
            raise InputError(f"The cell with nodes {triangles[areas == 0][0].tolist()} has no area.")
        return np.ascontiguousarray(np.where((areas > 0)[:, None], triangles, triangles[:, ::-1]))

    @cached_property
    def areas(self) -> Floats:
        """The area of each triangle."""
        return signed_areas(self.points, self.triangles)

    @cached_property
    def neighbours(self) -> Ints:
        """The triangle across from each corner, or -1 at the boundary, (triangles, 3)."""
        edges = opposite_edges(self.triangles).reshape(-1, 2)
        keys = edges.min(axis=1) * len(self.points) + edges.max(axis=1)
        order = np.argsort(keys, kind="stable")
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        first, second = order[shared], order[shared + 1]
        neighbours = np.full(len(edges), -1)
        neighbours[first], neighbours[second] = second // 3, first // 3
        return neighbours.reshape(-1, 3)

    @cached_property
    def outline(self) -> Ints:
        """All boundary edges, named or not, with the domain on their left, (edges, 2)."""
        return opposite_edges(self.triangles)[self.neighbours < 0]

    def boundary(self, name: str) -> Ints:
        """Return the edges of a named boundary."""
        if name not in self.boundaries:
            raise unknown("boundary", name, self.boundaries)
        return self.boundaries[name]

    def moved_to(self, points: Floats) -> "Mesh":
        """Return the mesh with the same connectivity on other points."""
        return replace(self, points=points)


def signed_areas(points: Floats, triangles: Ints) -> Floats:
    """Return the triangles' areas, negative for clockwise ones."""
    a, b, c = points.take(triangles.T, axis=0)
    return cross(b - a, c - a) / 2


def opposite_edges(triangles: Ints) -> Ints:
    """Return the edge across from each corner, (triangles, 3, 2)."""
    return triangles[:, [[1, 2], [2, 0], [0, 1]]]
