"""Proven bounds on a Jacobian determinant over whole elements, from its Bernstein coefficients.

The Bernstein polynomials are non-negative and sum to one, so a polynomial is nowhere below its least coefficient.
On smaller triangles the coefficients close in on the values.
"""

from functools import cache

import numpy as np

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import kernel
from compomap.fem.triangle import index_of, multi_indices, multinomials
from compomap.mesh.transfer.refinement import CHILDREN

DEEPEST = 8
MOST_PIECES = 4096
SLACK = 0.05
"""Subdivision stops when the bound is within this fraction of a value that the polynomial takes."""
ROUND_OFF = 1e-9


def determinant(gradients: Floats, degree: int) -> Floats:
    """Multiply out the determinant of matrices whose entries have the coefficients `gradients` (elements, 2, 2, n)."""
    return _determinant(np.ascontiguousarray(gradients), *_product(degree))


def lower_bound(coefficients: Floats, degree: int) -> float:
    """Bound from below the polynomials with the Bernstein `coefficients` (triangles, n) of `degree`."""
    return _lower_bound(packed(coefficients), degree, _quartering(degree))


@kernel
def _determinant(gradients: Floats, columns: Ints, weights: Floats) -> Floats:
    coefficients = np.zeros((len(gradients), columns.max() + 1))
    for k, own in enumerate(gradients):
        for i in range(len(columns)):
            for j in range(len(columns)):
                coefficients[k, columns[i, j]] += weights[i, j] * (
                    own[0, 0, i] * own[1, 1, j] - own[0, 1, i] * own[1, 0, j]
                )
    return coefficients


@kernel
def _lower_bound(coefficients: Floats, degree: int, quartering: Floats) -> float:
    margin, settled, taken = ROUND_OFF * np.abs(coefficients).max(), np.inf, np.inf
    for _ in range(DEEPEST):
        least = np.array([own.min() for own in coefficients])
        for own in coefficients:
            taken = min(taken, own[0], own[degree], own[-1])  # at a corner, the coefficient is the value
        doubtful = least < taken - SLACK * abs(taken)
        if taken <= 0 or not doubtful.any() or doubtful.sum() > MOST_PIECES:
            break
        settled = min(settled, np.where(doubtful, np.inf, least).min())
        coefficients = (coefficients[doubtful] @ quartering).reshape(-1, coefficients.shape[1])
    return min(settled, coefficients.min()) - margin


@cache
def _product(degree: int) -> tuple[Ints, Floats]:
    """Return where the product of two polynomials' coefficients goes among those of their product, and its weight."""
    sums = multi_indices(degree)[:, None] + multi_indices(degree)
    columns = index_of(sums[..., 1], sums[..., 2], 2 * degree)
    return columns, np.outer(multinomials(degree), multinomials(degree)) / multinomials(2 * degree)[columns]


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
