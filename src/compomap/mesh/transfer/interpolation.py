"""Linear and quadratic interpolation of nodal fields. The quadratic blurs a front far less."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, norm, packed
from compomap.compiled import kernel
from compomap.mesh.boundary import boundary_loops, edge_names, find_corners
from compomap.mesh.distances import find_boundary_layer
from compomap.mesh.linear import from_rows, row_means
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.mesh import Mesh, find_facets, opposite_facets
from compomap.mesh.transfer.refinement import CHILDREN, EDGES, number_edges, refine

BLOCK = 500_000
"""So many rows of `halving` are made at a time, since their terms take several times their memory."""
FEW = 0.15
"""Points for less than this share of the nodes are worth picking their nodes out."""
STEP = 1e-5
"""In barycentric coordinates: long against round-off, and seldom leaving a refined cell."""


@dataclass(frozen=True, eq=False)
class Interpolator:
    """Interpolates, with polynomials of `order` 1 or 2, fields on the nodes of `coarse` refined `refinement` times.

    Gradients are recovered in coordinates `straightened` (nodes, 2) in which walls are straight, if there are any.
    """

    coarse: Mesh
    straightened: Floats | None
    refinement: int
    order: int

    @cached_property
    def mesh(self) -> Mesh:
        """The refined mesh."""
        return refine(self.coarse, self.refinement)

    @cached_property
    def nodes(self) -> Location:
        """Where its nodes lie in the coarse mesh."""
        n = self.coarse.dimension + 1
        corners = np.eye(n)[None]
        for _ in range(self.refinement):
            corners = (CHILDREN[n] @ corners[:, None]).reshape(-1, n, n)
        slots = np.empty(len(self.mesh.points), int)
        slots[self.mesh.simplices.ravel()] = np.arange(self.mesh.simplices.size)
        cells, corner = np.divmod(slots, n * len(corners))
        return Location(cells, corners.reshape(-1, n)[corner], np.zeros(len(cells)))

    def read(self, values: Floats, location: Location) -> Floats:
        """Interpolate the `values` (nodes, fields) at a `location` in the coarse mesh."""
        if self.order == 2 and not self.refinement:
            return self._read_unrefined(values, location)
        return _read(values, *self._cells_of(location))

    def sample(self, values_at: Callable[[Ints | None], Floats], location: Location) -> Floats:
        """Do as `read`, but ask only for the nodes that it takes, or with None for all if those are many."""
        if len(location.cells) > FEW * len(self.coarse.points):
            return self.read(values_at(None), location)
        nodes, matrix = self.stencil(location)
        return matrix @ values_at(nodes)

    def stencil(self, location: Location) -> tuple[Ints, sparse.csr_array]:
        """Return the nodes that `read` takes, and its matrix on those. That of a location that is kept is kept too."""
        if (known := location.stencils.get(self)) is None:
            nodes, edges, weights = self._cells_of(location)
            matrix = from_rows(_shapes(weights, edges, nodes.shape[1]), nodes, int(nodes.max(initial=0)) + 1)
            matrix.eliminate_zeros()
            if self.order == 2 and not self.refinement:
                matrix = matrix[:, (rows := np.unique(matrix.indices))] @ self.halving[rows]
            used, places = np.unique(matrix.indices, return_inverse=True)
            compact = sparse.csr_array((matrix.data, places, matrix.indptr), (len(nodes), len(used)))
            known = location.stencils[self] = used.astype(np.int64), compact
        return known

    def read_halved(self, values: Floats, location: Location) -> Floats:
        """Without refinement, `read` fields that `halving` has been applied to, which is most of the work."""
        edges = EDGES[self.coarse.dimension + 1]
        return _read(values, self.quadratic_nodes.take(location.cells, axis=0), edges, location.weights)

    def slopes(self, values: Floats, location: Location, rates: Floats) -> Floats:
        """Return how fast `read` changes, (n, fields), as the barycentric coordinates change at the `rates`.

        In a cell the interpolant is at most quadratic, and so its central difference is exact.
        """
        speeds = np.abs(rates) @ np.ones((rates.shape[1], 1)) + np.finfo(float).tiny
        step = rates / speeds * STEP
        ahead, behind = (self.read(values, replace(location, weights=location.weights + s)) for s in (step, -step))
        return (ahead - behind) * (speeds / (2 * STEP))

    @property
    def quadratic_nodes(self) -> Ints:
        """The corners of each cell that holds one quadratic, and the midpoints of its EDGES."""
        return self._numbering[0]

    @cached_property
    def halving(self) -> sparse.csr_array:
        """Without refinement, the matrix from its values to those and the values at the edges' midpoints.

        A midpoint's value is that of the cubic with the values and the slopes of the edge's ends. On the boundary the
        slopes are those of the edge's own wall, so that a field that is zero there stays so.
        """
        coarse, count = self.coarse, len(self.coarse.points)
        edges = np.vstack([np.repeat(np.arange(count), 2).reshape(-1, 2), self._numbering[1]])
        means = from_rows(np.full(edges.shape, 0.5), edges, count)
        if self.order == 1:
            return means
        on_boundary = find_facets(edges, _edges_of(coarse.outline)) >= 0
        on_walls = (_boundary_bulges if coarse.is_planar else _wall_bulges)(coarse, edges, on_boundary)
        return means + (_bulges(self._shape, edges, ~on_boundary, self.straightened is None) + on_walls) / 8

    def _read_unrefined(self, values: Floats, location: Location) -> Floats:
        """Apply only those rows of `halving` that the points' cells have."""
        halving, nodes = self.halving, self.quadratic_nodes.take(location.cells, axis=0)
        is_used = np.zeros(halving.shape[0], bool)
        is_used[nodes] = True
        halved = _product(halving.indptr, halving.indices, halving.data, np.flatnonzero(is_used), packed(values))
        return _read(halved, np.cumsum(is_used)[nodes] - 1, EDGES[self.coarse.dimension + 1], location.weights)

    def _cells_of(self, location: Location) -> tuple[Ints, Ints, Floats]:
        """Return the nodes of each point's cell, a cell's edges, and the barycentric coordinates."""
        n, cells, weights = self.coarse.dimension + 1, location.cells, location.weights
        for _ in range(self.refinement + 1 - self.order):
            cells, weights = _descend(np.linalg.inv(CHILDREN[n]), cells, weights)
        return (self.mesh.simplices if self.order == 1 else self.quadratic_nodes).take(cells, axis=0), EDGES[n], weights

    @property
    def _shape(self) -> Mesh:
        return self.coarse if self.straightened is None else Mesh(self.straightened, self.coarse.simplices)

    @cached_property
    def _numbering(self) -> tuple[Ints, Ints]:
        return number_edges(refine(self.coarse, max(0, self.refinement - 1)))


