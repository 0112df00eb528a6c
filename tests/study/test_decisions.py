"""The user's quantities, deviations, inference and fits of more snapshots, on a front whose place is known."""

import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import compomap
from compomap import InputError
from compomap.cli import main
from compomap.report.summary import _over_variation
from compomap.rom import parametric
from compomap.study import resuming
from synthetic import grid

pytestmark = pytest.mark.slow

MESH = grid(60, 5, lambda s, t: (2 * s, t))
GIVEN = MESH.points, MESH.cells, {"floor": MESH.outline[np.all(MESH.points[MESH.outline, 1] == 0, axis=1)]}
ROWS = np.array([(a, b) for a in np.linspace(0.7, 1.3, 5) for b in np.linspace(1, 2, 3)])
AT, TAPS = {"a": 1.07, "b": 1.3}, np.column_stack([np.linspace(0.6, 1.4, 9), np.full(9, 0.5)])
SETTINGS = {"rom": {"local": False}}


def front(a, b, points=MESH.points):
    return b * (2 + np.tanh((points[:, 0] - a) / 0.12))


def fit(rows=ROWS, **settings):
    fields = {"T": np.array([front(*row) for row in rows])}
    return compomap.fit(fields, dict(zip("ab", rows.T, strict=True)), GIVEN, **SETTINGS | settings)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    (file := tmp_path_factory.mktemp("own") / "mine.py").write_text(
        "def jump(flow):\n    return flow.T.max() - flow.T.min()\n"
    )
    quantities = {
        "probe": {"field": "T", "at": [1.1, 0.3], "tolerance": 1e-9},
        "peak": {"field": "T", "max": "floor", "tolerance": 0.1},
        "least": {"field": "T", "min": "domain"},
        "mean": {"field": "T", "mean": {"box": [[0, 0], [2, 0.6]]}},
        "heat": {"field": "T", "integral": "domain"},
        "place": {"field": "T", "crosses": 2.6, "along": "floor"},
        "on_line": {"field": "T", "crosses": 2.6, "along": [[2, 0.2], [0, 0.7]]},
        "jump": {"function": f"{file}:jump"},
    }
    return fit(quantities=quantities)


def test_each_kind_of_quantity_has_its_closed_form_also_in_the_file(model, tmp_path):
    heat = 1.3 * (4 + 2 - 2 * 1.07)
    truth = {"probe": 1.3 * (2 + np.tanh(0.25)), "peak": 3.9, "least": 1.3, "mean": heat / 2, "heat": heat}
    truth |= {"place": 1.07, "on_line": 1.07, "jump": 2.6}
    model.save(tmp_path / "model.nc")
    for each in model, compomap.load(tmp_path / "model.nc"):
        assert each.quantities(AT) == pytest.approx(truth, rel=5e-3)
    assert model.derivatives(AT).heat.values == pytest.approx([-2.6, heat / 1.3], rel=0.02)


def test_the_verdict_leads_with_them_and_their_tolerances(model):
    first, second, *_ = model.validation["verdict"].split(". ")
    assert ("probe" in first, "exceeds" in first, "peak" in second, "within" in second) == (True,) * 4
    assert model.validation["quantities"]["heat"] < 0.05


def test_a_function_that_is_not_stored_is_named(tmp_path):
    model = fit(quantities={"top": lambda flow: flow["T"].max()}, rom={"fall_back": True})
    assert model.quantities({"a": 1, "b": 2})["top"] == pytest.approx(6, rel=1e-3)
    model.save(tmp_path / "model.nc")
    with pytest.warns(UserWarning, match="function of top"):
        assert np.isnan(compomap.load(tmp_path / "model.nc").quantities(AT)["top"])


@pytest.mark.parametrize(
    ("quantity", "message"),
    [
        ({"field": "T", "at": [5, 5]}, "quantities.q.*outside"),
        ({"field": "T", "max": "flor"}, "floor"),
        ({"field": "T", "max": "domain", "min": "domain"}, "one of"),
    ],
)
def test_a_bad_quantity_is_refused(quantity, message):
    with pytest.raises(InputError, match=message):
        fit(quantities={"q": quantity})


def test_the_deviations_cover_the_errors_and_follow_the_front(model):
    rows = np.random.default_rng(0).uniform([0.7, 1], [1.3, 2], (12, 2))
    flows = model.predict(dict(zip("ab", rows.T, strict=True)), std=True)
    errors, sizes = flows["T"].values - [front(*row) for row in rows], flows.T_std.values
    assert np.mean(np.abs(errors) <= 2 * sizes) > 0.85
    assert 0.5 < np.linalg.norm(sizes) / np.linalg.norm(errors) < 10
    at_points = model.predict(AT, points=[[1.07, 0.5], [0.1, 0.5]], std=True).T_std.values
    assert at_points[0] > 2 * at_points[1] > 0
    assert 0 < model.quantities(AT, std=True)["heat_std"] < 0.05


def test_derivatives_at_points(model):
    rates = model.derivatives(AT, points=TAPS)["T"].values
    truth = [-1.3 / 0.12 / np.cosh((TAPS[:, 0] - 1.07) / 0.12) ** 2, front(1.07, 1, TAPS)]
    assert np.linalg.norm(rates - truth) < 0.1 * np.linalg.norm(truth)


