"""The high-fidelity (HF) mesh."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import exact_kernel
from compomap.errors import InputError, unknown
from compomap.mesh.incidence import cells_across, rings_of

OPPOSITE = {2: [[1], [0]], 3: [[1, 2], [2, 0], [0, 1]], 4: [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]}
"""The facet across from each corner of a line, a triangle and a tetrahedron, ordered so that its normal points out."""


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
        corners = self.dimension + 1
        rings = rings_of(self.simplices, np.array(OPPOSITE[corners]))
        return cells_across(rings, corners, self.is_planar).reshape(-1, corners)

    @cached_property
    def outline(self) -> Ints:
        """All boundary facets, named or not, (facets, dimension). The domain is on an edge's left, or behind a face."""
        cells, corners = np.divmod(np.flatnonzero(self.neighbours < 0), self.dimension + 1)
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
    if simplices.shape[1] < 2:
        return np.ones(len(simplices))
    return _sizes(packed(points), np.ascontiguousarray(simplices))


@exact_kernel
def _sizes(points: Floats, simplices: Ints) -> Floats:
    sizes, corners, z = np.empty(len(simplices)), simplices.shape[1], 1.0 * (points.shape[1] == 3)
    for k in range(len(simplices)):
        a, b, c, d = simplices[k, 0], simplices[k, 1], simplices[k, min(2, corners - 1)], simplices[k, -1]
        ux, uy, uz = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], z * (points[b, -1] - points[a, -1])
        vx, vy, vz = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1], z * (points[c, -1] - points[a, -1])
        nx, ny, nz = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        if corners == 4:
            wx, wy, wz = points[d, 0] - points[a, 0], points[d, 1] - points[a, 1], points[d, 2] - points[a, 2]
            sizes[k] = (nx * wx + ny * wy + nz * wz) / 6
        elif corners == 3:
            sizes[k] = (np.sqrt(nx * nx + ny * ny + nz * nz) if z else nz) / 2
        else:
            sizes[k] = np.sqrt(ux * ux + uy * uy + uz * uz) if z else np.hypot(ux, uy)
    return sizes


def facet_normals(points: Floats, facets: Ints) -> Floats:
    """Return the normals of edges in the plane or triangles in space, times their sizes. An outline's point out."""
    if points.shape[1] == 3:
        return area_vectors(points, facets)
    return (points[facets[:, 1]] - points[facets[:, 0]])[:, ::-1] * [1, -1]


def area_vectors(points: Floats, polygons: Ints) -> Floats:
    """Return the normals of polygons in space, times their areas."""
    return _area_vectors(packed(points), np.ascontiguousarray(polygons, np.int64))


@exact_kernel
def _area_vectors(points: Floats, polygons: Ints) -> Floats:
    areas = np.zeros((len(polygons), 3))
    for row in range(len(polygons)):
        for k in range(1, polygons.shape[1] - 1):
            a, b, c = polygons[row, 0], polygons[row, k], polygons[row, k + 1]
            for axis, i, j in ((0, 1, 2), (1, 2, 0), (2, 0, 1)):
                ahead = (points[b, i] - points[a, i]) * (points[c, j] - points[a, j])
                behind = (points[b, j] - points[a, j]) * (points[c, i] - points[a, i])
                areas[row, axis] += (ahead - behind) / 2 if min(b, c) >= 0 else 0.0
    return areas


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
