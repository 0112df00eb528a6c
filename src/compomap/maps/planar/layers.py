"""The polytopes of all layers."""

from collections.abc import Mapping, Sequence

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.errors import InputError
from compomap.maps.planar.automatic import find_polytope
from compomap.maps.planar.chart import near_boundary
from compomap.maps.planar.geometry import Geometry, boundary_vertices, chart_geometry
from compomap.maps.planar.psi import solve_psi
from compomap.maps.planar.settings import PolytopeSettings, PsiSettings
from compomap.maps.planar.vertices import Boundary, build_polytope
from compomap.mesh.mesh import Mesh

BLOCKING = 0.6
"""A vertex is in the way if the motion there is above this."""


def find_geometry(
    mesh: Mesh, motion: Floats, periodic: Sequence[Sequence[str]], settings: PolytopeSettings, constants: PsiSettings
) -> Geometry:
    """Build the polytope, and Psi with its `constants`.

    Where a vertex is in the way of the `motion` (HF nodes,), or several `layers` are asked for, two more polytopes
    follow for them to take in turn: one with even facets, and one with its vertices in the middle of those.
    """
    boundary, motion = Boundary(mesh, periodic, settings.seams == "free"), _onto_the_boundary(mesh, motion)
    vertices, layers = settings.vertices, settings.layers

    def automatic(given: Mapping[str, Sequence[Sequence[float]]], avoided: Floats) -> Geometry:
        return find_polytope(boundary, given, avoided, settings, constants)

    if settings.fixed:
        polytope = build_polytope(
            mesh, vertices, settings.interior, periodic, settings.degree, settings.length, boundary.free_seams
        )
        single = chart_geometry(mesh, polytope, solve_psi(polytope, constants), settings.map_degree)
    else:
        single = automatic(vertices, motion)
    if layers == 1 or not (layers or np.any(motion[_avoidable_pins(boundary, single)] > BLOCKING)):
        return single
    try:
        even, nearness = single if vertices else automatic({}, np.zeros_like(motion)), np.zeros_like(motion)
        for piece in boundary.split(set(boundary_vertices(mesh, even.family.psi).tolist())):
            nearness[piece.nodes] = np.abs(2 * piece.arc - 1)
        return single.joined(even).joined(automatic({}, nearness))
    except InputError:
        if layers:
            raise
        return single


def _onto_the_boundary(mesh: Mesh, motion: Floats) -> Floats:
    """Give each boundary node the most `motion` within an edge's length of it. On a no-slip wall there is none."""
    edges, motion = near_boundary(mesh, mesh.points[mesh.outline[:, 0]], 0.8), motion.copy()
    near = edges >= 0
    np.maximum.at(motion, mesh.outline[edges[near], 0], motion[near])
    return motion


def _avoidable_pins(boundary: Boundary, geometry: Geometry) -> Ints:
    """Return the HF nodes that are pinned vertices, though the boundary has no corner and no junction there."""
    coarse, space = geometry.polytope.space.mesh, geometry.displacements.basis.fields
    moves = abs(space).sum(axis=1).reshape(-1, 2).any(axis=1)[coarse.outline[:, 0]]
    pinned = boundary_vertices(boundary.mesh, geometry.family.psi)[~moves]
    return np.setdiff1d(pinned, list(boundary.junctions | boundary.corners))
