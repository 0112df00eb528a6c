"""The first steps of many walks, taken abreast. Without branches, the processor waits for many cells at once.

Each fills in the `Location` of each point that arrives, and returns the rows of the others.
"""

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.compiled import kernel
from compomap.mesh.locate.simplices import ROUND_OFF
from compomap.mesh.locate.walking import FAR

BLOCK = 256
"""So many points go together. Their cells stay in the processor's first cache."""
IN_PLANES, IN_VOLUMES, ON_SURFACES = 12, 60, 5
"""The most steps. On a surface, a point beyond a convex edge never arrives."""


@kernel
def through_plane(points: Floats, frames: Floats, links: Ints, cells: Ints, weights: Floats) -> Ints:
    """The others are left in the cells that they have reached. One that is far does not start."""
    active, is_lost = np.empty(BLOCK + 1, np.uint64), np.zeros(len(points), np.bool_)
    for start in range(0, len(points), BLOCK):
        count = min(BLOCK, len(points) - start)
        for k in range(count):
            active[k] = start + k
        for _ in range(IN_PLANES):
            left = 0
            for k in range(count):
                p = active[k]
                cell = np.uint64(cells[p])
                x, y = points[p, 0] - frames[cell, 0, 0], points[p, 1] - frames[cell, 0, 1]
                b, c = frames[cell, 1, 0] * x + frames[cell, 1, 1] * y, frames[cell, 2, 0] * x + frames[cell, 2, 1] * y
                a = 1 - b - c
                weights[p, 0], weights[p, 1], weights[p, 2] = a, b, c
                second = min(b, c)
                across, least = links[cell, np.uint64(second < a) * (np.uint64(1) + np.uint64(c < b))], min(a, second)
                is_out = not least >= -ROUND_OFF
                goes_on = is_out & (across >= 0) & (least >= -FAR)
                cells[p] += goes_on * (across - cells[p])
                is_lost[p], active[left] = is_out, p
                left += goes_on
            count = left
    return np.flatnonzero(is_lost)


@kernel
def through_volume(points: Floats, nodes: Floats, simplices: Ints, links: Ints, cells: Ints, weights: Floats) -> Ints:
    """The others are left in the cells that they have reached. Frames would take longer to fetch than to work out."""
    active, is_lost = np.empty(BLOCK + 1, np.uint64), np.zeros(len(points), np.bool_)
    for start in range(0, len(points), BLOCK):
        count = min(BLOCK, len(points) - start)
        for k in range(count):
            active[k] = start + k
        for _ in range(IN_VOLUMES):
            for k in range(count):
                p = active[k]
                cell = np.uint64(cells[p])
                i, j = np.uint64(simplices[cell, 0]), np.uint64(simplices[cell, 1])
                m, n = np.uint64(simplices[cell, 2]), np.uint64(simplices[cell, 3])
                x, y, z = points[p, 0] - nodes[i, 0], points[p, 1] - nodes[i, 1], points[p, 2] - nodes[i, 2]
                ux, uy, uz = nodes[j, 0] - nodes[i, 0], nodes[j, 1] - nodes[i, 1], nodes[j, 2] - nodes[i, 2]
                vx, vy, vz = nodes[m, 0] - nodes[i, 0], nodes[m, 1] - nodes[i, 1], nodes[m, 2] - nodes[i, 2]
                wx, wy, wz = nodes[n, 0] - nodes[i, 0], nodes[n, 1] - nodes[i, 1], nodes[n, 2] - nodes[i, 2]
                sx, sy, sz = vy * wz - vz * wy, vz * wx - vx * wz, vx * wy - vy * wx
                tx, ty, tz = uy * z - uz * y, uz * x - ux * z, ux * y - uy * x
                scale = 1 / (ux * sx + uy * sy + uz * sz)
                b, c = scale * (x * sx + y * sy + z * sz), scale * (wx * tx + wy * ty + wz * tz)
                d = -scale * (vx * tx + vy * ty + vz * tz)
                weights[p, 0], weights[p, 1], weights[p, 2], weights[p, 3] = 1 - b - c - d, b, c, d
            count = _step(active, count, weights, links, cells, is_lost)
            if not count:
                break
    return np.flatnonzero(is_lost)


@kernel
def over_surface(
    points: Floats, frames: Floats, normals: Floats, links: Ints, cells: Ints, weights: Floats, distances: Floats
) -> Ints:
    """The others keep their cells."""
    active, is_lost, places = np.empty(BLOCK + 1, np.uint64), np.zeros(len(points), np.bool_), cells.copy()
    for start in range(0, len(points), BLOCK):
        count = min(BLOCK, len(points) - start)
        for k in range(count):
            active[k] = start + k
        for _ in range(ON_SURFACES):
            for k in range(count):
                p = active[k]
                cell = np.uint64(places[p])
                x, y = points[p, 0] - frames[cell, 0, 0], points[p, 1] - frames[cell, 0, 1]
                z = points[p, 2] - frames[cell, 0, 2]
                b = frames[cell, 1, 0] * x + frames[cell, 1, 1] * y + frames[cell, 1, 2] * z
                c = frames[cell, 2, 0] * x + frames[cell, 2, 1] * y + frames[cell, 2, 2] * z
                distances[p] = abs(normals[cell, 0] * x + normals[cell, 1] * y + normals[cell, 2] * z)
                weights[p, 0], weights[p, 1], weights[p, 2] = 1 - b - c, b, c
            count = _step(active, count, weights, links, places, is_lost)
            if not count:
                break
    for p in range(len(cells)):
        cells[p] = cells[p] if is_lost[p] else places[p]
    return np.flatnonzero(is_lost)


@kernel
def _step(active: Ints, count: int, weights: Floats, links: Ints, cells: Ints, is_lost: Bools) -> int:
    """Take the first `count` of the `active` points across the facets that they are furthest beyond, and count those.

    In one loop with the weights, each point would wait to learn whether the one before it has arrived.
    """
    last, outside, moved = np.uint64(weights.shape[1] - 1), 0, 0
    for k in range(count):
        p = active[k]
        least = min(min(weights[p, 0], weights[p, 1]), min(weights[p, 2], weights[p, last]))
        is_out = not least >= -ROUND_OFF
        is_lost[p], active[outside] = is_out, p
        outside += is_out
    for k in range(outside):
        p = active[k]
        a, b, c, d = weights[p, 0], weights[p, 1], weights[p, 2], weights[p, last]
        is_late = np.uint64(min(c, d) < min(a, b))
        corner = is_late * (np.uint64(2) + np.uint64(d < c)) + (np.uint64(1) - is_late) * np.uint64(b < a)
        across = links[np.uint64(cells[p]), corner]
        if across >= 0:
            cells[p], active[moved] = across, p
            moved += 1
    return moved
