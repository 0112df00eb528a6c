"""The user's own quantities: probes, means, integrals, extremes, level crossings and functions."""

import hashlib
import runpy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_serializer, model_validator
from pydantic.json_schema import SkipJsonSchema

from compomap.arrays import Floats, Ints, norm
from compomap.data.gas import quantity, stored_columns
from compomap.data.layout import Layout
from compomap.errors import InputError, about, read_bytes
from compomap.maps.domain_map import locate_inside
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.sections import Number, Positive, Section

DOMAIN, SAMPLES = "domain", 400
Point = Annotated[list[Number], Field(min_length=2, max_length=3)]


class Box(Section):
    """A part of the domain."""

    box: tuple[Point, Point]
    """Its least and its largest corner."""


class QuantitySettings(Section):
    """One of `at`, `max`, `min`, `mean`, `integral` and `crosses` with a `field`, or else a `function`."""

    field: str | None = None
    """A field, a component, a vector's length, or Mach, Pressure or Entropy."""
    at: Point | None = None
    """The point of a probe."""
    max: str | Box | None = None
    """Where to take the largest value: in the `domain`, on a boundary, or in a box."""
    min: str | Box | None = None
    """Where to take the least."""
    mean: str | Box | None = None
    """Where to take the mean."""
    integral: str | Box | None = None
    """Where to take the integral."""
    crosses: Number | None = None
    """A level. The quantity is the first place at which the field crosses it."""
    along: str | Annotated[list[Point], Field(min_length=2)] | None = None
    """For `crosses`: a boundary in 2D, or the points of a line."""
    function: str | SkipJsonSchema[Callable[..., Any]] | None = None
    """FILE.py:NAME, a function of a prediction's dataset."""
    tolerance: Positive | None = None
    """The absolute error that is good enough."""

    @model_validator(mode="before")
    @classmethod
    def _of_a_function(cls, given: Any) -> Any:
        return {"function": given} if callable(given) else given

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if len(self._kinds) != 1 or (self.field is None) != (self.kind == "function"):
            raise ValueError("give a `field` with one of at, max, min, mean, integral and crosses, or a `function`")
        if (self.along is None) == (self.kind == "crosses"):
            raise ValueError("`crosses` and `along` go together")
        return self

    @field_serializer("function")
    def _without_code(self, function: Any) -> str | None:
        return "" if callable(function) else function

    @property
    def kind(self) -> str:
        """The key that says what it is."""
        return self._kinds[0]

    @property
    def _kinds(self) -> list[str]:
        kinds = "at", "max", "min", "mean", "integral", "crosses", "function"
        return [kind for kind in kinds if getattr(self, kind) is not None]


