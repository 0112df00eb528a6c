import numpy as np
import pytest
from scipy import sparse

from compomap import InputError
from compomap.fem import forms
from compomap.fem.piecewise import PolynomialMap
from compomap.maps.compositional.displacement import displacement_space
from compomap.maps.compositional.jacobian import JacobianPenalty
from compomap.maps.compositional.psi import _PsiProblem, solve_psi
from compomap.maps.compositional.settings import PsiSettings
from compomap.maps.compositional.vertices import build_polytope
from synthetic import assert_gradient, bump, channel, geometry_on, grid, map_of, on_circle, ring, square

RING = {"hub": on_circle(0.3, [0, 90, 180, 270]), "rim": on_circle(1, [45, 135, 225, 315])}


def interior_points(rng, n=500):
    x, t = rng.uniform(0, 2, n), rng.random(n)
    return np.column_stack([x, bump(x) + t * (1 - bump(x))])


@pytest.mark.parametrize("degree", [1, 2, 5])
def test_the_displacement_space_has_the_counted_dimension(degree):
    def dimension(periodic):
        return displacement_space(build_polytope(square(4), {}, periodic=periodic, degree=degree)).basis.size

    inner = degree - 1
    assert dimension([]) == 2 * inner**2 + 4 * inner
    assert dimension([["left", "right"]]) == 2 * inner**2 + 3 * inner
    assert dimension([["left", "right"], ["wall", "lid"]]) == 2 * inner**2 + 2 * inner


def test_the_basis_is_orthonormal(geometry, basis):
    space = geometry.polytope.space
    fields = basis.expand(np.eye(basis.size)).reshape(-1, basis.size)
    product = sparse.kron(forms.inner_product(space, forms.seminorm(space), 1), sparse.eye_array(2))
    np.testing.assert_allclose(fields.T @ (product @ fields), np.eye(basis.size), atol=1e-6)


def test_a_vertex_between_collinear_edges_slides_and_corners_do_not(geometry, random_displacement):
    vertices = geometry.polytope.space.mesh.points
    moves = np.any(random_displacement(0.1)[: len(vertices)] != 0, axis=1)
    assert sorted(vertices[moves].tolist()) == [[1, 1], [1.1, 0.55]]


def test_psi_fixes_the_vertices_and_meets_its_constraints(geometry):
    polytope, psi = geometry.polytope, geometry.family.psi
    np.testing.assert_allclose(psi(polytope.space.mesh.points), polytope.space.mesh.points, atol=1e-12)
    assert polytope.curved.sum() == 1
    nodes = polytope.space.nodes[polytope.space.edge_dofs(*polytope.facets[polytope.curved][0])]
    assert np.abs(psi(nodes) - polytope.arcs[polytope.curved][0]).max() == pytest.approx(1e-6, rel=1e-3)


def test_psi_approaches_a_circle_as_the_degree_grows():
    errors = []
    for degree in (2, 4, 6):
        polytope = build_polytope(ring(192), RING, degree=degree)
        start, end = polytope.space.mesh.points[polytope.facets.T]
        radii = np.linalg.norm(
            solve_psi(polytope, PsiSettings(continuity=0, delta=0))(0.85 * start + 0.15 * end), axis=1
        )
        errors.append(np.abs(radii / np.linalg.norm(start, axis=1) - 1).max())
    assert errors[0] > 30 * errors[1] > 900 * errors[2]


def test_the_jacobian_term_unfolds_psi():
    mesh = grid(60, 6, lambda s, t: (s, t + (1 - t) * 0.3 * np.sin(np.pi * s) ** 2))
    polytope = build_polytope(mesh, {}, [[0.5, 0.34]], degree=6)
    smoothest = PolynomialMap(polytope.space, _PsiProblem.on(polytope, 0).lift)
    assert smoothest.smallest_jacobians().min() < 0
    assert solve_psi(polytope, PsiSettings(continuity=0)).smallest_jacobians().min() > 0.05


def test_the_gradient_of_the_problem_for_psi(geometry, rng):
    problem = _PsiProblem.on(geometry.polytope, 1e-3)
    point, direction = 0.01 * rng.normal(size=(2, problem.interior.size + problem.slack.shape[1]))
    assert_gradient(problem.objective(JacobianPenalty(geometry.polytope.space, 0.9, 0.1)), point, direction, 1e-2, 1e-4)


def test_f_jac_of_a_uniform_stretch(geometry):
    space = geometry.polytope.space
    assert JacobianPenalty(space, 0.1, 0.2)(space.nodes * [-0.5, 0.2])[0] == pytest.approx(np.exp((0.1 - 0.6) / 0.2))


