"""Snapshots that are runs in time: their timelines, the clock that validates best, and the steps that maps get."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.snapshots import Snapshots, Timing
from compomap.numerics.pod import pod
from compomap.registration.clocks import STARTS, Run, register_runs
from compomap.regression.folds import FEWEST_TO_VALIDATE, folds_of
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.regression.selection import CLEARLY, choose_kernel
from compomap.regression.time.clock import Clock, broken_line, knot_times
from compomap.regression.time.runs import runs_along, thinned
from compomap.regression.time.series import Series
from compomap.regression.time.timeline import Timeline

MODES, SAMPLE = 24, 200
"""Runs are compared by so many POD modes, of so many snapshots, at so many instants."""
DENSE = 0.03
"""Steps are dense if their neighbours give them to this share of the variation."""
ENOUGH, MOST = 128, 1000
"""Maps and kriging get about so many of dense steps, and so many of any."""
HELPS = 1.25
"""The factor by which a clock must cut the error of held-out runs."""


def runs_of(snapshots: Snapshots, axis: int) -> list[Run]:
    """Return the runs along an `axis`, with the leading POD coefficients for values. Their norms are the measure's."""
    sample = snapshots.sample()
    sample /= np.sqrt(sample.var(axis=0).sum()) or 1
    modes = pod(sample[np.random.default_rng(0).permutation(len(sample))[:SAMPLE]]).modes[:MODES]
    values, times = sample @ modes.T if len(modes) else sample[:, :1], snapshots.parameters[:, axis]
    return [
        Run(Timeline.of(times[rows], values[rows]), values[rows]) for rows in runs_along(snapshots.parameters, axis)
    ]


def enough_rows(snapshots: Snapshots, axis: int, runs: list[Run]) -> Ints:
    """Return the snapshots for all but the series itself."""
    is_dense = np.mean([run.line.held_out_error(run.values) ** 2 for run in runs]) < DENSE**2
    rows, total = runs_along(snapshots.parameters, axis), ENOUGH if is_dense else MOST
    return thinned(rows, total) if len(snapshots) > total else np.arange(len(snapshots))


def for_the_baseline(train: Snapshots) -> Snapshots:
    """Return as many of the steps as kriging can take."""
    if train.timing is None or train.whole is train:
        return train
    rows = thinned(train.timing.series.runs, MOST) if len(train.whole) > MOST else np.arange(len(train.whole))
    return replace(train.whole.subset(rows), logarithmic=train.logarithmic, shifts=train.shifts, mesh=train.mesh)


def timed(train: Snapshots, whole: Snapshots, rows: Ints, axis: int, runs: list[Run]) -> Snapshots:
    """Give `train`, which has some `rows` of the `whole`, its series."""
    steps, units = runs_along(whole.parameters, axis), train.box.to_unit(whole.parameters)
    centres, numbers = np.delete(units[[own[0] for own in steps]], axis, axis=1), np.empty(len(whole), int)
    numbers[np.concatenate(steps)] = np.repeat(np.arange(len(steps)), list(map(len, steps)))
    series = Series(
        train.box, axis, centres, tuple(run.line for run in runs), np.concatenate(steps), Kernel("linear", 0)
    )
    candidates = [_across(series, runs)]
    start_at_zero = all(abs(run.line.times[0]) <= np.diff(run.line.times)[0] * CLEARLY for run in runs)
    for start in [
        each for each in STARTS if len(runs) >= FEWEST_TO_VALIDATE and not (each == "first" and start_at_zero)
    ]:
        knots, coefficients = register_runs(runs, centres, start)
        kernel = choose_kernel(centres, np.array([knot_times(knots, each) for each in coefficients]))
        clock = Clock(train.box, axis, knots, Regression(centres, coefficients, kernel), numbers[rows], np.arange(2.0))
        taus = list(map(clock.tau, units[rows]))
        candidates.append(_across(replace(series, clock=replace(clock, span=np.array([min(taus), max(taus)]))), runs))
    series = _best(candidates, runs, units, numbers, rows) if len(candidates) > 1 else candidates[0]
    return replace(train, timing=Timing(series, rows, whole if len(rows) < len(whole) else None))


def _across(series: Series, runs: list[Run]) -> Series:
    """Choose the kernel over the runs, from the instants at which all have values."""
    if len(runs) < FEWEST_TO_VALIDATE:
        return series
    knots, clock = series.clock.knots if series.clock else runs[0].line.times, series.clock
    taus = np.linspace(knots[0], knots[-1], SAMPLE // 2)
    times = [broken_line(taus, knots, clock.times(centre)) if clock else taus for centre in series.centres]
    common = np.all([run.covers(own) for run, own in zip(runs, times, strict=True)], axis=0)
    common |= common.mean() < 0.1
    values = np.array([run.line.read(run.values, own[common]).ravel() for run, own in zip(runs, times, strict=True)])
    regression = Regression(series.centres, values / np.sqrt(common.sum()), choose_kernel(series.centres, values))
    if np.linalg.norm(regression(series.centres) - regression.values, axis=1).max() > DENSE**3:
        regression = replace(regression, kernel=Kernel("cubic", 1))  # a very flat kernel does not give the runs back
    variances = 1 / np.abs(np.diag(regression.precision)).clip(1e-12)
    squares = np.sum((variances[:, None] * (regression.precision @ regression.values)) ** 2, axis=1)
    return replace(series, kernel=regression.kernel, noise=float(np.median(variances / (squares + 1e-12))))


def _best(candidates: list[Series], runs: list[Run], units: Floats, numbers: Ints, rows: Ints) -> Series:
    """The first has no clock. Clocks that slip a cycle from each run to the next validate too, so the order counts."""
    values = np.empty((len(units), runs[0].values.shape[1]))
    values[candidates[0].steps] = np.vstack([run.values for run in runs])
    folds = folds_of(candidates[0].centres)[:, numbers]

    def misses_of(series: Series) -> Iterator[Floats]:
        for fold in folds:
            others, held_out = series.without(fold, fold[rows]), np.flatnonzero(fold)
            for row in np.random.default_rng(0).permutation(held_out)[: max(8, SAMPLE // 2 // len(folds))]:
                steps, weights = others.stencil(units[row])
                yield weights @ values[steps] - values[row]

    misses = np.array([list(misses_of(series)) for series in candidates])
    errors, by_mode = np.linalg.norm(misses, axis=2).mean(axis=1), np.sqrt(np.mean(misses**2, axis=1))
    best = int(np.argmax((HELPS * errors + 1e-6 < errors[0]) & (errors < CLEARLY * errors.min() + DENSE / 3)))
    # A fold has twice the real gaps. Where that defeats both, equal times may still do, and a wrong clock will not.
    is_lost = (HELPS * by_mode[best] > by_mode[0]) & (2 * by_mode[best] > values.std(axis=0))
    return replace(candidates[best], unclocked=values[:, is_lost]) if best and is_lost.any() else candidates[best]
