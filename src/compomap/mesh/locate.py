"""Point location: the cell that holds a point, or else the nearest one.

A point walks from a guessed cell towards its own. Where that fails, a tree of bounding boxes answers,
which unlike a bucket grid does not mind how strongly the mesh is graded.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, norm
from compomap.compiled import kernel
from compomap.mesh.mesh import Mesh

LEAF_SIZE = 4
LONGEST_WALK = 32
MOST_TURNS = 2
ROUND_OFF = 1e-10


@dataclass(frozen=True, eq=False)
class Location:
    """The nearest points of a mesh to n given points.

    Attributes
    ----------
    cells : (n,)
        Their triangles.
    weights : (n, 3)
        Their barycentric coordinates.
    distances : (n,)
        How far the given points are from them: exactly 0 inside the mesh.
    turns : (n, periods), or None for zeros
        How many times each period was taken off the given points to bring them there.
    """

    cells: Ints
    weights: Floats
    distances: Floats
    turns: Floats | None = None


@dataclass(frozen=True, eq=False)
class Locator:
    """Finds points in `mesh`, which repeats along each of its `periods` (periods, 2)."""

    mesh: Mesh
    periods: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def corners(self) -> Floats:
        """The corners of each triangle, (triangles, 3, 2)."""
        return np.ascontiguousarray(self.mesh.points[self.mesh.triangles], dtype=float)

    @cached_property
    def gradients(self) -> Floats:
        """The gradients of the barycentric coordinates, (triangles, 3, 2)."""
        edges = self.corners[:, [2, 0, 1]] - self.corners[:, [1, 2, 0]]
        return np.ascontiguousarray(edges[..., ::-1] * [-1, 1] / (2 * self.mesh.areas[:, None, None]))

    @cached_property
    def _tree(self) -> tuple[Floats, Ints]:
        """The boxes (nodes, 2, 2) of a binary tree in heap order from 1, and the triangles of its leaves."""
        count = len(self.corners)
        depth = max(0, int(np.ceil(np.log2(count / LEAF_SIZE))))
        groups = (np.arange(LEAF_SIZE * 2**depth) % count)[None]
        x, y = self.corners.mean(axis=1).T
        for _ in range(depth):
            wide = np.ptp(x[groups], axis=1) > np.ptp(y[groups], axis=1)
            order = np.argsort(np.where(wide[:, None], x[groups], y[groups]), axis=1)
            groups = np.take_along_axis(groups, order, axis=1).reshape(2 * len(groups), -1)
        levels, points = [], self.corners[groups].reshape(len(groups), -1, 2)
        for _ in range(depth + 1):
            levels.append(np.stack([points.min(axis=1), points.max(axis=1)], axis=1))
            points = levels[-1].reshape(max(1, len(points) // 2), -1, 2)
        return np.concatenate([levels[-1], *reversed(levels)]), groups

    def __call__(self, points: Floats, guess: Ints | None = None) -> Location:
        """Locate `points` (n, 2), starting from the triangles `guess` (n,) if there are any."""
        found = self._nearest(points, guess)
        if not len(self.periods):
            return found
        turns, tolerance = np.zeros((len(points), len(self.periods))), ROUND_OFF * np.abs(self.periods).max()
        outside = np.flatnonzero(found.distances > tolerance)
        for turn in self._turns:
            if not len(outside):
                break
            other = self._nearest(points[outside] - turn @ self.periods, found.cells[outside])
            nearer = other.distances < found.distances[outside] - tolerance
            rows, turns[outside[nearer]] = outside[nearer], turn
            found.cells[rows], found.weights[rows] = other.cells[nearer], other.weights[nearer]
            found.distances[rows] = other.distances[nearer]
            outside = outside[found.distances[outside] > tolerance]
        return Location(found.cells, found.weights, found.distances, turns)

    def points(self, location: Location) -> Floats:
        """Return the coordinates (n, 2) of a `location` in this mesh, or in another of its connectivity."""
        points = _blend(self.corners, location.cells, location.weights)
        return points if location.turns is None else points + location.turns @ self.periods

    def moved_periods(self, points: Floats) -> Floats:
        """Return the periods of the mesh when its nodes are at `points`."""
        nodes, tree = self._boundary
        periods = np.empty_like(self.periods)
        for k, period in enumerate(self.periods):
            distances, partners = tree.query(tree.data + period)
            periods[k] = points[nodes[partners[distances.argmin()]]] - points[nodes[distances.argmin()]]
        return periods

    @cached_property
    def _boundary(self) -> tuple[Ints, KDTree]:
        return self.mesh.outline[:, 0], KDTree(self.mesh.points[self.mesh.outline[:, 0]])

    @cached_property
    def _turns(self) -> Floats:
        """The combinations of periods to try, shortest first."""
        turns = np.array(list(product(range(-MOST_TURNS, MOST_TURNS + 1), repeat=len(self.periods))), float)
        return turns[np.argsort(norm(turns @ self.periods), kind="stable")[1:]]

    def _nearest(self, points: Floats, guess: Ints | None) -> Location:
        n = len(points)
        cells = np.full(n, -1) if guess is None else guess.astype(np.int64)
        weights, distances = np.empty((n, 3)), np.zeros(n)
        points = np.require(points, float, ["C", "W"])
        if guess is not None:
            _walk(points, self.corners, self.gradients, self.mesh.neighbours, cells, weights)
        if np.any(cells < 0):
            _search(points, self.corners, self.gradients, *self._tree, cells, weights, distances)
        return Location(cells, weights, distances)

    def barycentric(self, points: Floats, cells: Ints) -> Floats:
        """Return the coordinates (n, 3) of `points` in `cells`, negative ones too."""
        weights = np.einsum("nij,nj->ni", self.gradients[cells], points - self.corners[cells, 0])
        weights[:, 0] += 1
        return weights


@kernel
def _blend(corners: Floats, cells: Ints, weights: Floats) -> Floats:
    points = np.zeros((len(cells), 2))
    for i, cell in enumerate(cells):
        for corner in range(3):
            points[i, 0] += weights[i, corner] * corners[cell, corner, 0]
            points[i, 1] += weights[i, corner] * corners[cell, corner, 1]
    return points


@kernel
def _barycentric(x: float, y: float, corners: Floats, gradients: Floats, cell: int) -> tuple[float, float, float]:
    dx, dy = x - corners[cell, 0, 0], y - corners[cell, 0, 1]
    b = gradients[cell, 1, 0] * dx + gradients[cell, 1, 1] * dy
    c = gradients[cell, 2, 0] * dx + gradients[cell, 2, 1] * dy
    return 1 - b - c, b, c


@kernel
def _walk(points: Floats, corners: Floats, gradients: Floats, neighbours: Ints, cells: Ints, weights: Floats) -> None:
    """Step from `cells` across the edge that each point is furthest beyond. Leaves -1 on failure."""
    for i in range(len(points)):
        cell, cells[i] = cells[i], -1
        for _ in range(LONGEST_WALK):
            if cell < 0:
                break
            a, b, c = _barycentric(points[i, 0], points[i, 1], corners, gradients, cell)
            if min(a, b, c) >= -ROUND_OFF:
                cells[i], weights[i, 0], weights[i, 1], weights[i, 2] = cell, a, b, c
                break
            cell = neighbours[cell, 0 if a <= min(b, c) else 1 if b <= c else 2]


@kernel
def _nearest_in_cell(
    x: float, y: float, corners: Floats, gradients: Floats, cell: int
) -> tuple[float, float, float, float]:
    """Return the squared distance to a cell, and the barycentric coordinates of its nearest point."""
    a, b, c = _barycentric(x, y, corners, gradients, cell)
    if min(a, b, c) >= -ROUND_OFF:
        return 0.0, a, b, c
    best = np.inf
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
def _squared_distance_to_box(x: float, y: float, boxes: Floats, node: int) -> float:
    dx = max(boxes[node, 0, 0] - x, x - boxes[node, 1, 0], 0.0)
    dy = max(boxes[node, 0, 1] - y, y - boxes[node, 1, 1], 0.0)
    return dx * dx + dy * dy


@kernel
def _search(
    points: Floats,
    corners: Floats,
    gradients: Floats,
    boxes: Floats,
    leaves: Ints,
    cells: Ints,
    weights: Floats,
    distances: Floats,
) -> None:
    """Find the nearest cell of each point whose cell is -1, by branch and bound."""
    stack = np.empty(128, np.int64)
    for i in range(len(points)):
        if cells[i] >= 0:
            continue
        x, y, best = points[i, 0], points[i, 1], np.inf
        stack[0], size = 1, 1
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
                cell = leaves[node - len(leaves), slot]
                squared, a, b, c = _nearest_in_cell(x, y, corners, gradients, cell)
                if squared < best:
                    best, cells[i], weights[i, 0], weights[i, 1], weights[i, 2] = squared, cell, a, b, c
        distances[i] = np.sqrt(best)
