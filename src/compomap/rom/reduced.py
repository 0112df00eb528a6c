"""POD + RBF of nodal fields. The linear ROM, the registered ROM and the geometry are all made here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.mesh.linear import mass_matrix
from compomap.numerics.pod import pod
from compomap.numerics.rbf import Regression
from compomap.numerics.validation import held_out_estimators, make_folds, significant
from compomap.snapshots import Snapshots

PAPER_R_MIN = 0.7
GOOD_ENOUGH = 1.002
"""The fewest modes are taken whose validation error is within this factor of the least."""


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """Fields as `mean` plus regressed coefficients times `modes`.

    Attributes
    ----------
    mean : (nodes, fields)
    modes : (modes, nodes, fields)
        In single precision, which is ample for departures from the mean.
    regression
        Of the coefficients. Those that failed the R-squared filter are zero.
    size
        How many of the modes a prediction uses.
    r_min
        The filter's threshold, if it is on.
    eigenvalues : (snapshots,)
    """

    mean: Floats
    modes: Floats
    regression: Regression
    size: int
    r_min: float | None
    eigenvalues: Floats

    def __call__(self, unit: Floats) -> Floats:
        """Return the fields (nodes, fields) at one point `unit` of the unit box."""
        coefficients = self.regression(unit[None])[0, : self.size].astype(self.modes.dtype)
        return self.mean + np.tensordot(coefficients, self.modes[: self.size], 1)

    def trimmed(self) -> "ReducedModel":
        """Return the model without the modes that predictions do not use."""
        regression = replace(self.regression, values=self.regression.values[:, : self.size])
        return replace(self, modes=self.modes[: self.size], regression=regression)


def fit_reduced_model(
    snapshots: Snapshots,
    filters: Sequence[float | None] = (None,),
    kernel: str | None = None,
    modes: int | None = None,
    seed: int = 0,
    scales: Floats | None = None,
) -> ReducedModel:
    """Fit `snapshots`, with the fields divided by `scales`: by default each by its root mean square.

    The kernel, the number of modes, and the R-squared threshold among `filters` are those with the least mean
    error in cross-validation. `kernel` and `modes` narrow that choice.
    """
    centres, mean = snapshots.unit_parameters, snapshots.values.mean(axis=0)
    scales = snapshots.field_scales() if scales is None else scales
    basis = pod((snapshots.values - mean) / scales, product=mass_matrix(snapshots.mesh))
    coefficients = basis.coefficients
    folds = make_folds(centres)
    fold_pods = [_FoldPod.without(held_out, coefficients) for held_out in folds]

    trials = []
    for candidate, estimators in held_out_estimators(centres, folds, kernel).items():
        for r_min in filters:
            kept = significant(centres, coefficients, candidate, r_min, seed)
            by_fold = [f.errors(e @ coefficients, kept) for f, e in zip(fold_pods, estimators, strict=True)]
            errors = np.vstack(by_fold).mean(axis=0)
            size = np.argmax(errors <= GOOD_ENOUGH * errors.min()) if modes is None else min(modes, len(kept))
            trials.append((errors[size], Regression(centres, coefficients * kept, candidate), int(size), r_min))
    _, regression, size, r_min = min(trials, key=lambda trial: trial[0])
    return ReducedModel(mean, (basis.modes * scales).astype(np.float32), regression, size, r_min, basis.eigenvalues)


def fit_linear_model(snapshots: Snapshots, seed: int) -> ReducedModel:
    """Fit the baseline. No setting narrows its choices, and it takes the R-squared filter only if that helps."""
    return fit_reduced_model(snapshots, (None, PAPER_R_MIN), seed=seed)


def fit_geometry(snapshots: Snapshots) -> ReducedModel | None:
    """Fit the nodes' departures from the reference mesh, if the geometry depends on the parameters."""
    if snapshots.coordinates is None:
        return None
    shifts = replace(snapshots, field_names=("x", "y"), values=snapshots.coordinates - snapshots.mesh.points)
    # One scale for both axes: scaled alone, an axis that does not move would be all round-off.
    return fit_reduced_model(shifts, scales=np.ones(2)).trimmed()


@dataclass(frozen=True, eq=False)
class _FoldPod:
    """The POD of the snapshots that a fold keeps, and the `truth` that it holds out, in the full set's modes.

    A held-out snapshot must not shape the modes that it is scored in, or truncation would look harmless.
    """

    mean: Floats
    modes: Floats
    truth: Floats

    @classmethod
    def without(cls, held_out: Bools, coefficients: Floats) -> "_FoldPod":
        mean = coefficients[~held_out].mean(axis=0)
        return cls(mean, np.linalg.svd(coefficients[~held_out] - mean)[2], coefficients[held_out])

    def errors(self, estimates: Floats, kept: Bools) -> Floats:
        """Return the errors of `estimates` (held out, m) with 0, 1, ..., m modes, of which `kept` count."""
        true, estimated = (self.truth - self.mean) @ self.modes.T, (estimates - self.mean) @ self.modes.T
        within = np.cumsum(np.pad((true - estimated * kept) ** 2, ((0, 0), (1, 0))), axis=1)
        beyond = np.cumsum(np.pad(true[:, ::-1] ** 2, ((0, 0), (1, 0))), axis=1)[:, ::-1]
        return np.sqrt(within + beyond)
