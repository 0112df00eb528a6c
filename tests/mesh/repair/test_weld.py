"""Welding joins what is one node, and nothing else."""

import numpy as np
import pytest
from reader_files import CELLS, POINTS

from compomap.io.readers.cells import structured
from compomap.mesh.boundary import boundary_loops
from compomap.mesh.mesh import Mesh
from compomap.mesh.repair.weld import weld


def lattice(z):
    """The mesh on the complex nodes `z` (rows, columns)."""
    return Mesh(np.column_stack([z.real.ravel(), z.imag.ravel()]), structured(z.shape[::-1]).nodes)


def polar(radii, count=17):
    return np.outer(radii, np.exp(2j * np.pi * np.linspace(0, 1, count)))


def test_a_sound_mesh_is_returned_itself():
    mesh = Mesh(POINTS[:, :2], np.array(CELLS), {"wall": np.array([[1, 0]])})
    welded, index = weld(mesh)
    assert welded is mesh
    assert index.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_pieces_are_joined_and_unused_nodes_and_inner_names_dropped(scale):
    points = scale * np.array([[9, 9], [0, 0], [1, 0], [1, 1], [0, 1], [1 + 1e-7, 0], [2, 0.5], [1, 1]])
    boundaries = {"wall": np.array([[1, 2], [2, 3], [5, 6]]), "seam": np.array([[5, 7]]), "lost": np.array([[0, 1]])}
    welded, index = weld(Mesh(points, np.array([[1, 2, 3, 4], [5, 6, 7, -1]]), boundaries))
    assert index.tolist() == [-1, 0, 1, 2, 3, 1, 4, 2]
    assert welded.cells.tolist() == CELLS
    assert {name: edges.tolist() for name, edges in welded.boundaries.items()} == {"wall": [[0, 1], [1, 4]]}


def test_cells_that_share_no_nodes_become_one_mesh():
    mesh = lattice(np.arange(4) + 1j * np.arange(3)[:, None])
    apart = Mesh(mesh.points[mesh.triangles].reshape(-1, 2), np.arange(mesh.triangles.size).reshape(-1, 3))
    welded, index = weld(apart)
    assert (len(welded.points), len(welded.outline)) == (12, 10)
    np.testing.assert_array_equal(welded.points[index], apart.points)


def test_an_o_grid_closes_and_keeps_its_thin_layers():
    welded, _ = weld(lattice(polar([1, 1 + 1e-9, 1 + 3e-9, 2, 100])))
    assert (len(welded.points), len(boundary_loops(welded))) == (5 * 16, 2)


def test_the_cells_at_a_pole_become_triangles():
    welded, _ = weld(lattice(polar([0, 1, 2])))
    assert (len(welded.points), len(boundary_loops(welded))) == (33, 1)
    assert welded.sizes.sum() == pytest.approx(32 * np.sin(np.pi / 8))


def test_the_two_sides_of_a_cusp_stay_apart():
    circle = polar([1.1, 1.12, 2], 2001) - 0.1
    mesh = lattice(circle + 1 / circle)  # Joukowski's aerofoil
    assert np.linalg.norm(mesh.points[1] - mesh.points[1999]) < 1e-7
    assert len(weld(mesh)[0].points) == 3 * 2000
