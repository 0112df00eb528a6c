"""A point against one simplex: its barycentric coordinates, and the simplex's nearest point.

Here a point has three coordinates and four weights, of which those that the mesh lacks are zero. A mesh whose `frames`
are empty has each worked out when it is needed. Each loop makes that choice itself, since a kernel for it slows a slide
by half.
"""

import numpy as np

from compomap.arrays import Floats, Ints, Vector
from compomap.compiled import kernel

Weights = tuple[float, float, float, float]

ROUND_OFF = 1e-10


@kernel
def row_of(rows: Floats, k: int) -> Vector:
    """Return row `k` as a point."""
    return rows[k, 0], rows[k, 1], rows[k, 2] if rows.shape[1] == 3 else 0.0


@kernel
def minus(u: Vector, v: Vector) -> Vector:
    """Return u - v."""
    return u[0] - v[0], u[1] - v[1], u[2] - v[2]


@kernel
def times(t: float, u: Vector) -> Vector:
    """Return t u."""
    return t * u[0], t * u[1], t * u[2]


@kernel
def dot(u: Vector, v: Vector) -> float:
    """Return u . v."""
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@kernel
def _cross(u: Vector, v: Vector) -> Vector:
    return u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]


@kernel
def _frame(nodes: Floats, simplices: Ints, cell: int) -> tuple[tuple[Vector, Vector, Vector, Vector], float]:
    """A line or a triangle is completed by unit vectors across it, so that the weights are those of a projection."""
    corners, first, none = simplices.shape[1], row_of(nodes, simplices[cell, 0]), (0.0, 0.0, 0.0)
    u = minus(row_of(nodes, simplices[cell, 1]), first)
    if corners == 2:
        return (first, times(1 / dot(u, u), u), none, none), np.sqrt(dot(u, u))
    v = minus(row_of(nodes, simplices[cell, 2]), first)
    normal, w = _cross(u, v), (0.0, 0.0, 1.0)
    if corners == 4:
        w = minus(row_of(nodes, simplices[cell, 3]), first)
    elif nodes.shape[1] == 3:
        w = times(1 / np.sqrt(dot(normal, normal)), normal)
    determinant = dot(normal, w)
    scale = 1 / determinant
    last = times(scale, normal) if corners == 4 else none
    return (first, times(scale, _cross(v, w)), times(scale, _cross(w, u)), last), determinant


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
        normal = _cross(row_of(frames[cell], 1), row_of(frames[cell], 2))
        normals[cell, 0], normals[cell, 1], normals[cell, 2] = times(1 / np.sqrt(dot(normal, normal)), normal)
    return normals


@kernel
def without_frame(x: Vector, nodes: Floats, simplices: Ints, cell: int) -> Weights:
    """Return the weights of `x` in a `cell`, working out its frame."""
    first, by_b, by_c, by_d = _frame(nodes, simplices, cell)[0]
    b, c, d = dot(by_b, minus(x, first)), dot(by_c, minus(x, first)), dot(by_d, minus(x, first))
    return 1 - b - c - d, b, c, d


@kernel
def barycentric(x: Vector, frames: Floats, cell: int) -> Weights:
    """Return the same, given the `frames`."""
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
def least_of(w: Weights) -> float:
    """Return the least weight."""
    return min(min(w[0], w[1]), min(w[2], w[3]))


@kernel
def note(w: Weights, weights: Floats, i: int) -> None:
    """Put them into row `i` of the `weights`."""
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
def nearest_in(x: Vector, nodes: Floats, simplices: Ints, cell: int) -> tuple[float, Weights]:
    """Return the squared distance to a cell that does not hold the point, and the weights of its nearest point."""
    best, w, corners = np.inf, (1.0, 0.0, 0.0, 0.0), simplices.shape[1]
    for i in range(corners - 1):
        first = row_of(nodes, simplices[cell, i])
        offset = minus(x, first)
        for j in range(i + 1, corners):
            u = minus(row_of(nodes, simplices[cell, j]), first)
            s = min(1.0, max(0.0, dot(offset, u) / dot(u, u)))
            miss = minus(offset, times(s, u))
            if dot(miss, miss) < best:
                best, w = dot(miss, miss), _of_corners(i, j, s, j, 0.0)
            for k in range(j + 1, corners if nodes.shape[1] == 3 else 0):
                v = minus(row_of(nodes, simplices[cell, k]), first)
                normal = _cross(u, v)
                scale = 1 / dot(normal, normal)
                s, t = scale * dot(_cross(offset, v), normal), scale * dot(_cross(u, offset), normal)
                if min(s, t, 1 - s - t) >= 0 and scale * dot(offset, normal) ** 2 < best:
                    best, w = scale * dot(offset, normal) ** 2, _of_corners(i, j, s, k, t)
    return best, w


@kernel
def blend(nodes: Floats, simplices: Ints, cells: Ints, weights: Floats) -> Floats:
    """Return the points with these `weights` in some `cells`."""
    points, in_space = np.empty((len(cells), nodes.shape[1])), nodes.shape[1] == 3
    for i in range(len(cells)):
        x = y = z = 0.0
        for corner in range(simplices.shape[1]):
            node, weight = np.uint64(simplices[cells[i], corner]), weights[i, corner]
            x, y, z = x + weight * nodes[node, 0], y + weight * nodes[node, 1], z + weight * nodes[node, -1]
        points[i, 0], points[i, 1] = x, y
        if in_space:
            points[i, 2] = z
    return points
