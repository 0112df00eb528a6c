"""Matching boundaries, moving a mesh with them, and reading fields at its nodes."""

import numpy as np
import pytest
from remeshing import Airfoil, box, meshed, unnamed

from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.correspondence import match_outlines
from compomap.mesh.matching.morphing import Morph
from compomap.mesh.transfer.stencils import Resampling
from synthetic import grid, square


def images(reference, target):
    match = match_outlines([reference, target], ["a", "b"])[1]
    return reference.points[match.nodes], match.images(curved=True)


def ellipse(centre, axes, angle=0.0, start=0.0):
    def curve(s):
        z = (axes[0] * np.cos(2 * np.pi * (s + start)) + 1j * axes[1] * np.sin(2 * np.pi * (s + start))) * 1j**angle
        return np.column_stack([z.real, z.imag]) + centre

    return curve


@pytest.mark.parametrize("names", [lambda mesh: mesh, unnamed])
def test_the_sides_of_a_rectangle_stretch_evenly(rng, names):
    before, after = images(*(names(meshed([box(0, width, 0, 1)], 0.2, rng)) for width in (1, 3)))
    np.testing.assert_allclose(after, before * [3, 1], atol=1e-12)


def test_names_decide_where_there_is_no_corner(rng):
    def split(at):
        floor = {"slip": box(0, at, 0, 1)["floor"], "plate": box(at, 2, 0, 1)["floor"]}
        return meshed([floor | {name: side for name, side in box(0, 2, 0, 1).items() if name != "floor"}], 0.2, rng)

    before, after = images(split(0.5), split(1.2))
    on_floor = before[:, 1] == 0
    np.testing.assert_allclose(after[on_floor, 0], np.interp(before[on_floor, 0], [0, 0.5, 2], [0, 1.2, 2]))


def test_unnamed_holes_keep_their_partners_and_do_not_spin(rng):
    first = [{"a": ellipse([0.5, 0.5], [0.2, 0.2])}, {"b": ellipse([1.4, 0.5], [0.2, 0.2], start=0.3)}]
    second = [{"b": ellipse([1.6, 0.4], [0.1, 0.1], start=0.77)}, {"a": ellipse([0.6, 0.5], [0.3, 0.3], start=0.4)}]
    before, after = images(*(unnamed(meshed([box(0, 2, 0, 1), *holes], 0.04, rng)) for holes in (first, second)))
    for old, new, ratio in ([0.5, 0.5], [0.6, 0.5], 1.5), ([1.4, 0.5], [1.6, 0.4], 0.5):
        rim = np.linalg.norm(before - old, axis=1) < 0.21
        np.testing.assert_allclose(after[rim], new + ratio * (before[rim] - old), atol=2e-4)


def test_a_slender_body_turns_rigidly(rng):
    holes = [{"body": ellipse([0, 0], [0.6, 0.12], angle, angle)} for angle in (0, 1 / 3)]
    before, after = images(*(meshed([box(-1, 1, -1, 1), hole], 0.025, rng) for hole in holes))
    body = np.abs(before).max(axis=1) < 0.9
    np.testing.assert_allclose(after[body] @ [1, 1j], before[body] @ [1, 1j] * np.exp(1j * np.pi / 6), atol=0.025 / 5)


def test_an_airfoil_keeps_its_nose_however_coarsely_it_is_meshed(rng):
    before, after = images(unnamed(Airfoil().mesh([0.5, 0], rng)), unnamed(Airfoil().mesh([0, 1], rng, 0.12)))
    for end in [0, 0], [1, 0]:
        np.testing.assert_allclose(after[np.linalg.norm(before - end, axis=1).argmin()], end, atol=6e-3)


@pytest.mark.parametrize("steps", [1, 3])
def test_a_rigid_shift_and_an_even_stretch_reach_the_inner_nodes(steps):
    mesh = square(5)
    boundary, moved = np.unique(mesh.outline), mesh.points @ [[1.5, 0.2], [0, 0.7]] + [3, 1]
    np.testing.assert_allclose(Morph(mesh, boundary)(moved[boundary], steps), moved, atol=1e-12)


def test_resampling_is_exact_for_cubics(rng):
    def cubic(points):
        x, y = points.T
        return (x**3 - 2 * x * y**2 + y)[:, None]

    mesh, points = meshed([box(0, 1, 0, 1)], 0.1, rng), rng.random((200, 2))
    found = Resampling.of(mesh, mesh.points, points, Locator(mesh)(points))(cubic(mesh.points))
    np.testing.assert_allclose(found, cubic(points), atol=1e-7)


@pytest.mark.parametrize(("nx", "ny", "height"), [(2, 2, 1), (40, 1, 0.03)])
def test_resampling_holds_where_the_nodes_determine_no_cubic(rng, nx, ny, height):
    mesh, points = grid(nx, ny, lambda s, t: (s, height * t)), rng.random((50, 2)) * [1, height]
    slopes = np.array([[1], [2 / height]])
    found = Resampling.of(mesh, mesh.points, points, Locator(mesh)(points))(mesh.points @ slopes)
    np.testing.assert_allclose(found, points @ slopes, atol=1e-6)
