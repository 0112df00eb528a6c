"""How runs end, and how their steps are joined and continued, against closed forms."""

import numpy as np
import pytest
from transients import lorenz

from compomap.regression.time.ends import find_end
from compomap.regression.time.timeline import Timeline


def cycle(times, period):
    phases = 2 * np.pi * times / period
    return np.column_stack([np.sin(phases), np.cos(phases) + 0.4 * np.sin(2 * phases), 0.3 * np.cos(3 * phases)])


@pytest.mark.parametrize("seed", range(6))
def test_the_period_is_found_after_a_start_up_at_any_steps(seed):
    rng = np.random.default_rng(seed)
    period = rng.uniform(2, 5)
    times = np.cumsum(rng.uniform(0.8, 1.2, 100)) * period / rng.uniform(7, 14)
    values = cycle(times, period) * np.tanh(times / period)[:, None] + 5 * np.exp(-2 * times / period)[:, None]
    assert find_end(times, values).period == pytest.approx(period, rel=3e-3)


def test_a_strong_harmonic_is_not_taken_for_the_period():
    times = np.linspace(0, 30, 200)
    assert find_end(times, cycle(times, 4) * [0.3, 0.2, 4]).period == pytest.approx(4, rel=1e-3)


def test_a_decay_is_at_rest_and_a_growth_is_open():
    times = np.linspace(0, 10, 50)
    assert find_end(times, np.exp(-times)[:, None]).period == 0
    assert not find_end(times, np.column_stack([times, np.sqrt(times)])).is_known


@pytest.mark.parametrize("rho", [28, 28.5, 30, 35, 45])
def test_chaos_has_no_end(rho):
    times = np.linspace(0, 30, 400)
    assert not find_end(times, lorenz(times, rho)).is_known


def test_a_coarse_cycle_is_interpolated_and_continued_from_its_other_periods():
    times, between, later = np.arange(50.0), np.arange(10.5, 45), np.linspace(50, 70, 41)
    line = Timeline.of(times, values := cycle(times, 4.37))
    np.testing.assert_allclose(line.read(values, times), values, atol=1e-5)
    np.testing.assert_allclose(line.read(values, between), cycle(between, 4.37), atol=0.01)
    np.testing.assert_allclose(line.read(values, later), cycle(later, 4.37), atol=0.03)
