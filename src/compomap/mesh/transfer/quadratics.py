"""The quadratic on each cell that nodal values and their recovered gradients give.

It rises above each edge's chord by the *bulge* of the cubic with the values and the slopes of the edge's ends. On the
boundary the slopes are those of the edge's own wall, so that a field that is zero there stays so.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, Vector, norm, packed
from compomap.compiled import kernel
from compomap.mesh.boundary import boundary_loops, edge_names, find_corners
from compomap.mesh.distances import find_boundary_layer
from compomap.mesh.linear import from_rows
from compomap.mesh.locate.locator import Location
from compomap.mesh.mesh import Mesh, find_facets, keys_of, opposite_facets
from compomap.mesh.transfer.refinement import EDGES
from compomap.mesh.transfer.slopes import Slopes

Tables = tuple[Ints, Floats, Floats, Ints, Ints, Ints]
Terms = tuple[Ints, Ints, Floats]
BLOCK = 128
"""The cells of so many points fit into the processor's first cache."""


@dataclass(frozen=True, eq=False)
class Quadratics:
    """Those with the `slopes` by the `points`, and with the `bulges` of the boundary's edges.

    In a boundary `layer` an edge is turned at both ends until the distance from the wall changes evenly along it,
    since a curved wall's sagitta may be many cells high.
    """

    simplices: Ints
    points: Floats
    slopes: Slopes
    layer: Floats  # (nodes or 0, 4): the gradient of that distance, or zero outside the layer, and the distance
    bulges: sparse.csr_array  # (boundary's edges, nodes)
    slots: Ints  # (simplices,): the row of each in `special`
    special: Ints  # (k, EDGES): the row of each edge in the `bulges`, or -1

    @classmethod
    def flat(cls, mesh: Mesh) -> "Quadratics":
        """Return those without any bulge, which interpolate linearly."""
        none, slots = (
            np.full((1, len(EDGES[mesh.dimension + 1])), -1, np.int32),
            np.zeros(len(mesh.simplices), np.int32),
        )
        points, bulges = packed(mesh.points), sparse.csr_array((0, len(mesh.points)))
        return cls(mesh.simplices, points, Slopes.none(points), np.empty((0, 4)), bulges, slots, none)

    @classmethod
    def of(cls, mesh: Mesh, straightened: Floats | None = None) -> "Quadratics":
        """Return those of a `mesh`, with gradients by `straightened` coordinates, in which walls are straight."""
        points, local = packed(mesh.points if straightened is None else straightened), EDGES[mesh.dimension + 1]
        slopes, layer = Slopes.of(points, mesh.simplices), np.empty((0, 4))
        if straightened is None and (found := find_boundary_layer(mesh)):
            normals = slopes(found.distances[:, None])[:, 1:, 0]
            normals *= ((found.distances < found.lengths) & (norm(normals) > 0.5))[:, None]
            layer = np.column_stack([normals, np.zeros((len(points), 3 - points.shape[1])), found.distances])
        is_outer, edges = np.isin(np.arange(len(points)), mesh.outline), _edges_of(mesh.outline)
        edges = edges[np.unique(keys_of(edges), return_index=True)[1]]
        cells = np.flatnonzero(sum(is_outer[corner].view(np.int8) for corner in mesh.simplices.T) > 1)
        special, slots = np.full((1 + len(cells), len(local)), -1, np.int32), np.zeros(len(mesh.simplices), np.int32)
        ends = mesh.simplices[cells][:, local]
        near = is_outer[ends].all(axis=2)
        special[1:][near], slots[cells] = find_facets(ends[near], edges), 1 + np.arange(len(cells))
        bulges = (_boundary_bulges if mesh.is_planar else _wall_bulges)(mesh, edges) / 8
        return cls(mesh.simplices, points, slopes, layer, sparse.csr_array(bulges), slots, special)

    def lift(self, values: Floats) -> Floats:
        """Return each node's `values` and their gradient, and then the bulges, (rows, fields)."""
        (count, axes), fields = self.points.shape, values.shape[1]
        lifted = np.empty((count * (1 + axes) + self.bulges.shape[0], fields))
        self.slopes(values, lifted[: count * (1 + axes)].reshape(count, 1 + axes, fields))
        lifted[count * (1 + axes) :] = self.bulges @ values
        return lifted

    def read(self, lifted: Floats, location: Location) -> Floats:
        """Return the values (n, fields) at a `location`, given the `lifted` ones."""
        return _read(self._tables, location.order, location.cells, location.weights, packed(lifted))

    def terms(self, location: Location) -> Terms:
        """Return the starts, the columns and the factors of the CSR matrix from the nodes to a `location`."""
        return _terms(self._tables, *self._matrices, location.cells, location.weights)

    def note(self, values: Floats, cells: Ints, rows: Ints, into: Floats) -> None:
        """Put `into` (fields, corners + EDGES, n) the `values` and four times the bulges of some `rows` of `cells`."""
        _note(self._tables, *self._matrices, values, cells, rows, into)

    @property
    def _tables(self) -> Tables:
        return self.simplices, self.points, self.layer, EDGES[self.simplices.shape[1]], self.slots, self.special

    @property
    def _matrices(self) -> tuple[Terms, Terms]:
        slopes, bulges = self.slopes, self.bulges
        return (slopes.starts, slopes.nodes, slopes.factors), (bulges.indptr, bulges.indices, bulges.data)


