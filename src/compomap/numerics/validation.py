"""Judging a regression on samples that it has not seen: cross-validation, and the R-squared filter."""

from collections.abc import Sequence

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.errors import InputError
from compomap.numerics.holdouts import regression_holdouts
from compomap.numerics.rbf import KERNELS, Kernel, Regression, determines_polynomial

NEAR_TIE = 1.02
FEW_SAMPLES = 20
"""Below this many samples, a fifth of them is too few to judge by."""


def held_out_errors(centres: Floats, values: Floats, kernels: Sequence[Kernel]) -> dict[Kernel, float]:
    """Return the mean error on held-out `values` (samples, m), for the `kernels` that every holdout supports."""
    holdouts, errors = regression_holdouts(centres), {}
    degrees = {kernel.degree for kernel in kernels}
    supported = {d for d in degrees if all(determines_polynomial(centres[~holdout], d) for holdout in holdouts)}
    for kernel in kernels:
        if kernel.degree in supported:
            misses = [Regression(centres[~f], values[~f], kernel)(centres[f]) - values[f] for f in holdouts]
            errors[kernel] = float(np.linalg.norm(np.vstack(misses), axis=1).mean())
    if not errors:
        raise InputError(f"{len(centres)} snapshots are too few, or too aligned, for the kernel {kernels[0].name!r}.")
    return errors


def best_kernel(centres: Floats, values: Floats, name: str | None = None) -> Kernel:
    """Choose a kernel for noisy `values`, among those called `name`: the best on held-out ones."""
    errors = held_out_errors(centres, values, [kernel for kernel in KERNELS if name in (None, kernel.name)])
    return min(errors, key=errors.__getitem__)


def best_interpolant(centres: Floats, values: Floats, name: str | None = None) -> tuple[Kernel, float]:
    """Choose a kernel for exact `values`, among those called `name`. Returns its held-out error too.

    A holdout has gaps twice as wide as the full set, so it favours more damping than predictions need. Hence no
    smoothing is on offer, the linear kernel is a last resort, and a near tie goes to the cubic.
    """
    kernels = [kernel for kernel in KERNELS if name in (None, kernel.name) and not kernel.smoothing]
    errors = held_out_errors(centres, values, kernels)
    best = min(errors, key=lambda k: (k.name == "linear", errors[k] * (1 if k.name == "cubic" else NEAR_TIE)))
    return best, errors[best]


def r_squared(centres: Floats, values: Floats, kernel: Kernel, seed: int) -> Floats:
    """Return the out-of-sample R-squared of each column of `values`, on a random 80/20 split.

    With few samples, each is left out in turn instead.
    """
    count = len(centres)
    test = np.isin(np.arange(count), np.random.default_rng(seed).permutation(count)[: round(count / 5)])
    enough = count >= FEW_SAMPLES and _supports(centres[~test], kernel)
    misses, spread = np.zeros((2, values.shape[1]))
    for held_out in [test] if enough else np.eye(count, dtype=bool):
        if _supports(centres[~held_out], kernel):
            estimates = Regression(centres[~held_out], values[~held_out], kernel)(centres[held_out])
            misses += np.sum((values[held_out] - estimates) ** 2, axis=0)
            spread += np.sum((values[held_out] - values[~held_out].mean(axis=0)) ** 2, axis=0)
    return 1 - np.divide(misses, spread, out=np.zeros_like(misses), where=spread > 0)


def significant(centres: Floats, values: Floats, kernel: Kernel, r_min: float | None, seed: int) -> Bools:
    """Tell which columns pass the R-squared filter. Without `r_min` all do."""
    if r_min is None:
        return np.ones(values.shape[1], bool)
    return r_squared(centres, values, kernel, seed) > r_min


def _supports(centres: Floats, kernel: Kernel) -> bool:
    return kernel.name == "polynomial" or determines_polynomial(centres, kernel.degree)
