"""Thinning by merging nodes into their neighbours, where that changes some fields least.

Unlike a new triangulation it keeps the direction of stretched cells, so a boundary layer stays one.
"""

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.compiled import kernel
from compomap.mesh.mesh import Mesh

FLATTEST = 0.02
"""A merge leaves each cell more than this share of its area."""
CHEAP = 0.5
"""The share of the nodes that may go in a pass."""
SKETCH = 8
"""So many random mixtures of the fields measure a change about as well as all do."""


def decimate(mesh: Mesh, fields: Floats, most: int, shapes: Floats) -> tuple[Mesh, Ints]:
    """Return a mesh with `most` nodes that resolves the `fields` (nodes, n), and which nodes of `mesh` it has.

    The boundary stays as it is, and no cell folds in any of the mesh's other `shapes` (k, nodes, 2).
    Where that allows no more merges, more nodes are left.
    """
    mixtures = fields @ np.random.default_rng(0).normal(size=(fields.shape[1], SKETCH))
    places, triangles = np.stack([mesh.points, *shapes], axis=1), mesh.triangles.copy()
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
def _twice_area(places: Floats, shape: int, a: int, b: int, c: int) -> float:
    bx, by = places[b, shape, 0] - places[a, shape, 0], places[b, shape, 1] - places[a, shape, 1]
    return bx * (places[c, shape, 1] - places[a, shape, 1]) - by * (places[c, shape, 0] - places[a, shape, 0])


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
                for shape in range(places.shape[1]):
                    if _twice_area(places, shape, partner, a, b) <= FLATTEST * _twice_area(places, shape, node, a, b):
                        change = np.inf
                if change >= changes[node]:
                    break
                area = _twice_area(places, 0, node, a, b)
                at_a, at_b = (
                    _twice_area(places, 0, node, partner, b) / area,
                    _twice_area(places, 0, node, a, partner) / area,
                )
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