@kernel
def _span(points: Floats, layer: Floats, start: int, end: int) -> Vector:
    """Return the way along which the slope at the `start` of an edge counts."""
    x, y = points[end, 0] - points[start, 0], points[end, 1] - points[start, 1]
    z = points[end, 2] - points[start, 2] if points.shape[1] == 3 else 0.0
    if not len(layer):
        return x, y, z
    a, b, c = layer[start, 0], layer[start, 1], layer[start, 2]
    excess = (a * x + b * y + c * z - layer[end, 3] + layer[start, 3]) / max(a * a + b * b + c * c, 0.25)
    return x - a * excess, y - b * excess, z - c * excess


@kernel
def _factors(tables: Tables, rows: Ints, cells: Ints, weights: Floats) -> tuple[Ints, Floats, Ints]:
    """Return of some `rows` the nodes, the factors on their values and gradients (rows, corners, 4), and the slots.

    Each loop is so short that the processor waits for many cells at once.
    """
    simplices, points, layer, edges, slots, special = tables
    n, z, own = simplices.shape[1], points.shape[1] - 1, np.empty(len(rows), np.int64)
    nodes, factors = np.empty((len(rows), n), np.uint64), np.zeros((len(rows), n, 4))
    for k in range(len(rows)):
        p = np.uint64(rows[k])
        own[k] = slots[cells[p]]
        for corner in range(n):
            nodes[k, corner], factors[k, corner, 0] = simplices[cells[p], corner], weights[p, corner]
    for k in range(len(rows)):
        if own[k] or len(layer):
            for edge in range(len(edges)):
                a, b = np.uint64(edges[edge, 0]), np.uint64(edges[edge, 1])
                share = factors[k, a, 0] * factors[k, b, 0] / 2 * (special[own[k], edge] < 0)
                for start, end in ((a, b), (b, a)):
                    span = _span(points, layer, nodes[k, start], nodes[k, end])
                    for axis in range(3):
                        factors[k, start, 1 + axis] += share * span[axis]
        else:  # the same, and far quicker
            first, u, v, w = nodes[k, 0], 0.0, 0.0, 0.0
            for corner in range(1, n):
                node, weight = nodes[k, corner], factors[k, corner, 0]
                u, v = (
                    u + weight * (points[node, 0] - points[first, 0]),
                    v + weight * (points[node, 1] - points[first, 1]),
                )
                w += weight * (points[node, z] - points[first, z])
            for corner in range(n):
                node, share = nodes[k, corner], factors[k, corner, 0] / 2
                factors[k, corner, 1] = share * (u - (points[node, 0] - points[first, 0]))
                factors[k, corner, 2] = share * (v - (points[node, 1] - points[first, 1]))
                factors[k, corner, 3] = share * (w - (points[node, z] - points[first, z])) * (z - 1)
    return nodes, factors, own


@kernel
def _read(tables: Tables, order: Ints, cells: Ints, weights: Floats, lifted: Floats) -> Floats:
    """It takes a gas's five fields at a time, whose sums stay in registers."""
    (count, axes), edges, special = tables[1].shape, tables[3], tables[5]
    values, last = np.empty((len(cells), lifted.shape[1])), lifted.shape[1] - 1
    for start in range(0, len(order), BLOCK):
        nodes, factors, slots = _factors(tables, order[start : start + BLOCK], cells, weights)
        for f in range(0, last + 1, 5):
            g, h, i = np.uint64(f), np.uint64(min(f + 1, last)), np.uint64(min(f + 2, last))
            j, m = np.uint64(min(f + 3, last)), np.uint64(min(f + 4, last))
            for k in range(len(nodes)):
                a = b = c = d = e = 0.0
                for corner in range(nodes.shape[1]):
                    for part in range(4):
                        s, row = (
                            factors[k, corner, part],
                            nodes[k, corner] * np.uint64(1 + axes) + np.uint64(min(part, axes)),
                        )
                        a, b, c = a + s * lifted[row, g], b + s * lifted[row, h], c + s * lifted[row, i]
                        d, e = d + s * lifted[row, j], e + s * lifted[row, m]
                for edge in range(len(edges) if slots[k] else 0):
                    bulge = special[slots[k], edge]
                    s = 4 * factors[k, edges[edge, 0], 0] * factors[k, edges[edge, 1], 0]
                    if bulge >= 0:
                        row = np.uint64(count * (1 + axes) + bulge)
                        a, b, c = a + s * lifted[row, g], b + s * lifted[row, h], c + s * lifted[row, i]
                        d, e = d + s * lifted[row, j], e + s * lifted[row, m]
                p = np.uint64(order[start + k])
                values[p, g], values[p, h], values[p, i], values[p, j], values[p, m] = a, b, c, d, e
    return values


