"""The user's cells of a volume, their faces, and their split into tetrahedra without new nodes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.mesh.mesh import Mesh, area_vectors, signed_sizes
from compomap.mesh.polygons import sides_of, stack, triangulate, uses, without_repeats

CORNERS = {"tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
FACES = {
    4: [[0, 1, 3], [1, 2, 3], [0, 3, 2], [0, 2, 1]],
    5: [[0, 1, 4, -1], [1, 2, 4, -1], [2, 3, 4, -1], [3, 0, 4, -1], [0, 3, 2, 1]],
    6: [[0, 1, 4, 3], [1, 2, 5, 4], [0, 3, 5, 2], [0, 2, 1, -1], [3, 4, 5, -1]],
    8: [[0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 4, 7, 3], [0, 3, 2, 1], [4, 5, 6, 7]],
}
"""The faces of each solid by its number of corners, in Exodus's order. All point out, or in a mirrored cell in."""
OPPOSED = [[[0, 1, 2, 3], [4, 5, 6, 7]], [[0, 1, 5, 4], [3, 2, 6, 7]], [[0, 3, 7, 4], [1, 2, 6, 5]]]
"""The three pairs of a hexahedron's faces, corner across from corner."""
WARPED = 0.25
"""Two opposed faces that are warped by this share of their distance may cross unless they are cut alike."""
OBLIQUE = np.array([1, 0.7548776662, 0.5698402910])
"""A direction across which no mesh has edges, since its ratios are far from simple fractions."""
FLAT = 1e-6
"""A tetrahedron with under this share of its cell's volume has none, but for round-off."""
BLOCK = 100_000
"""So many cells are split at a time, since their triangles take ten times the memory of the result."""


@dataclass(frozen=True, eq=False)
class Volume(Mesh):
    """A user's volume whose `cells` are not all tetrahedra. Their rows end in -1, as do those of all faces.

    A cell with `faces` is a polyhedron, and any other is told by its number of corners.
    """

    faces: Ints = field(default_factory=lambda: np.empty((0, 3), int))  # of one cell, all point out or all in
    face_cells: Ints = field(default_factory=lambda: np.empty(0, int))  # (faces,), ascending

    @cached_property
    def simplices(self) -> Ints:
        """The cells as tetrahedra. These fill a polyhedron only if it is convex, and may not match its neighbours'."""
        cells, tetrahedra, volumes = pulled(self, *face_triangles(self, ranks := node_ranks(self)), ranks)
        return Mesh(self.points, tetrahedra[abs(volumes) > FLAT * abs(np.bincount(cells, volumes))[cells]]).simplices


def corner_counts(mesh: Mesh) -> Ints:
    """Return each cell's number of corners, or 0 for a polyhedron."""
    counts = np.sum(mesh.cells >= 0, axis=1)
    if isinstance(mesh, Volume):
        counts[mesh.face_cells] = 0
    return counts


def in_blocks(mesh: Mesh) -> Iterator[Mesh]:
    """Yield its cells in turn, as meshes on all its nodes."""
    for start in range(0, max(len(mesh.cells), 1), BLOCK):
        cells = mesh.cells[start : start + BLOCK]
        if isinstance(mesh, Volume):
            own = slice(*np.searchsorted(mesh.face_cells, [start, start + BLOCK]))
            yield Volume(mesh.points, cells, {}, mesh.faces[own], mesh.face_cells[own] - start)
        else:
            yield Mesh(mesh.points, cells)


def faces_of(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return the cell of each of the cells' faces, and those faces. Collapsed ones are left out."""
    if len(mesh.cells) > BLOCK:
        blocks = [(k * BLOCK + cells, faces) for k, (cells, faces) in enumerate(map(faces_of, in_blocks(mesh)))]
        return np.concatenate([cells for cells, _ in blocks]), stack([faces for _, faces in blocks])
    counts = corner_counts(mesh)
    parts = [(mesh.face_cells, mesh.faces)] if isinstance(mesh, Volume) else []
    for count in np.unique(counts[counts > 0]):
        rows, table = np.flatnonzero(counts == count), np.array(FACES[count])
        corners = np.pad(mesh.cells[rows, :count].astype(np.int32), [(0, 0), (0, 1)], constant_values=-1)
        parts.append((rows.repeat(len(table)), corners[:, table].reshape(-1, table.shape[1])))
    faces = without_repeats(stack([faces.astype(np.int32, copy=False) for _, faces in parts]))
    proper = faces[:, 2] >= 0
    return np.concatenate([cells for cells, _ in parts])[proper], faces[proper]


def facets_of(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return the same in any dimension: on a sheet they are the cells' edges."""
    return faces_of(mesh) if mesh.dimension == 3 else sides_of(mesh.cells)


def outer_faces(mesh: Mesh) -> Ints:
    """Return the faces, or on a sheet the edges, that only one cell has."""
    faces = facets_of(mesh)[1]
    return faces[uses(faces) == 1].astype(int)


def face_triangles(mesh: Mesh, ranks: Ints) -> tuple[Ints, Ints]:
    """Return the cell of each triangle of the cells' faces, and those triangles."""
    cells, faces = faces_of(mesh)
    rows, triangles = triangulate(mesh.points, faces, ranks)
    return cells[rows], triangles


def pulled(mesh: Mesh, cells: Ints, triangles: Ints, ranks: Ints) -> tuple[Ints, Ints, Floats]:
    """Join each cell's node of least rank to the triangles that lack it: the pulling triangulation.

    Returns the cell of each tetrahedron, the tetrahedra, and their signed volumes.
    """
    apex = mesh.cells[cells, np.where(mesh.cells < 0, len(ranks), ranks[mesh.cells]).argmin(axis=1)[cells]]
    apart = (triangles != apex[:, None]).all(axis=1)
    tetrahedra = np.column_stack([apex[apart], triangles[apart]])
    return cells[apart], tetrahedra, signed_sizes(mesh.points, tetrahedra)


def node_ranks(mesh: Mesh) -> Ints:
    """Order the nodes along one direction, but keep together each column through thin, warped hexahedra.

    Periodic sides are then cut alike however the nodes are numbered, and so are the layers on a curved wall.
    """
    from scipy.sparse import coo_array, csgraph  # the readers import this module, and should not wait for SciPy

    count, links = len(mesh.points), [np.empty((2, 0), int)]
    for hexahedra in (block.cells[corner_counts(block) == 8] for block in in_blocks(mesh)):
        for near, far in OPPOSED if len(hexahedra) else ():
            thin = hexahedra[_may_cross(mesh.points, hexahedra[:, near], hexahedra[:, far])]
            links.append(np.array([thin[:, near].ravel(), thin[:, far].ravel()]))
    start, end = np.hstack(links)
    _, columns = csgraph.connected_components(coo_array((np.ones(len(start)), (start, end)), (count, count)), False)
    heights = mesh.points @ OBLIQUE
    return np.argsort(np.lexsort([heights, (np.bincount(columns, heights) / np.bincount(columns))[columns]]))


def _may_cross(points: Floats, near: Ints, far: Ints) -> Bools:
    normals = area_vectors(points, near)
    first = points.take(near[:, :1], axis=0)
    low, high = (np.einsum("nci,ni->nc", points.take(face, axis=0) - first, normals) for face in (near, far))
    warp = np.maximum(abs(low @ [1, -1, 1, -1]), abs(high @ [1, -1, 1, -1])) / 2
    return warp > WARPED * abs((high - low).mean(axis=1))
