"""The weights w_e(mu, x) of an ensemble's predictors. `validation.weighing` finds them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.regression.neighbours import Neighbourhoods
from compomap.rom.predictor import differences
from compomap.rom.reduced import Sums, combine


@dataclass(frozen=True, eq=False)
class Weights:
    """Each predictor but the first takes a share s from those before it: u <- u + s (u_e - u).

    The shares are known at a few anchors. Each snapshot mixes those, and a prediction mixes its nearest snapshots.
    The last anchor holds beyond their reach, and everywhere if there are no neighbourhoods.
    """

    shares: Floats  # (anchors + 1, predictors - 1, nodes, columns), in single precision
    around: Neighbourhoods | None = None
    mixing: Floats | None = None  # (snapshots, anchors)

    def __call__(self, unit: Floats, nodes: Ints | None = None) -> Floats:
        """Return the shares (..., predictors - 1, nodes, columns) at one point of the unit box, or at several."""
        return self._sums(self._of_anchors(unit), nodes)

    def gradient(self, unit: Floats) -> Floats:
        """Return their derivatives (predictors - 1, parameters, nodes, columns) there."""
        return combine(differences(lambda step: self._of_anchors(unit + step), len(unit)), self.shares).swapaxes(0, 1)

    @cached_property
    def _sums(self) -> Sums:
        return Sums(self.shares)

    def _of_anchors(self, unit: Floats) -> Floats:
        if self.around is None or self.mixing is None:
            return np.ones((*unit.shape[:-1], 1))
        weights, support = self.around.weights(unit)
        squares, support = weights**2, support[..., None]
        total = squares.sum(axis=-1, keepdims=True)
        return np.concatenate([support * squares @ self.mixing / (total + (total == 0)), 1 - support], axis=-1)


def as_shares(weights: Floats) -> Floats:
    """Return the shares that give some `weights` (predictors, ...)."""
    return (weights / (np.cumsum(weights, axis=0) + np.finfo(np.float32).tiny))[1:]


def as_weights(shares: Floats) -> Floats:
    """Undo `as_shares`."""
    one = np.ones((1, *shares.shape[1:]))
    return np.concatenate([one, shares]) * np.concatenate([np.cumprod(1 - shares[::-1], axis=0)[::-1], one])
