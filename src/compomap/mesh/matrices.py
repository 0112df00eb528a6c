"""Sparse matrices that take values from some places of a mesh to others."""

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints


def from_rows(values: Floats, columns: Ints, size: int) -> sparse.csr_array:
    """Return the matrix with the `values` (rows, k) in the `columns` (rows, k)."""
    index = sparse.get_index_dtype(maxval=max(size, values.size))  # half the memory, wherever 32 bits will do
    starts = values.shape[1] * np.arange(len(values) + 1, dtype=index)
    return sparse.csr_array((values.ravel(), columns.astype(index).ravel(), starts), shape=(len(values), size))


def row_means(weights: sparse.csr_array) -> sparse.csr_array:
    """Scale each row of `weights` to sum to one."""
    sums: Floats = weights.sum(axis=1)
    return sparse.csr_array(sparse.diags_array(1 / np.where(sums > 0, sums, 1)) @ weights)
