"""The price of leaving through an open boundary, against closed forms on a rectangle of 2 by 0.5."""

import numpy as np
import pytest

from compomap.mesh.locate.locator import Locator
from compomap.registration.outflow import ALONG, SOFT, outflow_penalty
from synthetic import assert_gradient, grid

HF = Locator(grid(12, 6, lambda s, t: (2 * s, t / 2)))
X, Y = HF.mesh.points.T
ALL = np.ones(len(HF.walls), bool)


def price(velocity, is_open=ALL):
    """The fields change along x alone."""
    return outflow_penalty(HF, is_open, np.array([X, X + 1])[..., None])(np.tile(velocity, (len(X), 1)))[0]


def test_a_front_leaves_freely_the_way_that_it_faces_and_pays_along_itself():
    assert price([0.6, 0]) == pytest.approx(0, abs=1e-12)
    assert price([0, 0.03]) == pytest.approx(ALONG * 4 * (np.hypot(0.03, SOFT) - SOFT))
    assert price([0, 0.03], ~ALL) == 0


def test_its_gradient_is_that_of_finite_differences(rng):
    penalty = outflow_penalty(HF, rng.random(len(ALL)) < 0.7, np.array([X * Y, np.sin(X + Y)])[..., None])
    assert_gradient(penalty, 0.2 * rng.normal(size=(len(X), 2)), rng.normal(size=(len(X), 2)))
