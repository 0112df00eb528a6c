"""Flow maps on curved walls, sharp edges, seams and boundary layers, in the plane and in space."""

import numpy as np
import pytest
from solids import box, sphere

from compomap.cases.grids import o_grid
from compomap.maps.flow.family import Domain, FlowMaps
from compomap.maps.flow.geometry import find_flow_geometry
from compomap.maps.flow.space import FlowSpace
from compomap.mesh.mesh import Mesh, signed_sizes
from synthetic import assert_gradient, channel, grid, ring


def bent(u, v, w):
    """A quarter of a thick pipe."""
    return (1 + u) * np.cos(np.pi / 2 * v), (1 + u) * np.sin(np.pi / 2 * v), w


def space_on(mesh, periodic=(), layers=5):
    return FlowSpace(find_flow_geometry(mesh, np.ones(len(mesh.points)), periodic, 20), layers)


def maps_on(mesh, layers):
    return FlowMaps(Domain.of(mesh, np.empty((0, mesh.points.shape[1]))), layers)


def draw(space, rng, size):
    displacement = space.expand(rng.normal(size=space.size))
    return displacement * size / np.abs(displacement).max()


def moved_nodes(space, displacement):
    """Return where they end, in the user's units."""
    hf, phi = space.family.reference, space.family.bijection(displacement)
    assert phi.share == 1
    return space.length * hf.points(phi(hf.nodes))


def turning(points):
    return np.column_stack([-points[:, 1], points[:, 0], 0 * points[:, 2:]])


@pytest.mark.parametrize(
    ("mesh", "tolerance"), [(box(5, 4, 3), 1e-5), (ring(), 2e-2), (sphere(1500), 2e-2), (box(4, 24, 3, bent), 2e-2)]
)
def test_the_adjoint_agrees_with_finite_differences(mesh, tolerance, rng):
    """On curved walls it leaves out terms of second order in the angle between facets."""
    space = space_on(mesh)
    hf = space.family.reference
    tracker = space.track(space.track(hf.nodes)(draw(space, rng, 0.05)).location)  # off the kinks at nodes
    direction = draw(space, rng, 1)

    def projection(displacement):
        moved = tracker(displacement)
        return np.vdot(direction, moved.points), moved.adjoint(direction)

    for function in (projection, space.barrier(0.99, 0.3), space.seminorm):
        assert_gradient(function, draw(space, rng, 0.1), direction, step=1e-7, tolerance=tolerance)


def test_the_flow_of_a_rotation_converges_to_it_on_a_sphere():
    mesh = sphere(3000)
    exact = mesh.points @ [[np.cos(0.8), np.sin(0.8), 0], [-np.sin(0.8), np.cos(0.8), 0], [0, 0, 1]]
    errors = []
    for layers in (4, 8):
        maps = maps_on(mesh, layers)
        phi, hf = maps.bijection(0.8 * turning(mesh.points)), maps.reference
        errors.append(np.abs(hf.points(phi(hf.nodes)) - exact).max())
        np.testing.assert_allclose(hf.points(phi.inverse(phi(hf.nodes))), mesh.points, atol=5e-3)  # edges are 0.07
    assert errors[0] / errors[1] == pytest.approx(2, rel=0.15)


def test_a_spheres_nodes_stay_on_it(rng):
    mesh = sphere(1500)
    space = space_on(mesh)
    moved, sagitta = (
        moved_nodes(space, draw(space, rng, 0.2)),
        1 - np.linalg.norm(mesh.points[mesh.simplices].mean(1), axis=1),
    )
    assert np.linalg.norm(moved - mesh.points, axis=1).max() > 0.2
    np.testing.assert_allclose(np.linalg.norm(moved, axis=1), 1, atol=1.3 * sagitta.max())


@pytest.mark.parametrize("kind", ["named sides", "no names", "skin"])
def test_a_cubes_sides_edges_and_corners_are_kept(kind, rng):
    mesh = box(6, 6, 6)
    if kind == "skin":
        nodes, triangles = np.unique(mesh.outline, return_inverse=True)
        mesh = Mesh(mesh.points[nodes], triangles)
    space = space_on(Mesh(mesh.points, mesh.cells) if kind == "no names" else mesh)
    moved, held = moved_nodes(space, draw(space, rng, 0.2)), np.isin(mesh.points, [0, 1])
    np.testing.assert_allclose(moved[held], mesh.points[held], atol=1e-6)
    for planes in (1, 2):
        assert np.abs(moved - mesh.points)[held.sum(axis=1) == planes].max() > 0.02


