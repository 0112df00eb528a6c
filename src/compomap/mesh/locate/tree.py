"""The search for a point's cell in a tree of bounding boxes. Its arguments are those of a walk."""

import numpy as np

from compomap.arrays import Floats, Ints, Vector
from compomap.compiled import kernel
from compomap.mesh.locate.simplices import (
    ROUND_OFF,
    barycentric,
    least_of,
    minus,
    nearest_in,
    note,
    row_of,
    without_frame,
)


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
        low, high = row_of(boxes[box], 0), row_of(boxes[box], 1)
        for slot in range(leaves.shape[1] if box >= len(leaves) else 0):
            for corner in range(simplices.shape[1]):
                x = row_of(nodes, simplices[leaves[box - len(leaves), slot], corner])
                low = min(low[0], x[0]), min(low[1], x[1]), min(low[2], x[2])
                high = max(high[0], x[0]), max(high[1], x[1]), max(high[2], x[2])
        for axis in range(nodes.shape[1]):
            boxes[box, 0, axis], boxes[box // 2, 0, axis] = low[axis], min(low[axis], boxes[box // 2, 0, axis])
            boxes[box, 1, axis], boxes[box // 2, 1, axis] = high[axis], max(high[axis], boxes[box // 2, 1, axis])
    return boxes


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
            x = minus(row_of(points, i), row_of(shifts, shift))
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
                    w = barycentric(x, frames, cell) if len(frames) else without_frame(x, nodes, simplices, cell)
                    if not least_of(w) >= -ROUND_OFF or simplices.shape[1] <= nodes.shape[1]:
                        squared, w = nearest_in(x, nodes, simplices, cell)
                    if squared < best:
                        best, cells[i], distances[i] = squared, cell, np.sqrt(squared)
                        note(w, weights, i)
                        for k in range(turns.shape[1]):
                            turns[i, k] = wraps[shift, k]
