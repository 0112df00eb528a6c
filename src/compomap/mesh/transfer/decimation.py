"""Thinning by merging nodes into their neighbours, where that changes some fields least.

Unlike a new triangulation it keeps the direction of stretched cells, so a boundary layer stays one.
"""

import numpy as np

from compomap.arrays import Bools, Floats, Ints, Vector
from compomap.compiled import kernel
from compomap.mesh.mesh import Mesh

FLATTEST = 0.02
"""A merge leaves each cell more than this share of its area."""
TILT = 0.95
"""The least cosine by which a merge may turn a cell of a surface, so that its sharp edges stay."""
CHEAP = 0.5
"""The share of the nodes that may go in a pass."""
SKETCH = 8
"""So many random mixtures of the fields measure a change about as well as all do."""


def decimate(mesh: Mesh, fields: Floats, most: int) -> tuple[Mesh, Ints]:
    """Return a triangulation with `most` nodes that resolves the `fields` (nodes, n), and which nodes of `mesh` it has.

    It may be planar or a surface. The boundary stays as it is, and no cell folds or tilts much.
    Where that allows no more merges, more nodes are left.
    """
    mixtures = fields @ np.random.default_rng(0).normal(size=(fields.shape[1], SKETCH))
    places, triangles = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1]))), mesh.triangles.copy()
    movable, left = np.ones(len(places), bool), len(places)
    movable[mesh.outline] = False
    masses, losses = np.ones(len(places)), np.zeros(len(places))
    while left > most:
        slots = np.argsort(triangles.ravel(), kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(triangles.ravel(), minlength=len(places))))
        partners, changes = _best_merges(places, mixtures, triangles, starts, slots, movable)
        able = np.flatnonzero(partners >= 0)
        if not len(able):
            break
        costs = losses + masses * changes
        order = able[np.argsort(costs[able], kind="stable")[: 1 + int(CHEAP * len(able))]]
        going, numbers = _unlinked(order, triangles, starts, slots)[: left - most], np.arange(len(places))
        numbers[going], movable[going], left = partners[going], False, left - len(going)
        np.add.at(masses, partners[going], masses[going])
        np.add.at(losses, partners[going], costs[going])
        triangles = numbers[triangles]
        triangles = triangles[np.all(triangles != np.roll(triangles, 1, axis=1), axis=1)]
    nodes, cells = np.unique(triangles, return_inverse=True)
    return Mesh(mesh.points[nodes], cells.reshape(-1, 3)), nodes


@kernel
def _normal(places: Floats, a: int, b: int, c: int) -> Vector:
    """Its length is twice the triangle's area."""
    bx, by, bz = places[b, 0] - places[a, 0], places[b, 1] - places[a, 1], places[b, 2] - places[a, 2]
    cx, cy, cz = places[c, 0] - places[a, 0], places[c, 1] - places[a, 1], places[c, 2] - places[a, 2]
    return by * cz - bz * cy, bz * cx - bx * cz, bx * cy - by * cx


@kernel
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def _best_merges(
    places: Floats, fields: Floats, triangles: Ints, starts: Ints, slots: Ints, movable: Bools
) -> tuple[Ints, Floats]:
    """Return each node's best neighbour, or -1, and the sum of squares by which its cells' planes miss that one.

    The corners of `triangles` that are a node are those of the `slots` from its entry in `starts` to the next.
    """
    partners, changes = np.full(len(movable), -1), np.full(len(movable), np.inf)
    for node in range(len(movable)):
        if not movable[node]:
            continue
        star = slots[starts[node] : starts[node + 1]]
        for towards in star:
            partner, change = triangles[towards // 3, (towards + 1) % 3], 0.0
            for slot in star:
                a, b = triangles[slot // 3, (slot + 1) % 3], triangles[slot // 3, (slot + 2) % 3]
                if partner in (a, b):
                    continue
                old, new = _normal(places, node, a, b), _normal(places, partner, a, b)
                squared, kept = _dot(old, old), _dot(old, new)
                if kept <= FLATTEST * squared or kept**2 < TILT**2 * squared * _dot(new, new):
                    change = np.inf
                if change >= changes[node]:
                    break
                at_a = _dot(old, _normal(places, node, partner, b)) / squared
                at_b = _dot(old, _normal(places, node, a, partner)) / squared
                for k in range(fields.shape[1]):
                    plane = (1 - at_a - at_b) * fields[node, k] + at_a * fields[a, k] + at_b * fields[b, k]
                    change += (plane - fields[partner, k]) ** 2
            if change < changes[node]:
                partners[node], changes[node] = partner, change
    return partners, changes


@kernel
def _unlinked(order: Ints, triangles: Ints, starts: Ints, slots: Ints) -> Ints:
    """Take the nodes in `order` that share no cell with one that was taken."""
    barred, taken = np.zeros(len(starts), np.bool_), np.zeros(len(order), np.bool_)
    for k, node in enumerate(order):
        if not barred[node]:
            taken[k] = True
            for slot in slots[starts[node] : starts[node + 1]]:
                barred[triangles[slot // 3, (slot + 1) % 3]] = True
    return order[taken]
