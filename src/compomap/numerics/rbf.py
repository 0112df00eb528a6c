"""Radial basis function (RBF) regression over parameters in the unit box."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.interpolate import RBFInterpolator

from compomap.arrays import Floats


@dataclass(frozen=True)
class Kernel:
    """An RBF by SciPy's name, with the `degree` of its polynomial, its shape parameter and its smoothing."""

    name: str
    degree: int
    epsilon: float = 1.0
    smoothing: float = 0.0


KERNELS = (
    Kernel("linear", 0),
    *(Kernel("thin_plate_spline", 1, smoothing=s) for s in (0, 1e-3, 1e-2, 1e-1, 1)),
    *(Kernel("cubic", degree, smoothing=s) for degree in (1, 2) for s in (0, 1e-3, 1e-2, 1e-1)),
    *(Kernel("quintic", 2, smoothing=s) for s in (0, 1e-4, 1e-2)),
    *(Kernel("multiquadric", 1, epsilon) for epsilon in (1.5, 3, 6)),
)


@dataclass(frozen=True, eq=False)
class Regression:
    """The RBF fit of `values` (samples, m) at `centres` (samples, parameters)."""

    centres: Floats
    values: Floats
    kernel: Kernel

    @cached_property
    def _interpolator(self) -> RBFInterpolator:
        kernel = self.kernel
        return RBFInterpolator(
            self.centres,
            self.values,
            kernel=kernel.name,
            degree=kernel.degree,
            epsilon=kernel.epsilon,
            smoothing=kernel.smoothing,
        )

    def __call__(self, parameters: Floats) -> Floats:
        """Return the estimates (n, m) at `parameters` (n, parameters)."""
        return self._interpolator(parameters) if self.values.size else np.empty((len(parameters), 0))


def determines_polynomial(centres: Floats, degree: int) -> bool:
    """Tell whether values at `centres` fix a polynomial of `degree`, which an RBF of that degree needs."""
    factors = np.column_stack([np.ones(len(centres)), centres])
    terms = combinations_with_replacement(range(factors.shape[1]), degree)
    monomials = np.column_stack([factors[:, list(term)].prod(axis=1) for term in terms])
    return len(centres) > 0 and np.linalg.matrix_rank(monomials, rtol=1e-8) == monomials.shape[1]
