"""Planar triangulations that show a mesh in space: a plane slice, or a surface as it is seen along an axis.

All pictures are drawn on such sheets, and so by the same code as those of a planar mesh, which is its own sheet.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.linear import from_rows
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.mesh import Mesh, facet_normals, signed_sizes
from compomap.mesh.reference import ReferenceMesh

CROSSED = {
    3: [(1, [[0, 1], [0, 2]]), (2, [[0, 2], [1, 2]])],
    4: [
        (1, [[0, 1], [0, 2], [0, 3]]),
        (2, [[0, 2], [0, 3], [1, 3]]),
        (2, [[0, 2], [1, 3], [1, 2]]),
        (3, [[0, 3], [1, 3], [2, 3]]),
    ],
}
"""For a triangle and a tetrahedron with so many first corners below a plane, the edges that span a piece of the cut."""
LEEWAY = 0.003
"""To keep clear of the nodes, a plane may move by a cell, and at most by this share of the extent."""
EDGE_ON = 0.02
"""A facet does not show if its projection has less than this share of its area."""
BLOCK = 2000
"""So many triangles are asked at a time what they hide."""


@dataclass(frozen=True, eq=False)
class Sheet:
    """A planar `mesh` in two of the `axes` of the HF mesh. Its `name` says which part of that it is, if not all."""

    name: str
    mesh: Mesh
    axes: tuple[int, int]
    cells: Ints  # (triangles,): the HF simplex of each
    interpolation: sparse.csr_array  # (nodes, HF nodes)

    def __call__(self, fields: Floats) -> Floats:
        """Return `fields` (..., HF nodes) at its nodes."""
        return (self.interpolation @ fields.T).T

    def moved_to(self, points: Floats) -> Mesh:
        """Return its mesh when the HF nodes are at `points`."""
        return _Projection(self.interpolation @ points[:, self.axes], self.mesh.triangles, self.mesh.boundaries)

    def locate(self, hf: ReferenceMesh) -> Location:
        """Return where its nodes lie in the HF mesh."""
        corners = self.interpolation.indices[self.interpolation.indptr[:-1]]
        return hf(self.interpolation @ hf.mesh.points, hf.nodes.cells[corners])

    def periods(self, periods: Floats) -> Floats:
        """Return those of the `periods` of the HF mesh that lie in its plane, (n, 2)."""
        within = periods.reshape(-1, 2) if not len(periods) else periods[:, self.axes]
        return within[norm(within) > (1 - 1e-6) * norm(periods)]


class _Projection(Mesh):
    """A sheet that has moved out of its plane. Its triangles keep their order where it folds, and so its outline."""

    @cached_property
    def simplices(self) -> Ints:
        return self.cells


@dataclass(frozen=True, eq=False)
class Cut:
    """Where the plane at some `level` meets simplices: a mesh of one dimension less, whose nodes lie on their edges."""

    level: float
    ends: Ints  # (nodes, 2): of those edges
    weights: Floats  # (nodes, 2): of the ends
    pieces: Ints  # (pieces, corners): lines or triangles
    cells: Ints  # (pieces,): the simplex that each lies in


def cut(points: Floats, simplices: Ints, axis: int, level: float) -> Cut:
    """Cut triangles or tetrahedra by a plane across the `axis`, near that `level`."""
    heights = points[:, axis]
    used = heights[np.bincount(simplices.ravel(), minlength=len(points)) > 0]
    leeway, level = LEEWAY * np.ptp(used), np.clip(level, used.min(), used.max())
    sides = (heights > level + leeway).view(np.int8) - (heights < level - leeway).view(np.int8)
    near = np.flatnonzero(np.abs(sum(sides[corner] for corner in simplices.T)) < simplices.shape[1])
    corners = np.take_along_axis(simplices[near], np.argsort(heights[simplices[near]], axis=1), axis=1)
    low, high = heights[corners[:, [0, -1]]].T
    extents = (high - low)[(low <= level) & (level <= high) & (low < high)]
    levels = np.clip(level + np.min(extents, initial=leeway) * np.linspace(-1, 1, 21), used.min(), used.max())
    level = float(max(levels, key=lambda each: np.abs(heights - each).min()))
    below = np.sum(heights[corners] < level, axis=1)
    groups = [(np.flatnonzero(below == count), edges) for count, edges in CROSSED[simplices.shape[1]]]
    crossed = np.vstack([corners[cells][:, edges] for cells, edges in groups])
    ends, pieces = np.unique(crossed.reshape(-1, 2), axis=0, return_inverse=True)
    gaps = np.abs(heights[ends[:, ::-1]] - level)
    cells = near[np.concatenate([cells for cells, _ in groups])]
    return Cut(level, ends, gaps / gaps.sum(axis=1, keepdims=True), pieces.reshape(crossed.shape[:2]), cells)


def whole(mesh: Mesh) -> Sheet:
    """Return a planar mesh as a sheet."""
    return Sheet("", mesh, (0, 1), np.arange(len(mesh.triangles)), sparse.eye_array(len(mesh.points), format="csr"))


def plane_slice(mesh: Mesh, axis: int, level: float) -> Sheet:
    """Return the slice of a volume across an `axis`, near that `level`. Its boundaries keep their names."""
    found, axes = cut(mesh.points, mesh.simplices, axis, level), other_axes(axis)
    interpolation = from_rows(found.weights, found.ends, len(mesh.points))
    flat = Mesh(interpolation @ mesh.points[:, axes], found.pieces)
    nodes = np.sort(found.ends[flat.outline].reshape(-1, 4), axis=1)  # two edges of a facet share one node
    facets = nodes[np.diff(nodes, prepend=-1) > 0].reshape(-1, 3)
    labels = mesh.labels(facets)
    named = {name: flat.outline[labels == k] for k, name in enumerate(mesh.boundaries) if k in labels}
    name = f"slice at {'xyz'[axis]} = {found.level:.3g}"
    return Sheet(name, replace(flat, boundaries=named), axes, found.cells, interpolation)


def side_view(mesh: Mesh, triangles: Ints, cells: Ints, axis: int, sign: int) -> Sheet | None:
    """Return what shows of some `triangles` of the HF `cells`, from the end of an `axis` with that `sign`, if anything.

    A volume's facets show only from within it: so a wing shows its near side, and a duct its far one.
    """
    normals, axes = facet_normals(mesh.points, triangles), other_axes(axis)
    facing = -sign * normals[:, axis] if mesh.dimension == 3 else np.abs(normals[:, axis])
    shown = np.flatnonzero(facing > EDGE_ON * norm(normals))
    if not len(shown):
        return None
    points = mesh.points[:, axes]
    shown = shown[~_hidden(Locator(Mesh(points, triangles[shown])), sign * mesh.points[:, axis])]
    nodes, joined = _join(points, triangles[shown])
    interpolation = from_rows(np.ones((len(nodes), 1)), nodes[:, None], len(points))
    end = ("+" if sign > 0 else "\N{MINUS SIGN}") + "xyz"[axis]
    name = f"{'walls' if mesh.dimension == 3 else 'surface'} from {end}"
    return Sheet(name, Mesh(points[nodes], joined), axes, cells[shown], interpolation)


def through_cell(mesh: Mesh, cell: int, shifts: Floats) -> Sheet:
    """Return a sheet that shows a `cell`. In a volume it is the slice that best holds the nodes' `shifts`."""
    if mesh.is_planar:
        return whole(mesh)
    if mesh.dimension == 3:
        axis = int(np.abs(shifts).sum(axis=0).argmin())
        return plane_slice(mesh, axis, mesh.points[mesh.simplices[cell], axis].mean())
    axis, cells = int(np.abs(facet_normals(mesh.points, mesh.triangles[[cell]])).argmax()), np.arange(len(mesh.sizes))
    sides = [sheet for sign in (1, -1) if (sheet := side_view(mesh, mesh.triangles, cells, axis, sign))]
    return max(sides, key=lambda sheet: cell in sheet.cells)


