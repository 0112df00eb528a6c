"""A clock t(tau, mu): the time at which the run with the parameters mu does what a reference run does at tau."""

from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.regression.parameters import ParameterBox
from compomap.regression.regression import Regression

STEEPEST = 12.0
"""The largest size of a slope's logarithm, which keeps a clock finite however far it is extrapolated."""


def knot_times(knots: Floats, coefficients: Floats) -> Floats:
    """Return t at the `knots`, given the first and the logarithm of each piece's slope. So t rises, whatever those."""
    return coefficients[0] + np.append(
        0, np.cumsum(np.diff(knots) * np.exp(coefficients[1:].clip(-STEEPEST, STEEPEST)))
    )


def broken_line(at: Floats, xs: Floats, ys: Floats) -> Floats:
    """Interpolate linearly, and go on along the first and the last piece."""
    pieces = np.clip(np.searchsorted(xs, at) - 1, 0, len(xs) - 2)
    return ys[pieces] + (at - xs[pieces]) * np.diff(ys)[pieces] / np.diff(xs)[pieces]


@dataclass(frozen=True, eq=False)
class Clock:
    """Linear between `knots`, with coefficients from a `regression` over the runs. Time is an `axis` of the `box`."""

    box: ParameterBox
    axis: int
    knots: Floats
    regression: Regression
    runs: Ints  # (snapshots,): the run of each
    span: Floats  # (2,): their least and largest tau

    def times(self, others: Floats) -> Floats:
        """Return t at the knots, for the `others` of the parameters in the unit box."""
        return knot_times(self.knots, self.regression(others[None])[0])

    def tau(self, unit: Floats) -> float:
        """Return it at a point of the unit box."""
        time = self.box.from_unit(np.array(unit, float))[[self.axis]]
        return float(broken_line(time, self.times(np.delete(unit, self.axis)), self.knots)[0])

    def __call__(self, unit: Floats) -> Floats:
        """Return that point with tau for its time, scaled to the snapshots' range."""
        aligned = np.array(unit, float)
        aligned[self.axis] = (self.tau(unit) - self.span[0]) / np.ptp(self.span)
        return aligned

    def jacobian(self, unit: Floats) -> Floats:
        """Return the derivatives (parameters, parameters) of its entries, which are along the second axis."""
        others, jacobian = np.delete(unit, self.axis), np.eye(len(unit))
        row, times, rates = (
            self.box.from_unit(np.array(unit, float)),
            self.times(others),
            self.regression.gradient(others),
        )
        piece = np.clip(np.searchsorted(times, row[self.axis]) - 1, 0, len(times) - 2)
        passed = np.append(np.diff(times)[:piece], row[self.axis] - times[piece])
        delays = rates[:, 0] + rates[:, 1 : piece + 2] @ passed
        by_time = np.diff(self.knots)[piece] / np.diff(times)[piece] / np.ptp(self.span)
        jacobian[:, self.axis] = by_time * np.insert(-delays, self.axis, 1 / self.box.slopes(row)[self.axis])
        return jacobian

    def without(self, fold: Bools) -> "Clock":
        """Return that of the runs which keep a snapshot outside the `fold`."""
        kept, runs = np.unique(self.runs[~fold], return_inverse=True)
        return replace(
            self, regression=self.regression.without(~np.isin(np.arange(self.runs.max() + 1), kept)), runs=runs
        )
