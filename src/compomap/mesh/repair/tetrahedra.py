"""A conforming mesh of tetrahedra from any solid cells, with a new node only in the cells that need one."""

import warnings
from functools import partial

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.linear import row_means
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.polygons import holders, sides_of, triangulate, uses
from compomap.mesh.solids import FLAT, corner_counts, face_triangles, faces_of, in_blocks, node_ranks, pulled
from compomap.numerics.threads import in_threads

MOST_OVERLAP = 1e-3
"""Tetrahedra may cover this share of the domain twice, which changes a relative error by about as much of itself."""


def tetrahedra(mesh: Mesh, centred: bool, with_faces: bool = False) -> tuple[Mesh, sparse.csr_array, Ints | None]:
    """Split the cells. Polyhedra, cells that cannot be split otherwise, or if `centred` all, are joined to a centre.

    Returns the mesh, in which the centres follow the nodes, the matrix (centres, nodes) that places them, and any
    faces of the boundary that were given a centre too.
    """
    points, ranks = mesh.points, node_ranks(mesh)
    blocks = zip(*in_threads(partial(_split, ranks, centred), in_blocks(mesh)), strict=True)
    simplices = next(blocks)
    counts, triangles, coned, totals = map(np.concatenate, blocks)
    for cell in np.flatnonzero(totals == 0)[:1]:
        raise InputError(f"Cell {cell}, at {show(points[mesh.cells[cell, 0]])}, has no volume.")
    centres: Ints = np.repeat(np.arange(len(counts)), counts)
    volume, totals = abs(totals).sum(), totals[coned]
    to_centres = _centres(points, mesh.cells[coned], centres, triangles, totals)
    faces, boundaries = None, {name: triangulate(points, own, ranks)[1] for name, own in mesh.boundaries.items()}
    if with_faces:
        faces, to_faces, (centres, triangles), boundaries = _with_fans(mesh, ranks)
        to_centres = sparse.csr_array(sparse.vstack([to_faces, to_centres], format="csr"))
    points = np.vstack([points, to_centres @ points])
    cones = np.column_stack([len(points) - len(totals) + centres, triangles])
    overlaps = np.maximum(-signed_sizes(points, cones) * np.sign(totals)[centres], 0)
    if overlaps.any():
        problem = (
            f"{len(np.unique(centres[overlaps > 0]))} cells, such as that at "
            f"{show(points[cones[overlaps.argmax(), 0]])}, are too warped or concave to be split into tetrahedra"
        )
        if overlaps.sum() > MOST_OVERLAP * volume:
            raise InputError(f"{problem}.")
        warnings.warn(f"{problem} exactly. Those overlap a little.", stacklevel=2)
    return Mesh(points, np.concatenate([*simplices, cones], dtype=np.int64), boundaries), to_centres, faces


def _split(ranks: Ints, centred: bool, mesh: Mesh) -> tuple[Ints, Ints, Ints, Bools, Floats]:
    """Return the tetrahedra of the cells that need no centre, and how many triangles each other has, and those.

    The last two tell of each cell whether it needs one, and its volume.
    """
    cells, triangles = face_triangles(mesh, ranks)
    owners, simplices, volumes = pulled(mesh, cells, triangles, ranks)
    totals, coned = np.bincount(owners, volumes, len(mesh.cells)), centred | (corner_counts(mesh) == 0)
    coned[owners[volumes * totals[owners] <= FLAT * totals[owners] ** 2]] = True
    rows = np.flatnonzero(coned[cells])
    counts, rows = np.bincount(cells[rows], minlength=len(coned))[coned], rows[np.argsort(cells[rows], kind="stable")]
    return simplices[~coned[owners]].astype(np.int32), counts, triangles[rows], coned, totals.astype(float)


def _with_fans(mesh: Mesh, ranks: Ints) -> tuple[Ints, sparse.csr_array, tuple[Ints, Ints], dict[str, Ints]]:
    """Return the outer faces, the matrix of their centres, each triangle of the cells with its cell, and the names.

    A quadrilateral's centre is on the diagonal that would cut it, so that a thin, warped cell keeps its shape.
    """
    (cells, faces), count = faces_of(mesh), len(mesh.points)
    is_outer = uses(faces) == 1
    outer, (rows, inner) = faces[is_outer].astype(int), triangulate(mesh.points, faces[~is_outer], ranks)
    face, cut = triangulate(mesh.points, outer, ranks)
    shares = sparse.csr_array((np.ones(cut.size), (face.repeat(3), cut.ravel())), (len(outer), count))
    sizes = np.diff(shares.indptr)
    shares.data = np.where(sizes.repeat(sizes) == 4, shares.data - 1, 1.0)
    face, edges = sides_of(outer)
    fans = np.column_stack([edges, count + face])
    named = {name: fans[np.isin(face, holders(own, outer))] for name, own in mesh.boundaries.items()}
    owners = np.concatenate([cells[~is_outer][rows], cells[is_outer][face]])
    return outer, row_means(shares), (owners, np.vstack([inner, fans])), named


def _centres(points: Floats, corners: Ints, cells: Ints, triangles: Ints, totals: Floats) -> sparse.csr_array:
    """Return the matrix (cells, nodes) of points from which each cell's `triangles` are all seen from within.

    That is the mean of the `corners`. In a concave cell, or a thin and warped one, it is the middle of two of them.
    """

    def means(chosen: Ints) -> sparse.csr_array:
        cell, corner = np.nonzero(chosen >= 0)
        entries = np.ones(len(cell)), (cell, chosen[cell, corner])
        return row_means(sparse.csr_array(entries, shape=(len(chosen), len(points))))

    def shares(tips: Floats, rows: Ints | slice) -> Floats:
        """Return the share of its cell's volume that each triangle spans with its cell's tip."""
        cones = np.column_stack([len(points) + cells[rows], triangles[rows]])
        return signed_sizes(np.vstack([points, tips]), cones) / totals[cells[rows]]

    hidden = np.unique(cells[shares(means(corners) @ points, slice(None)) <= FLAT])
    if not len(hidden):
        return means(corners)
    rows = np.flatnonzero(np.isin(cells, hidden))
    rows = rows[np.argsort(cells[rows], kind="stable")]
    starts, best = np.searchsorted(cells[rows], hidden), np.full(len(hidden), FLAT)
    nodes, corners = np.where(corners < 0, corners[:, :1], corners), corners.copy()
    by_corner = np.column_stack([shares(points[tips], rows) for tips in nodes.T])
    for first in range(nodes.shape[1]):
        least = np.minimum.reduceat((by_corner[:, [first]] + by_corner) / 2, starts)  # a volume is linear in its tip
        better = least.max(axis=1) > best
        best, found = np.maximum(best, least.max(axis=1)), hidden[better]
        corners[found] = -1
        corners[found, 0], corners[found, 1] = nodes[found, first], nodes[found, least[better].argmax(axis=1)]
    return means(corners)
