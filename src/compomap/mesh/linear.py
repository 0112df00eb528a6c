"""Piecewise linear (P1) fields: mass matrices, interpolation and refinement."""

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.locate import Locator
from compomap.mesh.matrices import from_rows
from compomap.mesh.mesh import Mesh, opposite_edges


def assemble(blocks: Floats, dofs: Ints, size: int) -> sparse.csr_array:
    """Sum the local matrices `blocks` (k, n, n) into the rows and columns `dofs` (k, n)."""
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))


def mass_matrix(mesh: Mesh) -> sparse.csr_array:
    """Return the Gram matrix of L2 on the domain."""
    return assemble(mesh.areas[:, None, None] * (1 + np.eye(3)) / 12, mesh.triangles, len(mesh.points))


def boundary_mass_matrix(mesh: Mesh, name: str) -> sparse.csr_array:
    """Return the Gram matrix of L2 on a named boundary."""
    edges = mesh.boundary(name)
    lengths = norm(mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]])
    return assemble(lengths[:, None, None] * (1 + np.eye(2)) / 6, edges, len(mesh.points))


def lumped_masses(mesh: Mesh) -> Floats:
    """Return the weights of the quadrature rule on the nodes."""
    return np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas / 3, 3), len(mesh.points)).astype(float)


def interpolation_matrix(locator: Locator, points: Floats) -> sparse.csr_array:
    """Return the matrix from nodal values to values at `points`, or at the nearest points of the mesh."""
    location, mesh = locator(points), locator.mesh
    return from_rows(location.weights, mesh.triangles[location.cells], len(mesh.points))


def refine(mesh: Mesh, times: int) -> Mesh:
    """Split each triangle in four, `times` over. The old nodes come first; boundary names are not kept."""
    for _ in range(times):
        edges = np.sort(opposite_edges(mesh.triangles).reshape(-1, 2), axis=1)
        _, first, index = np.unique(edges @ [len(mesh.points), 1], return_index=True, return_inverse=True)
        nodes = np.hstack([mesh.triangles, len(mesh.points) + index.reshape(-1, 3)])
        children = nodes[:, [[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]]]
        mesh = Mesh(np.vstack([mesh.points, mesh.points[edges[first]].mean(axis=1)]), children.reshape(-1, 3))
    return mesh
