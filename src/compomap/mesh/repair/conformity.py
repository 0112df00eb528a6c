"""Whether solid cells meet face to face. Where they do not, the faces between them would pass for walls."""

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, norm
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.mesh import Mesh, keys_of, opposite_facets
from compomap.mesh.polygons import area_vectors, find_polygons, sides, uses
from compomap.mesh.repair.hanging import STRAIGHT
from compomap.mesh.solids import faces_of

BESIDE = 0.1
"""A hanging node is nearer to its edge than this share of its faces' widths. In stretched cells, others come close."""


def require_conforming(mesh: Mesh) -> None:
    """Refuse a volume with overlapping cells, faces that are cut in two ways, or hanging nodes."""
    points, (cells, faces) = mesh.points, faces_of(mesh)
    counts = uses(faces)
    for node in faces[counts > 2][:1, 0]:
        raise InputError(f"The mesh's cells overlap near {show(points[node])}.")
    cells, outer = cells[counts == 1], faces[counts == 1].astype(int)
    for node in _hanging(points, outer)[:1]:
        raise InputError(
            f"It has hanging nodes, such as that at {show(points[node])}, which in a volume are not joined to the "
            "cells beside them. Save those cells as polyhedra, or resample the fields on a conforming mesh."
        )
    for node in _cut_otherwise(cells, outer)[:1]:
        raise InputError(
            f"Its cells do not meet face to face near {show(points[node])}: two triangles lie against a quadrilateral, "
            "or against two triangles with the other diagonal."
        )


def _hanging(points: Floats, outer: Ints) -> Ints:
    """Return the nodes that lie within an edge of the `outer` faces. Two edges then leave a node the same way."""
    edges, nodes = sides(outer), np.where(outer < 0, outer[:, :1], outer)
    start, end = np.divmod(np.unique(np.vstack([edges, edges[:, ::-1]]) @ [len(points), 1]), len(points))
    lengths = norm(points[end] - points[start])
    directions = (points[end] - points[start]) / np.where(lengths > 0, lengths, 1)[:, None]
    pairs = KDTree(np.column_stack([start, directions])).query_pairs(STRAIGHT, output_type="ndarray")
    short, long = np.take_along_axis(pairs, lengths[pairs].argsort(axis=1), axis=1).T

    longest = norm(points[nodes] - points[np.roll(nodes, 1, axis=1)]).max(axis=1)
    widths = np.full(len(points), np.inf)
    np.minimum.at(widths, nodes, (norm(area_vectors(points, outer)) / longest)[:, None])
    return end[short[lengths[short] * norm(directions[short] - directions[long]) < BESIDE * widths[end[short]]]]


def _cut_otherwise(cells: Ints, outer: Ints) -> Ints:
    """Return a node of each quadrilateral, whole or of two `cells`' triangles, that also has triangles against it."""
    sizes = np.sum(outer >= 0, axis=1)
    triangles, cells = outer[sizes == 3, :3], cells[sizes == 3].repeat(3)
    edges, tips = opposite_facets(triangles).reshape(-1, 2), triangles.ravel()
    order = np.argsort(keys := keys_of(edges))
    one, other = order[:-1], order[1:]
    paired = np.column_stack([tips[one], edges[one, 0], tips[other], edges[one, 1]])
    quads = outer[sizes == 4, :4].reshape(-1, 4)
    quads = np.vstack([paired[(keys[one] == keys[other]) & (cells[one] != cells[other])], quads, np.roll(quads, 1, 1)])
    return quads[np.all([find_polygons(quads[:, half], triangles) >= 0 for half in ([0, 1, 2], [0, 2, 3])], axis=0), 0]
