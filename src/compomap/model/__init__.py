"""The surrogate that users load."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from compomap.arrays import Floats, Ints
from compomap.data.datasets import stacked
from compomap.data.new_shapes import placed_on
from compomap.data.shapes import UNLIKE
from compomap.data.transfer import OtherMesh
from compomap.errors import InputError
from compomap.io.export.derived import CP, with_derived
from compomap.io.inputs.meshes import as_meshed, as_shape
from compomap.io.inputs.queries import read_query
from compomap.io.store.files import write_any
from compomap.maps.domain_map import DomainMap
from compomap.mesh.mesh import Mesh
from compomap.model.rows import RowPredictions
from compomap.quantities.forces import has_free_stream
from compomap.regression.folds import run_axes
from compomap.rom.constraints import Interval
from compomap.surrogate import Surrogate

if TYPE_CHECKING:
    from compomap.model.inference import Inference

MOST_SUGGESTIONS = 500


class Model:
    """A surrogate of a parametric simulation. Get one from `compomap.load` or `compomap.fit`.

    `parameters` map each name to a number. For many rows at once they are arrays, or a data frame.
    """

    def __init__(self, rom: Surrogate) -> None:
        self._rom, self._rows = rom, RowPredictions(rom)
        for name in rom.quantities.own.lost if rom.quantities and rom.quantities.own and rom.provenance else ():
            warnings.warn(
                f"The function of {name} is not in the model's file, or has changed, so it is NaN.", stacklevel=3
            )

    @property
    def parameters(self) -> dict[str, tuple[float, float]]:
        """The name and the training range of each parameter."""
        box = self._rom.box
        return {name: (float(box.low[k]), float(box.high[k])) for k, name in enumerate(box.names)}

    @property
    def scales(self) -> dict[str, str]:
        """Whether each parameter's scale is "linear" or "log"."""
        return self._rom.box.scales

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the predicted fields."""
        return tuple(self._rom.layout.columns(self._rom.field_names))

    @property
    def bounds(self) -> dict[str, Interval]:
        """The least and the largest value that some fields or components are held to, with None for an open end."""
        bounds = self._rom.ensemble.bounds
        return bounds.by_name(self._rom.field_names) if bounds else {}

    @property
    def mesh(self) -> Mesh:
        """The reference mesh: `points`, `cells`, `triangles` and `boundaries`."""
        return self._rom.layout.users_mesh(self._rom.reference.mesh)

    @property
    def owners(self) -> Ints | None:
        """Where cell data came on cells that had to be split: the input's cell that each of `mesh` is part of."""
        return self._rom.layout.owners

    @property
    def left_out(self) -> dict[str, str]:
        """Each field, boundary, column or set of cells of the inputs that is not in the model, with the reason."""
        return dict(self._rom.layout.left_out)

    @property
    def validation(self) -> dict[str, Any] | None:
        """The `verdict`, and the largest out-of-fold errors over the variation: by field, boundary and snapshot.

        It is None if the snapshots were too few to hold any out, and for a model of format 2 or 3.
        """
        judgement = self._rom.judge()
        return judgement.plain() if judgement else None

    @property
    def settings(self) -> dict[str, Any]:
        """Those that were given or chosen. With them as keywords, `compomap.fit` needs no search."""
        return self._rom.chosen("settings") or {}

    def map(self, parameters: Any) -> DomainMap:
        """Return the bijection from the reference domain onto the domain at `parameters`."""

        def refuse(*_: object) -> None:
            raise InputError("A map needs one number for each parameter, and not arrays.")

        return self._for_rows(parameters, lambda row: self._rom.map(self._rows.prove(row)), refuse)

    def predict(
        self,
        parameters: Any,
        points: ArrayLike | None = None,
        mesh: Any = None,
        *,
        boundary: str | None = None,
        derived: Sequence[str] = (),
        std: bool = False,
        shape: Any = None,
    ) -> xr.Dataset:
        """Predict the fields on the model's mesh, or at `points` or on another `mesh` of the domain at `parameters`.

        Returns one variable a field, on the dimension "node" with the coordinates x and y. Cell data are on "cell",
        with the centres cell_x and cell_y, unless `points` are given. A vector has a second dimension, "component".
        The attributes hold `error_estimate`, the relative L2 error to expect, and without `points` the `quantities`.
        Many rows add a first dimension "snapshot", and the attributes become coordinates along it. A grid comes back
        in its own shape. A field is NaN where it does not exist.

        A `boundary` gives only its own nodes and faces, with Cp and `wall_shear` if they follow from the fields.
        `derived` adds some of Mach, Pressure, Entropy and Cp, and `std` a NAME_std for each field and quantity.
        A model of shapes takes the form from the `mesh`, or from a `shape`, which may be a surface alone.
        """
        if points is not None and (mesh is not None or boundary):
            raise InputError(f"Predict at `points` or on a {'`boundary`' if boundary else '`mesh`'}, and not both.")
        mesh = None if mesh is None else as_meshed(mesh)
        other = None if mesh is None else OtherMesh.of(mesh, self.mesh, self._rom.layout)
        parameters, unlikeness = self._with_shape(parameters, mesh if shape is None else shape, shape is not None)

        def one(row: Floats) -> xr.Dataset:
            if boundary:
                flow = self._rows.on_boundary(row, boundary, other)
            else:
                flow = self._rows.predict(row, other) if points is None else self._rows.at_points(row, points)
            references = self._rom.references(row) if boundary or derived else {}
            names = [derived] if isinstance(derived, str) else [*derived]
            names += [CP] * bool(boundary and has_free_stream(references))
            flow = with_derived(flow, names, self._rom, references)
            if unlikeness:
                flow.attrs["error_estimate"] = float(np.hypot(flow.error_estimate, unlikeness))
            return self._rows.with_std(flow, row, points is None and other is None and not boundary) if std else flow

        return self._for_rows(parameters, one, stacked)

    def quantities(self, parameters: Any, std: bool = False) -> dict[str, Any]:
        """Predict the loads on each wall, the flow out of each opening, where shocks stand, and the outputs.

        The names are such as force_x_wall, mass_flow_outlet, shock_x_wall and CL. Those that the fields do not allow
        are left out, and a shock that is not found is NaN. Many rows give an array for each. `std` adds a NAME_std.
        """
        rows, are_many = read_query(parameters, self._rom.reach, stacklevel=3)
        found = self._rows.quantities(rows) | (_gathered(list(map(self._rows.stds, rows))) if std else {})
        return found if are_many else {name: float(each[0]) for name, each in found.items()}

    def derivatives(self, parameters: Any, points: ArrayLike | None = None) -> xr.Dataset:
        """Differentiate the fields and the quantities. Each is a variable, with the first dimension "parameter".

        Where the mesh moves with the parameters, the fields' derivatives follow its nodes. Those at `points` do not,
        and come without the quantities.
        """
        one = self._rows.derivatives if points is None else partial(self._rows.derivatives_at, points=points)
        return self._for_rows(parameters, one, stacked)

    def infer(
        self,
        points: ArrayLike,
        readings: Mapping[str, ArrayLike],
        noise: Mapping[str, ArrayLike] | None = None,
        known: Mapping[str, float] | None = None,
    ) -> "Inference":
        """Find the parameters that fit some `readings` of fields at `points`, and the whole field there.

        `noise` has their standard deviations, and `known` the parameters that are. A NaN is no reading.
        """
        from compomap.model.inference import infer  # slow to import

        return infer(self, self._rom, self._rows.read, points, readings, noise or {}, known or {})

    def error_estimates(self, parameters: Any) -> dict[str, Any]:
        """Return the errors to expect: on the `domain`, in the `fields`, on the `boundaries`, and in the `outputs`.

        Those of fields are relative L2 errors, and those of outputs absolute. `over_variation` has the same keys, with
        each error divided by how much the training snapshots differ. Many rows give an array for each.
        """
        return self._for_rows(parameters, lambda row: self._rom.estimates(self._rom.box.to_unit(row)), _gathered)

    def suggest(self, n: int = 5, within: Mapping[str, Sequence[float]] | None = None) -> list[dict[str, float]]:
        """Return the parameters of the `n` simulations in the training range that would help most, the best first.

        A model of several runs over time gets new runs, which have no value of `time`. `within` narrows some ranges.
        """
        box, estimate = self._rom.box, self._rom.estimate
        if not isinstance(n, int | np.integer) or not 1 <= n <= MOST_SUGGESTIONS:
            raise InputError(f"Ask for 1 to {MOST_SUGGESTIONS} suggestions, not {n!r}.")
        axes = run_axes(estimate.deviation.centres, box.names)
        ends = np.array([box.low, box.high], float)
        for name, own in (within or {}).items():
            if name not in box.names or len(own) != 2 or not own[0] <= own[1]:
                raise InputError(
                    f"`within` takes (low, high) for some of {', '.join(box.names)}, and not {name}: {own}."
                )
            ends[:, box.names.index(name)] = own
        rows = box.from_unit(estimate.suggest(n, axes, box.to_unit(ends) if within else None))
        digits = [4 - np.floor(np.log10(1 / box.slopes(row))).astype(int) for row in rows]  # someone may type them
        rounded = [list(map(round, row.tolist(), own.tolist())) for row, own in zip(rows, digits, strict=True)]
        names, values = list(compress(box.names, axes)), np.clip(rounded, *ends)[:, axes]
        return [dict(zip(names, row, strict=True)) for row in values.tolist()]

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model as a `model.nc` that `compomap.load` reads."""
        write_any(Path(path), self._rom)

    def report(self, path: str | PathLike[str]) -> None:
        """Write a run's `report.html`, with the out-of-fold errors."""
        from compomap.report.standalone import write_report  # slow to import

        write_report(Path(path), self._rom)

    def __repr__(self) -> str:
        return f"<compomap.Model of {', '.join(self.fields)} over {self.parameters}>"

    def _for_rows(self, parameters: Any, one: Callable[[Floats], Any], join: Callable[..., Any]) -> Any:
        """Check the user's parameters, and answer for `one` row of them, or `join` the answers for many."""
        rows, are_many = read_query(parameters, self._rom.reach)
        columns = dict(zip(self._rom.box.names, rows.T, strict=True))
        return join(list(map(one, rows)), columns) if are_many else one(rows[0])

    def _with_shape(self, parameters: Any, given: Any, is_required: bool) -> tuple[Any, float]:
        """Add the modes of a `given` shape. Also returns the error to add if it is unlike the training ones."""
        rom = self._rom
        if (shapes := rom.shapes) is None and is_required:
            raise InputError("The model was fitted without `shape`, so it takes none.")
        if shapes is None or given is None or (not is_required and set(shapes.names) <= set(parameters)):
            return parameters, 0
        assert rom.estimate.variations is not None
        modes, rest = shapes(placed_on(as_shape(given), shapes, rom.reference.mesh, rom.layout))
        if is_unlike := rest > UNLIKE * shapes.largest_rest:
            text = f"The shape is unlike the training ones: their modes miss it by {rest:.0%} of their variation."
            warnings.warn(text, stacklevel=3)
        return {
            **parameters,
            **dict(zip(shapes.names, modes, strict=True)),
        }, is_unlike * rest * rom.estimate.variations[0]


def on_nodes(model: Model) -> Model:
    """Return the model that gives a grid as the nodes of its mesh, as files of meshes need."""
    ensemble = replace(model._rom.ensemble, layout=replace(model._rom.layout, frame=None))
    return Model(replace(model._rom, ensemble=ensemble))


def _gathered(answers: Sequence[Any], *_: object) -> Any:
    """Turn like dicts of numbers, perhaps nested, into one of arrays."""
    if not isinstance(answers[0], dict):
        return np.array(answers)
    return {name: _gathered([answer[name] for answer in answers]) for name in answers[0]}
