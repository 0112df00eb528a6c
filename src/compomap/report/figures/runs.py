"""Figures of runs in time: their clocks and periods, and histories at a few probes."""

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from compomap.arrays import Floats, Ints, norm
from compomap.data.gas import of_each, quantity
from compomap.data.snapshots import Snapshots
from compomap.registration.sensors import pick_sensor
from compomap.regression.folds import TIME
from compomap.regression.parameters import nearest
from compomap.regression.time.clock import broken_line
from compomap.regression.time.runs import runs_along
from compomap.report.figures import style
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate
from compomap.validation.reference import matching

MOST_NAMED, PROBES, INSTANTS = 9, 3, 200
MOST_STEPS, AHEAD = 80, 0.25
"""A history shows a run's last steps, and a forecast by this share of their time."""


def name_of_run(names: tuple[str, ...], row: Floats, axis: int) -> str:
    """Return the other parameters' values, for a label."""
    return style.parameter_label(names[:axis] + names[axis + 1 :], np.delete(row, axis)) or "the run"


def clocks(model: Surrogate) -> Figure:
    """How far each training run is behind the central one, and how its end goes on."""
    if (series := model.series) is None or (clock := series.clock) is None:
        return style.note("No clock helps, so all runs keep their own time.")
    figure, (axes,) = style.panels(1, 1, 3.6)
    colours, handles = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(series.lines))), list[Artist]()
    for centre, line, colour in zip(series.centres, series.lines, colours, strict=True):
        times, period = clock.times(centre), line.last.period
        taus = broken_line(np.linspace(line.times[0], line.times[-1], INSTANTS), times, clock.knots)
        label = name_of_run(model.box.names, model.box.from_unit(np.insert(centre, series.axis, 0)), series.axis)
        end = f"period {period:.4g}" if period > 0 else "at rest" if period == 0 else "open end"
        handles += axes.plot(taus, broken_line(taus, clock.knots, times) - taus, color=colour, label=f"{label}: {end}")
    name = style.literal(model.box.names[series.axis])
    axes.set(xlabel=f"{name} in the central run", ylabel=f"Lag in {name} behind that run")
    axes.grid()
    style.legend_below(figure, handles[:: -(-len(handles) // MOST_NAMED)], 3)
    return figure


def histories(
    train: Snapshots,
    linear: ReducedModel,
    model: Surrogate,
    sensor: str | None,
    gamma: float,
    test: Snapshots | None = None,
) -> Figure:
    """The sensor against time at some nodes, in the most central test run, or else training run."""
    name, box, axis = sensor or pick_sensor(train, gamma), model.box, train.parameter_names.index(TIME)
    shown = matching(test, train) if test else train.whole
    runs = runs_along(shown.parameters, axis)
    rows = runs[nearest(np.array([box.to_unit(shown.parameters[own]).mean(axis=0) for own in runs]), 0.5)]
    run, nodes = shown.subset(rows[-MOST_STEPS:]), _probes(train.mesh.points, of_each(name, train, gamma).std(axis=0))
    start, end = run.parameters[0, axis] if len(rows) > MOST_STEPS else box.low[axis], box.high[axis]
    parameters, ahead = np.tile(run.parameters[0], (INSTANTS, 1)), AHEAD * (model.reach.high[axis] > end)
    parameters[:, axis] = times = np.linspace(start, end + ahead * (end - start), INSTANTS)

    def read(values: Floats) -> Floats:
        return quantity(name, model.field_names, values, gamma, model.layout.operating_pressure)

    units, at = box.to_unit(parameters), model.reference.nodes[nodes]
    curves = [
        (style.LINEAR, np.array([read(linear(unit)[nodes]) for unit in units[times <= end]])),
        (style.REGISTERED, np.array([read(model.ensemble(unit, at)) for unit in units])),
    ]
    figure, panels = style.panels(len(nodes), 1, 0.9 + 1.5 * len(nodes), sharex=True)
    label = f"{'test' if test else 'training'} run, {name_of_run(box.names, parameters[0], axis)}"
    for k, (axes, truth) in enumerate(zip(panels, of_each(name, run, gamma)[:, nodes].T, strict=True)):
        handles = list[Artist]()
        for look, values in curves:
            handles += axes.plot(times[: len(values)], values[:, k], color=look["color"], label=look["label"])
        handles += axes.plot(run.parameters[:, axis], truth, "k.", label=label)
        handles += [axes.axvspan(end, times[-1], color="0.92", label="forecast")] if ahead else []
        place = ", ".join(f"{value:.3g}" for value in train.mesh.points[nodes[k]])
        axes.set(title=f"At ({place})", ylabel=style.literal(name), xlim=times[[0, -1]])
        axes.grid()
    panels[-1].set_xlabel(TIME)
    style.legend_below(figure, handles)
    return figure


def _probes(points: Floats, spread: Floats) -> Ints:
    """Return nodes at which the field varies much, and which lie far from each other."""
    nodes = [int(np.nanargmax(spread))]
    while len(nodes) < PROBES:
        nodes.append(int(np.nanargmax(spread**3 * norm(points[:, None] - points[nodes]).min(axis=1))))
    return np.array(nodes)
