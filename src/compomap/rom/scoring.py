"""Relative L2 errors on snapshots that a model has not seen, against the number of modes."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.linear import Mass, interpolation_matrix
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.correspondence import match_outlines
from compomap.mesh.matching.outline import at_like_height, name_like
from compomap.mesh.mesh import Mesh, find_facets
from compomap.mesh.transfer.stencils import Resampling
from compomap.regression.folds import MOST_CHECKS
from compomap.regression.parameters import spread_out
from compomap.rom.reduced import ReducedModel, fit_geometry

ROUND_OFF = 1e-7
"""Of relative errors, since the modes are stored in single precision."""
MARGIN = 0.5
"""By so many edge lengths a predicted shape may miss a test's without a warning, as `predict` allows."""


@dataclass(frozen=True, eq=False)
class Errors:
    """Squared L2 norms, on each snapshot's own mesh. Region 0 is the domain, and the rest are `boundaries`."""

    misses: Floats  # (snapshots, modes + 1, regions, components): of the error, with 0, 1, ... modes
    norms: Floats  # (snapshots, regions, components): of the snapshots
    size: int  # how many modes the model uses, which it chose without these snapshots
    boundaries: tuple[str, ...]
    field_names: tuple[str, ...]
    field_of: Ints | None = None  # (components,): which of `field_names` each belongs to; None if all are scalars

    def relative(self, scales: Floats | float = 1.0) -> Floats:
        """Return the errors of all fields together, each divided by its scale: (snapshots, modes + 1, regions)."""
        return ratio(np.sum(self.misses / scales**2, axis=-1), np.sum(self.norms / scales**2, axis=-1)[:, None])

    def e_max(self) -> Floats:
        """Return the paper's E_max, (modes + 1, regions)."""
        return self.relative().max(axis=0)

    def e_max_by_field(self) -> Floats:
        """Return E_max of each field alone on the domain, (modes + 1, fields)."""
        sums = np.eye(len(self.field_names))[slice(None) if self.field_of is None else self.field_of]
        return ratio(self.misses[:, :, 0] @ sums, self.norms[:, None, 0] @ sums).max(axis=0)


@dataclass(frozen=True, eq=False)
class Validation:
    """Both ROMs' relative errors (held-out snapshots, regions): on the domain, then on the `boundaries`.

    The fields are scaled by their root mean squares, so that none decides alone. If the settings were refused,
    `refusal` says why, and the registered errors are infinite.
    """

    registered: Floats
    linear: Floats
    boundaries: tuple[str, ...]
    refusal: str = ""


def matching(test: Snapshots, train: Snapshots) -> Snapshots:
    """Return the `test` snapshots on the training mesh, with their fields in the training order.

    If they came on other meshes, `values` are interpolated and serve for pictures. `score` uses the `originals`.
    """
    if set(test.field_names) != set(train.field_names):
        raise InputError(
            f"The test snapshots hold {', '.join(test.field_names)}, and the training snapshots "
            f"{', '.join(train.field_names)}. Name the common ones in snapshots.fields."
        )
    if not test.originals and not train.originals and test.has_nodes_of(train):
        return _in_order(replace(test, mesh=train.mesh.moved_to(test.mesh.points)), train)

    geometry = fit_geometry(train)
    shifts = [geometry(unit) if geometry else 0 for unit in train.box.to_unit(test.parameters)]
    shapes = [train.mesh.moved_to(train.mesh.points + shift) for shift in shifts]
    originals, values, is_new = [], [], not test.has_nodes_of(train)
    for index, shape in enumerate(shapes):
        own = _in_order(test.original(index), train)
        originals.append(replace(own, mesh=_named(own.mesh, f"Test snapshot {index + 1}", shape, train, is_new)))
        values.append(interpolation_matrix(Locator(own.mesh), shape.points) @ own.values[0])
    coordinates = np.array([shape.points for shape in shapes]) if geometry else None
    return replace(
        train,
        parameters=test.parameters,
        values=np.array(values),
        coordinates=coordinates,
        originals=tuple(originals),
        outputs=test.outputs,
        jumps=None,
    )


