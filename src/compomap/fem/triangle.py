"""The reference triangle. Points are barycentric, and derivatives are along the last two coordinates."""

from dataclasses import dataclass
from functools import cache
from math import comb

import modepy
import numpy as np

from compomap.arrays import Floats, Ints

MAX_DEGREE = 10


@cache
def multi_indices(degree: int) -> Ints:
    """Return the triples (n, 3) of natural numbers that sum to `degree`, in the order of the nodes."""
    return np.array([(degree - i - j, i, j) for j in range(degree + 1) for i in range(degree + 1 - j)])


def index_of(i: Ints, j: Ints, degree: int) -> Ints:
    """Return the row of `multi_indices(degree)` that ends in (i, j)."""
    return j * (degree + 1) - j * (j - 1) // 2 + i


@cache
def multinomials(degree: int) -> Floats:
    """Return degree! / (a! b! c!) for each multi-index."""
    return np.array([comb(degree, a) * comb(degree - a, b) for a, b, _ in multi_indices(degree)], float)


def bernstein(points: Floats, degree: int) -> Floats:
    """Return the Bernstein polynomials at barycentric `points` (..., 3), as (..., polynomials)."""
    powers = points[..., None] ** np.arange(degree + 1)
    a, b, c = multi_indices(degree).T
    return multinomials(degree) * powers[..., 0, a] * powers[..., 1, b] * powers[..., 2, c]


def sub_triangles(degree: int) -> Ints:
    """Return the degree**2 small triangles between the nodes, counterclockwise."""
    upright = multi_indices(degree - 1)[:, None] + np.eye(3, dtype=int)
    inverted = multi_indices(degree - 2).reshape(-1, 1, 3).astype(int) + 1 - np.eye(3, dtype=int)
    corners = np.concatenate([upright, inverted])
    return index_of(corners[..., 1], corners[..., 2], degree)


@dataclass(frozen=True, eq=False)
class Rule:
    """A quadrature rule: barycentric `points` (q, 3), and `weights` (q,) that sum to 1."""

    points: Floats
    weights: Floats


def gauss_rule(exactness: int) -> Rule:
    """Return a rule that is exact for polynomials up to the degree `exactness`."""
    rule = modepy.XiaoGimbutasSimplexQuadrature(max(exactness, 1), 2)
    return Rule(_from_biunit(rule.nodes), rule.weights / rule.weights.sum())


@cache
def closed_rule(divisions: int) -> Rule:
    """Return the trapezoidal rule on a lattice that is densest at the edges, and includes them.

    A Jacobian is usually smallest on an edge or at a corner, where Gauss rules have no points.
    """
    points = np.sin(np.pi / 2 * multi_indices(divisions) / divisions) ** 2
    points /= points.sum(axis=1, keepdims=True)
    cells = sub_triangles(divisions)
    weights = np.bincount(cells.ravel(), np.repeat(np.abs(np.linalg.det(points[cells])), 3))
    return Rule(points, weights / weights.sum())


@dataclass(frozen=True, eq=False)
class Triangle:
    """The Lagrange element of a degree, on warp-and-blend nodes, which are Gauss-Lobatto on each edge."""

    degree: int
    nodes: Floats  # (n, 3)
    to_bernstein: Floats  # (n, n): from nodal values to Bernstein coefficients
    derivatives: Floats  # (2, n, n): from nodal values to the nodal values of each derivative

    def values(self, points: Floats) -> Floats:
        """Return the shape functions at `points` (..., 3), as (..., n)."""
        return bernstein(points, self.degree) @ self.to_bernstein

    def gradients(self, points: Floats) -> Floats:
        """Return their gradients at `points` (q, 3), as (q, 2, n)."""
        return np.moveaxis(self.values(points) @ self.derivatives, 1, 0)

    def hessians(self, points: Floats) -> Floats:
        """Return their Hessians at `points` (q, 3), as (q, 2, 2, n)."""
        return np.moveaxis(self.values(points) @ self.derivatives[:, None] @ self.derivatives, 2, 0)

    def edge_nodes(self, start: int, end: int) -> Ints:
        """Return the nodes on the edge from the corner `start` to the corner `end`, in order."""
        indices = multi_indices(self.degree)
        on_edge = np.flatnonzero(indices[:, start] + indices[:, end] == self.degree)
        return on_edge[np.argsort(indices[on_edge, end])]


@cache
def triangle(degree: int) -> Triangle:
    """Return the element of `degree`, from 1 to 10."""
    if not 1 <= degree <= MAX_DEGREE:
        raise ValueError(f"The degree must be from 1 to {MAX_DEGREE}, not {degree}.")
    indices = multi_indices(degree)
    biunit = modepy.warp_and_blend_nodes(2, degree, [tuple(index) for index in indices[:, 1:].tolist()])
    basis = modepy.orthonormal_basis_for_space(modepy.PN(2, degree), modepy.Simplex(2))
    derivatives = 2 * np.array(modepy.diff_matrices(basis, biunit))
    nodes = np.where(indices > 0, _from_biunit(biunit), 0)
    return Triangle(degree, nodes, np.linalg.inv(bernstein(nodes, degree)), derivatives)


def lobatto_points(degree: int) -> Floats:
    """Return the nodes of an edge, from 0 to 1."""
    element = triangle(degree)
    return element.nodes[element.edge_nodes(0, 1), 1]


def _from_biunit(points: Floats) -> Floats:
    r, s = (points + 1) / 2
    return np.column_stack([1 - r - s, r, s])
