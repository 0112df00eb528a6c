"""Point location: the cell that holds a point, or else the nearest one.

A point walks from a guessed cell towards its own. Where that fails, a tree of bounding boxes answers,
which unlike a bucket grid does not mind how strongly the mesh is graded.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Bools, Floats, Ints, norm, packed
from compomap.compiled import kernel
from compomap.mesh.locate.feet import Feet, SlideTables, find_feet
from compomap.mesh.locate.simplices import blend, frames_of, unit_normals
from compomap.mesh.locate.striding import through_plane, through_volume
from compomap.mesh.locate.tree import search, tree_boxes, tree_leaves
from compomap.mesh.locate.walking import WALL, walk
from compomap.mesh.mesh import Mesh

MOST_TURNS = 2
LARGE = 1_000_000
"""For more simplices than this the tree has larger leaves, or it would outweigh the mesh."""
FEW, NO_FRAMES, NO_NORMALS = 0.01, np.empty((0, 0, 0)), np.empty((0, 3))
"""Points for less than this share of a moved mesh's simplices are not worth the frames of all."""


@dataclass(frozen=True, eq=False)
class Location:
    """The nearest points of a mesh to n given points."""

    cells: Ints  # (n,): their simplices
    weights: Floats  # (n, corners): their barycentric coordinates
    distances: Floats  # (n,): from the given points; exactly 0 inside a mesh that fills its space
    turns: Floats | None = None  # (n, periods), or None for zeros: how often each period was taken off a point
    neighbourly: Ints | None = None  # an order of the rows in which those that follow one another lie near

    @classmethod
    def joined(cls, parts: Sequence["Location"]) -> "Location":
        """Return the places of all `parts`, one after another, without their turns."""
        return cls(*map(np.concatenate, zip(*((p.cells, p.weights, p.distances) for p in parts), strict=True)))

    def __getitem__(self, rows: Ints | slice) -> "Location":
        rows = np.arange(*rows.indices(len(self.cells))) if isinstance(rows, slice) else rows  # `take` is far quicker
        turns = None if self.turns is None else self.turns.take(rows, axis=0)
        return Location(self.cells.take(rows), self.weights.take(rows, axis=0), self.distances.take(rows), turns)

    @cached_property
    def stencils(self) -> dict[object, Any]:
        """What each interpolator has worked out for it."""
        return {}

    @cached_property
    def order(self) -> Ints:
        """That one, or else its rows by their cells. So work on them stays in the processor's cache."""
        return np.argsort(self.cells) if self.neighbourly is None else self.neighbourly

    def put(self, rows: Ints, part: "Location") -> None:
        """Fill some `rows` of a new one."""
        self.cells[rows], self.distances[rows] = part.cells, part.distances
        _put(part.weights, rows, self.weights)
        if self.turns is not None:
            self.turns[rows] = part.turns


@dataclass(frozen=True, eq=False)
class Topology:
    """How the cells of a `mesh` join, if it repeats along each of its `periods`, and walks stop at the `cuts`."""

    mesh: Mesh
    periods: Floats
    cuts: Bools | None = None  # (simplices, corners): of the facet across from each corner

    @cached_property
    def repeats(self) -> tuple[Floats, Floats]:
        """The shifts to try, shortest first, and the combinations of periods that they are."""
        wraps = np.array(list(product(range(-MOST_TURNS, MOST_TURNS + 1), repeat=len(self.periods))), float)
        shifts = wraps @ self.periods.reshape(-1, self.mesh.points.shape[1])
        order = np.argsort(norm(shifts), kind="stable")
        return shifts[order], wraps[order]

    @cached_property
    def links(self) -> tuple[Ints, Ints]:
        """The simplices' neighbours, and the seams. A boundary facet is one if a shift takes it onto another."""
        mesh, links, seams = self.mesh, self.mesh.neighbours, np.empty((0, 2), np.int64)
        if len(self.periods) and len(mesh.outline):
            links, (cells, corners) = links.copy(), np.nonzero(links < 0)
            middles = mesh.points[mesh.outline].mean(axis=1)
            ends = mesh.points[mesh.outline if mesh.dimension > 1 else mesh.simplices[cells]]
            gaps, partners = KDTree(middles).query(middles[:, None] - self.repeats[0][1:])
            facets = np.flatnonzero(gaps.min(axis=1) < norm(ends - np.roll(ends, 1, axis=1)).min(axis=1) / 4)
            shifts = gaps[facets].argmin(axis=1)
            links[cells[facets], corners[facets]] = WALL - 1 - np.arange(len(facets))
            seams = np.column_stack([cells[partners[facets, shifts]], 1 + shifts])
        return links if self.cuts is None else np.where(self.cuts, WALL, links), seams

    def with_periods(self, periods: Floats) -> "Topology":
        """Return that of the same cells and seams, if the mesh has moved so that it has other `periods`."""
        other, wraps = Topology(self.mesh, periods, self.cuts), self.repeats[1]
        vars(other).update(repeats=(wraps @ periods, wraps), links=self.links, leaves=self.leaves)
        return other

    @property
    def across(self) -> Ints:
        """The simplex across from each corner, beyond a seam too, or WALL."""
        links, seams = self.links
        across = links.copy()
        across[links < WALL] = seams[WALL - 1 - links[links < WALL], 0]
        return across

    @cached_property
    def leaves(self) -> Ints:
        """Those of the tree of boxes."""
        return tree_leaves(
            packed(self.mesh.points), self.mesh.simplices, 4 if len(self.mesh.simplices) <= LARGE else 32
        )


