"""Tetrahedra and surfaces, against closed forms and brute force."""

import numpy as np
import pytest
from solids import box, sphere

from compomap.cases.grids import o_grid
from compomap.mesh.linear import Mass, stiffness
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, facet_normals, keys_of
from compomap.mesh.reference import ReferenceMesh
from compomap.mesh.transfer.interpolation import Interpolator
from compomap.mesh.transfer.refinement import refine


def bent(n):
    return box(n, n, n, lambda s, t, u: (s + 0.1 * np.sin(3 * t), t + 0.2 * s * u, u))


def test_a_box_has_its_volume_its_sides_and_outward_normals():
    mesh = box(3, 4, 2, lambda s, t, u: (-2 * s, t, 3 * u))
    normals = facet_normals(mesh.points, mesh.outline)
    assert [mesh.sizes.sum(), refine(mesh, 1).sizes.sum()] == pytest.approx([6, 6])
    assert np.vdot(normals, mesh.points[mesh.outline].mean(axis=1)) == pytest.approx(3 * 6)  # the integral of div x
    assert np.bincount(mesh.labels(mesh.outline)).tolist() == [16, 16, 12, 12, 24, 24]
    x, y, _ = mesh.points.T
    assert Mass.on(mesh.points, mesh.simplices).squared_norms(x[:, None]) == pytest.approx(8)
    assert y @ (Mass.on(mesh.points, mesh.simplices) @ x[:, None]) == pytest.approx(-3)
    assert (x + y) @ stiffness(Locator(mesh)) @ (x + y) == pytest.approx(12)


def test_keys_do_not_overflow():
    facets = np.array([[1, 2, 3], [3, 1, 2], [1, 2, 2**31], [2**31 - 1, 2**31, 2**30]]) * 4
    assert np.unique(keys_of(facets), return_inverse=True)[1].tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize("guessed", [False, True])
def test_points_are_found_in_a_cube_or_else_on_its_surface(rng, guessed):
    locator, points = Locator(box(5, 6, 4)), rng.uniform(-0.3, 1.3, (2000, 3))
    found = locator(points, rng.integers(720, size=2000) if guessed else None)
    np.testing.assert_allclose(locator.points(found), points.clip(0, 1), atol=1e-9)
    np.testing.assert_allclose(found.distances, np.linalg.norm(points - points.clip(0, 1), axis=1), atol=1e-9)
    assert found.weights.min() > -1e-9


def test_a_walk_goes_round_a_sharp_edge_without_the_tree(rng, monkeypatch):
    whole = box(8, 8, 4)
    locator = Locator(Mesh(whole.points, whole.cells[whole.points[whole.cells].mean(axis=1)[:, :2].min(axis=1) < 0.5]))
    starts, points = rng.uniform([0.5, 0.47, 0.4], [0.6, 0.5, 0.6], (2, 500, 3))
    guesses, points = locator(starts).cells, points[:, [1, 0, 2]]  # in the other arm of the L
    points[:100, 0] = 0.502  # just within the wall
    monkeypatch.delattr("compomap.mesh.locate.locator.search")
    found = locator(points, guesses)
    gaps = np.maximum(points[:, :2].min(axis=1) - 0.5, 0)
    assert found.distances == pytest.approx(gaps, abs=1e-12)
    assert np.linalg.norm(locator.points(found) - points, axis=1) == pytest.approx(gaps, abs=1e-12)


def test_a_slide_on_a_sphere_ends_at_the_nearest_point(rng):
    locator, directions = Locator(sphere(800)), rng.normal(size=(2, 1000, 3)) * [[[1]], [[0.2]]]
    start, end = (v / np.linalg.norm(v, axis=1, keepdims=True) for v in (directions[0], directions.sum(axis=0)))
    near = np.sum(start * end, axis=1) > 0.7
    slid, nearest = locator(1.02 * end[near], locator(start[near]).cells), locator(1.02 * end[near])
    np.testing.assert_allclose(locator.points(slid), locator.points(nearest), atol=1e-7)
    assert 0.02 <= nearest.distances.min() < nearest.distances.max() < 0.03


@pytest.mark.parametrize(("refinement", "order", "rate"), [(0, 1, 2), (1, 1, 2), (0, 2, 2.5), (1, 2, 3)])
def test_interpolation_in_tetrahedra_converges_at_its_rate(rng, refinement, order, rate):
    def field(points):
        return np.sin(points @ [[2.0], [1], [3]])

    errors, points = [], rng.uniform(0.3, 0.7, (500, 3))
    for n in (6, 12):
        hf = ReferenceMesh(bent(n))
        interpolator = hf.interpolator(refinement, order)
        np.testing.assert_allclose(hf.points(interpolator.nodes), interpolator.mesh.points, atol=1e-14)
        errors.append(np.linalg.norm(interpolator.read(field(interpolator.mesh.points), hf(points)) - field(points)))
    assert np.log2(errors[0] / errors[1]) > rate - 0.2


def test_a_probe_reads_the_same_with_gradients_and_a_wall_keeps_its_zero(rng):
    hf, points = ReferenceMesh(bent(4)), rng.uniform(0.3, 0.7, (100, 3))
    fields, wall = rng.normal(size=(2, 125)), hf.mesh.boundaries["y0"]
    fields[:, wall] = 0
    read, (values, gradients) = hf.interpolator(0, 2).read, hf.probe(fields, 2)(hf(points))
    np.testing.assert_allclose(values.T, read(fields.T, hf(points)), atol=1e-12)
    for axis, step in enumerate(1e-8 * np.eye(3)):
        ahead, behind = (read(fields.T, hf(points + sign * step)) for sign in (1, -1))
        np.testing.assert_allclose(gradients[:, axis].T, (ahead - behind) / 2e-8, atol=1e-5)
    np.testing.assert_allclose(read(fields.T, hf(hf.mesh.points[wall].mean(axis=1))), 0, atol=1e-12)


def test_quadratics_follow_a_boundary_layer_that_is_thinner_than_the_walls_sagitta():
    heights = np.append(0, np.geomspace(1e-6, 1, 50))
    hf = ReferenceMesh(o_grid(np.outer(np.exp(2j * np.pi * np.arange(80) / 80), 1 + heights), "wall", "far"))
    profile = np.tile(np.tanh(heights / 1e-4), 80)[:, None]
    middles = hf.interpolator(1, 1).nodes
    quadratic, linear = (hf.interpolator(0, order).read(profile, middles) for order in (2, 1))
    straight = Interpolator(hf.mesh, hf.mesh.points, 0, 2).read(profile, middles)
    assert np.abs(quadratic - linear).max() < 0.05 < 1 < np.abs(straight - linear).max()
