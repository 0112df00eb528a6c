"""Runs in time as plain data: the clock, and each run's POD coefficients on a lattice of its aligned time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.numerics.pod import pod
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.regression.time.clock import STEEPEST, Clock, broken_line
from compomap.regression.time.series import Series
from compomap.report.explorer.packing import Pack
from compomap.report.explorer.roms import export_regression, export_table
from compomap.rom.reduced import ReducedModel
from compomap.rom.runs import TimeSeries

FINER, MOST_INSTANTS = 8, 20_000
"""The lattice has so many instants for each step of the longest run, and at most so many in all runs."""
MOST_MODES, MOST_STEPS = 100, 1000


@dataclass(frozen=True, eq=False)
class SeriesTable:
    """The samples of the `model` are the runs of a `series`, each at all instants of the `lattice`."""

    series: Series
    lattice: Floats
    model: ReducedModel


def tabulate(in_time: TimeSeries, nodes: Ints, scales: Floats) -> SeriesTable:
    """Sample the runs at some `nodes`, with the fields over their `scales` for the POD."""
    series, departures = in_time.series, in_time.departures
    some = np.random.default_rng(0).permutation(len(departures))[:MOST_STEPS]
    modes = pod(departures[some[:, None], nodes] / scales, 1e-9).modes[:MOST_MODES].reshape(-1, len(nodes), len(scales))
    coefficients = np.array([np.tensordot(modes, step[nodes] / scales, 2) for step in departures])
    clock, runs = series.clock, list(zip(series.centres, series.lines, strict=True))
    taus = np.sort(
        np.hstack([broken_line(line.times, clock.times(c), clock.knots) if clock else line.times for c, line in runs])
    )
    count = min(FINER * max(len(line.times) for line in series.lines), MOST_INSTANTS // len(runs))
    # Half of the instants follow the steps, and half are even, since the steps of runs may coincide.
    places = np.linspace(0, 1, len(taus)) + (taus - taus[0]) / np.ptp(taus)
    lattice, table = np.interp(np.linspace(0, 2, count), places, taus), list[Floats]()
    for centre, _ in runs:
        row = series.box.from_unit(np.insert(centre, series.axis, 0))
        for row[series.axis] in broken_line(lattice, clock.knots, clock.times(centre)) if clock else lattice:
            steps, weights = series.stencil(series.box.to_unit(row))
            table.append(weights @ coefficients[steps])
    samples = Regression(np.zeros((len(table), 1)), np.array(table), Kernel("polynomial", 0))
    model = ReducedModel(in_time.mean[nodes], modes * scales, samples, len(modes), np.zeros(0))
    return SeriesTable(series, lattice, model)


def export_series(pack: Pack, table: SeriesTable, steps: Floats) -> dict[str, Any]:
    """Describe it like a reduced model. Its regression gives the weights of the runs."""
    series = table.series
    across = Regression(series.centres, np.eye(len(series.lines)), series.kernel)
    return {
        "axis": series.axis,
        "lattice": pack.exact(table.lattice),
        "regression": export_regression(pack, across) if len(series.lines) > 1 else None,
        **export_table(pack, table.model, steps),
    }


def export_clock(pack: Pack, clock: Clock) -> dict[str, Any]:
    """Describe a clock."""
    described = {"axis": clock.axis, "knots": clock.knots.tolist(), "span": clock.span.tolist(), "steepest": STEEPEST}
    return described | {"regression": export_regression(pack, clock.regression)}
