"""Whole fits of runs in time, with no setting."""

import warnings

import numpy as np
import pytest
import xarray as xr
from transients import MESH, RUNS, X, Y, error, fit, ignition, lorenz, rows_of, wave

import compomap

pytestmark = pytest.mark.slow

NEW = 0.1, 0.47, 0.9


@pytest.fixture(scope="module")
def flame():
    return fit(ignition, np.linspace(0, 10, 80))


def test_an_ignition_is_followed_where_equal_times_fail(flame):
    rows = rows_of(np.linspace(0.3, 9.7, 12), NEW)
    equal_times = np.array([(ignition(a - 0.1, time) + ignition(a + 0.1, time)) / 2 for a, time in rows])
    truth = np.array([ignition(*row) for row in rows])
    assert np.sqrt(np.mean((equal_times - truth) ** 2) / truth.var(axis=0).mean()) > 0.2
    assert error(flame, ignition, rows) < 0.005


def test_all_training_steps_come_back_though_the_maps_saw_few(flame):
    assert error(flame, ignition, rows_of(np.linspace(0, 10, 80))[::7]) < 1e-4


def test_the_period_is_a_quantity_and_the_forecast_needs_no_warning(flame):
    assert flame.quantities({"a": 0.47, "time": 9})["period"] == pytest.approx(2 * np.pi / (5 + 3 * 0.47), rel=2e-3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert error(flame, ignition, rows_of(np.linspace(10.2, 14, 9), NEW)) < 0.05
    estimates = flame.predict({"a": [0.47] * 3, "time": [10, 20, 200]}).error_estimate.values
    assert np.all(np.diff(estimates) > 0)


@pytest.mark.parametrize("time", [2.3, 7.1, 12.0])
def test_derivatives_are_those_of_the_closed_form(flame, time):
    gradient, row = flame.derivatives({"a": 0.47, "time": time}).u.values, np.array([0.47, time])
    truth = np.array([ignition(*row + step) - ignition(*row - step) for step in 1e-6 * np.eye(2)]) / 2e-6
    assert np.all(np.linalg.norm(gradient - truth, axis=1) < 0.05 * np.linalg.norm(truth, axis=1))


def test_the_file_holds_the_clock_and_the_ends(flame, tmp_path):
    flame.save(tmp_path / "model.nc")
    rows = {"a": [0.2, 0.47, 0.9], "time": [1.0, 6.3, 13.0]}
    xr.testing.assert_allclose(compomap.load(tmp_path / "model.nc").predict(rows), flame.predict(rows))


@pytest.mark.parametrize(
    ("field", "times", "tested"),
    [
        (ignition, lambda a: np.linspace(0, 7 + 4 * a, int(60 + 40 * np.sin(9 * a) ** 2)), np.linspace(0.2, 7, 9)),
        (wave, np.linspace(20, 32, 50), np.linspace(20.1, 31.9, 9)),
    ],
    ids=["of different lengths and steps", "from mid-cycle"],
)
def test_other_runs(field, times, tested):
    assert error(fit(field, times), field, rows_of(tested, NEW)) < 0.01


def test_a_mode_with_a_rhythm_of_its_own_is_not_scrambled_by_the_clock_of_another(tmp_path):
    def beating(a, time):
        slow, fast = np.sin((3 + a) * time), 0.7 * np.sin((7 - 1.5 * a) * time)
        return np.exp(-time / 10) * (slow * np.sin(np.pi * X / 2) + fast * np.sin(np.pi * X) * np.cos(np.pi * Y))

    fit(beating, np.linspace(0, 8, 60), np.linspace(0, 1, 5), rom={"fall_back": True}).save(tmp_path / "model.nc")
    model, rows = compomap.load(tmp_path / "model.nc"), rows_of(np.linspace(0.1, 7.9, 20), (0.13, 0.6))
    assert model._rom.series.clock
    assert error(model, beating, rows) < 0.15  # the fast mode is 0.45 of the variation


def test_an_output_repeats_in_a_forecast():
    times = np.linspace(0, 12, 60)
    model = compomap.fit(
        {"u": np.array([wave(0, time) for time in times])},
        {"time": times},
        (MESH.points, MESH.cells),
        outputs={"lift": np.sin(2 * times)},
    )
    assert model.quantities({"time": 20})["lift"] == pytest.approx(np.sin(40), abs=0.02)


def test_runs_in_step_get_no_clock_and_hold_their_rest():
    def heating(a, time):
        return (1 - np.exp(-time)) * (1 + a * X + a**2 * Y)

    model = fit(heating, np.linspace(0, 10, 21))
    assert model._rom.series.clock is None
    np.testing.assert_allclose(model.predict({"a": 0.3, "time": 500}).u, heating(0.3, 500), atol=1e-3)
    assert "period" not in model.quantities({"a": 0.3, "time": 5})


def test_without_clocks_there_is_no_forecast():
    model = fit(wave, np.linspace(0, 8, 25), RUNS[:3], clocks=False, rom={"fall_back": True})
    with pytest.warns(UserWarning, match="time"):
        model.predict({"a": 0.1, "time": 9})


def test_a_chaotic_run_gets_no_confident_forecast():
    times = np.linspace(0, 33, 441)
    values = lorenz(times) @ [np.sin(X), Y, X * Y]
    model = compomap.fit({"u": values[:400]}, {"time": times[:400]}, (MESH.points, MESH.cells))
    with pytest.warns(UserWarning, match="time"):
        estimates = model.error_estimates({"time": times[[410, 440]]})["over_variation"]["domain"]
    assert np.all(np.array(estimates) > 0.7)
    assert "period" not in model.quantities({"time": 20})
