"""Proper orthogonal decomposition, by the method of snapshots."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Floats

NOISE = 1e-14
"""Eigenvalues below this fraction of the largest are the Gramian's round-off."""


@dataclass(frozen=True, eq=False)
class Pod:
    """The snapshots are about `coefficients` (snapshots, m) times the orthonormal `modes` (m, size, ...).

    `eigenvalues` (snapshots,) are all those of the Gramian, in falling order.
    """

    modes: Floats
    coefficients: Floats
    eigenvalues: Floats


def modes_for_energy(eigenvalues: Floats, tolerance: float) -> int:
    """Return the least number of modes that hold at least 1 - `tolerance` of the energy."""
    held = np.concatenate([[0], np.cumsum(eigenvalues)])
    return int(np.argmax(held >= (1 - tolerance) * held[-1]))


def pod(snapshots: Floats, tolerance: float = 0.0, product: sparse.csr_array | None = None) -> Pod:
    """Compress `snapshots` (snapshots, size, ...) in the Euclidean inner product, or in `product` (size, size)."""
    flat = snapshots.reshape(len(snapshots), -1)
    if product is None:
        gramian = flat @ flat.T
    else:
        gramian = np.array([flat @ (product @ snapshot).ravel() for snapshot in snapshots])
    eigenvalues, vectors = np.linalg.eigh(gramian)
    eigenvalues, vectors = np.maximum(eigenvalues[::-1], 0), vectors[:, ::-1]
    count = min(modes_for_energy(eigenvalues, tolerance), int(np.sum(eigenvalues > NOISE * eigenvalues[0])))
    vectors, sigma = vectors[:, :count], np.sqrt(eigenvalues[:count])
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    return Pod(np.tensordot((vectors / sigma).T, snapshots, 1), vectors * sigma, eigenvalues)
