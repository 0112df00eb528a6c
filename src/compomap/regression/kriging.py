"""Kriging: a covariance, with its metric and nugget, from the likelihood of the samples.

All columns share one covariance and one variance, so the likelihood sees only the Gram matrix of the samples. A metric
for each POD mode would overfit. Instead the covariance may be a mean of parts, so that each feature has its own
directions.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import Bounds, minimize
from scipy.spatial.distance import cdist

from compomap.arrays import Floats
from compomap.regression.kernels import PROFILES, Kernel
from compomap.regression.parameters import spread_out

MOST_SAMPLES = 300
"""Each step costs their cube, and more would hardly move the metric."""
NUGGETS = 1e-12, 10.0
"""The least keeps the system solvable in double precision."""
LONGEST = 1e3
"""A length lies between its parameter's widest gap and this. With a shorter one the levels of a
grid would be unrelated, and the estimates between them would sink to the mean."""
FEWEST_TO_MIX = 4
"""From so many parameters on, a covariance may have several parts, and a quintic has too many terms."""
MIXING_PENALTY = 0.3
"""The weight of the squares of what a full metric adds to the diagonal one."""
MOST_PARTS, SPLIT, ANGLES = 4, 0.5, np.linspace(0, np.pi, 8, endpoint=False)
"""A part splits into two, each stretched by this share along one of two directions and shrunk along the other."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The restricted likelihood of `values` Y (n, m) at `centres`, for the covariance `name` and an unknown mean.

    Less a constant, -2 log L = (n - 1) log tr(Y^T P Y) + log det K + log 1^T K^-1 1, where K holds the covariances
    and the nugget, and P = K^-1 - K^-1 1 1^T K^-1 / 1^T K^-1 1. The unknowns are the logarithms of the nugget and of
    the metric's diagonal, and then perhaps for each part the entries of a matrix that is added to it.
    """

    name: str
    centres: Floats
    values: Floats
    is_noisy: bool  # or else the nugget is the least

    def __call__(self, unknowns: Floats) -> tuple[float, Floats]:
        """Return -2 log L, with the penalty on the added matrix, and its gradient."""
        (count, dimension), kernel, profile = self.centres.shape, self.kernel(unknowns), PROFILES[self.name]
        stretched, added = [self.centres @ each for each in kernel.metrics(dimension)], unknowns[1 + dimension :]
        distances = np.array([cdist(each, each) for each in stretched])
        covariances = profile.value(distances).mean(axis=0)
        factor = cho_factor(covariances + kernel.smoothing * np.eye(count), check_finite=False)
        inverse = cho_solve(factor, np.eye(count), check_finite=False)
        sums = inverse.sum(axis=0)
        precision = inverse - np.outer(sums, sums) / sums.sum()
        # Through the factor, since the explicit inverse of a smooth kernel has few correct digits.
        residuals = self.values - sums @ self.values / sums.sum()
        weights = cho_solve(factor, residuals, check_finite=False)
        misfit = np.vdot(weights, residuals)
        value = (count - 1) * np.log(misfit) + 2 * np.log(np.diag(factor[0])).sum() + np.log(sums.sum())

        by_covariances = precision - (count - 1) / misfit * weights @ weights.T
        pulls, penalty = by_covariances * profile.slope(distances) / len(stretched), MIXING_PENALTY / len(stretched)
        by_metrics = 2 * self.centres.T @ (pulls.sum(axis=2, keepdims=True) * stretched - pulls @ stretched)
        by_diagonal = np.append(np.trace(by_covariances), np.diag(by_metrics.sum(axis=0)))
        by_added = by_metrics.ravel()[: len(added)] + 2 * penalty * added
        gradient = np.concatenate([by_diagonal * np.exp(unknowns[: 1 + dimension]), by_added])
        return float(value + penalty * added @ added), gradient

    def kernel(self, unknowns: Floats) -> Kernel:
        """Return the kernel that the `unknowns` stand for."""
        dimension = self.centres.shape[1]
        metric, added = np.diag(np.exp(unknowns[1 : 1 + dimension])), unknowns[1 + dimension :]
        metric = np.hstack(list(metric + added.reshape(-1, dimension, dimension))) if len(added) else metric
        return Kernel(self.name, 0, smoothing=float(np.exp(unknowns[0])), metric=metric)

    @cached_property
    def maximum(self) -> tuple[float, Floats]:
        """The least -2 log L with one length for each parameter, and its unknowns."""
        dimension, (low, high) = self.centres.shape[1], self._limits
        nuggets = (1e-8, 1e-4, 1e-2) if self.is_noisy else NUGGETS[:1]
        guesses = product(nuggets, np.array([0.4, 1.2, 4, 12]) / np.sqrt(dimension))
        starts = [np.clip(np.log([nugget, *[stretch] * dimension]), low, high) for nugget, stretch in guesses]
        return self._descend(min(starts, key=lambda start: self(start)[0]))

    @cached_property
    def mixed(self) -> tuple[float, Floats]:
        """The same with full metrics. A further part is taken if it cuts -2 log L by two for each parameter."""
        dimension = self.centres.shape[1]
        least, unknowns = self._descend(np.append(self.maximum[1], np.zeros(dimension**2)))
        for _ in range(1, MOST_PARTS if dimension >= FEWEST_TO_MIX else 1):
            value, more = self._descend(min(self._splits(unknowns), key=lambda start: self(start)[0]))
            if value > least - 2 * dimension:
                break
            least, unknowns = value, more
        return least, unknowns

    def best_kernel(self) -> Kernel:
        """Return the likeliest kernel. A full metric finds the direction in which a front moves, however oblique.

        It is taken if it cuts -2 log L by one for each pair of parameters.
        """
        (least, unknowns), dimension = self.maximum, self.centres.shape[1]
        pays = dimension > 1 and self.mixed[0] < least - comb(dimension, 2)
        return self.kernel(self.mixed[1] if pays else unknowns)

    def _splits(self, unknowns: Floats) -> Iterator[Floats]:
        """Yield unknowns with one more part. The one with the strongest second direction splits in its main plane."""
        dimension = self.centres.shape[1]
        left, sizes, right = np.linalg.svd(self.kernel(unknowns).metrics(dimension))
        k, added = sizes[:, 1].argmax(), unknowns[1 + dimension :].reshape(left.shape)
        for cos, sin in zip(np.cos(ANGLES), np.sin(ANGLES), strict=True):
            change = SPLIT * left[k, :, :2] * sizes[k, :2] @ [[cos, sin], [sin, -cos]] @ right[k, :2]
            parts = [*np.delete(added, k, axis=0), added[k] + change, added[k] - change]
            yield np.append(unknowns[: 1 + dimension], parts)

    def _descend(self, start: Floats) -> tuple[float, Floats]:
        low, high = np.full((2, len(start)), [[-np.inf], [np.inf]])
        low[: 1 + self.centres.shape[1]], high[: 1 + self.centres.shape[1]] = self._limits
        options = {"maxiter": 100, "ftol": 1e-6}
        found = minimize(self, start, jac=True, method="L-BFGS-B", bounds=Bounds(low, high), options=options)
        return float(found.fun), found.x

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        widest_gaps = np.diff(np.sort(self.centres, axis=0), axis=0).max(axis=0).clip(1 / LONGEST)
        low = np.log([NUGGETS[0], *[1 / LONGEST] * len(widest_gaps)])
        return low, np.log([NUGGETS[self.is_noisy], *1 / widest_gaps])


def likelihood_of(name: str, centres: Floats, values: Floats, is_noisy: bool = False) -> Likelihood:
    """Return that of well spread samples, with as few columns as have their Gram matrix, and without units."""
    rows = spread_out(centres, MOST_SAMPLES)
    departures = values[rows] - values[rows].mean(axis=0)
    columns = np.asarray(np.linalg.qr(departures.T, mode="r")).T / np.linalg.norm(departures)
    return Likelihood(name, centres[rows], columns, is_noisy)
