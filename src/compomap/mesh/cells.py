"""Values on cells as piecewise linear fields: a centroid triangulation makes each cell's centre a node."""

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.linear import row_means
from compomap.mesh.mesh import Mesh, find_facets
from compomap.mesh.polygons import Surface
from compomap.mesh.repair.conformity import require_conforming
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


def working_mesh(mesh: Mesh, centred: bool = False) -> tuple[Mesh, sparse.csr_array]:
    """Return a welded mesh as a conforming one, which in space has only simplices. That may be `mesh` itself.

    If `centred`, each cell's centre becomes a node. Returns the matrix (new nodes, nodes) that places those too.
    """
    none = sparse.csr_array((0, len(mesh.points)))
    if mesh.dimension == 3:
        require_conforming(mesh)
        return tetrahedra(mesh, centred) if centred or isinstance(mesh, Volume) else (mesh, none)
    if centred:
        return conforming(centroid_triangulation(mesh)), nodes_to_centres(mesh)
    return conforming(Mesh(mesh.points, mesh.simplices, mesh.boundaries) if isinstance(mesh, Surface) else mesh), none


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
