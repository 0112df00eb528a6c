"""Polynomials in the parameters, over the unit box."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np
from scipy.linalg import orth

from compomap.arrays import Floats, Ints


def determines_polynomial(centres: Floats, degree: int) -> bool:
    """Tell whether values at `centres` fix a polynomial of `degree`, which an RBF of that degree needs."""
    count = comb(centres.shape[1] + degree, degree)
    return len(centres) >= count and polynomials(centres, degree).shape[1] == count


def polynomials(centres: Floats, degree: int, powers: Ints | None = None) -> Floats:
    """Return an orthogonal basis (samples, k) of the polynomials up to `degree` at `centres`, each with an RMS of 1.

    `powers` (parameters,) are the highest that each parameter may have.
    """
    if comb(centres.shape[1] + degree, degree) > 10 * len(centres):
        return np.sqrt(len(centres)) * np.eye(len(centres))
    terms = _terms(centres, degree)
    if powers is not None:
        terms = terms[np.all(np.sum(terms[..., None] == 1 + np.arange(len(powers)), axis=1) <= powers, axis=1)]
    return np.sqrt(len(centres)) * orth(monomials_at(centres, terms), rcond=1e-8)


def _terms(centres: Floats, degree: int) -> Ints:
    """Return the factors (terms, degree) of each monomial, lowest first. The factor 0 is the constant."""
    terms = np.array(list(combinations_with_replacement(range(centres.shape[1] + 1), degree)), int)
    return terms[np.argsort(np.count_nonzero(terms, axis=1), kind="stable")]


def distinct_terms(centres: Floats, degree: int) -> Ints:
    """Leave out the monomials that lower ones match at the `centres`, as a cube does on three levels of a grid."""
    terms, kept = _terms(centres, degree), list[int]()
    monomials = monomials_at(centres, terms)
    if np.linalg.matrix_rank(monomials, rtol=1e-8) == len(terms):
        return terms
    for k in range(len(terms)):
        kept += [k] if np.linalg.matrix_rank(monomials[:, [*kept, k]], rtol=1e-8) > len(kept) else []
    return terms[kept]


def monomials_at(points: Floats, terms: Ints) -> Floats:
    """Return the monomials (points, terms) with the factors `terms`, of which 0 is 1 and k is 2 x_k - 1."""
    return _factors(points)[:, terms].prod(axis=2)


def monomial_gradients(point: Floats, terms: Ints) -> Floats:
    """Return their derivatives (parameters, terms) at one `point`."""
    factors, gradients = _factors(point[None])[0, terms], np.zeros((1 + len(point), len(terms)), point.dtype)
    for slot in range(terms.shape[1]):
        gradients[terms[:, slot], np.arange(len(terms))] += 2 * np.delete(factors, slot, axis=1).prod(axis=1)
    return gradients[1:]


def _factors(points: Floats) -> Floats:
    return np.concatenate([np.ones((len(points), 1)), 2 * points - 1], axis=1)
