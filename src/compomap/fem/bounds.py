"""Proven bounds on a Jacobian determinant over whole elements, from its Bernstein coefficients.

The Bernstein polynomials are non-negative and sum to one, so a polynomial is nowhere below its least coefficient.
On smaller triangles the coefficients close in on the values.
"""

from functools import cache

import numpy as np

from compomap.arrays import Floats
from compomap.fem.triangle import index_of, multi_indices, multinomials
from compomap.mesh.transfer.refinement import CHILDREN

DEEPEST = 8
MOST_PIECES = 4096
SLACK = 0.05
"""Subdivision stops when the bound is within this fraction of a value that the polynomial takes."""
ROUND_OFF = 1e-9


def determinant(gradients: Floats, degree: int) -> Floats:
    """Multiply out the determinant of matrices whose entries have the coefficients `gradients` (elements, 2, 2, n)."""
    (a, b), (c, d) = np.moveaxis(gradients, 0, 2)
    pairs = a[:, :, None] * d[:, None] - b[:, :, None] * c[:, None]
    return pairs.reshape(len(pairs), -1) @ _product(degree)


def lower_bound(coefficients: Floats, degree: int) -> float:
    """Bound from below the polynomials with the Bernstein `coefficients` (triangles, n) of `degree`."""
    margin = ROUND_OFF * np.abs(coefficients).max()
    settled, taken = np.inf, np.inf
    for _ in range(DEEPEST):
        taken = min(taken, coefficients[:, [0, degree, -1]].min())  # at a corner, the coefficient is the value
        least = coefficients.min(axis=1)
        doubtful = least < taken - SLACK * abs(taken)
        if taken <= 0 or not doubtful.any() or doubtful.sum() > MOST_PIECES:
            break
        settled = min(settled, least[~doubtful].min(initial=np.inf))
        coefficients = (coefficients[doubtful] @ _quartering(degree)).reshape(-1, coefficients.shape[1])
    return float(min(settled, coefficients.min()) - margin)


@cache
def _product(degree: int) -> Floats:
    """Return the matrix from the products of two polynomials' coefficients to the coefficients of their product."""
    sums = (multi_indices(degree)[:, None] + multi_indices(degree)).reshape(-1, 3)
    columns = index_of(sums[:, 1], sums[:, 2], 2 * degree)
    weights = np.outer(multinomials(degree), multinomials(degree)).ravel() / multinomials(2 * degree)[columns]
    return weights[:, None] * (columns[:, None] == np.arange(columns.max() + 1))


@cache
def _quartering(degree: int) -> Floats:
    """Return the matrix (n, 4 n) from coefficients on a triangle to those on its four quarters.

    It is de Casteljau's algorithm run backwards, one degree at a time. Its entries are exact in binary.
    """
    matrices = np.ones((4, 1, 1))
    for level in range(1, degree + 1):
        indices, lower = multi_indices(level), multi_indices(level - 1)
        corner = indices.argmax(axis=1)
        parents = indices - np.eye(3, dtype=int)[corner]
        inherited = matrices[:, index_of(parents[:, 1], parents[:, 2], level - 1)]
        matrices = np.zeros((4, len(indices), len(indices)))
        for axis, raised in enumerate(lower + np.eye(3, dtype=int)[:, None]):
            places = index_of(raised[:, 1], raised[:, 2], level)
            matrices[:, :, places] += CHILDREN[3][:, corner, axis, None] * inherited
    return np.ascontiguousarray(matrices.reshape(-1, matrices.shape[-1]).T)