def test_inference_finds_the_parameters_within_its_deviations(model):
    readings = front(1.07, 1.3, TAPS) + np.random.default_rng(1).normal(0, 0.02, len(TAPS))
    with warnings.catch_warnings(action="error"):
        found = model.infer(TAPS, {"T": readings}, noise={"T": 0.02})
    for name, truth in AT.items():
        assert abs(found.parameters[name] - truth) < 3 * found.std[name] < 0.03
    assert np.mean(np.abs(found.flow["T"] - front(1.07, 1.3)) < 3 * found.flow.T_std) > 0.9


def test_inference_says_when_nothing_or_much_fits(model):
    with pytest.warns(UserWarning, match="No parameters"):
        model.infer(TAPS, {"T": front(1.07, 1.3, TAPS)[::-1]}, noise={"T": 0.02})
    assert model.infer([[0.05, 0.5]], {"T": [1.3]}, noise={"T": 0.02}, known={"b": 1.3}).std["a"] > 0.1
    x = MESH.points[:, 0]
    places = np.linspace(0.6, 1.4, 9)
    bump = compomap.fit({"T": np.exp(-(((x - places[:, None]) / 0.2) ** 2))}, {"a": places}, GIVEN, **SETTINGS)
    with pytest.warns(UserWarning, match="fit 2 places"):
        found = bump.infer([[1, 0.5]], {"T": [np.exp(-1)]}, noise={"T": 0.01})
    assert sorted([found.parameters["a"], found.others[0]["a"]]) == pytest.approx([0.8, 1.2], abs=0.01)


def test_the_commands(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model.save("model.nc")
    np.savetxt("taps.csv", np.column_stack([TAPS, front(1.07, 1.3, TAPS)]), delimiter=",", header="x,y,T", comments="")
    said = CliRunner().invoke(main, "infer model.nc taps.csv b=1.3 --noise T=0.01 -o flow.vtu").output
    assert float(said.split()[2]) == pytest.approx(1.07, abs=2e-3)
    assert b"T_std" in (tmp_path / "flow.vtu").read_bytes()
    CliRunner().invoke(main, "predict model.nc a=1.07 b=1.3 --points taps.csv --std -o taps_out.csv")
    written = np.genfromtxt("taps_out.csv", delimiter=",", names=True)
    assert (written["T"], written["T_std"].min() > 0) == (pytest.approx(front(1.07, 1.3, TAPS), abs=0.02), True)
    CliRunner().invoke(main, "predict model.nc a=1.07 b=2.1 -o beyond.vtu")
    assert all(text in (tmp_path / "beyond.vtu").read_text() for text in ('"parameter_b": 2.1', "outside the training"))


def test_one_more_snapshot_keeps_the_maps_and_comes_back(model):
    rows = np.vstack([ROWS, [[0.93, 1.7]]])
    more = fit(rows, start=model)
    assert more._rom.ensemble.common.maps.modes is model._rom.ensemble.common.maps.modes
    np.testing.assert_allclose(more.predict({"a": 0.93, "b": 1.7})["T"], front(0.93, 1.7), atol=1e-4)
    new, old = (np.linalg.norm(each.predict(AT)["T"] - front(1.07, 1.3)) for each in (more, model))
    assert new < 1.5 * old


@pytest.mark.filterwarnings("ignore:.*does not fit the other")
@pytest.mark.parametrize("factor", [1, 1.02], ids=["as they were", "with one run again"])
def test_only_snapshots_that_the_start_lacks_are_mapped_and_the_result_is_that_of_mapping_all(
    model, factor, monkeypatch
):
    rows, mapped, real = np.vstack([[[0.93, 1.7]], ROWS]), [], parametric.pull_back
    fields = np.array([front(*row) * (factor if k == 4 else 1) for k, row in enumerate(rows)])
    monkeypatch.setattr(parametric, "pull_back", lambda values, *rest: mapped.append(values) or real(values, *rest))

    def again():
        return compomap.fit(
            {"T": fields}, dict(zip("ab", rows.T, strict=True)), GIVEN, start=model
        )._rom.ensemble.common

    quick, unit = again(), np.array([0.6, 0.3])
    assert len(mapped) == 1 + (factor > 1)
    monkeypatch.setattr(resuming, "SAME_VALUES", -1)
    np.testing.assert_allclose(quick(unit), again()(unit), atol=2e-3)


def test_the_summary_gives_the_components_of_a_vector_their_common_error():
    along = np.array([front(*row) for row in ROWS])
    fields, settings = {"Momentum_x": along, "Momentum_y": along**2}, {"rom": {"fall_back": True}}
    rom = compomap.fit(fields, dict(zip("ab", ROWS.T, strict=True)), GIVEN, **settings)._rom
    table = rom.out_of_fold
    errors = _over_variation({"registered": table.model}, table)["errors_by_snapshot"]["fields_over_variation"]
    assert errors["registered"] == dict.fromkeys(fields, table.errors[:, 0, 0].tolist())


def test_suggestions_keep_to_a_part_of_the_range(model):
    assert all(0.9 <= row["a"] <= 1 for row in model.suggest(4, within={"a": (0.9, 1)}))
