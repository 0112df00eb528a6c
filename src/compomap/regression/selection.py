"""Choosing a regression's kernel on the folds, and the paper's R-squared filter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.errors import InputError
from compomap.numerics.polynomials import determines_polynomial
from compomap.regression.folds import folds_of, on_levels
from compomap.regression.kernels import COVARIANCES, RBFS, Kernel
from compomap.regression.kriging import FEWEST_TO_MIX, MOST_SAMPLES, likelihood_of
from compomap.regression.parameters import spread_out
from compomap.regression.regression import Regression

CLEARLY = 1.5
"""A kernel replaces the usual one if it cuts the held-out error so many times. Its lengths have seen the folds."""
EVIDENCE = 8.0
"""The fall in -2 log L for which a nugget or another scale is believed."""
EXACT = 1e-7
"""An error below this share of the values is round-off."""
NEAR_TIE = 1.02
FEW_SAMPLES = 20
"""Below this many samples, a fifth of them is too few for the R-squared filter."""


def choose_kernel(
    centres: Floats, values: Floats, name: str | None = None, only_rbfs: bool = False, is_noisy: bool = False
) -> Kernel:
    """Choose among the RBFs of one `name`, or else all. Otherwise it is Matern 3/2, unless a smoother one is better."""
    if name != "kriging" and (name or only_rbfs):
        return (best_kernel if is_noisy else best_interpolant)(centres, values, name)
    rough = kriging_kernel(COVARIANCES[0], centres, values, is_noisy)
    if fold_error(centres, values, rough) <= EXACT * np.linalg.norm(values, axis=1).mean():
        return rough
    return best_of(centres, values, [rough, smooth_kernel(centres, values, is_noisy, only_kriging=bool(name))])


def kriging_kernel(name: str, centres: Floats, values: Floats, is_noisy: bool = False) -> Kernel:
    """Return the likeliest covariance of that `name`, with a linear trend, which it then follows exactly."""
    degree = int(determines_polynomial(on_levels(centres), 1))
    if not np.ptp(values, axis=0).any():
        return Kernel("linear", degree)
    return replace(likelihood_of(name, centres, values, is_noisy).best_kernel(), degree=degree)


def smooth_kernel(centres: Floats, values: Floats, is_noisy: bool = False, only_kriging: bool = False) -> Kernel:
    """Return a kernel for smooth `values`: the quintic, unless Matern 5/2 or the Gaussian is better."""
    has_quintic = not (is_noisy or only_kriging) and centres.shape[1] < FEWEST_TO_MIX
    krigings = [kriging_kernel(name, centres, values, is_noisy) for name in COVARIANCES[1:]]
    return best_of(centres, values, [Kernel("quintic", 2)] * has_quintic + krigings)


def best_of(centres: Floats, values: Floats, kernels: Sequence[Kernel]) -> Kernel:
    """Return the first of the `kernels`, unless another is clearly better on the folds."""
    errors = np.array([fold_error(centres, values, kernel) for kernel in kernels])
    errors[0] /= CLEARLY
    return kernels[int(errors.argmin())]


def fold_error(centres: Floats, values: Floats, kernel: Kernel) -> float:
    """Return the mean norm of the held-out errors. Many samples are thinned for it."""
    rows = spread_out(centres, MOST_SAMPLES)
    return _mean_error(Regression(centres[rows], values[rows], kernel), folds_of(centres[rows]))


def shows_noise(centres: Floats, values: Floats) -> bool:
    """Tell whether a nugget is far likelier than any covariance without one. A passing front is rough, and no noise."""

    def deviance(name: str, is_noisy: bool) -> float:
        return likelihood_of(name, centres, values, is_noisy).maximum[0]

    if not np.ptp(values, axis=0).any():
        return False
    with_noise = deviance("gaussian", True) + EVIDENCE
    return all(with_noise < deviance(name, False) for name in ("matern_1_2", *COVARIANCES))


def noise_of(centres: Floats, values: Floats) -> float:
    """Return the scatter of `values` about a smooth function of the `centres`, as a share of their variation.

    It is the residual of the likeliest Gaussian kernel with a nugget, over the degrees of freedom that this leaves.
    """
    fit = Regression(centres, values, kriging_kernel("gaussian", centres, values, is_noisy=True))
    squares = fit.kernel.smoothing * np.sum((fit.precision @ values) ** 2) / (np.trace(fit.precision) or 1)
    return float(np.sqrt(abs(squares) / (values.var(axis=0).sum() or 1)))


def best_kernel(centres: Floats, values: Floats, name: str | None = None) -> Kernel:
    """Choose an RBF for noisy `values`, among those called `name`: the best on held-out ones."""
    errors = _rbf_errors(centres, values, [kernel for kernel in RBFS if name in (None, kernel.name)])
    return min(errors, key=errors.__getitem__)


def best_interpolant(centres: Floats, values: Floats, name: str | None = None) -> Kernel:
    """Choose an RBF for exact `values`, among those called `name`.

    A fold has gaps twice as wide as the full set, so it favours more damping than predictions need. Hence no
    smoothing is on offer, the linear kernel is a last resort, and a near tie goes to the cubic.
    """
    kernels = [kernel for kernel in RBFS if name in (None, kernel.name) and not kernel.smoothing]
    errors = _rbf_errors(centres, values, kernels)
    return min(errors, key=lambda k: (k.name == "linear", errors[k] * (1 if k.name == "cubic" else NEAR_TIE)))


def _rbf_errors(centres: Floats, values: Floats, kernels: Sequence[Kernel]) -> dict[Kernel, float]:
    """Return the mean error on held-out `values` (samples, m), for the `kernels` that every fold supports."""
    folds, design, degrees = folds_of(centres), on_levels(centres), {kernel.degree for kernel in kernels}
    supported = {d for d in degrees if all(determines_polynomial(design[~fold], d) for fold in folds)}
    errors = {k: _mean_error(Regression(centres, values, k, design), folds) for k in kernels if k.degree in supported}
    if not errors:
        raise InputError(f"{len(centres)} snapshots are too few, or too aligned, for the kernel {kernels[0].name!r}.")
    return errors


def _mean_error(regression: Regression, folds: Bools) -> float:
    return float(np.linalg.norm(regression.held_out_errors(folds), axis=1).mean())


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
