"""The constrained Delaunay triangulation of a polygon with holes."""

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm
from compomap.errors import InputError
from compomap.mesh.boundary import describe_element, describe_facet, show
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.transfer.common import constrained_triangles

INADMISSIBLE = "The polytope is inadmissible:"
FLAT = 1e-6
"""A triangle is flat if its height is below this fraction of its longest edge."""


def triangulate_polytope(points: Floats, facets: Ints) -> Mesh:
    """Triangulate the region on the left of the closed loops of `facets` (n, 2), using all `points`."""
    _require_simple(points, facets)
    triangles = constrained_triangles(points, facets)
    for vertex in np.setdiff1d(np.arange(len(points)), triangles):
        raise InputError(f"{INADMISSIBLE} the vertex {show(points[vertex])} lies outside it.")
    longest = norm(points[triangles] - points[np.roll(triangles, 1, axis=1)]).max(axis=1)
    for element in np.flatnonzero(2 * np.abs(signed_sizes(points, triangles)) < FLAT * longest**2).tolist():
        raise InputError(f"{INADMISSIBLE} {describe_element(points, triangles, element)} is flat.")
    mesh = Mesh(points, triangles)
    outline = mesh.outline.tolist()
    for facet in facets.tolist():
        if facet not in outline:
            raise InputError(
                f"{INADMISSIBLE} {describe_facet(points[facet])} does not bound it as it bounds the domain. "
                "A hole may lie outside the outer polygon: add vertices there."
            )
    return mesh


def crossing_facets(points: Floats, facets: Ints) -> Ints:
    """Return the pairs of facets that cross, or of which one ends on the other."""
    start, end = points[facets.T]
    chords = (end - start)[:, None]
    sides = np.array([cross(chords, tip - start[:, None]) for tip in (start, end)]) / norm(chords) ** 2
    apart = np.prod(np.sign(sides.round(12)), axis=0)  # rounded, since collinear facets differ by round-off
    return np.argwhere(apart + apart.T + np.maximum(apart, apart.T) < 0)


def _require_simple(points: Floats, facets: Ints) -> None:
    """Refuse repeated vertices and crossing facets."""
    for vertex, _ in np.argwhere(np.triu(norm(points[:, None] - points) == 0, 1)):
        raise InputError(f"{INADMISSIBLE} the vertex {show(points[vertex])} is there twice.")
    for first, second in crossing_facets(points, facets):
        raise InputError(
            f"{INADMISSIBLE} {describe_facet(points[facets[first]])} crosses "
            f"{describe_facet(points[facets[second]])}. Add a vertex on one of them."
        )
