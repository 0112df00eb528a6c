"""Interpolation of high order, by a polyharmonic spline through the values near each point.

The spline is r^5 plus a cubic in the plane, and r^3 plus a linear function in space, in coordinates that make its
stencil round. Stencils grow along the mesh's edges, so none reaches through a thin body.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.linear import adjacency, from_rows, row_means
from compomap.mesh.locate.locator import Location
from compomap.mesh.mesh import Mesh, facet_normals
from compomap.mesh.transfer.interpolation import Interpolator

SIZE, RINGS = 24, 8
"""A stencil has over twice as many nodes as a cubic has terms, found within so many edges of the point."""
IN_SPACE, AT_JUMPS = 16, 9
"""Its sizes in space. The smaller would flatten the peaks of a pressure, and the larger reach across a jump."""
CHOICE, SHARP = 3, 0.02
"""On a surface it is chosen among so many times as many, by rank and by 1 - cos of their turn, over the second."""
POWERS = [(i, j) for i in range(4) for j in range(4 - i)]
MOST_GAIN = 12
"""The most by which a spline may amplify noise: the sum of the sizes of its weights."""
THIN = 12
"""A cell so many times as long as high is in a boundary layer, whose profile no spline follows round a curved wall."""
BLOCK = 1024
"""So many splines are solved for at a time."""


@dataclass(frozen=True, eq=False)
class Resampling:
    """From nodal values to those at some points: by `weights` where they are `sound`, and else quadratically."""

    mesh: Mesh
    location: Location
    weights: sparse.csr_array  # (points, nodes)
    sound: Bools  # (points,)

    @classmethod
    def of(
        cls, mesh: Mesh, nodes: Floats, points: Floats, location: Location, known: slice = slice(None)
    ) -> "Resampling":
        """Prepare for `points` at, or close to, a `location` in `mesh`, whose `nodes` may have moved.

        The splines go through just the `known` nodes.
        """
        links, corners = row_means(adjacency(mesh.simplices, len(nodes))), mesh.simplices[location.cells]
        stencils, weights = np.zeros((len(points), SIZE), int), np.full((len(points), SIZE), np.inf)
        lengths = norm(mesh.points[corners] - mesh.points[np.roll(corners, 1, axis=1)]).max(axis=1)
        thick = np.flatnonzero(lengths**2 < THIN * 2 * mesh.sizes[location.cells])
        for rows in np.split(thick, range(BLOCK, len(thick), BLOCK)) if len(thick) else ():
            found, near = _stencils(from_rows(location.weights[rows], corners[rows], len(nodes)), links, known, SIZE)
            stencils[rows[found]] = near
            weights[rows[found]] = _spline_weights(nodes[near] - points[rows[found], None])
        sound = np.abs(weights).sum(axis=1) < MOST_GAIN
        return cls(mesh, location, from_rows(np.where(sound[:, None], weights, 0), stencils, len(nodes)), sound)

    def __call__(self, values: Floats) -> Floats:
        """Return the `values` (nodes, fields) at the points."""
        found = self.weights @ values
        if not self.sound.all():
            rest = np.flatnonzero(~self.sound)
            found[rest] = _quadratic(self.mesh).read(values, self.location[rest])
        return found


def spline_matrix(
    cells: Ints, nodes: Floats, points: Floats, location: Location, known: Bools, jumps: bool = False
) -> sparse.csr_array:
    """Return the matrix (points, nodes) for `points` at a `location` in some `cells` in space, from the `known` nodes.

    On a surface the field may have `jumps` at sharp edges. Where no spline is sound, it interpolates linearly.
    """
    size, corners = AT_JUMPS if jumps else IN_SPACE, cells[location.cells]
    links = row_means(sparse.csr_array(adjacency(cells, len(nodes)) + sparse.eye_array(len(nodes))))
    normals = None
    if jumps:
        normals = from_rows(np.ones(cells.shape), cells, len(nodes)).T @ facet_normals(nodes, cells)
        normals /= norm(normals)[:, None] + np.finfo(float).tiny
    more = (0, 0), (0, size - cells.shape[1])
    stencils, weights = np.pad(corners, more), np.pad(location.weights, more)
    for rows in np.split(np.arange(len(points)), range(BLOCK, len(points), BLOCK)) if len(points) else ():
        spread = from_rows(location.weights[rows].clip(1e-3), corners[rows], len(nodes))
        found, near = _stencils(spread, links, known, size * (1 if normals is None else CHOICE))
        if normals is not None:  # those beyond a sharp edge come last
            facing = facet_normals(nodes, corners[rows[found]])
            turns = 1 - np.vecdot(normals[near], (facing / norm(facing)[:, None])[:, None])
            ranks = np.arange(near.shape[1]) + near.shape[1] * np.minimum(turns / SHARP, 1.5)
            near = np.take_along_axis(near, np.argsort(ranks, axis=1, kind="stable")[:, :size], axis=1)
        own = _spatial_weights(nodes[near] - points[rows[found], None], cells.shape[1] - 1)
        sound = np.abs(own).sum(axis=1) < MOST_GAIN / 3
        stencils[rows[found][sound]], weights[rows[found][sound]] = near[sound], own[sound]
    return from_rows(weights, stencils, len(nodes))


def _spatial_weights(offsets: Floats, dimension: int) -> Floats:
    """Return the weights (points, n) of the nodes at these `offsets` (points, n, 3), on a mesh of that `dimension`."""
    n, centred = offsets.shape[1], offsets - offsets.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred.mT @ centred / n)
    variances = np.maximum(variances, 1e-12 * variances[:, 2:])
    variances[:, : 3 - dimension] = variances[:, 1:2]  # across a surface, distances count as along it
    places = offsets @ axes / np.sqrt(variances)[:, None]
    squares, size = np.vecdot(places, places), n + 1 + dimension
    system, goal = np.zeros((len(places), size, size)), np.zeros((len(places), size, 1))
    apart = np.maximum(squares[:, None] + squares[..., None] - 2 * places @ places.mT, 0)
    system[:, :n, :n], goal[:, :n, 0] = apart * np.sqrt(apart), squares**1.5
    system[:, n, :n], system[:, n + 1 :, :n], goal[:, n] = 1, places[..., 3 - dimension :].mT, 1
    system[:, :n, n:] = system[:, n:, :n].mT
    return np.linalg.solve(system + 1e-10 * np.eye(size), goal)[:, :n, 0]


@lru_cache(1)
def _quadratic(mesh: Mesh) -> Interpolator:
    return Interpolator(mesh, None, 0, 2)


def _stencils(spread: sparse.csr_array, links: sparse.csr_array, known: slice | Bools, size: int) -> tuple[Bools, Ints]:
    """Let each point's hat functions diffuse, and take the `known` nodes that get most. Returns which reach enough."""
    nodes, rows = np.arange(links.shape[0])[known], np.arange(spread.shape[0])
    stencils = np.full((len(rows), size), -1)
    for ring in range(RINGS):
        spread = spread @ links
        counts = np.diff((reached := spread[:, nodes]).indptr)
        if size == SIZE and counts.min() < size and ring < RINGS - 1:  # in the plane, further rings cost little
            continue
        order = np.argsort(np.repeat(np.arange(len(counts)), counts) - reached.data / 2, kind="stable")
        firsts = reached.indptr[:-1][counts >= size, None] + np.arange(size)
        stencils[rows[counts >= size]] = nodes[reached.indices[order[firsts]]]
        if not len(rows := rows[counts < size]):
            break
        spread = spread[counts < size]
    return stencils[:, 0] >= 0, stencils[stencils[:, 0] >= 0]


