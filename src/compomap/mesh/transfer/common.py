"""One mesh that is everywhere about as fine as the finest of several meshes of one domain."""

from collections.abc import Sequence

import numpy as np
import pythoncdt

from compomap.arrays import Floats, Ints, norm
from compomap.errors import InputError
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.outline import Outline, named_edges, next_in_loop
from compomap.mesh.mesh import Mesh, opposite_facets

COVER = 0.43
"""A node is left out if its hat function exceeds this at a point that is in already.

This measures distance in the node's own cells, however stretched. The value is no simple fraction, so that round-off
decides no tie on nested meshes, and the two sides of a periodic pair get the same nodes.
"""
LONGEST, PASSES = 2.1, 4
"""An edge is halved while it spans more than LONGEST cells of some mesh, in at most so many PASSES."""
GROWTH, AMPLE = 4, 20_000
"""The common mesh has at most GROWTH times as many inner nodes as the largest mesh has nodes, or AMPLE."""


def common_mesh(meshes: Sequence[Mesh]) -> Mesh:
    """Triangulate the thinned union of the meshes' nodes, with the boundary names of the first.

    If the first mesh resolves all the others, it is returned itself.
    """
    first, outlines = meshes[0], [Outline(mesh) for mesh in meshes]
    locators, (rim, parents) = [Locator(mesh) for mesh in meshes], _merge_outlines(outlines)
    points = rim
    for mesh, outline, locator in zip(meshes, outlines, locators, strict=True):
        location = locator(points)
        covered = mesh.triangles[location.cells][location.weights > COVER]
        points = np.vstack([points, np.delete(mesh.points, np.union1d(covered, outline.nodes), axis=0)])
    if len(points) == len(first.points):
        return first
    most = max(AMPLE, GROWTH * max(len(mesh.points) for mesh in meshes))
    edges = np.column_stack([np.arange(len(rim)), next_in_loop(outlines[0].loop_of[parents])])
    boundaries = named_edges(edges, [outlines[0].names[edge] for edge in parents], first)
    common = constrained_delaunay(np.vstack([rim, _thin(points[len(rim) :], most)]), edges, boundaries)
    known = 0
    for _ in range(PASSES):
        middles = _middles_of_long_edges(common, known, locators)[: most + len(rim) - len(common.points)]
        if not len(middles):
            break
        known, common = len(common.points), constrained_delaunay(np.vstack([common.points, middles]), edges, boundaries)
    return common


def _merge_outlines(outlines: Sequence[Outline]) -> tuple[Floats, Ints]:
    """Add the others' nodes to the first outline. Returns the points in order, and the first's edge of each."""
    first = outlines[0]
    points, places = first.points, np.arange(len(first.nodes), dtype=float)
    for outline in outlines[1:]:
        before = outline.vectors[np.argsort(outline.following)]
        tangents = before / norm(before)[:, None] + outline.vectors / norm(outline.vectors)[:, None]
        edge, fraction, _ = first.nearest(outline.points, tangents)
        place = edge + fraction
        following = next_in_loop(first.loop_of[places.astype(int)])
        previous = np.searchsorted(places, place, side="right") - 1
        gaps = np.minimum(norm(outline.points - points[previous]), norm(outline.points - points[following[previous]]))
        fresh = (fraction > 0) & (fraction < 1) & (gaps > COVER * np.minimum(norm(before), norm(outline.vectors)))
        places, order = np.unique(np.concatenate([places, place[fresh]]), return_index=True)
        points = np.vstack([points, outline.points[fresh]])[order]
    return points, places.astype(int)


def _middles_of_long_edges(mesh: Mesh, known: int, locators: Sequence[Locator]) -> Floats:
    """Return where to halve inner edges, the longest first. Those between the first `known` nodes were seen to.

    Delaunay's rule knows nothing of stretched cells, and may join their nodes across a front.
    """
    edges = opposite_facets(mesh.triangles)[mesh.neighbours >= 0]
    start, end = mesh.points[edges[(edges[:, 0] < edges[:, 1]) & (edges[:, 1] >= known)].T]
    middles, spans = (start + end) / 2, np.zeros(len(start))
    for locator in locators:
        hat_slopes = np.einsum("eij,ej->ei", locator.hats(locator(middles).cells), end - start)
        spans = np.maximum(spans, np.abs(hat_slopes).max(axis=1))
    return middles[np.argsort(-spans)[: np.sum(spans > LONGEST)]]


def _thin(points: Floats, most: int) -> Floats:
    """Keep one point in each square of the finest grid that leaves at most `most`: only the finest parts lose any."""
    spacing, kept = 1e-6 * float(np.ptp(points)) if len(points) else 0.0, points
    while len(kept) > most:
        squares = ((points - points.min(axis=0)) / spacing).astype(np.int64)
        kept = points[np.sort(np.unique(squares @ [2**31, 1], return_index=True)[1])]
        spacing *= 1.2
    return kept


def constrained_triangles(points: Floats, facets: Ints, in_order: bool = True) -> Ints:
    """Return the triangles (n, 3) within an odd number of the loops of `facets`, which must not cross."""
    order = pythoncdt.VertexInsertionOrder.AS_PROVIDED if in_order else pythoncdt.VertexInsertionOrder.AUTO
    cdt = pythoncdt.Triangulation(order, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0)
    cdt.insert_vertices([pythoncdt.V2d(*point) for point in points.tolist()])
    cdt.insert_edges([pythoncdt.Edge(*facet) for facet in facets.tolist()])
    cdt.erase_outer_triangles_and_holes()
    return np.array([cell.vertices for cell in cdt.triangles], int).reshape(-1, 3)


def constrained_delaunay(points: Floats, edges: Ints, boundaries: dict[str, Ints]) -> Mesh:
    """Fill the closed loops of `edges`, whose nodes come first. Points that fall outside a curved wall are dropped."""
    try:
        used, triangles = np.unique(constrained_triangles(points, edges, in_order=False), return_inverse=True)
    except RuntimeError:
        raise InputError("The snapshots' meshes cannot be merged: their boundaries cross at a thin part.") from None
    return Mesh(points[used], triangles.reshape(-1, 3), boundaries)