def _edges_of(facets: Ints) -> Ints:
    return facets if facets.shape[1] == 2 else opposite_facets(facets).reshape(-1, 2)


def _bulges(mesh: Mesh, edges: Ints, chosen: Bools, follow_walls: bool = False) -> sparse.csr_array:
    """Return the `chosen` edges' lengths times their drops in slope. A node's gradient is the mean of its cells'.

    In a boundary layer a curved wall's sagitta may be many cells high. So there an edge may `follow_walls`: its
    direction at each end is turned until the distance from the wall changes evenly along it.
    """
    count, hats = len(mesh.points), Locator(mesh).hats()
    to_nodes = row_means(from_rows(np.ones(mesh.simplices.shape), mesh.simplices, count).T)
    recovery = [to_nodes @ from_rows(hats[..., axis], mesh.simplices, count) for axis in range(hats.shape[2])]
    layer, blocks = find_boundary_layer(mesh) if follow_walls else None, []
    for start in range(0, len(edges), BLOCK):
        ends = edges[start : start + BLOCK]
        spans = np.repeat(np.diff(mesh.points[ends], axis=1), 2, axis=1)
        if layer:
            normals = np.column_stack([matrix @ layer.distances for matrix in recovery])
            normals = (normals * ((layer.distances < layer.lengths) & (norm(normals) > 0.5))[:, None])[ends]
            excess = np.sum(normals * spans, axis=2) - np.diff(layer.distances[ends])
            spans -= normals * (excess / np.maximum(norm(normals), 0.5) ** 2)[..., None]
        spans *= np.outer(chosen[start : start + BLOCK], [1, -1])[..., None]
        blocks.append(sum(from_rows(spans[..., k], ends, count) @ matrix for k, matrix in enumerate(recovery)))
    return sparse.csr_array(sparse.vstack(blocks))


