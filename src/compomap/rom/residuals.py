"""What the weighted predictors miss at the training snapshots. Added to them, it gives those snapshots back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Bools, Floats, Ints
from compomap.rom.reduced import combine


@dataclass(frozen=True, eq=False)
class Residuals:
    """r(mu) = sum_k (1 - |mu - mu_k|^2 / d_k^2)_+^2 r_k, where 2 d_k is the distance from mu_k to the nearest other.

    A residual comes from where a front fell among the nodes, and says little of other parameters.
    """

    centres: Floats  # (snapshots, parameters), in the unit box
    values: Floats  # (snapshots, nodes, columns), in single precision
    kept: Bools | None = None  # (snapshots,): those that count, if not all do

    def __call__(self, unit: Floats, nodes: Ints | None = None) -> Floats:
        """Return it (..., nodes, columns) at one point of the unit box, or at several."""
        return combine(self._closeness(unit) ** 2, self.values, nodes)

    def gradient(self, unit: Floats) -> Floats:
        """Return its derivatives (parameters, nodes, columns) there."""
        return combine((self.centres - unit).T * (4 * self._closeness(unit) / self._reaches**2), self.values)

    def without(self, fold: Bools) -> "Residuals":
        """Return those of the other snapshots."""
        return Residuals(self.centres, self.values, ~fold)

    def _closeness(self, unit: Floats) -> Floats:
        closeness = np.maximum(1 - np.sum((self.centres - unit[..., None, :]) ** 2, axis=-1) / self._reaches**2, 0)
        return closeness if self.kept is None else closeness * self.kept

    @cached_property
    def _reaches(self) -> Floats:
        return (
            KDTree(self.centres if self.kept is None else self.centres[self.kept])
            .query(self.centres, [2])[0][:, 0]
            .clip(1e-12, 1)
            / 2
        )
