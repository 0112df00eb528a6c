"""Judging a regression on samples that it has not seen: cross-validation, and the R-squared filter."""

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.errors import InputError
from compomap.numerics.rbf import KERNELS, Kernel, Regression, determines_polynomial

FOLDS_PER_PARAMETER = 10
FEW_SAMPLES = 20
"""Below this many samples, a fifth of them is too few to judge by."""


def level_folds(values: Floats) -> list[Bools]:
    """Split the samples by the levels of one parameter's `values`, leaving out the two outermost."""
    level = np.unique(values.round(9), return_inverse=True)[1]
    inner = (level > 0) & (level < level.max())
    folds = [inner & (level % FOLDS_PER_PARAMETER == k) for k in range(FOLDS_PER_PARAMETER)]
    return [fold for fold in folds if fold.any()]


def make_folds(centres: Floats) -> Bools:
    """Return which samples each fold holds out, (folds, samples).

    A fold holds out whole levels of one parameter. On a grid, leaving out single samples would mislead: their
    neighbours along the densest axis give them away, while a new parameter value lies between the grid lines.
    With no inner levels, each sample is a fold.
    """
    folds = [fold for values in centres.T for fold in level_folds(values)]
    return np.unique(folds, axis=0) if folds else np.eye(len(centres), dtype=bool)


def held_out_estimators(centres: Floats, folds: Bools, name: str | None = None) -> dict[Kernel, list[Floats]]:
    """Return, for each kernel and fold, the matrix from all samples to the estimates of the held-out ones.

    Kernels that some fold cannot support are left out, and so are those not called `name`.
    """
    estimators = {}
    for kernel in KERNELS:
        if name in (None, kernel.name) and all(determines_polynomial(centres[~f], kernel.degree) for f in folds):
            identity = np.eye(len(centres))
            estimators[kernel] = [Regression(centres[~f], identity[~f], kernel)(centres[f]) for f in folds]
    if not estimators:
        raise InputError(f"{len(centres)} snapshots are too few, or too aligned, for the kernel {name!r}.")
    return estimators


def best_kernel(centres: Floats, values: Floats, name: str | None = None) -> Kernel:
    """Return the kernel with the least mean error on held-out `values` (samples, m)."""
    folds = make_folds(centres)
    truth = np.vstack([values[fold] for fold in folds])
    errors = {
        kernel: np.linalg.norm(np.vstack(matrices) @ values - truth, axis=1).mean()
        for kernel, matrices in held_out_estimators(centres, folds, name).items()
    }
    return min(errors, key=errors.__getitem__)


def r_squared(centres: Floats, values: Floats, kernel: Kernel, seed: int) -> Floats:
    """Return the out-of-sample R-squared of each column of `values`, on a random 80/20 split.

    With few samples, each is left out in turn instead.
    """
    count = len(centres)
    test = np.isin(np.arange(count), np.random.default_rng(seed).permutation(count)[: round(count / 5)])
    enough = count >= FEW_SAMPLES and determines_polynomial(centres[~test], kernel.degree)
    misses, spread = np.zeros((2, values.shape[1]))
    for held_out in [test] if enough else np.eye(count, dtype=bool):
        if determines_polynomial(centres[~held_out], kernel.degree):
            estimates = Regression(centres[~held_out], values[~held_out], kernel)(centres[held_out])
            misses += np.sum((values[held_out] - estimates) ** 2, axis=0)
            spread += np.sum((values[held_out] - values[~held_out].mean(axis=0)) ** 2, axis=0)
    return 1 - np.divide(misses, spread, out=np.zeros_like(misses), where=spread > 0)


def significant(centres: Floats, values: Floats, kernel: Kernel, r_min: float | None, seed: int) -> Bools:
    """Tell which columns pass the R-squared filter. Without `r_min` all do."""
    if r_min is None:
        return np.ones(values.shape[1], bool)
    return r_squared(centres, values, kernel, seed) > r_min
