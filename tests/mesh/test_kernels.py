"""The compiled shortcuts, each against a plain statement of what it computes."""

from itertools import product

import numpy as np
import pytest

from benchmarks.mass import boundary_mass_matrix, mass_matrix
from compomap.fem.piecewise import PolynomialMap
from compomap.mesh.linear import Mass
from compomap.mesh.locate.locator import Locator
from compomap.mesh.reference import Probe
from compomap.mesh.transfer.interpolation import Interpolator
from compomap.numerics import pod
from synthetic import channel, grid, ring


def wavy(n):
    """A tile of the plane with curved sides."""
    return grid(n, n, lambda s, t: (s + 0.1 * np.sin(2 * np.pi * t), t + 0.1 * np.sin(2 * np.pi * s)))


@pytest.mark.parametrize("periods", [[[1.0, 0]], [[1.0, 0], [0, 1]]])
@pytest.mark.parametrize("guessed", ["not", "near", "at random"])
def test_points_beyond_seams_are_found_as_in_the_nearest_copy_of_the_mesh(rng, periods, guessed):
    mesh, periods = wavy(30), np.array(periods)
    plain, cells = Locator(mesh), rng.integers(len(mesh.triangles), size=1500)
    points = plain.corners[cells].mean(axis=1) + rng.normal(size=(1500, 2)) * rng.choice([0.02, 0.25], (1500, 1))
    locator = Locator(mesh, periods)
    found = locator(points, {"not": None, "near": cells, "at random": cells[::-1]}[guessed])

    copies = [plain(points - np.dot(turns, periods)).distances for turns in product([-1, 0, 1], repeat=len(periods))]
    np.testing.assert_allclose(found.distances, np.min(copies, axis=0), atol=1e-12)
    np.testing.assert_allclose(np.linalg.norm(locator.points(found) - points, axis=1), found.distances, atol=1e-12)
    assert found.turns.any(axis=1).sum() > 100


@pytest.mark.parametrize("offset", [-1e-8, 0, 1e-8])
def test_points_that_slide_along_the_boundary_need_no_search_and_do_not_jump_the_seam(offset):
    locator = Locator(grid(20, 20, lambda s, t: (s, t)), np.array([[0, 1 + 1e-7]]))
    along = np.linspace(0.1, 0.8, 50)
    on_wall, on_seam = np.column_stack([0 * along + offset, along]), np.column_stack([along, 0 * along + offset])
    start = Locator(locator.mesh)(np.vstack([on_wall, on_seam]))
    points = np.vstack([on_wall + [0, 0.07], on_seam + [0.07, 0]])  # noqa: RUF005
    found = locator(points, start.cells)
    np.testing.assert_allclose(locator.points(found), np.maximum(points, 0), atol=1e-12)
    np.testing.assert_allclose(found.distances, max(0, -offset), atol=1e-12)
    assert not found.turns.any()
    assert "_tree" not in vars(locator)


@pytest.mark.parametrize("order", [1, 2])
def test_a_probe_that_remembers_its_cells_reads_what_the_lattice_does(rng, order):
    mesh = channel(20, 8)
    interpolator, locator = Interpolator(mesh, mesh.points, 0, order), Locator(mesh)
    fields, points = rng.normal(size=(3, len(mesh.points))), rng.uniform([0.3, 0.4], [1.7, 0.8], (200, 2))
    probe = Probe(fields, interpolator, locator)
    for count in (200, 200, 200, 50):
        points = points[:count] + rng.normal(0, 0.02, (count, 2))
        values, gradients = probe(locator(points))
        np.testing.assert_allclose(values.T, interpolator.read(fields.T, locator(points)), atol=1e-12)
        for axis, step in enumerate(1e-8 * np.eye(2)):
            ahead, behind = (interpolator.read(fields.T, locator(points + sign * step)) for sign in (1, -1))
            np.testing.assert_allclose(gradients[:, axis].T, (ahead - behind) / 2e-8, atol=1e-5)


def test_the_mass_product_is_that_of_the_assembled_matrix(rng):
    mesh = ring(20, 4)
    fields = rng.normal(size=(len(mesh.points), 3))
    for simplices, matrix in (
        (mesh.triangles, mass_matrix(mesh)),
        (mesh.boundary("hub"), boundary_mass_matrix(mesh, "hub")),
    ):
        mass = Mass.on(mesh.points, simplices)
        np.testing.assert_allclose(mass @ fields, matrix @ fields, atol=1e-14)
        np.testing.assert_allclose(mass.squared_norms(fields), np.diag(fields.T @ matrix @ fields))


def test_pod_in_blocks_is_orthonormal_and_complete(rng, monkeypatch):
    monkeypatch.setattr(pod, "COLUMNS", 70)
    mesh = ring(20, 4)
    snapshots, matrix = rng.normal(size=(11, len(mesh.points), 2)), mass_matrix(mesh).toarray()
    basis = pod.pod(snapshots, product=Mass.on(mesh.points, mesh.triangles))
    np.testing.assert_allclose(np.einsum("inf,nm,jmf->ij", basis.modes, matrix, basis.modes), np.eye(11), atol=1e-12)
    np.testing.assert_allclose(np.tensordot(basis.coefficients, basis.modes, 1), snapshots, atol=1e-12)


@pytest.mark.parametrize("size", [0.02, 0.2])
def test_the_inverse_holds_across_elements_and_seams_whatever_the_guess(rng, geometry, random_displacement, size):
    chart = geometry.family.charts[0]
    layer = PolynomialMap(chart.space, random_displacement(size))
    assert layer.jacobian_bound() > 0
    images = layer(chart.points)
    assert np.any(chart.space.locator(images).cells != chart.space.locator(chart.points).cells)
    for guess in (None, rng.integers(len(chart.space.dofs), size=len(images))):
        np.testing.assert_allclose(layer.inverse(images, guess), chart.points, atol=1e-10)
