"""Slices, side views and sections of meshes in space, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from solids import box, sphere

from compomap.data.snapshots import Snapshots
from compomap.mesh.boundary import boundary_loops
from compomap.mesh.mesh import Mesh
from compomap.mesh.reference import ReferenceMesh
from compomap.mesh.transfer.decimation import decimate
from compomap.report.sheets import plane_slice, side_view, through_cell
from compomap.report.views import SECTIONS, Views

UNITS = np.linspace(0, 1, 7)[:, None]


def seen(mesh, axis, sign):
    if mesh.dimension == 2:
        return side_view(mesh, mesh.triangles, np.arange(len(mesh.sizes)), axis, sign)
    return side_view(mesh, mesh.outline, np.nonzero(mesh.neighbours < 0)[0], axis, sign)


def fronts(mesh, along, strength):
    """A front that moves along an axis, and is as strong as `strength` of the points."""
    fields = np.tanh((mesh.points[:, along] - 0.3 - 0.4 * UNITS) / 0.05) * strength(*mesh.points.T)
    return Snapshots(mesh, ("mu",), UNITS, ("u",), fields[..., None])


@pytest.mark.parametrize("level", [0.37, 0.5])
def test_a_slice_has_the_area_the_fields_and_the_names_of_its_plane_also_through_nodes(level):
    mesh = box(5, 4, 3, lambda x, y, z: (2 * x, y, z * (1 + y)))
    sheet = plane_slice(mesh, 1, level)
    (x, z), y = sheet.mesh.points.T, sheet(mesh.points[:, 1])
    np.testing.assert_allclose(y, level, atol=0.004)
    assert sheet.mesh.sizes.sum() == pytest.approx(2 * (1 + y[0]))
    np.testing.assert_allclose(sheet(mesh.points @ [1, 0, 3]), x + 3 * z)
    assert (set(sheet.mesh.boundaries), len(boundary_loops(sheet.mesh))) == ({"x0", "x1", "z0", "z1"}, 1)
    np.testing.assert_allclose(x[sheet.mesh.boundaries["x1"]], 2)
    hf = ReferenceMesh(mesh)
    np.testing.assert_allclose(hf.points(sheet.locate(hf)), np.column_stack([x, y, z]), atol=1e-12)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("sign", [1, -1])
def test_a_sphere_shows_its_near_half_and_a_duct_its_far_wall(axis, sign):
    ball, duct = sphere(600), box(3, 3, 3)
    near, far = seen(ball, axis, sign), seen(duct, axis, sign)
    assert near.mesh.sizes.sum() == pytest.approx(np.pi, rel=0.02)
    assert (sign * near(ball.points[:, axis])).min() > -0.2
    assert far.mesh.sizes.sum() == pytest.approx(1)
    np.testing.assert_array_equal(far(duct.points[:, axis]), sign < 0)


def test_a_body_hides_what_is_behind_it_and_the_outline_stays_simple():
    ball = sphere(1500)
    points = np.vstack([ball.points, 0.5 * ball.points + [1, 0, 3]])
    sheet = seen(Mesh(points, np.vstack([ball.cells, ball.cells + 1500])), 2, 1)
    lens = np.arccos(7 / 8) + np.arccos(1 / 4) / 4 - np.sqrt(15) / 8
    assert sheet.mesh.sizes.sum() == pytest.approx(1.25 * np.pi - lens, rel=0.02)
    assert len(boundary_loops(sheet.mesh)) >= 2


def test_a_sheet_that_folds_as_it_moves_keeps_its_outline(rng):
    mesh = box(4, 4, 4)
    sheet = plane_slice(mesh, 0, 0.4)
    moved = sheet.moved_to(mesh.points + rng.normal(0, 0.2, mesh.points.shape))
    assert moved.sizes.min() < 0
    np.testing.assert_array_equal(boundary_loops(moved), boundary_loops(sheet.mesh))


@pytest.mark.parametrize("mesh", [box(4, 4, 4), sphere(200)])
def test_any_cell_can_be_shown(mesh, rng):
    for cell in rng.integers(len(mesh.sizes), size=8):
        assert cell in through_cell(mesh, cell, rng.normal(size=mesh.points.shape)).cells


@pytest.mark.parametrize("named", [True, False])
def test_without_walls_the_views_find_the_boundary_and_the_direction_of_the_motion(named):
    mesh = box(6, 8, 30)
    train = fronts(mesh if named else replace(mesh, boundaries={}), 2, lambda x, y, _: x**4 * (np.abs(y - 0.5) < 0.3))
    views = Views(train)
    np.testing.assert_array_equal(mesh.points[views.surface[0], 0], 1)
    side, across = views.sheets
    assert (side.name, side.axes, across.axes) == ("walls from \N{MINUS SIGN}x", (1, 2), (0, 2))
    assert across(mesh.points[:, 1]) == pytest.approx(0.5, abs=0.07)
    assert len({profile.name for profile in views.profiles}) == SECTIONS
    for profile in views.profiles:
        _, y, z = profile(mesh.points.T)
        assert (profile.label, np.ptp(y) < 1e-12, abs(y[0] - 0.5) < 0.35) == ("z/c", True, True)
        np.testing.assert_allclose(profile.along, z, atol=1e-12)
        assert np.abs(np.diff(z)).sum() == pytest.approx(1)


def test_named_walls_are_shown_even_if_the_sensor_is_zero_there():
    mesh = box(20, 4, 4)
    views = Views(fronts(mesh, 0, lambda x, y, z: z), walls=["z0"])
    assert [sheet.name for sheet, _ in views.sides] == ["walls from +z"]
    assert [sheet.name[:5] for sheet in views.of_sensor] == ["slice"]


def test_a_section_of_a_closed_surface_is_closed():
    mesh = sphere(2000)
    profile = Views(fronts(mesh, 0, lambda x, y, z: np.maximum(z, 0))).profiles[2]
    line = profile(mesh.points.T).T
    assert np.linalg.norm(np.diff(line, axis=0), axis=1).sum() == pytest.approx(
        2 * np.pi * np.sqrt(1 - line[0, 1] ** 2), rel=0.01
    )


def test_a_thinned_surface_keeps_its_edges_and_corners():
    cube = box(10, 10, 10)
    nodes, cells = np.unique(cube.outline, return_inverse=True)
    coarse, kept = decimate(skin := Mesh(cube.points[nodes], cells.reshape(-1, 3)), skin.points**2, 200)
    assert (len(kept), len(coarse.outline)) == (200, 0)
    assert coarse.sizes.sum() == pytest.approx(6)
