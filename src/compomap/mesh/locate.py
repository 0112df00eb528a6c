"""Point location: the cell that holds a point, or else the nearest one.

A point walks from a guessed cell towards its own. Where that fails, a tree of bounding boxes answers,
which unlike a bucket grid does not mind how strongly the mesh is graded.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, norm, packed
from compomap.compiled import kernel
from compomap.mesh.mesh import Mesh
from compomap.mesh.searching import WALL, box_tree, search, walk

MOST_TURNS = 2


@dataclass(frozen=True, eq=False)
class Location:
    """The nearest points of a mesh to n given points."""

    cells: Ints  # (n,): their triangles
    weights: Floats  # (n, 3): their barycentric coordinates
    distances: Floats  # (n,): from the given points; exactly 0 inside the mesh
    turns: Floats | None = None  # (n, periods), or None for zeros: how often each period was taken off a point

    def __getitem__(self, rows: Ints | slice) -> "Location":
        turns = None if self.turns is None else self.turns[rows]
        return Location(self.cells[rows], self.weights[rows], self.distances[rows], turns)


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
    def frames(self) -> Floats:
        """Each triangle's first corner, and the gradients of its other barycentric coordinates: (triangles, 3, 2)."""
        a, b, c = self.corners.swapaxes(0, 1)
        quarter_turn = [-1, 1] / (2 * self.mesh.areas[:, None])
        return np.stack([a, (a - c)[:, ::-1] * quarter_turn, (b - a)[:, ::-1] * quarter_turn], axis=1)

    def hats(self, cells: Ints | slice = slice(None)) -> Floats:
        """Return the gradients of all three barycentric coordinates of some `cells`, (cells, 3, 2)."""
        others = self.frames[cells, 1:]
        return np.hstack([-others[:, :1] - others[:, 1:], others])

    def gradients(self, values: Floats) -> Floats:
        """Return the gradient of nodal `values` on each triangle, (triangles, 2)."""
        a, b, c = values[self.mesh.triangles.T][..., None]
        return (b - a) * self.frames[:, 1] + (c - a) * self.frames[:, 2]

    def steepness(self, values: Floats) -> Floats:
        """Return its length."""
        return norm(self.gradients(values))

    def __call__(self, points: Floats, guess: Ints | None = None) -> Location:
        """Locate `points` (n, 2), starting from the triangles `guess` (n,) if there are any."""
        n, given = len(points), (packed(points), self.corners, self.frames, *self._repeats)
        cells = np.full(n, -1) if guess is None else guess.astype(np.int64)
        weights, distances, turns = np.empty((n, 3)), np.zeros(n), np.zeros((n, len(self.periods)))
        if guess is None or walk(*given, *self._links, cells, weights, distances, turns):
            search(*given, *self._tree, cells, weights, distances, turns)
        return Location(cells, weights, distances, turns if len(self.periods) else None)

    def points(self, location: Location) -> Floats:
        """Return the coordinates (n, 2) of a `location` in this mesh, or in another of its connectivity."""
        points = _blend(self.corners, location.cells, location.weights)
        return points if location.turns is None else points + location.turns.dot(self.periods)

    def moved_periods(self, points: Floats) -> Floats:
        """Return the periods of the mesh when its nodes are at `points`."""
        return points[self.seam_pairs[:, 1]] - points[self.seam_pairs[:, 0]]

    @cached_property
    def seam_pairs(self) -> Ints:
        """For each period a node, and the one that it is shifted onto: (periods, 2)."""
        nodes, pairs = self.mesh.outline[:, 0], np.empty((len(self.periods), 2), int)
        tree = KDTree(self.mesh.points[nodes])
        for pair, period in zip(pairs, self.periods, strict=True):
            distances, partners = tree.query(tree.data + period)
            pair[:] = nodes[[distances.argmin(), partners[distances.argmin()]]]
        return pairs

    @property
    def walls(self) -> Ints:
        """The edges of the outline that are on no seam, (edges, 2)."""
        return self.mesh.outline[self._links[0][self.mesh.neighbours < 0] == WALL]

    @cached_property
    def _tree(self) -> tuple[Floats, Ints]:
        return box_tree(self.corners)

    @cached_property
    def _repeats(self) -> tuple[Floats, Floats]:
        """The shifts to try, shortest first, and the combinations of periods that they are."""
        wraps = np.array(list(product(range(-MOST_TURNS, MOST_TURNS + 1), repeat=len(self.periods))), float)
        wraps = wraps[np.argsort(norm(wraps @ self.periods), kind="stable")]
        return wraps @ self.periods, wraps

    @cached_property
    def _links(self) -> tuple[Ints, Ints]:
        """The triangles' neighbours, and the seams. A boundary edge is one if a shift takes it onto another."""
        if not len(self.periods):
            return self.mesh.neighbours, np.empty((0, 2), np.int64)
        links, ends = self.mesh.neighbours.copy(), self.mesh.points[self.mesh.outline]
        (cells, corners), middles = np.nonzero(links < 0), ends.mean(axis=1)
        gaps, partners = KDTree(middles).query(middles[:, None] - self._repeats[0][1:])
        edges = np.flatnonzero(gaps.min(axis=1) < norm(ends[:, 1] - ends[:, 0]) / 4)
        shifts = gaps[edges].argmin(axis=1)
        links[cells[edges], corners[edges]] = WALL - 1 - np.arange(len(edges))
        return links, np.column_stack([cells[partners[edges, shifts]], 1 + shifts])

    def barycentric(self, points: Floats, cells: Ints) -> Floats:
        """Return the coordinates (n, 3) of `points` in `cells`, negative ones too."""
        others = np.einsum("nij,nj->ni", self.frames[cells, 1:], points - self.frames[cells, 0])
        return np.column_stack([1 - others.sum(axis=1), others])


@kernel
def _blend(corners: Floats, cells: Ints, weights: Floats) -> Floats:
    points = np.zeros((len(cells), 2))
    for i, cell in enumerate(cells):
        for corner in range(3):
            points[i, 0] += weights[i, corner] * corners[cell, corner, 0]
            points[i, 1] += weights[i, corner] * corners[cell, corner, 1]
    return points
