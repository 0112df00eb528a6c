"""The first steps of many walks, taken abreast. Without branches, the processor waits for many cells at once.

Each fills in the `Location` of each point that arrives, and returns the rows of the others.
"""

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.mesh.locate.searching import FAR, ROUND_OFF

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
            left = 0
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
                a = 1 - b - c - d
                weights[p, 0], weights[p, 1], weights[p, 2], weights[p, 3] = a, b, c, d
                first, second = a if a < b else b, c if c < d else d
                is_second = np.uint64(second < first)
                corner = is_second * (np.uint64(2) + np.uint64(d < c)) + (np.uint64(1) - is_second) * np.uint64(b < a)
                is_out, across = not (first if first < second else second) >= -ROUND_OFF, links[cell, corner]
                goes_on = is_out & (across >= 0)
                cells[p] += goes_on * (across - cells[p])
                is_lost[p], active[left] = is_out, p
                left += goes_on
            count = left
    return np.flatnonzero(is_lost)


@kernel
def over_surface(
    points: Floats, frames: Floats, normals: Floats, links: Ints, cells: Ints, weights: Floats, distances: Floats
) -> Ints:
    """The others keep their cells."""
    active, places, is_lost = (
        np.empty(BLOCK + 1, np.uint64),
        np.empty(BLOCK + 1, np.uint64),
        np.zeros(len(points), np.bool_),
    )
    for start in range(0, len(points), BLOCK):
        count = min(BLOCK, len(points) - start)
        for k in range(count):
            active[k], places[k] = start + k, cells[start + k]
        for _ in range(ON_SURFACES):
            left = 0
            for k in range(count):
                p, cell = active[k], places[k]
                x, y, z = (
                    points[p, 0] - frames[cell, 0, 0],
                    points[p, 1] - frames[cell, 0, 1],
                    points[p, 2] - frames[cell, 0, 2],
                )
                b = frames[cell, 1, 0] * x + frames[cell, 1, 1] * y + frames[cell, 1, 2] * z
                c = frames[cell, 2, 0] * x + frames[cell, 2, 1] * y + frames[cell, 2, 2] * z
                a = 1 - b - c
                weights[p, 0], weights[p, 1], weights[p, 2] = a, b, c
                distances[p] = abs(normals[cell, 0] * x + normals[cell, 1] * y + normals[cell, 2] * z)
                second = b if b < c else c
                is_out = not (a if a < second else second) >= -ROUND_OFF
                across = links[cell, np.uint64(second < a) * (np.uint64(1) + np.uint64(c < b))]
                cells[p] += (not is_out) * (np.int64(cell) - cells[p])
                is_lost[p], active[left], places[left] = is_out, p, across
                left += is_out & (across >= 0)
            count = left
    return np.flatnonzero(is_lost)
