"""The error to expect at any parameter value, and where new snapshots would cut it most.

The error has two parts. The floor is what the model misses at a training snapshot: the blur of the round trip.
The rest grows with the gap to the training snapshots, at a rate that cross-validation measures.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist

from compomap.arrays import Bools, Floats, Ints

EXPONENT = 1.9
"""Of the variogram. The error then grows almost as the gap does: between the square root that a sharp front gives
and the square that a smooth field gives. Below 2, kriging needs no polynomial, and so any samples will do."""
CANDIDATES = 2048


@dataclass(frozen=True, eq=False)
class Gaps:
    """How far points are from the `centres` (samples, parameters), with each axis times its `stretch`.

    The measure is the power function of ordinary kriging: zero at a centre, and unbounded far from all.
    """

    centres: Floats
    stretch: Floats

    def __call__(self, units: Floats) -> Floats:
        """Return the gaps (n,) at `units` (n, parameters)."""
        rows = self._rows(units)
        return np.sqrt(np.maximum(np.sum(rows @ self._inverse * rows, axis=1), 0))

    def held_out(self, fold: Bools, index: int) -> float:
        """Return the gap at the centre `index`, were all those of its `fold` missing."""
        rows = np.flatnonzero(fold)
        return float(np.sqrt(-np.linalg.solve(self._inverse[np.ix_(rows, rows)], rows == index)[rows == index][0]))

    def _rows(self, units: Floats) -> Floats:
        variogram = cdist(units * self.stretch, self.centres * self.stretch) ** EXPONENT
        return np.column_stack([variogram, np.ones(len(units))])

    @cached_property
    def _inverse(self) -> Floats:
        return np.linalg.inv(np.vstack([self._rows(self.centres), np.append(np.ones(len(self.centres)), 0)]))


@dataclass(frozen=True, eq=False)
class ErrorEstimate:
    """The relative L2 error on the domain, as a function on the unit box.

    Attributes
    ----------
    checked : (checks,)
        The centre of `gaps` that each check held out.
    floors, rates : (checks,)
        The error there with the snapshot, and the further error without it, per unit of gap.
    """

    gaps: Gaps
    checked: Ints
    floors: Floats
    rates: Floats

    @classmethod
    def fit(cls, centres: Floats, checks: list[tuple[Bools, int]], seen: Floats, unseen: Floats) -> "ErrorEstimate":
        """Learn from the errors (checks,) at some centres: `seen` in training, and `unseen` without their fold."""
        excess = np.sqrt(np.maximum(unseen**2 - seen**2, (0.1 * unseen) ** 2)) + np.finfo(float).eps

        def rates(logs: Floats) -> Floats:
            gaps = Gaps(centres, np.exp(logs))
            return excess / [gaps.held_out(*check) for check in checks]

        def unevenness(logs: Floats) -> Floats:
            """Some parameters matter more than others. The last terms keep few checks from claiming much."""
            spread = np.log(rates(logs))
            return np.concatenate([spread - spread.mean(), logs])

        logs = least_squares(unevenness, np.zeros(centres.shape[1]), diff_step=1e-4, max_nfev=10).x
        return cls(Gaps(centres, np.exp(logs)), np.array([index for _, index in checks]), seen, rates(logs))

    def __call__(self, units: Floats) -> Floats:
        """Return the estimates (n,) at `units` (n, parameters)."""
        weights = self._weights(units)
        return np.hypot(weights @ self.floors, weights @ self.rates * self.gaps(units))

    def suggest(self, count: int) -> Floats:
        """Return `count` points of the unit box, each in the widest and worst gap that those before leave."""
        from scipy.stats.qmc import Halton  # slow to import

        # Some candidates are clipped onto the faces of the box, where errors tend to be largest.
        spread = Halton(len(self.gaps.stretch), scramble=False).random(CANDIDATES + 8 * count)
        candidates = np.clip(1.1 * spread - 0.05, 0, 1)
        # The rates count by their root: they are noisy, and no region may go unexplored.
        rates, gaps = np.sqrt(self._weights(candidates) @ self.rates), self.gaps
        for _ in range(count):
            gaps = replace(gaps, centres=np.vstack([gaps.centres, candidates[np.argmax(rates * gaps(candidates))]]))
        return gaps.centres[-count:]

    def _weights(self, units: Floats) -> Floats:
        """Return Shepard's weights (n, checks), rounded off over a gap, since a single check is noisy."""
        places = self.gaps.centres[self.checked]
        dimension = places.shape[1]
        spacing = len(np.unique(self.checked)) ** (-1 / dimension)
        weights = (1 + cdist(units, places, "sqeuclidean") / spacing**2) ** -(1 + dimension / 2)
        return weights / weights.sum(axis=1, keepdims=True)
