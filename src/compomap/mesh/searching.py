"""The two ways to a point's cell: a walk from a guess, and a search in a tree of bounding boxes.

Both fill in the arrays of a `Location`. A periodic mesh repeats at the `shifts` (k, 2), which are the combinations
`wraps` (k, periods) of its periods. The first is zero.
"""

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel

LEAF_SIZE = 4
LONGEST_WALK = 40
ROUND_OFF = 1e-10
GRAZE = 1e-4
"""A walk ends at a wall if the point is beyond it by less than this fraction of the cell, as sliding points are."""
FAR = 3.0
"""A point this many cells from its guess looks for a better start: beyond a seam, or where the last point ended."""
WALL = -1
"""Among the `links` of a cell. Those below it count the seam edges, downwards."""


def box_tree(corners: Floats) -> tuple[Floats, Ints]:
    """Return the boxes (nodes, 2, 2) of a binary tree in heap order from 1, and the triangles of its leaves."""
    count = len(corners)
    depth = max(0, int(np.ceil(np.log2(count / LEAF_SIZE))))
    groups = (np.arange(LEAF_SIZE * 2**depth) % count)[None]
    x, y = (corners[:, 0] + corners[:, 1] + corners[:, 2]).T.copy()
    for _ in range(depth):
        xs, ys = x[groups], y[groups]
        along = np.where(np.ptp(xs, axis=1, keepdims=True) > np.ptp(ys, axis=1, keepdims=True), xs, ys)
        halves = np.argpartition(along, groups.shape[1] // 2, axis=1)
        groups = np.take_along_axis(groups, halves, axis=1).reshape(2 * len(groups), -1)
    return _boxes(corners, groups), groups


@kernel
def _boxes(corners: Floats, leaves: Ints) -> Floats:
    boxes = np.empty((2 * len(leaves), 2, 2))
    boxes[:, 0], boxes[:, 1] = np.inf, -np.inf
    for node in range(len(boxes) - 1, 0, -1):
        for axis in range(2):
            low, high = boxes[node, 0, axis], boxes[node, 1, axis]
            for slot in range(3 * LEAF_SIZE if node >= len(leaves) else 0):
                value = corners[leaves[node - len(leaves), slot // 3], slot % 3, axis]
                low, high = min(low, value), max(high, value)
            boxes[node, 0, axis], boxes[node // 2, 0, axis] = low, min(low, boxes[node // 2, 0, axis])
            boxes[node, 1, axis], boxes[node // 2, 1, axis] = high, max(high, boxes[node // 2, 1, axis])
    return boxes


@kernel
def _barycentric(x: float, y: float, frames: Floats, cell: int) -> tuple[float, float, float]:
    dx, dy = x - frames[cell, 0, 0], y - frames[cell, 0, 1]
    b = frames[cell, 1, 0] * dx + frames[cell, 1, 1] * dy
    c = frames[cell, 2, 0] * dx + frames[cell, 2, 1] * dy
    return 1 - b - c, b, c


@kernel
def _nearest_on_edges(x: float, y: float, corners: Floats, cell: int) -> tuple[float, float, float, float]:
    """Return the squared distance to a cell from outside, and the barycentric coordinates of its nearest point."""
    best, a, b, c = np.inf, 1.0, 0.0, 0.0
    for start in range(3):
        dx, dy = x - corners[cell, start, 0], y - corners[cell, start, 1]
        ex = corners[cell, (start + 1) % 3, 0] - corners[cell, start, 0]
        ey = corners[cell, (start + 1) % 3, 1] - corners[cell, start, 1]
        t = min(1.0, max(0.0, (dx * ex + dy * ey) / (ex * ex + ey * ey)))
        squared = (dx - t * ex) ** 2 + (dy - t * ey) ** 2
        if squared < best:
            best = squared
            a, b, c = (1 - t, t, 0.0) if start == 0 else (0.0, 1 - t, t) if start == 1 else (t, 0.0, 1 - t)
    return best, a, b, c


@kernel
def _best_start(x: float, y: float, frames: Floats, shifts: Floats, guess: int, other: int) -> tuple[int, int]:
    """Return the nearest of the `other` cell and the repeats of the `guess`, and its shift."""
    best, start, nearest = (x - frames[other, 0, 0]) ** 2 + (y - frames[other, 0, 1]) ** 2, other, 0
    for k in range(len(shifts)):
        squared = (x - shifts[k, 0] - frames[guess, 0, 0]) ** 2 + (y - shifts[k, 1] - frames[guess, 0, 1]) ** 2
        if squared < best:
            best, start, nearest = squared, guess, k
    return start, nearest


@kernel
def walk(
    points: Floats,
    corners: Floats,
    frames: Floats,
    shifts: Floats,
    wraps: Floats,
    links: Ints,
    seams: Ints,
    cells: Ints,
    weights: Floats,
    distances: Floats,
    turns: Floats,
) -> int:
    """Step from `cells` across the edge that each point is furthest beyond. Count those that end lost, with -1.

    `seams` (edges, 2) holds the cell beyond each seam edge, and the shift to it.
    """
    lost = last = 0
    for i in range(len(points)):
        x, y, cell, crossings = points[i, 0], points[i, 1], cells[i], 0
        cells[i] = -1
        for step in range(LONGEST_WALK):
            a, b, c = _barycentric(x, y, frames, cell)
            least = min(a, b, c)
            if least >= -ROUND_OFF:
                cells[i], weights[i, 0], weights[i, 1], weights[i, 2] = cell, a, b, c
                break
            link = links[cell, 0 if a == least else 1 if b == least else 2]
            if step == 0 and least < -FAR:
                cell, shift = _best_start(x, y, frames, shifts, cell, last)
            elif least < -LONGEST_WALK:
                break
            elif link > WALL:
                cell = link
                continue
            elif link < WALL and crossings < 2:  # one that comes back lies in the gap between the two sides
                cell, shift, crossings = seams[WALL - 1 - link, 0], seams[WALL - 1 - link, 1], crossings + 1
            else:
                if least > -GRAZE:
                    squared, weights[i, 0], weights[i, 1], weights[i, 2] = _nearest_on_edges(x, y, corners, cell)
                    cells[i], distances[i] = cell, np.sqrt(squared)
                break
            x, y = x - shifts[shift, 0], y - shifts[shift, 1]
            for k in range(turns.shape[1]):
                turns[i, k] += wraps[shift, k]
        lost, last = lost + (cells[i] < 0), cell
    return lost


@kernel
def _squared_distance_to_box(x: float, y: float, boxes: Floats, node: int) -> float:
    dx = max(boxes[node, 0, 0] - x, x - boxes[node, 1, 0], 0.0)
    dy = max(boxes[node, 0, 1] - y, y - boxes[node, 1, 1], 0.0)
    return dx * dx + dy * dy


@kernel
def search(
    points: Floats,
    corners: Floats,
    frames: Floats,
    shifts: Floats,
    wraps: Floats,
    boxes: Floats,
    leaves: Ints,
    cells: Ints,
    weights: Floats,
    distances: Floats,
    turns: Floats,
) -> None:
    """Find the nearest cell of each point whose cell is -1, by branch and bound. A shift must gain clearly."""
    stack, tolerance = np.empty(128, np.int64), ROUND_OFF * np.abs(shifts).max()
    for i in range(len(points)):
        if cells[i] >= 0:
            continue
        distances[i] = np.inf
        for shift in range(len(shifts)):
            x, y = points[i, 0] - shifts[shift, 0], points[i, 1] - shifts[shift, 1]
            best, stack[0], size = max(distances[i] - tolerance, 0.0) ** 2, 1, 1
            while size and best > 0:
                size -= 1
                node = stack[size]
                if _squared_distance_to_box(x, y, boxes, node) >= best:
                    continue
                if node < len(leaves):
                    left, right = 2 * node, 2 * node + 1
                    if _squared_distance_to_box(x, y, boxes, left) < _squared_distance_to_box(x, y, boxes, right):
                        left, right = right, left
                    stack[size], stack[size + 1] = left, right
                    size += 2
                    continue
                for slot in range(LEAF_SIZE):
                    cell, squared = leaves[node - len(leaves), slot], 0.0
                    a, b, c = _barycentric(x, y, frames, cell)
                    if not min(a, b, c) >= -ROUND_OFF:
                        squared, a, b, c = _nearest_on_edges(x, y, corners, cell)
                    if squared < best:
                        best, cells[i], weights[i, 0], weights[i, 1], weights[i, 2] = squared, cell, a, b, c
                        distances[i] = np.sqrt(squared)
                        for k in range(turns.shape[1]):
                            turns[i, k] = wraps[shift, k]
