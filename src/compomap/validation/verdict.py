"""A table of errors in plain words: for which fields the model is fit for use, where and when, and what maps gained."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.measure import ROUND_OFF
from compomap.regression.folds import TIME
from compomap.validation.scoring import ErrorTable

FALLS_BACK = "Registration helps nowhere in cross-validation, so the model falls back to the linear ROM."
TOO_FEW = "The snapshots are too few to measure errors, so it is not known whether the model is fit for use."
GRADES = "fit for use", "fit for rough estimates only", "not fit for use"
LIMITS = 0.1, 0.5
"""The largest errors that the first two grades allow. The model then explains 99% and 75% of a field's variance."""
HARM, HELP = 0.95, 1.5
"""A gain below the first is a loss, and one below the second is little."""
MOST_NAMED = 4


def percent(error: float | None) -> str:
    """Write a relative error to two digits. The summary has null for what is not finite."""
    if error is None or not np.isfinite(error):
        return "n/a"
    if 0 < error < ROUND_OFF:
        return f"<{percent(ROUND_OFF)}"
    return np.format_float_positional(100 * error, 2, fractional=False, trim="-") + "%"


@dataclass(frozen=True, eq=False)
class Judgement:
    """That of a `table` over parameters with these `names`: of each field on the domain, and on each of the `walls`.

    Where no wall is known, all boundaries count. The parameters that are `unchecked` have no value between two others.
    """

    table: ErrorTable
    names: Sequence[str]
    walls: Sequence[str]
    is_test: bool
    falls_back: bool
    unchecked: Sequence[str] = ()
    quantities: Sequence[tuple[str, float, float | None]] = ()  # the user's, with their errors and tolerances
    noise: Mapping[str, float] = field(default_factory=dict)  # of the fields that show any, over their variations

    @cached_property
    def worst(self) -> tuple[int, int, int]:
        """The row, the region and the field with the largest error. Of equal ones the domain's is first."""
        row, region, field = np.unravel_index(np.float32(self._errors).argmax(), self._errors.shape)
        return int(row), int(region), int(field)

    @property
    def largest(self) -> Floats:
        """Each snapshot's largest error, in any field, on the domain or a wall."""
        return np.array([self._errors[rows].max() for rows in self._snapshots])

    def plain(self) -> dict[str, Any]:
        """Return the verdict, and the largest errors over the variation by field, boundary and snapshot."""
        table, errors = self.table, self.table.errors
        by_field = table.by_field

        def snapshot(rows: Sequence[int]) -> dict[str, Any]:
            parameters = dict(zip(self.names, table.parameters[rows[0]].tolist(), strict=True))
            fields = by_field(errors[rows, 0].max(axis=0))
            return {"parameters": parameters, "error": float(self._errors[rows].max()), "fields": fields}

        largest, (row, region, field) = errors.max(axis=0), self.worst
        place: dict[str, Any] = {
            "boundary": (None, *table.model.boundaries)[region],
            "field": table.measure.names[field],
        }
        place["error"] = float(errors[self.worst])
        return {
            "verdict": str(self),
            **({"quantities": {name: error for name, error, _ in self.quantities}} if self.quantities else {}),
            **({"noise": self._floors} if self._floors else {}),
            "fields": by_field(largest[0]),
            "boundaries": {name: by_field(own) for name, own in zip(table.model.boundaries, largest[1:], strict=True)},
            "snapshots": list(map(snapshot, self._snapshots)),
            "worst": {"snapshot": [row in rows for rows in self._snapshots].index(True), **place},
        }

    def __str__(self) -> str:
        (row, region, field), measure = self.worst, self.table.measure
        place = f" on the boundary {self.table.model.boundaries[region - 1]}" if region else ""
        parameters = zip(self.names, self.table.parameters[row], strict=True)
        at = ", ".join(f"{name} = {value:.4g}" for name, value in parameters)
        grade = GRADES[np.searchsorted(LIMITS, largest := self._errors[self.worst])]
        ignored = [measure.names[k] for k in np.flatnonzero(~measure.counts)]
        sentences = [
            *map(_of_quantity, self.quantities),
            f"The model is {grade}: its error is at most {percent(largest)} of the variation.",
            f"It is worst in the field {measure.names[field]}{place}, at {at}.",
            *self._by_field(),
            *self._by_snapshot(),
            self._gain(),
            *self._floor(),
            f"The variation is how much the simulations differ from their mean. The errors are from {self._basis()}.",
            *[f"No simulation lies between two others in {_listed(self.unchecked)}, so the error there is not known."]
            * bool(self.unchecked),
            *[f"Not judged, as constant or round-off: {_listed(ignored)}."] * bool(ignored),
        ]
        return " ".join(sentences)

    def _by_field(self) -> list[str]:
        """Name the fields of each grade. One that is better on the domain than on its worst wall is named twice."""
        measure, grades = self.table.measure, np.searchsorted(LIMITS, self._errors.max(axis=0))
        places = ("", *(f" on {name}" for name in self.table.model.boundaries))
        named: list[list[str]] = [[], [], []]
        for name, own in ((measure.names[k], grades[:, k]) for k in np.flatnonzero(measure.counts)):
            named[own[0]].append(name + " on the domain" * bool(own.max() > own[0]))
            for region in np.flatnonzero(own > own[0]):
                named[own[region]].append(name + places[region])
        clauses = [f"{grade} in {_listed(fields)}" for grade, fields in zip(GRADES, named, strict=True) if fields]
        return [f"It is {'; '.join(clauses)}."] if sum(map(len, named)) > 1 and grades.any() else []

    def _by_snapshot(self) -> list[str]:
        """Say where in the range the model is better than at its worst."""
        sizes = self.largest
        if not (grade := int(np.searchsorted(LIMITS, sizes.max()))) or not (good := sizes <= LIMITS[grade - 1]).any():
            return []
        parameters = self.table.parameters[[rows[0] for rows in self._snapshots]]
        poor = parameters[~good]
        ends = zip(self.names, poor.min(axis=0), poor.max(axis=0), np.ptp(parameters, axis=0), strict=True)
        narrower = [(name, low, high) for name, low, high, whole in ends if high - low < whole]
        ranges = [f"{name} {f'from {low:.4g} to' if low < high else '='} {high:.4g}" for name, low, high in narrower]
        where = f"; the others have {_listed(ranges)}" if ranges else ""
        return [f"All fields are within {percent(LIMITS[grade - 1])} in {good.sum()} of {len(good)} snapshots{where}."]

    @cached_property
    def _floors(self) -> dict[str, float]:
        """The `noise`, the largest first. Scatter of twice the errors is none: maps or clocks have explained it."""
        largest = dict(zip(self.table.measure.names, self.table.errors[:, 0].max(axis=0), strict=True))
        ranked = sorted(self.noise.items(), key=lambda item: -item[1])
        return {name: size for name, size in ranked if size < 2 * largest[name]}

    def _floor(self) -> list[str]:
        shares = [f"{percent(size)} in {name}" for name, size in self._floors.items()]
        return [f"The simulations' own noise is the floor of the error: {_listed(shares)}."] * bool(shares)

    def _gain(self) -> str:
        linear, model = (float(self.table.on_domain(each).mean()) for each in (self.table.linear, self.table.model))
        if self.falls_back:
            return f"Over the domain the mean error is {percent(model)}. {FALLS_BACK}"
        gain = (linear + ROUND_OFF) / (model + ROUND_OFF)
        otherwise = "raises it" if gain < HARM else "hardly changes it"
        outcome = f"cuts it {gain:,.{int(gain < 9.95)}f}-fold" if gain >= HELP else otherwise
        return (
            f"Over the domain the mean error is {percent(model)}, against {percent(linear)} for plain interpolation "
            f"(the linear ROM): registration, which aligns the moving features first, {outcome}."
        )

    def _basis(self) -> str:
        """The steps of a run are one simulation."""
        runs = len(np.unique(self.table.parameters[:, [name != TIME for name in self.names]], axis=0))
        runs = runs if list(self.names) != [TIME] else 1
        steps = f"{len(self._snapshots)} steps of " if len(self._snapshots) > runs else ""
        counted = f"{steps}{runs} {'test' if self.is_test else 'training'} simulation{'s' * (runs > 1)}"
        return counted if self.is_test else f"{counted}, held out in turn"

    @cached_property
    def _errors(self) -> Floats:
        """The table's, with zeros for what is not judged."""
        regions = np.array([True, *(not self.walls or name in self.walls for name in self.table.model.boundaries)])
        return np.where(regions[:, None] & self.table.measure.counts, self.table.errors, 0)

    @cached_property
    def _snapshots(self) -> list[list[int]]:
        """The rows of each, in the order of the test set or of the parameters."""
        if self.is_test:
            return [[row] for row in range(len(self.table.parameters))]
        own = np.unique(self.table.parameters, axis=0, return_inverse=True)[1]
        return [np.flatnonzero(own == k).tolist() for k in range(own.max() + 1)]


def _of_quantity(judged: tuple[str, float, float | None]) -> str:
    name, error, tolerance = judged
    if np.isnan(error):
        return f"{name} was found in no held-out snapshot."
    against = (
        f", {'within' if error <= tolerance else 'which exceeds'} its tolerance of {tolerance:g}" if tolerance else ""
    )
    return f"In cross-validation, {name} errs by at most {error:.2g}{against}."


def _listed(parts: Sequence[str]) -> str:
    named = [*parts[:MOST_NAMED], *[f"{len(parts) - MOST_NAMED} more"] * (len(parts) > MOST_NAMED)]
    return " and ".join(filter(None, [", ".join(named[:-1]), *named[-1:]]))
