"""Regression over parameters in the unit box: by RBFs, by kriging, or by a polynomial."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.numerics.polynomials import distinct_terms, monomial_gradients, monomials_at
from compomap.regression.folds import on_levels
from compomap.regression.kernels import Kernel


@dataclass(frozen=True, eq=False)
class Regression:
    """The fit sum_k w_k phi(x, x_k) + p(x) of `values` (samples, m) at the `centres` x_k (samples, parameters).

    The weights of a smooth kernel can be a million times their sum. So it is taken in extended precision, or its
    round-off would swamp an optimiser's finite differences.
    """

    centres: Floats
    values: Floats
    kernel: Kernel
    design: Floats | None = None  # the centres as far as they tell monomials apart; by default `on_levels`
    nuggets: Floats | None = None  # (samples,): added to the kernel's own

    def __call__(self, parameters: Floats) -> Floats:
        """Return the estimates (n, m) at `parameters` (n, parameters)."""
        points = parameters.astype(np.longdouble)
        basis = monomials_at(points, self.terms)
        if self.kernel.name != "polynomial":
            offsets = (points[:, None] - self.centres) @ self._metrics[:, None]
            radial = self.kernel.profile.value(np.sqrt(np.vecdot(offsets, offsets)))
            basis = np.concatenate([radial.sum(axis=0) / len(radial), basis], axis=1)
        return basis.dot(self._extended).astype(float)

    def at(self, points: Floats) -> Floats:
        """Return them (..., m) at one point or at several."""
        return self(points) if points.ndim == 2 else self(points[None])[0]

    def gradient(self, point: Floats) -> Floats:
        """Return their derivatives (parameters, m) at one `point`."""
        point, kernel = point.astype(np.longdouble), self.kernel
        basis = monomial_gradients(point, self.terms)
        if kernel.name != "polynomial":
            offsets = (point - self.centres) @ self._metrics
            slopes = kernel.profile.slope(np.linalg.norm(offsets, axis=-1, keepdims=True))
            basis = np.hstack([np.mean(self._metrics @ (slopes * offsets).mT, axis=0), basis])
        return (basis @ self.weights).astype(float)

    @cached_property
    def terms(self) -> Ints:
        """The factors (terms, degree) of the monomials of p."""
        return distinct_terms(self._design, self.kernel.degree)

    @cached_property
    def weights(self) -> Floats:
        """Those of the centres and then of the monomials, (centres + terms, m). A polynomial has only the latter."""
        if self.kernel.name == "polynomial":
            return np.linalg.lstsq(monomials_at(self.centres, self.terms), self.values)[0]
        return np.linalg.solve(self._system(), np.pad(self.values, ((0, len(self.terms)), (0, 0))))

    def without(self, held_out: Bools) -> "Regression":
        """Return the fit of the other samples."""
        return Regression(self.centres[~held_out], self.values[~held_out], self.kernel, self._design[~held_out])

    def with_nuggets(self, nuggets: Floats) -> "Regression":
        """Return the fit that trusts some samples less."""
        return Regression(self.centres, self.values, self.kernel, self._design, nuggets) if nuggets.any() else self

    def held_out_errors(self, folds: Bools) -> Floats:
        """Return the values less their estimates without them, (held-out samples, m), one fold after another.

        For a fold H they are inv(P_HH) w_H, with the `precision` P (Dubrule, Math. Geology 15, 1983).
        """
        weights, monomials = self.precision @ self.values, monomials_at(self._design, self.terms)

        def miss(rows: Bools) -> Floats:
            if np.linalg.matrix_rank(monomials[~rows], rtol=1e-8) < len(self.terms):  # P_HH is singular
                return self.values[rows] - self.without(rows)(self.centres[rows])
            return np.linalg.solve(self.precision[np.ix_(rows, rows)], weights[rows])

        return np.vstack(list(map(miss, folds)))

    @cached_property
    def precision(self) -> Floats:
        """The matrix (samples, samples) from the values to the weights of the centres."""
        return np.linalg.inv(self._system())[: len(self.centres), : len(self.centres)]

    @cached_property
    def _extended(self) -> Floats:
        return self.weights.astype(np.longdouble, order="F")

    @cached_property
    def _design(self) -> Floats:
        return on_levels(self.centres) if self.design is None else self.design

    @cached_property
    def _metrics(self) -> Floats:
        return np.array(self.kernel.metrics(self.centres.shape[1]))

    def _system(self) -> Floats:
        centres, tail = self.centres, monomials_at(self.centres, self.terms)
        radial = self.kernel.between(centres, centres) + self.kernel.smoothing * np.eye(len(centres))
        radial += 0 if self.nuggets is None else np.diag(self.nuggets)
        return np.block([[radial, tail], [tail.T, np.zeros((len(self.terms), len(self.terms)))]])
