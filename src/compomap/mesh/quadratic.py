"""Reading nodal fields between the nodes, by parabolas: it blurs a front far less than straight lines do."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.boundary import boundary_loops, edge_names
from compomap.mesh.corners import find_corners
from compomap.mesh.linear import refine
from compomap.mesh.locate import Location, Locator
from compomap.mesh.matrices import from_rows, row_means
from compomap.mesh.mesh import Mesh, opposite_edges

CHILDREN = np.array(
    [np.roll([[1, 0, 0], [0.5, 0.5, 0], [0.5, 0, 0.5]], k, axis=1) for k in range(3)] + [(1 - np.eye(3)) / 2]
)
"""The barycentric coordinates of the corners of the four triangles that `refine` makes of one."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """The nodes of `coarse`, refined `refinement` times. Fields on them are read with polynomials of `order` 1 or 2.

    The slopes of the parabolas are measured in the coordinates `points` (nodes, 2), in which walls are straight.
    """

    coarse: Mesh
    points: Floats
    refinement: int
    order: int

    @cached_property
    def mesh(self) -> Mesh:
        """The refined mesh."""
        return refine(self.coarse, self.refinement)

    @cached_property
    def nodes(self) -> Location:
        """Where its nodes lie in the coarse mesh."""
        corners = np.eye(3)[None]
        for _ in range(self.refinement):
            corners = (CHILDREN @ corners[:, None]).reshape(-1, 3, 3)
        slots = np.empty(len(self.mesh.points), int)
        slots[self.mesh.triangles.ravel()] = np.arange(self.mesh.triangles.size)
        cells, corner = np.divmod(slots, 3 * len(corners))
        return Location(cells, corners.reshape(-1, 3)[corner], np.zeros(len(cells)))

    def read(self, values: Floats, location: Location) -> Floats:
        """Return the `values` (nodes, fields) of the lattice at a `location` in the coarse mesh."""
        cells, weights = location.cells, location.weights
        for _ in range(self.refinement + 1 - self.order):
            cells, weights = _descend(cells, weights)
        if self.order == 1:
            return from_rows(weights, self.mesh.triangles[cells], len(values)) @ values
        values = values if self.refinement else self.halving @ values
        shapes = np.hstack([weights * (2 * weights - 1), 4 * weights[:, [1, 2, 0]] * weights[:, [2, 0, 1]]])
        return from_rows(shapes, self.six_nodes[cells], len(values)) @ values

    @cached_property
    def six_nodes(self) -> Ints:
        """The corners of each cell that holds one parabola, and the midpoints across from them."""
        children = (self.mesh if self.refinement else refine(self.coarse, 1)).triangles.reshape(-1, 4, 3)
        return np.hstack([children[:, :3, 0], children[:, 3]])

    @cached_property
    def halving(self) -> sparse.csr_array:
        """For an unrefined lattice, the matrix from its values to those and the values at the edges' midpoints.

        A midpoint's value is that of the cubic with the values and the slopes of the edge's ends.
        """
        count, six = len(self.points), self.six_nodes
        edges = np.empty((six.max() + 1, 2), int)
        edges[:count], edges[six[:, 3:]] = np.arange(count)[:, None], opposite_edges(six[:, :3])
        means = from_rows(np.full(edges.shape, 0.5), edges, count)
        if self.order == 1:
            return means
        on_boundary = np.isin(np.arange(len(edges)), six[:, 3:][self.coarse.neighbours < 0])
        spans = np.subtract(*self.points[edges.T]) * ~on_boundary[:, None]
        locator = Locator(Mesh(self.points, self.coarse.triangles))
        bulges = sum(from_rows(np.outer(spans[:, k], [-1, 1]), edges, count) @ _recovery(locator, k) for k in range(2))
        return means + (bulges + _boundary_bulges(self.coarse, edges, on_boundary)) / 8


def _recovery(locator: Locator, axis: int) -> sparse.csr_array:
    """Return the matrix from nodal values to a derivative at each node: the mean of the cells round it."""
    mesh = locator.mesh
    cells = from_rows(np.ones(mesh.triangles.shape), mesh.triangles, len(mesh.points)).T
    return row_means(cells) @ from_rows(locator.gradients[..., axis], mesh.triangles, len(mesh.points))


def _boundary_bulges(mesh: Mesh, edges: Ints, on_boundary: Bools) -> sparse.csr_array:
    """Return each boundary edge's length times its drop in slope, from the nodes of its own wall alone.

    A field that is zero on a wall then stays so.
    """
    row = np.empty(len(mesh.points), int)
    row[edges[on_boundary, 0]] = np.flatnonzero(on_boundary)
    total = sparse.csr_array((len(edges), len(mesh.points)))
    for loop in boundary_loops(mesh):
        names, after, before = np.array(edge_names(mesh, loop)), np.roll(loop, -1), np.roll(loop, 1)
        ahead = norm(mesh.points[after] - mesh.points[loop])
        behind = np.roll(ahead, 1)
        smooth = (names == np.roll(names, 1)) & ~find_corners(mesh.points[loop])
        stencil = (
            np.column_stack([-1 / behind, 1 / behind + 1 / ahead, -1 / ahead]) * (smooth / (ahead + behind))[:, None]
        )
        curvatures = from_rows(stencil, np.column_stack([before, loop, after]), len(mesh.points))
        beside = from_rows(np.column_stack([ahead, behind]) ** 2, row[np.column_stack([loop, before])], len(edges))
        total += beside.T @ curvatures
    return total


def _descend(cells: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Return the cells and the barycentric coordinates of some points, in the mesh that is refined once more."""
    corner = weights.argmax(axis=1)
    turned = 2 * np.take_along_axis(weights, (corner[:, None] + np.arange(3)) % 3, axis=1) - [1, 0, 0]
    middle = turned[:, 0] < 0
    return 4 * cells + np.where(middle, 3, corner), np.where(middle[:, None], 1 - 2 * weights, turned)
