"""The reference values of forces: given as numbers or parameters, or read off a pressure coefficient."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from compomap.arrays import Floats
from compomap.data.physics import Physics
from compomap.errors import InputError, about, unknown
from compomap.sections import Section


def _number_or_name(value: Any) -> float | str:
    if isinstance(value, bool) or not isinstance(value, Real | str):
        raise ValueError(f"expected a number or the name of a parameter, not {value!r}")
    try:
        number = float(value)  # YAML takes 1e-5 for text
    except ValueError:
        return str(value)
    if not np.isfinite(number):
        raise ValueError(f"expected a finite number, not {value}")
    return number


Reference = Annotated[float | str, BeforeValidator(_number_or_name)]
"""A number, or the name of the parameter that holds it."""
POSITIVE = ("length", "area", "dynamic_pressure", "density", "speed", "mach", "reynolds")
NEEDS = {
    "length": ("angle",),
    "angle": ("length",),
    "area": ("length",),
    "sideslip": ("length",),
    "density": ("speed",),
    "speed": ("density",),
    "mach": ("pressure",),
    "reynolds": ("density", "speed", "length"),
}
ALTERNATIVES = (("dynamic_pressure", "speed", "mach"), ("viscosity", "reynolds"))


class ForceSettings(Section):
    """The reference values of friction, moments and coefficients. Each is a number in the units of the fields, or the
    name of a parameter."""

    length: Reference | None = None
    """The reference length, such as the chord. With `angle`, it asks for the coefficients."""
    angle: Reference | None = None
    """The direction of the free stream, and so of drag, in degrees from the x axis towards y, or in 3D towards z."""
    area: Reference | None = None
    """The reference area, which coefficients need in 3D. Of an axisymmetric body it is by default `length` times 1."""
    sideslip: Reference | None = None
    """In 3D, the free stream's angle out of the x-z plane, in degrees. It asks for CSF, CMx and CMz too."""
    origin: Annotated[tuple[Reference, ...], Field(min_length=2, max_length=3)] = (0.0, 0.0)
    """The point that moments are taken about. Its z is 0 unless given."""
    pressure: Reference | None = None
    """The ambient pressure; by default that of a pressure coefficient among the fields."""
    dynamic_pressure: Reference | None = None
    """That of the free stream; by default from `density` and `speed`, from `mach`, or from a pressure coefficient."""
    density: Reference | None = None
    """That of the free stream. It is 1 where the pressure is kinematic, which OpenFOAM's own files say."""
    speed: Reference | None = None
    """That of the free stream. The dynamic pressure is density speed^2 / 2."""
    mach: Reference | None = None
    """That of the free stream. The dynamic pressure is gamma pressure mach^2 / 2."""
    viscosity: Reference | None = None
    """The dynamic viscosity at the walls, or the kinematic one where the pressure is so. 0 says that they slip."""
    reynolds: Reference | None = None
    """Gives the viscosity as density speed length / reynolds."""

    def given(self, *keys: str) -> list[str]:
        """Return those of the `keys` that have a value."""
        return [key for key in keys if getattr(self, key) is not None]

    def at(self, parameters: Mapping[str, float], gamma: float, operating: float = 0.0) -> dict[str, float]:
        """Return the values that are given or follow from them, with the origin as `x`, `y` and `z`.

        Beside an `operating` pressure, the ambient one is absolute if it is nearer to that than to 0.
        """
        entries = self._entries().items()
        values = {key: float(parameters[entry] if isinstance(entry, str) else entry) for key, entry in entries}
        if operating and values.get("pressure", 0) > operating / 2:
            values["pressure"] -= operating
        if "speed" in values:
            values["dynamic_pressure"] = values["density"] * values["speed"] ** 2 / 2
        if "mach" in values:
            values["dynamic_pressure"] = gamma * (values["pressure"] + operating) * values["mach"] ** 2 / 2
        if "reynolds" in values:
            values["viscosity"] = ratio(values["density"] * values["speed"] * values["length"], values["reynolds"])
        return values

    def require_sound(self, names: Sequence[str], parameters: Floats, dimension: int, physics: Physics) -> None:
        """Refuse settings that are incomplete or at odds, or unfit at any of the `parameters` (snapshots, names)."""
        for key in self.given(*NEEDS):
            if missing := [f"forces.{other}" for other in NEEDS[key] if not self.given(other)]:
                raise InputError(f"forces.{key} needs {' and '.join(missing)} too.")
        if dimension == 3 and self.given("length") and not self.given("area"):
            raise InputError("In 3D, forces.length needs forces.area too.")
        spatial = self.given(*["area"] * (not physics.axisymmetric), "sideslip") + ["origin's z"] * (
            len(self.origin) > 2
        )
        if dimension == 2 and spatial:
            raise InputError(f"forces.{spatial[0]} has no use in 2D, where forces are per unit depth.")
        for keys in ALTERNATIVES:
            if len(given := self.given(*keys)) > 1:
                raise InputError(f"forces.{given[0]} and forces.{given[1]} set the same thing. Give one of them.")
        for key, entry in self._entries().items():
            with about(f"forces.{'origin' if key in ('x', 'y', 'z') else key}"):
                if isinstance(entry, str) and entry not in names:
                    raise unknown("parameter", entry, names)
                least = parameters[:, names.index(entry)].min() if isinstance(entry, str) else entry
                if least <= 0 and (
                    key in POSITIVE or (key == "pressure" and self.given("mach") and not physics.operating_pressure)
                ):
                    raise InputError(f"It must be positive{' with forces.mach' * (key == 'pressure')}, not {least:g}.")
                if least < 0 and key == "viscosity":
                    raise InputError(f"It cannot be negative, as {least:g} is.")

    def _entries(self) -> dict[str, float | str]:
        entries = {key: entry for key, entry in vars(self).items() if entry is not None and key != "origin"}
        return entries | dict(zip("xyz", (*self.origin, 0.0), strict=False))


def ratio(numerator: float, denominator: float) -> float:
    """Divide by a reference value, which outside the training range may have ceased to be positive."""
    return numerator / denominator if denominator > 0 else np.nan


def free_stream(pressure: Floats, coefficient: Floats) -> tuple[float, float]:
    """Return the ambient and the dynamic pressure that fit p = p_ambient + q Cp best, from both at some nodes (n,)."""
    mean_pressure, mean = pressure.sum() / len(pressure), coefficient.sum() / len(pressure)
    spread = coefficient - mean
    dynamic = ratio(float(spread @ (pressure - mean_pressure)), float(spread @ spread))
    return float(mean_pressure - dynamic * mean), dynamic


def has_free_stream(references: Mapping[str, float]) -> bool:
    """Tell whether the reference values give a pressure coefficient."""
    return bool(np.isfinite(references.get("pressure", np.nan))) and references.get("dynamic_pressure", 0) > 0


def pressure_coefficient(pressure: Floats, references: Mapping[str, float]) -> Floats:
    """Return Cp = (p - p_ambient) / q."""
    return (pressure - references["pressure"]) / references["dynamic_pressure"]
