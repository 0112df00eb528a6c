"""Triangles between the nodes of known meshes, which must give their outlines back."""

import numpy as np
import pytest

from compomap.mesh.boundary import boundary_loops
from compomap.mesh.lattices import find_lattice
from compomap.mesh.mesh import Mesh, find_facets
from compomap.mesh.repair.scattered import scattered_triangles
from synthetic import channel, grid, ring


def notched():
    mesh = grid(12, 12, lambda s, t: (s, t))
    return mesh.points[(mesh.points < 0.51).any(axis=1)]


def airfoil():
    """Joukowski's, with a sharp tail."""
    mesh = ring(80, 24, (0, 2))
    angle = np.repeat(2 * np.pi * np.arange(80) / 80, 25)
    circle = -0.1 + 1.1 * np.exp(np.tile(np.linspace(0, 1.5, 25), 80) + 1j * angle)
    ratio = ((circle - 1) / (circle + 1)) ** 1.85
    z = (1 + ratio) / (1 - ratio)
    return mesh.moved_to(np.column_stack([z.real, z.imag]))


@pytest.mark.parametrize("noise", [0, 1e-7])
@pytest.mark.parametrize(
    "mesh",
    [ring(), ring(32, 12), channel(), channel(20, 60), grid(20, 30, lambda s, t: (s + t**3 / 2, t**3)), airfoil()],
)
def test_holes_bays_and_stretched_cells_keep_their_outline(mesh, noise, rng):
    found = Mesh(mesh.points, scattered_triangles(mesh.points + noise * rng.normal(size=mesh.points.shape)))
    assert len(found.outline) == len(mesh.outline)
    assert find_facets(found.outline, mesh.outline).min() >= 0


def test_a_notch_keeps_its_corner_on_a_grid_and_off_it():
    turned = notched() @ [[0.8, 0.6], [-0.6, 0.8]]
    assert find_lattice(turned) is None
    for mesh in (find_lattice(notched()), Mesh(turned, scattered_triangles(turned))):
        assert mesh.sizes.sum() == pytest.approx(0.75)


def test_random_points_have_the_one_hole_that_they_leave(rng):
    points = rng.random((3000, 2))
    points = points[np.hypot(*(points - 0.5).T) > 0.2]
    mesh = Mesh(points, scattered_triangles(points))
    assert (len(boundary_loops(mesh)), len(np.unique(mesh.cells))) == (2, len(points))
    assert mesh.sizes.sum() == pytest.approx(1 - np.pi * 0.04, abs=0.04)
