"""How a run goes on beyond its steps: in a cycle, at rest, or in a way that they do not tell."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from compomap.arrays import Bools, Floats

AT_REST = 0.02
"""A run is at rest if it changes by less than this share of its variation in the last fifth of its time."""
REPEATS = 0.5
"""It is in a cycle if the periods before foretell the last one to this share of its amplitude."""
NEAR, FAR = 0.7, 1.2
"""It is not if it came within the first share of that amplitude, and then left to beyond the second."""
HARMONICS, FEWEST_STEPS, MOST_STEPS = 8, 10, 400


class End(NamedTuple):
    """The `period` is 0 at rest, and NaN if the end is open. Going on adds `drift` to the error per unit time."""

    period: float
    drift: float
    amplitude: float = 0.0

    @property
    def is_known(self) -> bool:
        """Whether it allows a forecast."""
        return self.period >= 0


def find_end(times: Floats, values: Floats) -> End:
    """Return that after the last of the `values` (steps, m) at rising `times`."""
    cycles = [] if len(times) < FEWEST_STEPS else list(_cycles(times - times[-1], values))
    late = times >= min(times[-1] - np.ptp(times) / 5, times[-min(3, len(times))])
    change, variation = np.linalg.norm(values[late] - values[-1], axis=1).max(), _size(values)
    for cycle in sorted(cycles, key=lambda each: each.drift * each.period / each.amplitude)[:1]:
        if (
            cycle.drift * cycle.period < REPEATS * cycle.amplitude
            and change > 1e-3 * AT_REST * variation
            and _holds(cycle, times, values)
        ):
            return cycle
    if change <= AT_REST * variation:
        return End(0.0, change / np.ptp(times[late]))
    speeds = np.linalg.norm(np.diff(values[late], axis=0), axis=1) / np.diff(times[late])
    return End(np.nan, float(speeds.mean()))


def _holds(cycle: End, times: Floats, values: Floats) -> bool:
    """Tell whether the run stayed near its last period once it had come near. A chaotic one leaves it again."""
    from scipy.spatial import KDTree  # slow to import

    turns = ((times[-1] - times) // cycle.period).astype(int)
    last = values[turns <= 1]
    path = np.concatenate([(1 - share) * last[:-1] + share * last[1:] for share in np.linspace(0, 1, 4)])
    distances = np.zeros(turns.max() + 1)
    np.maximum.at(distances, turns, KDTree(path).query(values)[0] / cycle.amplitude)
    return not np.any((distances[2:] < NEAR) & (np.maximum.accumulate(distances)[1:-1] > FAR))


def _size(values: Floats) -> float:
    return float(np.sqrt(values.var(axis=0).sum()))


def _cycles(times: Floats, values: Floats) -> Iterator[End]:
    """Yield the best cycle at each frequency that stands out in some last part of the steps, which end at time 0."""
    counts = [count for k in range(12) if (count := round(len(times) / 1.5**k)) >= FEWEST_STEPS]
    periods = [period for count in counts if (period := _strongest(times[-count:], values[-count:]))]
    for period in {round(8 * np.log(period)): period for period in periods[::-1]}.values():
        best = None
        for multiple in (1, 2, 3):  # the strongest line may be a harmonic
            windows = {min(span, -times[0]) for turns in (2.3, 4, 8, 32) if (span := turns * multiple * period)}
            found = [
                _cycle(times, values, multiple * period, span) for span in windows if span >= 2 * multiple * period
            ]
            for cycle in sorted(filter(None, found), key=lambda each: each.drift)[:1]:
                is_better = (
                    best is None or 2 * cycle.drift * cycle.period < best.drift * best.period - 0.02 * best.amplitude
                )
                best = cycle if is_better else best
        yield from [best] if best else ()


def _strongest(times: Floats, values: Floats) -> float | None:
    """Return the period of the highest line in the spectrum of what a straight line leaves, if it fits in twice."""
    from scipy.signal import detrend  # slow to import

    even = np.linspace(times[0], times[-1], len(times))
    signal = detrend(np.transpose([np.interp(even, times, column) for column in values.T]), axis=0)
    power = np.sum(np.abs(np.fft.rfft(signal, 8 * len(even), axis=0)) ** 2, axis=1)
    frequency = np.fft.rfftfreq(8 * len(even), even[1] - even[0])[power.argmax()]
    return 1 / frequency if frequency * np.ptp(times) > 1.9 and power.argmax() < 0.95 * len(power) else None


def _cycle(times: Floats, values: Floats, guess: float, span: float) -> End | None:
    """Fit a Fourier series to the last `span`, and see how its steps before the last period foretell that one."""
    rows = np.flatnonzero(times >= -span)
    if len(rows) < FEWEST_STEPS:
        return None
    rows = (
        rows if len(rows) <= MOST_STEPS else np.sort(np.random.default_rng(0).choice(rows, MOST_STEPS, replace=False))
    )
    times, values = times[rows], values[rows]
    orders = np.arange(1, min(HARMONICS, (int(np.sum(times < -guess)) - 2) // 3) + 1)
    damping = np.diag(np.append(0, np.tile(1e-4 * orders**4, 2)))

    def misses(period: float, known: Bools | slice = slice(None)) -> Floats:
        phases = np.outer(2 * np.pi * times / period, orders)
        terms = np.column_stack([np.ones(len(times)), np.cos(phases), np.sin(phases)])
        return values - terms @ np.linalg.solve(terms[known].T @ terms[known] + damping, terms[known].T @ values[known])

    if not len(orders):
        return None
    trials = guess * (1 + np.linspace(-0.4, 0.4, 9) * guess / span)
    start = trials[np.argmin([np.sum(misses(each) ** 2) for each in trials])]
    ends, options = (start - np.diff(trials)[0], start + np.diff(trials)[0]), {"xatol": 1e-6 * guess}
    period = float(
        minimize_scalar(lambda each: np.sum(misses(each) ** 2), bounds=ends, method="bounded", options=options).x
    )
    is_last = times > -period
    if is_last.sum() < 2 or not (amplitude := _size(values[is_last])):
        return None
    return End(
        period, float(np.sqrt(np.mean(np.sum(misses(period, ~is_last)[is_last] ** 2, axis=1)))) / period, amplitude
    )