@pytest.mark.parametrize(("size", "c_exp"), [(0.1, 0.3), (1.5, 0.0025)], ids=["mild", "folded"])
def test_the_gradient_of_f_jac(geometry, random_displacement, size, c_exp):
    penalty = JacobianPenalty(geometry.polytope.space, 0.1, c_exp)
    assert_gradient(penalty, random_displacement(size), random_displacement(1), tolerance=1e-5)


@pytest.mark.parametrize(
    ("vertices", "interior", "message"),
    [
        (RING | {"hub": on_circle(0.3, [0, 180])}, [], "boundary 'hub'.* has 2 vertices and needs at least 3"),
        (RING | {"rim": on_circle(1, [0, 60, 180])}, [], r"the edge from .* crosses the edge from"),
        (RING | {"rim": on_circle(1, [0, 30, 60])}, [], "does not bound it"),
        (RING, [[0, 0]], r"the vertex \(0, 0\) lies outside"),
        (RING, [[0.5, 0], [0.5, 0]], r"the vertex \(0.5, 0\) is there twice"),
    ],
)
def test_an_inadmissible_polytope_is_refused(vertices, interior, message):
    with pytest.raises(InputError, match=message):
        build_polytope(ring(), vertices, interior)


def test_a_folded_psi_is_refused_with_its_element():
    polytope = build_polytope(channel(), {}, [[1, 0.1]], degree=4)  # a vertex below the crest of the bump
    with pytest.raises(InputError, match=r"Psi folds: element \d+, with vertices .*\(1, 0.1\)"):
        geometry_on(channel(), polytope)


def test_a_psi_that_misses_the_boundary_is_refused():
    with pytest.raises(InputError, match=r"Psi misses the boundary at \(1, 0.15\)"):
        geometry_on(channel(), build_polytope(channel(), {}, degree=1))


def test_zero_coefficients_give_the_identity(geometry):
    nodes = geometry.family.reference.mesh.points
    phi = map_of(geometry.family, np.zeros_like(geometry.polytope.space.nodes))
    np.testing.assert_allclose(phi(nodes), nodes, atol=1e-12)


def test_a_point_just_outside_the_mesh_keeps_its_offset(geometry):
    beyond, phi = np.array([[0.3, 1.001]]), map_of(geometry.family, np.zeros((geometry.family.charts[0].space.size, 2)))
    np.testing.assert_allclose([phi(beyond), phi.inverse(beyond)], [beyond, beyond], atol=1e-12)


@pytest.mark.parametrize("height", [None, 1.2])
def test_the_map_keeps_walls_is_periodic_and_inverts(geometry, random_displacement, rng, height):
    moved = None if height is None else channel(height=height).points
    x, y = np.linspace(0, 2, 81), np.linspace(0, 1, 30)
    for _ in range(5):
        phi = map_of(geometry.family, random_displacement(0.12), moved)
        wall, lid = phi(np.column_stack([x, bump(x)])), phi(np.column_stack([x, 1 + 0 * x]))
        assert np.abs(wall[:, 0] - x).max() > 1e-3
        assert np.all(np.diff(wall[:, 0]) > 0)
        np.testing.assert_allclose(wall[:, 1], bump(wall[:, 0]), atol=1e-4)
        np.testing.assert_allclose(lid[:, 1], height or 1, atol=1e-10)

        left, right = (phi(np.column_stack([end + 0 * y, y])) for end in (0, 2))
        np.testing.assert_allclose(right - left, np.tile([2, 0], (30, 1)), atol=1e-10)
        points = interior_points(rng)
        np.testing.assert_allclose(phi.inverse(phi(points)), points, atol=1e-9)


def test_points_slide_along_a_circle(rng):
    mesh = ring()
    geometry = geometry_on(mesh, build_polytope(mesh, RING, degree=8))
    basis = displacement_space(geometry.polytope).basis
    displacement = basis.expand(rng.normal(size=basis.size))
    phi = map_of(geometry.family, 0.02 * displacement / np.abs(displacement).max())
    for name, radius in (("hub", 0.3), ("rim", 1)):
        points = mesh.points[mesh.boundaries[name][:, 0]]
        x, y = phi(points).T
        assert np.abs(phi(points) - points).max() > 1e-3
        off_midpoint = np.arctan2(y, x) % (np.pi / 48) - np.pi / 96
        np.testing.assert_allclose(np.hypot(x, y) * np.cos(off_midpoint), radius * np.cos(np.pi / 96), atol=1e-12)


@pytest.mark.parametrize(
    ("points", "message"),
    [([[1, 0.5], [1, 0]], r"Point 1, at \(1, 0\), is outside"), ([1, 0.5], "shape"), ([[np.nan, 0]], "not finite")],
)
def test_the_map_refuses_bad_points(geometry, random_displacement, points, message):
    phi = map_of(geometry.family, random_displacement(0.1))
    for function in (phi, phi.inverse):
        with pytest.raises(InputError, match=message):
            function(points)
