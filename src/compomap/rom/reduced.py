"""POD + regression of nodal fields. The linear ROM, the registered ROM and the geometry are all made here."""

from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.compiled import kernel
from compomap.data.snapshots import Snapshots
from compomap.mesh.linear import Mass, lumped_masses
from compomap.numerics.pod import Pod, pod
from compomap.regression.regression import Regression
from compomap.regression.selection import choose_kernel, significant
from compomap.regression.truncation import modes_above_error, modes_that_matter

BLOCK = 2048
"""So many values of each sum stay in the processor's first cache while the modes pass."""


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
        return self.mean + self._expand(self.regression(unit[None]))[0]

    def gradient(self, unit: Floats) -> Floats:
        """Return their derivatives (parameters, nodes, fields) there."""
        return self._expand(self.regression.gradient(unit))

    def _expand(self, coefficients: Floats) -> Floats:
        modes = np.ascontiguousarray(self.modes[: self.size]).reshape(self.size, self.mean.size)
        return _combine(coefficients, modes).reshape(-1, *self.mean.shape)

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
    paper: bool = False,
    fewest: int = 0,
) -> ReducedModel:
    """Fit `snapshots`, with the fields divided by `scales`: by default each by its root mean square.

    Unless they are given, the `kernel` comes from cross-validation, and the `modes` are those that matter. The `paper`
    has only RBFs, and all but negligible modes. The first `fewest` are never taken for noise.
    """
    centres, mean = snapshots.unit_parameters, snapshots.values.mean(axis=0)
    scales = snapshots.field_scales() if scales is None else scales
    basis = _basis(snapshots, mean, scales)
    modes_in_units = np.multiply(basis.modes, scales, out=basis.modes)
    whole = Regression(centres, basis.coefficients, choose_kernel(centres, basis.coefficients, kernel, paper))
    coefficients = whole.values * significant(centres, whole.values, whole.kernel, r_min, seed)
    if modes is None:
        modes = modes_above_error(whole, coefficients)
        modes = modes if paper else max(modes_that_matter(whole, modes), min(fewest, modes))
    regression, size = replace(whole, values=coefficients), min(modes, len(basis.modes))
    return ReducedModel(mean, modes_in_units, regression, size, basis.eigenvalues, r_min)


def fit_geometry(snapshots: Snapshots, paper: bool = False) -> ReducedModel | None:
    """Fit the nodes' departures from the reference mesh, if the geometry depends on the parameters."""
    if snapshots.coordinates is None:
        return None
    axes = snapshots.mesh.points.shape[1]
    # A morph sways the far field's large cells, which would outweigh the walls. So there all nodes count alike.
    units = np.sqrt(lumped_masses(snapshots.mesh))[:, None] if snapshots.layout.is_morphed else np.ones(1)
    values = (snapshots.coordinates - snapshots.mesh.points) / units
    shifts = replace(snapshots, field_names=tuple("xyz"[:axes]), values=values)
    # One scale for all axes: scaled alone, an axis that does not move would be all round-off.
    model = fit_reduced_model(shifts, scales=np.ones(axes), paper=paper).trimmed()
    return replace(model, mean=model.mean * units, modes=(model.modes * units).astype(np.float32))


def coordinates_of(snapshots: Snapshots) -> Floats:
    """Return the snapshots' POD coefficients (snapshots, modes), whose distances are those of the scaled fields."""
    return _basis(snapshots, snapshots.values.mean(axis=0), snapshots.field_scales()).coefficients


def _basis(snapshots: Snapshots, mean: Floats, scales: Floats) -> Pod:
    departures = snapshots.values - mean
    departures /= scales
    return pod(departures, product=Mass(snapshots.mesh.simplices, snapshots.mesh.sizes), precision=np.float32)


@kernel
def _combine(coefficients: Floats, modes: Floats) -> Floats:
    """Multiply in double precision, without a copy of the modes. Single would put its noise into every prediction."""
    sums = np.zeros((len(coefficients), modes.shape[1]))
    for start in range(0, modes.shape[1], BLOCK):
        for m in range(len(modes)):
            mode = modes[m, start : start + BLOCK]
            for row in range(len(coefficients)):
                total, coefficient = sums[row, start : start + BLOCK], coefficients[row, m]
                for k in range(len(mode)):
                    total[k] += coefficient * mode[k]
    return sums