def _named(mesh: Mesh, source: str, predicted: Mesh, train: Snapshots, is_new: bool) -> Mesh:
    """Give a test's `mesh` the training set's names. Where each shape has its own, the `predicted` one may be off."""
    if not (train.layout.is_morphed and mesh.is_planar):
        return name_like(mesh, predicted, f"{source} and the training snapshots are not of one domain")
    match = match_outlines([train.mesh, mesh], ["the training snapshots", source])[1]
    try:
        named = name_like(mesh, predicted, f"{source} does not have the shape that the model predicts", MARGIN)
    except InputError as error:
        named = replace(mesh, boundaries=match.names(train.mesh))
        if is_new:
            warnings.warn(f"{error} This counts in its error.", stacklevel=3)
    return mesh if mesh.boundaries.keys() == train.mesh.boundaries.keys() else named


def score(
    model: ReducedModel,
    snapshots: Snapshots,
    units: Floats,
    unmapping: Callable[[Floats], Callable[[Floats], Floats]] | None = None,
) -> Errors:
    """Compare `model` with `snapshots`, whose parameters are `units` in the model's unit box.

    A model of mapped fields comes with its `unmapping`. The snapshots are never interpolated: where they have meshes
    of their own, the prediction is.
    """
    misses, norms, boundaries = [], [], tuple(snapshots.mesh.boundaries)
    for index, unit in enumerate(units):
        truth, to_nodes = Truth.of(snapshots, index), unmapping(unit) if unmapping else np.asarray
        fields = model.mean.copy()
        curve = [truth.misses(to_nodes(fields))]
        for coefficient, mode in zip(model.regression(unit[None])[0], model.modes, strict=True):
            fields += coefficient * mode
            curve.append(truth.misses(to_nodes(fields)))
        misses.append(curve)
        norms.append(truth.norms)
    columns = snapshots.layout.columns(snapshots.field_names)
    field_of = np.repeat(np.arange(len(columns)), list(map(len, columns.values())))
    return Errors(np.array(misses), np.array(norms), model.size, boundaries, tuple(columns), field_of)


def relative_errors(predictions: Iterable[Floats], check: Snapshots, train: Snapshots) -> Floats:
    """Return the errors (snapshots, regions) of the `predictions` of `check`, by a ROM that learnt from `train`.

    The fields are scaled by their root mean squares, so that none decides alone. Nor does a boundary on which they
    all but vanish: there the error is relative to a hundredth of that scale.
    """
    weights, errors = train.field_scales() ** -2.0, []
    for index, prediction in enumerate(predictions):
        truth = Truth.of(check, index)
        least = 1e-4 * np.array([mass.sizes.sum() for mass in truth.masses])
        errors.append(ratio(truth.misses(prediction) @ weights, np.maximum(truth.norms @ weights, least)))
    return np.array(errors)


def gains_of(linear: Floats, registered: Floats, boundaries: tuple[str, ...]) -> dict[str, float]:
    """Compare errors (snapshots, regions) by their means: on the domain, and where the linear ROM's are worst."""
    before, after = linear.mean(axis=0) + ROUND_OFF, registered.mean(axis=0) + ROUND_OFF
    regions = [0, 1 + int(before[1:].round(9).argmax())] if boundaries else [0]
    return {("domain", *boundaries)[k]: float(before[k] / after[k]) for k in regions}