@dataclass(frozen=True, eq=False)
class OwnQuantities:
    """The `given` quantities of fields on a working `mesh`. `digests` are those of the functions' files at the fit."""

    mesh: Mesh
    field_names: tuple[str, ...]
    layout: Layout
    gamma: float
    given: Mapping[str, QuantitySettings]
    digests: Mapping[str, str]

    def __call__(self, points: Floats, values: Floats) -> dict[str, float]:
        """Read `values` (nodes, columns) on the mesh moved to `points`."""
        readings = {}
        for name, own in self.given.items():
            with about(f"quantities.{name}"):
                readings[name] = self._read(name, own, points, values)
        return readings

    def plain(self) -> dict[str, Any]:
        """Return what a model's file holds, which is no code."""
        dumped = {name: own.model_dump(mode="json", exclude_none=True) for name, own in self.given.items()}
        return {"given": dumped, "digests": dict(self.digests)}

    def _read(self, name: str, own: QuantitySettings, points: Floats, values: Floats) -> float:
        if own.field is None:
            from compomap.data.datasets import on_mesh  # slow to import

            if (function := self._functions[name]) is None:
                return np.nan
            return float(function(on_mesh(self.layout, self.field_names, self.mesh.moved_to(points), values)))
        nodal = quantity(own.field, self.field_names, values, self.gamma, self.layout.operating_pressure)
        if own.at is not None:
            return float(self._sampled(nodal, points, [own.at])[0])
        if own.crosses is not None:
            return self._crossing(own, nodal, points)
        place = getattr(own, own.kind)
        cells, holders = self._cells(own.field, place if isinstance(place, str) else DOMAIN)
        if isinstance(place, Box):
            (low, high), middles = self._as_points(place.box), points[cells].mean(axis=1)
            inside = np.all((low <= middles) & (middles <= high), axis=1)
            cells, holders = cells[inside], holders[inside]
        if not len(cells):
            raise InputError(f"{own.field} has no value there.")
        if own.kind in ("max", "min"):
            return float(getattr(nodal[holders], own.kind)())
        sizes = np.abs(signed_sizes(points, cells))
        sizes *= 2 * np.pi * np.abs(points[cells, 1].mean(axis=1)) if self.layout.physics.axisymmetric else 1
        return float(sizes @ nodal[holders].mean(axis=1) / (sizes.sum() if own.mean else 1))

    def _crossing(self, own: QuantitySettings, nodal: Floats, points: Floats) -> float:
        """The place is the coordinate in which the path extends most. A boundary is followed as that rises."""
        if isinstance(own.along, str):
            if not self.mesh.is_planar:
                raise InputError("In space, `along` takes the points of a line.")
            nodes = np.unique(self._cells(str(own.field), own.along)[1])
            along = points[nodes, np.ptp(points[nodes], axis=0).argmax()]
            along, profile = np.sort(along), nodal[nodes[np.argsort(along)]]
        else:
            corners = self._as_points(own.along)
            arc = np.append(0, np.cumsum(norm(np.diff(corners, axis=0))))
            path = np.transpose([np.interp(np.linspace(0, arc[-1], SAMPLES), arc, axis) for axis in corners.T])
            along, profile = path[:, np.ptp(path, axis=0).argmax()], self._sampled(nodal, points, path)
        along, gaps = along[profile != own.crosses], profile[profile != own.crosses] - own.crosses
        for k in np.flatnonzero(np.diff(np.sign(gaps)))[:1]:
            return float(along[k] + (along[k + 1] - along[k]) * gaps[k] / (gaps[k] - gaps[k + 1]))
        return np.nan

    def _cells(self, field: str, place: str) -> tuple[Ints, Ints]:
        """Return the simplices of a `place` on which a `field` exists, and the nodes that hold its values on each."""
        mesh, layout = self.mesh, self.layout
        cells = mesh.simplices if place == DOMAIN and DOMAIN not in mesh.boundaries else mesh.boundary(place)
        name = layout.field_of(self.field_names, (stored_columns(field, self.field_names) or [0])[0])
        holders = layout.value_nodes(mesh, cells)[:, None] if name in layout.on_cells else cells
        exists: Any = ~layout.absent[name][holders].any(axis=1) if name in layout.absent else slice(None)
        return cells[exists], holders[exists]

    def _sampled(self, nodal: Floats, points: Floats, places: Any) -> Floats:
        places, locator = self._as_points(places), self._locator
        moved = locator if np.array_equal(points, self.mesh.points) else locator.moved(points)
        location = locate_inside(moved, places, locator(places).cells)
        return np.vecdot(location.weights, nodal[self.mesh.simplices[location.cells]])

    def _as_points(self, given: Any) -> Floats:
        if {len(point) for point in given} != {axes := self.mesh.points.shape[1]}:
            raise InputError(f"A point needs {axes} coordinates.")
        return np.array(given, float)

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.mesh)

    @cached_property
    def _functions(self) -> dict[str, Callable[..., Any] | None]:
        """A file is run only while it is the one that the model was fitted with."""
        functions = dict[str, Callable[..., Any] | None]()
        for name, function in ((name, own.function) for name, own in self.given.items()):
            functions[name] = function if callable(function) else None
            file, _, called = function.rpartition(":") if isinstance(function, str) else ("", "", "")
            if file and Path(file).is_file() and digest_of(file) == self.digests.get(name):
                if not callable(found := runpy.run_path(file).get(called)):
                    raise InputError(f"{file} has no function {called!r}.")
                functions[name] = found
        return functions

    @property
    def lost(self) -> list[str]:
        """The names of the functions that it cannot call."""
        return [name for name, own in self.given.items() if own.field is None and self._functions[name] is None]


def digest_of(file: str) -> str:
    """Return the SHA-256 of a file."""
    return hashlib.sha256(read_bytes(Path(file))).hexdigest()
