from dataclasses import replace

import numpy as np
import pytest

from compomap import InputError
from compomap.data.gas import CONSERVED, quantity
from compomap.mesh.locate.locator import Locator
from compomap.registration.detectors import coherent_point_drift, find_first_peaks, find_shock, pick_points
from compomap.registration.landmarks import find_landmarks, smooth
from compomap.registration.settings import CloudDetector, ShockDetector
from synthetic import TRAIN, bump, square, sweep

ARC = np.linspace(0, 1, 301) ** 1.2
SHOCK = ShockDetector(type="shock", boundary="wall")


def gaussian(centre, width=0.02):
    return np.exp(-(((ARC - centre) / width) ** 2))


def test_derived_quantities_of_a_known_state():
    density, pressure, gamma = 0.5, 2.0, 1.3
    speed = 0.8 * np.sqrt(gamma * pressure / density)
    state = np.array([density, 0.6 * density * speed, -0.8 * density * speed, pressure / 0.3 + density * speed**2 / 2])
    derived = [quantity(name, CONSERVED, state, gamma) for name in ("Mach", "Pressure", "Entropy", "Density")]
    assert derived == pytest.approx([0.8, 2, np.log(2 / 0.5**1.3), 0.5])
    with pytest.raises(InputError, match="Did you mean 'Mach'"):
        quantity("mach", CONSERVED, state)
    with pytest.raises(InputError, match="the fields lack Energy"):
        quantity("Mach", CONSERVED[:3], state[:3])
    with pytest.raises(InputError, match="pressure is not positive"):
        quantity("Mach", CONSERVED, state * [1, 9, 9, 1])


def test_a_shock_is_found_within_a_fraction_of_a_cell_and_a_gentle_fall_is_none():
    for position in (0.4, 0.613, 0.7777):
        assert find_shock(ARC, 1 + 0.2 * np.tanh((position - ARC) / 0.005)) == pytest.approx(position, abs=3e-4)
    assert np.isnan(find_shock(ARC, 1.2 - 0.4 * ARC))
    assert np.isnan(find_shock(ARC, 1 + 0.2 * np.tanh((ARC - 0.5) / 0.005)))


def test_the_first_high_peaks_are_found():
    profile = 5 + 0.2 * gaussian(0.1) + 0.6 * gaussian(0.301) + gaussian(0.5555) + 0.9 * gaussian(0.8)
    assert find_first_peaks(ARC, profile, 2) == pytest.approx([0.301, 0.5555], abs=1e-4)
    assert np.isnan(find_first_peaks(ARC, profile, 4)).all()


def test_smoothing_removes_noise(rng):
    parameters = rng.random((60, 2))
    truth = parameters @ [0.3, 0.1]
    noise = 0.01 * rng.normal(size=60)
    assert np.std(smooth(parameters, truth + noise, "a") - truth) < 0.5 * np.std(noise)


def test_a_missing_shock_is_filled_in_on_its_wall():
    snapshots = sweep(TRAIN)
    snapshots.values[[1, 7], :, 0] = 0.9
    landmarks = find_landmarks(snapshots, [SHOCK], 7, 1.4)
    assert np.flatnonzero(np.isnan(landmarks.raw[:, 0, 0])).tolist() == [1, 7]
    x, y = landmarks.points[:, 0].T
    np.testing.assert_allclose(x, snapshots.parameters[:, 0], atol=3e-3)
    np.testing.assert_allclose(y, bump(x), atol=1e-4)
    with pytest.raises(InputError, match="'shock on wall' is found in 0 of 15"):
        find_landmarks(replace(snapshots, values=snapshots.values + 5), [SHOCK], 7, 1.4)


def test_points_are_picked_by_gradient_or_value():
    locator = Locator(square(40))
    field = np.tanh((locator.mesh.points[:, 0] - 0.3) / 0.02)
    steep = pick_points(locator, field, "gradient", 0.5, most=20)
    assert len(steep) == 20
    assert np.abs(steep[:, 0] - 0.3).max() < 0.025
    assert np.diff(np.sort(steep[:, 1])).max() < 0.1
    assert pick_points(locator, field, "value", 0.5, most=10_000)[:, 0].min() == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("strays", [0, 4])
def test_coherent_point_drift_recovers_a_warp_without_correspondence(rng, strays):
    template = rng.random((60, 2))
    warped = template + 0.06 * np.sin(3 * template[:, ::-1]) + [2, -1]
    target = rng.permutation(np.vstack([warped, rng.random((strays, 2)) + np.array([2, -1])]))
    moved = coherent_point_drift(1000 * template, 1000 * target, outliers=0.1 * bool(strays))
    np.testing.assert_allclose(moved / 1000, warped, atol=2e-3)


def test_a_cloud_follows_a_front():
    snapshots = sweep(TRAIN)
    points = find_landmarks(snapshots, [CloudDetector(type="cloud", field="Mach", most=24)], 7, 1.4).points
    assert points.shape == (15, 24, 2)
    np.testing.assert_allclose(points[..., 0].mean(axis=1), snapshots.parameters[:, 0], atol=0.02)
    assert np.abs(points[..., 0] - snapshots.parameters[:, :1]).max() < 0.06  # the front is 0.08 wide
    assert np.abs(points[..., 1] - points[7, :, 1]).max() < 0.08
