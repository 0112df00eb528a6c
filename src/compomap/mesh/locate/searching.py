"""The ways to a point's cell: a walk from a guess, and a search in a tree of bounding boxes.

All fill in the arrays of a `Location`. A periodic mesh repeats at the `shifts` (k, axes), which are the combinations
`wraps` (k, periods) of its periods. The first is zero. Here a point has three coordinates and four weights, of which
those that the mesh lacks are zero. A mesh whose `frames` are empty has each worked out when it is needed. Each
loop makes that choice itself, since a kernel for it slows a slide by half.
"""

import numpy as np

from compomap.arrays import Floats, Ints, Vector
from compomap.compiled import kernel

Weights = tuple[float, float, float, float]

LONGEST_WALK = 1000
"""One through a boundary layer takes hundreds of steps, and still far less time than a search among its thin cells."""
ROUND_OFF = 1e-10
GRAZE = 1e-4
"""A walk ends at a wall if the point is beyond it by less than this fraction of the cell, as sliding points are."""
FAR = 3.0
"""A point this many cells from its guess looks for a better start: beyond a seam, or where the last point ended."""
CIRCLING = 8
"""A slide that has taken so many steps may be circling a node, and ends after as many that bring it no nearer."""
WALL = -1
"""Among the `links` of a cell. Those below it count the seam facets, downwards."""


@kernel
def tree_leaves(nodes: Floats, simplices: Ints, size: int) -> Ints:
    """Return the simplices (leaves, `size`) in the leaves of a balanced binary tree."""
    count = size * 2 ** max(0, int(np.ceil(np.log2(len(simplices) / size))))
    order, centres = np.empty(count, np.int32), np.zeros((count, nodes.shape[1]), np.float32)
    for k in range(count):
        order[k] = cell = k % len(simplices)
        for corner in range(simplices.shape[1]):
            for axis in range(nodes.shape[1]):
                centres[k, axis] += nodes[simplices[cell, corner], axis] - nodes[simplices[0, 0], axis]
    length = count
    while length > size:
        for start in range(0, count, length):
            _halve(centres, order, start, start + length)
        length //= 2
    return order.reshape(-1, size)


