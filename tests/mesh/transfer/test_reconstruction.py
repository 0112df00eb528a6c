"""Values at the nodes from those of the cells."""

import numpy as np
import pytest
from solids import box

from compomap.mesh.cells import centres_to_nodes, working_mesh
from compomap.mesh.mesh import Mesh
from compomap.mesh.transfer.reconstruction import reconstruction
from synthetic import grid

GRADED = grid(30, 12, lambda s, t: (s + 0.3 * s * (1 - s), t + 0.2 * s * t * (1 - t)))
MESHES = {"quadrilaterals": GRADED, "triangles": Mesh(GRADED.points, GRADED.triangles), "tetrahedra": box(16, 6, 6)}
pytestmark = pytest.mark.parametrize("mesh", MESHES.values(), ids=MESHES)


def from_cells(mesh, field):
    """Return the values in the cells, and at the nodes their plain mean and their reconstruction."""
    to_centres = working_mesh(mesh, centred=True)[1]
    values = field(centres := to_centres @ mesh.points)
    return values, centres_to_nodes(mesh, centres) @ values, reconstruction(mesh, to_centres)(values)


def inner(mesh):
    return np.all((mesh.points > 1e-9) & (mesh.points < 1 - 1e-9), axis=1)


def test_linear_fields_are_exact_inside(mesh, rng):
    slopes = rng.normal(size=(mesh.dimension, 2))
    sharp = from_cells(mesh, lambda points: 1 + points @ slopes)[2]
    np.testing.assert_allclose(sharp[inner(mesh)], 1 + mesh.points[inner(mesh)] @ slopes, atol=1e-12)


def test_between_the_centres_a_front_is_sharper_than_in_the_mean(mesh):
    def front(points):
        return np.tanh((points[:, :1] - 0.5) / 0.1)

    working, (values, *at_nodes) = working_mesh(mesh, centred=True)[0], from_cells(mesh, front)
    corners = working.simplices[inner(working)[working.simplices].all(axis=1)]
    truth = front(working.points[corners].mean(axis=1))
    plain, sharp = (np.linalg.norm(np.vstack([u, values])[corners].mean(axis=1) - truth) for u in at_nodes)
    assert sharp < 0.6 * plain


def test_each_field_stays_within_the_range_of_its_cells(mesh):
    values, _, sharp = from_cells(mesh, lambda points: (points[:, :1] + 0.3 * points[:, 1:2] > 0.6) * [1, -5] + [0, 2])
    np.testing.assert_allclose([sharp.min(axis=0), sharp.max(axis=0)], [values.min(axis=0), values.max(axis=0)])
