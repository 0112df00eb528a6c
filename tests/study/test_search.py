"""What is chosen from the data: the sensor, the settings, and whether to register at all."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import compomap
from compomap.data.gas import quantity
from compomap.data.snapshots import Snapshots
from compomap.registration.sensors import pick_sensor
from compomap.rom.linear import fit_linear
from compomap.study.config import validate
from compomap.study.selection.search import choose_settings, fit_registered
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry
from compomap.validation.scoring import score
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
    return score(rom.ensemble, test, rom.box.to_unit(test.parameters)).e_max_by_field()[-1]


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


def test_the_defaults_gain_on_the_front_and_lose_nothing_beside_it(rom):
    train, test = fronts(TRAIN), fronts(TEST)
    linear = score(fit_linear(train), test, train.box.to_unit(test.parameters)).e_max_by_field()[-1]
    ramp, moving = linear / errors(rom, test)
    assert moving > 4
    assert ramp > 0.95


def test_the_units_change_no_choice(rom):
    def rescaled(snapshots):
        mesh, parameters = MESH.moved_to(1000 * MESH.points), 1e6 * snapshots.parameters
        return replace(snapshots, mesh=mesh, parameters=parameters, values=snapshots.values * [1e5, 1])

    other = fit_registered(rescaled(fronts(TRAIN)), OPEN)
    np.testing.assert_allclose(errors(other, rescaled(fronts(TEST))), errors(rom, fronts(TEST)), rtol=0.05)


def test_a_smooth_sweep_falls_back_to_the_linear_rom():
    train = family(TRAIN, u=lambda mu: np.exp(mu) * np.sin(3 * X) + mu**2 * Y)
    model = compomap.Model(fit_registered(train, OPEN))
    np.testing.assert_allclose(model.predict({"mu": 0.85}).u, np.exp(0.85) * np.sin(3 * X) + 0.85**2 * Y, atol=2e-5)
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
    assert fit_registered(train, copied).ensemble.falls_back is not moves


def test_a_given_value_is_not_tuned_and_the_best_trial_wins():
    train, given = fronts(TRAIN), OPEN.changed({"joint.degree": 2, "rom.standing": False, "maps.kind": "flow"})
    choices = choose_settings(train, build_geometry(train, given), given)
    assert not {"joint.degree", "rom.standing", "maps.kind"} & {
        n for trial in choices["trials"] for n in trial["settings"]
    }
    best = max(choices["trials"], key=lambda trial: trial["score"])
    assert best["settings"].items() <= choices["settings"].items()
    assert best["score"] > 3 * min(trial["score"] for trial in choices["trials"])


def test_the_best_trial_scores_the_model_that_ships(rom):
    table, scores = rom.out_of_fold, [trial["score"] for trial in rom.chosen("trials")]
    assert table.on_domain(table.linear).mean() / table.on_domain(table.model).mean() == pytest.approx(
        max(scores), rel=0.05
    )
