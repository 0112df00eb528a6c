"""Whole fits, whose validation, estimate and suspects are held against the true errors."""

import json
import warnings

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from studies import QUICK

import compomap
from compomap import InputError
from compomap.io.store.files import read_any
from synthetic import ROOT, grid

pytestmark = pytest.mark.slow

MESH, MUS = grid(67, 4, lambda s, t: (2 * s, t)), np.linspace(0.6, 1.4, 9)
X, Y = MESH.points.T
BETWEEN = (MUS[1:] + MUS[:-1]) / 2


def front(mu):
    return np.tanh((np.reshape(mu, (-1, 1)) - X + 0.1 * Y) / 0.06)


def errors_of(model, name, field, train=MUS, test=BETWEEN):
    misses = model.predict({"mu": test})[name].values - field(test)
    return np.sqrt(np.mean(misses**2, axis=1) / field(train).var(axis=0).mean())


@pytest.fixture(scope="module")
def model():
    return compomap.fit({"u": front(MUS)}, {"mu": MUS}, MESH)


def test_the_validated_error_and_the_estimate_are_near_the_true_one():
    """The steps are uneven. Even ones would alias the front's passage through the cells."""
    mus = MUS + np.random.default_rng(0).uniform(-0.03, 0.03, len(MUS))
    model, between = compomap.fit({"u": front(mus)}, {"mu": mus}, MESH), (mus[1:] + mus[:-1]) / 2
    errors = errors_of(model, "u", front, mus, between)
    assert 0.5 * errors.mean() < model.validation["fields"]["u"] < 0.1
    estimates = model.error_estimates({"mu": between})["over_variation"]["fields"]["u"]
    assert 0.5 < np.median(estimates) / errors.mean() < 3
    assert model.validation["verdict"].startswith("The model is fit for use")
    assert [each["parameters"]["mu"] for each in model.validation["snapshots"]] == mus[1:-1].tolist()


@pytest.mark.filterwarnings("ignore")
def test_the_estimate_keeps_up_with_the_error_of_extrapolation(model):
    beyond = np.array([1.5, 1.7, 1.9])
    estimates = model.error_estimates({"mu": beyond})["over_variation"]["fields"]["u"]
    assert np.all(np.diff(estimates) > 0)
    assert np.all(estimates > errors_of(model, "u", front, test=beyond) / 3)


def test_a_map_that_was_scaled_down_raises_the_estimate(model, tmp_path):
    model.save(tmp_path / "model.nc")
    estimate, unit = read_any(tmp_path / "model.nc").estimate, np.array([[0.44]])
    assert estimate(unit, share=0.5)[0, 0] > 3 * estimate(unit)[0, 0]


def test_its_settings_give_the_model_again_without_a_search(model, tmp_path):
    again = compomap.fit({"u": front(MUS)}, {"mu": MUS}, MESH, **json.loads(json.dumps(model.settings)))
    again.save(tmp_path / "model.nc")
    assert read_any(tmp_path / "model.nc").chosen("trials") == []
    np.testing.assert_allclose(again.predict({"mu": 0.93}).u, model.predict({"mu": 0.93}).u, atol=1e-9)
    assert compomap.load(tmp_path / "model.nc").validation == again.validation


def test_its_report_has_its_verdict_and_an_older_model_has_none(model, tmp_path):
    model.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(sentence in page for sentence in model.validation["verdict"].split(". "))
    assert page.count("data:image/webp") >= 5
    older = compomap.load(ROOT / "tests/stored/format3/model.nc")
    assert (older.validation, older.settings) == (None, {})
    with pytest.raises(InputError, match="Fit it again"):
        older.report(tmp_path / "older.html")


def test_training_snapshots_come_back_and_the_model_is_continuous(model):
    np.testing.assert_allclose(model.predict({"mu": MUS}).u, front(MUS), atol=1e-5)
    np.testing.assert_allclose(model.predict({"mu": MUS[3] + 1e-6}).u, front(MUS[3])[0], atol=1e-4)


def test_noisy_snapshots_are_smoothed(rng):
    mus = np.linspace(0, 1, 40)
    truth = np.sin(2 * X + 2 * mus[:, None])
    model = compomap.fit({"u": truth + 0.05 * rng.normal(size=truth.shape)}, {"mu": mus}, MESH, **QUICK)
    assert (model.predict({"mu": mus[5:-5]}).u.values - truth[5:-5]).std() < 0.03


def test_a_field_that_cannot_be_predicted_is_named_whatever_its_offset_and_spoils_no_other():
    def temperature(mu):
        return 300 + 0.1 * np.sin(3 * X + 97 * np.reshape(mu, (-1, 1)) ** 2)

    model = compomap.fit({"u": front(MUS), "T": temperature(MUS)}, {"mu": MUS}, MESH)
    assert "not fit for use in T." in model.validation["verdict"]
    assert errors_of(model, "T", temperature).max() > 0.5
    assert errors_of(model, "u", front).max() < 0.05


def test_a_smooth_field_beside_a_front_is_as_good_as_by_the_best_rbf():
    def smooth(mu):
        return np.exp(np.reshape(mu, (-1, 1)) * (X - 1)) * (1 + Y)

    model = compomap.fit({"u": front(MUS), "v": smooth(MUS)}, {"mu": MUS}, MESH, **QUICK)
    quintic = RBFInterpolator(MUS[:, None], smooth(MUS), kernel="quintic")(BETWEEN[:, None])
    misses = [np.linalg.norm(each - smooth(BETWEEN), axis=1) for each in (model.predict({"mu": BETWEEN}).v, quintic)]
    assert np.all(misses[0] < misses[1] / 0.9)


@pytest.mark.parametrize("trust", [[], [4]])
def test_a_run_that_blew_up_is_named_and_left_out_unless_it_is_trusted(trust, rng):
    values = front(MUS)
    values[4] += 1e4 * rng.normal(size=len(X))
    with warnings.catch_warnings(record=True, action="always") as said:
        model = compomap.fit({"u": values}, {"mu": MUS}, MESH, trust=trust, **QUICK)
    named = [str(each.message) for each in said if "does not fit the other snapshots" in str(each.message)]
    if trust:
        assert named == []
        np.testing.assert_allclose(model.predict({"mu": MUS[4]}).u, values[4], atol=0.1)
    else:
        assert [("(row 4, from 0)" in text, "is left out" in text) for text in named] == [(True, True)]
        assert errors_of(model, "u", front, test=MUS[4:5]) < 0.05


def test_trust_must_name_a_snapshot():
    with pytest.raises(InputError, match=r"snapshots.trust: 'r5.vtu' is the file of no training snapshot"):
        compomap.fit({"u": front(MUS)}, {"mu": MUS}, MESH, trust=["r5.vtu"])
