"""The paper's profile in a rectangle: two vertices on it are too few for a polytope, and three are enough."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from compomap.arrays import Floats
from compomap.cases.grids import enclosed_by
from compomap.fem.piecewise import PolynomialMap
from compomap.maps.compositional.polytope import Polytope
from compomap.maps.compositional.psi import solve_psi
from compomap.maps.compositional.settings import PsiSettings
from compomap.maps.compositional.vertices import build_polytope
from compomap.mesh.mesh import Mesh

THICKNESS = 0.3
FRAME = np.array([1.5, 1.5 + 0.6j, -0.5 + 0.6j, -0.5, -0.5 - 0.6j, 1.5 - 0.6j])
"""The rectangle's corners, and the middles of its short sides."""
SIDE = 600
"""The edges on each side of the profile."""
TWO, THREE, SIX = [0, 600], [0, 420, 780], [0, 300, 500, 600, 700, 900]
"""Vertices, as nodes of the wall from the trailing edge over the upper side."""

CURVE = Polynomial([0, 0, 1]) + 0.75j * np.sqrt(3) * THICKNESS * Polynomial([0, 1, 0, -1])
"""The profile y = c sqrt(x) (1 - x) of unit chord, as x + iy by the signed root of x."""
ROOTS = np.cos(np.pi / 2 * np.arange(2 * SIDE) / SIDE)
WALL = CURVE(ROOTS)


def profile_mesh() -> Mesh:
    """Return the room between the profile and the rectangle."""
    return enclosed_by(frame=FRAME, profile=WALL)


def polytope_through(vertices: Sequence[int], degree: int = 10) -> Polytope:
    """Return the polytope with these `vertices` on the profile, or refuse it."""
    return build_polytope(profile_mesh(), {"frame": _pairs(FRAME), "profile": _pairs(WALL[vertices])}, degree=degree)


def psi_of(polytope: Polytope) -> PolynomialMap:
    """Solve for Psi with the default constants."""
    return solve_psi(polytope, PsiSettings())


def halves() -> list[PolynomialMap]:
    """Return what Psi would be with TWO vertices, above the chord and below it.

    No one function does both, so each half of the domain is given a polytope of its own.
    """
    upper, vertices = np.append(FRAME[:4], WALL[SIDE::-1]), np.append(FRAME[:4], WALL[TWO])
    return [
        psi_of(build_polytope(enclosed_by(half=side(upper)), {"half": _pairs(side(vertices))}))
        for side in (np.array, np.conj)
    ]


def tear(upper: PolynomialMap, lower: PolynomialMap) -> tuple[Floats, Floats]:
    """Return the point (2,) of the chord that the `halves` take furthest apart, and its images (2, 2)."""
    chord = np.linspace([0, 0], [1, 0], 1001)
    images = np.stack([upper(chord), lower(chord)])
    widest = np.ptp(images[..., 1], axis=0).argmax()
    return chord[widest], images[:, widest]


def off_the_profile(points: Floats) -> float:
    """Return the largest distance of `points` (n, 2) from CURVE, by Gauss-Newton steps from the nearest nodes."""
    plane, slope = points @ [1, 1j], CURVE.deriv()
    inner = ROOTS[1:]  # the trailing edge is on both sides
    roots = inner[np.abs(plane[:, None] - CURVE(inner)).argmin(axis=1)]
    for _ in range(8):
        roots += ((plane - CURVE(roots)) / slope(roots)).real
    return float(np.abs(plane - CURVE(roots)).max())


def wall_error(vertices: Sequence[int], degree: int) -> float:
    """Return how far a Psi of `degree`, with no slack at its nodes, puts the facets from the profile."""
    polytope = polytope_through(vertices, degree)
    psi = solve_psi(polytope, PsiSettings(delta=0))
    start, end = polytope.space.mesh.points[polytope.facets[polytope.curved].T]
    return off_the_profile(psi(np.linspace(start, end, 201)[1:-1].reshape(-1, 2)))


def _pairs(plane: NDArray[np.inexact]) -> list[list[float]]:
    return [[z.real, z.imag] for z in plane]
