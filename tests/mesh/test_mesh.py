import numpy as np
import pytest

from benchmarks.mass import boundary_mass_matrix, mass_matrix
from compomap import InputError
from compomap.mesh.boundary import boundary_loops, find_stretch
from compomap.mesh.linear import (
    interpolation_matrix,
    lumped_masses,
)
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh
from compomap.mesh.periodic import pair_boundaries
from compomap.mesh.transfer.refinement import refine
from synthetic import channel, grid, on_circle, ring, square


def test_mixed_cells_of_either_orientation_and_a_dart_keep_their_area():
    points = np.array([[0, 0], [2, 1], [0, 2], [1, 1], [3, 3.0]])
    mesh = Mesh(points, np.array([[0, 1, 2, 3], [1, 2, 4, -1]]))
    assert mesh.sizes.min() > 0
    assert mesh.sizes.sum() == pytest.approx(1 + 2.5)


def test_mass_matrices_integrate_products_of_linear_fields():
    mesh = square(5)
    x, y = mesh.points.T
    assert x @ mass_matrix(mesh) @ x == pytest.approx(1 / 3)
    assert x @ mass_matrix(mesh) @ y == pytest.approx(1 / 4)
    assert x @ boundary_mass_matrix(mesh, "lid") @ (x + y) == pytest.approx(5 / 6)
    assert lumped_masses(mesh) @ (x + 2 * y) == pytest.approx(3 / 2)


def test_interpolation_converges_at_second_order(rng):
    points, errors = rng.random((2000, 2)), []
    for n in (10, 40):
        mesh = square(n)
        values = interpolation_matrix(Locator(mesh), points) @ np.sin(mesh.points @ [3, 2])
        errors.append(np.abs(values - np.sin(points @ [3, 2])).max())
    assert np.log(errors[0] / errors[1]) / np.log(4) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("guessed", [False, True])
def test_locator_finds_the_nearest_point_of_a_graded_mesh_with_a_hole(rng, guessed):
    mesh = ring(40, 6)
    mesh = mesh.moved_to(mesh.points * np.sum(mesh.points**2, axis=1, keepdims=True))
    points = rng.uniform(-1.2, 1.2, (600, 2)) * rng.choice([1, 0.05], (600, 1))
    locator = Locator(mesh)
    found = locator(points, rng.integers(len(mesh.triangles), size=600) if guessed else None)

    start, end = mesh.points[mesh.outline.T]
    along = np.clip(np.sum((points[:, None] - start) * (end - start), -1) / np.sum((end - start) ** 2, -1), 0, 1)
    to_outline = np.linalg.norm(start + along[..., None] * (end - start) - points[:, None], axis=-1).min(axis=1)
    cells = np.arange(len(mesh.triangles))
    inside = np.array([locator.barycentric(np.tile(p, (len(cells), 1)), cells).min(axis=1).max() >= 0 for p in points])
    assert 100 < inside.sum() < 500
    np.testing.assert_allclose(found.distances, np.where(inside, 0, to_outline), atol=1e-12)
    feet = np.einsum("ni,nij->nj", found.weights, locator.corners[found.cells])
    np.testing.assert_allclose(np.linalg.norm(feet - points, axis=1), found.distances, atol=1e-12)


def test_refinement_keeps_the_nodes_and_quarters_the_cells():
    mesh = ring(12, 2)
    fine = refine(mesh, 2)
    np.testing.assert_array_equal(fine.points[: len(mesh.points)], mesh.points)
    np.testing.assert_allclose(fine.sizes, np.repeat(mesh.sizes, 16) / 16)
    assert sorted(map(len, boundary_loops(fine))) == [48, 48]


@pytest.mark.parametrize("degrees", [[0, 90], [90, 0], [150, 210], [210, 150], [0, 135, 270], [30, -90, -210]])
def test_a_stretch_of_a_closed_boundary_runs_through_its_points(degrees):
    stretch = find_stretch(ring(), "rim", on_circle(1, degrees))
    np.testing.assert_allclose(stretch.at(np.linspace(0, 1, len(degrees))), on_circle(1, degrees), atol=1e-9)
    assert len(stretch.nodes) == 1 + abs(degrees[-1] - degrees[0]) * 96 // 360


def test_an_open_boundary_runs_from_its_left_end():
    for name in ("wall", "lid"):
        np.testing.assert_allclose(find_stretch(channel(), name).points[:, 0], np.linspace(0, 2, 81))


def test_bad_stretches_are_refused():
    with pytest.raises(InputError, match="Did you mean 'wall'"):
        find_stretch(channel(), "Wal")
    with pytest.raises(InputError, match=r"\(1, 0.5\) is not on the boundary 'wall'"):
        find_stretch(channel(), "wall", [[0, 0], [1, 0.5]])
    with pytest.raises(InputError, match="do not follow one another"):
        find_stretch(channel(), "lid", [[0, 1], [2, 1], [1, 1]])


def test_periodic_nodes_pair_up_or_are_refused():
    mesh = channel()
    pair = pair_boundaries(mesh, "left", "right")
    np.testing.assert_allclose(pair.shift, [2, 0], atol=1e-14)
    assert pair.partners == {k: 80 * 13 + k for k in range(13)}
    with pytest.raises(InputError, match="13 and 81 nodes"):
        pair_boundaries(mesh, "left", "lid")
    with pytest.raises(InputError, match="no translation"):
        pair_boundaries(grid(4, 4, lambda s, t: (s, t ** (1 + s))), "left", "right")
