"""POD + RBF of nodal fields. The linear ROM, the registered ROM and the geometry are all made here."""

from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.snapshots import Snapshots
from compomap.mesh.linear import Mass
from compomap.numerics.pod import pod
from compomap.numerics.rbf import Regression
from compomap.numerics.validation import best_interpolant, significant

NEGLIGIBLE = 0.01
"""Trailing modes are dropped while they add less than this fraction of the validation error to every snapshot."""


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """Fields as `mean` plus regressed coefficients times `modes`."""

    mean: Floats  # (nodes, fields)
    modes: Floats  # (modes, nodes, fields), in single precision, which is ample for departures from the mean
    regression: Regression  # of the coefficients; those that failed the R-squared filter are zero
    size: int  # how many of the modes a prediction uses
    eigenvalues: Floats  # (snapshots,)
    r_min: float | None = None  # the filter's threshold, if it is on

    def __call__(self, unit: Floats) -> Floats:
        """Return the fields (nodes, fields) at one point `unit` of the unit box."""
        coefficients = self.regression(unit[None])[0, : self.size].astype(self.modes.dtype)
        return self.mean + np.tensordot(coefficients, self.modes[: self.size], 1)

    def without(self, held_out: Bools) -> "ReducedModel":
        """Return the model with its regression fitted anew, without the snapshots that are `held_out`."""
        return replace(self, regression=self.regression.without(held_out))

    def trimmed(self) -> "ReducedModel":
        """Return the model without the modes that predictions do not use."""
        regression = replace(self.regression, values=self.regression.values[:, : self.size])
        return replace(self, modes=self.modes[: self.size], regression=regression)


def fit_reduced_model(
    snapshots: Snapshots,
    r_min: float | None = None,
    kernel: str | None = None,
    modes: int | None = None,
    seed: int = 0,
    scales: Floats | None = None,
) -> ReducedModel:
    """Fit `snapshots`, with the fields divided by `scales`: by default each by its root mean square.

    Unless they are given, the `kernel` comes from cross-validation, and the `modes` are all that matter.
    """
    centres, mean = snapshots.unit_parameters, snapshots.values.mean(axis=0)
    scales = snapshots.field_scales() if scales is None else scales
    departures = snapshots.values - mean
    departures /= scales
    basis = pod(departures, product=Mass(snapshots.mesh.triangles, snapshots.mesh.areas), precision=np.float32)
    modes_in_units = np.multiply(basis.modes, scales, out=basis.modes)
    chosen, error = best_interpolant(centres, basis.coefficients, kernel)
    coefficients = basis.coefficients * significant(centres, basis.coefficients, chosen, r_min, seed)
    tails = np.sqrt(np.cumsum(coefficients[:, ::-1] ** 2, axis=1)).max(axis=0)
    size = int(np.sum(tails > NEGLIGIBLE * error)) if modes is None else min(modes, len(basis.modes))
    regression = Regression(centres, coefficients, chosen)
    return ReducedModel(mean, modes_in_units, regression, size, basis.eigenvalues, r_min)


def fit_geometry(snapshots: Snapshots) -> ReducedModel | None:
    """Fit the nodes' departures from the reference mesh, if the geometry depends on the parameters."""
    if snapshots.coordinates is None:
        return None
    shifts = replace(snapshots, field_names=("x", "y"), values=snapshots.coordinates - snapshots.mesh.points)
    # One scale for both axes: scaled alone, an axis that does not move would be all round-off.
    return fit_reduced_model(shifts, scales=np.ones(2)).trimmed()
