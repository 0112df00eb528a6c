"""The compositional maps as a `MapSpace`."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, snapped
from compomap.fem.piecewise import PolynomialMap
from compomap.maps.compositional.family import PlanarMaps
from compomap.maps.compositional.geometry import Geometry, chart_of
from compomap.maps.compositional.jacobian import JacobianPenalty
from compomap.maps.compositional.psi import without_units
from compomap.maps.space import MapSpace, Penalty
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class PlanarSpace(MapSpace):
    """The paper's space U on a `geometry`, orthonormal in H2.

    Its lengths are rounded well below the thinnest cell, so that the user's units change no bit of a registration.
    """

    geometry: Geometry

    @property
    def length(self) -> float:
        return self.geometry.polytope.length

    @property
    def size(self) -> int:
        return self._unitless.displacements.basis.size

    @cached_property
    def family(self) -> PlanarMaps:
        hf, length, bits = self.geometry.family.reference.mesh, self.length, self._bits
        mesh = Mesh(snapped(hf.points / length, bits), hf.triangles, hf.boundaries)
        charts = tuple(
            chart_of(mesh, PolynomialMap(polytope.space, snapped(chart.psi.displacement / length, bits)), chart.degree)
            for polytope, chart in zip(self._unitless.polytopes, self.geometry.family.charts, strict=True)
        )
        return replace(self.geometry.family, charts=charts)

    def expand(self, coefficients: Floats) -> Floats:
        return self._unitless.displacements.basis.expand(coefficients)

    def adjoint(self, gradient: Floats) -> Floats:
        return self._unitless.displacements.basis.adjoint(gradient)

    def barrier(self, epsilon: float, width: float) -> Penalty:
        penalties = [JacobianPenalty(chart.space, epsilon, width) for chart in self.family.sequence]

        def f_jac(displacement: Floats) -> tuple[float, Floats]:
            layers = zip(penalties, self.family.split(displacement), strict=True)
            values, gradients = zip(*(penalty(layer.displacement) for penalty, layer in layers), strict=True)
            return sum(values), np.concatenate(gradients)

        return f_jac

    def seminorm(self, displacement: Floats) -> tuple[float, Floats]:
        bending = np.column_stack([self._unitless.displacements.seminorm @ part for part in displacement.T])
        return float(np.vdot(displacement, bending)), 2 * bending

    @cached_property
    def _bits(self) -> int:
        return int(max(26, np.log2(1e4 * np.abs(self.geometry.family.reference.hats()).max() * self.length)))

    @cached_property
    def _unitless(self) -> Geometry:
        """Only its polytopes are without units: enough for the basis, and no chart need be drawn."""
        return replace(self.geometry, polytopes=tuple(without_units(p, self._bits) for p in self.geometry.polytopes))
