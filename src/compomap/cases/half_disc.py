"""The paper's first picture: a point moves along the arc of a half disc, by way of a triangle."""

from dataclasses import dataclass
from math import factorial

import numpy as np

from compomap.arrays import Floats, norm
from compomap.cases.grids import enclosed_by
from compomap.cases.landmark import carry
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import subdivide
from compomap.fem.triangle import lobatto_points
from compomap.maps.compositional.geometry import Geometry, chart_geometry
from compomap.maps.compositional.psi import solve_psi
from compomap.maps.compositional.settings import PsiSettings
from compomap.maps.compositional.vertices import build_polytope
from compomap.mesh.mesh import Mesh

VERTICES = [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, 0.0]]
"""The last cuts the triangle in two. One polynomial cannot open the apex to 180 degrees with a positive Jacobian."""
START, GOAL = 20, 60
"""In degrees."""
RINGS = 36


def on_arc(degrees: Floats) -> Floats:
    """Return the points (..., 2) of the unit circle at these angles."""
    return np.stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], axis=-1)


ARC = on_arc(np.linspace(0, 180, 1441))


@dataclass(frozen=True, eq=False)
class Slide:
    """A `displacement` of the triangle of `geometry`, which takes START to GOAL. Its multiples are N_p(t a)."""

    geometry: Geometry
    displacement: Floats

    def in_triangle(self, t: float = 1) -> PolynomialMap:
        """Return N_p(t a)."""
        return self.geometry.family.split(t * self.displacement)[0]

    def stages(self, points: Floats, t: float = 1) -> list[Floats]:
        """Return `points` (n, 2), and where Psi^-1, then N_p(t a), and then Psi put them."""
        psi = self.geometry.family.psi
        pulled = psi.inverse(points)
        moved = self.in_triangle(t)(pulled)
        return [points, pulled, moved, psi(moved)]

    def compositional(self, points: Floats, t: float = 1) -> Floats:
        """Apply N(t a)."""
        return self.stages(points, t)[-1]

    def affine(self, points: Floats, t: float = 1) -> Floats:
        """Apply id + t phi, with the phi for which it equals N(t a), and so is a bijection, at t = 0 and t = 1/2."""
        return points + 2 * t * (self.compositional(points, 0.5) - points)


def half_disc_mesh() -> Mesh:
    """Return rings of triangles, with evenly spaced nodes on each."""
    mesh = subdivide(Mesh(np.array(VERTICES), np.array([[0, 1, 3], [1, 2, 3]])), RINGS)
    radii = np.abs(mesh.points).sum(axis=1)
    angles = 90 * (1 - mesh.points[:, 0] / np.where(radii > 0, radii, 1))
    return Mesh(radii[:, None] * on_arc(angles), mesh.cells, {"wall": mesh.outline})


def slide_along_the_arc() -> Slide:
    """Build Psi, and register the point, with the default degrees."""
    mesh = half_disc_mesh()
    polytope = build_polytope(mesh, {"wall": VERTICES})
    geometry = chart_geometry(mesh, polytope, solve_psi(polytope, PsiSettings()), 6)
    return Slide(geometry, carry(geometry, on_arc(np.linspace(START, GOAL, 9))))


def off_the_circle(points: Floats) -> float:
    """Return the largest distance of `points` (n, 2) from the unit circle."""
    return float(np.abs(norm(points) - 1).max())


def arc_error(degree: int) -> float:
    """Return how far a Psi of `degree`, with no slack at its nodes, puts the triangle's upper sides from the circle.

    The arc has so many nodes that the spline through them is the circle, to round-off.
    """
    mesh = enclosed_by(wall=np.append(ARC @ [1, 1j], 0))
    psi = solve_psi(build_polytope(mesh, {"wall": VERTICES}, degree=degree), PsiSettings(delta=0))
    x = np.linspace(-1, 1, 1001)
    return off_the_circle(psi(np.column_stack([x, 1 - np.abs(x)])))


def interpolation_bound(degree: int) -> float:
    """Bound the error of interpolating a quarter of the circle at the Gauss-Lobatto points, by Cauchy's remainder."""
    t = np.linspace(0, 1, 2001)[:, None]
    return float(np.abs(np.prod(np.pi / 2 * (t - lobatto_points(degree)), axis=1)).max()) / factorial(degree + 1)
