"""The kernels of regression: radial basis functions (RBF) as SciPy defines them, and the covariances of kriging."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from compomap.arrays import Floats

EXPONENT = 1.9
"""Of the kernel "power". Its deviation grows almost as the distance does: between the square root that a sharp front
gives and the square that a smooth field gives. Below 2 it needs no polynomial, and so any samples will do."""


class Profile(NamedTuple):
    """A function phi(r), and its `slope` phi'(r) / r. Where that is infinite at r = 0, it is taken as finite."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


def _nonzero(r: Floats) -> Floats:
    return np.where(r > 0, r, 1)


PROFILES = {
    "linear": Profile(lambda r: -r, lambda r: -1 / _nonzero(r)),
    "thin_plate_spline": Profile(lambda r: r**2 * np.log(_nonzero(r)), lambda r: 2 * np.log(_nonzero(r)) + 1),
    "cubic": Profile(lambda r: r**2 * r, lambda r: 3 * r),
    "quintic": Profile(lambda r: -((r**2) ** 2 * r), lambda r: -5 * r**2 * r),
    "multiquadric": Profile(lambda r: -np.sqrt(1 + r**2), lambda r: -1 / np.sqrt(1 + r**2)),
    "power": Profile(lambda r: -(r**EXPONENT), lambda r: -EXPONENT * _nonzero(r) ** (EXPONENT - 2)),
    "matern_1_2": Profile(lambda r: np.exp(-r), lambda r: -np.exp(-r) / _nonzero(r)),
    "matern_3_2": Profile(lambda r: (1 + r) * np.exp(-r), lambda r: -np.exp(-r)),
    "matern_5_2": Profile(lambda r: (1 + r + r**2 / 3) * np.exp(-r), lambda r: -(1 + r) * np.exp(-r) / 3),
    "gaussian": Profile(lambda r: np.exp(-(r**2) / 2), lambda r: -np.exp(-(r**2) / 2)),
}
COVARIANCES = "matern_3_2", "matern_5_2", "gaussian"
"""For fields with kinks, with a few derivatives, and with all."""


@dataclass(frozen=True)
class Kernel:
    """phi(epsilon |(x - y) A|), with a polynomial of some `degree`, and `smoothing` (the nugget) on the diagonal.

    A is the `metric` (parameters, parameters), or else the identity. If that holds several such *parts* side by side,
    the kernel is the mean over them. The name "polynomial" stands for a least-squares fit without any phi.
    """

    name: str
    degree: int
    epsilon: float = 1.0
    smoothing: float = 0.0
    metric: Floats | None = field(default=None, compare=False)

    @property
    def profile(self) -> Profile:
        """Its phi."""
        return PROFILES[self.name]

    def metrics(self, dimension: int) -> list[Floats]:
        """Return epsilon A of each part."""
        metric = self.epsilon * (np.eye(dimension) if self.metric is None else self.metric)
        return np.hsplit(metric, metric.shape[1] // dimension)

    def between(self, points: Floats, others: Floats) -> Floats:
        """Return phi (points, others), without the nugget."""
        metrics = self.metrics(points.shape[1])
        return np.mean([self.profile.value(cdist(points @ each, others @ each)) for each in metrics], axis=0)


RBFS = (
    Kernel("linear", 0),
    *(Kernel("thin_plate_spline", 1, smoothing=s) for s in (0, 1e-3, 1e-2, 1e-1, 1)),
    *(Kernel("cubic", degree, smoothing=s) for degree in (1, 2) for s in (0, 1e-3, 1e-2, 1e-1)),
    *(Kernel("quintic", 2, smoothing=s) for s in (0, 1e-4, 1e-2)),
    *(Kernel("multiquadric", 1, epsilon) for epsilon in (1.5, 3, 6)),
)
