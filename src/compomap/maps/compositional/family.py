"""The compositional map N_l o ... o N_1, with layers N = Psi o N_p(a) o Psi^-1."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

import numpy as np

from compomap.arrays import Floats
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space
from compomap.maps.compositional.chart import Chart
from compomap.maps.compositional.tracking import TrackedPoints
from compomap.maps.proofs import LEAST_JACOBIAN, largest_proven
from compomap.maps.space import Bijections
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import ReferenceMesh


@dataclass(frozen=True, eq=False)
class PlanarMaps:
    """The family of compositional maps whose `layers` take the `charts` in turn.

    A displacement is the nodal values (nodes, 2) of N_p(a) - id, for one layer after another.
    """

    charts: tuple[Chart, ...]
    layers: int = 1
    kind = "compositional"

    @cached_property
    def reference(self) -> ReferenceMesh:
        """The HF mesh, whose walls are straight in the first polytope."""
        return ReferenceMesh(self.charts[0].mesh, self.psi.space.periods, self.charts[0].points)

    @property
    def psi(self) -> PolynomialMap:
        """The Psi of the first polytope."""
        return self.charts[0].psi

    @property
    def sequence(self) -> list[Chart]:
        """The chart of each layer."""
        return [self.charts[layer % len(self.charts)] for layer in range(self.layers)]

    def track(self, at: Location) -> TrackedPoints:
        """Return the points `at` some places of the HF mesh, for maps to move."""
        return TrackedPoints(self, at)

    def bijection(self, displacement: Floats) -> "CompositionalMap":
        """Prove the map of a `displacement`. If that fails, scale it down until it passes."""

        def scaled(share: float) -> CompositionalMap:
            layers = self.split(share * displacement)
            return CompositionalMap(self, layers, [layer.jacobian_bound() for layer in layers], share)

        return largest_proven(scaled)

    def bijections(self, displacements: Floats) -> Bijections:
        """Do so for several (maps, nodes, 2). Most pass by their rough bounds."""
        layers = self.split(displacements)
        are_doubtful = np.min([layer.rough_bounds() for layer in layers], axis=0) <= LEAST_JACOBIAN
        shares = np.ones(len(displacements))
        shares[are_doubtful] = [self.bijection(each).share for each in displacements[are_doubtful]]
        layers = layers if shares.min() == 1 else self.split(shares[:, None, None] * displacements)

        def inverse(location: Location) -> Location:
            return _undo_all(self, layers, Location.joined([location] * len(shares)))

        return Bijections(float(shares.min()), inverse)

    def split(self, displacement: Floats) -> list[PolynomialMap]:
        """Return the N_p(a) of each layer."""
        return [PolynomialMap(space, displacement[..., rows, :]) for space, rows in self._rows]

    @cached_property
    def _rows(self) -> list[tuple[Space, slice]]:
        spaces = [chart.space for chart in self.sequence]
        ends = accumulate(space.size for space in spaces)
        return [(space, slice(end - space.size, end)) for space, end in zip(spaces, ends, strict=True)]


@dataclass(frozen=True, eq=False)
class CompositionalMap:
    """A map of the `family`, proven by the `bounds` on the Jacobians of its `layers`.

    `share` is the fraction that it has of the displacement that was asked for.
    """

    family: PlanarMaps
    layers: list[PolynomialMap]
    bounds: list[float]
    share: float

    def __call__(self, location: Location) -> Location:
        """Move points of the HF mesh."""
        for chart, layer in zip(self.family.sequence, self.layers, strict=True):
            location = chart.locator(layer(chart.locator.points(location)), location.cells)
        return location

    def inverse(self, location: Location) -> Location:
        """Move them back."""
        return _undo_all(self.family, self.layers, location)

    def inverse_rates(self, location: Location, rates: Floats) -> tuple[Location, Floats]:
        """Differentiate that too. From y = x + d(x) in each layer follows (I + grad d) x' = y' - d'(x)."""
        weights = np.zeros((len(rates), len(location.cells), 3))
        changes = zip(*(self.family.split(self.share * rate) for rate in rates), strict=True)
        for chart, layer, own in list(zip(self.family.sequence, self.layers, changes, strict=True))[::-1]:
            images = np.einsum("knc,nci->kni", weights, chart.locator.corners[location.cells]) if weights.any() else 0
            points, location = _undo(chart, layer, location)
            inside = chart.space.locator(points, chart.elements[location.cells])
            (a, b), (c, d) = np.moveaxis(layer.evaluate(points, inside)[1], 0, -1)
            x, y = np.moveaxis(images + points - np.array([each.evaluate(points, inside)[0] for each in own]), -1, 0)
            hats = chart.locator.hats(location.cells) / (a * d - b * c)[:, None, None]
            weights = (d * x - b * y)[..., None] * hats[..., 0] + (a * y - c * x)[..., None] * hats[..., 1]
        return location, weights

    @property
    def min_jacobian(self) -> float:
        """A lower bound on the Jacobian: each layer's own, times the least of its chart over the largest."""
        factors = [
            bound * chart.jacobians.min() / chart.jacobians.max() if layer.displacement.any() else 1
            for chart, layer, bound in zip(self.family.sequence, self.layers, self.bounds, strict=True)
        ]
        return float(np.prod(factors))


def _undo_all(family: PlanarMaps, layers: list[PolynomialMap], location: Location) -> Location:
    for chart, layer in zip(family.sequence[::-1], layers[::-1], strict=True):
        location = _undo(chart, layer, location)[1]
    return location


def _undo(chart: Chart, layer: PolynomialMap, location: Location) -> tuple[Floats, Location]:
    """Return the preimages under one layer: in its polytope, and in the HF mesh."""
    images = chart.locator.points(location)
    points = layer.inverse(images, chart.elements[location.cells])
    return points, chart.locator(points, chart.buckets.guess(points, images, location.cells))
