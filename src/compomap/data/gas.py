"""The variables of gas dynamics, under the names that solvers give them."""

import re
from collections.abc import Iterable
from functools import lru_cache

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


def find_variables(wanted: Iterable[str], field_names: Iterable[str]) -> dict[str, int]:
    """Return the place among `field_names` of each `wanted` variable that is there, whatever its case or alias."""
    places = {_plain(name): place for place, name in reversed(list(enumerate(field_names)))}
    spellings = {name: [key for key in map(_plain, (name, *ALIASES.get(name, ()))) if key in places] for name in wanted}
    return {name: places[keys[0]] for name, keys in spellings.items() if keys}


@lru_cache(maxsize=1024)
def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
