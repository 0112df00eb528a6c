"""Curved walls. A layer moves them along their tangents, and so off themselves by a gap, which is closed here.

A point y near a wall has a foot f on the wall that it came from, and f has a foot f' on the wall that it goes to. It
moves on by (1 - |y - f|^2 / R^2) (f' - f), where R is the wall's reach. So a point of a wall stays exactly on its
facets, and a point of a boundary layer keeps its distance, though the gap be many cells high.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import dijkstra

from compomap.arrays import Floats, Ints, norm
from compomap.compiled import kernel
from compomap.maps.flow.strata import Stratum
from compomap.mesh.distances import wall_distances
from compomap.mesh.linear import from_rows
from compomap.mesh.locate.feet import Feet, SlideTables, find_feet, places_of
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.mesh import Mesh, facet_normals

REACH = 0.07
"""Of the geometric mean of a patch's width and its thickness, but at least its mean edge. It must be twice the gap,
or closing that would fold. A circle's then allows the longest step that f_jac does."""


@dataclass(frozen=True, eq=False)
class Gaps:
    """Of some `rows` of the points: their `feet` f on the `source` wall, and their `landings` f' on the `target`."""

    rows: Ints
    source: Locator
    feet: Location
    target: Locator
    landings: Location
    widths: Floats  # f' - f
    shares: Floats  # (rows,): of its width, that each point has moved
    slopes: Floats  # (rows, axes): the gradient of that share by y - f


@dataclass(frozen=True, eq=False)
class Walls:
    """The curved patches of a `stratum`, which is the rim of the domain of `mesh`."""

    mesh: Mesh
    stratum: Stratum
    cells: Ints  # the domain's simplex at each of its facets

    @cached_property
    def reaches(self) -> Floats:
        """That of each facet."""
        corners, patches = self.stratum.locator.corners, self.stratum.patches
        low, high = np.full((2, patches.max() + 1, corners.shape[2]), [[[np.inf]], [[-np.inf]]])
        np.minimum.at(low, patches, corners.min(axis=1))
        np.maximum.at(high, patches, corners.max(axis=1))
        edges = np.bincount(patches, norm(corners[:, 1] - corners[:, 0])) / np.bincount(patches)
        return np.maximum(REACH * np.sqrt(np.max(high - low, axis=1) * np.min(high - low, axis=1)), edges)[patches]

    @cached_property
    def has_baffle(self) -> bool:
        """Whether any is a wall without thickness."""
        return bool(self.stratum.is_baffle.any())

    def close(self, points: Floats, cells: Ints, source: Locator, target: Locator) -> Gaps:
        """Close the gaps of `points`, which lie in some `cells` of the mesh whose wall is the `source`."""
        walls = source.slide_tables(len(points)), target.slide_tables(len(points))
        rows, feet, landings, *rest = _close(points, cells, self.facets_near, self.reaches, *walls)
        return Gaps(rows, source, source.location(feet), target, target.location(landings), *rest)

    @cached_property
    def facets_near(self) -> Ints:
        """For each cell the nearest curved facet that it is not behind, or -1 if it is out of reach."""
        mesh, curved = self.mesh, np.flatnonzero(self.stratum.is_curved)
        facets, nearest = self.stratum.mesh.simplices[curved], np.full(len(mesh.simplices), -1, np.int32)
        distances, of_nodes = wall_distances(mesh, facets)
        cells = np.flatnonzero((distances < self.reaches[curved[of_nodes]])[mesh.simplices].any(axis=1))
        middles = mesh.points[mesh.simplices[cells]].mean(axis=1)
        feet = (wall := Locator(Mesh(mesh.points, facets)))(middles)
        nearest[cells] = curved[feet.cells]
        if mesh.dimension == mesh.points.shape[1]:
            normals = facet_normals(mesh.points, facets[feet.cells])
            behind = cells[np.vecdot(middles - wall.points(feet), normals) > feet.distances * norm(normals) / 2]
            nearest[behind] = self._fewest_steps(curved)[behind] if len(behind) else -1
        return nearest

    def _fewest_steps(self, facets: Ints) -> Ints:
        """Return each cell's nearest of some `facets` through the mesh. In space, a baffle's far side is as near."""
        count, across = len(self.mesh.simplices), self.mesh.neighbours
        steps = from_rows(np.ones(across.shape), np.where(across < 0, np.arange(count)[:, None], across), count)
        of_cells = np.full(count + 1, -1)
        of_cells[self.cells[facets]] = facets
        sources = dijkstra(steps, indices=self.cells[facets], return_predecessors=True, min_only=True)[2]
        return of_cells[np.maximum(sources, -1)]


@kernel
def _within_reach(points: Floats, cells: Ints, facets: Ints) -> tuple[Ints, Floats, Ints]:
    rows, near, guesses, count = np.empty_like(cells), np.empty_like(points), np.empty_like(cells), 0
    for row, cell in enumerate(cells):
        rows[count], guesses[count] = row, facets[cell]
        for axis in range(points.shape[1]):
            near[count, axis] = points[row, axis]
        count += facets[cell] >= 0
    return rows[:count], near[:count], guesses[:count]


@kernel
def _close(
    points: Floats, cells: Ints, facets: Ints, reaches: Floats, source: SlideTables, target: SlideTables
) -> tuple[Ints, Feet, Feet, Floats, Floats, Floats]:
    """Move the `points`, and return the arrays of their `Gaps`. In one kernel, threads need not wait for each other."""
    rows, slopes, guesses = _within_reach(points, cells, facets)
    feet = find_feet(slopes, source, guesses)
    on_source = places_of(feet, source)
    landings = find_feet(on_source, target, feet[0])
    widths, shares, under, heights = places_of(landings, target), np.empty(len(rows)), feet[0], feet[2]
    for k, row in enumerate(rows):
        reach = reaches[under[k]]
        shares[k] = max(1 - (heights[k] / reach) ** 2, 0.0)
        for axis in range(points.shape[1]):
            widths[k, axis] -= on_source[k, axis]
            slopes[k, axis] = (on_source[k, axis] - points[row, axis]) * (2 * (shares[k] > 0) / reach**2)
            points[row, axis] += shares[k] * widths[k, axis]
    return rows, feet, landings, widths, shares, slopes
