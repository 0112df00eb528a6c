"""The linear ROM, and those of the geometry and of the jumps, which no map helps either."""

from dataclasses import replace

import numpy as np

from compomap.data.snapshots import Snapshots
from compomap.numerics.pod import pod
from compomap.numerics.stacks import stack_of
from compomap.regression.regression import Regression
from compomap.regression.selection import best_of, kriging_kernel, smooth_kernel
from compomap.rom.reduced import ReducedModel, fit_reduced_model, pod_of


def fit_linear(train: Snapshots) -> ReducedModel:
    """Fit the snapshots with all their modes and two kernels, the better one first.

    A front sets a rough kernel, which is poor on a smooth wall beside it. So the other is chosen with all nodes
    counting alike, however little they vary. Where fields show noise, it smooths that.
    """
    centres, (mean, basis) = train.unit_parameters, pod_of(train, train.measure.scales)
    noisy = np.flatnonzero(train.is_noisy)
    sample = train.sample(noisy if len(noisy) else None)
    alike = pod(sample / (sample.std(axis=0) + 1e-3 * sample.std() + np.finfo(float).tiny)).coefficients
    rough = kriging_kernel("matern_3_2", centres, basis.coefficients)
    kernels = [rough, smooth_kernel(centres, alike, bool(len(noisy)))]
    first = best_of(centres, basis.coefficients, kernels)
    regression, second = Regression(centres, basis.coefficients, first), kernels[first is kernels[0]]
    return ReducedModel(mean, basis.modes, regression, len(basis.modes), basis.eigenvalues, second=second)


def fit_geometry(snapshots: Snapshots, paper: bool = False) -> ReducedModel | None:
    """Fit the nodes' departures from the reference mesh, if the geometry depends on the parameters."""
    if snapshots.coordinates is None:
        return None
    axes = snapshots.mesh.points.shape[1]
    values = stack_of((each - snapshots.mesh.points for each in snapshots.coordinates), snapshots.coordinates.shape)
    shifts = replace(snapshots, field_names=tuple("xyz"[:axes]), values=values)
    # One scale for all axes: scaled alone, an axis that does not move would be all round-off.
    return fit_reduced_model(shifts, np.ones(axes), paper).trimmed()


def fit_jumps(train: Snapshots) -> ReducedModel | None:
    """Fit any jumps between coincident nodes. They belong to the mesh, and do not move."""
    if train.jumps is None:
        return None
    return fit_reduced_model(replace(train, values=train.jumps), train.measure.scales).trimmed()
