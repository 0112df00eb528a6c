"""All that a model holds: the ensemble of the fields, the geometry, the quantities, and what validation found."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints
from compomap.data.layout import Layout
from compomap.data.measure import ROUND_OFF
from compomap.data.shapes import Shapes
from compomap.data.suspects import Suspects
from compomap.errors import InputError
from compomap.maps.domain_map import DomainMap
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import ReferenceMesh
from compomap.quantities.outputs import Output
from compomap.quantities.own import QuantitySettings
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.regression.estimate import ErrorEstimate
from compomap.regression.folds import levels_of
from compomap.regression.parameters import ParameterBox
from compomap.regression.time.series import Series
from compomap.rom.ensemble import Ensemble
from compomap.rom.predictor import differences
from compomap.rom.reduced import ReducedModel
from compomap.validation.deviations import Deviations
from compomap.validation.scoring import ErrorTable
from compomap.validation.verdict import Judgement
from compomap.validation.weighing import neighbourhood_means


@dataclass(frozen=True, eq=False)
class Surrogate:
    """Its functions take a point `unit` of the unit box, or a `row` of parameters in the user's units."""

    box: ParameterBox
    ensemble: Ensemble
    estimate: ErrorEstimate
    geometry: ReducedModel | None = None  # of the nodes' shifts, if the domain changes with the parameters
    jumps: ReducedModel | None = None  # of the values at `layout.jumps`, less their working nodes'
    quantities: QuantitiesOfInterest | None = None
    outputs: tuple[Output, ...] = ()
    suspects: Suspects = field(default_factory=Suspects)
    out_of_fold: ErrorTable | None = None  # unless the snapshots are too few
    deviations: Deviations | None = None
    shapes: Shapes | None = None  # if the last parameters are the modes of a shape
    choices: str = (
        "{}"  # as JSON: the `settings` that give it without a search, what was `chosen`, `trials` and `noise`
    )
    provenance: str | None = None  # how it was made, as JSON, which it keeps whenever it is written

    @property
    def field_names(self) -> tuple[str, ...]:
        """The working columns."""
        return self.ensemble.field_names

    @property
    def layout(self) -> Layout:
        """The way back to the user's mesh and fields."""
        return self.ensemble.layout

    @property
    def reference(self) -> ReferenceMesh:
        """The HF mesh in its reference shape."""
        return self.ensemble.reference

    @property
    def series(self) -> Series | None:
        """That of runs in time."""
        return self.ensemble.in_time.series if self.ensemble.in_time else None

    @property
    def reach(self) -> ParameterBox:
        """The range in which it does not extrapolate. Runs that settle have no last time."""
        if self.series is None or not self.series.forecasts:
            return self.box
        return replace(
            self.box, high=np.where(np.arange(len(self.box.names)) == self.series.axis, np.inf, self.box.high)
        )

    @property
    def walls(self) -> Sequence[str]:
        """The boundaries that are known to be walls."""
        return self.quantities.walls if self.quantities else ()

    @property
    def own(self) -> Mapping[str, QuantitySettings]:
        """The user's quantities."""
        return self.quantities.own.given if self.quantities and self.quantities.own else {}

    def __call__(self, unit: Floats) -> Floats:
        """Return the fields (nodes, columns)."""
        return self.ensemble(unit)

    def on_walls(self, unit: Floats, more: Ints | None = None) -> Floats:
        """Return the fields (nodes, columns) that the quantities read, and those at `more` nodes. The rest are zero."""
        if self.own:
            return self(unit)
        nodes, at = self._read_by_quantities
        if more is not None:
            at = self.reference.nodes[nodes := np.union1d(nodes, more)]
        values = np.zeros((len(self.reference.mesh.points), len(self.field_names)))
        if len(nodes):
            values[nodes] = self.ensemble(unit, at)
        return values

    def chosen(self, key: str) -> Any:
        """Return one of the `choices`, or None."""
        return json.loads(self.choices).get(key)

    def nodes(self, unit: Floats) -> Floats:
        """Return the HF nodes."""
        points = self.reference.mesh.points
        return points.copy() if self.geometry is None else points + self.geometry(self.ensemble.recalled(unit))

    def map(self, unit: Floats) -> DomainMap:
        """Return the common frame's Phi."""
        nodes = self.nodes(unit) if self.geometry else None
        return DomainMap(self.reference, self.ensemble.common.deformation(self.ensemble.recalled(unit)), nodes)

    def read_off(self, row: Floats, points: Floats, values: Floats) -> dict[str, float]:
        """Return the quantities and the outputs, where the model has the `values` at the `points`."""
        unit = self.ensemble.recalled(self.box.to_unit(row))
        return self._quantities(row, points, values) | {out.name: float(out(unit[None])[0]) for out in self.outputs}

    def quantities_at(self, rows: Floats) -> tuple[dict[str, Floats], float]:
        """Return the same for several `rows` in one pass, and the least share that a map keeps."""
        units, (nodes, _) = self.box.to_unit(rows), self._read_by_quantities
        if self.own or self.series or not len(nodes):
            found = [
                (self.read_off(row, self.nodes(unit), self.on_walls(unit)), self.ensemble.share(unit))
                for row, unit in zip(rows, units, strict=True)
            ]
            return {name: np.array([each[name] for each, _ in found]) for name in found[0][0]}, min(s for _, s in found)
        assert self.quantities is not None
        shifts = self.geometry(units, nodes) if self.geometry else np.zeros((len(rows), 1, 1))
        points = self.reference.mesh.points.take(nodes, axis=0) + shifts
        values, share = self.ensemble.at_nodes(units, nodes)
        named = [dict(zip(self.box.names, row, strict=True)) for row in rows.tolist()]
        readings = self.quantities.read(points.swapaxes(0, 1), values.swapaxes(0, 1), named)
        return readings | {out.name: out(units) for out in self.outputs}, share

    def references(self, row: Floats) -> dict[str, float]:
        """Return the reference values of the loads that the settings and the files give."""
        if not (self.quantities and self.quantities.loads):
            return {}
        return self.quantities.loads.given(dict(zip(self.box.names, row.tolist(), strict=True)), self.quantities.gamma)

    def derivatives(self, row: Floats, points: Floats, values: Floats, changes: Floats) -> dict[str, Floats]:
        """Return theirs (parameters,) in the unit box, given the fields' `changes` (parameters, nodes, columns).

        A quantity is a short formula in nodes, fields and parameters. It is differenced along their tangents.
        """
        before, slopes = self.ensemble.recalled(self.box.to_unit(row)), self.box.slopes(row)
        motions = self.geometry.gradient(before) if self.geometry else np.zeros(len(row))

        def moved(step: Floats) -> Floats:
            there = (
                row + step / slopes,
                points + np.tensordot(step, motions, 1),
                values + np.tensordot(step, changes, 1),
            )
            return np.array(list(self._quantities(*there).values()))

        quantities = dict(zip(self._quantities(row, points, values), differences(moved, len(row)).T, strict=True))
        return quantities | {out.name: out.regression.gradient(before)[:, 0] for out in self.outputs}

    def errors(self, unit: Floats, is_typical: bool = False) -> Floats:
        """Return the estimate's measures. Beyond the range of times they grow as the runs' ends tell."""
        measures = self.estimate(self.ensemble.recalled(unit)[None], self.ensemble.share(unit), is_typical)[0]
        if self.series is None or self.estimate.variations is None:
            return measures
        return np.hypot(measures, self.series.doubt(unit) * self.estimate.variations)

    def estimates(self, unit: Floats) -> dict[str, Any]:
        """Return all estimates of the error, and those over the variations."""
        measures = self.errors(unit)
        outputs = {out.name: out.estimate(self.ensemble.recalled(unit)[None])[0] for out in self.outputs}
        estimates = self._by_name(measures) | {"outputs": {name: error.item() for name, error in outputs.items()}}
        if self.estimate.variations is None:
            return estimates
        shares = {out.name: (outputs[out.name] / out.estimate.variations).item() for out in self.outputs}
        return estimates | {"over_variation": self._by_name(measures / self.estimate.variations) | {"outputs": shares}}

    def std(self, unit: Floats, values: Floats) -> Floats:
        """Return the standard deviations (nodes, columns) of the predicted `values`."""
        if self.deviations is None:
            raise InputError("A model of format 2 or 3 has no deviations. Fit it again.")
        sizes = self._by_name(self.errors(unit, is_typical=True) / np.asarray(self.estimate.variations))["fields"]
        return self.deviations(values, self._near, self.layout.columns(self.field_names), sizes)

    def std_of_quantities(self, unit: Floats) -> dict[str, float]:
        """Return theirs: their out-of-fold errors, scaled as the estimate of the fields' error is."""
        outputs = {out.name: out.estimate(self.ensemble.recalled(unit)[None]).item() for out in self.outputs}
        if (table := self.out_of_fold) is None:
            return outputs
        usual = np.sqrt(np.mean(table.on_domain(table.model) ** 2)) + ROUND_OFF
        scale = self.estimates(unit)["over_variation"]["domain"] / usual
        return {name: float(scale * np.sqrt(np.mean(own**2))) for name, own in self.misses.items()} | outputs

    @cached_property
    def misses(self) -> dict[str, Floats]:
        """The out-of-fold errors of each quantity, where it was found. If it never was, that is one NaN."""
        if self.quantities is None or self.out_of_fold is None or (table := self.out_of_fold.quantities) is None:
            return {}
        row = self.out_of_fold.parameters[0]
        unit, named = self.box.to_unit(row), dict(zip(self.box.names, row.tolist(), strict=True))
        errors = zip(
            self.quantities(self.nodes(unit), self.on_walls(unit), named), (table[:, 2] - table[:, 0]).T, strict=True
        )
        return {name: own[np.isfinite(own)] if np.isfinite(own).any() else own[:1] for name, own in errors}

    def judge(self, test: ErrorTable | None = None) -> Judgement | None:
        """Return the judgement on the errors of a `test` set, or else on the out-of-fold ones."""
        if (table := test or self.out_of_fold) is None:
            return None
        levels = levels_of(self.estimate.deviation.centres).max(axis=0)
        unchecked = [name for name, last in zip(self.box.names, levels, strict=True) if last < 2 and not test]
        own = [
            (name, float(np.abs(self.misses[name]).max()), each.tolerance)
            for name, each in self.own.items()
            if self.misses
        ]
        return Judgement(
            table,
            self.box.names,
            self.walls,
            bool(test),
            self.ensemble.falls_back,
            unchecked,
            own,
            self.chosen("noise") or {},
        )

    @cached_property
    def _near(self) -> sparse.csr_array:
        return neighbourhood_means(self.reference.mesh)

    @cached_property
    def _read_by_quantities(self) -> tuple[Ints, Location]:
        nodes = self.quantities.nodes if self.quantities else np.empty(0, int)
        return nodes, self.reference.nodes[nodes]

    def _quantities(self, row: Floats, points: Floats, values: Floats) -> dict[str, float]:
        named = dict(zip(self.box.names, row.tolist(), strict=True))
        period = self.series.period(self.box.to_unit(row)) if self.series else None
        found = self.quantities(points, values, named) if self.quantities else {}
        return found | ({"period": period} if period and "period" not in self.layout.columns(self.field_names) else {})

    def _by_name(self, measures: Floats) -> dict[str, Any]:
        """Lay out the `measures` of the estimate. A model of format 2 has only the first."""
        if len(measures) == 1:
            return {"domain": float(measures[0])}
        fields = self.layout.columns(self.field_names)
        domain, *others = measures.reshape(-1, 1 + len(fields)).tolist()
        rows = dict(zip(self.reference.mesh.boundaries, others, strict=True))
        return {
            "domain": domain[0],
            "fields": dict(zip(fields, domain[1:], strict=True)),
            "boundaries": {name: row[0] for name, row in rows.items()},
            "fields_on_boundaries": {name: dict(zip(fields, row[1:], strict=True)) for name, row in rows.items()},
        }