def _wall_bulges(mesh: Mesh, edges: Ints, on_boundary: Bools) -> sparse.csr_array:
    """Return those of the boundary's edges in space, from the facets of one name. Between two names there is none."""
    labels, rows = mesh.labels(mesh.outline), np.flatnonzero(on_boundary)
    walls = [mesh.outline[labels == label] for label in np.unique(labels)]
    members = np.array([find_facets(edges[rows], _edges_of(wall)) >= 0 for wall in walls])
    total = sparse.csr_array((len(rows), len(mesh.points)))
    for wall, own in zip(walls, members, strict=True):
        total += _bulges(Mesh(mesh.points, wall), edges[rows], own & (members.sum(axis=0) == 1))
    return sparse.csr_array(from_rows(np.ones((len(rows), 1)), rows[:, None], len(edges)).T @ total)


def _boundary_bulges(mesh: Mesh, edges: Ints, on_boundary: Bools) -> sparse.csr_array:
    """Return those of the boundary's edges in the plane, from the second differences along each smooth wall."""
    row = np.empty(len(mesh.points), int)
    row[edges[on_boundary, 0]] = np.flatnonzero(on_boundary)  # each runs as in its one triangle
    total = sparse.csr_array((len(edges), len(mesh.points)))
    for loop in boundary_loops(mesh):
        names, after, before = np.array(edge_names(mesh, loop)), np.roll(loop, -1), np.roll(loop, 1)
        ahead = norm(mesh.points[after] - mesh.points[loop])
        behind = np.roll(ahead, 1)
        smooth = (names == np.roll(names, 1)) & ~find_corners(mesh.points[loop])
        differences = np.column_stack([-1 / behind, 1 / behind + 1 / ahead, -1 / ahead])
        stencil = differences * (smooth / (ahead + behind))[:, None]
        curvatures = from_rows(stencil, np.column_stack([before, loop, after]), len(mesh.points))
        beside = from_rows(np.column_stack([ahead, behind]) ** 2, row[np.column_stack([loop, before])], len(edges))
        total += beside.T @ curvatures
    return total


@kernel
def _descend(inverses: Floats, cells: Ints, weights: Floats) -> tuple[Ints, Floats]:
    """Follow each point into the child in which its least barycentric coordinate is largest."""
    children, refined, n = np.empty_like(cells), np.empty_like(weights), weights.shape[1]
    trial = np.empty(n)
    for p in range(len(cells)):
        best = -np.inf
        for child in range(len(inverses)):
            least = np.inf
            for corner in range(n):
                trial[corner] = 0.0
                for k in range(n):
                    trial[corner] += weights[p, k] * inverses[child, k, corner]
                least = min(least, trial[corner])
            if least > best:
                best, children[p] = least, len(inverses) * cells[p] + child
                for corner in range(n):
                    refined[p, corner] = trial[corner]
    return children, refined


def _read(values: Floats, nodes: Ints, edges: Ints, weights: Floats) -> Floats:
    """The `nodes` of each point's cell are its corners, and perhaps the midpoints of its `edges`."""
    shapes = _shapes(weights, edges, nodes.shape[1])
    starts = np.arange(0, shapes.size + 1, nodes.shape[1])
    return _product(starts, nodes.ravel(), shapes.ravel(), np.arange(len(nodes)), packed(values))


@kernel
def _shapes(weights: Floats, edges: Ints, count: int) -> Floats:
    """Return the values of a cell's `count` shape functions at each point."""
    shapes, n = np.empty((len(weights), count)), weights.shape[1]
    for k in range(n):
        for p in range(len(weights)):
            shapes[p, k] = weights[p, k] * (2 * weights[p, k] - 1 if count > n else 1.0)
    for k in range(n, count):
        a, b = edges[k - n]
        for p in range(len(weights)):
            shapes[p, k] = 4 * weights[p, a] * weights[p, b]
    return shapes


@kernel
def _product(starts: Ints, columns: Ints, factors: Floats, rows: Ints, values: Floats) -> Floats:
    """Multiply some `rows` of a CSR matrix by `values`, a gas's five fields at a time, whose sums stay in registers."""
    result, last = np.empty((len(rows), values.shape[1])), values.shape[1] - 1
    for p, row in enumerate(rows):
        for f in range(0, last + 1, 5):
            i, j, k = np.uint64(f), np.uint64(min(f + 1, last)), np.uint64(min(f + 2, last))
            m, n = np.uint64(min(f + 3, last)), np.uint64(min(f + 4, last))
            a = b = c = d = e = 0.0
            for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                factor, node = factors[entry], np.uint64(columns[entry])
                a, b, c = a + factor * values[node, i], b + factor * values[node, j], c + factor * values[node, k]
                d, e = d + factor * values[node, m], e + factor * values[node, n]
            result[p, i], result[p, j], result[p, k], result[p, m], result[p, n] = a, b, c, d, e
    return result