@dataclass(frozen=True, eq=False)
class Truth:
    """A snapshot's `values` on its own mesh, each region's Gram matrix, and the way there from the working mesh."""

    values: Floats
    masses: list[Mass]
    transfer: Callable[[Floats], Floats]
    on_cells: Bools  # (fields,): which are constant on each cell, with the value of its centre
    cell_masses: list[Mass]  # the Gram matrices of those, if there are any

    @classmethod
    def of(cls, snapshots: Snapshots, index: int) -> "Truth":
        """Return one of the `snapshots`."""
        own = snapshots.original(index)
        mesh = own.mesh if snapshots.originals else snapshots.mesh  # which knows its simplices already
        transfer = _transfer(snapshots, index, own.mesh) if snapshots.originals else np.asarray
        # A coarse mesh may have no edge on a short boundary.
        edges = [mesh.boundaries.get(name, np.empty((0, mesh.dimension), int)) for name in snapshots.mesh.boundaries]
        masses = [Mass.on(own.mesh.points, cells) for cells in (mesh.simplices, *edges)]
        on_cells = own.layout.are_on_cells(own.field_names)
        return cls(own.values[0], masses, transfer, on_cells, [_at_centres(m, mesh) for m in masses if on_cells.any()])

    @cached_property
    def norms(self) -> Floats:
        """The snapshot's squared norms, (regions, fields)."""
        return self._squared_norms(self.values)

    def misses(self, prediction: Floats) -> Floats:
        """Return the squared norms (regions, fields) of the error of a `prediction` on the working mesh."""
        return self._squared_norms(self.transfer(prediction) - self.values)

    def error(self, prediction: Floats) -> Floats:
        """Return its relative error (regions,), of all fields together."""
        return ratio(self.misses(prediction).sum(axis=1), self.norms.sum(axis=1))

    def distance(self, one: Floats, other: Floats) -> Floats:
        """Return how far two predictions are apart, in the same measure."""
        return ratio(self._squared_norms(self.transfer(one - other)).sum(axis=1), self.norms.sum(axis=1))

    def _squared_norms(self, fields: Floats) -> Floats:
        if self.on_cells.all():
            return np.array([mass.squared_norms(fields) for mass in self.cell_masses])
        norms = np.array([mass.squared_norms(fields) for mass in self.masses])
        for row, mass in zip(norms, self.cell_masses, strict=False):
            row[self.on_cells] = mass.squared_norms(fields[:, self.on_cells])
        return norms


def _transfer(snapshots: Snapshots, index: int, own: Mesh) -> Callable[[Floats], Floats]:
    """Return the way from the working mesh to the nodes of one snapshot's `own`."""
    shape = snapshots.mesh_of(index)
    if not snapshots.layout.is_morphed:
        return interpolation_matrix(Locator(shape), own.points).dot
    location = Locator(snapshots.mesh).moved(shape.points)(at_like_height(own.points, own, shape))
    return Resampling.of(snapshots.mesh, shape.points, own.points, location)


def variations_of(train: Snapshots) -> Floats:
    """Return the mean squared norms (regions, fields) of the snapshots less their mean: what a model must explain."""
    mean = train.values.mean(axis=0)
    return np.mean(
        [Truth.of(train, index).misses(mean) for index in spread_out(train.unit_parameters, MOST_CHECKS)], axis=0
    )


def _at_centres(mass: Mass, mesh: Mesh) -> Mass:
    """Read each simplex or boundary facet of a centroid triangulation at its cell's centre, its highest node."""
    centres = mesh.simplices.max(axis=1)
    if mass.simplices.shape[1] == mesh.dimension:
        centres = centres[np.nonzero(mesh.neighbours < 0)[0]][find_facets(mass.simplices, mesh.outline)]
    return Mass(np.repeat(centres[:, None], 2, axis=1), mass.sizes)


def _in_order(test: Snapshots, train: Snapshots) -> Snapshots:
    order = [test.field_names.index(name) for name in train.field_names]
    values = test.values if test.field_names == train.field_names else test.values[..., order]
    layout = replace(test.layout, vectors=train.layout.vectors)
    return replace(test, field_names=train.field_names, values=values, layout=layout)


def ratio(misses: Floats, norms: Floats) -> Floats:
    """Return the relative errors, given their squares' parts. Where a snapshot is zero, its error is absolute."""
    return np.sqrt(misses / np.where(norms > 0, norms, 1))