def test_a_fold_is_caught_and_scaled_down_to_where_no_cell_turns_over():
    mesh = box(8, 2, 2)
    velocity = np.outer(np.isclose(mesh.points[:, 0], 0.5), [1, 0, 0])  # two steps of 1/2, in cells of 1/8
    phi = maps_on(mesh, 2).bijection(velocity)
    assert 0.25 - 1 / 32 < phi.share < 0.25
    assert phi.min_jacobian == pytest.approx((1 - 4 * phi.share) ** 2)
    before, after = (signed_sizes(mesh.points + k * phi.share * velocity / 2, mesh.simplices) for k in (0, 1))
    assert np.min(after / before) == pytest.approx(phi.bounds[0])


def test_a_fold_of_a_surface_is_caught():
    mesh = sphere(500)
    velocity = turning(mesh.points) * np.sign(mesh.points[:, :1])
    assert maps_on(mesh, 1).bijection(0.01 * velocity).share == 1
    assert maps_on(mesh, 1).bijection(0.3 * velocity).share < 0.5


@pytest.mark.parametrize(
    ("mesh", "sides"), [(grid(20, 8, lambda s, t: (2 * s, t)), ("left", "right")), (box(8, 3, 3), ("x0", "x1"))]
)
def test_points_cross_periodic_sides_and_images_move_alike(mesh, sides, rng):
    space = space_on(mesh, [sides])
    hf, displacement = space.family.reference, draw(space, rng, 0.2)
    shifts = space.length * space.track(hf.nodes)(displacement).points - mesh.points
    first, second = (np.unique(mesh.boundaries[name]) for name in sides)
    assert np.abs(shifts[first, 0]).max() > 0.02
    np.testing.assert_allclose(shifts[first], shifts[second], atol=1e-6)


def test_a_boundary_layer_keeps_its_distances_from_a_curved_wall():
    heights = np.append(0, np.geomspace(1e-6, 1, 24))
    mesh = o_grid(np.outer(np.exp(2j * np.pi * np.arange(200) / 200), 1 + heights), "wall", "far")
    maps = maps_on(mesh, 5)
    phi, hf = maps.bijection(0.5 * turning(mesh.points)), maps.reference
    moved = phi(hf.nodes)
    read = hf.interpolator(0, 1).read(np.tile(heights, 200)[:, None], moved).reshape(200, -1)
    assert phi.share == 1
    assert np.angle(hf.points(moved)[0] @ [1, 1j]) == pytest.approx(0.5, rel=0.02)
    np.testing.assert_allclose(read[:, :16], np.tile(heights[:16], (200, 1)), rtol=0.04, atol=1e-12)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize(("camber", "grading"), [(0, 1), (0.1, 1), (0.1, 3)])
def test_points_keep_their_side_of_a_baffle(axes, camber, grading, rng):
    whole = box(20, 12, 4) if axes == 3 else grid(20, 12, lambda *unit: unit)
    x, y = whole.points.T[:2]
    slit, twins = np.flatnonzero(np.isclose(y, 0.5) & (np.abs(x - 0.5) < 0.39)), np.arange(len(x))
    twins[slit], is_above = len(x) + np.arange(len(slit)), y[whole.simplices].mean(axis=1) > 0.5
    points, sides = np.vstack([whole.points, whole.points[slit]]), np.append(y > 0.51, np.ones(len(slit)))
    x, y = points[:, 0], 2 * points[:, 1] - 1
    points[:, 1] = np.sign(y) * np.abs(y) ** grading / 2 + camber * np.sin(np.pi * x)
    space = space_on(Mesh(points, np.where(is_above[:, None], twins[whole.simplices], whole.simplices)))
    hf, phi = space.family.reference, space.family.bijection(draw(space, rng, 0.1) / 2)
    beside = np.abs(x - 0.5) < 0.21
    tracker = space.track(hf.nodes)
    opened = FlowSpace(space.geometry.opened(), 5)
    after_a_leap = tracker(phi.velocity, tracker(draw(space, rng, 3))).location  # as a line search takes
    leaving = opened.track(hf.nodes)(draw(opened, rng, 0.05)).location
    for ends in phi(hf.nodes), phi.inverse(hf.nodes), after_a_leap, leaving:
        assert np.abs(hf.points(ends) - hf.mesh.points)[slit].max() > 1e-3
        assert hf.interpolator(0, 1).read(sides[:, None], ends)[beside, 0] == pytest.approx(sides[beside])


def test_the_basis_is_near_the_eigenfunctions_of_a_rectangle():
    mesh = grid(40, 20, lambda s, t: (2 * s, t))
    first = space_on(mesh).geometry.functions[:, 1]
    assert abs(np.corrcoef(first, np.cos(np.pi * mesh.points[:, 0] / 2))[0, 1]) > 0.999


def test_units_change_no_map(rng):
    mesh = channel(30, 8)
    small, large = space_on(mesh), space_on(mesh.moved_to(1000 * mesh.points))
    coefficients = rng.normal(size=small.size)
    assert large.length == pytest.approx(1000 * small.length)
    np.testing.assert_allclose(large.expand(coefficients), small.expand(coefficients), atol=1e-9)
