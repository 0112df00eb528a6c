"""What is chosen from the data: the sensor, the settings, and whether to register at all."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import compomap
from compomap.data.gas import quantity
from compomap.data.snapshots import Snapshots
from compomap.registration.sensors import pick_sensor
from compomap.regression.folds import fit_holdouts
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.scoring import score
from compomap.study.config import validate
from compomap.study.selection.holdout import cross_validate, gather_errors
from compomap.study.selection.search import choose_settings, fit_registered
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry
from synthetic import channel

pytestmark = pytest.mark.slow

MESH = channel(60, 6)
X, Y = MESH.points.T
TRAIN, TEST = np.linspace(0.7, 1.3, 7), np.array([0.76, 0.94, 1.23])
OPEN = Settings.of_method({})


def family(values, **fields):
    stacked = np.array([np.column_stack([field(mu) + 0 * X for field in fields.values()]) for mu in values])
    return Snapshots(MESH, ("mu",), values[:, None], tuple(fields), stacked)


def front(mu):
    return 2 + np.tanh((mu - X) / 0.04)


def fronts(values):
    return family(values, ramp=lambda mu: 3 + mu * Y + np.sin(20 * X) * np.exp(mu), front=front)


def errors(rom, test):
    return score(rom.mapped, test, rom.box.to_unit(test.parameters), rom.unmapping).e_max_by_field()[-1]


@pytest.fixture(scope="module")
def rom():
    return fit_registered(fronts(TRAIN), OPEN)


def test_the_sensor_is_the_field_that_moves_and_not_noise_or_a_constant(rng):
    train = family(
        TRAIN, zero=lambda mu: 0, noise=lambda mu: rng.normal(size=len(X)), big=lambda mu: 1e9 * mu * Y, u=front
    )
    assert pick_sensor(train, 1.4) == "u"
    gas = family(TRAIN, rho=front, rhoU_x=lambda mu: 1, rhoU_y=lambda mu: 0, rhoE=lambda mu: 9)
    assert pick_sensor(gas, 1.4) == "Mach"


@pytest.mark.parametrize(
    ("names", "state"),
    [
        (("Conservative_1", "Conservative_2", "Conservative_3", "Conservative_4"), [1.4, 0.42, 0.56, 2.675]),
        (("Density", "X-Momentum", "Y-Momentum", "Z-Momentum", "Energy"), [1.4, 0.42, 0, 0.56, 2.675]),
        (("p", "U_x", "U_y", "rho"), [1, 0.3, 0.4, 1.4]),
    ],
)
def test_mach_is_derived_under_any_solvers_names(names, state):
    assert quantity("Mach", names, np.array(state)) == pytest.approx(0.5)


def test_splits_take_inner_levels_of_a_grid_and_inner_points_of_a_cloud(rng):
    grid = np.array([(a, b) for a in np.linspace(0, 1, 5) for b in np.linspace(0, 1, 3)])
    assert sorted(fit_holdouts(grid).sum(axis=1)) == [3, 3, 3, 5]
    cloud = rng.random((30, 3))
    times = fit_holdouts(cloud).sum(axis=0)
    assert set(np.flatnonzero(times != 1)) == {*cloud.argmin(axis=0), *cloud.argmax(axis=0)}
    assert fit_holdouts(np.array([[0.0], [1]])).shape == (0, 2)


def test_the_defaults_gain_on_the_front_and_lose_nothing_beside_it(rom):
    train, test = fronts(TRAIN), fronts(TEST)
    linear = score(fit_reduced_model(train), test, train.box.to_unit(test.parameters)).e_max_by_field()[-1]
    ramp, moving = linear / errors(rom, test)
    assert moving > 4
    assert ramp > 0.95


def test_the_units_change_no_choice(rom):
    def rescaled(snapshots):
        mesh, parameters = MESH.moved_to(1000 * MESH.points), 1e6 * snapshots.parameters
        return replace(snapshots, mesh=mesh, parameters=parameters, values=snapshots.values * [1e5, 1])

    other = fit_registered(rescaled(fronts(TRAIN)), OPEN)
    np.testing.assert_allclose(errors(other, rescaled(fronts(TEST))), errors(rom, fronts(TEST)), rtol=0.05)


def test_a_given_value_is_not_tuned_and_the_best_trial_wins():
    train = fronts(TRAIN)
    given = OPEN.changed(
        {"objective.xi": 1e3, "objective.background": 0, "greedy.n_max": 2, "greedy.tol_pod": 0, "polytope.layers": 1}
    )
    choices = choose_settings(train, build_geometry(train, given), given)
    assert {name for trial in choices["trials"] for name in trial["settings"]} == {"joint.degree"}
    scores = {trial["settings"]["joint.degree"]: trial["score"] for trial in choices["trials"]}
    assert scores[0] < 1.1
    assert 1.05 * scores[choices["settings"]["joint.degree"]] >= max(scores.values())


def test_a_smooth_sweep_falls_back_to_the_linear_rom():
    train = family(TRAIN, u=lambda mu: np.exp(mu) * np.sin(3 * X) + mu**2 * Y)
    model = compomap.Model(fit_registered(train, OPEN))
    np.testing.assert_allclose(model.predict({"mu": 0.85}).u, fit_reduced_model(train)(np.array([0.25]))[:, 0])
    np.testing.assert_allclose(model.map({"mu": 0.85})(MESH.points), MESH.points, atol=1e-12)


@pytest.mark.parametrize("moves", [True, False])
def test_copying_what_was_chosen_into_the_config_gives_the_same_model(moves):
    # The front is slight enough for the search to turn the maps down.
    train = family(TRAIN, u=lambda mu: np.exp(mu) * np.sin(3 * X) + (1 if moves else 0.004) * front(mu))
    given = {"polytope.layers": 1, "greedy.n_max": 2, "joint.degree": 0}
    settings = OPEN.changed(given)
    chosen = choose_settings(train, build_geometry(train, settings), settings)["settings"]
    assert chosen["rom.fall_back"] is not moves
    copied = validate(Settings, {"snapshots": {"table": ""}} | given | chosen, Path("copied.yaml"))
    np.testing.assert_array_equal(*(fit_registered(train, each)(np.array([0.4])) for each in (settings, copied)))
    assert fit_registered(train, copied).falls_back is not moves


def test_cross_validation_scores_each_inner_snapshot_without_it():
    train = fronts(TRAIN)
    given = OPEN.changed({"objective.xi": 1e-3, "greedy.n_max": 2, "greedy.tol_pod": 0, "joint.degree": 2})
    splits = [cross_validate(train, build_geometry(train, given), given, split) for split in range(5)]
    linear, registered = (gather_errors(rom).e_max_by_field()[-1, 1] for rom in zip(*splits, strict=True))
    midway = (front(0.9) + front(1.1)) / 2 - front(1)
    assert linear == pytest.approx(np.linalg.norm(midway) / np.linalg.norm(front(1)), rel=0.3)
    assert registered < linear / 3
