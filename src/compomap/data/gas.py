"""The variables of gas dynamics, under the names that solvers give them, and those derived for an ideal gas."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from compomap.arrays import Floats
from compomap.data.planes import THIRD_MOMENTUM, component_of, users_name
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError, unknown
from compomap.numerics.stacks import stack_of
from compomap.numerics.threads import in_threads

CONSERVED = ("Density", "Momentum_x", "Momentum_y", "Energy")
ALIASES = {
    "Density": ("Conservative_1", "rho"),
    "Momentum_x": ("Conservative_2", "rhoU_x"),
    "Momentum_y": ("Conservative_3", "rhoU_y"),
    "Momentum_z": ("rhoU_z",),
    "Energy": ("Conservative_4", "rhoE", "EnergyStagnationDensity", "StagnationEnergy"),
    "Pressure": ("p", "Static_Pressure", "Absolute_Pressure"),
    "Temperature": ("T", "Static_Temperature"),
    "Mach": ("Mach_Number", "Ma"),
    "Velocity_x": ("U_x",),
    "Velocity_y": ("U_y",),
    "Velocity_z": ("U_z",),
    "Nu_Tilde": ("nuTilda", "TurbulentSANuTilde"),
    "Turb_Kin_Energy": ("TKE", "k", "Turb_Kinetic_Energy", "Turbulent_Kinetic_Energy", "TurbulentEnergyKinetic"),
    "Omega": ("Specific_Diss_Rate", "Specific_Dissipation_Rate"),
}
"""SU2's name of each variable, and those in older SU2, OpenFOAM, Fluent, CGNS and STAR-CCM+, the best first."""
CASED = ("rhoe", "k", "t")
"""Here the last letter's case counts: rhoe is the internal energy, K the mean flow's kinetic energy, t the time."""
DERIVED = ("Mach", "Pressure", "Entropy")
IDEAL = 5e-3
"""The share of the pressure's variation by which a solver's ideal gas may miss its law."""
PRIMITIVE = ("Density", "Velocity_x", "Velocity_y", "Pressure")
_DERIVED = WeakKeyDictionary[Snapshots, dict[tuple[str, float], Floats]]()


def find_variables(wanted: Iterable[str], field_names: Iterable[str]) -> dict[str, int]:
    """Return the place among `field_names` of each `wanted` variable that is there, whatever its case or alias.

    The components _x and _y are those in the plane of a planar mesh.
    """
    names = _as_in_2d(tuple(field_names))
    return {name: place for name in wanted for place in _places(name, names)[:1]}


@lru_cache(maxsize=1024)
def _as_in_2d(field_names: tuple[str, ...]) -> tuple[str, ...]:
    """Give the numbered variables of older SU2 in 3D the numbers that they have in 2D, without the third momentum."""
    if THIRD_MOMENTUM not in field_names:
        return field_names
    names = {f"Conservative_{k + 1}": f"Conservative_{k}" for k in range(4, 9)} | {THIRD_MOMENTUM: "Momentum_z"}
    return tuple(names.get(name, name) for name in field_names)


@lru_cache(maxsize=1024)
def _places(variable: str, field_names: tuple[str, ...]) -> list[int]:
    """Return where the `variable` is, by its best name first, and in that name's own spelling first."""
    spellings = (variable, *ALIASES.get(variable, ()))
    keys = list(map(_key, spellings))
    matches = [(keys.index(_key(n)), n not in spellings, k) for k, n in enumerate(field_names) if _key(n) in keys]
    return [place for *_, place in sorted(matches)]


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    letters = re.sub(r"[\W_]", "", "".join(component_of(name)))
    return letters[:-1].lower() + letters[-1] if letters.lower() in CASED else letters.lower()


class GasState(NamedTuple):
    """The columns of density, momentum and energy if `conserved`, or else of density, velocity and pressure."""

    conserved: bool
    density: int
    vector: list[int]
    last: int
    turbulent: list[int]  # that of k, if the energy includes rho k
    operating: float = 0.0  # what the pressure lacks

    def pressure(self, values: Floats, gamma: float) -> Floats:
        """Return the absolute one: (gamma - 1) (rho E - rho |u|^2 / 2 - rho k) of conserved variables."""
        if not self.conserved:
            return values[..., self.last] + self.operating
        density, squared = values[..., self.density], sum(values[..., k] ** 2 for k in self.vector)
        kinetic = squared / (2 * density) + sum(density * values[..., k] for k in self.turbulent)
        return (gamma - 1) * (values[..., self.last] - kinetic)


def quantity(
    name: str, field_names: Sequence[str], values: Floats, gamma: float = 1.4, operating: float = 0.0
) -> Floats:
    """Return the quantity `name` (...) from `values` (..., fields), whose pressure lacks an `operating` one.

    The name of a vector gives its length. Entropy is log(p) - gamma log(rho).
    """
    if not stored_columns(name, field_names):
        if name not in DERIVED:
            raise unknown("field", name, [*map(users_name, field_names), *DERIVED])
        state = gas_state(name, field_names, operating)
        if not np.all((density := values[..., state.density]) > 0):
            raise InputError(f"{name} cannot be derived: the density is not positive everywhere.")
        if name != "Pressure" and not np.all((pressure := state.pressure(values, gamma)) > 0):
            advice = " A gauge pressure needs snapshots.operating_pressure." * (not state.conserved)
            raise InputError(f"{name} cannot be derived: the pressure is not positive everywhere.{advice}")
        if name != "Pressure" and not state.conserved and values[..., state.vector].any():
            _require_absolute(name, pressure, density, field_names, values, 0 if operating else 0.01)
    return derive(name, field_names, values, gamma, operating)


