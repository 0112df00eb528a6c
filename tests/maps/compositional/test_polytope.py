"""The automatic polytope, on meshes of many kinds."""

from dataclasses import replace

import numpy as np
import pytest
from shapes import SHAPES, airfoil, circle, fill, geometry_for, moved, patches, polygon, xy

from compomap import InputError
from compomap.io.inputs.ingest import read_mesh_of
from compomap.maps.compositional import automatic
from compomap.maps.kinds import Constructions
from compomap.mesh.boundary import Flaw, find_corners
from compomap.mesh.mesh import signed_sizes
from compomap.mesh.repair.weld import weld
from compomap.report.figures import meshes, style
from synthetic import SHARED, channel, grid, on_circle, ring, square

pytestmark = pytest.mark.slow


def vertices_of(geometry):
    return geometry.polytope.space.mesh.points


def assert_valid(mesh, geometry, most=80):
    """Check Psi by samples, and that each chart tiles its polytope."""
    assert geometry.boundary_error < 0.25
    for chart in geometry.family.charts:
        assert len(chart.psi.space.dofs) <= most
        assert chart.psi.smallest_jacobians().min() >= chart.psi.jacobian_bound() > 0.02
        areas = signed_sizes(chart.points, mesh.triangles)
        assert areas.min() > 0
        assert areas.sum() == pytest.approx(chart.psi.space.mesh.sizes.sum(), rel=1e-4)


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_gets_a_valid_polytope(name):
    mesh = SHAPES[name]()
    assert_valid(mesh, geometry_for(mesh, degree=5))


@pytest.mark.parametrize(("name", "degree"), [("disc", 1), ("U bend", 1), ("cusp", 2), ("wall layer", 2)])
def test_a_low_degree_takes_more_vertices(name, degree):
    mesh = SHAPES[name]()
    assert_valid(mesh, geometry_for(mesh, degree=degree, layers=2))


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the meshes of other solvers")
@pytest.mark.parametrize("name", ["rae2822.su2", "ls89_cascade.su2", "su2_tecplot.dat", "skfem_annulus.msh", "drum.e"])
def test_real_meshes_get_a_valid_polytope(name):
    mesh = weld(read_mesh_of(SHARED / "files" / name))[0]
    assert_valid(mesh, geometry_for(mesh, degree=10))


@pytest.mark.parametrize("name", ["cusp", "U bend", "wavy wall", "hole of 6", "near the rim", "step"])
def test_the_unit_of_length_changes_nothing(name):
    mesh = SHAPES[name]()
    expected = geometry_for(mesh).polytope.space.mesh
    for scale in (1e3, 1e-3):
        found = geometry_for(mesh.moved_to(scale * mesh.points)).polytope.space.mesh
        np.testing.assert_allclose(found.points / scale, expected.points, atol=1e-9)
        assert sorted(np.sort(found.triangles).tolist()) == sorted(np.sort(expected.triangles).tolist())


def test_an_offset_changes_nothing():
    offset = np.array([5e5, 4e6])
    far = geometry_for(moved(channel(), lambda points: points + offset))
    np.testing.assert_allclose(vertices_of(far) - offset, vertices_of(geometry_for(channel())), atol=1e-8)


@pytest.mark.parametrize(
    ("loop", "corners"),
    [
        (circle(1, 7), []),
        (circle(1, 4), [1, 1j, -1, -1j]),
        (airfoil(), [1]),
        (airfoil(base=0.004), [1 + 0.002j, 1 - 0.002j]),
        (polygon([0, 1, 2 + 0.176j, 2 + 1j, 1j], 0.1), [0, 1, 2 + 0.176j, 2 + 1j, 1j]),
        (polygon([0, 1, 1.05 + 0.05j, 1.05 + 1j, 1j], 0.1), [0, 1, 1.05 + 0.05j, 1.05 + 1j, 1j]),
        (polygon(circle(1, 30), 0.05), []),
    ],
    ids=["coarse circle", "square", "airfoil", "blunt edge", "ramp", "chamfer", "refined circle"],
)
def test_corners(loop, corners):
    np.testing.assert_allclose(loop[find_corners(xy(loop))], corners, atol=1e-12)


def test_a_circle_gets_four_even_facets():
    angles = np.sort(np.angle(vertices_of(geometry_for(SHAPES["disc"]()))[:4] @ [1, 1j], deg=True))
    np.testing.assert_allclose(np.diff(angles), 90, atol=6)


