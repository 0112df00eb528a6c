"""The surrogate that users load."""

import warnings
from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from compomap.arrays import Floats
from compomap.errors import InputError, unknown
from compomap.maps.compositional import CompositionalMap
from compomap.mesh.linear import interpolation_matrix
from compomap.mesh.mesh import Mesh
from compomap.rom.registered import RegisteredRom


class Model:
    """A surrogate of a parametric simulation. Get one from `compomap.load`."""

    def __init__(self, rom: RegisteredRom) -> None:
        self._rom = rom

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """The name and the training range of each parameter."""
        box = self._rom.box
        return {name: (float(box.low[k]), float(box.high[k])) for k, name in enumerate(box.names)}

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the predicted fields."""
        return self._rom.field_names

    @property
    def mesh(self) -> Mesh:
        """The reference mesh: `points`, `cells`, `triangles` and `boundaries`."""
        return self._rom.domain.locator.mesh

    def map(self, parameters: Mapping[str, float]) -> CompositionalMap:
        """Return the bijection from the reference domain onto the domain at `parameters`."""
        return self._rom.map(self._to_unit(parameters))

    def predict(self, parameters: Mapping[str, float], points: ArrayLike | None = None) -> xr.Dataset:
        """Predict the fields at the mesh's nodes, or at `points` (n, 2) of the domain at `parameters`.

        Returns one variable a field, and the coordinates x and y, on the dimension "node".
        """
        rom, unit = self._rom, self._to_unit(parameters)
        if points is None:
            where, unmapping = rom.nodes(unit), rom.unmapping(unit)
        else:
            unmapping = interpolation_matrix(rom.fine_locator, rom.map(unit).inverse(points))
            where = np.array(points, float)
        values = unmapping @ rom.mapped(unit)
        return xr.Dataset(
            {name: ("node", field) for name, field in zip(self.fields, values.T, strict=True)},
            coords={"x": ("node", where[:, 0]), "y": ("node", where[:, 1])},
        )

    def __repr__(self) -> str:
        return f"<compomap.Model of {', '.join(self.fields)} over {self.parameters}>"

    def _to_unit(self, parameters: Mapping[str, float]) -> Floats:
        """Check the user's parameters, and warn where the prediction cannot be trusted."""
        ranges = self.parameters
        for name in set(parameters.keys()) - set(ranges):
            raise unknown("parameter", str(name), ranges)
        values = np.array([_number(parameters, name) for name in ranges])
        for value, (name, (low, high)) in zip(values, ranges.items(), strict=True):
            if not low <= value <= high:
                warnings.warn(f"{name} = {value:g} is outside the training range, {low:g} to {high:g}.", stacklevel=3)
        unit = self._rom.box.to_unit(values)
        if self._rom.smallest_jacobian(unit) <= 0:
            warnings.warn("The map folds at these parameters, so the result is not reliable.", stacklevel=3)
        return unit


def _number(parameters: Mapping[str, float], name: str) -> float:
    if name not in parameters:
        raise InputError(f"The parameter {name!r} has no value.")
    try:
        value = float(parameters[name])
    except (TypeError, ValueError):
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"The parameter {name!r} must be a finite number, not {parameters[name]!r}.")
    return value