def _spline_weights(offsets: Floats) -> Floats:
    """Return the weights (points, SIZE) of the nodes at these `offsets` (points, SIZE, 2) from each point.

    They are infinite where the nodes do not determine a cubic.
    """
    centred = offsets - offsets.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred.mT @ centred / SIZE)
    x, y = np.moveaxis(offsets @ axes / np.sqrt(np.maximum(variances, 1e-12 * variances[:, 1:]))[:, None], -1, 0)
    system, goal = np.zeros((len(x), *[SIZE + len(POWERS)] * 2)), np.zeros((len(x), SIZE + len(POWERS), 1))
    squares = (x[:, None] - x[..., None]) ** 2 + (y[:, None] - y[..., None]) ** 2
    system[:, :SIZE, :SIZE], goal[:, :SIZE, 0] = squares**2 * np.sqrt(squares), np.hypot(x, y) ** 5
    xs, ys = ([np.ones_like(t), t, t * t, t * t * t] for t in (x, y))
    system[:, SIZE:, :SIZE] = np.stack([xs[i] * ys[j] for i, j in POWERS], axis=1)
    system[:, :SIZE, SIZE:], goal[:, SIZE] = system[:, SIZE:, :SIZE].mT, 1
    system[:, SIZE:, SIZE:] = 1e-10 * np.eye(len(POWERS))  # or those would be singular
    weights = np.linalg.solve(system, goal)[:, :SIZE]
    misses = np.abs(system[:, SIZE:, :SIZE] @ weights - goal[:, SIZE:]).max(axis=1)
    return np.where(misses < 1e-6, weights[..., 0], np.inf)
