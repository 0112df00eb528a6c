"""The error to expect at any parameter value, and where new snapshots would cut it most.

e(mu)^2 = p(mu)^2 + (r(mu) s(mu))^2. The projection error p is what the model misses at a training snapshot. s is the
kriging standard deviation, and r the rate at which cross-validation finds the error to grow with it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from compomap.arrays import Bools, Floats, Ints

EXPONENT = 1.9
"""Of the variogram. The error then grows almost as the distance does: between the square root that a sharp front gives
and the square that a smooth field gives. Below 2, kriging needs no polynomial, and so any samples will do."""
LEAST_EXCESS = 0.1
"""The share of a held-out error that counts as growth at least, or one lucky check would claim a rate of zero."""
CANDIDATES = 2048


@dataclass(frozen=True, eq=False)
class KrigingDeviation:
    """The standard deviation of ordinary kriging from `centres` (samples, parameters), each axis times its `stretch`.

    It is zero at a centre, and unbounded far from all.
    """

    centres: Floats
    stretch: Floats

    def __call__(self, units: Floats) -> Floats:
        """Return it (n,) at `units` (n, parameters)."""
        rows = self._rows(units)
        return np.sqrt(np.maximum(np.sum(rows @ self._inverse * rows, axis=1), 0))

    def held_out(self, holdout: Bools, index: int) -> float:
        """Return it at the centre `index`, were all those of its `holdout` missing."""
        rows = np.flatnonzero(holdout)
        return float(np.sqrt(-np.linalg.solve(self._inverse[np.ix_(rows, rows)], rows == index)[rows == index][0]))

    def _rows(self, units: Floats) -> Floats:
        variogram = cdist(units * self.stretch, self.centres * self.stretch) ** EXPONENT
        return np.column_stack([variogram, np.ones(len(units))])

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(np.vstack([self._rows(self.centres), np.append(np.ones(len(self.centres)), 0)]))


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """The relative L2 error on the domain, as a function on the unit box."""

    deviation: KrigingDeviation
    checked: Ints  # (checks,): the centre that each check held out
    projection_errors: Floats  # (checks,): the error there with the snapshot
    rates: Floats  # (checks,): the further error without it, per unit of deviation

    @classmethod
    def fit(cls, centres: Floats, checks: list[tuple[Bools, int]], seen: Floats, unseen: Floats) -> "ErrorEstimate":
        """Learn from the errors (checks,) at some centres: `seen` in training, and `unseen` without their holdout."""
        excess = np.sqrt(np.maximum(unseen**2 - seen**2, (LEAST_EXCESS * unseen) ** 2)) + np.finfo(float).eps

        def rates(logs: Floats) -> Floats:
            deviation = KrigingDeviation(centres, np.exp(logs))
            return excess / [deviation.held_out(*check) for check in checks]

        def unevenness(logs: Floats) -> Floats:
            """Some parameters matter more than others. The last terms keep few checks from claiming much."""
            spread = np.log(rates(logs))
            return np.concatenate([spread - spread.mean(), logs])

        logs = least_squares(unevenness, np.zeros(centres.shape[1]), diff_step=1e-4, max_nfev=10).x
        return cls(KrigingDeviation(centres, np.exp(logs)), np.array([index for _, index in checks]), seen, rates(logs))

    def __call__(self, units: Floats) -> Floats:
        """Return the estimates (n,) at `units` (n, parameters)."""
        weights = self._weights(units)
        return np.hypot(weights @ self.projection_errors, weights @ self.rates * self.deviation(units))

    def suggest(self, count: int) -> Floats:
        """Return `count` points of the unit box, each where those before leave the largest error."""
        from scipy.stats.qmc import Halton  # slow to import

        # Some candidates are clipped onto the faces of the box, where errors tend to be largest.
        spread = Halton(len(self.deviation.stretch), scramble=False).random(CANDIDATES + 8 * count)
        candidates = np.clip(1.1 * spread - 0.05, 0, 1)
        # The rates count by their root: they are noisy, and no region may go unexplored.
        rates, deviation = np.sqrt(self._weights(candidates) @ self.rates), self.deviation
        for _ in range(count):
            deviation = replace(
                deviation, centres=np.vstack([deviation.centres, candidates[np.argmax(rates * deviation(candidates))]])
            )
        return deviation.centres[-count:]

    def _weights(self, units: Floats) -> Floats:
        """Return Shepard's weights (n, checks), rounded off over a spacing, since a single check is noisy."""
        places = self.deviation.centres[self.checked]
        dimension = places.shape[1]
        spacing = len(np.unique(self.checked)) ** (-1 / dimension)
        weights = (1 + cdist(units, places, "sqeuclidean") / spacing**2) ** -(1 + dimension / 2)
        return weights / weights.sum(axis=1, keepdims=True)
