"""The error to expect at any parameter value, and where new snapshots would cut it most.

e(mu)^2 = p(mu)^2 + (r(mu) s(mu))^2. The projection error p is what the model misses at a training snapshot. s is the
kriging standard deviation, and r the rate at which cross-validation finds the error to grow with it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from compomap.arrays import Bools, Floats, Ints
from compomap.regression.folds import Checks
from compomap.regression.kernels import COVARIANCES, Kernel

LEAST_EXCESS = 0.1
"""The share of a held-out error that counts as growth at least, or one lucky check would claim a rate of zero."""
LEAST_NUGGET = 1e-13
"""Centres may all but coincide."""
CANDIDATES = 2048
INSTANTS = np.linspace(0, 1, 7)
"""A run's rate is the mean of those at these times."""


@dataclass(frozen=True, eq=False)
class KrigingDeviation:
    """The standard deviation of ordinary kriging from `centres` (samples, parameters), with a `kernel`.

    It is that of the field itself, without the nugget's noise. The unknown mean drops out of the increments from the
    first centre, so simple kriging of those gives it.
    """

    centres: Floats
    kernel: Kernel

    def __call__(self, units: Floats) -> Floats:
        """Return it (n,) at `units` (n, parameters)."""
        explained = solve_triangular(self._factor, self._increments(self.centres[1:], units), lower=True)
        whole = 2 * (self._variance - self.kernel.between(units, self.centres[:1])[:, 0]) + self._nugget
        return np.sqrt(np.maximum(whole - np.sum(explained**2, axis=0), 0))

    def held_out(self, holdout: Bools, index: int) -> float:
        """Return it at the centre `index`, were all those of its `holdout` missing."""
        rows = np.flatnonzero(holdout)
        variance = np.linalg.solve(self._precision[np.ix_(rows, rows)], rows == index)[rows == index][0]
        return float(np.sqrt(max(variance - self._nugget, LEAST_NUGGET)))

    def _increments(self, points: Floats, others: Floats) -> Floats:
        """Return the covariances of u(point) - y_0 and u(other) - y_0, where y_0 is the first centre's noisy value."""
        first, between = self.centres[:1], self.kernel.between
        return between(points, others) - between(points, first) - between(first, others) + self._variance + self._nugget

    @property
    def _variance(self) -> float:
        return float(self.kernel.profile.value(np.zeros(1))[0])

    @property
    def _nugget(self) -> float:
        return max(self.kernel.smoothing, LEAST_NUGGET)

    @cached_property
    def _factor(self) -> Floats:
        rest = self.centres[1:]
        return cholesky(self._increments(rest, rest) + self._nugget * np.eye(len(rest)), lower=True)

    @cached_property
    def _precision(self) -> Floats:
        differences = np.column_stack([-np.ones(len(self._factor)), np.eye(len(self._factor))])
        return differences.T @ cho_solve((self._factor, True), differences)


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """Some measures of the error, as functions on the unit box. The first is the one that `suggest` cuts."""

    deviation: KrigingDeviation
    checked: Ints  # (checks,): the centre that each check held out
    projection_errors: Floats  # (checks, measures): the error there with the snapshot
    rates: Floats  # (checks, measures): the further error without it, per unit of deviation
    variations: Floats | None = None  # (measures,): the error of the training set's mean, in the root mean square

    @classmethod
    def fit(
        cls, centres: Floats, kernel: Kernel | None, checks: Checks, seen: Floats, unseen: Floats
    ) -> "ErrorEstimate":
        """Learn from the errors (checks, measures) at some centres: `seen` in training, and `unseen` when held out.

        The deviation has the regression's `kernel` if that is kriging's. Otherwise it has a power,
        whose stretch evens out the rates.
        """
        excess = np.sqrt(np.maximum(unseen**2 - seen**2, (LEAST_EXCESS * unseen) ** 2))

        def deviations(kernel: Kernel) -> Floats:
            deviation = KrigingDeviation(centres, kernel)
            return np.array([deviation.held_out(*check) for check in checks])

        def unevenness(logs: Floats) -> Floats:
            """Some parameters matter more than others. The last terms keep few checks from claiming much."""
            spread = np.log((excess[:, 0] + np.finfo(float).tiny) / deviations(power_kernel(np.exp(logs))))
            return np.concatenate([spread - spread.mean(), logs])

        if kernel is None or kernel.name not in COVARIANCES:
            logs = least_squares(unevenness, np.zeros(centres.shape[1]), diff_step=1e-4, max_nfev=10).x
            kernel = power_kernel(np.exp(logs))
        checked = np.array([index for _, index in checks])
        return cls(KrigingDeviation(centres, kernel), checked, seen, excess / deviations(kernel)[:, None])

    def __call__(self, units: Floats) -> Floats:
        """Return the estimates (n, measures) at `units` (n, parameters)."""
        weights = self._weights(units)
        return np.hypot(weights @ self.projection_errors, weights @ self.rates * self.deviation(units)[:, None])

    def suggest(self, count: int, axes: Bools | None = None) -> Floats:
        """Return `count` points of the unit box, each where those before leave the largest error.

        With `axes`, a simulation covers the whole range of the other parameter, and the points are in its middle.
        """
        from scipy.stats.qmc import Halton  # slow to import

        # Some candidates are clipped onto the faces of the box, where errors tend to be largest.
        deviation = self.deviation
        axes = np.ones(deviation.centres.shape[1], bool) if axes is None else axes
        candidates = np.full((CANDIDATES + 8 * count, len(axes)), 0.5)
        candidates[:, axes] = np.clip(1.1 * Halton(axes.sum(), scramble=False).random(len(candidates)) - 0.05, 0, 1)
        weights = self._weights(candidates)
        if not axes.all():
            deviation = replace(deviation, centres=np.unique(np.where(axes, deviation.centres, 0.5).round(9), axis=0))
            weights = np.mean([self._weights(np.where(axes, candidates, time)) for time in INSTANTS], axis=0)
        # The rates count by their root: they are noisy, and no region may go unexplored.
        rates = np.sqrt(weights @ self.rates[:, 0])
        for _ in range(count):
            best = candidates[np.argmax(rates * deviation(candidates))]
            rates[np.all(candidates == best, axis=1)] = 0  # with noise, its deviation would stay above zero
            deviation = replace(deviation, centres=np.vstack([deviation.centres, best]))
        return deviation.centres[-count:]

    def _weights(self, units: Floats) -> Floats:
        """Return Shepard's weights (n, checks), rounded off over a spacing, since a single check is noisy."""
        places = self.deviation.centres[self.checked]
        dimension = places.shape[1]
        spacing = len(np.unique(self.checked)) ** (-1 / dimension)
        weights = (1 + cdist(units, places, "sqeuclidean") / spacing**2) ** -(1 + dimension / 2)
        return weights / weights.sum(axis=1, keepdims=True)


def power_kernel(stretch: Floats) -> Kernel:
    """Return the kernel "power", with each parameter times its `stretch`."""
    return Kernel("power", 0, metric=np.diag(stretch))
