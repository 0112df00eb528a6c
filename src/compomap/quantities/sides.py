"""The boundaries on which loads and flows are read: edges in the plane, or triangles in space."""

from collections.abc import Sequence
from functools import reduce
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compomap.arrays import Floats, Ints, norm
from compomap.data.gas import find_variables
from compomap.data.layout import Layout
from compomap.mesh.mesh import Mesh, facet_normals, find_facets, keys_of, opposite_facets

SURFACE = "surface"
"""The name of the one side that a surface mesh has: itself."""
FLAT = 1e-4
"""A rim is planar if it leaves its plane by less than this share of its width, which allows for rounded coordinates."""
OPENING = 0.7
"""The most area that a body's opening may have, over its surface's. Half a fuselage has 0.64. Nearer to 1, a bump on a
plate cannot be told from a dent."""
PARALLEL = 0.9
"""The cosine above which two boundary facets of one cell are parts of one face."""
TO_THE_RIGHT = np.array([[0.0, -1], [1, 0]])
_STENCILS = WeakKeyDictionary[Mesh, dict[str, Ints]]()


def is_surface(mesh: Mesh) -> bool:
    """Tell whether the mesh is a surface in space."""
    return mesh.dimension < mesh.points.shape[1]


def boundary_stencils(mesh: Mesh) -> dict[str, Ints]:
    """Return 2 d + 1 nodes for each facet of each named part of the outline, in d dimensions.

    They are its d corners, with the normal pointing out of the fluid; the apex of its simplex, which on cell data is a
    cell's centre; and for each corner the neighbour that lies most nearly along the inward normal. A surface has no
    such neighbours, and repeats the corners.
    """
    if is_surface(mesh):
        facets = _facing_inwards(mesh)
        return {} if facets is None else {SURFACE: np.column_stack([facets, facets.max(axis=1), facets])}
    outline = mesh.outline
    inward, links = -facet_normals(mesh.points, outline), _links(mesh, outline)
    stencils = [outline, mesh.simplices[mesh.neighbours < 0]]
    for corners in outline.T:
        around = links[corners]
        facet = np.repeat(np.arange(len(outline)), np.diff(around.indptr))
        steps = mesh.points[around.indices] - mesh.points[corners[facet]]
        alignment = np.einsum("ni,ni->n", steps, inward[facet]) / norm(steps)
        best = np.flatnonzero(alignment == np.maximum.reduceat(alignment, around.indptr[:-1])[facet])
        stencils.append(around.indices[best[np.searchsorted(best, around.indptr[:-1])]])
    nodes = np.column_stack(stencils)
    named = {name: nodes[find_facets(outline, facets) >= 0] for name, facets in mesh.boundaries.items()}
    return {name: found for name, found in named.items() if len(found)}


def fluid_stencils(mesh: Mesh, layout: Layout, field_names: Sequence[str]) -> dict[str, Ints]:
    """Return those beside which the velocity exists, or without one the pressure: a solid region has no flow."""
    sides = _STENCILS[mesh] = _STENCILS.get(mesh) or boundary_stencils(mesh)
    for column in list(find_variables(["Velocity_x", "Momentum_x", "Pressure"], field_names).values())[:1]:
        if (absent := layout.absent.get(layout.field_of(field_names, column))) is not None:
            sides = {name: own[~absent[parts_of(own)[0]].any(axis=1)] for name, own in sides.items()}
    return {name: own for name, own in sides.items() if len(own)}


def holders_of(stencils: Ints, layout: Layout) -> Ints:
    """Return the node whose cell data count on each facet: its face's centre, or else its cell's."""
    corners, apex, _ = parts_of(stencils)
    return apex if layout.faces is None else corners.max(axis=1)


def is_stated(layout: Layout, name: str, stencils: Ints) -> bool:
    """Tell whether the files give one of the user's cell fields values of its own on all these facets."""
    masks = [own[name] for own in (layout.absent, layout.unstated) if name in own]
    has_faces = layout.faces is not None and name in layout.on_cells
    return has_faces and not any(mask[holders_of(stencils, layout)].any() for mask in masks)


