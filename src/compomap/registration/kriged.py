"""The joint objective for many parameters: maps and mapped fields are both kriged, along learnt directions.

A polynomial spends its terms on all directions alike, and cannot level off where a shock meets a trailing edge.
"""

from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Floats
from compomap.registration.trend import JointObjective
from compomap.regression.kernels import Kernel
from compomap.regression.kriging import likelihood_of
from compomap.regression.regression import Regression

LEAST_NUGGET = 1e-4
"""Without one, two snapshots that all but coincide would outweigh the rest."""
MOST_TERMS = 300
"""Later ones are so rough that the penalty holds them near zero."""


@dataclass(frozen=True, eq=False)
class KrigedObjective(JointObjective):
    """Its misfit is U^T P U, as in kriging's likelihood of the mapped fields U. P is the square of the `root`."""

    root: Floats  # (snapshots, snapshots), symmetric

    @classmethod
    def around(cls, plain: JointObjective, unknowns: Floats, parameters: Floats) -> tuple["KrigedObjective", Floats]:
        """Learn the metric from the fields that the `unknowns` of `plain` map, and return those maps' new unknowns."""
        kernel = learnt_kernel(parameters, plain.mapped(unknowns))
        kernel = replace(kernel, smoothing=max(kernel.smoothing, LEAST_NUGGET))
        values, vectors = np.linalg.eigh(Regression(parameters, parameters, kernel).precision)
        values[0] = 0  # of the constant
        root, terms = vectors * np.sqrt(values / values.mean()) @ vectors.T, kriging_terms(kernel, parameters)
        maps = plain.terms @ unknowns.reshape(plain.terms.shape[1], -1)
        return cls(plain.problem, plain.fields, terms, plain.trends, root), np.linalg.lstsq(terms, maps)[0].ravel()

    def shares(self) -> Floats:
        """Return how the misfit's curvature along each term compares with `curvature`. Rough terms have far more."""
        slopes = np.array([(each * np.sqrt(self._weights)).ravel() for _, each in self._readings()])
        likeness = slopes @ slopes.T
        curvatures = np.sum((self.root @ self.root * likeness) @ self.terms * self.terms, axis=0)
        return curvatures[:, None] / np.trace(likeness)

    def _off_trend(self, fields: Floats) -> Floats:
        return np.tensordot(self.root, fields, 1)

    def _pulls(self, residuals: Floats) -> Floats:
        return self._off_trend(residuals)


def learnt_kernel(parameters: Floats, values: Floats) -> Kernel:
    """Return the likeliest covariance of `values` (snapshots, m) that has full metrics."""
    likelihoods = [likelihood_of(name, parameters, values) for name in ("matern_3_2", "matern_5_2")]
    likeliest = min(likelihoods, key=lambda each: each.mixed[0])
    return likeliest.kernel(likeliest.mixed[1])


def kriging_terms(kernel: Kernel, parameters: Floats) -> Floats:
    """Return the leading eigenvectors (snapshots, terms) of the covariance, among those with a mean of zero.

    So the maps cannot all drift together. The terms' scales make |C|^2 the maps' mean square, plus their norm for the
    covariance, relative to the smoothest term's and over the snapshots' count.
    """
    count = len(parameters)
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(centring @ kernel.between(parameters, parameters) @ centring)
    values, vectors = values[:0:-1][:MOST_TERMS].clip(1e-12 * values[-1]), vectors[:, :0:-1][:, :MOST_TERMS]
    return vectors * np.sqrt(count / (1 + values[0] / (count * values)))
