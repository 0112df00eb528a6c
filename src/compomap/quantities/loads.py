"""What a flow does to its walls beside the pressure force: friction, moments, and the coefficients of all."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from math import cos, radians, sin
from typing import Any

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.gas import find_variables, quantity
from compomap.data.physics import Physics
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.quantities.forces import ForceSettings, free_stream, ratio
from compomap.quantities.friction import Friction, find_frictions, is_kinematic
from compomap.quantities.sides import FLAT, mean_of, parts_of, rim_of, total
from compomap.quantities.walls import sides_of

PRESSURE_COEFFICIENTS = ("Pressure_Coefficient", "CoefPressure", "C<sub>p</sub>", "Cp")
MISFIT = 1e-2
"""The share of the pressure's range by which p = p_ambient + q Cp may be off: files round, and Cp is also a heat
capacity."""
MOMENT_AXES = {2: "z", 3: "xyz"}
AXIAL = "friction_x", "CDp", "CD"
"""The readings that do not cancel round an axis."""


@dataclass(frozen=True)
class Loads:
    """The reference values, and each wall's source of friction."""

    settings: ForceSettings
    frictions: dict[str, Friction]
    pressure_coefficient: int | None  # its column, if it gives the free stream of every training snapshot
    with_coefficients: Sequence[str]  # the walls that have them
    physics: Physics = field(default_factory=Physics)

    def plain(self) -> dict[str, Any]:
        """Return all as lists, dicts, numbers and strings."""
        return asdict(self) | {"settings": self.settings.plain(), "physics": self.physics.text()}

    @classmethod
    def of_plain(cls, plain: Mapping[str, Any]) -> "Loads":
        """Undo `plain`."""
        frictions = {wall: Friction(**friction) for wall, friction in plain["frictions"].items()}
        parts = {
            "settings": ForceSettings(**plain["settings"]),
            "physics": Physics.of_text(plain.get("physics") or "{}"),
        }
        return cls(**{**plain, **parts, "frictions": frictions})

    def given(self, parameters: Mapping[str, float], gamma: float) -> dict[str, float]:
        """Return the reference values of the settings, and else of the files."""
        viscosity = self.physics.at(np.array(list(parameters.values()))).viscosity
        stated = {} if viscosity is None else {"viscosity": viscosity}
        return stated | self.settings.at(parameters, gamma, self.physics.operating_pressure or 0.0)

    def references(
        self, rows: Sequence[Mapping[str, float]], gamma: float, pressure: Floats, values: Floats, nodes: Ints
    ) -> list[dict[str, float]]:
        """Return those of some `rows`, given the `pressure` (..., rows) at the walls' `nodes` among the `values`.

        The user's come first, but a skin friction coefficient has the `solver_pressure` of the pressure coefficient.
        """
        given = [self.given(row, gamma) for row in rows]
        if self.pressure_coefficient is None:
            return [own | {"solver_pressure": own.get("dynamic_pressure", np.nan)} for own in given]
        coefficients = values[nodes.ravel(), :, self.pressure_coefficient]
        streams = map(free_stream, pressure.reshape(-1, len(rows)).T, coefficients.T)
        return [
            {"pressure": ambient, "dynamic_pressure": dynamic, "solver_pressure": dynamic} | own
            for (ambient, dynamic), own in zip(streams, given, strict=True)
        ]

    def on(
        self,
        wall: str,
        corners: Floats,
        normal: Floats,
        pressure: Floats,
        friction: Floats | None,
        references: Sequence[Mapping[str, float]],
    ) -> dict[str, Floats]:
        """Return a wall's readings, from its facets' `corners`, `normal`, `pressure` at the corners, and `friction`.

        Each of those has the rows before any axes. The moment is the integral of (x - origin) x (p n + tau). Totals
        need the friction, or a wall that slips.
        """
        d, is_known = normal.shape[-1], self.frictions[wall].kind != "unknown"
        origin = np.array([[own[axis] for axis in "xyz"[:d]] for own in references])
        arms, mean = mean_of(corners) - origin, mean_of(pressure)
        # The mean of p x over a facet, where p is linear, has this beside the product of the means.
        covariance = mean_of((pressure - mean[:, None])[..., None] * corners) / (d + 1)
        of_pressure = _load(total(mean, normal), mean[..., None] * arms + covariance, normal)
        of_friction = 0 * of_pressure if friction is None else _load(friction.sum(axis=0).T, arms, friction)
        readings = {} if friction is None else _named("friction", "xyz"[:d], of_friction[:d])
        readings |= _named("pressure_moment", MOMENT_AXES[d], of_pressure[d:])
        if is_known:
            readings |= _named("moment", MOMENT_AXES[d], (of_pressure + of_friction)[d:])
        if wall in self.with_coefficients:
            ambient = np.array([own.get("pressure", 0.0) for own in references])
            of_pressure = of_pressure - ambient * _load(normal.sum(axis=0).T, arms, normal)
            for suffix, load in [("p", of_pressure)] + [("", of_pressure + of_friction)] * is_known:
                found = list(map(_coefficients, load.T, references))
                readings |= {name + suffix: np.array([own[name] for own in found]) for name in found[0]}
        kept = [name for name in readings if name in AXIAL or not self.physics.axisymmetric]
        return {f"{name}_{wall}": readings[name] for name in kept}

    def describe(self, field_names: Sequence[str]) -> list[str]:
        """Say where friction comes from, what is left out, and what is in doubt."""
        groups: dict[str, list[str]] = {}
        for wall, friction in self.frictions.items():
            text = f"unknown, so there are no totals: {friction.note}" if friction.kind == "unknown" else friction.note
            groups.setdefault(text, []).append(wall)
        lines = [f"Friction on {', '.join(walls)}: {text}." for text, walls in groups.items()]
        if self.settings.given("length") and (left := [w for w in self.frictions if w not in self.with_coefficients]):
            lines.append(f"No coefficients on {', '.join(left)}: a wall that is not closed needs forces.pressure.")
        may_be_kinematic = {"p", "U_x"} <= set(field_names) and not find_variables(["Density"], field_names)
        if may_be_kinematic and self.physics.kinematic is None and self.settings.density not in (None, 1):
            lines.append("If p is kinematic, as in OpenFOAM's incompressible solvers, forces.density must be 1.")
        return lines


