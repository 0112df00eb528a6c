"""Interpolation of high order on a planar mesh, by a polyharmonic spline through the values near each point.

The spline is r^5 plus a cubic, in coordinates that make its stencil round. Stencils grow along the mesh's edges, so
none reaches through a thin body.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.linear import adjacency, from_rows, row_means
from compomap.mesh.locate.locator import Location
from compomap.mesh.mesh import Mesh
from compomap.mesh.transfer.interpolation import Interpolator

SIZE, RINGS = 24, 8
"""A stencil has over twice as many nodes as a cubic has terms, found within so many edges of the point."""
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
            found, near = _stencils(from_rows(location.weights[rows], corners[rows], len(nodes)), links, known)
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


@lru_cache(1)
def _quadratic(mesh: Mesh) -> Interpolator:
    return Interpolator(mesh, None, 0, 2)


def _stencils(spread: sparse.csr_array, links: sparse.csr_array, known: slice) -> tuple[Bools, Ints]:
    """Let each point's hat functions diffuse, and take the `known` nodes that get most. Returns which reach enough."""
    for _ in range(RINGS):
        spread = spread @ links
        reached = spread[:, known]
        if np.diff(reached.indptr).min() >= SIZE:
            break
    counts = np.diff(reached.indptr)
    order = np.argsort(np.repeat(np.arange(len(counts)), counts) - reached.data / 2, kind="stable")
    firsts = reached.indptr[:-1][counts >= SIZE, None] + np.arange(SIZE)
    return counts >= SIZE, np.arange(links.shape[0])[known][reached.indices[order[firsts]]]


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
