"""The variables of gas dynamics, under the names that solvers give them, and those derived for an ideal gas."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError, unknown

CONSERVED = ("Density", "Momentum_x", "Momentum_y", "Energy")
ALIASES = {
    "Density": ("Conservative_1", "rho"),
    "Momentum_x": ("Conservative_2", "X-Momentum", "rhou", "rhoU_x"),
    "Momentum_y": ("Conservative_3", "Y-Momentum", "rhov", "rhoU_y"),
    "Momentum_z": ("Z-Momentum", "rhow", "rhoU_z"),
    "Energy": ("Conservative_4", "rhoE", "EnergyStagnationDensity"),
    "Pressure": ("p",),
    "Velocity_x": ("X-Velocity", "U_x"),
    "Velocity_y": ("Y-Velocity", "U_y"),
    "Velocity_z": ("Z-Velocity", "U_z"),
    "Turb_Kin_Energy": ("TKE",),
}
DERIVED = ("Mach", "Pressure", "Entropy")
PRIMITIVE = ("Density", "Velocity_x", "Velocity_y", "Pressure")


def find_variables(wanted: Iterable[str], field_names: Iterable[str]) -> dict[str, int]:
    """Return the place among `field_names` of each `wanted` variable that is there, whatever its case or alias."""
    places = {_plain(name): place for place, name in reversed(list(enumerate(field_names)))}
    spellings = {name: [key for key in map(_plain, (name, *ALIASES.get(name, ()))) if key in places] for name in wanted}
    return {name: places[keys[0]] for name, keys in spellings.items() if keys}


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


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
