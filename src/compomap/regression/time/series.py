"""Regression over runs of many steps: u(mu, t) = sum_r w_r(mu) u_r(t_r(tau)), with the tau at which mu's clock reads t.

Its cost is linear in the steps, and cubic only in the runs.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.regression.kernels import Kernel
from compomap.regression.parameters import ParameterBox
from compomap.regression.regression import Regression
from compomap.regression.selection import choose_kernel
from compomap.regression.time.clock import Clock, broken_line
from compomap.regression.time.timeline import Timeline

UNRELATED = np.sqrt(2)
"""The error, over the variation, of a state that has nothing to do with the true one."""


@dataclass(frozen=True, eq=False)
class Series:
    """The runs' `lines`, and the `steps` that those have, run by run. Time is an `axis` of the `box`.

    The weights w are those of a regression with a `kernel` over the runs' `centres`. A run that is read beyond its
    steps gets a nugget, in which an error of 1 counts as much as the `noise`. Modes that keep another rhythm than the
    `clock` are blended at equal times, and their coefficients are `unclocked`.
    """

    box: ParameterBox
    axis: int
    centres: Floats  # (runs, parameters - 1)
    lines: tuple[Timeline, ...]
    steps: Ints
    kernel: Kernel
    noise: float = 1.0
    clock: Clock | None = None
    unclocked: Floats | None = None  # (all steps, modes)

    def stencil(self, unit: Floats) -> tuple[Ints, Floats]:
        """Return the steps that give the estimate at a point of the unit box, and their weights."""
        steps, weights = self._at_times(unit, self.times_at(unit))
        if self.clock is None or self.unclocked is None:
            return steps, weights
        others, theirs = self._at_times(unit, self._equal_times(unit))
        change = theirs @ self.unclocked[others] - weights @ self.unclocked[steps]
        return np.append(steps, self.steps), np.append(weights, change @ self._modes)

    def _at_times(self, unit: Floats, times: Floats) -> tuple[Ints, Floats]:
        weights, parts = self.of_runs(unit, times), [line.stencils(times[[k]]) for k, line in enumerate(self.lines)]
        steps = np.concatenate([own[part[0]] for own, (part, _) in zip(self.runs, parts, strict=True)])
        return steps, np.concatenate([weight * part[0] for weight, (_, part) in zip(weights, parts, strict=True)])

    def times_at(self, unit: Floats) -> Floats:
        """Return the time of each run that stands for a point of the unit box."""
        if self.clock is None:
            return self._equal_times(unit)
        tau = np.array([self.clock.tau(unit)])
        return np.concatenate([broken_line(tau, self.clock.knots, times) for times in self._clocks])

    def of_runs(self, unit: Floats, times: Floats) -> Floats:
        """Return the weights w."""
        if len(self.lines) == 1:
            return np.ones(1)
        doubts = self._doubts(times).clip(max=1)
        # Only what a run is worse than the best counts, or all would be smoothed where none has steps.
        nuggets = self.noise * (doubts - doubts.min()) ** 2
        return self._regression.with_nuggets(nuggets)(np.delete(unit, self.axis)[None])[0]

    @property
    def forecasts(self) -> bool:
        """Whether most runs end in a cycle or at rest."""
        return 2 * sum(line.last.is_known for line in self.lines) > len(self.lines)

    @property
    def registers(self) -> bool:
        """Whether it has a clock or a cycle, and so is more than plain interpolation."""
        return self.clock is not None or any(line.cycle is not None for line in self.lines)

    def period(self, unit: Floats) -> float | None:
        """Return that of the final cycle, if most runs have one."""
        if len(self.lines) == 1:
            return period if (period := self.lines[0].last.period) > 0 else None
        others = np.delete(unit, self.axis)[None]
        return None if self._frequencies is None else float(1 / abs(self._frequencies(others).item()))

    def recalled(self, unit: Floats) -> Floats:
        """Return the point within the range of times that a forecast repeats."""
        if unit[self.axis] <= 1 or not self.forecasts:
            return unit
        row, period, (first, last) = self.box.from_unit(np.array(unit, float)), self.period(unit), self._range
        row[self.axis] = max(last - (last - row[self.axis]) % period, first) if period else last
        return np.where(np.arange(len(unit)) == self.axis, self.box.to_unit(row), unit)

    def doubt(self, unit: Floats) -> float:
        """Return the error that the runs' ends add beyond the range of times, over the variation."""
        inside = np.where(np.arange(len(unit)) == self.axis, unit.clip(0, 1), unit)
        if inside[self.axis] == unit[self.axis]:
            return 0.0
        added = self._doubts(self.times_at(unit)) - self._doubts(self.times_at(inside))
        weights = np.abs(self.of_runs(unit, np.array([line.times[0] for line in self.lines])))
        return float(min(weights @ added.clip(0, UNRELATED) / weights.sum(), UNRELATED))

    def without(self, held_out: Bools, fold: Bools) -> "Series":
        """Return that of the steps that are not `held_out`. Among the clock's snapshots, they are a `fold`."""
        kept = [k for k, own in enumerate(self.runs) if not held_out[own].all()]
        lines = tuple(self.lines[k].without(held_out[self.runs[k]]) for k in kept)
        parts = {"centres": self.centres[kept], "lines": lines, "steps": self.steps[~held_out[self.steps]]}
        return replace(self, **parts, clock=self.clock and self.clock.without(fold))  # type: ignore[arg-type]

    def plain(self) -> "Series":
        """Return it without the clock and the cycles."""
        lines = tuple(line if line.cycle is None else replace(line, cycle=None, order=1) for line in self.lines)
        return replace(self, lines=lines, clock=None)

    def _equal_times(self, unit: Floats) -> Floats:
        return np.full(len(self.lines), self.box.from_unit(np.array(unit, float))[self.axis])

    @cached_property
    def _modes(self) -> Floats:
        """The `unclocked` ones, as weights (modes, steps)."""
        assert self.unclocked is not None
        own = self.unclocked[self.steps]
        return np.linalg.pinv(own - own.mean(axis=0))

    def _doubts(self, times: Floats) -> Floats:
        return np.concatenate([line.doubt(times[[k]]) for k, line in enumerate(self.lines)])

    @property
    def _range(self) -> tuple[float, float]:
        return self.box.low[self.axis], self.box.high[self.axis]

    @cached_property
    def _frequencies(self) -> Regression | None:
        periods = np.array([line.last.period for line in self.lines])
        if 2 * np.sum(has := periods > 0) <= len(periods):
            return None
        centres, values = self.centres[has], 1 / periods[has, None]
        return Regression(centres, values, choose_kernel(centres, values) if has.sum() > 2 else Kernel("linear", 0))

    @cached_property
    def runs(self) -> list[Ints]:
        """The steps of each."""
        return np.split(self.steps, np.cumsum([len(line.times) for line in self.lines])[:-1])

    @cached_property
    def _clocks(self) -> list[Floats]:
        assert self.clock is not None
        return list(map(self.clock.times, self.centres))

    @cached_property
    def _regression(self) -> Regression:
        return Regression(self.centres, np.eye(len(self.centres)), self.kernel)
