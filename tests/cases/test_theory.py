"""The truth behind each picture of docs/method.md."""

import matplotlib
import numpy as np
import pytest
from scipy.spatial import KDTree

from compomap import InputError
from compomap.arrays import cross, norm
from compomap.cases import half_disc, profile, square
from compomap.cases.half_disc import ARC, on_arc
from compomap.fem.space import subdivide
from compomap.maps.compositional.psi import require_bijective, solve_psi
from compomap.maps.compositional.settings import PsiSettings
from compomap.maps.compositional.vertices import build_polytope
from compomap.maps.domain_map import DomainMap
from compomap.mesh.mesh import signed_sizes
from compomap.report.figures import style, theory

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def slide():
    return half_disc.slide_along_the_arc()


@pytest.fixture
def in_the_disc(rng):
    return np.sqrt(rng.uniform(0.01, 0.98, (2000, 1))) * on_arc(rng.uniform(1, 179, 2000))


def degrees(points):
    return np.degrees(np.arctan2(np.abs(points[:, 1]), points[:, 0]))


def jacobians(move, points, step=1e-6):
    return cross(*((move(points + shift) - move(points - shift)) / (2 * step) for shift in step * np.eye(2)))


def enclosed_area(loop):
    return cross(loop, np.roll(loop, -1, axis=0)).sum() / 2


def test_psi_unrolls_the_arc_onto_the_triangle_by_length(slide):
    x = 1 - degrees(ARC) / 90
    assert slide.stages(ARC)[1] == pytest.approx(np.column_stack([x, 1 - np.abs(x)]), abs=1e-5)


def test_the_point_reaches_its_goal_and_the_vertices_stay(slide):
    assert slide.compositional(on_arc(np.array([20, 0, 90, 180]))) == pytest.approx(
        on_arc(np.array([60, 0, 90, 180])), abs=1e-4
    )


def test_the_composed_map_is_a_bijection_of_the_half_disc(slide, in_the_disc):
    diameter = slide.compositional(np.linspace([-1, 0], [1, 0], 200))
    assert diameter[:, 1] == pytest.approx(0, abs=1e-12)
    assert np.diff(diameter[:, 0]).min() > 0
    assert np.diff(degrees(slide.compositional(ARC))).min() > 0
    assert jacobians(slide.compositional, in_the_disc).min() > 0


def test_the_proven_bound_is_just_below_the_jacobian_in_the_triangle(slide):
    layer = slide.in_triangle()
    points = layer.space.subdivided.mesh.points
    inside = np.vstack([centre + 0.9999 * (points - centre) for centre in ([0.3, 0.3], [-0.3, 0.3])])
    assert 0 < layer.jacobian_bound() < jacobians(layer, inside).min() < 1.3 * layer.jacobian_bound()


def test_the_delivered_map_is_the_papers_away_from_the_diameter(slide, in_the_disc):
    deformation = slide.geometry.family.bijection(slide.displacement)
    assert deformation.share == 1
    # Psi slides along a straight facet, and near one the chart undoes that.
    points = np.vstack([ARC, in_the_disc[in_the_disc[:, 1] > 0.3]])
    half_a_cell = 0.5 / half_disc.RINGS
    assert DomainMap(deformation.family.reference, deformation)(points) == pytest.approx(
        slide.compositional(points), abs=half_a_cell
    )


def test_on_one_element_psi_is_singular_at_the_apex():
    polytope = build_polytope(half_disc.half_disc_mesh(), {"wall": half_disc.VERTICES[:3]})
    psi, apex = solve_psi(polytope, PsiSettings(continuity=0)), np.array([[0.0, 1.0]])
    assert jacobians(psi, apex) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("t", [0.1, 0.25, 0.75, 1])
def test_the_affine_map_runs_along_secants_and_the_compositional_one_along_the_arc(slide, t):
    turns = np.radians(degrees(slide.compositional(ARC, 0.5)) - degrees(ARC))
    radii = np.sqrt(1 + 4 * t * (2 * t - 1) * (1 - np.cos(turns)))
    assert norm(slide.affine(ARC, t)) == pytest.approx(radii, abs=1e-6)
    assert half_disc.off_the_circle(slide.affine(ARC, t)) > 0.01
    assert half_disc.off_the_circle(slide.compositional(ARC, t)) < 1e-6
    assert slide.in_triangle(t).jacobian_bound() > 0


def test_the_affine_map_leaves_the_domain_though_it_does_not_fold(slide, in_the_disc):
    assert jacobians(slide.affine, in_the_disc).min() > 0
    assert enclosed_area(slide.affine(ARC)) > 1.04 * np.pi / 2
    assert enclosed_area(slide.compositional(ARC)) == pytest.approx(np.pi / 2, rel=1e-4)


