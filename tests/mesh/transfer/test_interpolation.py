import numpy as np
import pytest

from compomap.mesh.locate.locator import Locator
from compomap.mesh.transfer.interpolation import Interpolator
from synthetic import channel, square


@pytest.mark.parametrize("fields", [1, 3, 4, 5, 9])
def test_a_few_points_read_any_number_of_fields_as_the_whole_matrix_gives_them(rng, fields):
    mesh = square(6)
    interpolator, values = Interpolator(mesh, None, 0, 2), rng.normal(size=(len(mesh.points), fields))
    middles = Locator(mesh)(mesh.points[mesh.simplices[[40, 3], :2]].mean(axis=1))
    stencil, quadratics = interpolator.stencil(middles), interpolator.quadratics
    whole = quadratics.read(quadratics.lift(values), middles)
    np.testing.assert_allclose(interpolator.read(values, middles), whole, atol=1e-12)
    np.testing.assert_allclose(stencil(values[stencil.nodes]), whole, atol=1e-12)


def wave(points):
    return np.sin(3 * points[:, :1] + 2 * points[:, 1:])


@pytest.mark.parametrize(("refinement", "order", "slope"), [(0, 1, 2), (1, 1, 2), (0, 2, 3), (1, 2, 3)])
def test_parabolas_converge_an_order_faster(rng, refinement, order, slope):
    points, errors = rng.uniform(0.2, 0.8, (2000, 2)), []
    for mesh in (square(10), square(20)):
        interpolator = Interpolator(mesh, mesh.points, refinement, order)
        errors.append(np.std(interpolator.read(wave(interpolator.mesh.points), Locator(mesh)(points)) - wave(points)))
    assert slope - 0.2 < np.log2(errors[0] / errors[1]) < slope + 0.5


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("refinement", [0, 1, 2, 3])
def test_nodes_read_their_own_values_and_a_wall_stays_undeformed(rng, refinement, order):
    mesh = channel(8, 3)
    interpolator, locator = Interpolator(mesh, mesh.points, refinement, order), Locator(mesh)
    fine = interpolator.mesh.points
    np.testing.assert_allclose(locator.points(interpolator.nodes), fine, atol=1e-14)
    values = rng.normal(size=(len(fine), 2))
    np.testing.assert_allclose(interpolator.read(values, interpolator.nodes), values, atol=1e-12)

    wall, x = mesh.points[np.unique(mesh.boundaries["wall"])].T, rng.uniform(0, 2, 100)
    values[np.isclose(fine[:, 1], np.interp(fine[:, 0], *wall))] = 0
    np.testing.assert_allclose(
        interpolator.read(values, locator(np.column_stack([x, np.interp(x, *wall)]))), 0, atol=1e-12
    )
