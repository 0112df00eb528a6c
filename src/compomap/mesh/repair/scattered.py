"""Triangles between scattered points, with holes and concave parts left open.

Of Delaunay's triangles, those with an edge that jumps a gap go first. What they leave in the corners and bays of the
gap is then peeled off, as long as that keeps the outline as smooth as it was.
"""

from cmath import phase
from math import radians

import numpy as np
import pythoncdt
from scipy.sparse import coo_array, csgraph

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.mesh import opposite_facets, signed_sizes

GAP = 2.5
"""An edge jumps a gap if it is this many times as long as the cells behind both its ends, measured along it.

Meshes grow by under 2 from one cell to the next, however stretched they are.
"""
LEAST_HOLE = 3.2
"""A hole is this many times as wide as the edges of its rim are long. Anything less is a patch of sparse points."""
STRAIGHT, ROUGHER = radians(0.2), 1.05
"""Peeling may add this angle to the outline's turns, for rounded coordinates, and multiply them by this factor."""
SLIVER, SKIPS = radians(30), 1.5
"""An edge skips a node of the outline if the turn there is under this, and it is so much longer than the next."""
CUSP = radians(176)
"""Walls that turn by more than this, together, are parallel. Between them is a blunt end, and no tip to peel to."""


def scattered_triangles(points: Floats) -> Ints:
    """Return counterclockwise triangles that use all the distinct `points` (n, 2), or none if those are in line."""
    cdt = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    cdt.insert_vertices(np.ascontiguousarray(points, float))  # type: ignore[call-overload]
    cdt.erase_super_triangle()
    triangles = cdt.triangles_array()["vertices"].astype(int).reshape(-1, 3)
    if not len(triangles):
        return triangles
    edges = opposite_facets(triangles).reshape(-1, 2)
    twins = _twins(edges, len(points))
    across = np.where(twins < 0, -1, twins // 3).reshape(-1, 3)
    kept = _jump_gaps(points, edges, twins).reshape(-1, 3).sum(axis=1) == 0
    kept = _mended(points, triangles, across, _without_islands(triangles, across, kept))
    for least in (0, 1.5, 2, LEAST_HOLE):  # a speck may be what keeps a true hole from being peeled to its rim
        kept = _peeled(points, triangles, across, _without_specks(points, triangles, across, kept, least))
    return triangles[kept & (signed_sizes(points, triangles) > 0)]


def _twins(edges: Ints, nodes: int) -> Ints:
    """Return the edge that runs back along each, or -1."""
    keys, backwards = edges @ [nodes, 1], edges @ [1, nodes]
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, backwards, sorter=order) % len(keys)]
    return np.where(keys[found] == backwards, found, -1)


def _jump_gaps(points: Floats, edges: Ints, twins: Ints) -> Bools:
    """Tell which `edges` do. One that is found is no cell behind any other, which may then be found too."""
    lengths, nearest = norm(points[edges[:, 1]] - points[edges[:, 0]]), np.full(len(points), np.inf)
    np.minimum.at(nearest, edges, lengths[:, None])
    once, jumps = twins < np.arange(len(edges)), np.zeros(len(edges), bool)
    doubtful = np.flatnonzero(once & (lengths > GAP * nearest[edges].max(axis=1)))
    while len(doubtful):
        sound = np.vstack([edges[once & ~jumps], edges[once & ~jumps, ::-1]])
        around = coo_array((np.ones(len(sound)), tuple(sound.T)), shape=(len(points),) * 2).tocsr()
        behind = np.zeros(len(doubtful))
        for start, end in (edges[doubtful].T, edges[doubtful].T[::-1]):
            edge, node = around[start].nonzero()
            depths = np.sum((points[start[edge]] - points[node]) * (points[end] - points[start])[edge], axis=1)
            np.maximum.at(behind, edge, depths / lengths[doubtful[edge]])
        found = lengths[doubtful] > GAP * behind
        jumps[doubtful[found]] = True
        doubtful = doubtful[~found & found.any()]
    return jumps | (jumps[twins] & (twins >= 0))


def _patches(across: Ints, chosen: Bools) -> Ints:
    """Number the connected patches of `chosen` triangles, and of the others."""
    cell, corner = np.nonzero((across >= 0) & (chosen[across] == chosen[:, None]))
    links = coo_array((np.ones(len(cell)), (cell, across[cell, corner])), shape=(len(across),) * 2)
    return csgraph.connected_components(links, directed=False)[1]


