"""The quadratic on each cell that nodal values and their recovered gradients give.

It rises above each edge's chord by the *bulge* of the cubic with the values and the slopes of the edge's ends. On the
boundary the slopes are those of the edge's own wall, so that a field that is zero there stays so.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, norm, packed
from compomap.compiled import kernel
from compomap.mesh.boundary import boundary_loops, edge_names, find_corners
from compomap.mesh.distances import BoundaryLayer, find_boundary_layer
from compomap.mesh.linear import from_rows, shared_out
from compomap.mesh.locate.locator import Location
from compomap.mesh.locate.searching import frames_of
from compomap.mesh.mesh import Mesh, find_facets, keys_of, opposite_facets, signed_sizes
from compomap.mesh.transfer.refinement import EDGES

BLOCK = 500_000
"""So many cells or edges are worked on at a time, since their terms take several times the result's memory."""
SLIVER = 0.1
"""A sliver is smaller than this share of the mean cell at its node."""


@dataclass(frozen=True, eq=False)
class Quadratics:
    """The `lifting` gives the nodal values, each component of their gradients, and the bulges of the special edges.

    Those are on the boundary or in its layer. Gradients are by the `points`.
    """

    simplices: Ints
    points: Floats
    lifting: sparse.csr_array
    slots: Ints  # (simplices,): the row of each in `special`
    special: Ints  # (k, EDGES): the row of each edge in the `lifting`, or -1

    @classmethod
    def flat(cls, mesh: Mesh) -> "Quadratics":
        """Return those without any bulge, which interpolate linearly."""
        lifting = sparse.csr_array(sparse.eye_array(len(mesh.points) + mesh.points.size, len(mesh.points)))
        none = np.full((1, len(EDGES[mesh.dimension + 1])), -1, np.int32)
        return cls(mesh.simplices, packed(mesh.points), lifting, np.zeros(len(mesh.simplices), np.int32), none)

    @classmethod
    def of(cls, mesh: Mesh, straightened: Floats | None = None) -> "Quadratics":
        """Return those of a `mesh`, with gradients by `straightened` coordinates, in which walls are straight."""
        count, points = len(mesh.points), packed(mesh.points if straightened is None else straightened)
        recovery, layer = _recovery(points, mesh.simplices), find_boundary_layer(mesh) if straightened is None else None
        normals = _normals(layer, recovery) if layer else np.zeros((count, 1))
        is_near = np.isin(np.arange(count), mesh.outline) | normals.any(axis=1)
        cells = np.flatnonzero(is_near[mesh.simplices].any(axis=1))
        edges = mesh.simplices[cells][:, EDGES[mesh.dimension + 1]].reshape(-1, 2)
        _, firsts, index = np.unique(keys_of(edges), return_index=True, return_inverse=True)
        on_boundary = find_facets(edges := edges[firsts], _edges_of(mesh.outline)) >= 0
        in_layer = normals[edges].any(axis=(1, 2)) & ~on_boundary

        bulges = [(_boundary_bulges if mesh.is_planar else _wall_bulges)(mesh, edges[on_boundary])]
        for ends in np.split(edges[in_layer], range(BLOCK, in_layer.sum(), BLOCK)) if layer else ():
            assert layer
            bulges.append(_bulges(recovery, ends, _along_the_layer(points, ends, normals[ends], layer)))
        rows, slots = np.full(len(edges), -1, np.int32), np.zeros(len(mesh.simplices), np.int32)
        chosen = np.append(np.flatnonzero(on_boundary), np.flatnonzero(in_layer))
        rows[chosen], slots[cells] = count + points.size + np.arange(len(chosen)), 1 + np.arange(len(cells))
        special = np.pad(rows[index].reshape(-1, len(EDGES[mesh.dimension + 1])), [(1, 0), (0, 0)], constant_values=-1)
        parts = [sparse.csr_array(sparse.eye_array(count)), *recovery, *(each / 8 for each in bulges)]
        return cls(mesh.simplices, points, sparse.csr_array(sparse.vstack(parts, "csr")), slots, special)

    @property
    def tables(self) -> tuple[Ints, Floats, Ints, Ints, Ints]:
        """Its arrays, as kernels take them."""
        return self.simplices, self.points, EDGES[self.simplices.shape[1]], self.slots, self.special

    def terms(self, location: Location) -> tuple[Ints, Ints, Floats]:
        """Return the starts, the columns and the factors of the CSR matrix from lifted values to a `location`."""
        return _terms(*self.tables, location.cells, location.weights)

    def read(self, lifted: Floats, location: Location) -> Floats:
        """Multiply the `lifted` values (rows, fields) by that matrix, without making it."""
        return _read(*self.tables, location.cells, location.weights, packed(lifted))


@kernel
def _read(
    simplices: Ints,
    points: Floats,
    edges: Ints,
    slots: Ints,
    special: Ints,
    cells: Ints,
    weights: Floats,
    lifted: Floats,
) -> Floats:
    (count, axes), n, last = points.shape, simplices.shape[1], points.shape[1] - 1
    values, offsets = np.zeros((len(cells), lifted.shape[1])), np.empty((n, 3))
    for p, cell in enumerate(cells):
        offsets[:] = 0.0
        for edge in range(len(edges)):
            a, b, row = edges[edge, 0], edges[edge, 1], special[slots[cell], edge]
            share, i, j = (
                weights[p, a] * weights[p, b] / 2,
                np.uint64(simplices[cell, a]),
                np.uint64(simplices[cell, b]),
            )
            for f in range(lifted.shape[1] if row >= 0 else 0):
                values[p, f] += 8 * share * lifted[row, f]
            for axis in range(axes if row < 0 else 0):
                span = share * (points[j, axis] - points[i, axis])
                offsets[a, axis] += span
                offsets[b, axis] -= span
        for corner in range(n):
            node, weight = simplices[cell, corner], weights[p, corner]
            u, gx = np.uint64(node), np.uint64(node + count)
            gy, gz = np.uint64(node + 2 * count), np.uint64(node + (1 + last) * count)
            x, y, z = offsets[corner, 0], offsets[corner, 1], offsets[corner, 2]
            for f in range(lifted.shape[1]):
                values[p, f] += weight * lifted[u, f] + x * lifted[gx, f] + y * lifted[gy, f] + z * lifted[gz, f]
    return values


