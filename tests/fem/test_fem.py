from math import factorial

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyder, polyval2d

from compomap.fem import forms
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space, subdivide
from compomap.fem.triangle import closed_rule, gauss_rule, triangle
from compomap.mesh.locate.locator import Location
from compomap.mesh.mesh import Mesh
from synthetic import grid, square

DEGREES = range(1, 11)


def random_polynomial(rng, degree):
    powers = np.arange(degree + 1)
    return rng.normal(size=(degree + 1, degree + 1)) * (np.add.outer(powers, powers) <= degree)


def skewed(degree):
    """A space on the unit square, whose elements all differ."""
    return Space(grid(2, 2, lambda s, t: (s + 0.4 * s * (1 - s) * t, t - 0.3 * t * (1 - t) * (1 + s))), degree)


@pytest.mark.parametrize("degree", DEGREES)
def test_the_element_is_exact_on_polynomials_and_their_derivatives(rng, degree):
    element, c, points = triangle(degree), random_polynomial(rng, degree), rng.dirichlet([1, 1, 1], 30)
    nodal, at = polyval2d(*element.nodes[:, 1:].T, c), points[:, 1:].T
    np.testing.assert_allclose(element.values(points) @ nodal, polyval2d(*at, c), atol=1e-11)
    for i in range(2):
        slope = polyder(c, axis=i)
        np.testing.assert_allclose(element.gradients(points)[:, i] @ nodal, polyval2d(*at, slope), atol=1e-9)
        for j in range(2):
            curvature = polyval2d(*at, polyder(slope, axis=j))
            np.testing.assert_allclose(element.hessians(points)[:, i, j] @ nodal, curvature, atol=1e-7)


@pytest.mark.parametrize("degree", DEGREES[1:])
def test_edge_nodes_are_gauss_lobatto_points(degree):
    element = triangle(degree)
    inner = np.sort(np.polynomial.Legendre.basis(degree).deriv().roots())
    for start, end in ((0, 1), (2, 1), (2, 0)):
        along = element.nodes[element.edge_nodes(start, end), end]
        np.testing.assert_allclose(2 * along - 1, [-1, *inner, 1], atol=1e-12)


def test_quadrature_rules_integrate_monomials():
    def error(rule, a, b):
        exact = 2 * factorial(a) * factorial(b) / factorial(a + b + 2)
        return abs(rule.weights @ (rule.points[:, 1] ** a * rule.points[:, 2] ** b) / exact - 1)

    assert max(error(gauss_rule(n), a, n - a) for n in range(21) for a in range(n + 1)) < 1e-11
    assert error(closed_rule(16), 3, 0) / error(closed_rule(32), 3, 0) == pytest.approx(4, rel=0.05)


@pytest.mark.parametrize("degree", DEGREES)
def test_a_polynomial_map_is_exact_on_polynomials(rng, degree):
    space, points = skewed(degree), rng.uniform(-0.01, 1.01, (50, 2))
    components = [random_polynomial(rng, degree) for _ in range(2)]
    phi = PolynomialMap(space, np.column_stack([polyval2d(*space.nodes.T, c) for c in components]))
    images, gradients = phi.evaluate(points, space.locator(points))
    for i, c in enumerate(components):
        np.testing.assert_allclose(images[:, i], points[:, i] + polyval2d(*points.T, c), atol=1e-10)
        for j in range(2):
            np.testing.assert_allclose(
                gradients[:, i, j], (i == j) + polyval2d(*points.T, polyder(c, axis=j)), atol=1e-8
            )


@pytest.mark.parametrize("degree", [1, 2, 5, 10])
def test_the_space_is_continuous_and_has_the_lattice_dimension(rng, degree):
    space = skewed(degree)
    assert space.size == len(subdivide(space.mesh, degree).points) == (2 * degree + 1) ** 2
    phi = PolynomialMap(space, rng.normal(size=(space.size, 2)))
    for element, corner in np.argwhere(space.mesh.neighbours >= 0):
        point = np.array([[0.3, 0.7]]) @ np.delete(space.locator.corners[element], corner, axis=0)
        sides = np.array([element, space.mesh.neighbours[element, corner]])
        np.testing.assert_allclose(*phi.evaluate(np.vstack([point, point]), Location(sides, None, None))[0], atol=1e-9)


@pytest.mark.parametrize("degree", [1, 3, 10])
def test_the_seminorm_vanishes_on_affine_maps_and_on_nothing_else(degree):
    space = skewed(degree)
    matrix = forms.seminorm(space).toarray()
    assert np.abs(matrix @ (1 + space.nodes @ [2, -3])).max() < 1e-11 * np.abs(matrix).max()
    eigenvalues = np.linalg.eigvalsh(matrix)
    assert np.abs(eigenvalues[:3]).max() < 1e-5 < 1e-2 < eigenvalues[3]


@pytest.mark.parametrize("degree", [4, 10])
def test_volume_terms_match_closed_forms(degree):
    space = skewed(degree)
    x, y = space.nodes.T
    w = x**3 * y  # w_xx = 6 x y, w_xy = 3 x^2
    assert w @ forms.mass(space) @ w == pytest.approx(1 / 21)
    assert w @ forms.broken_seminorm(space) @ w == pytest.approx(4 + 2 * 9 / 5)
    assert w @ forms.inner_product(space, forms.broken_seminorm(space), 0.5) @ w == pytest.approx(7.6 + 16 / 21)


@pytest.mark.parametrize("degree", [2, 7])
def test_facet_terms_match_closed_forms(degree):
    space = Space(square(1), degree)  # one facet, on the diagonal
    x, y = space.nodes.T
    length, facets = np.sqrt(2), forms.facet_terms(space)
    beta = 10 * degree**2 / length
    kink, parabola, half = np.abs(x - y), x**2, np.maximum(x - y, 0) ** 2
    assert kink @ facets @ kink == pytest.approx(beta * length * 8)
    assert kink @ forms.broken_seminorm(space) @ kink == pytest.approx(0, abs=1e-7)
    assert parabola @ facets @ parabola == pytest.approx(length * 4 / beta, rel=1e-5)
    assert half @ facets @ half == pytest.approx(length * 4 / beta, rel=1e-5)


def test_the_smallest_jacobian_is_found_at_a_corner():
    space = Space(Mesh(np.array([[0.0, 0], [1, 0], [0, 1]]), np.array([[0, 1, 2]])), 2)
    phi = PolynomialMap(space, space.nodes**2 * [-0.6, 0])  # J = 1 - 1.2 x
    assert phi.smallest_jacobians() == pytest.approx([-0.2])


def test_the_inverse_crosses_a_seam_within_an_element_that_touches_both_its_sides(rng):
    """The polynomial that goes on beyond one side has a root there too, which is not the map's."""
    space = Space(square(1), 3, np.array([[0.0, 1]]))
    x, y = space.nodes.T
    layer = PolynomialMap(space, np.column_stack([0 * x, 0.03 + 0.3 * y * (1 - y)]))
    points = rng.random((400, 2))
    np.testing.assert_allclose(layer.inverse(layer(points)), points, atol=1e-10)
