"""Scalar quantities for sensors and landmarks: a stored field, or one derived for an ideal gas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from compomap.arrays import Floats
from compomap.data.gas import CONSERVED, find_variables
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError, unknown

DERIVED = ("Mach", "Pressure", "Entropy")
PRIMITIVE = ("Density", "Velocity_x", "Velocity_y", "Pressure")


class GasState(NamedTuple):
    """The columns of density, momentum and energy if `conserved`, or else of density, velocity and pressure."""

    conserved: bool
    density: int
    vector: list[int]
    last: int


def quantity(name: str, field_names: Sequence[str], values: Floats, gamma: float = 1.4) -> Floats:
    """Return the quantity `name` (...) from `values` (..., fields).

    The name of a vector gives its length. Entropy is log(p) - gamma log(rho).
    """
    if name in field_names:
        return values[..., field_names.index(name)]
    if components := [k for k, field in enumerate(field_names) if field in (f"{name}_{axis}" for axis in "xyz")]:
        return np.linalg.norm(values[..., components], axis=-1)
    if name not in DERIVED:
        raise unknown("field", name, [*field_names, *DERIVED])
    if stored := find_variables([name], field_names):
        return values[..., stored[name]]

    density, speed_squared, pressure = _state(name, field_names, values, gamma)
    if name == "Pressure":
        return pressure
    if not np.all(pressure > 0):
        raise InputError(f"{name} cannot be derived: the pressure is not positive everywhere.")
    if name == "Mach":
        return np.sqrt(density * speed_squared / (gamma * pressure))
    return np.log(pressure) - gamma * np.log(density)


def of_each(name: str, snapshots: Snapshots, gamma: float) -> Floats:
    """Return the quantity (snapshots, nodes). It is derived one snapshot at a time, which takes far less memory."""
    fields = np.empty(snapshots.values.shape[:2])
    for field, values in zip(fields, snapshots.values, strict=True):
        field[:] = quantity(name, snapshots.field_names, values, gamma)
    return fields


def gas_state(name: str, field_names: Sequence[str]) -> GasState:
    """Find what the quantity `name` is derived from: the conserved variables, or else the primitive ones."""
    places = find_variables([*CONSERVED, *PRIMITIVE, "Momentum_z", "Velocity_z"], field_names)
    missing = [field for field in CONSERVED if field not in places]
    if missing and not set(PRIMITIVE) <= set(places):
        raise InputError(f"{name} is derived from {', '.join(CONSERVED)}, and the fields lack {', '.join(missing)}.")
    vector = [place for field, place in places.items() if field.startswith("Velocity" if missing else "Momentum")]
    return GasState(not missing, places["Density"], vector, places["Pressure" if missing else "Energy"])


def _state(name: str, field_names: Sequence[str], values: Floats, gamma: float) -> tuple[Floats, Floats, Floats]:
    """Return the density, the squared speed and the pressure."""
    state = gas_state(name, field_names)
    density, last = values[..., state.density], values[..., state.last]
    if not np.all(density > 0):
        raise InputError(f"{name} cannot be derived: the density is not positive everywhere.")
    squared = np.sum(values[..., state.vector] ** 2, axis=-1)
    if not state.conserved:
        return density, squared, last
    return density, squared / density**2, (gamma - 1) * (last - squared / (2 * density))
