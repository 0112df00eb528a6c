"""Scalar quantities for sensors and landmarks: a stored field, or one derived for an ideal gas."""

from collections.abc import Sequence

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError, unknown

CONSERVED = ("Density", "Momentum_x", "Momentum_y", "Energy")
DERIVED = ("Mach", "Pressure", "Entropy")


def quantity(name: str, field_names: Sequence[str], values: Floats, gamma: float = 1.4) -> Floats:
    """Return the quantity `name` (...) from `values` (..., fields). Entropy is log(p) - gamma log(rho)."""
    if name in field_names:
        return values[..., field_names.index(name)]
    if name not in DERIVED:
        raise unknown("field", name, [*field_names, *DERIVED])
    if missing := [field for field in CONSERVED if field not in field_names]:
        raise InputError(f"{name} is derived from {', '.join(CONSERVED)}, and the fields lack {', '.join(missing)}.")

    density, momentum_x, momentum_y, energy = (values[..., field_names.index(field)] for field in CONSERVED)
    if not np.all(density > 0):
        raise InputError(f"{name} cannot be derived: the density is not positive everywhere.")
    momentum_squared = momentum_x**2 + momentum_y**2
    pressure = (gamma - 1) * (energy - momentum_squared / (2 * density))
    if name == "Pressure":
        return pressure
    if not np.all(pressure > 0):
        raise InputError(f"{name} cannot be derived: the pressure is not positive everywhere.")
    if name == "Mach":
        return np.sqrt(momentum_squared / (gamma * pressure * density))
    return np.log(pressure) - gamma * np.log(density)
