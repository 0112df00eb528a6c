import numpy as np
import pytest

from compomap.fem.piecewise import PolynomialMap
from compomap.maps.compositional.space import PlanarSpace
from compomap.registration.greedy.solver import register
from compomap.registration.greedy.targets import distributed_target, point_set_target, template_space
from compomap.registration.objective import Objective
from compomap.registration.penalties import MeshPenalty, quality_ratio
from compomap.registration.settings import SolverSettings
from synthetic import PAPER_TERMS, assert_gradient, bump, map_of, problem_on, square


def changed(terms, **changes):
    return terms.model_copy(update=changes)


DEFAULT = PAPER_TERMS
NOTHING = changed(DEFAULT, xi=0.3, distributed=False, mesh_penalty=False, smoothness_penalty=False, c_exp=0.3)
POINTS = np.array([[0.8, bump(0.8)], [1.3, 0.6], [0.5, 0.4]])
SOLVER = SolverSettings(tolerance=1e-4)


def pattern(points):
    return np.sin(4 * points[:, 0]) + np.cos(5 * points[:, 1] + 2 * points[:, 0])


def make_problem(geometry, terms, fields=None, landmarks=None, divisions=None):
    nodes = geometry.family.reference.mesh.points
    fields = np.array([pattern(nodes), pattern(nodes + 0.1)]) if fields is None else fields
    fields = geometry.family.charts[0].smooth(fields, divisions) if divisions else fields
    return problem_on(PlanarSpace(geometry), fields, terms, landmarks)


def identity(problem):
    return problem.mapped_sensor(0, problem.space.expand(np.zeros(problem.space.size)))[None]


def test_tracked_points_move_as_the_map_does(geometry, random_displacement):
    displacement, tracked = random_displacement(0.1), geometry.family.track(geometry.family.reference(POINTS))
    expected = map_of(geometry.family, displacement)(POINTS)
    np.testing.assert_allclose(tracked(displacement).points, expected, atol=1e-5)  # the first is off the mesh


def test_f_msh_is_the_formula_of_the_paper(rng):
    mesh = square(4)
    moved = mesh.points + 0.02 * rng.normal(size=mesh.points.shape)

    def quality(points):
        from_equilateral = np.linalg.inv([[1, 0.5], [0, np.sqrt(3) / 2]])
        corners = points[mesh.triangles]
        gradients = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2) @ from_equilateral
        return (np.sum(gradients**2, axis=(1, 2)) / np.linalg.det(gradients)) ** 2 / 4

    ratios = quality(moved) / quality(mesh.points)
    np.testing.assert_allclose(quality_ratio(mesh, moved), ratios)
    assert MeshPenalty(mesh, 3)(moved)[0] == pytest.approx(mesh.sizes @ np.exp(ratios - 3) / 2)


@pytest.mark.parametrize("noise", [0.02, 0.2], ids=["mild", "folded"])
def test_the_gradient_of_f_msh(rng, noise):
    mesh = square(4)
    moved, penalty = mesh.points + noise * rng.normal(size=mesh.points.shape), MeshPenalty(mesh, 10)
    assert np.isinf(quality_ratio(mesh, moved)).any() == (noise > 0.1) == (1e10 < penalty(moved)[0] < np.inf)
    assert_gradient(penalty, moved, rng.normal(size=moved.shape), step=1e-7)


def test_the_targets_match_closed_forms():
    x = (np.arange(2000) + 0.5) / 2000
    weights = np.full(2000, 1 / 2000)
    space = template_space(np.array([1 + x, 2 * x, 1 + 3 * x]), weights)
    assert len(space) == 2
    assert distributed_target(x**2, space, weights)[0] == pytest.approx(1 / 180, rel=1e-5)
    assert point_set_target(np.array([[3.0, 4], [1, 1]]), np.array([[0.0, 0], [1, 1]]))[0] == 12.5


