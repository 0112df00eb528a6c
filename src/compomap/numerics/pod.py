"""Proper orthogonal decomposition, by the method of snapshots."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from compomap.arrays import Floats
from compomap.numerics.stacks import new_stack

NOISE = 1e-14
"""Eigenvalues below this fraction of the largest are the Gramian's round-off."""
MOST_FOR_GRAMIAN = 1000
COLUMNS = 8192
"""How many values of each snapshot are worked on at a time."""


class Product(Protocol):
    """The matrix of an inner product."""

    def __matmul__(self, snapshot: Floats, /) -> Floats: ...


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


def pod(
    snapshots: Floats,
    tolerance: float = 0.0,
    product: Product | None = None,
    precision: DTypeLike = float,
    mean: Floats | float = 0.0,
    scales: Floats | float = 1.0,
) -> Pod:
    """Compress `snapshots` (snapshots, size, ...) in the Euclidean inner product, or in `product` (size, size).

    They first lose their `mean`, and are divided by the `scales` of their last axis. The modes have that `precision`.
    Without a `product` it goes through them in blocks, and makes nothing else as large.
    """
    mean, step = np.broadcast_to(mean, snapshots.shape[1:]), COLUMNS // math.prod(snapshots.shape[2:]) + 1

    def block(part: slice = slice(None)) -> Floats:
        return ((snapshots[:, part] - mean[part]) / scales).reshape(len(snapshots), -1)

    parts = _slices(snapshots.shape[1], step)
    if product is not None:
        eigenvalues, vectors = np.linalg.eigh(gramian(block().reshape(snapshots.shape), product))
    elif len(snapshots) > max(MOST_FOR_GRAMIAN, mean.size):
        vectors, singular, _ = np.linalg.svd(block(), full_matrices=False)
        eigenvalues, vectors = np.pad(singular**2, (0, len(snapshots) - len(singular)))[::-1], vectors[:, ::-1]
    else:
        eigenvalues, vectors = np.linalg.eigh(
            sum((own @ own.T for own in map(block, parts)), np.zeros((len(snapshots),) * 2))
        )
    eigenvalues, vectors = np.maximum(eigenvalues[::-1], 0), vectors[:, ::-1]
    count = min(modes_for_energy(eigenvalues, tolerance), int(np.sum(eigenvalues > NOISE * eigenvalues[0])))
    vectors, sigma = vectors[:, :count], np.sqrt(eigenvalues[:count])
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(count)])
    modes = new_stack((count, *snapshots.shape[1:]), precision)
    for part in parts:
        modes[:, part] = ((vectors / sigma).T @ block(part)).reshape(modes[:, part].shape)
    return Pod(modes, vectors * sigma, eigenvalues)


def gramian(snapshots: Floats, product: Product) -> Floats:
    """Return the inner products of all pairs of `snapshots` (snapshots, size, ...), in double precision."""
    flat, count = snapshots.reshape(len(snapshots), -1), len(snapshots)
    lower = np.zeros((count, count))
    for rows in _slices(count, max(4, count // 8)):
        weighted = np.empty(flat[rows].shape)
        for row, snapshot in zip(weighted, snapshots[rows], strict=True):
            row[:] = (product @ snapshot).ravel()
        for columns in _slices(flat.shape[1], COLUMNS):
            lower[rows.start :, rows] += flat[rows.start :, columns] @ weighted[:, columns].T
    return np.tril(lower) + np.tril(lower, -1).T


def _slices(length: int, step: int) -> list[slice]:
    return [slice(start, start + step) for start in range(0, length, step)]
