"""Maps and mapped fields that follow kriging, along learnt directions.

A polynomial spends its terms on all directions alike, and cannot level off where a shock meets a trailing edge.
"""

from dataclasses import replace

import numpy as np

from compomap.arrays import Floats
from compomap.regression.kernels import COVARIANCES, Kernel
from compomap.regression.kriging import likelihood_of
from compomap.regression.regression import Regression

LEAST_NUGGET = 1e-4
"""Without one, two snapshots that all but coincide would outweigh the rest."""
MOST_TERMS = 300
"""Later ones are so rough that the penalty holds them near zero."""


def learnt_kernel(parameters: Floats, values: Floats) -> Kernel:
    """Return the likeliest covariance of `values` (snapshots, m) that has full metrics."""
    if not np.ptp(values, axis=0).any():
        return Kernel(COVARIANCES[0], 0, smoothing=LEAST_NUGGET)
    likelihoods = [likelihood_of(name, parameters, values, is_noisy=True) for name in COVARIANCES[:2]]
    likeliest = min(likelihoods, key=lambda each: each.mixed[0])
    return likeliest.kernel(likeliest.mixed[1])


def kriging_operator(kernel: Kernel, parameters: Floats) -> Floats:
    """Return the root R of kriging's precision: |R U|^2 is the misfit in the likelihood of the mapped fields U."""
    kernel = replace(kernel, smoothing=max(kernel.smoothing, LEAST_NUGGET))
    values, vectors = np.linalg.eigh(Regression(parameters, parameters, kernel).precision)
    values[0] = 0  # of the constant
    return vectors * np.sqrt(values / values.mean()) @ vectors.T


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