def test_vertices_keep_off_the_motion():
    mesh = ring()
    x, y = vertices_of(geometry_for(mesh))[0]
    heading = np.array([x, y]) / np.hypot(x, y)

    def in_sector(points):
        return points @ heading > np.cos(np.radians(30)) * np.linalg.norm(points, axis=1)

    polytope = geometry_for(mesh, in_sector(mesh.points).astype(float)).polytope
    assert not in_sector(polytope.space.mesh.points[polytope.facets[:, 0]]).any()


def test_given_vertices_are_completed_unless_they_are_fixed():
    given = {"hub": on_circle(0.3, [15, 135, 255]), "rim": on_circle(1, [15, 105, 195, 285])}
    found = vertices_of(geometry_for(ring(), vertices={"rim": given["rim"][:1]}, interior=[[0.0, 0.55]]))
    assert all(np.isclose(found, point).all(axis=1).any() for point in (given["rim"][0], [0, 0.55]))
    found = vertices_of(geometry_for(ring(), vertices=given, fixed=True))
    np.testing.assert_allclose(sorted(found.tolist()), sorted(given["hub"] + given["rim"]), atol=1e-12)


def kinked(s, t):
    return 2 * s, t - np.clip(2 * s - 0.5, 0, 1) * 0.6


@pytest.mark.parametrize(
    ("mesh", "pairs", "periods"),
    [
        (square(8), [["left", "right"], ["wall", "lid"]], [[1, 0], [0, 1]]),
        (patches(patches(square(8), "wall", 2), "lid", 2), [["wall0", "lid0"], ["lid1", "wall1"]], [[0, 1]]),
        (grid(40, 8, kinked), [["wall", "lid"]], [[0, 1]]),
        (grid(60, 8, lambda s, t: (3 * s, t + 0.4 * np.sin(3 * np.pi * s))), [["wall", "lid"]], [[0, 1]]),
    ],
    ids=["doubly", "two pairs", "kinked", "curved"],
)
def test_periodic_sides_stay_translates(mesh, pairs, periods):
    geometry = geometry_for(mesh, periodic=pairs, layers=2)
    assert_valid(mesh, geometry)
    for chart in geometry.family.charts:
        np.testing.assert_allclose(chart.space.periods, periods, atol=1e-12)
        for pair in pairs:
            first, second = (np.unique(mesh.boundaries[name]) for name in pair)
            shifts = [points[second] - points[first] for points in (chart.points, mesh.points)]
            np.testing.assert_allclose(*shifts, atol=1e-12)


def test_sides_that_are_no_translates_are_refused():
    with pytest.raises(InputError, match="no translation takes one to the other"):
        geometry_for(channel(), periodic=[["wall", "lid"]])


def test_a_flaw_gets_a_vertex_and_a_lasting_one_is_named(monkeypatch):
    build, place = automatic.chart_geometry, np.array([1.0, 0.1])

    def fails_below(facets):
        def attempt(mesh, polytope, *rest):
            if len(polytope.facets) < facets:
                raise Flaw("A cell is skewed.", place)
            return build(mesh, polytope, *rest)

        monkeypatch.setattr(automatic, "chart_geometry", attempt)

    fails_below(5)
    assert [1, 0.5] in vertices_of(geometry_for(square(8))).tolist()
    fails_below(1000)
    with pytest.raises(InputError, match=r"No polytope was found for the degree 2\. A cell is skewed"):
        geometry_for(square(8), degree=2)


def test_the_best_round_is_kept_if_none_is_good(monkeypatch):
    mesh, merits = channel(), iter([0.2, 0.9, 0.5])
    monkeypatch.setattr(automatic, "ROUNDS", 3)
    monkeypatch.setattr(automatic, "_judge", lambda *_: (next(merits), {0}))
    assert len(geometry_for(mesh, degree=6).polytope.facets) == 5


@pytest.mark.parametrize(("count", "polytopes"), [(None, 1), (1, 1), (2, 3)])
def test_further_polytopes_are_only_built_for_layers_that_are_asked_for(count, polytopes):
    mesh = ring()
    assert len(geometry_for(mesh, np.ones(len(mesh.points)), layers=count).polytopes) == polytopes


def test_a_body_in_a_far_field_gets_its_own_view_and_labels_keep_apart():
    mesh = replace(fill(circle(50, 40), airfoil()), boundaries={})
    assert style.near_field(channel()) is None
    figure = meshes.coarse_meshes(Constructions(geometry_for(mesh)))
    assert figure.axes[3].get_xlim() == pytest.approx((-0.5, 1.5))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for axes in figure.axes for text in axes.texts]
    assert len(boxes) > 8
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
