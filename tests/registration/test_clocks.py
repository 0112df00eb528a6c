"""Clocks between runs, against those that the runs were made with."""

import numpy as np
import pytest

from compomap.registration.clocks import Run, register_runs
from compomap.regression.kernels import Kernel
from compomap.regression.parameters import ParameterBox
from compomap.regression.regression import Regression
from compomap.regression.time.clock import Clock, broken_line, knot_times
from compomap.regression.time.timeline import Timeline

CENTRES = np.linspace(0, 1, 5)[:, None]


def story(tau):
    return np.column_stack([np.tanh(tau - 4), np.sin(tau**1.3) / (1 + (tau - 6) ** 2 / 9), np.exp(-((tau - 7) ** 2))])


@pytest.mark.parametrize(
    ("start", "tau_of"),
    [
        ("zero", lambda t, a: t * (1 + 0.4 * a) + 0.03 * a * t**2),
        ("events", lambda t, a: t - 3 * a),
        ("events", lambda t, a: (t - 2 * a) * (1 + 0.3 * a)),
    ],
    ids=["a changing rate", "a delay", "both"],
)
def test_a_known_clock_is_recovered_whatever_the_amplitudes_and_steps(start, tau_of):
    shifts, runs, taus = CENTRES[:, 0] - 0.5, [], np.linspace(2.5, 7, 10)
    for k, a in enumerate(shifts):
        times = np.linspace(0, 12 + a, 70 + 9 * k)
        values = 3 * a + (1 + a) * story(np.maximum(tau_of(times, a), 0))
        runs.append(Run(Timeline.of(times, values), values))
    knots, coefficients = register_runs(runs, CENTRES, start)
    for a, own in zip(shifts, coefficients, strict=True):
        np.testing.assert_allclose(tau_of(broken_line(taus, knots, knot_times(knots, own)), a), taus, atol=0.03)


@pytest.mark.parametrize("seed", range(8))
def test_a_clock_rises_for_any_parameters_and_has_its_derivatives(seed):
    rng = np.random.default_rng(seed)
    box, knots = ParameterBox.of_design(("a", "time"), np.array([[0.0, 0], [1, 10]])), np.linspace(0, 10, 7)
    regression = Regression(CENTRES, rng.normal(size=(5, 7)), Kernel("cubic", 1))
    clock = Clock(box, 1, knots, regression, np.arange(5), np.array([0.0, 10]))
    for a in *rng.uniform(0, 1, 3), -3, 40:
        taus = np.array([clock.tau(np.array([a, time])) for time in np.linspace(-1, 2, 50)])
        assert np.isfinite(taus).all()
        assert np.all(np.diff(taus) > 0)
    unit = rng.uniform(0, 1, 2)
    differences = [(clock(unit + step) - clock(unit - step)) / 2e-7 for step in 1e-7 * np.eye(2)]
    np.testing.assert_allclose(clock.jacobian(unit), differences, rtol=1e-4, atol=1e-6)
