"""Halving all edges: a triangle becomes four, and a tetrahedron eight. The tables are by the number of corners."""

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.mesh.mesh import Mesh, keys_of

EDGES = {3: np.array([[1, 2], [2, 0], [0, 1]]), 4: np.array([[1, 2], [2, 0], [0, 1], [0, 3], [1, 3], [2, 3]])}
SPLITS = {
    3: [[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]],
    4: [[0, 6, 5, 7], [1, 4, 6, 8], [2, 5, 4, 9], [3, 7, 9, 8], [5, 8, 6, 4], [5, 8, 4, 9], [5, 8, 9, 7], [5, 8, 7, 6]],
}
"""The children, by their parent's corners and then the midpoints of its EDGES. They keep its orientation."""
CHILDREN: dict[int, Floats] = {n: np.vstack([np.eye(n), np.eye(n)[EDGES[n]].mean(axis=1)])[SPLITS[n]] for n in SPLITS}
"""The barycentric coordinates of their corners, (children, corners, corners)."""


def number_edges(mesh: Mesh) -> tuple[Ints, Ints]:
    """Return each simplex's corners and midpoints, which are numbered after the nodes, and the edges (edges, 2)."""
    edges = mesh.simplices[:, EDGES[mesh.dimension + 1]].reshape(-1, 2)
    _, first, index = np.unique(keys_of(edges), return_index=True, return_inverse=True)
    return np.hstack([mesh.simplices, len(mesh.points) + index.reshape(len(mesh.simplices), -1)]), edges[first]


def refine(mesh: Mesh, times: int) -> Mesh:
    """Split each simplex, `times` over. The old nodes come first; boundary names are not kept."""
    for _ in range(times):
        (nodes, edges), corners = number_edges(mesh), mesh.dimension + 1
        points = np.vstack([mesh.points, mesh.points[edges].mean(axis=1)])
        mesh = Mesh(points, nodes[:, SPLITS[corners]].reshape(-1, corners))
    return mesh
