from dataclasses import replace

import numpy as np
import pytest
from solutions import changed, joined, solution

import compomap
from compomap import InputError
from compomap.data.snapshots import Snapshots
from compomap.io.store.files import write_any
from compomap.rom.linear import fit_linear
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.settings import RomSettings
from compomap.study.selection.refits import rank_settings, validate_settings
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from compomap.validation.reference import matching
from compomap.validation.scoring import score
from synthetic import CONFIG, FIELDS, TEST, TRAIN, bump, channel, front, grid, square, sweep

SETTINGS = Settings(**CONFIG)
MU = {"position": 1.06, "height": 0.94}


@pytest.fixture(scope="module")
def rom():
    return fit_registered(sweep(TRAIN), SETTINGS)


@pytest.fixture(scope="module")
def model(rom, tmp_path_factory):
    path = tmp_path_factory.mktemp("rom") / "model.nc"
    write_any(path, rom)
    return compomap.load(path)


def affine_sweep(parameters):
    """The fields (1 + mu x, 2) on the unit square."""
    mesh = square(3)
    values = [np.column_stack([1 + mu * mesh.points[:, 0], np.full(16, 2.0)]) for mu in parameters]
    return Snapshots(mesh, ("mu",), np.array(parameters)[:, None], ("a", "b"), np.array(values))


def errors_of(rom, test):
    return score(rom.ensemble, test, rom.box.to_unit(test.parameters))


def test_errors_match_closed_forms_on_the_snapshots_own_mesh():
    model = fit_linear(affine_sweep([-1.0, -0.5, 0, 0.5, 1]))
    test = affine_sweep([0.1, 0.9])
    errors = score(model, test, (test.parameters + 1) / 2)
    assert model.size == 1
    assert errors.e_max()[1].max() < 1e-7
    # With no modes the prediction is the mean (1, 2), and misses by 0.9 x.
    domain, wall, _, left, right = errors.e_max()[0]
    assert [domain, wall, left, right] == pytest.approx(np.sqrt([0.27 / 6.17, 0.27 / 6.17, 0, 0.81 / 7.61]))
    assert errors.e_max_by_field()[0] == pytest.approx([np.sqrt(0.27 / 2.17), 0])
    larger = replace(test, coordinates=np.array([3 * test.mesh.points] * 2))
    assert score(model, larger, (test.parameters + 1) / 2).norms[1, :2, 1] == pytest.approx([4 * 9, 4 * 3])


def test_cell_data_are_scored_on_their_cells(rng):
    mesh = grid(6, 4, lambda s, t: (s**2, t))
    areas, values = np.repeat(np.diff(np.linspace(0, 1, 7) ** 2), 4) / 4, rng.normal(size=(4, 24))
    train = joined([solution(mesh, on_cells={"c": row}) for row in values])
    errors = score(fit_linear(train), train, train.unit_parameters).relative()[:, 0]
    misses = (values - values.mean(axis=0)) ** 2  # with no modes
    np.testing.assert_allclose(errors[:, 0], np.sqrt(misses @ areas / (values**2 @ areas)))
    np.testing.assert_allclose(errors[:, 1], np.sqrt(misses[:, ::4] @ areas[::4] / (values[:, ::4] ** 2 @ areas[::4])))


def test_a_noise_mode_of_the_solution_is_filtered(rng):
    snapshots = affine_sweep(np.linspace(0, 1, 30))
    snapshots.values[..., 1] += 0.01 * rng.normal(size=(30, 1))
    filtered, whole = (
        fit_reduced_model(snapshots, np.ones(2), True, given)
        for given in (RomSettings(r_min=0.7), RomSettings(modes=5))
    )
    assert (filtered.regression.values.any(axis=0).tolist(), whole.size) == ([True, False], 2)


def test_the_linear_rom_is_not_damped_by_a_front_that_outruns_the_snapshots():
    train = sweep([(position, 1.0) for position in np.linspace(0.6, 1.4, 9)])
    train = replace(train, parameter_names=("position",), parameters=train.parameters[:, :1])
    model = fit_linear(train)
    for unit, values in zip(train.unit_parameters, train.values, strict=True):
        np.testing.assert_allclose(model(unit), values, rtol=1e-5)


def test_test_fields_are_matched_by_name():
    train = affine_sweep([0.0, 1])
    swapped = replace(train, field_names=("b", "a"), values=train.values[..., ::-1])
    np.testing.assert_array_equal(matching(swapped, train).values, train.values)
    with pytest.raises(InputError, match="The test snapshots hold a, c"):
        matching(replace(train, field_names=("a", "c")), train)


def test_registration_beats_the_linear_rom_on_a_moving_front(rom):
    train, test = sweep(TRAIN), sweep(TEST)
    linear = score(fit_linear(train), test, train.box.to_unit(test.parameters))
    assert np.all(linear.e_max()[:, :2].min(axis=0) > 4 * errors_of(rom, test).e_max()[-1, :2])