@dataclass(frozen=True, eq=False)
class Locator:
    """Finds points in `mesh`, which repeats along each of its `periods` (periods, axes)."""

    mesh: Mesh
    periods: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @cached_property
    def topology(self) -> Topology:
        """How its cells join."""
        return Topology(self.mesh, self.periods)

    @cached_property
    def coordinates(self) -> Floats:
        """Those of the nodes, (nodes, axes)."""
        return packed(self.mesh.points)

    @cached_property
    def corners(self) -> Floats:
        """The corners of each simplex, (simplices, corners, axes)."""
        return self.coordinates[self.mesh.simplices]

    @cached_property
    def frames(self) -> Floats:
        """Each simplex's first corner, and the gradients of its other barycentric coordinates, in the same shape."""
        return frames_of(self.coordinates, self.mesh.simplices)[0]

    def frames_at(self, cells: Ints) -> tuple[Floats, Ints]:
        """Return some frames, and the rows among them of some `cells`."""
        if self.mesh.dimension < 3:
            return self._kept_frames, cells
        return frames_of(self.coordinates, own := self.mesh.simplices[cells])[0], np.arange(len(own))

    def hats(self, cells: Ints | slice = slice(None)) -> Floats:
        """Return the gradients of all barycentric coordinates of some `cells`, (cells, corners, axes)."""
        frames, rows = self.frames_at(np.arange(len(self.mesh.simplices))[cells] if isinstance(cells, slice) else cells)
        others = frames[rows, 1:]
        return np.hstack([-others.sum(axis=1, keepdims=True), others])

    def gradients(self, values: Floats) -> Floats:
        """Return the gradient of nodal `values` on each simplex, (simplices, axes)."""
        corners = values[self.mesh.simplices]
        return np.einsum("nc,nci->ni", corners[:, 1:] - corners[:, :1], self.frames[:, 1:])

    def steepness(self, values: Floats) -> Floats:
        """Return its length."""
        return norm(self.gradients(values))

    def __call__(self, points: Floats, guess: Ints | None = None) -> Location:
        """Locate `points` (n, axes), starting from the simplices `guess` (n,) if there are any."""
        n, simplices, topology = len(points), self.mesh.simplices, self.topology
        cells: Ints = np.full(n, -1) if guess is None else guess.astype(np.int64)
        if guess is not None and self.mesh.dimension < points.shape[1]:
            return self.location(find_feet(packed(points), self.slide_tables(n), cells))
        frames = self._frames_for(n)
        given = packed(points), self.coordinates, simplices, frames, *topology.repeats
        weights, distances, turns = np.empty((n, simplices.shape[1])), np.zeros(n), np.zeros((n, len(self.periods)))
        rows: Ints = np.arange(n)
        if guess is not None and self.mesh.dimension == 3:
            rows = through_volume(*given[:3], topology.links[0], cells, weights)
        elif guess is not None and len(frames):
            rows = through_plane(given[0], frames, topology.links[0], cells, weights)
        if guess is None or (len(rows) and walk(*given, *topology.links, rows, cells, weights, distances, turns)):
            search(*given, self._tree, topology.leaves, cells, weights, distances, turns)
        return self.location((cells, weights, distances, turns))

    def slide_tables(self, count: int) -> SlideTables:
        """Return what kernels take to find the feet of so many points."""
        frames, topology = self._frames_for(count), self.topology
        normals = self._normals if frames.shape[1:] == (3, 3) and not len(self.periods) else NO_NORMALS
        tables = self.coordinates, self.mesh.simplices, frames, *topology.repeats, *topology.links
        return *tables, normals, packed(self.periods)

    def location(self, arrays: Feet) -> Location:
        """Return that of a kernel's `arrays`."""
        return Location(*arrays[:3], arrays[3] if len(self.periods) else None)

    def points(self, location: Location) -> Floats:
        """Return the coordinates (n, axes) of a `location` in this mesh, or in another of its connectivity."""
        points = blend(self.coordinates, self.mesh.simplices, location.cells, location.weights)
        return points if location.turns is None else points + location.turns.dot(self.periods)

    def moved(self, points: Floats, periods: Floats | None = None) -> "Locator":
        """Return the locator of these cells with the nodes at other `points`, and perhaps other `periods`.

        Cells may be folded.
        """
        return _Twin(
            self.topology if periods is None or not len(periods) else self.topology.with_periods(periods), points
        )

    def cut(self, cuts: Bools) -> "Locator":
        """Return the locator whose walks stop at the facets across from some corners (simplices, corners)."""
        return _Twin(Topology(self.mesh, self.periods, cuts), self.coordinates)

    def moved_periods(self, points: Floats) -> Floats:
        """Return the periods of the mesh when its nodes are at `points`."""
        return points[self.seam_pairs[:, 1]] - points[self.seam_pairs[:, 0]]

    @cached_property
    def seam_pairs(self) -> Ints:
        """For each period a node, and the one that it is shifted onto: (periods, 2)."""
        nodes, pairs = np.unique(self.mesh.outline), np.empty((len(self.periods), 2), int)
        for pair, period in zip(pairs, self.periods, strict=True):
            distances, partners = KDTree(self.mesh.points[nodes]).query(self.mesh.points[nodes] + period)
            pair[:] = nodes[[distances.argmin(), partners[distances.argmin()]]]
        return pairs

    @property
    def walls(self) -> Ints:
        """The facets of the outline that are on no seam, (facets, dimension)."""
        return self.mesh.outline[self.topology.links[0][self.mesh.neighbours < 0] == WALL]

    @property
    def wall_cells(self) -> Ints:
        """The simplex behind each of those."""
        return np.nonzero(self.topology.links[0] == WALL)[0]

    def barycentric(self, points: Floats, cells: Ints) -> Floats:
        """Return the coordinates (n, corners) of `points` in `cells`, negative ones too."""
        frames, rows = self.frames_at(cells)
        others = np.einsum("nij,nj->ni", frames[rows, 1:], points - frames[rows, 0])
        return np.column_stack([1 - others.sum(axis=1), others])

    def _frames_for(self, count: int) -> Floats:
        return NO_FRAMES if isinstance(self, _Twin) and count < FEW * len(self.mesh.simplices) else self._kept_frames

    @cached_property
    def _kept_frames(self) -> Floats:
        """A volume's would outweigh its mesh."""
        return self.frames if self.mesh.dimension < 3 else NO_FRAMES

    @cached_property
    def _normals(self) -> Floats:
        return unit_normals(self.frames)

    @cached_property
    def _tree(self) -> Floats:
        return tree_boxes(self.coordinates, self.mesh.simplices, self.topology.leaves)


class _Twin(Locator):
    """One with a given `topology`, and its nodes at `points`."""

    def __init__(self, topology: Topology, points: Floats) -> None:
        super().__init__(topology.mesh, topology.periods)
        vars(self).update(topology=topology, coordinates=packed(points))


@kernel
def _put(part: Floats, rows: Ints, whole: Floats) -> None:
    """NumPy takes several times as long for short rows."""
    for k, row in enumerate(rows):
        for column in range(part.shape[1]):
            whole[row, column] = part[k, column]
