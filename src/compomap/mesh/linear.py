"""Piecewise linear (P1) fields: their L2 product, their stiffness, and their interpolation."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import kernel
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, signed_sizes

_STIFFNESSES = WeakKeyDictionary[Locator, sparse.csr_array]()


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


def shared_out(simplices: Ints, amounts: Floats, nodes: int) -> Floats:
    """Return what each of so many `nodes` gets if each simplex shares its amount equally among its corners."""
    return _shared_out(np.ascontiguousarray(simplices, np.int64), packed(amounts), nodes)


@kernel
def _shared_out(simplices: Ints, amounts: Floats, nodes: int) -> Floats:
    sums = np.zeros(nodes)
    for k in range(len(simplices)):
        for corner in range(simplices.shape[1]):
            sums[simplices[k, corner]] += amounts[k] / simplices.shape[1]
    return sums


def lumped_masses(mesh: Mesh) -> Floats:
    """Return the weights of the quadrature rule on the nodes."""
    return shared_out(mesh.simplices, mesh.sizes, len(mesh.points))


def interpolation_matrix(locator: Locator, points: Floats) -> sparse.csr_array:
    """Return the matrix from nodal values to values at `points`, or at the nearest points of the mesh."""
    location, mesh = locator(points), locator.mesh
    return from_rows(location.weights, mesh.simplices[location.cells], len(mesh.points))


def stiffness(locator: Locator) -> sparse.csr_array:
    """Return the matrix of the integrals of grad u . grad v."""
    if locator not in _STIFFNESSES:
        mesh, hats = locator.mesh, locator.hats() * np.sqrt(locator.mesh.sizes)[:, None, None]
        slopes = (from_rows(hats[..., axis], mesh.simplices, len(mesh.points)) for axis in range(hats.shape[2]))
        _STIFFNESSES[locator] = sparse.csr_array(sum(matrix.T @ matrix for matrix in slopes))
    return _STIFFNESSES[locator]


def adjacency(simplices: Ints, nodes: int) -> sparse.csr_array:
    """Return the matrix of how many `simplices` each two of so many `nodes` share."""
    corners = from_rows(np.ones(simplices.shape, np.float32), simplices, nodes)
    return sparse.csr_array(corners.T @ corners)


@dataclass(frozen=True, eq=False)
class Mass:
    """The Gram matrix of the hat functions on `simplices` of the given `sizes`: a mesh's, or a boundary's.

    It is never assembled, since a moving mesh has one for each snapshot.
    """

    simplices: Ints
    sizes: Floats

    @classmethod
    def on(cls, points: Floats, simplices: Ints) -> "Mass":
        """Return that of any `simplices` between `points`."""
        return cls(simplices.astype(np.int64, copy=False), np.abs(sizes := signed_sizes(points, simplices), out=sizes))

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
        a, b, c, d = _four_nodes(simplices, k)
        share, third, fourth = sizes[k] / (n * (n + 1)), 1.0 * (n > 2), 1.0 * (n > 3)
        for f in range(fields.shape[1]):
            u, v, w, x = fields[a, f], fields[b, f], third * fields[c, f], fourth * fields[d, f]
            total = u + v + w + x
            product[a, f] += share * (total + u)
            product[b, f] += share * (total + v)
            product[c, f] += share * (total + w) * third
            if n > 3:
                product[d, f] += share * (total + x)
    return product


@kernel
def _squared_norms(simplices: Ints, sizes: Floats, fields: Floats) -> Floats:
    norms, n = np.zeros(fields.shape[1]), simplices.shape[1]
    for k in range(len(simplices)):
        a, b, c, d = _four_nodes(simplices, k)
        for f in range(fields.shape[1]):
            u, v, w, x = fields[a, f], fields[b, f], (n > 2) * fields[c, f], (n > 3) * fields[d, f]
            norms[f] += sizes[k] * (u * u + v * v + w * w + x * x + (u + v + w + x) ** 2)
    return norms / (n * (n + 1))


@kernel
def _four_nodes(simplices: Ints, k: int) -> tuple[np.uint64, ...]:
    """The last is repeated where there are fewer."""
    last = simplices.shape[1] - 1
    a, b, c, d = simplices[k, 0], simplices[k, 1], simplices[k, min(2, last)], simplices[k, last]
    return np.uint64(a), np.uint64(b), np.uint64(c), np.uint64(d)