def derive(name: str, field_names: Sequence[str], values: Floats, gamma: float, operating: float = 0.0) -> Floats:
    """Return the same of fields that are known to allow it."""
    if columns := stored_columns(name, field_names):
        return values[..., columns[0]] if len(columns) == 1 else np.linalg.norm(values[..., columns], axis=-1)
    state = gas_state(name, field_names, operating)
    density, pressure = values[..., state.density], state.pressure(values, gamma)
    if name == "Mach":
        squared = sum(values[..., k] ** 2 for k in state.vector)
        return np.sqrt(density * (squared / density**2 if state.conserved else squared) / (gamma * pressure))
    return pressure if name == "Pressure" else np.log(pressure) - gamma * np.log(density)


def operating_pressure_of(train: Snapshots) -> float | None:
    """Return the p_0 with which an ideal gas's p + p_0 = rho R T holds, unless that is 0 or none does."""
    places = find_variables(["Pressure", "Density", "Temperature"], train.field_names)
    if len(places) < 3:
        return None
    rows = train.regions.sample(places["Density"])
    pressure, density, temperature = (train.values[:, rows, k].ravel() for k in places.values())
    if not (np.ptp(pressure) and np.ptp(product := density * temperature) > 1e-6 * product.max()):
        return None
    slope = np.cov(pressure, product, bias=True)[0, 1] / product.var()
    lacking, misfit = np.mean(slope * product - pressure), np.std(slope * product - pressure) / pressure.std()
    return float(f"{lacking:.6g}") if misfit < IDEAL and lacking > 10 * IDEAL * slope * product.mean() > 0 else None


def of_each(name: str, snapshots: Snapshots, gamma: float) -> Floats:
    """Return the quantity (snapshots, nodes). It is derived one snapshot at a time, and kept."""
    known = _DERIVED.setdefault(snapshots, {})
    if (name, gamma) not in known:
        one = partial(quantity, name, snapshots.field_names, gamma=gamma, operating=snapshots.layout.operating_pressure)
        fields = known[name, gamma] = stack_of(in_threads(one, snapshots.values), snapshots.values.shape[:2])
        fields.flags.writeable = False
    return known[name, gamma]


def stored_columns(name: str, field_names: Sequence[str]) -> list[int]:
    """Return the column that holds the quantity `name`, those of its components if it is a vector, or none."""
    return list(_stored_columns(name, tuple(field_names)))


@lru_cache
def _stored_columns(name: str, field_names: tuple[str, ...]) -> list[int]:
    names = list(map(users_name, field_names))
    if users_name(name) in names:
        return [names.index(users_name(name))]
    components = [k for k, field in enumerate(names) if field in (f"{name}_{axis}" for axis in "xyz")]
    return components or list(find_variables({name} & set(DERIVED), field_names).values())


def gas_state(name: str, field_names: Sequence[str], operating: float = 0.0) -> GasState:
    """Find what the quantity `name` is derived from: the conserved variables, or else the primitive ones."""
    return _gas_state(name, tuple(field_names), operating)


@lru_cache
def _gas_state(name: str, field_names: tuple[str, ...], operating: float) -> GasState:
    places = find_variables([*CONSERVED, *PRIMITIVE, "Momentum_z", "Velocity_z", "Absolute_Pressure"], field_names)
    missing = [field for field in CONSERVED if field not in places]
    if missing and not set(PRIMITIVE) <= set(places):
        raise InputError(f"{name} is derived from {', '.join(CONSERVED)}, and the fields lack {', '.join(missing)}.")
    vector = [place for field, place in places.items() if field.startswith("Velocity" if missing else "Momentum")]
    if missing:
        last = places.get("Absolute_Pressure", places["Pressure"])
        return GasState(False, places["Density"], vector, last, [], operating * ("Absolute_Pressure" not in places))
    return GasState(True, places["Density"], vector, places["Energy"], _turbulent_energy(field_names))


def _turbulent_energy(field_names: Sequence[str]) -> list[int]:
    """Find k under SU2's names alone, since other solvers leave it out of the energy. The oldest only number it."""
    field_names = _as_in_2d(tuple(field_names))
    numbered = [f"Conservative_{k}" in field_names for k in (5, 6, 7)] == [True, True, False]
    names = ["Conservative_5"] if numbered else ["Turb_Kin_Energy", "TKE"]
    return [k for k, name in enumerate(field_names) if name in names][:1]


def _require_absolute(
    name: str, pressure: Floats, density: Floats, field_names: Sequence[str], values: Floats, noise: float
) -> None:
    """Refuse a pressure that varies by far more than p = rho R T and some `noise` allow, as a liquid's does."""

    def spread(field: Floats) -> float:
        return float(np.log(np.atleast_1d(field)).std(axis=-1).mean())

    allowed = 100 * spread(density)  # no shock or blast wave comes near this
    for column in find_variables(["Temperature"], field_names).values():
        if np.all(values[..., column] > 0):
            allowed = min(allowed, 2 * spread(density * values[..., column]))  # a mixture's R varies too
    if spread(pressure) > allowed + noise + 1e-9:
        raise InputError(
            f"{name} cannot be derived: the density does not follow the pressure, so the flow is incompressible or "
            "the pressure is a gauge pressure, which needs snapshots.operating_pressure."
        )
