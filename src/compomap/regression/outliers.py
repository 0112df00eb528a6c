"""Samples that the others cannot predict, though they predict one another.

Sample i has the standardised held-out error z_i = |(P Y)_i| / sqrt(P_ii), with the precision P of kriging. A bad sample
spoils its neighbours' errors and the kernel too. So the likely ones are set aside, and judged by a fit of the rest.
"""

from collections.abc import Callable, Sequence

import numpy as np

from compomap.arrays import Floats
from compomap.regression.kernels import Kernel
from compomap.regression.kriging import likelihood_of
from compomap.regression.regression import Regression

FACTOR, FEW_SAMPLES, AT_A_CORNER = 4.0, 6, 3.0
"""An outlier's excess is over FACTOR (1 + (FEW_SAMPLES / n)^2), and more where the others must extrapolate to it.
Sound samples of smooth, noisy and transonic sweeps reach 2.5."""
WIDESPREAD = 0.75
"""An error that is large in a quarter of the columns counts even if a shock's error hides it in the norm."""
FAINT, NEGLIGIBLE = 1e-3, 1e-3
"""Errors below this share of the typical one, and misses below this share of the samples' spread, do not count."""
GROSS = 1e3
"""No kink gives such an excess."""
MOST_OUTLIERS, SAMPLES_FOR_KERNEL = 4, 100


def find_outliers(centres: Floats, values: Floats) -> dict[int, float]:
    """Return the outliers among `values` (samples, m) at `centres` in the unit box, each with its excess."""
    count, found = len(centres), dict[int, float]()
    if count < 4 or not np.ptp(values, axis=0).any():
        return found
    kernels = (
        Kernel("thin_plate_spline", 1) if count > 2 * centres.shape[1] + 2 else Kernel("linear", 0),
        _kernel(centres, values),
    )
    groups = {_likeliest(centres, values, kernel, score) for kernel in kernels for score in (_in_norm, _widely)}
    least = (
        FACTOR * (1 + (FEW_SAMPLES / count) ** 2) * np.where(np.all(centres.round(9) % 1 == 0, axis=1), AT_A_CORNER, 1)
    )
    for group in sorted(groups):
        ranked = sorted(zip(excesses(centres, values, group), group, strict=True), reverse=True)
        # Sound samples fade into the rest, and outliers stand above a gap.
        below = [max(1, excess) for excess, _ in ranked[1:]] + [1]
        gaps = [k for k, (excess, row) in enumerate(ranked) if excess > least[row] * below[k]]
        found |= {row: excess for excess, row in ranked[: max(gaps, default=-1) + 1]}
    return {row: found[row] for row in sorted(found) if not _as_its_level(centres, found, row)}


def _as_its_level(centres: Floats, found: dict[int, float], row: int) -> bool:
    """Tell whether a whole level of a grid stands out as this `row` does. That is a kink or a jump of the flow."""
    levels = [np.flatnonzero(same).tolist() for same in np.isclose(centres, centres[row]).T if same.sum() > 1]
    return any(found[row] < min(GROSS, FACTOR * min(found.get(k, 0) for k in level)) for level in levels)


def excesses(centres: Floats, values: Floats, group: Sequence[int]) -> list[float]:
    """Return z of each sample in a `group` over the largest among the rest: in the norm, or column by column."""
    rest = np.delete(np.arange(len(centres)), group)
    kernel, spread = _kernel(centres[rest], values[rest]), np.linalg.norm(values[rest].std(axis=0))
    usual = _standardised(centres[rest], values[rest], kernel)
    faint, ratios = FAINT * np.sqrt(np.mean(usual**2)) + 1e-12, []
    for row in group:
        own = _standardised(centres[[*rest, row]], values[[*rest, row]], kernel)[-1]
        in_norm = np.linalg.norm(own) / (np.linalg.norm(usual, axis=1).max() + faint)
        miss = np.linalg.norm(Regression(centres[rest], values[rest], kernel)(centres[[row]]) - values[row])
        widely = np.quantile(own / (usual.max(axis=0) + faint), WIDESPREAD)
        ratios.append(float(max(in_norm, widely)) if miss > NEGLIGIBLE * spread else 0.0)
    return ratios


def _likeliest(centres: Floats, values: Floats, kernel: Kernel, score: Callable[[Floats], Floats]) -> tuple[int, ...]:
    """Set aside the worst sample by its `score`, and again, up to a fifth of them."""
    rest = np.arange(len(centres))
    for _ in range(np.clip(len(centres) // 5, 1, MOST_OUTLIERS)):
        rest = np.delete(rest, score(_standardised(centres[rest], values[rest], kernel)).argmax())
    return tuple(np.delete(np.arange(len(centres)), rest).tolist())


def _in_norm(errors: Floats) -> Floats:
    return np.sum(errors**2, axis=1)


def _widely(errors: Floats) -> Floats:
    squares = np.sum(errors**2, axis=0)
    return errors**2 @ (1 / (squares + FAINT**2 * squares.mean() + np.finfo(float).tiny))


def _standardised(centres: Floats, values: Floats, kernel: Kernel) -> Floats:
    precision = Regression(centres, values, kernel).precision
    return (
        np.abs(precision @ (values - np.median(values, axis=0))) / np.sqrt(np.abs(np.diag(precision)) + 1e-30)[:, None]
    )


def _kernel(centres: Floats, values: Floats) -> Kernel:
    if not np.ptp(values, axis=0).any():
        return Kernel("linear", 0)
    likelihoods = [likelihood_of(name, centres, values, SAMPLES_FOR_KERNEL) for name in ("matern_5_2", "gaussian")]
    likeliest = min(likelihoods, key=lambda likelihood: likelihood.maximum[0])
    return likeliest.kernel(likeliest.maximum[1])
