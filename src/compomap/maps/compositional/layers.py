"""The polytopes of all layers."""

from collections.abc import Mapping, Sequence

import numpy as np

from compomap.arrays import Floats
from compomap.maps.compositional.automatic import find_polytope
from compomap.maps.compositional.chart import near_boundary
from compomap.maps.compositional.geometry import Geometry, boundary_vertices, chart_geometry
from compomap.maps.compositional.psi import solve_psi
from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
from compomap.maps.compositional.vertices import Boundary, build_polytope
from compomap.mesh.mesh import Mesh


def find_geometry(
    mesh: Mesh,
    motion: Floats,
    periodic: Sequence[Sequence[str]],
    settings: PolytopeSettings,
    constants: PsiSettings,
    patience: float = np.inf,
) -> Geometry:
    """Build the polytope, away from the `motion` (HF nodes,), and Psi with its `constants`.

    For several `layers`, two more polytopes follow for them to take in turn: one with even facets, and one with its
    vertices in the middle of those. The search for each ends once it has solved for Psi on `patience` elements.
    """
    boundary, motion = Boundary(mesh, periodic, settings.seams == "free"), _onto_the_boundary(mesh, motion)
    vertices = settings.vertices

    def automatic(given: Mapping[str, Sequence[Sequence[float]]], avoided: Floats) -> Geometry:
        return find_polytope(boundary, given, avoided, settings, constants, patience)

    if settings.fixed:
        polytope = build_polytope(
            mesh, vertices, settings.interior, periodic, settings.degree, settings.length, boundary.free_seams
        )
        single = chart_geometry(mesh, polytope, solve_psi(polytope, constants), settings.map_degree)
    else:
        single = automatic(vertices, motion)
    if settings.layers in (None, 1):
        return single
    even, nearness = single if vertices else automatic({}, np.zeros_like(motion)), np.zeros_like(motion)
    for piece in boundary.split(set(boundary_vertices(mesh, even.family.psi).tolist())):
        nearness[piece.nodes] = np.abs(2 * piece.arc - 1)
    return single.joined(even).joined(automatic({}, nearness))


def _onto_the_boundary(mesh: Mesh, motion: Floats) -> Floats:
    """Give each boundary node the most `motion` within an edge's length of it. On a no-slip wall there is none."""
    edges, motion = near_boundary(mesh, mesh.points[mesh.outline[:, 0]], 0.8), motion.copy()
    near = edges >= 0
    np.maximum.at(motion, mesh.outline[edges[near], 0], motion[near])
    return motion
