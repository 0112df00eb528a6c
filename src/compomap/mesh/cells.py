"""Values on cells as piecewise linear fields: a centroid triangulation makes each cell's centre a node."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.linear import from_rows, row_means
from compomap.mesh.mesh import Mesh, find_facets
from compomap.mesh.polygons import Surface
from compomap.mesh.repair.conformity import face_to_face
from compomap.mesh.repair.hanging import conforming
from compomap.mesh.repair.tetrahedra import tetrahedra
from compomap.mesh.solids import Volume, outer_faces


def same_cells(first: Mesh, second: Mesh) -> bool:
    """Tell whether two meshes share a connectivity, wherever their nodes are."""
    alike = first.points.shape == second.points.shape and first.dimension == second.dimension
    return alike and np.array_equal(first.cells, second.cells)


def cell_edges(mesh: Mesh) -> tuple[Ints, Ints, Ints]:
    """Return the cell, the start and the end of each cell's edges in turn, each (edges of all cells,)."""
    cell, corner = np.nonzero(mesh.cells >= 0)
    corners = np.sum(mesh.cells >= 0, axis=1)
    return cell, mesh.cells[cell, corner], mesh.cells[cell, (corner + 1) % corners[cell]]


class Simplices(NamedTuple):
    """A conforming `mesh`. Its nodes are a welded mesh's, then the centres of any `faces`, and then those of cells."""

    mesh: Mesh
    to_centres: sparse.csr_array  # (new nodes, nodes): it places the centres
    faces: Ints | None = None  # the whole outline of the welded mesh


def working_mesh(mesh: Mesh, centred: bool = False, with_faces: bool = False) -> Simplices:
    """Return a welded mesh as a conforming one, which in space has only simplices. That may be `mesh` itself.

    If `centred`, each cell's centre becomes a node, and `with_faces` that of each face of the boundary too.
    """
    none = sparse.csr_array((0, len(mesh.points)))
    if mesh.dimension == 3:
        mesh = face_to_face(mesh)
        is_split = centred or isinstance(mesh, Volume)
        return Simplices(*tetrahedra(mesh, centred, with_faces)) if is_split else Simplices(mesh, none)
    if not centred:
        sheet = Mesh(mesh.points, mesh.simplices, mesh.boundaries) if isinstance(mesh, Surface) else mesh
        return Simplices(conforming(sheet), none)
    fans, to_cells = conforming(centroid_triangulation(mesh)), nodes_to_centres(mesh)
    return _with_midpoints(fans, to_cells) if with_faces else Simplices(fans, to_cells)


def _with_midpoints(fans: Mesh, to_cells: sparse.csr_array) -> Simplices:
    """Halve each edge of the outline of a centroid triangulation."""
    edges, count, is_outer = fans.outline, to_cells.shape[1], (fans.neighbours < 0).any(axis=1)
    to_edges = from_rows(np.full(edges.shape, 0.5), edges, count)
    triangles = np.where(fans.simplices < count, fans.simplices, fans.simplices + len(edges))
    halves = np.column_stack([edges[:, 0], *[count + np.arange(len(edges))] * 2, edges[:, 1]]).reshape(-1, 2, 2)
    outer = np.column_stack([halves.reshape(-1, 2), triangles[is_outer].max(axis=1).repeat(2)])
    to_centres, nodes = sparse.vstack([to_edges, to_cells], format="csr"), fans.points[:count]
    rows = {name: find_facets(named, edges) for name, named in fans.boundaries.items()}
    boundaries = {name: halves[own[own >= 0]].reshape(-1, 2) for name, own in rows.items()}
    mesh = Mesh(np.vstack([nodes, to_centres @ nodes]), np.vstack([triangles[~is_outer], outer]), boundaries)
    return Simplices(mesh, sparse.csr_array(to_centres), edges)


def nodes_to_centres(mesh: Mesh) -> sparse.csr_array:
    """Return the matrix (cells, nodes) that averages each polygon's corners."""
    weights = (mesh.cells >= 0).astype(float)
    if len(quads := np.flatnonzero(weights.sum(axis=1) == 4)):
        # The mean of a dart's corners may lie outside it, and the middle of its inner diagonal never does.
        corners = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])])[mesh.cells[quads, :4]]
        turns = np.cross(corners - np.roll(corners, 1, axis=1), np.roll(corners, -1, axis=1) - corners)
        reflex = np.einsum("qci,qi->qc", turns, turns.sum(axis=1)) < 0
        darts = reflex.any(axis=1)
        weights[quads[darts], :4] = (reflex | np.roll(reflex, 2, axis=1))[darts]
    cell, corner = np.nonzero(weights)
    entries = weights[cell, corner], (cell, mesh.cells[cell, corner])
    return row_means(sparse.csr_array(entries, shape=(len(mesh.cells), len(mesh.points))))


def centres_to_nodes(mesh: Mesh, centres: Floats) -> sparse.csr_array:
    """Return the matrix (nodes, cells) of a weighted mean of the cells round each node.

    Inverse distances are corrected so that linear fields are exact (Holmes and Connell's pseudo-Laplacian), except
    where a weight would turn negative, as on the boundary. So no value overshoots its neighbours.
    """
    cell, node, _ = cell_edges(mesh)
    offsets = centres[cell] - mesh.points[node]
    plain = 1 / norm(offsets)
    around = sparse.csr_array((plain, (node, np.arange(len(node)))), shape=(len(mesh.points), len(node)))
    moments = np.stack([around @ (along[:, None] * offsets) for along in offsets.T], axis=1)
    if mesh.dimension < offsets.shape[1]:  # on a surface, fields are linear only along it
        tangents = np.linalg.eigh(moments)[1][..., 1:]
        inverses = tangents @ np.linalg.pinv(tangents.mT @ moments @ tangents, hermitian=True) @ tangents.mT
    else:
        inverses = np.linalg.pinv(moments, hermitian=True)
    slopes = np.einsum("nij,nj->ni", inverses, around @ offsets)
    factors = 1 - np.einsum("ei,ei->e", slopes[node], offsets)
    unsafe = np.isin(node, np.union1d(node[factors < 1e-9], outer_faces(mesh) if mesh.dimension == 3 else mesh.outline))
    entries = plain * np.where(unsafe, 1, factors), (node, cell)
    return row_means(sparse.csr_array(entries, shape=(len(mesh.points), len(mesh.cells))))


def centroid_triangulation(mesh: Mesh) -> Mesh:
    """Join each cell's edges to its centre. The centres follow the nodes, in the order of the cells."""
    cell, start, end = cell_edges(mesh)
    points = np.vstack([mesh.points, nodes_to_centres(mesh) @ mesh.points])
    return Mesh(points, np.column_stack([start, end, len(mesh.points) + cell]), mesh.boundaries)


def grouping(groups: Ints, size: int | None = None) -> sparse.csr_array:
    """Return the matrix (groups, members) of each group's mean, given each member's group, or -1 for none."""
    members = np.flatnonzero(groups >= 0)
    shape = (size or groups.max() + 1, len(groups))
    return row_means(sparse.csr_array((np.ones(len(members)), (groups[members], members)), shape=shape))


def centres_at(mesh: Mesh, simplices: Ints) -> Ints:
    """Return the cell's centre, its highest node, for a centroid triangulation's `simplices` or boundary facets."""
    centres = mesh.simplices.max(axis=1)
    if simplices.shape[1] > mesh.dimension:
        return centres
    return centres[np.nonzero(mesh.neighbours < 0)[0]][find_facets(simplices, mesh.outline)]