@pytest.mark.parametrize(
    ("switches", "points", "divisions"),
    [
        (["distributed"], False, None),
        (["distributed"], False, 25),
        ([], True, None),
        (["jacobian_penalty"], False, None),
        (["mesh_penalty"], False, None),
        (["smoothness_penalty"], False, None),
        (["distributed", "jacobian_penalty", "mesh_penalty", "smoothness_penalty"], True, None),
    ],
)
def test_the_gradient_of_each_term_and_of_their_sum(geometry, random_displacement, switches, points, divisions):
    terms = changed(NOTHING, landmark_weight=2, kappa_msh=2, **dict.fromkeys(switches, True))
    landmarks = np.array([POINTS, POINTS + 0.05]) if points else None
    problem = make_problem(geometry, terms, landmarks=landmarks, divisions=divisions)
    objective = Objective(problem, 1, template_space(identity(problem), problem.weights))
    assert_gradient(objective, random_displacement(0.08), random_displacement(1), step=1e-5, tolerance=3e-4)


def test_the_objective_is_the_target_plus_xi_times_the_penalties(geometry, random_displacement):
    terms = changed(NOTHING, jacobian_penalty=True, mesh_penalty=True, smoothness_penalty=True, kappa_msh=1)
    problem = make_problem(geometry, terms, landmarks=np.array([POINTS, POINTS + 0.05]))
    displacement = random_displacement(0.05)
    phi = map_of(geometry.family, displacement)
    target, total, _ = Objective(problem, 1, np.empty((0, 0)))(displacement)
    penalties = [
        problem.space.barrier(terms.epsilon, terms.c_exp)(displacement),
        problem.f_msh(phi(geometry.family.reference.mesh.points)),
        problem.space.seminorm(displacement),
    ]
    assert target == pytest.approx(np.sum((phi(POINTS) - POINTS - 0.05) ** 2) / 3)
    assert total == pytest.approx(target + 0.3 * sum(value for value, _ in penalties))


@pytest.mark.parametrize("divisions", [None, 40])
def test_a_known_deformation_is_recovered_from_the_sensor(geometry, basis, random_displacement, divisions):
    nodes = geometry.family.reference.mesh.points
    truth = map_of(geometry.family, random_displacement(0.08))
    fields = np.array([pattern(nodes), pattern(truth.inverse(nodes))])
    problem = make_problem(geometry, changed(DEFAULT, xi=1e-5), fields, divisions=divisions)
    result = register(problem, 1, identity(problem), np.zeros(basis.size), SOLVER)
    found = map_of(geometry.family, problem.space.expand(result.coefficients))
    assert result.converged
    assert np.linalg.norm(found(nodes) - truth(nodes)) < 0.15 * np.linalg.norm(truth(nodes) - nodes)


def test_a_known_deformation_is_recovered_from_points(geometry, basis, random_displacement):
    nodes = geometry.family.reference.mesh.points
    truth = map_of(geometry.family, random_displacement(0.1))
    landmarks = np.array([nodes[::7], truth(nodes[::7])])
    problem = make_problem(geometry, changed(DEFAULT, xi=1e-7, distributed=False), landmarks=landmarks)
    result = register(problem, 1, identity(problem), np.zeros(basis.size), SOLVER)
    found = map_of(geometry.family, problem.space.expand(result.coefficients))
    np.testing.assert_allclose(found(nodes), truth(nodes), atol=1e-3)


@pytest.mark.parametrize("guard", ["jacobian_penalty", "mesh_penalty", None])
def test_each_barrier_holds_against_crossing_landmarks(geometry, basis, guard):
    points = np.array([[0.8, 0.6], [1.2, 0.6]])
    terms = changed(DEFAULT, xi=1e-5, distributed=False, mesh_penalty=False)
    terms = changed(terms, **({guard: True} if guard else {}))
    problem = make_problem(geometry, terms, landmarks=np.array([points, points[::-1]]))
    result = register(problem, 1, identity(problem), np.zeros(basis.size), SOLVER)
    displacement = problem.space.expand(result.coefficients)
    ratios = quality_ratio(geometry.family.reference.mesh, problem.nodes(displacement).points)
    valid = {
        "jacobian_penalty": PolynomialMap(geometry.polytope.space, displacement).smallest_jacobians().min() > 0,
        "mesh_penalty": np.isfinite(ratios).all(),
    }
    assert result.target < 0.1  # from 0.16
    assert valid[guard] if guard else not any(valid.values())
