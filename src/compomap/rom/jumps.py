"""The jumps between coincident nodes. They belong to the mesh and do not move, so they get a linear ROM."""

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.mesh.linear import lumped_masses
from compomap.numerics.pod import pod
from compomap.regression.regression import Regression
from compomap.regression.selection import choose_kernel
from compomap.rom.reduced import ReducedModel


def fit_jumps(train: Snapshots, paper: bool = False) -> ReducedModel | None:
    """Fit the jumps, if there are any, with all their modes: a training snapshot gets its own back."""
    if train.jumps is None:
        return None
    centres, mean, scales = train.unit_parameters, train.jumps.mean(axis=0), train.field_scales()
    basis = pod((train.jumps - mean) / scales)
    regression = Regression(centres, basis.coefficients, choose_kernel(centres, basis.coefficients, None, paper))
    return ReducedModel(
        mean, (basis.modes * scales).astype(np.float32), regression, len(basis.modes), basis.eigenvalues
    )


def jump_misses(model: ReducedModel, train: Snapshots, index: int) -> Floats:
    """Return what the `model` of the jumps adds to the squared L2 error (fields,) of a training snapshot."""
    assert train.jumps is not None
    nodes = train.layout.working_nodes[train.layout.jumps]
    # The diagonal of the mass matrix, shared among the nodes in one place.
    weights = 2 / (train.mesh.dimension + 2) * lumped_masses(train.mesh)[nodes] / np.bincount(nodes)[nodes]
    return weights @ (model(train.unit_parameters[index]) - train.jumps[index]) ** 2
