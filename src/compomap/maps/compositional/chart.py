"""The HF mesh, drawn in the polytope: Psi as the HF mesh sees it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.spatial import KDTree

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space, subdivide
from compomap.mesh.boundary import Flaw, angles, show
from compomap.mesh.linear import interpolation_matrix, row_means
from compomap.mesh.locate.buckets import Buckets
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, opposite_facets, signed_sizes

BAND = 6.0
"""The boundary nodes' offsets fade within this many lengths of a boundary edge."""
REPAIRS = 100
FLATTEST = 0.1
"""A repaired cell has this fraction of its area."""


@dataclass(frozen=True, eq=False)
class Chart:
    """The bijection from the polytope that is linear on each cell of `mesh`, and takes `points` to its nodes.

    It interpolates `psi`, except that it takes the facets exactly onto the mesh's boundary. Psi itself misses that
    by a fraction of an edge, which can be many times the height of a wall cell. The displacements are
    polynomials of `degree`.
    """

    psi: PolynomialMap
    mesh: Mesh
    points: Floats
    degree: int

    @cached_property
    def space(self) -> Space:
        """The scalar space of the displacements."""
        return replace(self.psi.space, degree=self.degree)

    @cached_property
    def locator(self) -> Locator:
        """Finds the HF cell of a point of the polytope."""
        return Locator(Mesh(self.points, self.mesh.triangles), self.psi.space.periods)

    @cached_property
    def buckets(self) -> Buckets:
        """Guess that cell."""
        return Buckets.of(self.locator)

    @cached_property
    def elements(self) -> Ints:
        """The element of each HF cell's first corner: a guess at that of any of its points."""
        return self.space.locator(self.points).cells[self.mesh.triangles[:, 0]]

    @cached_property
    def jacobians(self) -> Floats:
        """The Jacobian determinant on each HF cell."""
        return self.mesh.sizes / signed_sizes(self.points, self.mesh.triangles)

    def smooth(self, fields: Floats, divisions: int) -> Floats:
        """Pass `fields` (n, HF nodes) through a mesh of the polytope, with so many `divisions` of each edge."""
        mesh = subdivide(self.psi.space.mesh, divisions)
        there, back = interpolation_matrix(self.locator, mesh.points), interpolation_matrix(Locator(mesh), self.points)
        return fields @ there.T @ back.T


def draw_chart(psi: PolynomialMap, mesh: Mesh, boundary: Ints, on_facets: Floats, degree: int) -> Chart:
    """Pull the nodes of `mesh` back by `psi`, and shift them so that the `boundary` ones are at `on_facets`."""
    points, laplacian = psi.inverse(mesh.points), _mean_value_laplacian(mesh)
    inner = np.ones(len(points), bool)
    inner[boundary] = False
    offsets = np.zeros_like(points)
    offsets[boundary] = on_facets - points[boundary]
    ends = mesh.points[mesh.outline]
    points += _relax(laplacian, offsets, inner & (near_boundary(mesh, ends.mean(axis=1), BAND) >= 0))
    points[boundary] = on_facets
    return Chart(psi, mesh, _unfold(mesh, points, inner), degree)


def near_boundary(mesh: Mesh, marks: Floats, reach: float) -> Ints:
    """Return for each node the edge of the outline with the nearest mark, or -1 beyond `reach` of its lengths."""
    reaches = reach * norm(np.subtract(*mesh.points[mesh.outline.T]))
    distances, edges = KDTree(marks).query(mesh.points, distance_upper_bound=reaches.max())
    return np.where(distances < reaches.take(edges, mode="clip"), edges, -1)


def _unfold(mesh: Mesh, points: Floats, inner: Bools) -> Floats:
    """Open the cells that are flat or folded in the polytope, as slivers and wall cells at a vertex may be.

    Each step is the least move of `inner` nodes, in lengths of their shortest edges, that does so to first order.
    """
    edges, movable = opposite_facets(mesh.triangles), inner[mesh.triangles].any(axis=1)
    lengths, reach = norm(np.subtract(*np.moveaxis(mesh.points[edges], 2, 0))), np.full(len(points), np.inf)
    np.minimum.at(reach, edges, lengths[..., None])
    scales, watched = sparse.diags_array(np.repeat(reach * inner, 2)), np.zeros(len(edges), bool)
    for _ in range(REPAIRS):
        ratios = signed_sizes(points, mesh.triangles) / mesh.sizes
        folded = ratios < np.where(movable, FLATTEST / 2, 1e-7)
        if not folded.any():
            return points
        # A cell with all its nodes on one facet: its middle node steps outside, by a hair.
        for cell in np.flatnonzero(folded & ~movable):
            start, end = points[edges[cell, lengths[cell].argmax()]]
            points[mesh.triangles[cell, lengths[cell].argmax()]] += 1e-5 * (end - start)[::-1] * [-1, 1]
        watched |= folded & movable
        if len(cells := np.flatnonzero(watched & (ratios < 1.5 * FLATTEST))):
            turned = np.diff(points[edges[cells]], axis=2)[:, :, 0, ::-1] * [-1, 1]
            across = turned / (2 * mesh.sizes[cells, None, None])
            places = np.repeat(np.arange(len(cells)), 6), (2 * mesh.triangles[cells, :, None] + [0, 1]).ravel()
            slopes = sparse.csr_array((across.ravel(), places), shape=(len(cells), points.size)) @ scales
            normal = splu(sparse.csc_array(slopes @ slopes.T + 1e-4 * sparse.eye_array(len(cells))))
            points += (scales @ slopes.T @ normal.solve(np.maximum(FLATTEST - ratios[cells], 0))).reshape(-1, 2)
    place = mesh.points[mesh.triangles[folded][0]].mean(axis=0)
    raise Flaw(
        f"The mesh's cells near {show(place)} are too coarse or too skewed to be drawn in the polytope. "
        "Add a vertex there, in polytope.vertices.",
        place,
    )


def _mean_value_laplacian(mesh: Mesh) -> sparse.csr_array:
    """Return the Laplacian with the weights of Floater, "Mean value coordinates" (2003).

    They are positive on any mesh, they reproduce linear functions, and they tie the ends of a short edge together.
    """
    ends = opposite_facets(mesh.triangles)
    spokes = mesh.points[ends] - mesh.points[mesh.triangles][:, :, None]
    weights = np.tan(angles(spokes[:, :, 0], spokes[:, :, 1]) / 2)[..., None] / norm(spokes)
    graph = sparse.csr_array((weights.ravel(), (np.repeat(mesh.triangles, 2), ends.ravel())))
    return sparse.eye_array(len(mesh.points), format="csr") - row_means(graph)


def _relax(laplacian: sparse.csr_array, values: Floats, free: Bools) -> Floats:
    """Make the `values` (nodes, 2) of the `free` nodes the means of their neighbours'."""
    values, rows = np.where(free[:, None], 0, values), laplacian[free]
    if free.any():
        values[free] = splu(rows[:, free].tocsc()).solve(-rows @ values)
    return values
