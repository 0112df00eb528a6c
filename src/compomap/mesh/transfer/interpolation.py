"""Linear and quadratic interpolation of nodal fields. The quadratic blurs a front far less."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import kernel
from compomap.mesh.locate.locator import Location
from compomap.mesh.mesh import Mesh
from compomap.mesh.transfer.quadratics import Quadratics
from compomap.mesh.transfer.refinement import CHILDREN, EDGES, number_edges, refine

FEW = 0.15
"""Points for less than this share of the nodes are worth picking their nodes out."""
STEP = 1e-5
"""In barycentric coordinates: long against round-off, and seldom leaving a refined cell."""


@dataclass(frozen=True, eq=False)
class Stencil:
    """The `starts`, the `columns` and the `factors` of a CSR matrix on some `nodes`."""

    nodes: Ints
    starts: Ints
    columns: Ints
    factors: Floats

    def __call__(self, values: Floats) -> Floats:
        """Multiply the `values` (nodes, fields) of those."""
        return values if self._is_identity else _product(self.starts, self.columns, self.factors, packed(values))

    @cached_property
    def _is_identity(self) -> bool:
        return len(self.nodes) == len(self.factors) == len(self.starts) - 1 > 1 and bool(np.all(self.factors == 1))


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
        cells, corner = np.divmod(_last_places(self.mesh.simplices.ravel(), len(self.mesh.points)), n * len(corners))
        return Location(cells, corners.reshape(-1, n)[corner], np.zeros(len(cells)))

    def read(self, values: Floats, location: Location) -> Floats:
        """Interpolate the `values` (nodes, fields) at a `location` in the coarse mesh."""
        if self._is_lifted and len(location.cells) > FEW * len(self.coarse.points):
            return self.quadratics.read(self.quadratics.lift(values), location)
        return _product(*self._terms(location), packed(values))

    def sample(self, values_at: Callable[[Ints | None], Floats], location: Location) -> Floats:
        """Do as `read`, but ask only for the nodes that it takes, or with None for all if those are many."""
        if len(location.cells) > FEW * len(self.coarse.points):
            return self.read(values_at(None), location)
        stencil = self.stencil(location)
        return stencil(values_at(stencil.nodes))

    def sample_each(self, values_at: Callable[[Ints | None], Floats], location: Location, rows: int) -> Floats:
        """Do so for values (`rows`, nodes, fields), which take equal parts of the `location` in turn."""
        if (count := len(location.cells) // rows) > FEW * len(self.coarse.points):
            parts = (location[k * count : (k + 1) * count] for k in range(rows))
            return np.array(list(map(self.read, values_at(None), parts)))
        nodes, starts, columns, factors = _compact(*self._terms(location))
        columns = columns + len(nodes) * np.arange(rows).repeat(np.diff(starts[::count]))
        values = packed(values_at(nodes)).reshape(rows * len(nodes), -1)
        return _product(starts, columns, factors, values).reshape(rows, count, -1)

    def stencil(self, location: Location) -> Stencil:
        """Return what `read` takes. That of a location that is kept is kept too."""
        if self not in location.stencils:
            location.stencils[self] = Stencil(*_compact(*self._terms(location)))
        return location.stencils[self]

    def slopes(self, values: Floats, location: Location, rates: Floats) -> Floats:
        """Return how fast `read` changes, (n, fields), as the barycentric coordinates change at the `rates`.

        In a cell the interpolant is at most quadratic, and so its central difference is exact.
        """
        speeds = np.abs(rates) @ np.ones((rates.shape[1], 1)) + np.finfo(float).tiny
        step = rates / speeds * STEP
        ahead, behind = (self.read(values, replace(location, weights=location.weights + s)) for s in (step, -step))
        return (ahead - behind) * (speeds / (2 * STEP))

    @cached_property
    def quadratic_nodes(self) -> Ints:
        """With refinement, the corners of each cell that holds one quadratic, and the midpoints of its EDGES."""
        return number_edges(refine(self.coarse, self.refinement - 1))[0]

    @cached_property
    def quadratics(self) -> Quadratics:
        """Without refinement, the polynomial on each cell."""
        return Quadratics.of(self.coarse, self.straightened) if self.order == 2 else Quadratics.flat(self.coarse)

    @property
    def _is_lifted(self) -> bool:
        return self.order == 2 and not self.refinement

    def _terms(self, location: Location) -> tuple[Ints, Ints, Floats]:
        """Return the starts, the columns and the factors of the CSR matrix to a `location`."""
        if self._is_lifted:
            return self.quadratics.terms(location)
        n, cells, weights = self.coarse.dimension + 1, location.cells, location.weights
        for _ in range(self.refinement + 1 - self.order):
            cells, weights = _descend(np.linalg.inv(CHILDREN[n]), cells, weights)
        nodes = (self.mesh.simplices if self.order == 1 else self.quadratic_nodes).take(cells, axis=0)
        return (
            np.arange(0, nodes.size + 1, nodes.shape[1]),
            nodes.ravel(),
            _shapes(weights, EDGES[n], nodes.shape[1]).ravel(),
        )


@kernel
def _last_places(nodes: Ints, count: int) -> Ints:
    places = np.zeros(count, np.int64)
    for place, node in enumerate(nodes):
        places[node] = place
    return places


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
def _compact(starts: Ints, columns: Ints, factors: Floats) -> tuple[Ints, Ints, Ints, Floats]:
    """Return the nodes of a CSR matrix as they first come, and the matrix on those, without its zeros."""
    mask = 2 ** int(np.log2(2 * len(columns) + 2) + 1) - 1
    places, nodes, count, end = np.full(mask + 1, -1, np.int32), np.empty_like(columns), 0, 0
    new_starts, new_columns, new_factors = np.zeros_like(starts), np.empty_like(columns), np.empty_like(factors)
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            if factors[entry]:
                slot = columns[entry] * 40503 & mask
                while places[slot] >= 0 and nodes[places[slot]] != columns[entry]:
                    slot = (slot + 1) & mask
                if places[slot] < 0:
                    places[slot], nodes[count], count = count, columns[entry], count + 1
                new_columns[end], new_factors[end], end = places[slot], factors[entry], end + 1
        new_starts[row + 1] = end
    return nodes[:count], new_starts, new_columns[:end], new_factors[:end]


@kernel
def _product(starts: Ints, columns: Ints, factors: Floats, values: Floats) -> Floats:
    """Multiply a CSR matrix by `values`, a gas's five fields at a time, whose sums stay in registers."""
    result, last = np.empty((len(starts) - 1, values.shape[1])), values.shape[1] - 1
    for p in range(len(result)):
        for f in range(0, last + 1, 5):
            i, j, k = np.uint64(f), np.uint64(min(f + 1, last)), np.uint64(min(f + 2, last))
            m, n = np.uint64(min(f + 3, last)), np.uint64(min(f + 4, last))
            a = b = c = d = e = 0.0
            for entry in range(np.uint64(starts[p]), np.uint64(starts[p + 1])):
                factor, node = factors[entry], np.uint64(columns[entry])
                a, b, c = a + factor * values[node, i], b + factor * values[node, j], c + factor * values[node, k]
                d, e = d + factor * values[node, m], e + factor * values[node, n]
            result[p, i], result[p, j], result[p, k], result[p, m], result[p, n] = a, b, c, d, e
    return result
