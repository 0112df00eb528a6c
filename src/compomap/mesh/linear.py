"""Piecewise linear (P1) fields: their L2 product, their interpolation, and refinement."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, norm, packed
from compomap.compiled import kernel
from compomap.mesh.locate import Locator
from compomap.mesh.mesh import Mesh, opposite_edges, signed_areas


def from_rows(values: Floats, columns: Ints, size: int) -> sparse.csr_array:
    """Return the matrix with the `values` (rows, k) in the `columns` (rows, k)."""
    index = sparse.get_index_dtype(maxval=max(size, values.size))  # half the memory, wherever 32 bits will do
    starts = values.shape[1] * np.arange(len(values) + 1, dtype=index)
    return sparse.csr_array((values.ravel(), columns.astype(index).ravel(), starts), shape=(len(values), size))


def row_means(weights: sparse.csr_array) -> sparse.csr_array:
    """Scale each row of `weights` to sum to one."""
    sums: Floats = weights.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ weights)


def assemble(blocks: Floats, dofs: Ints, size: int) -> sparse.csr_array:
    """Sum the local matrices `blocks` (k, n, n) into the rows and columns `dofs` (k, n)."""
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))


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


@dataclass(frozen=True, eq=False)
class Mass:
    """The Gram matrix of the hat functions on `simplices` of the given `sizes`: triangles, or a boundary's edges.

    It is never assembled, since a moving mesh has one for each snapshot.
    """

    simplices: Ints
    sizes: Floats

    @classmethod
    def on(cls, points: Floats, simplices: Ints) -> "Mass":
        """Return that of triangles (k, 3) or edges (k, 2) between `points`."""
        if simplices.shape[1] == 3:
            return cls(simplices, np.abs(signed_areas(points, simplices)))
        return cls(simplices.astype(np.int64), norm(points[simplices[:, 1]] - points[simplices[:, 0]]))

    def __matmul__(self, fields: Floats) -> Floats:
        """Multiply `fields` (nodes, fields)."""
        return _multiply(self.simplices, self.sizes, packed(fields))

    def squared_norms(self, fields: Floats) -> Floats:
        """Return the integral of the square of each of the `fields` (nodes, fields)."""
        return _squared_norms(self.simplices, self.sizes, packed(fields))


@kernel
def _multiply(simplices: Ints, sizes: Floats, fields: Floats) -> Floats:
    """With n corners, the local matrix is (1 + I) size / (n (n + 1))."""
    product, n = np.zeros_like(fields), simplices.shape[1]
    for k in range(len(simplices)):
        a, b, c = np.uint64(simplices[k, 0]), np.uint64(simplices[k, 1]), np.uint64(simplices[k, n - 1])
        share, third = sizes[k] / (n * (n + 1)), n - 2.0
        for f in range(fields.shape[1]):
            u, v, w = fields[a, f], fields[b, f], third * fields[c, f]
            product[a, f] += share * (2 * u + v + w)
            product[b, f] += share * (u + 2 * v + w)
            product[c, f] += share * (u + v + 2 * w) * third
    return product


@kernel
def _squared_norms(simplices: Ints, sizes: Floats, fields: Floats) -> Floats:
    norms, n = np.zeros(fields.shape[1]), simplices.shape[1]
    for k in range(len(simplices)):
        a, b, c = np.uint64(simplices[k, 0]), np.uint64(simplices[k, 1]), np.uint64(simplices[k, n - 1])
        for f in range(fields.shape[1]):
            u, v, w = fields[a, f], fields[b, f], (n - 2.0) * fields[c, f]
            norms[f] += sizes[k] * (u * u + v * v + w * w + u * v + v * w + w * u)
    return 2 * norms / (n * (n + 1))