@kernel
def _terms(tables: Tables, slopes: Terms, bulges: Terms, cells: Ints, weights: Floats) -> Terms:
    """The first pass only counts them."""
    edges, special = tables[3], tables[5]
    nodes, own, slots = _factors(tables, np.arange(len(cells)), cells, weights)
    starts, columns, factors = np.zeros(len(cells) + 1, np.int64), np.empty(0, np.int64), np.empty(0)
    for is_first in (True, False):
        for p in range(len(cells)):
            end = starts[p]
            for corner in range(nodes.shape[1]):
                node, x, y, z = np.int64(nodes[p, corner]), own[p, corner, 1], own[p, corner, 2], own[p, corner, 3]
                if not is_first:
                    columns[end], factors[end] = node, weights[p, corner]
                    for k, entry in enumerate(range(slopes[0][node], slopes[0][node + 1]), end + 1):
                        columns[k] = slopes[1][entry]
                        factors[k] = x * slopes[2][entry, 0] + y * slopes[2][entry, 1] + z * slopes[2][entry, -1]
                end += 1 + slopes[0][node + 1] - slopes[0][node]
            for edge in range(len(edges)):
                row = special[slots[p], edge]
                if row >= 0:
                    for entry in range(bulges[0][row], bulges[0][row + 1]):
                        if not is_first:
                            share = 4 * weights[p, edges[edge, 0]] * weights[p, edges[edge, 1]]
                            columns[end], factors[end] = bulges[1][entry], share * bulges[2][entry]
                        end += 1
            starts[p + 1] = end
        if is_first:
            columns, factors = np.empty(starts[-1], np.int64), np.empty(starts[-1])
    return starts, columns, factors


@kernel
def _note(tables: Tables, slopes: Terms, bulges: Terms, nodal: Floats, cells: Ints, rows: Ints, into: Floats) -> None:
    (simplices, points, layer, edges, slots, special), (starts, nodes, factors) = tables, slopes
    n, gradients = simplices.shape[1], np.empty((simplices.shape[1], 3))
    for p in rows:
        cell = cells[p]
        for f in range(nodal.shape[1]):
            for corner in range(n):
                node, x, y, z = simplices[cell, corner], 0.0, 0.0, 0.0
                for entry in range(np.uint64(starts[node]), np.uint64(starts[node + 1])):
                    u = nodal[np.uint64(nodes[entry]), f]
                    x, y, z = x + factors[entry, 0] * u, y + factors[entry, 1] * u, z + factors[entry, -1] * u
                into[f, corner, p], gradients[corner, 0], gradients[corner, 1], gradients[corner, 2] = (
                    nodal[node, f],
                    x,
                    y,
                    z,
                )
            for edge in range(len(edges)):
                a, b, row, rise = edges[edge, 0], edges[edge, 1], special[slots[cell], edge], 0.0
                if row >= 0:
                    for entry in range(bulges[0][row], bulges[0][row + 1]):
                        rise += 4 * bulges[2][entry] * nodal[bulges[1][entry], f]
                else:
                    for start, end in ((a, b), (b, a)):
                        x, y, z = _span(points, layer, simplices[cell, start], simplices[cell, end])
                        rise += (x * gradients[start, 0] + y * gradients[start, 1] + z * gradients[start, 2]) / 2
                into[f, n + edge, p] = rise


def _edges_of(facets: Ints) -> Ints:
    return facets if facets.shape[1] == 2 else opposite_facets(facets).reshape(-1, 2)


def _bulges(slopes: Slopes, edges: Ints, spans: Floats) -> sparse.csr_array:
    """Return the matrix of eight times the bulges, from the edges' `spans` (edges, 1, axes)."""
    spans, count = spans * np.array([[1], [-1]]), len(slopes.starts) - 1
    return sparse.csr_array(sum(from_rows(spans[..., k], edges, count) @ m for k, m in enumerate(slopes.matrices)))


def _wall_bulges(mesh: Mesh, edges: Ints) -> sparse.csr_array:
    """Return those of the boundary's edges in space, from the facets of one name. Between two names there is none."""
    labels, total = mesh.labels(mesh.outline), sparse.csr_array((len(edges), len(mesh.points)))
    walls = [mesh.outline[labels == label] for label in np.unique(labels)]
    members: Bools = np.array([find_facets(edges, _edges_of(wall)) >= 0 for wall in walls])
    for wall, own in zip(walls, members, strict=True):
        spans = np.diff(mesh.points[edges], axis=1) * (own & (members.sum(axis=0) == 1))[:, None, None]
        total += _bulges(Slopes.of(packed(mesh.points), wall), edges, spans)
    return total


def _boundary_bulges(mesh: Mesh, edges: Ints) -> sparse.csr_array:
    """Return those of the boundary's edges in the plane, from the second differences along each smooth wall."""
    row = np.empty(len(mesh.points), int)
    row[edges[:, 0]] = np.arange(len(edges))  # each runs as in its one triangle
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
