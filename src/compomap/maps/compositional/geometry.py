"""All that the method derives from the reference mesh alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Ints
from compomap.fem.piecewise import PolynomialMap
from compomap.maps.compositional.chart import Chart, draw_chart
from compomap.maps.compositional.displacement import DisplacementSpace, displacement_space, stack
from compomap.maps.compositional.family import PlanarMaps
from compomap.maps.compositional.polytope import Polytope
from compomap.maps.compositional.psi import boundary_error, require_bijective
from compomap.maps.compositional.vertices import Boundary
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Geometry:
    """The `polytopes`, the `family` with a chart for each, and how far Psi is from the HF boundary, in edge lengths."""

    polytopes: tuple[Polytope, ...]
    family: PlanarMaps
    boundary_error: float

    @property
    def polytope(self) -> Polytope:
        """The polytope of the first layer."""
        return self.polytopes[0]

    def with_layers(self, layers: int) -> "Geometry":
        """Return the geometry of maps with that many layers. One has the first polytope, and more take the others."""
        if len(self.polytopes) < 3:  # there is no choice, or it has been made
            return self
        used = slice(1) if layers == 1 else slice(1, None)
        return Geometry(self.polytopes[used], PlanarMaps(self.family.charts[used], layers), self.boundary_error)

    @cached_property
    def displacements(self) -> DisplacementSpace:
        """The space U of all layers together."""
        spaces = [
            displacement_space(replace(polytope, space=replace(polytope.space, degree=chart.degree)))
            for polytope, chart in zip(self.polytopes, self.family.charts[: self.family.layers], strict=False)
        ]
        return stack([spaces[layer % len(spaces)] for layer in range(self.family.layers)])

    def on(self, mesh: Mesh) -> "Geometry":
        """Return the geometry of another `mesh` with the same boundary."""
        charts = tuple(chart_of(mesh, chart.psi, chart.degree) for chart in self.family.charts)
        return replace(self, family=replace(self.family, charts=charts))

    def joined(self, other: "Geometry") -> "Geometry":
        """Return the geometry with these polytopes and those of the `other`."""
        family = replace(self.family, charts=self.family.charts + other.family.charts)
        return Geometry(self.polytopes + other.polytopes, family, max(self.boundary_error, other.boundary_error))


def chart_geometry(mesh: Mesh, polytope: Polytope, psi: PolynomialMap, degree: int | None = None) -> Geometry:
    """Check `psi`, and draw the HF mesh in the polytope. The displacements may have a lower `degree` than Psi."""
    require_bijective(psi, polytope)
    error = boundary_error(psi, polytope, mesh)
    chart = chart_of(mesh, psi, min(degree or psi.space.degree, psi.space.degree))
    return Geometry((polytope,), PlanarMaps((chart,)), error)


def chart_of(mesh: Mesh, psi: PolynomialMap, degree: int) -> Chart:
    """Return the chart that puts each boundary node as far along its facet as it is along its arc."""
    nodes = mesh.outline[:, 0]
    places = mesh.points.copy()
    for piece in Boundary(mesh).split(set(boundary_vertices(mesh, psi).tolist())):
        places[piece.nodes] = piece.points[0] + np.outer(piece.arc, piece.points[-1] - piece.points[0])
    return draw_chart(psi, mesh, nodes, places[nodes], degree)


def boundary_vertices(mesh: Mesh, psi: PolynomialMap) -> Ints:
    """Return the HF node at the start of each edge in the outline of the polytope of `psi`."""
    nodes, coarse = mesh.outline[:, 0], psi.space.mesh
    return nodes[KDTree(mesh.points[nodes]).query(coarse.points[coarse.outline[:, 0]])[1]]
