"""Comparing two meshes in space by their geometry alone: a volume's outline, or a surface and its rim."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csgraph

from compomap.arrays import Floats, Ints, norm
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.linear import adjacency
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, facet_normals

CORNER = np.radians(65)
"""A sharper turn is a corner, and says nothing of how the boundary curves beside it."""
SLACK = 0.02
"""How far two straight boundaries may lie apart, in lengths of their edges."""


def name_in_space(mesh: Mesh, named: Mesh, problem: str) -> Mesh:
    """Return `mesh` with the boundary names of `named`, or refuse it. `problem` opens the message."""
    if (kinds := (kind_of(mesh), kind_of(named)))[0] != kinds[1]:
        raise InputError(f"{problem}: one is {kinds[0]}, and the other {kinds[1]}.")
    if mesh.dimension == 2:
        _match(mesh, named, problem)
    if not len(mesh.outline):
        return replace(mesh, boundaries={})
    nearest = _match(Mesh(mesh.points, mesh.outline), Mesh(named.points, named.outline), problem)
    labels = named.labels(named.outline)[nearest]
    boundaries = {name: mesh.outline[labels == k] for k, name in enumerate(named.boundaries) if k in labels}
    return replace(mesh, boundaries=boundaries)


def are_of_other_shapes(meshes: Sequence[Mesh]) -> bool:
    """Tell whether meshes are all of one kind, and not all of the first one's domain."""
    if len(set(map(kind_of, meshes))) > 1:
        return False
    try:
        for mesh in meshes[1:]:
            name_in_space(mesh, meshes[0], "")
    except InputError:
        return True
    return False


def kind_of(mesh: Mesh) -> str:
    """Say what a mesh is, for a message."""
    if mesh.is_planar or mesh.dimension == 3:
        return "planar" if mesh.is_planar else "a volume"
    return "an open surface" if len(mesh.outline) else "a closed surface"


def count_loops(surface: Mesh) -> int:
    """Return the number of connected pieces of a surface's rim."""
    _, pieces = csgraph.connected_components(adjacency(surface.outline, len(surface.points)), directed=False)
    return len(np.unique(pieces[surface.outline]))


def _match(first: Mesh, second: Mesh, problem: str) -> Ints:
    """Return the simplex of `second` nearest to each of `first`, unless they differ by more than their resolution."""
    for one, other in (second, first), (first, second):
        middles = one.points[one.simplices].mean(axis=1)
        nearest = Locator(other)(middles)
        excess = nearest.distances - _slack(one) - _slack(other)[nearest.cells]
        if excess.max() > 0:
            worst = excess.argmax()
            raise InputError(f"{problem}: near {show(middles[worst])} they lie {nearest.distances[worst]:.3g} apart.")
    return nearest.cells


def _slack(mesh: Mesh) -> Floats:
    """Return how far the true shape may lie from each simplex: four times the sagitta that its turns suggest."""
    corners = mesh.points[mesh.simplices]
    directions = corners[:, 1] - corners[:, 0] if mesh.dimension == 1 else facet_normals(mesh.points, mesh.simplices)
    directions = directions / norm(directions)[:, None]
    turns = np.arccos(np.abs(np.einsum("ni,nki->nk", directions, directions[mesh.neighbours])).clip(max=1))
    turns[(turns > CORNER) | (mesh.neighbours < 0)] = 0
    return norm(corners - np.roll(corners, 1, axis=1)).max(axis=1) * (SLACK + turns.max(axis=1) / 2)
