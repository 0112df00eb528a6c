"""The high-fidelity (HF) mesh."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm
from compomap.errors import InputError, unknown

OPPOSITE = {2: [[1], [0]], 3: [[1, 2], [2, 0], [0, 1]], 4: [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]}
"""The facet across from each corner of a line, a triangle and a tetrahedron, ordered so that its normal points out."""
BLOCK = 20_000
"""The edges of so many simplices stay in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """A mesh with named boundaries: of the plane, of a surface in space, or of a volume.

    In space its cells are triangles or tetrahedra. It may also be a boundary itself, of lines.
    """

    points: Floats  # (nodes, 2 or 3)
    cells: Ints  # (cells, 3 or 4), in the input's order and orientation; among quadrilaterals a triangle ends in -1
    boundaries: dict[str, Ints] = field(default_factory=dict)  # name to (facets, dimension)

    @property
    def dimension(self) -> int:
        """That of the cells: 2 in the plane and on a surface, and 3 in a volume."""
        return min(self.cells.shape[1] - 1, self.points.shape[1])

    @property
    def is_planar(self) -> bool:
        """Whether it lies in the plane."""
        return self.points.shape[1] == 2

    @cached_property
    def simplices(self) -> Ints:
        """The cells as simplices (simplices, dimension + 1). Where they can have an orientation, it is positive."""
        simplices: Ints = self.cells.astype(np.int64, copy=False)
        if self.is_planar and self.cells.shape[1] == 4:
            simplices = _split_quadrilaterals(self.points, simplices)
        sizes = signed_sizes(self.points, simplices)
        if not sizes.all():
            measure = "volume" if self.dimension == 3 else "area"
            raise InputError(f"The cell with nodes {simplices[sizes == 0][0].tolist()} has no {measure}.")
        if sizes.min() < 0:
            simplices = np.where((sizes > 0)[:, None], simplices, simplices[:, [2, 1, 0, 3][: self.dimension + 1]])
        return np.ascontiguousarray(simplices)

    @property
    def triangles(self) -> Ints:
        """The simplices of a planar mesh, which are counterclockwise, or of a surface."""
        if self.dimension != 2:
            raise InputError("The mesh of a volume has no triangles. Its tetrahedra are its `simplices`.")
        return self.simplices

    @cached_property
    def sizes(self) -> Floats:
        """The length, area or volume of each simplex."""
        return signed_sizes(self.points, self.simplices)

    @cached_property
    def neighbours(self) -> Ints:
        """The simplex across from each corner, or -1 at the boundary and where surfaces branch."""
        keys, corners = keys_of(opposite_facets(self.simplices).reshape(-1, self.dimension)), self.dimension + 1
        order = np.argsort(keys, kind="stable")
        same = np.pad(np.diff(keys[order]) == 0, 1)
        shared = np.flatnonzero(same[1:-1] & (self.is_planar | ~(same[:-2] | same[2:])))
        first, second = order[shared], order[shared + 1]
        neighbours = np.full(len(keys), -1)
        neighbours[first], neighbours[second] = second // corners, first // corners
        return neighbours.reshape(-1, corners)

    @cached_property
    def outline(self) -> Ints:
        """All boundary facets, named or not, (facets, dimension). The domain is on an edge's left, or behind a face."""
        cells, corners = np.nonzero(self.neighbours < 0)
        return self.simplices[cells[:, None], np.array(OPPOSITE[self.dimension + 1])[corners]]

    def boundary(self, name: str) -> Ints:
        """Return the facets of a named boundary."""
        if name not in self.boundaries:
            raise unknown("boundary", name, self.boundaries)
        return self.boundaries[name]

    def labels(self, facets: Ints) -> Ints:
        """Return the number of each facet's boundary, or -1 where it has no name."""
        named = [np.empty((0, facets.shape[1]), int), *self.boundaries.values()]
        numbers = np.repeat(np.arange(-1, len(named) - 1), list(map(len, named)))
        return np.append(numbers, -1)[find_facets(facets, np.vstack(named))]

    def moved_to(self, points: Floats) -> "Mesh":
        """Return the mesh with the same connectivity on other points."""
        return replace(self, points=points)


def signed_sizes(points: Floats, simplices: Ints) -> Floats:
    """Return the simplices' lengths, areas or volumes. Those that fill their space are negative if mirrored."""
    if len(simplices) > BLOCK:
        return np.concatenate(
            [signed_sizes(points, each) for each in np.split(simplices, range(BLOCK, len(simplices), BLOCK))]
        )
    first = points.take(simplices[:, 0], axis=0)
    edges = [points.take(nodes, axis=0) - first for nodes in simplices.T[1:]]
    if len(edges) < 2:
        return norm(edges[0]) if edges else np.ones(len(simplices))
    if points.shape[1] == 2:
        return cross(*edges) / 2
    normals = np.cross(edges[0], edges[1])
    return norm(normals) / 2 if len(edges) == 2 else np.einsum("ni,ni->n", normals, edges[2]) / 6


def facet_normals(points: Floats, facets: Ints) -> Floats:
    """Return the normals of edges in the plane or triangles in space, times their sizes. An outline's point out."""
    edges = points[facets[:, 1:]] - points[facets[:, :1]]
    return edges[:, 0, ::-1] * [1, -1] if points.shape[1] == 2 else np.cross(edges[:, 0], edges[:, 1]) / 2


def opposite_facets(simplices: Ints) -> Ints:
    """Return the facet across from each corner, (simplices, corners, corners - 1)."""
    return simplices[:, OPPOSITE[simplices.shape[1]]]


def keys_of(facets: Ints) -> Ints:
    """Return a number for each row of nodes, which is the same for the same nodes in any order, within one call."""
    nodes, count = np.sort(facets, axis=1), int(facets.max(initial=0)) + 1
    keys = nodes[:, 0].astype(np.int64)
    for column in nodes.T[1:]:
        if keys.max(initial=0) >= 2**62 // count:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * count + column
    return keys


def find_facets(facets: Ints, among: Ints) -> Ints:
    """Return the row of `among` that has the nodes of each of the `facets`, or -1."""
    keys, groups = np.unique(keys_of(np.vstack([among, facets])), return_inverse=True)
    rows = np.full(len(keys), -1)
    rows[groups[: len(among)]] = np.arange(len(among))
    return rows[groups[len(among) :]]


def _split_quadrilaterals(points: Floats, cells: Ints) -> Ints:
    is_quad = cells[:, 3] >= 0
    quads = cells[is_quad]
    # A dart can only be cut along the diagonal through its reflex corner.
    halves = [signed_sizes(points, quads[:, half]) for half in ([0, 1, 2], [0, 2, 3])]
    quads = np.where((halves[0] * halves[1] > 0)[:, None], quads, np.roll(quads, 1, axis=1))
    return np.vstack([cells[~is_quad, :3], quads[:, [0, 1, 2]], quads[:, [0, 2, 3]]])
