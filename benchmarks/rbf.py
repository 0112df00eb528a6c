"""SciPy's radial basis functions through the whole snapshots: the linear surrogate that anyone has at hand."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from scipy.interpolate import RBFInterpolator

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.validation.reference import ReferenceSolution

SCALE_FREE = ("linear", "thin_plate_spline", "cubic", "quintic")
SCALED = ("multiquadric", "inverse_multiquadric", "inverse_quadratic", "gaussian")
EPSILONS = (0.25, 0.5, 1, 2, 4)
"""For parameters in the unit box."""
KERNELS = [(name, 1) for name in SCALE_FREE] + [(name, epsilon) for name in SCALED for epsilon in EPSILONS]


def candidates(units: Floats, values: Floats, new: Floats) -> Iterator[tuple[str, Floats]]:
    """Yield the name of each of the `KERNELS` that the snapshots suffice for, and its predictions at `new` points."""
    for name, epsilon in KERNELS:
        with suppress(ValueError):  # too few for its polynomial, or a singular matrix
            yield f"{name}, epsilon {epsilon}", RBFInterpolator(units, values, kernel=name, epsilon=epsilon)(new)


def gains_over_best(predict: Callable[[Floats], Floats], train: Snapshots, test: Snapshots) -> dict[str, float]:
    """Return the least E_max of all `KERNELS` over that of `predict`, on the domain and on each boundary.

    `predict` takes a row of parameters. The test set itself picks the kernel for each region, which favours SciPy.
    """
    truths, units = (
        [ReferenceSolution.of(test, index) for index in range(len(test))],
        train.box.to_unit(test.parameters),
    )

    def e_max(predictions: Floats | list[Floats]) -> Floats:
        return np.max([truth.error(each) for truth, each in zip(truths, predictions, strict=True)], axis=0)

    peers = candidates(train.unit_parameters, train.values, units)
    gains = np.min([e_max(each) for _, each in peers], axis=0) / e_max(list(map(predict, test.parameters)))
    return dict(zip(["domain", *test.mesh.boundaries], gains.tolist(), strict=True))
