"""Radial basis function (RBF) regression over parameters in the unit box."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from math import comb

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.linalg import orth

from compomap.arrays import Bools, Floats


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
POLYNOMIAL_KERNELS = tuple(Kernel("cubic", degree) for degree in (3, 5, 7))
"""These reproduce maps that were aligned jointly."""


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

    def without(self, held_out: Bools) -> "Regression":
        """Return the fit of the other samples."""
        return Regression(self.centres[~held_out], self.values[~held_out], self.kernel)


def determines_polynomial(centres: Floats, degree: int) -> bool:
    """Tell whether values at `centres` fix a polynomial of `degree`, which an RBF of that degree needs."""
    count = comb(centres.shape[1] + degree, degree)
    return len(centres) >= count and polynomials(centres, degree).shape[1] == count


def polynomials(centres: Floats, degree: int) -> Floats:
    """Return an orthogonal basis (samples, k) of the polynomials up to `degree` at `centres`, each with an RMS of 1."""
    if comb(centres.shape[1] + degree, degree) > 10 * len(centres):
        return np.sqrt(len(centres)) * np.eye(len(centres))
    factors = np.column_stack([np.ones(len(centres)), 2 * centres - 1])
    terms = combinations_with_replacement(range(factors.shape[1]), degree)
    monomials = np.column_stack([factors[:, list(term)].prod(axis=1) for term in terms])
    return np.sqrt(len(centres)) * orth(monomials, rcond=1e-8)