def test_the_units_do_not_matter():
    def rescaled(snapshots):
        mesh, coordinates = snapshots.mesh.moved_to(1000 * snapshots.mesh.points), 1000 * snapshots.coordinates
        parameters, values = snapshots.parameters * [1e6, 1], snapshots.values * [1, 1e5]
        return replace(snapshots, mesh=mesh, coordinates=coordinates, parameters=parameters, values=values)

    config = CONFIG | {"solver": {"tolerance": 1e-7}}  # where a looser solve stops depends on round-off
    polytope = {"degree": 6, "interior": [[1000, 600]], "length": 1000}
    other = fit_registered(rescaled(sweep(TRAIN)), Settings(**config | {"polytope": polytope}))
    expected = errors_of(fit_registered(sweep(TRAIN), Settings(**config)), sweep(TEST)).e_max_by_field()[-1]
    np.testing.assert_allclose(errors_of(other, rescaled(sweep(TEST))).e_max_by_field()[-1], expected, rtol=0.01)


def test_a_sweep_in_which_nothing_moves_is_predicted_too():
    snapshots = affine_sweep(np.linspace(0, 1, 5))
    snapshots.values[..., 1] += snapshots.mesh.points[:, 1]
    settings = Settings(snapshots={"table": "unused"}, sensor="b", polytope={"degree": 3})
    flow = compomap.Model(fit_registered(snapshots, settings)).predict({"mu": 0.6})
    np.testing.assert_allclose(flow.a, 1 + 0.6 * flow.x, atol=1e-6)


def test_a_loaded_model_predicts_the_closed_form_on_the_moved_mesh(model, rom):
    flow, points = model.predict(MU), channel(height=0.94).points
    assert (tuple(flow.data_vars), flow.Mach.dims) == (FIELDS, ("node",))
    assert flow.identical(compomap.Model(rom).predict(MU))
    np.testing.assert_allclose(np.column_stack([flow.x, flow.y]), points, atol=1e-7)
    np.testing.assert_allclose(np.column_stack([flow.Mach, flow.Heat]), front(points, 1.06, 0.94), rtol=0.06)
    assert model.parameters == {"position": (0.8, 1.2), "height": (0.9, 1.1)}
    np.testing.assert_array_equal(model.mesh.cells, channel().cells)


def test_prediction_at_points_agrees_with_prediction_at_nodes(model):
    flow = model.predict(MU)
    chosen = flow.isel(node=slice(None, None, -7))
    np.testing.assert_allclose(model.predict(MU, np.column_stack([chosen.x, chosen.y])).Mach, chosen.Mach, atol=1e-9)


def test_the_map_takes_the_reference_front_to_the_predicted_one(model):
    reference = np.array([[1, bump(1)], [1, 0.5], [1, 1]])
    phi = model.map(MU)
    np.testing.assert_allclose(phi(reference)[:, 0], 1.06, atol=5e-3)
    assert phi(reference)[2, 1] == pytest.approx(0.94)
    np.testing.assert_allclose(phi.inverse(phi(reference)), reference, atol=1e-9)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"position": 1}, "'height' has no value"),
        (MU | {"hight": 1}, "Did you mean 'height'"),
        (MU | {"height": "tall"}, "must be a finite number, not 'tall'"),
        (MU | {"height": np.nan}, "must be a finite number"),
        ([1, 0.9], "by name, as a dict with the keys position, height"),
    ],
)
def test_bad_parameters_are_refused(model, parameters, message):
    with pytest.raises(InputError, match=message):
        model.predict(parameters)


@pytest.mark.parametrize("points", [[[1, 0.5], [1]], [["a", "b"]], {"x": 1}])
def test_points_that_are_no_array_are_refused(model, points):
    with pytest.raises(InputError, match="Points must be numbers"):
        model.predict(MU, points)


def test_extrapolation_and_folding_are_warned_of_and_folding_raises_the_estimate(model, rom):
    with pytest.warns(UserWarning, match="position = 1.25 is outside the training range, 0.8 to 1.2"):
        model.predict(MU | {"position": 1.25})
    common = rom.ensemble.common
    exaggerated = changed(rom, common=replace(common, maps=replace(common.maps, modes=30 * common.maps.modes)))
    with pytest.warns(UserWarning, match="scaled down to"):
        flow = compomap.Model(exaggerated).predict(MU)
    assert flow.attrs["error_estimate"] > 3 * model.predict(MU).attrs["error_estimate"]


def test_tuning_prefers_registration_to_none():
    train = sweep(TRAIN)
    candidates, paper = [{"objective.xi": 1e3}, {"objective.xi": 1e-3}], Settings(**CONFIG | {"method": "paper"})
    ranking = rank_settings(candidates, [validate_settings(train, paper, each, 0) for each in candidates])["ranking"]
    assert [row["settings"] for row in ranking] == candidates[::-1]
    assert ranking[0]["score"] > 3
    assert ranking[1]["score"] < 1.05


def test_settings_that_are_refused_score_nothing():
    folded = Settings(**CONFIG | {"polytope": {"degree": 3, "interior": [[1, 0.1]], "fixed": True}})
    (row,) = rank_settings([{}], [validate_settings(sweep(TRAIN), folded, {}, 0)])["ranking"]
    assert (row["score"], row["refused"][:9]) == (0, "Psi folds")


def test_the_score_is_the_geometric_mean_of_the_domain_and_the_worst_boundary():
    validation = {"registered": [1.0, 1, 1], "linear": [2.0, 3, 8], "boundaries": ["a", "b"]}
    assert rank_settings([{}], [validation])["ranking"] == [
        {"score": pytest.approx(4), "gains": {"domain": 2, "b": 8}, "settings": {}}
    ]
