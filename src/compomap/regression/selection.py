"""Judging a regression on samples that it has not seen: cross-validation, and the R-squared filter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.errors import InputError
from compomap.numerics.polynomials import determines_polynomial
from compomap.regression.folds import regression_holdouts, telling_holdouts
from compomap.regression.kernels import COVARIANCES, RBFS, Kernel
from compomap.regression.kriging import likelihood_of
from compomap.regression.regression import Regression

NEAR_TIE = 1.02
FEW_SAMPLES = 20
"""Below this many samples, a fifth of them is too few to judge by."""
DOUBT = 6
"""With n samples, a rival must cut the RBF's held-out error to n / (n + DOUBT) of it. Kriging has fitted its metric to
the held-out samples too, and holdouts favour the damping of its nugget, the more so the fewer they are."""
GIVEN_AWAY = 0.25
"""The error of single samples counts as at least this share of that of levels. On a grid, their neighbours along an
easy parameter give them away, and then it says nothing of the hard one."""
EXACT = 1e-7
"""An error below this share of the values is round-off."""


def choose_kernel(
    centres: Floats, values: Floats, name: str | None = None, only_rbfs: bool = False, noisy: bool = False
) -> Kernel:
    """Choose among the RBFs of one `name`, the covariances if that is "kriging", or else all."""
    if name == "kriging":
        return best_of_all(centres, values, None)
    rbf = (best_kernel if noisy else best_interpolant)(centres, values, name)
    return rbf if name or only_rbfs else best_of_all(centres, values, rbf)


def best_kernel(centres: Floats, values: Floats, name: str | None = None) -> Kernel:
    """Choose an RBF for noisy `values`, among those called `name`: the best on held-out ones."""
    errors = held_out_errors(centres, values, [kernel for kernel in RBFS if name in (None, kernel.name)])
    return min(errors, key=errors.__getitem__)


def best_interpolant(centres: Floats, values: Floats, name: str | None = None) -> Kernel:
    """Choose an RBF for exact `values`, among those called `name`.

    A holdout has gaps twice as wide as the full set, so it favours more damping than predictions need. Hence no
    smoothing is on offer, the linear kernel is a last resort, and a near tie goes to the cubic.
    """
    kernels = [kernel for kernel in RBFS if name in (None, kernel.name) and not kernel.smoothing]
    errors = held_out_errors(centres, values, kernels)
    return min(errors, key=lambda k: (k.name == "linear", errors[k] * (1 if k.name == "cubic" else NEAR_TIE)))


def best_of_all(centres: Floats, values: Floats, rbf: Kernel | None) -> Kernel:
    """Return the `rbf`, unless kriging is clearly better on held-out `values`. Without one, return the best kriging.

    The RBFs with a quadratic are rivals too, since `held_out_errors` cannot judge them on a grid of three levels.
    Kriging gets a polynomial trend unless that harms: a front sets short lengths, which would spoil what is smooth.
    """
    if not np.ptp(values, axis=0).any():
        return rbf or best_interpolant(centres, values)
    holdouts = telling_holdouts(centres), np.eye(len(centres), dtype=bool)

    def error(kernel: Kernel) -> float:
        """The geometric mean of those with whole levels held out, and with single samples."""
        regression = Regression(centres, values, kernel)
        by_levels, by_samples = (_mean_miss(regression, each) for each in holdouts)
        return float(np.sqrt(by_levels * max(by_samples, GIVEN_AWAY * by_levels)))

    if rbf and (to_beat := error(rbf)) < EXACT * np.linalg.norm(values, axis=1).mean():
        return rbf
    rivals = [likelihood_of(name, centres, values).best_kernel() for name in COVARIANCES]
    degrees = [d for d in (2, 1) if all(determines_polynomial(centres[~holdout], d) for holdout in holdouts[0])]
    if rbf and 2 in degrees:
        rivals += [kernel for kernel in RBFS if kernel.degree == 2 and not kernel.smoothing]
    errors = list(map(error, rivals))
    if rbf and min(errors) > to_beat / (1 + DOUBT / len(centres)):
        return rbf
    best = rivals[np.argmin(errors)]
    trends = [replace(best, degree=degree) for degree in degrees if degree > best.degree]
    return next((kernel for kernel in trends if error(kernel) < NEAR_TIE * min(errors)), best)


def held_out_errors(centres: Floats, values: Floats, kernels: Sequence[Kernel]) -> dict[Kernel, float]:
    """Return the mean error on held-out `values` (samples, m), for the `kernels` that every holdout supports."""
    holdouts, degrees = regression_holdouts(centres), {kernel.degree for kernel in kernels}
    supported = {d for d in degrees if all(determines_polynomial(centres[~holdout], d) for holdout in holdouts)}
    errors = {k: _mean_miss(Regression(centres, values, k), holdouts) for k in kernels if k.degree in supported}
    if not errors:
        raise InputError(f"{len(centres)} snapshots are too few, or too aligned, for the kernel {kernels[0].name!r}.")
    return errors


def _mean_miss(regression: Regression, holdouts: Bools) -> float:
    return float(np.linalg.norm(regression.misses(holdouts), axis=1).mean())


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
