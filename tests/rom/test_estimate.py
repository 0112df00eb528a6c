"""The estimate of the error, its sources, and the suggestions, on fields that are known everywhere."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from solutions import changed, unregistered

import compomap
from benchmarks.mass import mass_matrix
from compomap.cli import main
from compomap.data.snapshots import Snapshots
from compomap.regression.estimate import KrigingDeviation, variogram
from compomap.report.assessment import score_estimates
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from compomap.validation.sources import SOURCES, error_sources
from synthetic import CONFIG, TEST, TRAIN, square, sweep

MESH = square(8)
GRID = [(a, b) for a in np.linspace(0, 1, 5) for b in np.linspace(0, 1, 4)]


def waves(parameters):
    """A wave whose phase changes ever faster with a."""
    x, y = MESH.points.T
    values = [2 + np.sin(3 * x + 3 * a**2 + 2 * b * y) for a, b in parameters]
    return Snapshots(MESH, ("a", "b"), np.array(parameters), ("u",), np.array(values)[..., None])


def fitted(parameters):
    return unregistered(waves(parameters))


def true_errors(rom, snapshots):
    errors = []
    for index, (unit, truth) in enumerate(zip(rom.box.to_unit(snapshots.parameters), snapshots.values, strict=True)):
        mass, miss = mass_matrix(snapshots.mesh_of(index)), rom(unit) - truth
        errors.append(np.sqrt(np.vdot(miss, mass @ miss) / np.vdot(truth, mass @ truth)))
    return np.array(errors)


@pytest.fixture(scope="module")
def rom():
    return fitted(GRID)


@pytest.fixture(scope="module")
def registered():
    return fit_registered(sweep(TRAIN, 47, 6), Settings(**CONFIG))


def test_gaps_are_the_power_function_of_kriging(rng):
    midway = KrigingDeviation(np.array([[0.0], [1.0]]), variogram(np.array([3.0])))(np.array([[0.5], [1.0]]))
    assert midway == pytest.approx([np.sqrt(2 * 1.5 - 3 / 2), 0], abs=1e-6)
    centres, kernel, fold = rng.random((12, 2)), variogram(np.array([2, 0.7])), np.arange(12) % 4 == 1
    assert KrigingDeviation(centres, kernel).held_out(fold, 5) == pytest.approx(
        KrigingDeviation(centres[~fold], kernel)(centres[[5]])[0]
    )


def test_a_candidates_share_is_the_variance_that_it_removes(rng):
    deviation, places, candidates = KrigingDeviation(rng.random((7, 2)), variogram(np.ones(2))), *rng.random((2, 5, 2))
    after = [replace(deviation, centres=np.vstack([deviation.centres, each]))(places) for each in candidates]
    removed = deviation(places) ** 2 - np.square(after)
    np.testing.assert_allclose(deviation.shares(places, candidates), removed.T, atol=1e-10)


def test_on_a_smooth_field_the_estimate_follows_the_error_from_above_and_grows_outside(rom, rng):
    test = waves(rng.random((40, 2)))
    estimates, errors = rom.estimate(test.parameters)[:, 0], true_errors(rom, test)
    assert np.corrcoef(np.log([estimates, errors]))[0, 1] > 0.7
    assert 0.8 < np.min(estimates / errors) < np.median(estimates / errors) < 5
    outwards = rom.estimate(np.array([[a, 1 / 3] for a in (1, 1.1, 1.5, 3)]))[:, 0]
    assert outwards[0] < errors.max() / 100
    assert np.all(outwards[1:] > 2 * outwards[:-1])


def test_a_registered_model_keeps_its_estimate_in_its_file(registered, tmp_path):
    compomap.Model(registered).save(tmp_path / "model.nc")
    model, errors = compomap.load(tmp_path / "model.nc"), true_errors(registered, sweep(TEST, 47, 6))
    flows = [model.predict({"position": position, "height": height}) for position, height in TEST]
    assert np.abs(np.log([flow.attrs["error_estimate"] for flow in flows] / errors)).mean() < np.log(3)
    assert [flow.attrs["shock_x_wall"] for flow in flows] == pytest.approx([mu[0] for mu in TEST], abs=0.01)
    on_a_probe = model.predict({"position": TEST[0][0], "height": TEST[0][1]}, points=[[1, 0.5]])
    assert on_a_probe.attrs == {"error_estimate": flows[0].attrs["error_estimate"]}


def test_each_source_answers_to_damage_in_its_own_part(registered):
    def shifted(part, share):
        values = part.regression.values
        return replace(part, regression=replace(part.regression, values=values + share * np.ptp(values, axis=0)))

    def sources(**parts):
        return error_sources(replace(alone.ensemble, common=replace(rom, **parts)), test, units)[0, :, 0]

    alone, test = changed(registered, linear=None, weights=None, residuals=None), sweep(TEST[1:2], 47, 6)
    rom, units = alone.ensemble.common, alone.box.to_unit(test.parameters)
    whole = sources()
    assert whole[-1] == pytest.approx(true_errors(alone, test)[0])
    assert whole[-1] <= whole[:-1].sum()
    ripples = 1 + 0.02 * np.sin(12 * rom.interpolator.mesh.points[:, 1:])
    damaged = {
        "map_regression": sources(maps=shifted(rom.maps, 0.03)),
        "coefficient_regression": sources(mapped=shifted(rom.mapped, 2)),
        "pod_truncation": sources(mapped=replace(rom.mapped, mean=rom.mapped.mean * ripples)),
    }
    for source, sizes in damaged.items():
        assert SOURCES[np.argmax(sizes[:-1] - whole[:-1])] == source


def test_without_maps_nothing_is_blamed_on_them(rom):
    transfer, truncation, coefficients, maps, total = error_sources(
        rom.ensemble, test := waves([(0.9, 0.5)]), test.parameters
    )[0, :, 0]
    assert max(transfer, maps) < 1e-12
    assert np.hypot(truncation, coefficients) == pytest.approx(total)


def test_the_score_of_estimates():
    score = score_estimates(np.array([0.2, 0.2]), np.array([0.05, 0.2]))
    factors = score["typical_factor"], score["typical_factor_of_best_constant"]
    assert (score["within_factor_3"], *factors) == pytest.approx((0.5, 2 ** np.sqrt(2), 2), rel=1e-4)


def test_suggestions_beat_random_samples_over_several_seeds():
    ratios = []
    for rng in map(np.random.default_rng, range(8)):
        start, test = [(0, 0), (0, 1), (1, 0), (1, 1), *rng.random((8, 2))], waves(rng.random((40, 2)))
        suggested = [tuple(row.values()) for row in compomap.Model(fitted(start)).suggest(8)]
        designs = suggested, *rng.random((5, 8, 2))
        worst = [true_errors(unregistered(waves([*start, *more])), test).max() for more in designs]
        ratios.append(worst[0] / np.median(worst[1:]))
    assert np.mean(ratios) < 0.75
    assert np.sum(np.less(ratios, 1)) >= 6


def test_the_command_gives_a_table_of_new_points_in_the_range(rom, tmp_path):
    def suggest(model, *arguments):
        return CliRunner().invoke(main, ["suggest", str(model), *map(str, arguments)], catch_exceptions=False)

    compomap.Model(rom).save(path := tmp_path / "model.nc")
    text = suggest(path, "-n", 6).stdout
    table = pd.read_csv(io.StringIO(text))
    assert table.to_dict("records") == compomap.load(path).suggest(6)
    assert table.stack().between(0, 1).all()
    assert (
        min(np.linalg.norm([*GRID, *table.values[:k]] - row, axis=1).min() for k, row in enumerate(table.values)) > 0.05
    )
    suggest(path, "-n", 6, "-o", tmp_path / "next.csv")
    assert (tmp_path / "next.csv").read_text() == text
    refusals = {
        "Ask for 1 to": [path, "-n", 0],
        "is the model itself": [path, "-o", path],
        "cannot be written": [path, "-o", tmp_path / "no" / "next.csv"],
    }
    for message, arguments in refusals.items():
        result = suggest(*arguments)
        assert (result.exit_code, message in result.stderr) == (1, True)


def test_each_field_and_boundary_has_its_estimate_and_a_far_field_dilutes_none_against_the_variation():
    def model_with(offset):
        train = waves(GRID)
        near_wall = (train.values - 2) * np.exp(-30 * MESH.points[:, 1:])
        train = replace(train, field_names=("u", "v"), values=np.dstack([offset + near_wall, train.values]))
        return compomap.Model(unregistered(train))

    small, large = (model_with(offset).error_estimates({"a": 0.6, "b": 0.5}) for offset in (10, 1000))
    on_boundaries = small["fields_on_boundaries"]
    assert on_boundaries["wall"]["u"] > 3 * small["fields"]["u"] > 1e3 * on_boundaries["lid"]["u"]
    assert small["fields"]["v"] > 10 * small["fields"]["u"]
    assert small["fields"]["u"] == pytest.approx(100 * large["fields"]["u"], rel=0.05)
    assert small["over_variation"]["fields"] == pytest.approx(large["over_variation"]["fields"], rel=0.05)
