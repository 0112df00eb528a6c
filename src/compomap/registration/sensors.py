"""Distributed sensors: which field to align, and where its features move."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.gas import of_each
from compomap.data.planes import users_name
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.mesh import Mesh

MOST_FIELDS = 4
"""As many as a 2D gas has. Each costs as much as a sensor."""
BLOCK = 2**19
"""So many values are fitted at a time."""


@dataclass(frozen=True, eq=False)
class Sensors:
    """One sensor for each snapshot: `values` (snapshots, nodes) on `mesh`. They are of these `rows` of the table.

    Where the table lacks the parameters, as those of shapes, they come with their `design` and first `templates`.
    """

    mesh: Mesh
    values: Floats
    rows: Ints | None = None
    design: Floats | None = None  # (snapshots, parameters), in the unit box
    templates: Ints | None = None


def scale_sensors(fields: Floats) -> Floats:
    """Divide by the range over all snapshots, so that xi and tol do not depend on the sensor's unit."""
    return fields / (np.ptp(fields) or 1)


def sensor_fields(train: Snapshots, sensor: str | None, gamma: float) -> Floats:
    """Return the named `sensor`, or else the one of `pick_sensor`, as (snapshots, nodes)."""
    fields = of_each(sensor or pick_sensor(train, gamma), train, gamma)
    if sensor and not np.ptp(fields) > 0:
        raise InputError("The sensor is constant, so there is nothing to align. Choose another.")
    return fields


def pick_sensor(train: Snapshots, gamma: float) -> str:
    """Return Mach, which shows shocks and wakes alike, if the fields have it. Else the field that moves most."""
    with suppress(InputError):
        if np.ptp(of_each("Mach", train, gamma)) > 0:
            return "Mach"
    return users_name(train.field_names[int(movement(train).argmax())])


def movement(train: Snapshots) -> Floats:
    """Return for each column the share of its field's variance that is nonlinear in the parameters, or -1 for noise."""
    measure, flat = train.measure, train.values.reshape(len(train), -1)
    squares = _by_node(_nonlinear_squares, flat, train.unit_parameters).reshape(train.values.shape[1:])
    spreads = _by_node(np.var, flat, 0).reshape(squares.shape).mean(axis=0) + train.values.mean(axis=0).var(axis=0)
    variances = np.bincount(measure.field_of, spreads)[measure.field_of]
    shares = train.regions.means(squares)[0] / (variances + np.finfo(float).tiny)
    return np.where(measure.counts[measure.field_of], shares.round(9), -1)


def moving_fields(train: Snapshots) -> list[int]:
    """Return the columns of the fields whose features move, those that do so most first."""
    shares = movement(train)
    return [k for k in np.argsort(-shares, kind="stable")[:MOST_FIELDS].tolist() if shares[k] > 0]


def motion(fields: Floats, parameters: Floats) -> Floats:
    """Return how much features move at each node, from 0 to 1, given `fields` (snapshots, nodes).

    A feature that only grows changes a node's value about linearly with the `parameters`. One that passes by does
    not, so the measure is what a linear fit leaves. Its square root lets a weak wake count beside a shock.
    """
    misses = np.sqrt(len(fields) * _by_node(_nonlinear_squares, fields, parameters))
    return np.sqrt(misses / max(misses.max(), 1e-6 * np.ptp(fields), np.finfo(float).tiny))


def overshoot(fields: Floats, parameters: Floats) -> float:
    """Return the most that a linear fit in the `parameters` misses of `fields` (snapshots, nodes)."""
    return float(_by_node(lambda own: np.abs(nonlinear_part(own, parameters)).max(axis=0), fields).max())


def _by_node(reduce: Callable[..., Floats], fields: Floats, *arguments: object) -> Floats:
    return np.concatenate([reduce(own, *arguments) for own in np.array_split(fields, 1 + fields.size // BLOCK, axis=1)])


def _nonlinear_squares(fields: Floats, parameters: Floats) -> Floats:
    return np.mean(nonlinear_part(fields, parameters) ** 2, axis=0)


def nonlinear_part(fields: Floats, parameters: Floats) -> Floats:
    """Return what a linear fit in the `parameters` misses of `fields` (snapshots, nodes)."""
    design = np.column_stack([np.ones(len(parameters)), parameters])
    if len(design) <= design.shape[1]:
        design = design[:, :1]
    return design @ (np.linalg.pinv(design) @ fields) - fields
