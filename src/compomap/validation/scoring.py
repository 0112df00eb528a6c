"""The errors of predictions of snapshots that a model has not seen, and their table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.measure import Measure
from compomap.data.snapshots import Snapshots
from compomap.numerics.threads import in_threads
from compomap.rom.ensemble import Ensemble
from compomap.rom.reduced import ReducedModel
from compomap.validation.reference import ReferenceSolution, ratio


@dataclass(frozen=True, eq=False)
class Errors:
    """Squared errors, on each snapshot's own mesh. Region 0 is the domain, and the rest are `boundaries`.

    The measure takes the `mean_squares`, and the paper's E_max the L2 norms.
    """

    mean_squares: Floats  # (snapshots, regions, components): over the nodes or cells
    squares: Floats  # (snapshots, modes + 1, regions, components): in L2, with 0, 1, ... modes
    norms: Floats  # (snapshots, regions, components): of the snapshots, in L2
    size: int  # how many modes the model uses, which it chose without these snapshots
    boundaries: tuple[str, ...]
    field_names: tuple[str, ...]
    field_of: Ints  # (components,): which of `field_names` each belongs to

    @classmethod
    def of(
        cls, snapshots: Snapshots, rows: Iterable[int], predictions: Iterable[Iterable[Floats]], size: int = 0
    ) -> "Errors":
        """Compare some `rows` with their `predictions`, of which each has one for every number of modes.

        The snapshots are never interpolated: where they have meshes of their own, the prediction is.
        """

        def compare(row: int, curve: Iterable[Floats]) -> tuple[Floats, list[Floats], Floats]:
            reference, squares = ReferenceSolution.of(snapshots, row), []
            for modes, prediction in enumerate(curve):
                squares.append(reference.squared_errors(prediction))
                if modes == size:
                    mean_squares = reference.mean_squares(prediction)
            return mean_squares, squares, reference.norms

        mean_squares, squares, norms = zip(
            *in_threads(compare, rows, predictions, nodes=2 * len(snapshots.mesh.points)), strict=True
        )
        columns = snapshots.layout.columns(snapshots.field_names)
        field_of = np.repeat(np.arange(len(columns)), list(map(len, columns.values())))
        arrays = np.array(mean_squares), np.array(squares), np.array(norms)
        return cls(*arrays, size, tuple(snapshots.mesh.boundaries), tuple(columns), field_of)

    @classmethod
    def joined(cls, parts: Sequence["Errors"]) -> "Errors":
        """Return those of all snapshots of some `parts`."""
        mean_squares, squares, norms = map(
            np.concatenate, zip(*((p.mean_squares, p.squares, p.norms) for p in parts), strict=True)
        )
        return replace(parts[0], mean_squares=mean_squares, squares=squares, norms=norms)

    def relative(self) -> Floats:
        """Return the relative L2 errors of all fields together: (snapshots, modes + 1, regions)."""
        return ratio(self.squares.sum(axis=-1), self.norms.sum(axis=-1)[:, None])

    def e_max(self) -> Floats:
        """Return the paper's E_max, (modes + 1, regions)."""
        return self.relative().max(axis=0)

    def e_max_by_field(self) -> Floats:
        """Return E_max of each field alone on the domain, (modes + 1, fields)."""
        sums = np.eye(len(self.field_names))[self.field_of]
        return ratio(self.squares[:, :, 0] @ sums, self.norms[:, None, 0] @ sums).max(axis=0)


def score(model: Ensemble | ReducedModel, snapshots: Snapshots, units: Floats, part: slice = slice(None)) -> Errors:
    """Compare a `model` with a `part` of the `snapshots` at the `units` of its box, against its number of modes.

    An ensemble's modes are those of its common frame.
    """
    rows, units = range(len(units))[part], units[part]
    if isinstance(model, ReducedModel):
        return Errors.of(snapshots, rows, (_by_modes(model, unit) for unit in units), model.size)

    def curve(unit: Floats) -> Iterator[Floats]:
        common, weights = model.common, model.weights_at(unit)[model.predictors.index(model.common)].copy()
        preimages, aligned = (
            common.deformation(before := model.recalled(unit)).inverse(model.reference.nodes),
            common.on_clock(before),
        )
        others = model.unconstrained(unit)
        others -= weights * common.fields(common.interpolator.read(common.mapped(aligned), preimages))
        for mapped in _by_modes(common.mapped, aligned):
            yield model.constrained(unit, others + weights * common.fields(common.interpolator.read(mapped, preimages)))

    return Errors.of(snapshots, rows, map(curve, units), model.common.mapped.size)


def _by_modes(model: ReducedModel, unit: Floats) -> Iterator[Floats]:
    yield (fields := model.mean.copy())
    for coefficient, mode in zip(model.regression(unit[None])[0], model.modes, strict=True):
        fields += coefficient * mode
        yield fields


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """The errors of the `linear` ROM and of the `model`, on test snapshots or out of fold, at these `parameters`.

    A training snapshot has a row for each fold that holds it out. The estimate, the verdict and the report read it.
    """

    parameters: Floats  # (rows, parameters)
    measure: Measure
    linear: Errors
    model: Errors
    quantities: Floats | None = None  # (rows, 3, quantities): the true ones, the linear ROM's, and the model's

    @property
    def errors(self) -> Floats:
        """The model's, over the variation: (rows, regions, fields). What is not finite is infinite."""
        return np.nan_to_num(self.measure(self.model.mean_squares), nan=np.inf, posinf=np.inf)

    @property
    def fields(self) -> Ints:
        """The measure's field for each of the user's. The scalar components of a vector share one."""
        return self.measure.field_of[np.unique(self.model.field_of, return_index=True)[1]]

    def by_field(self, errors: Floats) -> dict[str, float]:
        """Return `errors` (fields,) under the user's names."""
        return dict(zip(self.model.field_names, errors[self.fields].tolist(), strict=True))

    def on_domain(self, errors: Errors) -> Floats:
        """Return some of its `errors` (rows,) on the domain, of all fields together."""
        return self.measure.overall(self.measure(errors.mean_squares)[:, 0])
