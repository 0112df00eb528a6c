"""The volume that a fraction fills."""

import numpy as np
import pytest

from compomap.regression.neighbours import Neighbourhoods
from compomap.rom.constraints import Volumes

X, CENTRES = np.linspace(0, 1, 400), np.linspace(0, 1, 9)[:, None]


def fields(place):
    """A temperature, and a fraction that fills the line up to `place`."""
    return np.column_stack([300 + X, 0.5 - 0.5 * np.tanh((X - place) / 0.03)])


def kept(places, unit, predicted, nodes=slice(None)):
    amounts = np.array([[fields(place)[:, 1].mean()] for place in places])
    volumes = Volumes(Neighbourhoods.of(CENTRES), np.array([1]), np.full((400, 1), 1 / 400), amounts)
    return volumes.keep(np.array([unit]), fields(predicted)[nodes], fields(predicted))


@pytest.mark.parametrize("speed", [0, 0.4])
def test_an_interface_is_put_where_it_keeps_the_volume(speed):
    place = 0.3 + 0.45 * speed
    np.testing.assert_allclose(kept(0.3 + speed * CENTRES[:, 0], 0.45, place + 0.002), fields(place), atol=1e-3)


def test_a_volume_that_the_neighbours_cannot_tell_is_left():
    """The interface turns back half way between two snapshots."""
    places = 0.7 - 0.6 * np.abs(CENTRES[:, 0] - 0.4375)
    assert kept(places, 0.4375, 0.7)[:, 1].mean() == pytest.approx(0.7, abs=0.1 * (0.7 - places[4]))


@pytest.mark.parametrize("predicted", [-5, 0.1, 0.9, 5])
def test_it_stays_a_fraction_however_much_is_missing(predicted):
    fraction = kept([0.5] * 9, 0.45, predicted)[:, 1]
    assert 0 <= fraction.min() <= fraction.max() <= 1


def test_some_points_get_the_shift_of_the_whole():
    np.testing.assert_array_equal(kept([0.5] * 9, 0.3, 0.51, slice(190, 200)), kept([0.5] * 9, 0.3, 0.51)[190:200])
