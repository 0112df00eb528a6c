"""The verdict, and the parts of the errors that it is made from."""

import numpy as np
import pytest

from compomap.data.snapshots import Snapshots
from compomap.regression.folds import fit_holdouts
from compomap.report.breakdown import absolute, absolute_errors, errors_by_snapshot, percent
from compomap.report.verdict import verdict
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.scoring import Errors, score
from compomap.study.selection.holdout import gather_errors
from synthetic import TRAIN, square, sweep


def scores(domain, boundaries=(), fields=(), over_variation=0.01):
    """From the pairs of the linear and the registered error."""
    parts = {"boundaries": dict(boundaries), "fields": dict(fields) or {"u": domain}}
    errors = {
        rom: {"domain": domain[k]} | {kind: {n: pair[k] for n, pair in part.items()} for kind, part in parts.items()}
        for k, rom in enumerate(["linear", "registered"])
    }
    return {"errors": errors, "errors_over_variation": {"registered": {"domain": over_variation}}}


def test_it_names_the_worst_boundary_and_field_and_not_the_accurate_one_that_gains_least():
    boundaries = {"inlet": (1e-5, 1e-5), "wall": (0.1, 0.01), "still": (0, 0)}
    assert verdict(scores((0.033, 0.0012), boundaries, {"p": (0.03, 0.001), "T": (0.04, 0.002)}), False, 20) == (
        "The model is fit for use: its root-mean-square error is at most 1%. "
        "It is worst on the boundary wall (1%) and in the field T (0.2%). "
        "Errors are averages over a region, relative to the size of the true values, for the worst of 20 test "
        "simulations. Over the whole domain the error is 0.12%, against 3.3% for plain interpolation (the linear ROM): "
        "registration, which aligns the moving features first, cuts it 28-fold."
    )


@pytest.mark.parametrize(
    ("given", "tests", "phrases"),
    [
        (
            scores((0.1, 0.026), {"body": (0.18, 0.17), "out": (0.02, 0.04)}),
            0,
            [
                "fit for rough estimates only: its root-mean-square error is up to 17%.",
                "worst on the boundary body (17%), in the field u.",
                "left out in turn",
                "cuts it 3.8-fold. Registration gains little on the boundary body, and does harm on the boundary out.",
            ],
        ),
        (
            scores((1e-5, 2e-5), dict.fromkeys("abcdef", (0.1, 0.2)), {"p": (0.3, 0.3), "T": (0, 0)}),
            1,
            ["not fit for use", "worst in the field p (30%) and on", "the one test", "raises it.", "d and in 2 more."],
        ),
        (scores((0.011, 0.01), over_variation=1.2), 2, ["not fit for use", "1%, but is 120% of", "hardly changes it."]),
        (scores((0.1, np.nan)), 2, ["not fit for use"]),
        ({}, 0, ["too few to measure errors, so it is not known whether the model is fit for use."]),
    ],
)
def test_it_says_whether_the_model_is_fit_for_use(given, tests, phrases):
    text = verdict(given, False, tests)
    assert [phrase for phrase in phrases if phrase not in text] == [], text


def test_a_model_that_falls_back_still_tells_its_error():
    text = verdict(scores((0.53, 0.53)), True, 16)
    assert text.startswith("The model is not fit for use: its root-mean-square error is up to 53%.")
    assert text.endswith("falls back to the linear ROM.")


def test_one_form_for_each_kind_of_error():
    written = [percent(error) for error in (0, 1e-9, 1.515e-6, 0.02, 0.534, 17.3, None)]
    assert written == ["0%", "<0.00001%", "0.00015%", "2%", "53%", "1700%", "n/a"]
    assert [absolute(error) for error in (643.2, 0.01234, 7.08e-5, None)] == ["640", "0.012", "7.1e-05", "n/a"]


def test_on_a_wall_that_is_all_but_dry_the_error_is_absolute():
    mesh, truths = square(2).moved_to(4 * square(2).points), np.array([[2, 2, 1e-9], [2, 2, 1]])[..., None]
    sizes = np.array([16, 4, 4])[:, None]
    errors = Errors(np.full((2, 1, 3, 1), 0.02**2) * sizes, truths**2 * sizes, 0, ("wall", "lid"), ("u",))
    found = absolute_errors({"linear": errors, "registered": errors}, mesh)
    assert found == {
        "boundaries": {"lid": pytest.approx({"linear": 0.02, "registered": 0.02, "scale": 2})},
        "fields": {},
    }
    given = scores((0.01, 0.01), {"wall": (0.005, 0.005), "lid": (2e7, 2e7)}) | {"absolute_errors": found}
    text = verdict(given, False, 2)
    assert text.startswith("The model is fit for use")
    assert "on the boundary lid (an absolute error of 0.02, or 1% of the usual size)" in text


def test_held_out_errors_stand_at_the_parameters_of_their_snapshots():
    """The field is constant, but for one snapshot."""
    train = sweep(TRAIN, 4, 2)
    values = np.ones_like(train.values) + np.all(train.parameters == (1.1, 1.0), axis=1)[:, None, None]
    train = Snapshots(train.mesh, train.parameter_names, train.parameters, train.field_names, values)
    pairs = [train.hold_out(holdout) for holdout in fit_holdouts(train.unit_parameters)]
    parts = [score(fit_reduced_model(learn), check, learn.box.to_unit(check.parameters)) for learn, check in pairs]
    found = errors_by_snapshot({"linear": gather_errors(parts)}, train, None)
    halves = np.isclose(found["linear"], 0.5)
    assert np.unique(np.array(found["parameters"])[halves], axis=0).tolist() == [[1.1, 1.0]]