@kernel
def _halve(centres: Floats, order: Ints, start: int, end: int) -> None:
    """Put first the lower half of some `centres` along their widest axis, by Hoare's selection."""
    widest, width = 0, -1.0
    for axis in range(centres.shape[1]):
        least, most = np.inf, -np.inf
        for k in range(start, end, 1 + (end - start) // 256):
            least, most = min(least, centres[k, axis]), max(most, centres[k, axis])
        widest, width = (axis, most - least) if most - least > width else (widest, width)
    low, high, middle = start, end - 1, (start + end) // 2
    while low < high:
        pivot, i, j = centres[low + (high - low) * 5 // 13, widest], low, high
        while i <= j:
            while centres[i, widest] < pivot:
                i += 1
            while pivot < centres[j, widest]:
                j -= 1
            if i <= j:
                for axis in range(centres.shape[1]):
                    centres[i, axis], centres[j, axis] = centres[j, axis], centres[i, axis]
                order[i], order[j], i, j = order[j], order[i], i + 1, j - 1
        low, high = (i if j < middle else low), (j if middle < i else high)


@kernel
def tree_boxes(nodes: Floats, simplices: Ints, leaves: Ints) -> Floats:
    """Return the tree's boxes (boxes, 2, axes), in heap order from 1."""
    boxes = np.empty((2 * len(leaves), 2, nodes.shape[1]))
    boxes[:, 0], boxes[:, 1] = np.inf, -np.inf
    for box in range(len(boxes) - 1, 0, -1):
        low, high = _row(boxes[box], 0), _row(boxes[box], 1)
        for slot in range(leaves.shape[1] if box >= len(leaves) else 0):
            for corner in range(simplices.shape[1]):
                x = _row(nodes, simplices[leaves[box - len(leaves), slot], corner])
                low = min(low[0], x[0]), min(low[1], x[1]), min(low[2], x[2])
                high = max(high[0], x[0]), max(high[1], x[1]), max(high[2], x[2])
        for axis in range(nodes.shape[1]):
            boxes[box, 0, axis], boxes[box // 2, 0, axis] = low[axis], min(low[axis], boxes[box // 2, 0, axis])
            boxes[box, 1, axis], boxes[box // 2, 1, axis] = high[axis], max(high[axis], boxes[box // 2, 1, axis])
    return boxes


@kernel
def _row(rows: Floats, k: int) -> Vector:
    return rows[k, 0], rows[k, 1], rows[k, 2] if rows.shape[1] == 3 else 0.0


@kernel
def _minus(u: Vector, v: Vector) -> Vector:
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@kernel
def _times(t: float, u: Vector) -> Vector:
    return t * u[0], t * u[1], t * u[2]


@kernel
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def _cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@kernel
def _frame(nodes: Floats, simplices: Ints, cell: int) -> tuple[tuple[Vector, Vector, Vector, Vector], float]:
    """A line or a triangle is completed by unit vectors across it, so that the weights are those of a projection."""
    corners, first, none = simplices.shape[1], _row(nodes, simplices[cell, 0]), (0.0, 0.0, 0.0)
    u = _minus(_row(nodes, simplices[cell, 1]), first)
    if corners == 2:
        return (first, _times(1 / _dot(u, u), u), none, none), np.sqrt(_dot(u, u))
    v = _minus(_row(nodes, simplices[cell, 2]), first)
    normal, w = _cross(u, v), (0.0, 0.0, 1.0)
    if corners == 4:
        w = _minus(_row(nodes, simplices[cell, 3]), first)
    elif nodes.shape[1] == 3:
        w = _times(1 / np.sqrt(_dot(normal, normal)), normal)
    determinant = _dot(normal, w)
    scale = 1 / determinant
    last = _times(scale, normal) if corners == 4 else none
    return (first, _times(scale, _cross(v, w)), _times(scale, _cross(w, u)), last), determinant


@kernel
def frames_of(nodes: Floats, simplices: Ints) -> tuple[Floats, Floats]:
    """Return each simplex's first corner and the gradients of its other weights, and the determinant of its edges."""
    corners, axes = simplices.shape[1], nodes.shape[1]
    frames, determinants = np.empty((len(simplices), corners, axes)), np.empty(len(simplices))
    for cell in range(len(simplices)):
        rows, determinants[cell] = _frame(nodes, simplices, cell)
        for k in range(corners):
            frames[cell, k, 0], frames[cell, k, 1] = rows[k][0], rows[k][1]
            if axes == 3:
                frames[cell, k, 2] = rows[k][2]
    return frames, determinants


@kernel
def unit_normals(frames: Floats) -> Floats:
    """Return those of triangles in space."""
    normals = np.empty((len(frames), 3))
    for cell in range(len(frames)):
        normal = _cross(_row(frames[cell], 1), _row(frames[cell], 2))
        normals[cell, 0], normals[cell, 1], normals[cell, 2] = _times(1 / np.sqrt(_dot(normal, normal)), normal)
    return normals


@kernel
def _from_first(x: Vector, nodes: Floats, simplices: Ints, cell: int) -> Vector:
    return _minus(x, _row(nodes, simplices[cell, 0]))


@kernel
def _without_frame(x: Vector, nodes: Floats, simplices: Ints, cell: int) -> Weights:
    first, by_b, by_c, by_d = _frame(nodes, simplices, cell)[0]
    b, c, d = _dot(by_b, _minus(x, first)), _dot(by_c, _minus(x, first)), _dot(by_d, _minus(x, first))
    return 1 - b - c - d, b, c, d


@kernel
def _barycentric(x: Vector, frames: Floats, cell: int) -> Weights:
    corners, in_space = frames.shape[1], frames.shape[2] == 3
    dx, dy, dz = x[0] - frames[cell, 0, 0], x[1] - frames[cell, 0, 1], x[2] - frames[cell, 0, 2] if in_space else 0.0
    b = frames[cell, 1, 0] * dx + frames[cell, 1, 1] * dy + (frames[cell, 1, 2] * dz if in_space else 0.0)
    c = d = 0.0
    if corners > 2:
        c = frames[cell, 2, 0] * dx + frames[cell, 2, 1] * dy + (frames[cell, 2, 2] * dz if in_space else 0.0)
    if corners > 3:
        d = frames[cell, 3, 0] * dx + frames[cell, 3, 1] * dy + frames[cell, 3, 2] * dz
    return 1 - b - c - d, b, c, d


@kernel
def _least(w: Weights) -> float:
    return min(min(w[0], w[1]), min(w[2], w[3]))


@kernel
def _way_out(w: Weights, links: Ints, cell: int) -> int:
    """Return the link across the facet that the point is furthest beyond, but a wall only if there is no other."""
    least, link = -ROUND_OFF, WALL
    for corner in range(links.shape[1]):
        if w[corner] < least and links[cell, corner] != WALL:
            least, link = w[corner], links[cell, corner]
    return link


@kernel
def _note(w: Weights, weights: Floats, i: int) -> None:
    for corner in range(weights.shape[1]):
        weights[i, corner] = w[corner]


@kernel
def _of_corners(i: int, j: int, s: float, k: int, t: float) -> Weights:
    """Return the weights with s on the corner j, t on k, and the rest on i."""
    r = 1 - s - t
    return (
        r * (i == 0) + s * (j == 0) + t * (k == 0),
        r * (i == 1) + s * (j == 1) + t * (k == 1),
        r * (i == 2) + s * (j == 2) + t * (k == 2),
        r * (i == 3) + s * (j == 3) + t * (k == 3),
    )


@kernel
def _nearest(x: Vector, nodes: Floats, simplices: Ints, cell: int) -> tuple[float, Weights]:
    """Return the squared distance to a cell that does not hold the point, and the weights of its nearest point."""
    best, w, corners = np.inf, (1.0, 0.0, 0.0, 0.0), simplices.shape[1]
    for i in range(corners - 1):
        first = _row(nodes, simplices[cell, i])
        offset = _minus(x, first)
        for j in range(i + 1, corners):
            u = _minus(_row(nodes, simplices[cell, j]), first)
            s = min(1.0, max(0.0, _dot(offset, u) / _dot(u, u)))
            miss = _minus(offset, _times(s, u))
            if _dot(miss, miss) < best:
                best, w = _dot(miss, miss), _of_corners(i, j, s, j, 0.0)
            for k in range(j + 1, corners if nodes.shape[1] == 3 else 0):
                v = _minus(_row(nodes, simplices[cell, k]), first)
                normal = _cross(u, v)
                scale = 1 / _dot(normal, normal)
                s, t = scale * _dot(_cross(offset, v), normal), scale * _dot(_cross(u, offset), normal)
                if min(s, t, 1 - s - t) >= 0 and scale * _dot(offset, normal) ** 2 < best:
                    best, w = scale * _dot(offset, normal) ** 2, _of_corners(i, j, s, k, t)
    return best, w


@kernel
def _nearest_repeat(x: Vector, nodes: Floats, simplices: Ints, shifts: Floats, cell: int) -> tuple[float, int]:
    """Return the squared distance to the nearest repeat of a cell's first corner, and its shift."""
    best, nearest = np.inf, 0
    for k in range(len(shifts)):
        offset = _from_first(_minus(x, _row(shifts, k)), nodes, simplices, cell)
        if _dot(offset, offset) < best:
            best, nearest = _dot(offset, offset), k
    return best, nearest


@kernel
def walk(
    points: Floats,
    nodes: Floats,
    simplices: Ints,
    frames: Floats,
    shifts: Floats,
    wraps: Floats,
    links: Ints,
    seams: Ints,
    rows: Ints,
    cells: Ints,
    weights: Floats,
    distances: Floats,
    turns: Floats,
) -> int:
    """Step from `cells` across the facet that each point of some `rows` is furthest beyond. Count those lost, with -1.

    `seams` (facets, 2) holds the cell beyond each seam facet, and the shift to it.
    """
    lost = last = 0
    for i in rows:
        x, cell, crossings = _row(points, i), cells[i], 0
        last = cells[i - 1] if i and cells[i - 1] >= 0 else last
        cells[i] = -1
        for step in range(LONGEST_WALK):
            w = _barycentric(x, frames, cell) if len(frames) else _without_frame(x, nodes, simplices, cell)
            least = _least(w)
            if least >= -ROUND_OFF:
                cells[i] = cell
                _note(w, weights, i)
                break
            link = _way_out(w, links, cell)
            if step == 0 and least < -FAR:
                squared, shift = _nearest_repeat(x, nodes, simplices, shifts, cell)
                offset = _from_first(x, nodes, simplices, last)
                cell, shift = (last, 0) if _dot(offset, offset) <= squared else (cell, shift)
            elif least < -LONGEST_WALK:
                break
            elif link > WALL:
                cell = link
                continue
            elif link < WALL and crossings < 2:  # one that comes back lies in the gap between the two sides
                cell, shift, crossings = seams[WALL - 1 - link, 0], seams[WALL - 1 - link, 1], crossings + 1
            else:
                if least > -GRAZE:
                    squared, w = _nearest(x, nodes, simplices, cell)
                    cells[i], distances[i] = cell, np.sqrt(squared)
                    _note(w, weights, i)
                break
            x = _minus(x, _row(shifts, shift))
            for k in range(turns.shape[1]):
                turns[i, k] += wraps[shift, k]
        lost, last = lost + (cells[i] < 0), cell
    return lost


@kernel
def slide(
    points: Floats,
    nodes: Floats,
    simplices: Ints,
    frames: Floats,
    shifts: Floats,
    wraps: Floats,
    links: Ints,
    seams: Ints,
    rows: Ints,
    cells: Ints,
    weights: Floats,
    distances: Floats,
    turns: Floats,
) -> int:
    """Walk likewise on a curve or a surface, to each point's foot. None is lost, or leaps to a thin body's far side."""
    for i in rows:
        cell, before, best, in_vain = cells[i], -1, np.inf, 0
        shift = _nearest_repeat(_row(points, i), nodes, simplices, shifts, cell)[1] if len(shifts) > 1 else 0
        for step in range(LONGEST_WALK):
            x = _minus(_row(points, i), _row(shifts, shift))
            w = _barycentric(x, frames, cell) if len(frames) else _without_frame(x, nodes, simplices, cell)
            link = _way_out(w, links, cell)
            following = seams[WALL - 1 - link, 0] if link < WALL else link
            if following in (WALL, before) or step >= CIRCLING:
                if _least(w) < -ROUND_OFF:
                    squared, w = _nearest(x, nodes, simplices, cell)
                else:
                    miss = x
                    for corner in range(simplices.shape[1]):
                        miss = _minus(miss, _times(w[corner], _row(nodes, simplices[cell, corner])))
                    squared = _dot(miss, miss)
                in_vain += 1
                if squared < best * (1 - ROUND_OFF):
                    best, in_vain, cells[i], distances[i] = squared, 0, cell, np.sqrt(squared)
                    _note(w, weights, i)
                    for k in range(turns.shape[1]):
                        turns[i, k] = wraps[shift, k]
                if following == WALL or in_vain >= (1 if following == before else CIRCLING):
                    break
            cell, before = following, cell
            if link < WALL:
                shift = _nearest_repeat(_row(points, i), nodes, simplices, shifts, cell)[1]
    return 0


@kernel
def _squared_distance_to_box(x: Vector, boxes: Floats, box: int) -> float:
    total = 0.0
    for axis in range(boxes.shape[2]):
        total += max(boxes[box, 0, axis] - x[axis], x[axis] - boxes[box, 1, axis], 0.0) ** 2
    return total


@kernel
def search(
    points: Floats,
    nodes: Floats,
    simplices: Ints,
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
            x = _minus(_row(points, i), _row(shifts, shift))
            best, stack[0], size = max(distances[i] - tolerance, 0.0) ** 2, 1, 1
            while size and best > 0:
                size -= 1
                box = stack[size]
                if _squared_distance_to_box(x, boxes, box) >= best:
                    continue
                if box < len(leaves):
                    left, right = 2 * box, 2 * box + 1
                    if _squared_distance_to_box(x, boxes, left) < _squared_distance_to_box(x, boxes, right):
                        left, right = right, left
                    stack[size], stack[size + 1] = left, right
                    size += 2
                    continue
                for slot in range(leaves.shape[1]):
                    cell = leaves[box - len(leaves), slot]
                    squared = 0.0
                    w = _barycentric(x, frames, cell) if len(frames) else _without_frame(x, nodes, simplices, cell)
                    if not _least(w) >= -ROUND_OFF or simplices.shape[1] <= nodes.shape[1]:
                        squared, w = _nearest(x, nodes, simplices, cell)
                    if squared < best:
                        best, cells[i], distances[i] = squared, cell, np.sqrt(squared)
                        _note(w, weights, i)
                        for k in range(turns.shape[1]):
                            turns[i, k] = wraps[shift, k]
