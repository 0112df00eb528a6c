"""Relative L2 errors on snapshots that a model has not seen, against the number of modes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from compomap.arrays import Floats
from compomap.errors import InputError
from compomap.mesh.linear import boundary_mass_matrix, mass_matrix
from compomap.rom.reduced import ReducedModel
from compomap.snapshots import Snapshots


@dataclass(frozen=True, eq=False)
class Errors:
    """Squared L2 norms, on each snapshot's own mesh. Region 0 is the domain, and the rest are `boundaries`.

    Attributes
    ----------
    misses : (snapshots, modes + 1, regions, fields)
        Of the error, with 0, 1, ... modes.
    norms : (snapshots, regions, fields)
        Of the snapshots.
    size
        The number of modes that the model uses, which it chose without these snapshots.
    """

    misses: Floats
    norms: Floats
    size: int
    boundaries: tuple[str, ...]
    field_names: tuple[str, ...]

    def relative(self, scales: Floats | float = 1.0) -> Floats:
        """Return the errors of all fields together, each divided by its scale: (snapshots, modes + 1, regions)."""
        return _ratio(np.sum(self.misses / scales**2, axis=-1), np.sum(self.norms / scales**2, axis=-1)[:, None])

    def e_max(self) -> Floats:
        """Return the paper's E_max, (modes + 1, regions)."""
        return self.relative().max(axis=0)

    def e_max_by_field(self) -> Floats:
        """Return E_max of each field alone on the domain, (modes + 1, fields)."""
        return _ratio(self.misses[:, :, 0], self.norms[:, None, 0]).max(axis=0)


def matching(test: Snapshots, train: Snapshots) -> Snapshots:
    """Return the `test` snapshots with their fields in the training order, if they can be compared at all."""
    if set(test.field_names) != set(train.field_names):
        raise InputError(
            f"The test snapshots hold {', '.join(test.field_names)}, and the training snapshots "
            f"{', '.join(train.field_names)}. Name the common ones in snapshots.fields."
        )
    if not np.array_equal(test.mesh.cells, train.mesh.cells):
        raise InputError("The test snapshots do not have the connectivity of the training snapshots.")
    order = [test.field_names.index(name) for name in train.field_names]
    return replace(test, field_names=train.field_names, values=test.values[..., order])


def score(
    model: ReducedModel,
    snapshots: Snapshots,
    units: Floats,
    unmapping: Callable[[Floats], sparse.csr_array] | None = None,
) -> Errors:
    """Compare `model` with `snapshots`, whose parameters are `units` in the model's unit box.

    A model of mapped fields comes with its `unmapping`. The snapshots are never interpolated.
    """
    misses, norms = [], []
    for index, (unit, truth) in enumerate(zip(units, snapshots.values, strict=True)):
        mesh = snapshots.mesh_of(index)
        masses = [mass_matrix(mesh), *(boundary_mass_matrix(mesh, name) for name in mesh.boundaries)]
        to_nodes = sparse.eye_array(len(truth), format="csr") if unmapping is None else unmapping(unit)
        error = to_nodes @ model.mean - truth
        curve = [_squared_norms(error, masses)]
        for coefficient, mode in zip(model.regression(unit[None])[0], model.modes, strict=True):
            error += coefficient * (to_nodes @ mode)
            curve.append(_squared_norms(error, masses))
        misses.append(curve)
        norms.append(_squared_norms(truth, masses))
    return Errors(
        np.array(misses), np.array(norms), model.size, tuple(snapshots.mesh.boundaries), snapshots.field_names
    )


def _squared_norms(fields: Floats, masses: list[sparse.csr_array]) -> Floats:
    return np.array([np.einsum("nf,nf->f", fields, mass @ fields) for mass in masses])


def _ratio(misses: Floats, norms: Floats) -> Floats:
    """Where a snapshot is zero, its error is absolute."""
    return np.sqrt(misses / np.where(norms > 0, norms, 1))
