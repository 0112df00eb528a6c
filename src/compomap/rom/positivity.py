"""Keeping density and pressure positive, as interpolation need not."""

from collections.abc import Sequence

import numpy as np

from compomap.arrays import Floats
from compomap.data.gas import CONSERVED, find_variables
from compomap.data.snapshots import Snapshots

MARGIN = 0.1
"""A prediction may fall to this fraction of the least value in training."""


def find_floors(train: Snapshots) -> Floats:
    """Return a floor for each field, which is -inf for most. That of Energy bounds the internal energy."""
    least = train.values.min(axis=(0, 1))
    places = find_variables(["Density", "Pressure"], train.field_names)
    conserved = find_variables(CONSERVED, train.field_names)
    if len(conserved) == len(CONSERVED) and least[conserved["Density"]] > 0:
        energy = places["Energy"] = conserved["Energy"]
        least[energy] = min(np.min(v[:, energy] - _kinetic_energy(v, train.field_names)) for v in train.values)
    guarded = np.isin(np.arange(len(least)), list(places.values())) & (least > 0)
    return np.where(guarded, MARGIN * least, -np.inf)


def apply_floors(values: Floats, field_names: Sequence[str], floors: Floats) -> Floats:
    """Raise the `values` (n, fields) that are below their `floors`."""
    values = np.maximum(values, floors)
    for energy in find_variables(["Energy"], field_names).values():
        if floors[energy] > 0:
            values[:, energy] = np.maximum(values[:, energy], floors[energy] + _kinetic_energy(values, field_names))
    return values


def _kinetic_energy(values: Floats, field_names: Sequence[str]) -> Floats:
    density, *momenta = find_variables(["Density", "Momentum_x", "Momentum_y", "Momentum_z"], field_names).values()
    return sum(values[..., k] ** 2 for k in momenta) / (2 * values[..., density])
