"""The parts of a mesh that points stay on: the domain, its walls, their sharp edges, and the corners."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.boundary import FAINT, SHARP, boundary_loops, find_corners
from compomap.mesh.distances import on_baffles
from compomap.mesh.locate.locator import Locator
from compomap.mesh.locate.walking import WALL
from compomap.mesh.mesh import Mesh, facet_normals, keys_of, opposite_facets

FLAT = 1e-4
"""In radians. Coordinates in single precision bend a plane by about this."""


@dataclass(frozen=True, eq=False)
class Stratum:
    """The simplices of one dimension. The walks of its `locator` stop at the next stratum, within a smooth patch.

    Where it just ends, it `is_open` or not. Of the domain's own boundary, some facets may be `held` all the same.
    """

    locator: Locator
    is_open: bool = False
    held: Bools | None = None  # (the locator's walls,)

    @property
    def mesh(self) -> Mesh:
        return self.locator.mesh

    @property
    def fills_space(self) -> bool:
        """Whether it is neither a curve nor a surface."""
        return self.mesh.dimension == self.mesh.points.shape[1]

    @property
    def rim(self) -> Ints:
        """The facets at which its patches end and hold points back, each once."""
        cells, corners = np.nonzero(self.locator.topology.links[0] == WALL)
        facets = opposite_facets(self.mesh.simplices[cells])[np.arange(len(cells)), corners]
        if self.held is not None:
            return facets[self.held]
        _, firsts, counts = np.unique(keys_of(facets), return_index=True, return_counts=True)
        return facets[np.sort(firsts[counts > self.is_open])]

    @cached_property
    def patches(self) -> Ints:
        """The patch of each simplex."""
        return _components(*self._pairs, len(self.mesh.simplices))

    @cached_property
    def is_curved(self) -> Bools:
        """Whether each simplex's patch is. A baffle counts too, since only its own foot tells a point's side."""
        return np.isin(self.patches, self.patches[(_turns(self.locator).max(axis=1) > FLAT) | self.is_baffle])

    @cached_property
    def is_baffle(self) -> Bools:
        """Whether each simplex is one side of a wall without thickness."""
        return on_baffles(self.mesh.points, self.mesh.simplices)

    @cached_property
    def directions(self) -> Floats:
        """Those of `oriented`, on its own points."""
        return self.oriented(self.mesh.points)

    def oriented(self, points: Floats) -> Floats:
        """Return each line's tangent or each triangle's normal on these `points`, as long as the simplex is large.

        Within a patch they agree in direction, however the simplices are numbered.
        """
        return _directions(points, self.mesh.simplices) * self._signs[:, None]

    @cached_property
    def _signs(self) -> Ints:
        """Each simplex stands for two, one either way round, and neighbours join those that agree."""
        (cells, others), directions = self._pairs, _directions(self.mesh.points, self.mesh.simplices)
        opposed = np.sum(directions[cells] * directions[others], axis=1) < 0
        ways = [np.append(2 * cells, 2 * cells + 1), np.append(2 * others + opposed, 2 * others + ~opposed)]
        sides = _components(ways[0], ways[1], 2 * len(directions))
        return np.sign(sides[1::2] - sides[::2])

    @property
    def _pairs(self) -> tuple[Ints, Ints]:
        across = self.locator.topology.across
        return np.nonzero(across >= 0)[0], across[across >= 0]


def find_strata(reference: Locator, held: Bools | None = None) -> list[Stratum]:
    """Return them in falling dimension, down to that of lines. The rim of the last is the corners.

    A patch ends where it turns sharply, and where the boundary's name changes. Periodic sides are no boundary.
    If only some of its facets are `held`, points may leave through the others, and slide past the end of a name.
    """
    mesh, locator, strata = reference.mesh, reference, list[Stratum]()
    while True:
        if locator.mesh.dimension < mesh.points.shape[1]:
            is_boundary = locator.mesh.dimension == mesh.dimension - 1 and held is None
            labels = mesh.labels(locator.mesh.simplices) if is_boundary else np.zeros(len(locator.mesh.simplices), int)
            locator = locator.cut(_is_sharp(locator, mesh) | (labels[locator.topology.across] != labels[:, None]))
        strata.append(Stratum(locator, held is not None, None if strata else held))
        if locator.mesh.dimension == 1 or not len(rim := strata[-1].rim):
            return strata
        locator = Locator(Mesh(mesh.points, rim), reference.periods)


def _is_sharp(locator: Locator, whole: Mesh) -> Bools:
    """In the plane a corner may be mild too, if it stands out. Among triangles of any shape that cannot be told."""
    turns = _turns(locator).round(6)
    if not whole.is_planar:
        return turns > SHARP + 1e-5
    corners = np.concatenate([loop[find_corners(whole.points[loop])] for loop in boundary_loops(whole)])
    return (turns > FAINT) & np.isin(locator.mesh.simplices[:, ::-1], corners)


def _turns(locator: Locator) -> Floats:
    """Return the angle between each simplex and the one across from each corner, or 0 where there is none."""
    across, hats = locator.topology.across, locator.hats()
    inwards = hats / norm(hats)[..., None]
    facing = np.argmax(across[across] == np.arange(len(across))[:, None, None], axis=2)
    chords = norm(inwards + inwards[across, facing])
    return np.where(across >= 0, 2 * np.arcsin(np.minimum(chords / 2, 1)), 0)


def _directions(points: Floats, simplices: Ints) -> Floats:
    if simplices.shape[1] == 2:
        return points[simplices[:, 1]] - points[simplices[:, 0]]
    return facet_normals(points, simplices)


def _components(starts: Ints, ends: Ints, count: int) -> Ints:
    return connected_components(sparse.csr_array((np.ones(len(starts)), (starts, ends)), (count, count)), False)[1]
