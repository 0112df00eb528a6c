"""Both ROMs' predictions as one parameter crosses its training range."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, norm
from compomap.data.gas import of_each, quantity
from compomap.data.snapshots import Snapshots
from compomap.mesh.linear import lumped_masses
from compomap.registration.sensors import motion, pick_sensor
from compomap.regression.folds import TIME
from compomap.regression.time.runs import runs_along
from compomap.rom.constraints import find_bounds
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate

STOPS = 24
"""One more than a prime, so that few fall on a training grid, where every ROM is exact."""
MOST_IN_TIME = 120
"""Time has as many stops as a run has steps, up to this."""


@dataclass(frozen=True, eq=False)
class ParameterScan:
    """The predictions of the quantity `name`, as the parameter with the index `swept` rises."""

    name: str
    swept: int
    parameters: Floats  # (stops, parameters)
    points: Floats  # (stops, nodes, axes)
    linear: Floats  # (stops, nodes)
    registered: Floats  # (stops, nodes)


def through_the_middle(model: Surrogate, swept: int, stops: int) -> Floats:
    """Return points (stops, parameters) of the unit box, from one of its faces to the opposite one."""
    units = np.full((stops, len(model.box.names)), 0.5)
    units[:, swept] = np.linspace(0, 1, stops)
    return units


def travel(model: Surrogate, moving: Floats) -> Floats:
    """Return for each parameter how far the maps carry the features, which are where `moving` (nodes,) is high."""
    hf, nodes = model.reference, model.reference.nodes
    weights = lumped_masses(hf.mesh) * (moving**4 + 1e-12)

    def distance(swept: int) -> float:
        maps = map(model.ensemble.common.deformation, through_the_middle(model, swept, 3))
        path = np.array([hf.points(phi(nodes)) for phi in maps])
        return float(np.average(norm(np.diff(path, axis=0)).sum(axis=0), weights=weights))

    return np.array([distance(swept) for swept in range(len(model.box.names))])


def predict_scan(
    train: Snapshots,
    linear: ReducedModel,
    model: Surrogate,
    sensor: str | None,
    gamma: float,
    parameter: str | None = None,
    at: Mapping[str, float] | None = None,
) -> ParameterScan:
    """Predict the sensor's field along `parameter`: by default time, or the one that moves its features furthest.

    The others are at their middle, unless `at` gives them.
    """
    name, box, at = sensor or pick_sensor(train, gamma), model.box, at or {}
    parameter = parameter or (TIME if TIME in box.names and TIME not in at else None)
    if parameter is None:
        swept = int(travel(model, motion(of_each(name, train, gamma), train.unit_parameters)).argmax())
    else:
        swept = box.names.index(parameter)
    steps = max(map(len, runs_along(train.whole.parameters, swept))) if parameter == TIME else 0
    rows = box.from_unit(through_the_middle(model, swept, min(max(steps, STOPS), MOST_IN_TIME)))
    for held in at.keys() - {box.names[swept]}:
        rows[:, box.names.index(held)] = at[held]
    units, bounds = box.to_unit(rows), model.ensemble.bounds or find_bounds(train)

    def shown(values: Floats) -> Floats:
        # A ROM may undershoot to a negative pressure at a shock, where there would be no Mach number to show.
        return quantity(
            name, model.field_names, bounds(values, model.field_names), gamma, model.layout.operating_pressure
        )

    points = np.array([model.nodes(unit) for unit in units])
    fields = (np.array([shown(rom(unit)) for unit in units]) for rom in (linear, model))
    return ParameterScan(name, swept, rows, points, *fields)
