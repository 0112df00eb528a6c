"""The error to expect at any parameter value, and where new snapshots would cut it most.

e(mu)^2 = p(mu)^2 + (r(mu) s(mu))^2. The projection error p is what the model misses at a training snapshot. s is the
kriging standard deviation, and r the rate at which cross-validation finds the error to grow with it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import least_squares

from compomap.arrays import Bools, Floats, Ints
from compomap.regression.folds import Checks
from compomap.regression.kernels import COVARIANCES, Kernel
from compomap.regression.parameters import shepard

LEAST_EXCESS = 0.1
"""The share of a held-out error that counts as growth at least, or one lucky check would claim a rate of zero."""
LEAST_RATE = 0.62
"""No deviation has less than this share of the usual rate of error. Few checks lie near it, and they may be lucky."""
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

    def shares(self, places: Floats, candidates: Floats) -> Floats:
        """Return the variance (places, candidates) that a new centre at each candidate would remove at each place."""
        first, second = (
            solve_triangular(self._factor, self._increments(self.centres[1:], each), lower=True)
            for each in (places, candidates)
        )
        return (self._increments(places, candidates) - first.T @ second) ** 2 / (self(candidates) ** 2 + self._nugget)

    def held_out(self, fold: Bools, index: int) -> float:
        """Return it at the centre `index`, were all those of its `fold` missing."""
        rows = np.flatnonzero(fold)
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
    variations: Floats | None = None  # (measures,): what turns an error over the variation into one of these
    linear_rates: Floats | None = None  # as `rates`, of the linear ROM

    @classmethod
    def fit(
        cls,
        centres: Floats,
        checks: Checks,
        seen: Floats,
        unseen: Floats,
        kernel: Kernel | None = None,
        linear: Floats | None = None,
    ) -> "ErrorEstimate":
        """Learn from the errors (checks, measures) at some centres: `seen` in training, and `unseen` when held out.

        The deviation has the regression's `kernel` if that is kriging's. Otherwise it has a
        `variogram`, whose stretch evens out the rates. `linear` are the linear ROM's held-out errors.
        """
        excess = np.sqrt(np.maximum(unseen**2 - seen**2, (LEAST_EXCESS * unseen) ** 2))

        def deviations(kernel: Kernel) -> Floats:
            deviation = KrigingDeviation(centres, kernel)
            return np.array([deviation.held_out(*check) for check in checks])

        def unevenness(logs: Floats) -> Floats:
            """Some parameters matter more than others. The last terms keep few checks from claiming much."""
            spread = np.log((excess[:, 0] + np.finfo(float).tiny) / deviations(variogram(np.exp(logs))))
            return np.concatenate([spread - spread.mean(), logs])

        if kernel is None or kernel.name not in COVARIANCES:
            logs = np.zeros(centres.shape[1])
            logs = least_squares(unevenness, logs, diff_step=1e-4, max_nfev=10).x if len(logs) > 1 else logs
            kernel = variogram(np.exp(logs))
        checked, held_out = np.array([index for _, index in checks]), deviations(kernel)[:, None]
        linear_rates = None if linear is None else linear / held_out
        return cls(KrigingDeviation(centres, kernel), checked, seen, excess / held_out, linear_rates=linear_rates)

    def __call__(self, units: Floats, share: float = 1.0, is_typical: bool = False) -> Floats:
        """Return the estimates (n, measures) at `units` (n, parameters), where the maps kept a `share` of themselves.

        No fold tells how a map does beyond the box, or when it is scaled down. There the linear ROM's rate is added:
        in full one box away, or without any map. One that `is_typical` is for deviations.
        """
        weights = self._weights(units)
        rates = weights @ self.rates
        if is_typical:  # folds that extrapolate give rates a long tail, and their cube roots have little of it
            rates = np.maximum(
                (weights @ np.cbrt(self.rates)) ** 3, LEAST_RATE * np.sqrt(np.mean(self.rates**2, axis=0))
            )
        if self.linear_rates is not None:
            doubts = np.linalg.norm(units - units.clip(0, 1), axis=1, keepdims=True) + np.sqrt(1 - share)
            rates += np.minimum(doubts, 1) * (weights @ self.linear_rates)
        return np.hypot(weights @ self.projection_errors, rates * self.deviation(units)[:, None])

    def suggest(self, count: int, axes: Bools | None = None, within: Floats | None = None) -> Floats:
        """Return `count` points of the unit box, or `within` another, each where those before leave the largest error.

        With `axes`, a simulation covers the whole range of the other parameter, and the points are in its middle.
        """
        from scipy.stats.qmc import Halton  # slow to import

        # Some candidates are clipped onto the faces of the box, where errors tend to be largest.
        deviation = self.deviation
        axes = np.ones(deviation.centres.shape[1], bool) if axes is None else axes
        candidates = np.full((CANDIDATES + 8 * count, len(axes)), 0.5)
        candidates[:, axes] = np.clip(1.1 * Halton(axes.sum(), scramble=False).random(len(candidates)) - 0.05, 0, 1)
        if within is not None:
            candidates = np.where(axes, within[0] + candidates * (within[1] - within[0]), candidates)
        weights = self._weights(candidates)
        if not axes.all():
            deviation = replace(deviation, centres=np.unique(np.where(axes, deviation.centres, 0.5).round(9), axis=0))
            weights = np.mean([self._weights(np.where(axes, candidates, time)) for time in INSTANTS], axis=0)
        # The rates count by their root: they are noisy, and no region may go unexplored.
        rates = np.sqrt(weights @ self.rates[:, 0] + np.finfo(np.float32).eps)
        for _ in range(count):
            best = candidates[np.argmax(rates * deviation(candidates))]
            rates[np.all(candidates == best, axis=1)] = 0  # with noise, its deviation would stay above zero
            deviation = replace(deviation, centres=np.vstack([deviation.centres, best]))
        return deviation.centres[-count:]

    def _weights(self, units: Floats) -> Floats:
        return shepard(units, self.deviation.centres[self.checked], len(np.unique(self.checked)))


def variogram(stretch: Floats) -> Kernel:
    """Return the linear variogram, with each parameter times its `stretch`.

    Its deviation grows as the root of the distance, and so does the error at a front that the mesh barely resolves.
    """
    return Kernel("linear", 0, metric=np.diag(stretch))
