"""Quantities of interest: loads on walls, flows through open boundaries, and where shocks stand."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from compomap.arrays import Floats, Ints, norm, packed
from compomap.data.gas import find_variables, quantity
from compomap.data.layout import Layout
from compomap.errors import InputError
from compomap.mesh.boundary import Stretch, find_stretch
from compomap.mesh.mesh import Mesh
from compomap.quantities.loads import Loads
from compomap.quantities.own import OwnQuantities, QuantitySettings
from compomap.quantities.sides import (
    fluid_stencils,
    holders_of,
    is_surface,
    mean_of,
    normals,
    parts_of,
    total,
)
from compomap.quantities.symmetry import circumferences
from compomap.quantities.wall_cells import WallCells
from compomap.quantities.walls import Flow
from compomap.registration.detectors import find_shock
from compomap.registration.settings import ShockDetector

UNORIENTED = "the surface is neither closed nor closed by one planar opening, so its outside cannot be told"


@dataclass(frozen=True, eq=False)
class QuantitiesOfInterest:
    """The `walls`, the `openings` and the detectors of `shocks` that the fields allow, on the reference `mesh`."""

    mesh: Mesh
    field_names: tuple[str, ...]
    gamma: float
    walls: Sequence[str] = ()
    openings: Sequence[str] = ()
    shocks: Sequence[ShockDetector] = ()
    loads: Loads | None = None  # None without a pressure, and in format 2, which gives the pressure force alone
    on_cells: Sequence[int] = ()  # the columns that have one value on each facet
    layout: Layout = field(default_factory=Layout)
    own: OwnQuantities | None = None

    def __call__(self, points: Floats, values: Floats, parameters: Mapping[str, float]) -> dict[str, float]:
        """Read `values` (nodes, fields) on the mesh moved to `points`. A shock that is not there is NaN."""
        places, own = (each.take(self.nodes, axis=0)[:, None] for each in (points, values))
        readings = self.read(places, own, [parameters])
        return (self.own(points, values) if self.own else {}) | {name: float(v[0]) for name, v in readings.items()}

    def read(self, points: Floats, values: Floats, rows: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
        """Read all but the user's own for several `rows` of parameters, given both (nodes, rows, ...) at `nodes`."""
        points, values = packed(points), packed(values)
        readings = self._on_walls(points, values, rows) if self.walls and self.has_pressure else {}
        readings |= self._through_openings(points, values) if self.openings else {}
        for k, (shock, nodes) in enumerate(zip(self.shocks, self._stretches, strict=True)):
            stretches = (Stretch(nodes, own) for own in self._at(points, nodes).swapaxes(0, 1))
            profiles = zip(stretches, self._derived(shock.field, self._at(values, nodes)).T, strict=True)
            x, y = np.transpose(
                [on.at(np.array(find_shock(on.arc, own, shock.level, shock.drop))) for on, own in profiles]
            )
            label, name = f"shock{k + 1}" if len(self.shocks) > 1 else "shock", shock.boundary
            readings |= {f"{label}_x_{name}": x, f"{label}_y_{name}": y}
        return readings

    def shear(self, wall: str, points: Floats, values: Floats, references: Mapping[str, float]) -> Floats:
        """Return the stress (facets, d) on the `stencils` of a wall `with_friction`, given both at its `nodes`."""
        assert self.loads is not None
        source, stencils = self.loads.frictions[wall], self.stencils[wall]
        held, own = self._at(values, holders_of(stencils, self.layout)), self._at(values, stencils)
        if source.is_stated and self._flow:
            rates = self._cells[wall].on(self._places).strain_rates(points, values, self._flow)
            return source.viscosity(own, held, references)[:, None] * rates
        return source.stresses(self._at(points, stencils), own, held, self._flow, references)

    def describe(self) -> list[str]:
        """Say which boundaries are walls, and where their friction comes from or why there is none."""
        if not self.stencils:
            return [f"No forces: {UNORIENTED}."] if is_surface(self.mesh) and self.has_pressure else []
        if not self.walls and self._flow is None:
            return ["No walls: the fields hold no velocity to tell them by, and snapshots.walls names none."]
        others = [name for name in self.stencils if name not in self.walls]
        lines = [f"Walls: {', '.join(self.walls) or 'none'}. Openings: {', '.join(others) or 'none'}."]
        if self.layout.physics.axisymmetric:
            lines.append("The flow is axisymmetric, so forces and flows are those of the whole turn.")
        if is_surface(self.mesh):
            lines.append("The fluid is taken to lie outside the surface.")
        if self.walls and not self.has_pressure:
            lines.append("No forces: the fields hold no pressure.")
        return lines + (self.loads.describe(self.field_names) if self.loads else [])

    def plain(self) -> dict[str, Any]:
        """Return all but the mesh and the fields' names as lists, dicts, numbers and strings."""
        plain = {"gamma": self.gamma, "walls": list(self.walls), "openings": list(self.openings)}
        plain |= {"on_cells": list(self.on_cells), "own": self.own and self.own.plain()}
        return plain | {"shocks": [shock.plain() for shock in self.shocks], "loads": self.loads and self.loads.plain()}

    @classmethod
    def of_plain(
        cls, mesh: Mesh, field_names: tuple[str, ...], plain: Mapping[str, Any], layout: Layout | None = None
    ) -> "QuantitiesOfInterest":
        """Undo `plain`."""
        shocks = [ShockDetector(**shock) for shock in plain["shocks"]]
        loads = Loads.of_plain(plain["loads"]) if plain.get("loads") else None
        own = None
        if stored := plain.get("own"):
            given = {name: QuantitySettings(**each) for name, each in stored["given"].items()}
            own = OwnQuantities(mesh, field_names, layout or Layout(), plain["gamma"], given, stored["digests"])
        return cls(
            mesh,
            field_names,
            plain["gamma"],
            plain["walls"],
            plain["openings"],
            shocks,
            loads,
            plain.get("on_cells", ()),
            layout or Layout(),
            own,
        )

    def _on_walls(self, points: Floats, values: Floats, rows: Sequence[Mapping[str, float]]) -> dict[str, Floats]:
        facets, parts = self._wall_facets
        nodes, places = self._wall_nodes
        corners, on_walls = self._at(points, facets), self._at(values, nodes)
        pressure = _rows(self._derived("Pressure", on_walls), places)
        normal, mean, readings = self._normals(corners), mean_of(pressure), dict[str, Floats]()
        for name, part in parts.items():
            axes = "x" if self.layout.physics.axisymmetric else "xyz"
            forces = zip(axes, total(mean[part], normal[part]), strict=False)
            readings |= {f"force_{axis}_{name}": force for axis, force in forces}
        if self.loads is None:
            return readings
        references = self.loads.references(rows, self.gamma, pressure, on_walls, places)
        for name, part in parts.items():
            friction = None
            if name in self.with_friction:
                shears = [self.shear(name, points[:, k], values[:, k], own) for k, own in enumerate(references)]
                friction = np.stack(shears, axis=1) * norm(normal[part])[..., None]
            readings |= self.loads.on(name, corners[part], normal[part], pressure[part], friction, references)
        return readings

    def _through_openings(self, points: Floats, values: Floats) -> dict[str, Floats]:
        assert self._flow is not None
        facets, nodes, starts = self._opening_facets
        flux, normal = mean_of(self._at(self._flow.flux(values), nodes)), self._normals(self._at(points, facets))
        kind = "mass" if self._flow.is_momentum or self._flow.density is not None else "volume"
        flows = np.add.reduceat(flux * normal, starts).sum(axis=-1)
        return {f"{kind}_flow_{name}": flow for name, flow in zip(self.openings, flows, strict=True)}

    def _at(self, array: Floats, nodes: Ints) -> Floats:
        """Return the rows for some `nodes` of an `array` that has only those which it reads."""
        return _rows(array, self._places.take(nodes))

    def _normals(self, corners: Floats) -> Floats:
        return normals(corners) * circumferences(corners) if self.layout.physics.axisymmetric else normals(corners)

    def _value_nodes(self, stencils: Ints, column: int) -> Ints:
        """Return the nodes that hold a `column`'s values at the corners of some facets."""
        corners = parts_of(stencils)[0]
        return holders_of(stencils, self.layout)[:, None] + 0 * corners if column in self.on_cells else corners

    @cached_property
    def stencils(self) -> dict[str, Ints]:
        """Those of each boundary of the fluid."""
        return fluid_stencils(self.mesh, self.layout, self.field_names)

    @cached_property
    def with_friction(self) -> list[str]:
        """The walls whose shear is known, and not zero."""
        frictions = self.loads.frictions if self.loads else {}
        return [name for name, source in frictions.items() if source.kind not in ("slip", "unknown")]

    @cached_property
    def nodes(self) -> Ints:
        """All whose values it reads."""
        frictions = self.loads.frictions if self.loads else {}
        hulls = [self._cells[name].hulls for name, source in frictions.items() if source.is_stated]
        sides = {name: self.stencils[name] for name in (*self.walls, *self.openings)}
        of_facets = [parts_of(own)[0] for own in sides.values()]
        of_facets += [holders_of(own, self.layout) for own in sides.values() if self.on_cells]
        of_facets += [sides[name] for name in self.with_friction]
        return np.unique(np.concatenate([np.empty(0, int), *map(np.ravel, [*of_facets, *hulls, *self._stretches])]))

    @cached_property
    def _places(self) -> Ints:
        """That of each node among those."""
        places = np.zeros(len(self.mesh.points), np.int64)
        places[self.nodes] = np.arange(len(self.nodes))
        return places

    @cached_property
    def _cells(self) -> dict[str, WallCells]:
        return {name: WallCells.of(self.mesh, self.stencils[name]) for name in self.walls}

    @cached_property
    def _wall_facets(self) -> tuple[Ints, dict[str, slice]]:
        """Those of all walls in one array, and each wall's rows in it."""
        facets = [parts_of(self.stencils[name])[0] for name in self.walls]
        bounds = pairwise(np.cumsum([0, *map(len, facets)]).tolist())
        return np.vstack(facets), {name: slice(*ends) for name, ends in zip(self.walls, bounds, strict=True)}

    @cached_property
    def _opening_facets(self) -> tuple[Ints, Ints, Ints]:
        """Those of all openings in one array, the nodes with their flux, and each opening's first row."""
        assert self._flow is not None
        stencils = np.vstack(parts := [self.stencils[name] for name in self.openings])
        starts = np.cumsum([0, *map(len, parts[:-1])])
        return parts_of(stencils)[0], self._value_nodes(stencils, self._flow.vector[0]), starts

    @cached_property
    def _wall_nodes(self) -> tuple[Ints, Ints]:
        """Each of them once, and the places of the facets' corners among them."""
        column = next(iter(find_variables(["Pressure", "Density"], self.field_names).values()))
        nodes = self._value_nodes(np.vstack([self.stencils[name] for name in self.walls]), column)
        return np.unique(nodes, return_inverse=True)

    @cached_property
    def _stretches(self) -> list[Ints]:
        return [find_stretch(self.mesh, shock.boundary, shock.along).nodes for shock in self.shocks]

    @cached_property
    def _flow(self) -> Flow | None:
        return Flow.among(self.field_names, self.mesh.points.shape[1])

    @cached_property
    def has_pressure(self) -> bool:
        """Whether the fields give one."""
        return bool(np.isfinite(self._derived("Pressure", np.ones((1, len(self.field_names))))).all())

    def _derived(self, name: str, values: Floats) -> Floats:
        try:
            return quantity(name, self.field_names, values, self.gamma, self.layout.operating_pressure)
        except InputError:  # far outside the training range, a prediction may be no gas
            if values.ndim == 3:
                return np.column_stack([self._derived(name, own) for own in values.swapaxes(0, 1)])
            return np.full(len(values), np.nan)


def _rows(array: Floats, rows: Ints) -> Floats:
    """Return `array[rows]`. Those of one corner lie together in memory, which makes sums over corners far quicker."""
    return array.take(rows.T, axis=0).swapaxes(0, rows.ndim - 1)
