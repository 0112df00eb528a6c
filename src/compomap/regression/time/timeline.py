"""One run as a function of time: kriging from its nearest steps, continued by its ends."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from compomap.arrays import Bools, Floats, Ints
from compomap.regression.kernels import PROFILES
from compomap.regression.selection import CLEARLY
from compomap.regression.time.ends import End, find_end

SPLINES, CYCLES = ("linear", "cubic", "quintic"), ("matern_5_2", "gaussian")
NEAREST, IN_A_CYCLE = 10, 40
"""How many steps an estimate takes, with a spline and with a periodic covariance."""
SAMPLE = 64
"""So many steps are held out to choose among those."""


@dataclass(frozen=True, eq=False)
class Timeline:
    """Steps at rising `times`. They are joined by one of the SPLINES of this `order`, unless there is a `cycle`.

    That is the period P, the length L, the sharpness s and the share r of the covariance
    M(d / L) C(s |sin(pi d / P)|) + r M(4 d / P). M is Matern 3/2, and C is the one of the CYCLES of this `order`.
    """

    times: Floats
    first: End
    last: End
    order: int = 1
    cycle: Floats | None = None

    @classmethod
    def of(cls, times: Floats, values: Floats) -> "Timeline":
        """Return that which suits `values` (steps, m) best, when single steps are held out."""
        line = cls(times, find_end(-times[::-1], values[::-1]), find_end(times, values))
        candidates = [replace(line, order=order) for order in range(min(len(SPLINES), len(times) // 2))]
        if 0 < line.last.period < 16 * np.median(np.diff(times)):  # a spline does for more steps
            latest = times[-SAMPLE:], values[-SAMPLE:], line.last.period
            rough, smooth = (replace(line, order=k, cycle=_likeliest_cycle(k, *latest)) for k in range(len(CYCLES)))
            candidates.append(
                smooth if CLEARLY * smooth.held_out_error(values) < rough.held_out_error(values) else rough
            )
        line = min(candidates, key=lambda each: each.held_out_error(values))
        is_settling = line.last.period > 0 and line.held_out_error(values) < line.last.drift * line.last.period
        return replace(line, last=line._latest_cycle(values)) if is_settling else line

    def _latest_cycle(self, values: Floats) -> End:
        """Return the end with the very last period, for a run whose periods still differ, by less each time."""
        guess, end = self.last.period, self.times[-1]
        times = np.linspace(end - guess / 2, end, 16)
        latest = self.read(values, times)

        def unlikeness(period: float) -> float:
            before = self.read(values, times - period)
            return float(-np.corrcoef([(each - each.mean(axis=0)).ravel() for each in (latest, before)])[0, 1])

        period = float(minimize_scalar(unlikeness, bounds=(0.9 * guess, 1.1 * guess)).x)
        new, old = np.linalg.norm(
            np.diff([self.read(values, times - k * period) for k in range(3)], axis=0), axis=(1, 2)
        )
        change = max(new * min(1, new / (old or 1)) / np.sqrt(len(times)), self.held_out_error(values))
        return self.last._replace(period=period, drift=change / period)

    def held_out_error(self, values: Floats) -> float:
        """Return the root mean square error at some inner steps, each from the others."""
        rows = np.unique(np.linspace(1, len(self.times) - 2, SAMPLE).round().astype(int))
        steps = self._window(rows, self._size + 1)
        steps = steps[steps != rows[:, None]].reshape(len(rows), -1)
        estimates = np.vecmat(self._kriging(self.times[rows], steps), values[steps])
        return float(np.sqrt(np.mean(np.sum((estimates - values[rows]) ** 2, axis=1))))

    def without(self, held_out: Bools) -> "Timeline":
        """Return that of the other steps."""
        return replace(self, times=self.times[~held_out])

    def read(self, values: Floats, times: Floats) -> Floats:
        """Return the `values` (steps, m) at some `times`."""
        steps, weights = self.stencils(times)
        return np.vecmat(weights, values[steps])

    def stencils(self, times: Floats) -> tuple[Ints, Floats]:
        """Return the steps (times, k) that give the run at some `times`, and their weights.

        Beyond an end it holds its value, or repeats its last period, with a ramp that closes the gap between two.
        """
        within, factors = np.tile(times.clip(*self.times[[0, -1]]), (3, 1)), np.outer([1.0, 0, 0], np.ones(len(times)))
        for end, edge, sign in (self.first, self.times[0], -1), (self.last, self.times[-1], 1):
            if end.period > 0 and (beyond := sign * (times - edge) > 0).any():
                ramp = -sign * (times[beyond] - edge) / end.period % 1
                within[:, beyond] = edge - sign * end.period * np.array([ramp, 0 * ramp, 1 + 0 * ramp])
                factors[1:, beyond] = ramp, -ramp
        parts = [(self._within(at), factor) for at, factor in zip(within, factors, strict=True) if factor.any()]
        return np.hstack([steps for (steps, _), _ in parts]), np.hstack([f[:, None] * w for (_, w), f in parts])

    def doubt(self, times: Floats) -> Floats:
        """Return the error that the ends add at some `times`."""
        before, after = np.maximum(self.times[0] - times, 0), np.maximum(times - self.times[-1], 0)
        return before * self.first.drift + after * self.last.drift

    @property
    def _size(self) -> int:
        return IN_A_CYCLE if self.cycle is not None else NEAREST if self.order else 2

    def _within(self, times: Floats) -> tuple[Ints, Floats]:
        times = times.clip(*self.times[[0, -1]])
        steps = self._window(np.searchsorted(self.times, times), self._size)
        return steps, self._kriging(times, steps)

    def _window(self, middles: Ints, size: int) -> Ints:
        """It moves on only at a step, where any window gives that step's value. So the estimate is continuous."""
        size = min(size, len(self.times))
        return np.clip(middles - size // 2, 0, len(self.times) - size)[:, None] + np.arange(size)

    def _kriging(self, times: Floats, steps: Ints) -> Floats:
        offsets, size = self.times[steps] - times[:, None], steps.shape[1]
        if self.cycle is None:
            offsets /= np.ptp(offsets, axis=1, keepdims=True) + (size == 1)
            kernel, degree = PROFILES[SPLINES[self.order]].value, min(self.order, size - 1)
        else:
            kernel, degree = partial(_periodic, self.order, self.cycle), 0
        tail = offsets[..., None] ** np.arange(degree + 1)
        system = np.block(
            [
                [kernel(np.abs(offsets[..., None] - offsets[:, None])), tail],
                [tail.mT, np.zeros((len(times), degree + 1, degree + 1))],
            ]
        )
        wanted = np.column_stack([kernel(np.abs(offsets)), np.ones(len(times)), np.zeros((len(times), degree))])
        return np.linalg.solve(system, wanted[..., None])[:, :size, 0]


def _periodic(order: int, cycle: Floats, distances: Floats) -> Floats:
    (period, length, sharpness, share), matern = cycle, PROFILES["matern_3_2"].value
    repeating = matern(distances / length) * PROFILES[CYCLES[order]].value(
        sharpness * np.abs(np.sin(np.pi * distances / period))
    )
    return repeating + share * matern(4 * distances / period)


def _likeliest_cycle(order: int, times: Floats, values: Floats, period: float) -> Floats:
    """Each column has a variance of its own, and counts by its size."""
    distances, values = np.abs(times[:, None] - times), values - values.mean(axis=0)
    sizes = values.std(axis=0) / values.std(axis=0).sum()

    def deviance(logs: Floats) -> float:
        factor = np.linalg.cholesky(_periodic(order, np.exp(logs), distances) + 1e-12 * np.eye(len(times)))
        misfits = np.sum(np.linalg.solve(factor, values) ** 2, axis=0) + np.finfo(float).tiny
        return float(len(times) * sizes @ np.log(misfits) + 2 * np.log(np.diag(factor)).sum())

    starts = [np.log([period, turns * period, sharpness, 1e-4]) for turns, sharpness in product((2, 30), (0.7, 2))]
    limits = np.log([[0.98 * period, 1.02 * period], [0.3 * period, 1e4 * period], [0.1, 10], [1e-9, 1]])
    return np.exp(minimize(deviance, min(starts, key=deviance), method="L-BFGS-B", bounds=limits).x)
