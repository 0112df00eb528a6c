import numpy as np

from compomap.arrays import norm
from compomap.mesh.locate.buckets import Buckets
from compomap.mesh.locate.locator import Locator
from synthetic import square


def test_points_that_moved_far_get_a_near_cell_that_leads_to_their_own(rng):
    locator, points = Locator(square(20)), rng.uniform(-0.05, 1.05, (500, 2))
    guess, found = Buckets.of(locator).guess(points, points + 1, np.zeros(500, int)), locator(points)
    assert (locator(points, guess).cells == found.cells)[found.distances == 0].all()
    assert norm(locator.corners[guess].mean(axis=1) - points).max() < 3 / 20


def test_a_point_that_stays_on_a_node_keeps_its_cell():
    locator = Locator(square(5))
    points, cells = locator.corners[:, 0], np.arange(len(locator.corners))
    assert np.array_equal(Buckets.of(locator).guess(points, points, cells), cells)