def _without_specks(points: Floats, triangles: Ints, across: Ints, kept: Bools, least: float) -> Bools:
    """Close the holes that are not at `least` so many times as wide as their rims' edges, weighted by length."""
    patch, ends = _patches(across, kept), points[opposite_facets(triangles)]
    lengths, widths = norm(ends[:, :, 1] - ends[:, :, 0]), np.zeros(patch.max() + 1)
    np.maximum.at(widths, patch, np.where(across < 0, np.inf, lengths).max(axis=1))  # a bay is open to the outside
    rims, squares = (np.bincount(patch, np.sum(lengths**power * kept[across], axis=1)) for power in (1, 2))
    return kept | (widths < least * squares / np.where(rims > 0, rims, 1))[patch]


def _without_islands(triangles: Ints, across: Ints, kept: Bools) -> Bools:
    """Drop the patches whose nodes are all on larger ones."""
    patch = _patches(across, kept)
    sizes, largest = np.bincount(patch)[patch] * kept, np.zeros(triangles.max() + 1, int)
    np.maximum.at(largest, triangles, sizes[:, None])
    return kept & (np.bincount(patch, (largest[triangles] == sizes[:, None]).any(axis=1)) > 0)[patch]


def _outline(across: Ints, kept: Bools) -> tuple[Ints, ...]:
    """Return the triangle behind each edge of the outline, and its corner across from that edge."""
    return np.nonzero(kept[:, None] & ~np.append(kept, False)[across])


def _mended(points: Floats, triangles: Ints, across: Ints, kept: Bools) -> Bools:
    """Put the shortest triangles back round each node that is lost, or at which the outline touches itself."""
    kept, corners = kept.copy(), points[triangles]
    order = np.argsort(norm(corners - np.roll(corners, 1, axis=1)).max(axis=1), kind="stable")
    while True:
        cell, corner = _outline(across, kept)
        is_bad = np.bincount(triangles[cell, corner - 1], minlength=len(points)) > 1
        is_bad |= np.bincount(triangles[kept].ravel(), minlength=len(points)) == 0
        spare = order[~kept[order]]
        rows, columns = np.nonzero(is_bad[triangles[spare]])
        if not len(rows):
            return kept
        kept[spare[rows[np.unique(triangles[spare[rows], columns], return_index=True)[1]]]] = True


def _peeled(points: Floats, triangles: Ints, across: Ints, kept: Bools) -> Bools:
    """Take triangles off the outline wherever their third corner belongs to it."""
    kept, places = kept.copy(), (points @ [1, 1j]).tolist()
    behind = {int(triangles[cell, k - 2]): (cell, k) for cell, k in zip(*_outline(across, kept), strict=True)}
    after = {start: int(triangles[cell, k - 1]) for start, (cell, k) in behind.items()}
    before, waiting = {end: start for start, end in after.items()}, list(after)
    while waiting:
        cell, k = behind[start := waiting.pop()]
        tip, end = int(triangles[cell, k]), after[start]
        if tip in after or not _belongs(*(places[node] for node in (before[start], start, tip, end, after[end]))):
            continue
        kept[cell] = False
        for first, second, inner in ((start, tip, across[cell, k - 1]), (tip, end, across[cell, k - 2])):
            after[first], before[second] = second, first
            behind[first] = inner, across[inner].tolist().index(cell)
        waiting += [before[start], end, start, tip]
    return kept


def _belongs(earlier: complex, start: complex, tip: complex, end: complex, later: complex) -> bool:
    """Tell whether the outline from `earlier` to `later` should pass through the `tip`."""

    def turns(*path: complex) -> list[float]:
        return [abs(phase((c - b) / (b - a))) for a, b, c in zip(path, path[1:], path[2:], strict=False)]

    old, new = sum(turns(earlier, start, end, later)), turns(earlier, start, tip, end, later)
    if new[1] < SLIVER and abs(end - start) > SKIPS * min(abs(start - earlier), abs(later - end)):
        return True
    return sum(new) < ROUGHER * old + STRAIGHT and (old < CUSP or new[1] < SLIVER)
