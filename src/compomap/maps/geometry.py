"""All that the method derives from the reference mesh alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, snapped
from compomap.fem.piecewise import PolynomialMap
from compomap.maps.chart import Chart, draw_chart
from compomap.maps.compositional import ReferenceDomain
from compomap.maps.displacement import DisplacementSpace, displacement_space, stack
from compomap.maps.polytope import Polytope
from compomap.maps.psi import boundary_error, require_bijective, solve_psi, without_units
from compomap.maps.vertices import Outline
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Geometry:
    """The `polytopes`, the `domain` with a chart for each, and how far Psi is from the HF boundary, in edge lengths."""

    polytopes: tuple[Polytope, ...]
    domain: ReferenceDomain
    boundary_error: float

    @property
    def polytope(self) -> Polytope:
        """The polytope of the first layer."""
        return self.polytopes[0]

    def with_layers(self, layers: int) -> "Geometry":
        """Return the geometry of maps with that many layers. One has the first polytope, and more take the others."""
        if len(self.polytopes) == 1:
            return self
        used = slice(1) if layers == 1 else slice(1, None)
        return Geometry(self.polytopes[used], ReferenceDomain(self.domain.charts[used], layers), self.boundary_error)

    @cached_property
    def unitless(self) -> "Geometry":
        """The same in units of the polytope's length, rounded well below the thinnest cell. Maps are found in it."""
        hf, length, bits = self.domain.locator, self.polytope.length, self._bits
        mesh = Mesh(snapped(hf.mesh.points / length, bits), hf.mesh.triangles, hf.mesh.boundaries)
        polytopes = self._unitless_polytopes.polytopes
        charts = tuple(
            chart_of(mesh, PolynomialMap(polytope.space, snapped(chart.psi.displacement / length, bits)), chart.degree)
            for polytope, chart in zip(polytopes, self.domain.charts, strict=True)
        )
        return Geometry(polytopes, replace(self.domain, charts=charts), self.boundary_error)

    @cached_property
    def _bits(self) -> int:
        return int(max(26, np.log2(1e4 * np.abs(self.domain.locator.hats()).max() * self.polytope.length)))

    @cached_property
    def _unitless_polytopes(self) -> "Geometry":
        """Only the polytopes without units: enough for the displacements, and no chart need be drawn."""
        return replace(self, polytopes=tuple(without_units(polytope, self._bits) for polytope in self.polytopes))

    def expand(self, coefficients: Floats) -> Floats:
        """Return the displacements (nodes, 2, ...) that have the `coefficients` (M, ...) of a registration."""
        return self.polytope.length * self._unitless_polytopes.displacements.basis.expand(coefficients)

    @cached_property
    def displacements(self) -> DisplacementSpace:
        """The space U of all layers together."""
        spaces = [
            displacement_space(replace(polytope, space=replace(polytope.space, degree=chart.degree)))
            for polytope, chart in zip(self.polytopes, self.domain.charts[: self.domain.layers], strict=False)
        ]
        return stack([spaces[layer % len(spaces)] for layer in range(self.domain.layers)])

    def on(self, mesh: Mesh) -> "Geometry":
        """Return the geometry of another `mesh` with the same boundary."""
        charts = tuple(chart_of(mesh, chart.psi, chart.degree) for chart in self.domain.charts)
        return replace(self, domain=replace(self.domain, charts=charts))

    def joined(self, other: "Geometry") -> "Geometry":
        """Return the geometry with these polytopes and those of the `other`."""
        domain = replace(self.domain, charts=self.domain.charts + other.domain.charts)
        return Geometry(self.polytopes + other.polytopes, domain, max(self.boundary_error, other.boundary_error))


def build_geometry(
    mesh: Mesh, polytope: Polytope, psi: PolynomialMap | None = None, degree: int | None = None, **constants: float
) -> Geometry:
    """Check `psi`, by default the one of `solve_psi` with the `constants`, and draw the HF mesh in the polytope.

    The displacements may have a lower `degree` than Psi.
    """
    psi = psi or solve_psi(polytope, **constants)
    require_bijective(psi, polytope)
    error = boundary_error(psi, polytope, mesh)
    return Geometry(
        (polytope,), ReferenceDomain((chart_of(mesh, psi, min(degree or psi.space.degree, psi.space.degree)),)), error
    )


def chart_of(mesh: Mesh, psi: PolynomialMap, degree: int) -> Chart:
    """Return the chart that puts each boundary node as far along its facet as it is along its arc."""
    nodes = mesh.outline[:, 0]
    places = mesh.points.copy()
    for piece in Outline(mesh).split(set(boundary_vertices(mesh, psi).tolist())):
        places[piece.nodes] = piece.points[0] + np.outer(piece.arc, piece.points[-1] - piece.points[0])
    return draw_chart(psi, mesh, nodes, places[nodes], degree)


def boundary_vertices(mesh: Mesh, psi: PolynomialMap) -> Ints:
    """Return the HF node at the start of each edge in the outline of the polytope of `psi`."""
    nodes, coarse = mesh.outline[:, 0], psi.space.mesh
    return nodes[KDTree(mesh.points[nodes]).query(coarse.points[coarse.outline[:, 0]])[1]]