def test_each_factor_of_the_squares_map_has_its_closed_form(rng):
    points, flat, moved, back = square.stages(rng.random((500, 2)))

    def phi_1(x):
        return np.where(x[:, :1] < x[:, 1:], x @ [[0.5, -0.5], [0, 1]], x @ [[1, 0], [-0.5, 0.5]])

    assert flat == pytest.approx(phi_1(points))
    assert moved == pytest.approx(flat + np.outer(flat.prod(axis=1), [-1, 1]))
    assert phi_1(back) == pytest.approx(moved)


def test_one_corner_moves_and_a_point_of_the_right_side_takes_its_place():
    images = square.stages(np.vstack([square.CORNERS, [1, 2 - np.sqrt(2)]]))[-1]
    assert images == pytest.approx(np.array([[0, 0], [1, 0], [0.5, 1], [0, 1], [1, 1]]))


def test_the_quadratic_map_is_singular_at_one_vertex(rng):
    phi_2, points = square.shear(), square.flatten()(rng.random((500, 2)))
    assert jacobians(phi_2, points) == pytest.approx(1 + points[:, 0] - points[:, 1], abs=1e-8)
    assert -1e-8 < phi_2.jacobian_bound() <= 0
    assert square.flatten().jacobian_bounds() == pytest.approx([0.5, 0.5])


def test_two_vertices_on_the_profile_are_refused():
    with pytest.raises(InputError, match=r"inadmissible.*'profile'.*2 vertices"):
        profile.polytope_through(profile.TWO)


def test_with_two_vertices_psi_would_jump_by_the_thickness():
    halves = profile.halves()
    assert min(psi.jacobian_bound() for psi in halves) > 0
    assert sum(psi.space.mesh.sizes.sum() for psi in halves) == pytest.approx(2 * 1.2)
    assert profile.tear(*halves)[1] == pytest.approx(np.array([[1 / 3, 0.15], [1 / 3, -0.15]]), abs=3e-3)
    off_the_chord = np.linspace([[-0.5, 0], [1, 0]], [[0, 0], [1.5, 0]], 20).reshape(-1, 2)
    assert halves[0](off_the_chord) == pytest.approx(halves[1](off_the_chord), abs=1e-3)


def test_with_three_vertices_psi_is_proven_and_covers_the_domain_once():
    polytope = profile.polytope_through(profile.THREE)
    psi = profile.psi_of(polytope)
    require_bijective(psi, polytope)
    fine = subdivide(polytope.space.mesh, 60)
    areas = signed_sizes(psi(fine.points), fine.triangles)
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(2 * 1.2 - 0.4 * np.sqrt(3) * profile.THICKNESS, rel=1e-4)


def test_the_distance_from_the_profile_is_that_from_a_dense_sample_of_it():
    x = np.linspace(0, 1, 200_000) ** 2
    wall = KDTree(np.column_stack([x, 0.75 * np.sqrt(3) * profile.THICKNESS * np.sqrt(x) * (1 - x)]))
    for point in [-0.02, 0], [0.2, 0.05], [0.5, -0.14], [0.95, 0.01]:
        distance = wall.query([point[0], abs(point[1])])[0]
        assert profile.off_the_profile(np.array([point])) == pytest.approx(distance, rel=1e-5)


def test_a_linear_psi_misses_the_arc_by_the_sagitta():
    assert half_disc.arc_error(1) == pytest.approx(1 - np.sqrt(0.5))
    assert half_disc.interpolation_bound(1) == pytest.approx((np.pi / 2) ** 2 / 8)


@pytest.mark.parametrize("degree", range(2, 11))
def test_the_error_on_the_arc_follows_the_bound_down_to_the_rounding(degree):
    bound = half_disc.interpolation_bound(degree)
    assert bound / 4 < half_disc.arc_error(degree) < bound + 2e-9


@pytest.mark.parametrize(("vertices", "rate"), [(profile.THREE, 1.5), (profile.SIX, 3)])
def test_the_error_on_the_profile_falls_geometrically(vertices, rate):
    errors = np.array([profile.wall_error(vertices, degree) for degree in (2, 4, 6, 8)])
    assert np.all(errors[:-1] > rate**2 * errors[1:])


@pytest.mark.parametrize(
    "draw", [theory.half_disc, theory.affine_map, theory.moving_corner, theory.admissible_mesh, theory.psi_convergence]
)
def test_a_picture_is_drawn_and_small_enough_for_the_manual(draw, tmp_path):
    path = tmp_path / "figure.png"
    with matplotlib.rc_context(style.STYLE):
        style.save(draw(), [path])
    assert 10_000 < path.stat().st_size < 200_000
