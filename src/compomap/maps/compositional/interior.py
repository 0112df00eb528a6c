"""Vertices inside the polytope: where a boundary vertex has too few elements, and graded towards a far field."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, foot, norm
from compomap.maps.compositional.triangulation import triangulate_polytope
from compomap.mesh.boundary import angles
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, opposite_facets

WIDEST_ANGLE = np.radians(155)
"""Of a curved element at a boundary vertex. At 180 degrees the Jacobian of Psi would vanish."""
GROWTH = 4.5
"""An edge may be this many times longer than the elements at either end are large."""
MOST_VERTICES = 60


@dataclass(frozen=True, eq=False)
class Interior:
    """The room within both the HF mesh of `locator`, and the polygon of `facets` (n, 2) between `corners` (n, 2).

    Facet k leaves corner k. `directions` (n, 2, 2) are the true boundary's, forwards and backwards from each corner.
    """

    locator: Locator
    corners: Floats
    facets: Ints
    directions: Floats

    def fill(self, given: Floats) -> Floats:
        """Return the `given` vertices (n, 2) and those that the coarse mesh needs, added one at a time."""
        points = np.vstack([self.corners, given])
        while len(points) - len(self.corners) < MOST_VERTICES:
            coarse = triangulate_polytope(points, self.facets)
            for origin, candidates in (*self._to_split_angles(coarse), *self._to_grade(coarse)):
                room = self.clearance(candidates, points).round(12 - int(np.log10(np.ptp(points))))
                if room.max() > 0.2 * norm(candidates[room.argmax()] - origin):
                    points = np.vstack([points, candidates[room.argmax()]])
                    break
            else:
                break
        return points[len(self.corners) :]

    def clearance(self, candidates: Floats, vertices: Floats) -> Floats:
        """Return how far each candidate is from both boundaries and from the `vertices`; 0 if it is outside."""
        start, end = self.corners[self.facets.T]
        distances = [
            foot(candidates[:, None] - start, end - start)[1].min(axis=1),
            self._outline.query(candidates)[0],
            norm(candidates[:, None] - vertices).min(axis=1),
        ]
        winding = angles(start - candidates[:, None], end - candidates[:, None]).sum(axis=1)
        return np.min(distances, axis=0) * (winding > np.pi) * (self.locator(candidates).distances == 0)

    @cached_property
    def _outline(self) -> KDTree:
        return KDTree(self.locator.mesh.points[self.locator.mesh.outline[:, 0]])

    @cached_property
    def _facet_lengths(self) -> Floats:
        """Of the two facets at each corner, (2, n)."""
        lengths = norm(np.subtract(*self.corners[self.facets.T]))
        return np.stack([lengths, lengths[np.argsort(self.facets[:, 1])]])

    def _to_split_angles(self, coarse: Mesh) -> Iterator[tuple[Floats, Floats]]:
        """Yield each corner whose elements are too wide, with places for a vertex on its bisector."""
        forwards, backwards = self.directions.swapaxes(0, 1)
        openings = angles(forwards, backwards) % (2 * np.pi)
        elements = np.bincount(coarse.triangles.ravel())[: len(openings)]
        for corner in np.flatnonzero(openings > WIDEST_ANGLE * elements):
            heading = np.arctan2(*forwards[corner, ::-1]) + openings[corner] / 2
            distances = self._facet_lengths[:, corner].mean() * np.geomspace(0.02, 0.7, 16)
            yield self.corners[corner], self.corners[corner] + np.outer(distances, [np.cos(heading), np.sin(heading)])

    def _to_grade(self, coarse: Mesh) -> Iterator[tuple[Floats, Floats]]:
        """Yield the finer end of each edge that is too long for it, finest first, with an arc of places."""
        points, count = coarse.points, len(self.corners)
        # A short facet, as round a nose, needs no small elements of its own.
        longer = self._facet_lengths.max(axis=0)
        sizes = np.where(norm(self.corners[:, None] - self.corners) < 2 * longer[:, None], longer, 0).max(axis=1)
        sizes = np.minimum(sizes, 10 * longer)
        sizes = np.append(sizes, (sizes + norm(points[count:, None] - self.corners)).min(axis=1))
        edges = opposite_facets(coarse.triangles)[coarse.neighbours >= 0]
        spans = points[edges[:, 1]] - points[edges[:, 0]]
        ratios = (norm(spans) / sizes[edges[:, 0]]).round(6)
        for k in np.lexsort([-ratios, (sizes[edges[:, 0]] / sizes.max()).round(9)]):
            if ratios[k] > GROWTH:
                step = min(np.sqrt(ratios[k]), GROWTH / 2) / ratios[k] * complex(*spans[k])
                arc = step * np.exp(1j * np.linspace(-0.9, 0.9, 7))
                yield points[edges[k, 0]], points[edges[k, 0]] + np.column_stack([arc.real, arc.imag])
