"""A coarser mesh of tetrahedra on some of a volume's nodes, of exactly the same domain.

A node is removed by moving it onto a neighbour. Those of curved walls and of boundary layers stay.
"""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Bools, Floats, Ints, packed
from compomap.compiled import kernel
from compomap.mesh.distances import find_boundary_layer
from compomap.mesh.incidence import cells_at
from compomap.mesh.linear import lumped_masses
from compomap.mesh.mesh import Mesh

QUALITY, LEAST_QUALITY, EASING = 0.25, 0.1, 0.9
"""A cell's volume over its edges, as a share of a regular one's. New ones have the first, or that of the old. It falls
by the last factor whenever a pass stalls, since each move uses up some of the room that the next would need. Among
stretched cells, which start below the first, it is lower in proportion."""
GROWTH, STALLED = 1.12, 8
"""The factor on the longest edge to remove from one pass to the next. So many passes without progress are the last."""
SLOW = 0.04
FLAT = 1e-9


@dataclass(frozen=True, eq=False)
class Coarsening:
    """A `mesh` on some `nodes` of a finer one. Each fine node has been moved onto one of them, its `heirs`."""

    mesh: Mesh
    nodes: Ints
    heirs: Ints


def collapse(mesh: Mesh, most: int, stretch: Floats, fixed: Ints) -> Coarsening:
    """Remove nodes, other than the `fixed` ones, until at most so many inner ones are left that could go.

    The cells grow in proportion to their size times the `stretch` (nodes,).
    """
    points, cells, facets = packed(mesh.points), mesh.simplices.astype(np.int32), mesh.outline.copy()
    labels, sizes = mesh.labels(facets), np.cbrt(lumped_masses(mesh)) * stretch
    is_free, heirs = np.isin(np.arange(len(points)), fixed, invert=True), np.arange(len(points))
    if layer := find_boundary_layer(mesh):
        is_free &= layer.distances >= 2 * layer.lengths
    limit, quality, stalled, is_inner = 1.0, QUALITY, 0, np.isin(np.arange(len(points)), facets, invert=True)
    given = np.minimum(_qualities(points, cells, *cells_at(cells, len(points))) / QUALITY, 1)
    while (before := int(np.sum(is_free & is_inner))) > most and stalled < STALLED:
        around = *cells_at(cells, len(points)), *cells_at(facets, len(points))
        _pass(points, cells, facets, labels, *around, limit * sizes, is_free, heirs, before - most, quality * given)
        cells, labels, facets = cells[cells[:, 0] >= 0], labels[facets[:, 0] >= 0], facets[facets[:, 0] >= 0]
        removed = 1 - int(np.sum(is_free & is_inner)) / before
        limit, stalled = limit * GROWTH ** (removed < 0.08), (stalled + 1) * (removed < 0.01 and limit > 2)
        quality = max(LEAST_QUALITY, quality * EASING ** (removed < SLOW))
    while np.any(heirs != heirs[heirs]):
        heirs = heirs[heirs]
    nodes, index = np.unique(heirs, return_inverse=True)
    boundaries = {name: index[facets[labels == k]] for k, name in enumerate(mesh.boundaries)}
    return Coarsening(Mesh(points[nodes], index[cells], boundaries), nodes, index)


@kernel
def _pass(
    points: Floats,
    cells: Ints,
    facets: Ints,
    labels: Ints,
    cell_starts: Ints,
    cells_round: Ints,
    facet_starts: Ints,
    facets_at: Ints,
    limits: Floats,
    is_free: Bools,
    heirs: Ints,
    most: int,
    qualities: Floats,
) -> None:
    """Remove nodes that are no neighbours of one another, each along its shortest edge that will do."""
    is_stale, seen = np.zeros(len(points), np.bool_), np.full(len(points), -1)
    for node in range(len(points)):
        if is_stale[node] or not is_free[node] or not most:
            continue
        ball = cells_round[cell_starts[node] : cell_starts[node + 1]]
        fan = facets_at[facet_starts[node] : facet_starts[node + 1]]
        seen[node], heir, shortest, least = node, -1, limits[node] ** 2, -1.0
        for cell in ball:
            for other in cells[cell]:
                length = _square(points, node, other)
                if seen[other] == node or length >= shortest:
                    continue
                seen[other] = node
                if not len(fan) or _keeps_the_boundary(points, facets, labels, fan, node, other):
                    least = min(qualities[node], _worst(points, cells, ball, node, node, -1.0)) if least < 0 else least
                    if _worst(points, cells, ball, node, other, least) >= least:
                        heir, shortest = other, length
        if heir >= 0:
            for cell in ball:
                for other in cells[cell]:
                    is_stale[other] = True
            _move(cells, ball, node, heir)
            _move(facets, fan, node, heir)
            is_free[node], heirs[node], most = False, heir, most - (not len(fan))


