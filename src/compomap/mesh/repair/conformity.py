"""Solid cells that meet face to face. Where an octree's do not, the coarse ones become polyhedra."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, norm
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.mesh import Mesh, area_vectors
from compomap.mesh.polygons import middles, reversed_polygons, sides, sides_of, uses
from compomap.mesh.repair.hanging import STRAIGHT
from compomap.mesh.solids import Volume, corner_counts, faces_of

BESIDE = 0.1
"""A hanging node is nearer to its edge than this share of its faces' widths. In stretched cells, others come close."""
TILED = 0.02
"""Small faces tile a large one if their areas add up to within this share of its own."""


def face_to_face(mesh: Mesh) -> Mesh:
    """Return the mesh with its hanging nodes in the faces beside them, and with the small faces in place of the large.

    The cells keep their corners. Faces that only overlap, as along a fault, stay boundaries of both sides.
    """
    points, (cells, faces) = mesh.points, faces_of(mesh)
    counts, boundaries = uses(faces), mesh.boundaries
    for node in faces[counts > 2][:1, 0]:
        raise InputError(f"The mesh's cells overlap near {show(points[node])}.")
    _refuse_crossed(points, faces[(counts == 1) & (np.sum(faces >= 0, axis=1) == 3), :3].astype(int))
    large, small = (np.flatnonzero(counts == 1)[rows] for rows in _tiles(points, faces[counts == 1].astype(int)))
    splits = _hanging(points, faces[counts == 1].astype(int))
    if not len(large) and not len(splits):
        return mesh
    is_changed, kept = corner_counts(mesh) == 0, np.isin(np.arange(len(faces)), large, invert=True)
    is_changed[cells[large]] = True
    is_opposed = np.vecdot(area_vectors(points, faces[large]), area_vectors(points, faces[small])) < 0
    tiles = np.where(is_opposed[:, None], reversed_polygons(faces[small]), faces[small])
    cells, faces = np.append(cells[kept], cells[large]), np.vstack([faces[kept], tiles]).astype(int)
    while True:
        before, faces = np.sum(faces >= 0, axis=1), _with_nodes(faces, splits)
        grown, boundaries = (
            np.sum(faces >= 0, axis=1) > before,
            {k: _with_nodes(v, splits) for k, v in boundaries.items()},
        )
        is_changed[cells[grown]] = True
        if not grown.any():
            break
    rows = np.flatnonzero(is_changed[cells])
    rows = rows[np.argsort(cells[rows], kind="stable")]
    return Volume(points, mesh.cells, boundaries, faces[rows], cells[rows])


def _refuse_crossed(points: Floats, triangles: Ints) -> None:
    """Refuse a quadrilateral that the cells on its two sides cut along different diagonals."""
    incidence = csr_array(
        (np.ones(triangles.size), (np.arange(triangles.size) // 3, triangles.ravel())), (len(triangles), len(points))
    )
    common, normals = (incidence @ incidence.T).tocoo(), area_vectors(points, triangles)
    one, other = common.row[common.data == 2], common.col[common.data == 2]
    is_flat = np.abs(np.vecdot(normals[one], normals[other])) > (1 - TILED) * norm(normals[one]) * norm(normals[other])
    pairs = np.hstack([triangles[one[is_flat]], triangles[other[is_flat]]])
    ordered = np.sort(pairs, axis=1)
    quads, counts = np.unique(
        ordered[np.diff(ordered, axis=1, prepend=-1) > 0].reshape(-1, 4), axis=0, return_counts=True
    )
    for node in quads[counts > 6][:1, 0]:  # three triangles round a node have six pairs
        raise InputError(f"The mesh's cells do not meet face to face near {show(points[node])}.")


def _hanging(points: Floats, outer: Ints) -> Ints:
    """Return rows of an edge's two ends and a node within it, among the `outer` faces.

    Two edges then leave one end the same way. Each part of a split edge is among them too, with its own next node.
    """
    edges, nodes = sides(outer), np.where(outer < 0, outer[:, :1], outer)
    longest = norm(points[nodes] - points[np.roll(nodes, 1, axis=1)]).max(axis=1)
    widths, splits = np.full(len(points), np.inf), np.empty((0, 3), int)
    np.minimum.at(widths, nodes, (norm(area_vectors(points, outer)) / longest)[:, None])
    while True:
        start, end = np.divmod(np.unique(np.vstack([edges, edges[:, ::-1]]) @ [len(points), 1]), len(points))
        lengths = norm(points[end] - points[start])
        directions = (points[end] - points[start]) / np.where(lengths > 0, lengths, 1)[:, None]
        pairs = KDTree(np.column_stack([start, directions])).query_pairs(STRAIGHT, output_type="ndarray")
        short, long = np.take_along_axis(pairs, lengths[pairs].argsort(axis=1), axis=1).T
        hangs = lengths[short] * norm(directions[short] - directions[long]) < BESIDE * widths[end[short]]
        hangs &= lengths[short] < (1 - STRAIGHT) * lengths[long]
        found = np.column_stack([start[long], end[long], end[short]])[hangs]
        if len(found) == len(splits):
            return found
        splits, edges = found, np.vstack([edges, found[:, 1:]])


def _with_nodes(polygons: Ints, splits: Ints) -> Ints:
    """Put one node of the `splits` into each edge that has any."""
    if not len(splits):
        return polygons
    (rows, edges), size = sides_of(polygons), max(polygons.max(), splits.max()) + 1
    keys, first = np.unique(np.sort(splits[:, :2], axis=1) @ [size, 1], return_index=True)
    wanted = np.sort(edges, axis=1) @ [size, 1]
    at = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    nodes = np.column_stack([edges[:, 0], np.where(keys[at] == wanted, splits[first[at], 2], -1)]).ravel()
    rows, nodes = rows.repeat(2)[nodes >= 0], nodes[nodes >= 0]
    slots = np.arange(len(rows)) - np.searchsorted(rows, rows)
    grown = np.full((len(polygons), slots.max() + 1), -1)
    grown[rows, slots] = nodes
    return grown


def _tiles(points: Floats, outer: Ints) -> tuple[Ints, Ints]:
    """Return pairs of a large and a small one of the `outer` faces, where small ones tile the large one."""
    centres, areas = middles(points, outer), area_vectors(points, outer)
    corners, sizes = points[np.where(outer < 0, outer[:, :1], outer)], norm(areas)
    radii = norm(corners - centres[:, None]).max(axis=1)
    near = KDTree(centres).query_ball_point(centres, radii)
    large, small = np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near).astype(int)
    smaller = sizes[small] < (1 - TILED) * sizes[large]
    large, small = large[smaller], small[smaller]
    units, offsets = areas[large] / sizes[large, None], corners[large] - centres[small, None]
    within = np.matvec(np.cross(offsets, np.roll(offsets, -1, axis=1)), units).min(axis=1) >= 0
    warps = np.ptp(np.matvec(offsets, units), axis=1)
    within &= (
        np.abs(np.vecdot(centres[small] - centres[large], units)) <= warps + STRAIGHT * sizes[large] / radii[large]
    )
    large, small = large[within], small[within]
    is_tiled = np.abs(np.bincount(large, sizes[small], len(outer)) - sizes) < TILED * sizes
    shares_corners = np.any((outer[large, :, None] == outer[small, None]) & (outer[large, :, None] >= 0), axis=(1, 2))
    is_tiled &= np.bincount(large, shares_corners, len(outer)) > 0  # the two sides of a thin wall share none
    return large[is_tiled[large]], small[is_tiled[large]]