def _named(name: str, axes: str, components: Floats) -> dict[str, Floats]:
    return {f"{name}_{axis}": value for axis, value in zip(axes, components, strict=True)}


def _load(force: Floats, arms: Floats, forces: Floats) -> Floats:
    """Return the `force` (d, rows) followed by the moment of `forces` (facets, rows, d) on their `arms`."""
    products = (arms.transpose(1, 2, 0) @ forces.swapaxes(0, 1)).transpose(1, 2, 0)
    first, second = ([0], [1]) if len(force) == 2 else ([1, 2, 0], [2, 0, 1])
    return np.concatenate([force, products[first, second] - products[second, first]])


def _coefficients(load: Floats, references: Mapping[str, float]) -> dict[str, float]:
    """Return the forces in wind axes over q A, and the moments over q A L, as SU2 defines them. In 2D, A is L."""
    angle, length = radians(references["angle"]), references["length"]
    scale = ratio(1.0, references["dynamic_pressure"]) * ratio(1.0, references.get("area", length))
    d = 2 if len(load) == 3 else 3
    force, moment = load[:d] * scale, load[d:] * scale * ratio(1.0, length)
    lift, drag = force[-1] * cos(angle) - force[0] * sin(angle), force[0] * cos(angle) + force[-1] * sin(angle)
    if d == 2:
        return {"CL": lift, "CD": drag, "CMz": moment[0]}
    if "sideslip" not in references:
        return {"CL": lift, "CD": drag, "CMy": moment[1]}
    slip = radians(references["sideslip"])
    drag, side = drag * cos(slip) + force[1] * sin(slip), force[1] * cos(slip) - drag * sin(slip)
    return {"CL": lift, "CD": drag, "CSF": side, "CMx": moment[0], "CMy": moment[1], "CMz": moment[2]}


def find_loads(train: Snapshots, walls: Sequence[str], settings: ForceSettings, gamma: float) -> Loads:
    """Find what the fields and the `settings` allow on these `walls`."""
    facets = {name: parts_of(stencils)[0] for name, stencils in sides_of(train).items()}
    column = _pressure_coefficient(train, np.vstack([facets[wall] for wall in walls]).ravel(), gamma)
    has_dynamic_pressure = column is not None or bool(settings.given("dynamic_pressure", "speed", "mach"))
    if settings.given("length") and not has_dynamic_pressure:
        raise InputError(
            "The coefficients need a dynamic pressure, and the fields hold no pressure coefficient that gives it. "
            "Set forces.dynamic_pressure, or forces.density and forces.speed, or forces.mach and forces.pressure."
        )
    has_ambient = column is not None or bool(settings.given("pressure"))
    asked = walls if settings.given("length") else []
    allowed = [wall for wall in asked if has_ambient or _is_closed(train, facets[wall], settings)]
    loads = Loads(settings, {}, column, allowed, train.layout.physics)

    def references(row: Floats) -> dict[str, float]:
        return loads.given(dict(zip(train.parameter_names, row, strict=True)), gamma)

    return replace(loads, frictions=find_frictions(train, walls, settings, references, has_dynamic_pressure))


def in_units_of(train: Snapshots, settings: ForceSettings) -> ForceSettings:
    """Return the settings with a density of 1 if the files' pressure is divided by it."""
    return settings.model_copy(update={"density": 1.0}) if settings.given("speed") and is_kinematic(train) else settings


def _is_closed(train: Snapshots, facets: Ints, settings: ForceSettings) -> bool:
    """Tell whether the ambient pressure cancels. It does in CL, CD and CMy if a wall ends on planes of constant y."""
    rim = rim_of(facets)
    if train.layout.physics.axisymmetric:
        return bool(np.all(np.abs(train.mesh.points[rim, 1]) <= FLAT * np.ptp(train.mesh.points[facets, 1])))
    if not len(rim) or train.mesh.is_planar or settings.given("sideslip"):
        return not len(rim)
    edges = (np.abs(np.diff(train.mesh_of(index).points[rim], axis=1)[:, 0]) for index in range(len(train)))
    return all(each[:, 1].sum() <= FLAT * each.sum() for each in edges)


def _pressure_coefficient(train: Snapshots, nodes: Ints, gamma: float) -> int | None:
    def fits(pressure: Floats, coefficient: Floats) -> bool:
        ambient, dynamic = free_stream(pressure, coefficient)
        return dynamic > 0 and np.abs(ambient + dynamic * coefficient - pressure).max() < MISFIT * np.ptp(pressure)

    for column in find_variables(PRESSURE_COEFFICIENTS, train.field_names).values():
        on_walls = (values[nodes] for values in train.values)
        if all(fits(quantity("Pressure", train.field_names, each, gamma), each[:, column]) for each in on_walls):
            return column
    return None