@kernel
def _qualities(points: Floats, cells: Ints, starts: Ints, cells_round: Ints) -> Floats:
    """Return the least round each node."""
    least = np.empty(len(points))
    for node in range(len(points)):
        least[node] = _worst(points, cells, cells_round[starts[node] : starts[node + 1]], node, node, -1.0)
    return least


@kernel
def _square(points: Floats, a: int, b: int) -> float:
    return (points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2 + (points[a, 2] - points[b, 2]) ** 2


@kernel
def _volume(points: Floats, a: int, b: int, c: int, d: int) -> float:
    """Return six times that of a tetrahedron."""
    total = 0.0
    for i in range(3):
        j, k = (i + 1) % 3, (i + 2) % 3
        across = (points[b, j] - points[a, j]) * (points[c, k] - points[a, k])
        across -= (points[b, k] - points[a, k]) * (points[c, j] - points[a, j])
        total += across * (points[d, i] - points[a, i])
    return total


@kernel
def _worst(points: Floats, cells: Ints, ball: Ints, node: int, heir: int, enough: float) -> float:
    """Return the least quality of the `ball`'s cells that last if the `node` moves, or any that is not `enough`."""
    worst = np.inf
    for cell in ball:
        a, b, c, d = cells[cell, 0], cells[cell, 1], cells[cell, 2], cells[cell, 3]
        if heir != node and heir in (a, b, c, d):
            continue
        a, b = heir if a == node else a, heir if b == node else b
        c, d = heir if c == node else c, heir if d == node else d
        squares = _square(points, a, b) + _square(points, a, c) + _square(points, a, d)
        squares += _square(points, b, c) + _square(points, b, d) + _square(points, c, d)
        worst = min(worst, np.sqrt(432 / squares) / squares * _volume(points, a, b, c, d))
        if worst < enough:
            break
    return worst if worst < np.inf else -1.0


@kernel
def _keeps_the_boundary(points: Floats, facets: Ints, labels: Ints, fan: Ints, node: int, heir: int) -> bool:
    """Tell whether the move stays in the planes of all facets of the `fan`, and each name keeps its area."""
    length = np.sqrt(_square(points, node, heir))
    for facet in fan:
        a, b, c = facets[facet, 0], facets[facet, 1], facets[facet, 2]
        if abs(_volume(points, a, b, c, heir)) > FLAT * length * (_square(points, a, b) + _square(points, a, c)):
            return False
    for facet in fan:
        change, total = 0.0, 0.0
        for other in fan:
            if labels[other] == labels[facet]:
                a, b, c = facets[other, 0], facets[other, 1], facets[other, 2]
                area = _area(points, a, b, c)
                total += area
                change += _area(points, heir if a == node else a, heir if b == node else b, heir if c == node else c)
                change -= area
        if abs(change) > FLAT * total:
            return False
    return True


@kernel
def _area(points: Floats, a: int, b: int, c: int) -> float:
    """Return twice that of a triangle."""
    total = 0.0
    for j in range(3):
        k = (j + 1) % 3
        across = (points[b, j] - points[a, j]) * (points[c, k] - points[a, k])
        total += (across - (points[b, k] - points[a, k]) * (points[c, j] - points[a, j])) ** 2
    return np.sqrt(total)


@kernel
def _move(simplices: Ints, rows: Ints, node: int, heir: int) -> None:
    """Put the `heir` in the place of the `node`. Simplices that had both are marked by -1."""
    for row in rows:
        has_both = False
        for corner in range(simplices.shape[1]):
            has_both |= simplices[row, corner] == heir
        for corner in range(simplices.shape[1]):
            if has_both or simplices[row, corner] == node:
                simplices[row, corner] = -1 if has_both else heir
