"""Registration in time: each run gets the clock by which it does what its neighbour does, whatever their amplitudes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from compomap.arrays import Bools, Floats
from compomap.regression.parameters import nearest, warm_start_tree
from compomap.regression.time.clock import broken_line, knot_times
from compomap.regression.time.timeline import Timeline

PIECES = 16
STIFFNESS = 0.01
"""The weight of the squared steps between the slopes' logarithms, beside a misfit that is 2 for unrelated runs."""
MOST_SAMPLES, LATTICE, LEADING = 1500, 240, 8
STARTS = "zero", "first", "events"
"""A clock grows from time zero or from the runs' first steps, so that it slips no cycle. Or it matches their events."""


@dataclass(frozen=True, eq=False)
class Run:
    """A `line` with its `values` (steps, m)."""

    line: Timeline
    values: Floats

    @cached_property
    def curve(self) -> CubicSpline:
        """The run from half its length before to as far after, as a function that is quick to call."""
        times = self.line.times
        count, span = min(8 * len(times), max(4000, 2 * len(times))), np.ptp(times)
        fine = np.linspace(times[0] - span / 2, times[-1] + span / 2, count)
        return CubicSpline(
            fine, np.vstack([self.line.read(self.values, part) for part in np.array_split(fine, 1 + count // 500)])
        )

    def covers(self, times: Floats) -> Bools:
        """Tell at which `times` its steps or its ends say what it does."""
        line, (low, high) = self.line, self.curve.x[[0, -1]]
        return (times >= (low if line.first.is_known else line.times[0])) & (
            times <= (high if line.last.is_known else line.times[-1])
        )


def register_runs(runs: Sequence[Run], centres: Floats, start: str) -> tuple[Floats, Floats]:
    """Return the knots of the clocks of `runs` at `centres`, and their coefficients (runs, pieces + 1).

    The central run keeps its time, and each other follows its nearest neighbour that has a clock.
    """
    order, parents = warm_start_tree(centres, root := nearest(centres, 0.5))
    times = runs[root].line.times
    knots = np.interp(np.linspace(0, 1, 1 + min(PIECES, len(times) // 2)), np.linspace(0, 1, len(times)), times)
    coefficients = np.zeros((len(runs), len(knots)))
    coefficients[root, 0] = knots[0]
    for run, parent in zip(order[1:], parents[order[1:]], strict=True):
        pair = _Pair(knots, runs[run], runs[parent], coefficients[parent])
        coefficients[run] = pair.by_events() if start == "events" else pair.grown(start == "zero")
    return knots, coefficients


@dataclass(frozen=True, eq=False)
class _Pair:
    """A `run`, and its `parent`, whose clock has these coefficients as the `prior`."""

    knots: Floats
    run: Run
    parent: Run
    prior: Floats

    def grown(self, from_zero: bool) -> Floats:
        """Fit the clock over a window that grows by a piece at a time."""
        ratio = self._ratio or 1.0
        anchors = (0, 0) if from_zero else (self.parent.line.times[0], self.run.line.times[0])
        found = np.append(anchors[1] + (self.prior[0] - anchors[0]) * ratio, self.prior[1:] + np.log(ratio))
        for piece in range(1, len(self.knots)):
            found = self._descend(found, self._taus <= self.knots[piece], 4)
        return self._descend(found, np.isfinite(self._taus), 20)

    def by_events(self) -> Floats:
        """Start from the best delay and rate of all, which a scan finds however far the events lie apart."""
        taus = self._taus[self.parent.covers(self._their_times)]
        taus, (low, high) = taus[:: -(-len(taus) // LATTICE)], self.run.curve.x[[0, -1]]
        goal, lattice = _standard(self._target(taus)[:, :LEADING]), np.linspace(low, high, 8 * LATTICE)
        values, is_known = self.run.curve(lattice)[:, :LEADING], self.run.covers(lattice)
        theirs, middles = (
            broken_line(taus, self.knots, knot_times(self.knots, self.prior)),
            lattice[2 * LATTICE : 6 * LATTICE : 2],
        )
        costs = []
        for rate in (rates := [self._ratio] if self._ratio else np.geomspace(0.5, 2, 15)):
            rows = (
                np.rint((middles[:, None] + rate * (theirs - theirs.mean()) - low) / np.diff(lattice)[0])
                .astype(int)
                .clip(0, len(lattice) - 1)
            )
            own, counts = values[rows], is_known[rows][..., None]
            own = counts * (
                own - np.sum(counts * own, axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True).clip(1)
            )
            likeness = (
                np.einsum("dnm,nm->d", own, goal) / (np.linalg.norm(own, axis=(1, 2)) + 1e-9) / np.sqrt(len(taus))
            )
            costs.append(STIFFNESS * (np.log(rate) ** 2 + ((middles - theirs.mean()) / np.ptp(theirs)) ** 2) - likeness)
        k, middle = np.unravel_index(np.argmin(costs), np.shape(costs))
        found = np.append(
            middles[middle] + rates[k] * (self.prior[0] - theirs.mean()), self.prior[1:] + np.log(rates[k])
        )
        return self._descend(found, np.isfinite(self._taus), 20)

    def _descend(self, found: Floats, window: Bools, iterations: int) -> Floats:
        """Take Gauss-Newton steps on the misfit in a `window`, with the mean and the size of both runs taken out."""
        window = window & self.parent.covers(self._their_times) & self.run.covers(self._times(found))
        if window.sum() < 4:
            return found
        goal, penalty, passed = _standard(self._target(self._taus[window])), self._penalty, self._passed[window]

        def misfit(coefficients: Floats) -> tuple[Floats, Floats, Floats]:
            times = self._times(coefficients)[window].clip(*self.run.curve.x[[0, -1]])
            values = self.run.curve(times)
            rest = np.append(
                (_standard(values) - goal).ravel() / np.sqrt(len(times)), penalty @ (coefficients - self.prior)
            )
            return rest, values, times

        rest, values, times = misfit(found)
        for _ in range(iterations):
            by_coefficients = np.column_stack([np.ones(len(times)), passed * np.exp(found[1:])])
            slopes = self.run.curve(times, 1)[..., None] * by_coefficients[:, None]
            slopes = (slopes - slopes.mean(axis=0)).reshape(-1, len(found)) / (np.sqrt(len(times)) * _size(values))
            own = _standard(values).ravel() / np.sqrt(len(times))
            step = np.linalg.lstsq(np.vstack([slopes - np.outer(own, own @ slopes), penalty]), -rest)[0]
            trials = (
                (each, misfit(each))
                for each in found + np.outer(0.4 ** np.arange(5), step / max(1, np.abs(step[1:]).max()))
            )
            better = next(((each, new) for each, new in trials if new[0] @ new[0] < (1 - 1e-5) * rest @ rest), None)
            if better is None:
                break
            found, (rest, values, times) = better
        return found

    def _times(self, coefficients: Floats) -> Floats:
        return broken_line(self._taus, self.knots, knot_times(self.knots, coefficients))

    def _target(self, taus: Floats) -> Floats:
        times = broken_line(taus, self.knots, knot_times(self.knots, self.prior))
        return self.parent.curve(times.clip(*self.parent.curve.x[[0, -1]]))

    @property
    def _ratio(self) -> float | None:
        """That of the periods, if both have one."""
        periods = self.run.line.last.period, self.parent.line.last.period
        return periods[0] / periods[1] if periods[0] > 0 and periods[1] > 0 else None

    @cached_property
    def _taus(self) -> Floats:
        count = min(4 * len(self.parent.line.times), MOST_SAMPLES)
        return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, len(self.knots)), self.knots)

    @cached_property
    def _their_times(self) -> Floats:
        return self._times(self.prior)

    @cached_property
    def _passed(self) -> Floats:
        """How much of each piece lies before each sample."""
        return np.clip(self._taus[:, None] - self.knots[:-1], 0, np.diff(self.knots))

    @cached_property
    def _penalty(self) -> Floats:
        """Of the steps between the slopes, and faintly of the start and the slopes themselves."""
        identity = np.eye(len(self.knots))
        faint = 0.03 * identity / np.append(np.ptp(self.knots), np.full(len(identity) - 1, len(identity) ** 0.5))
        return np.sqrt(STIFFNESS) * np.vstack([np.diff(identity[1:], axis=0), faint])


def _size(values: Floats) -> float:
    return float(np.sqrt(values.var(axis=0).sum())) + 1e-6


def _standard(values: Floats) -> Floats:
    return (values - values.mean(axis=0)) / _size(values)
