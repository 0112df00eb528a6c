"""How many POD modes matter, given the regression of their coefficients."""

from math import ceil

import numpy as np

from compomap.arrays import Floats
from compomap.regression.folds import level_holdouts, regression_holdouts
from compomap.regression.kernels import COVARIANCES
from compomap.regression.regression import Regression

NEGLIGIBLE = 0.01
"""The share of the held-out error that dropped modes may add to a snapshot, or to that error."""
ABOVE_NOISE = 3.0
"""The eigenvalues of white noise scatter up to about this factor above their mean."""
RESERVE, FEWEST_MODES = 1.15, 14
"""Holdouts have twice the real gaps, so their error levels off early. A model keeps 15% more modes, and 14."""


def modes_above_error(regression: Regression, coefficients: Floats) -> int:
    """Count the modes before those whose `coefficients` together are negligible in every snapshot."""
    error = np.linalg.norm(regression.misses(regression_holdouts(regression.centres)), axis=1).mean()
    tails = np.sqrt(np.cumsum(coefficients[:, ::-1] ** 2, axis=1)).max(axis=0)
    return int(np.sum(tails > NEGLIGIBLE * error))


def modes_that_matter(regression: Regression, most: int) -> int:
    """Count up to `most`, but stop where kriging sees only noise, or where the held-out error levels off.

    The latter may cost a few per cent of accuracy, and so counts only if it halves the model.
    """
    count = min(most, _modes_above_noise(regression))
    level = max(FEWEST_MODES, ceil(RESERVE * _modes_that_help(regression))) if count else 0
    return level if 2 * level <= count else count


def _modes_above_noise(regression: Regression) -> int:
    """The noise of a snapshot is the nugget times the process variance. It spreads evenly over the modes."""
    values, kernel = regression.values, regression.kernel
    if kernel.name not in COVARIANCES:
        return values.shape[1]
    noise = kernel.smoothing * np.vdot(values, regression.weights[: len(values)]) / (len(values) - 1)
    return max(1, int(np.sum(np.sum(values**2, axis=0) > ABOVE_NOISE * noise)))


def _modes_that_help(regression: Regression) -> int:
    """Find where the error levels off along the hardest parameter.

    On a grid, a holdout along an easy one lies on the lines of the hard one, and those give its noise away.
    """
    curves = [_error_by_size(regression, values) for values in regression.centres.T if level_holdouts(values)]
    errors = max(curves, key=lambda curve: curve.min(), default=None)
    return (
        regression.values.shape[1] if errors is None else 1 + int(np.argmax(errors <= (1 + NEGLIGIBLE) * errors.min()))
    )


def _error_by_size(regression: Regression, parameter: Floats) -> Floats:
    """Return the mean error with 1, 2, ... modes, when levels of the `parameter` are held out."""
    holdouts = np.array(level_holdouts(parameter))
    squares = np.vstack([regression.values[rows] for rows in holdouts]) ** 2
    left = squares.sum(axis=1, keepdims=True) + np.cumsum(regression.misses(holdouts) ** 2 - squares, axis=1)
    return np.sqrt(np.abs(left)).mean(axis=0)