def parts_of(stencils: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Split what is given on stencils (facets, 2 d + 1, ...) into the corners, the apex and the inner neighbours."""
    d = stencils.shape[1] // 2
    return stencils[:, :d], stencils[:, d], stencils[:, d + 1 :]


def normals(points: Floats) -> Floats:
    """Return the normals (facets, ..., d) out of the fluid times the sizes, from `points` with the corners first."""
    edge = points[:, 1] - points[:, 0]
    if points.shape[-1] == 2:
        return edge.reshape(-1, 2).dot(TO_THE_RIGHT).reshape(edge.shape)
    return np.cross(edge, points[:, 2] - points[:, 0]) / 2


def total(weights: Floats, vectors: Floats) -> Floats:
    """Return the sum (d, rows) over the facets of `weights` (facets, rows) times `vectors` (facets, rows, d)."""
    return (weights.T[:, None] @ vectors.swapaxes(0, 1))[:, 0].T


def mean_of(corners: Floats) -> Floats:
    """Return the mean (facets, ...) of values at the `corners` (facets, corners, ...), faster than NumPy's."""
    return reduce(np.add, corners.swapaxes(0, 1)) / corners.shape[1]


def rim_of(facets: Ints) -> Ints:
    """Return the nodes (n, 1) at which edges end, or the edges (n, 2) at which triangles do."""
    ridges = opposite_facets(facets).reshape(-1, facets.shape[1] - 1)
    _, first, counts = np.unique(keys_of(ridges), return_index=True, return_counts=True)
    return ridges[first[counts % 2 == 1]]


def extrapolation(mesh: Mesh, stencils: Ints, faces: Ints) -> sparse.csr_array:
    """Return the matrix (facets, nodes) that extrapolates linearly through each cell's centre to its boundary face.

    A linear field's mean over the corners is its value at the centre, so its value in the middle of a face with k
    corners is u_centre + sum (u_centre - u_corner) / k, over the corners that are not on the face. The centres of
    `faces` are no corners.
    """
    facets, centres, _ = parts_of(stencils)
    normal, identity = facet_normals(mesh.points, facets), sparse.eye_array(len(mesh.points), format="csr")
    only_corners = sparse.diags_array(np.isin(np.arange(len(mesh.points)), faces, invert=True) * 1.0)
    centre, corners = identity[centres], _links(mesh, centres)[centres] @ only_corners
    unit = normal / norm(normal)[:, None]
    same_face = sparse.coo_array(centre @ centre.T)
    same_face.data = 1.0 * (np.sum(unit[same_face.row] * unit[same_face.col], axis=1) > PARALLEL)
    on_face = 1.0 * (same_face @ sum(identity[nodes] for nodes in facets.T) @ only_corners > 0)
    total = centre.multiply(corners.sum(axis=1)[:, None]) - corners + on_face
    return sparse.csr_array(total.multiply(1 / on_face.sum(axis=1)[:, None]))


def _links(mesh: Mesh, nodes: Ints) -> sparse.csr_array:
    """Return the matrix (nodes, nodes) with a 1 from each of these `nodes` to each that shares a simplex with it."""
    simplex, corner = np.nonzero(np.isin(mesh.simplices, nodes, kind="table"))
    others = opposite_facets(mesh.simplices[simplex])[np.arange(len(simplex)), corner]
    pairs = np.repeat(mesh.simplices[simplex, corner], mesh.dimension), others.ravel()
    return sparse.csr_array((np.ones(others.size), pairs), shape=(len(mesh.points),) * 2).sign()


def _facing_inwards(mesh: Mesh) -> Ints | None:
    """Return a surface's triangles with their normals into the bodies that it bounds, or None if it bounds none.

    Each piece must be closed, or have one planar opening.
    """
    triangles, count = mesh.simplices, len(mesh.simplices)
    one, corner = np.nonzero(mesh.neighbours >= 0)
    other, edges = mesh.neighbours[one, corner], opposite_facets(triangles)
    is_opposed = np.all(edges[other] == edges[one, corner][:, None], axis=2).any(axis=1)
    # Triangle k has its front at k and its back at k + count. Each side of a piece is one component of this graph.
    pairs = np.append(one, one + count), np.append(other + count * is_opposed, other + count * ~is_opposed)
    graph = sparse.coo_array((np.ones(2 * len(one)), pairs), shape=(2 * count, 2 * count))
    front, back = connected_components(graph, directed=False)[1].reshape(2, count)
    if np.any(front == back):
        return None
    triangles, pieces = np.where((front < back)[:, None], triangles, triangles[:, ::-1]), np.minimum(front, back)
    oriented = []
    for piece in np.split(triangles[np.argsort(pieces, kind="stable")], np.unique_counts(pieces).counts.cumsum()[:-1]):
        normal, rim = facet_normals(mesh.points, piece), mesh.points[rim_of(piece).ravel()]
        origin = rim.mean(axis=0) if len(rim) else mesh.points[piece[0, 0]]
        widths = np.linalg.svdvals(rim - origin) if len(rim) else np.zeros(3)
        if widths[2] > FLAT * widths[0] or norm(normal.sum(axis=0)) > OPENING * norm(normal).sum():
            return None
        oriented.append(piece[:, ::-1] if np.vdot(mesh.points[piece[:, 0]] - origin, normal) > 0 else piece)
    return np.vstack(oriented)
