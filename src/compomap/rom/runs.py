"""The predictor of runs in time: a sum of a few steps of each run, at the times that a clock matches."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Bools, Floats, Ints
from compomap.data.snapshots import Snapshots
from compomap.numerics.stacks import new_stack
from compomap.regression.time.series import Series
from compomap.rom.predictor import differences
from compomap.rom.reduced import combine


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """All steps as `departures` from a `mean`. The other predictors have these `rows` of them."""

    series: Series
    rows: Ints
    mean: Floats
    departures: Floats  # (steps, nodes, columns), in single precision

    @classmethod
    def of(cls, train: Snapshots) -> "TimeSeries | None":
        """Return that of snapshots, if they are runs in time."""
        if train.timing is None:
            return None
        values, mean = train.whole.values, train.values.mean(axis=0)
        departures = np.subtract(values, mean, out=new_stack(values.shape, np.float32), casting="same_kind")
        return cls(train.timing.series, train.timing.rows, mean, departures)

    def __call__(self, unit: Floats, nodes: Ints | None = None) -> Floats:
        """Return the fields (nodes, columns) at one point of the unit box."""
        mean = self.mean if nodes is None else self.mean.take(nodes, axis=0)
        return mean + combine(self._weights(unit), self.departures, nodes)

    def gradient(self, unit: Floats) -> Floats:
        """Return their derivatives (parameters, nodes, columns) there."""
        return combine(differences(lambda step: self._weights(unit + step), len(unit)), self.departures)

    def without(self, fold: Bools) -> "TimeSeries":
        """Return it without some of the `rows`, and without the runs that have no other."""
        held_out = np.zeros(len(self.departures), bool)
        held_out[self.rows[fold]] = True
        for steps in self.series.runs:
            held_out[steps] |= not np.isin(self.rows[~fold], steps).any()
        return replace(self, series=self.series.without(held_out, fold), rows=self.rows[~fold])

    def share(self, unit: Floats) -> float:
        """Return how far it takes over near a run of which the other predictors have not seen all steps."""
        if len(self.rows) == len(self.series.steps):
            return 0.0
        squares = np.sum((self.series.centres - np.delete(unit, self.series.axis)) ** 2, axis=1)
        return float(np.sum(np.maximum(1 - squares / self._reaches**2, 0) ** 2))

    def _weights(self, unit: Floats) -> Floats:
        return np.bincount(*self.series.stencil(unit), minlength=len(self.departures)).astype(float)

    @cached_property
    def _reaches(self) -> Floats:
        centres = self.series.centres
        return KDTree(centres).query(centres, [2])[0][:, 0].clip(1e-12, 1) / 2 if centres.shape[1] else np.ones(1)
