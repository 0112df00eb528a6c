"""Cutting a smooth stretch of the boundary into few facets, away from the features that move along it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from compomap.arrays import Floats, cross, norm
from compomap.fem.triangle import lobatto_points
from compomap.mesh.boundary import Stretch, angles

LARGEST_MISS = 0.2
"""Of a boundary node from its facet's polynomial, in lengths of its own edges."""
LARGEST_BEND = np.radians(70)
"""Between a facet's chord and any edge of its arc."""
PINNING = 6.0
"""A vertex where the features move most costs as much as this many facets."""
REACH = 0.05
"""How far a pinned vertex hinders a feature, in lengths of the stretch."""
CANDIDATES = 48


@dataclass(frozen=True, eq=False)
class Cutter:
    """Chooses vertices on a `stretch` without corners. `motion` (n,), from 0 to 1, is high where features move."""

    stretch: Stretch
    motion: Floats
    degree: int

    def cuts(self) -> list[int]:
        """Return the inner nodes, by position, that give the cheapest facets: a shortest path."""
        stops = self._candidates()
        costs, previous = np.full(len(stops), np.inf), np.zeros(len(stops), int)
        costs[0] = 0
        for start in range(len(stops) - 1):
            for end in range(start + 1, len(stops)):
                strain = self._strain(stops[start], stops[end])
                if strain.max() > 3 and end > start + 1:
                    break
                cost = costs[start] + _price(strain) + self._pinning[stops[end]]
                if cost < costs[end] - 1e-6:
                    costs[end], previous[end] = cost, start
        path = [previous[-1]]
        while path[-1]:
            path.append(previous[path[-1]])
        return [stops[k] for k in path[:-1]]

    def halve(self) -> int:
        """Return the best inner node for one more vertex."""
        last = len(self.stretch.nodes) - 1
        inner = self._candidates()[1:-1]
        costs = [
            np.sum(self._strain(0, k) ** 2 + self._strain(k, last) ** 2)
            + self._pinning[k]
            + 1 / (4 * self.stretch.arc[k] * (1 - self.stretch.arc[k]))
            for k in inner
        ]
        return inner[int(np.round(costs, 6).argmin())]

    def _candidates(self) -> list[int]:
        """Return nodes that are spread evenly in a blend of arc length, turning and count."""
        edges = np.diff(self.stretch.points, axis=0)
        turning = np.concatenate([[0], np.cumsum(np.abs(angles(edges[:-1], edges[1:])))])
        measure = self.stretch.arc + np.linspace(0, 1, len(edges) + 1) + np.append(turning, turning[-1]) / np.pi
        count = int(CANDIDATES * max(1, measure[-1] / 4))
        levels = (np.arange(count) + 1 / np.e) * measure[-1] / count  # off the nodes of a regular mesh
        return np.union1d(np.searchsorted(measure, levels), [0, len(edges)]).tolist()

    @cached_property
    def _pinning(self) -> Floats:
        """The cost of a vertex at each node: the motion nearby, fading with the distance."""
        decay, level = self.stretch.arc / REACH, np.log(self.motion + 1e-12)
        ahead = np.maximum.accumulate(level + decay) - decay
        behind = np.maximum.accumulate((level - decay)[::-1])[::-1] + decay
        return PINNING * np.exp(np.maximum(ahead, behind))

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(self.stretch.arc, self.stretch.points)

    def _strain(self, start: int, end: int) -> Floats:
        """Return the miss and the bend of the facet between two nodes, as fractions of their limits."""
        if end == start + 1:
            return np.zeros(2)
        arc, points = self.stretch.arc[start : end + 1], self.stretch.points[start : end + 1]
        edges, chord = np.diff(points, axis=0), points[-1] - points[0]
        bend = np.abs(angles(chord, edges)).max() if chord.any() else np.pi

        knots, vander = lobatto_points(self.degree), np.polynomial.chebyshev.chebvander
        curve = np.linalg.solve(vander(2 * knots - 1, self.degree), self._spline(arc[0] + np.ptp(arc) * knots))
        misses = vander(2 * (arc[1:-1] - arc[0]) / np.ptp(arc) - 1, self.degree) @ curve - points[1:-1]
        spans = points[2:] - points[:-2]
        miss = np.abs(2 * cross(spans, misses) / norm(spans) ** 2).max()
        return np.array([miss / LARGEST_MISS, bend / LARGEST_BEND])


def _price(strain: Floats) -> float:
    """Return the cost of a facet. Beyond a limit, it is taken only if there is no other way."""
    miss, bend = strain
    return 1 + miss**2 + 2 * bend**4 + 100 * (strain.max() > 1)