def other_axes(axis: int) -> tuple[int, int]:
    """Return the two that span the planes across an `axis`."""
    return ((1, 2), (0, 2), (0, 1))[axis]


def _hidden(flat: Locator, nearness: Floats) -> Bools:
    """Tell which triangles of a projection have their centres behind another, by the nodes' `nearness` to the eye."""
    centres, corners = flat.corners.mean(axis=1), nearness[flat.mesh.triangles]
    radii, tree = norm(flat.corners - centres[:, None]).max(axis=1), KDTree(centres)
    hidden, round_off = np.zeros(len(centres), bool), 1e-9 * np.ptp(flat.coordinates)
    for start in range(0, len(centres), BLOCK):
        near = tree.query_ball_point(centres[start : start + BLOCK], radii[start : start + BLOCK])
        covers, covered = start + np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near.tolist())
        weights = flat.barycentric(centres[covered], covers)
        ahead = np.sum(weights * corners[covers], axis=1) - corners[covered].mean(axis=1)
        hidden[covered[(weights.min(axis=1) > -1e-9) & (ahead > round_off) & (covers != covered)]] = True
    return hidden


def _join(points: Floats, triangles: Ints) -> tuple[Ints, Ints]:
    """Return nodes and triangles on them that join only side by side, so that the outline nowhere touches itself."""
    triangles = np.where(signed_sizes(points, triangles)[:, None] > 0, triangles, triangles[:, ::-1])
    starts, ends = triangles.ravel().astype(np.int64), np.roll(triangles, -1, axis=1).ravel().astype(np.int64)
    _, edges, opposed = np.intersect1d(starts * len(points) + ends, ends * len(points) + starts, return_indices=True)
    following = np.roll(np.arange(len(starts)).reshape(-1, 3), -1, axis=1).ravel()
    same = sparse.coo_array((np.ones(len(edges)), (edges, following[opposed])), shape=(len(starts),) * 2)
    fans = connected_components(same, directed=False)[1]
    return starts[np.unique(fans, return_index=True)[1]], fans.reshape(-1, 3).astype(np.int64)
