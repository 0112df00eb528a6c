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

    def __call__(self, unit: Floats, nodes: Ints | None = None) -> Floats:
        """Return it (nodes, columns) at one point of the unit box."""
        return combine(self._closeness(unit)[None] ** 2, self.values, nodes)[0]

    def gradient(self, unit: Floats) -> Floats:
        """Return its derivatives (parameters, nodes, columns) there."""
        return combine((self.centres - unit).T * (4 * self._closeness(unit) / self._reaches**2), self.values)

    def without(self, fold: Bools) -> "Residuals":
        """Return those of the other snapshots."""
        return Residuals(self.centres[~fold], self.values[~fold])

    def _closeness(self, unit: Floats) -> Floats:
        return np.maximum(1 - np.sum((self.centres - unit) ** 2, axis=1) / self._reaches**2, 0)

    @cached_property
    def _reaches(self) -> Floats:
        return KDTree(self.centres).query(self.centres, [2])[0][:, 0].clip(1e-12, 1) / 2