@kernel
def _terms(
    simplices: Ints, points: Floats, edges: Ints, slots: Ints, special: Ints, cells: Ints, weights: Floats
) -> tuple[Ints, Ints, Floats]:
    (count, axes), n = points.shape, simplices.shape[1]
    most = len(cells) * (n * (1 + axes) + len(edges))
    starts, columns, factors = np.zeros(len(cells) + 1, np.int64), np.empty(most, np.int64), np.zeros(most)
    for p, cell in enumerate(cells):
        first, end = starts[p], starts[p] + n * (1 + axes)
        for corner in range(n):
            factors[first + corner] = weights[p, corner]
            for part in range(1 + axes):
                columns[first + part * n + corner] = simplices[cell, corner] + part * count
        for edge in range(len(edges)):
            a, b, row = edges[edge, 0], edges[edge, 1], special[slots[cell], edge]
            share = weights[p, a] * weights[p, b]
            if row >= 0:
                columns[end], factors[end], end = row, 4 * share, end + 1
                continue
            for axis in range(axes):
                span = share / 2 * (points[simplices[cell, b], axis] - points[simplices[cell, a], axis])
                factors[first + (1 + axis) * n + a] += span
                factors[first + (1 + axis) * n + b] -= span
        starts[p + 1] = end
    return starts, columns[: starts[-1]], factors[: starts[-1]]


def _recovery(points: Floats, simplices: Ints) -> list[sparse.csr_array]:
    """Return for each axis the matrix of the nodes' slopes, which are the means of their cells'.

    In space a sliver counts by its size, since its slope may be a million times the true one.
    """
    count, sizes = len(points), np.abs(signed_sizes(points, simplices)) ** int(points.shape[1] == 3)
    least = SLIVER * shared_out(simplices, sizes, count) / (shared_out(simplices, np.ones(len(sizes)), count) + 1e-300)
    matrices, totals = [sparse.csr_array((count, count))] * len(points.T), np.zeros(count)
    for start in range(0, len(simplices), BLOCK):
        cells = simplices[start : start + BLOCK]
        shares = np.minimum(sizes[start : start + BLOCK, None] / least[cells], 1)
        hats, to_nodes = frames_of(points, cells)[0], from_rows(shares, cells, count).T.tocsr()
        totals += to_nodes.sum(axis=1)
        hats[:, 0] = -hats[:, 1:].sum(axis=1)
        matrices = [each + to_nodes @ from_rows(hats[..., k], cells, count) for k, each in enumerate(matrices)]
    for each in matrices:
        each.data /= np.repeat(totals, np.diff(each.indptr))
    return matrices


def _edges_of(facets: Ints) -> Ints:
    return facets if facets.shape[1] == 2 else opposite_facets(facets).reshape(-1, 2)


def _normals(layer: BoundaryLayer, recovery: list[sparse.csr_array]) -> Floats:
    """Return the direction away from the wall at each node of a boundary layer, and zero at the others."""
    normals = np.column_stack([matrix @ layer.distances for matrix in recovery])
    return normals * ((layer.distances < layer.lengths) & (norm(normals) > 0.5))[:, None]


def _along_the_layer(points: Floats, edges: Ints, normals: Floats, layer: BoundaryLayer) -> Floats:
    """Turn each edge at both ends until the distance from the wall changes evenly along it.

    A curved wall's sagitta may be many cells high.
    """
    spans = np.diff(points[edges], axis=1)
    excess = np.sum(normals * spans, axis=2) - np.diff(layer.distances[edges])
    return spans - normals * (excess / np.maximum(norm(normals), 0.5) ** 2)[..., None]


def _bulges(recovery: list[sparse.csr_array], edges: Ints, spans: Floats) -> sparse.csr_array:
    """Return the matrix of eight times the bulges, from the `spans` (edges, 2 or 1, axes) at the edges' ends."""
    spans = spans * np.array([[1], [-1]])
    return sparse.csr_array(sum(from_rows(spans[..., k], edges, m.shape[0]) @ m for k, m in enumerate(recovery)))


def _wall_bulges(mesh: Mesh, edges: Ints) -> sparse.csr_array:
    """Return those of the boundary's edges in space, from the facets of one name. Between two names there is none."""
    labels, total = mesh.labels(mesh.outline), sparse.csr_array((len(edges), len(mesh.points)))
    walls = [mesh.outline[labels == label] for label in np.unique(labels)]
    members: Bools = np.array([find_facets(edges, _edges_of(wall)) >= 0 for wall in walls])
    for wall, own in zip(walls, members, strict=True):
        spans = np.diff(mesh.points[edges], axis=1) * (own & (members.sum(axis=0) == 1))[:, None, None]
        total += _bulges(_recovery(packed(mesh.points), wall), edges, spans)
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
