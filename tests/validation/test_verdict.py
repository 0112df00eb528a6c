"""The verdict on tables of errors that are given."""

import numpy as np
import pytest

from compomap.data.measure import Measure
from compomap.validation.scoring import Errors, ErrorTable
from compomap.validation.verdict import FALLS_BACK, Judgement, percent

FIELDS, BOUNDARIES = ("p", "T", "w"), ("wall", "inlet")
MEASURE = Measure(FIELDS, np.arange(3), np.tile([1e5, 2, 1e-14], (3, 1)), np.array([True, True, False]))
MUS = np.array([[1.0], [2], [3], [4]])


def judged(changes=(), parameters=MUS, names=("mu",), gain=5, is_test=True, falls_back=False, unchecked=()):
    """Each error is 1% of the variation, but for the `changes` at (row, region, field)."""
    sizes = np.full((len(parameters), 3, 3), 0.01)
    for place, size in dict(changes).items():
        sizes[place] = size

    def errors(factor):
        squares = (factor * sizes * MEASURE.variations) ** 2
        return Errors(squares, squares[:, None], 1 + 0 * squares, 0, BOUNDARIES, FIELDS, np.arange(3))

    table = ErrorTable(parameters, MEASURE, errors(gain), errors(1))
    return Judgement(table, names, ["wall"], is_test, falls_back, unchecked)


@pytest.mark.parametrize(
    ("size", "grade"), [(0.09, "fit for use"), (0.3, "fit for rough estimates only"), (0.7, "not fit for use")]
)
def test_the_worst_field_sets_the_grade_however_large_the_others_are(size, grade):
    verdict = str(judged({(2, 0, 1): size}))
    assert verdict.startswith(f"The model is {grade}: its error is at most {size:.0%} of the variation.")
    assert "worst in the field T, at mu = 3." in verdict


def test_it_says_which_fields_and_snapshots_are_good():
    verdict = str(judged({(2, 1, 0): 0.3, (3, 0, 1): 0.8, (2, 0, 1): 0.6}))
    assert "fit for use in p on the domain; fit for rough estimates only in p on wall; not fit for use in T." in verdict
    assert "within 50% in 2 of 4 snapshots; the others have mu from 3 to 4." in verdict


def test_a_wall_is_judged_and_an_opening_and_round_off_are_not():
    judgement = judged({(0, 2, 0): 0.9, (1, 0, 2): 5, (3, 1, 1): 0.2})
    assert "worst in the field T on the boundary wall, at mu = 4." in str(judgement)
    assert "Not judged, as constant or round-off: w." in str(judgement)
    plain = judgement.plain()
    assert plain["worst"] == {"snapshot": 3, "boundary": "wall", "field": "T", "error": pytest.approx(0.2)}
    assert plain["boundaries"]["inlet"]["p"] == pytest.approx(0.9)
    assert [each["error"] for each in plain["snapshots"]] == pytest.approx([0.01, 0.01, 0.01, 0.2])


def test_an_error_that_is_not_finite_is_the_worst():
    assert str(judged({(1, 0, 0): np.nan})).startswith("The model is not fit for use")


@pytest.mark.parametrize(("gain", "words"), [(5, "cuts it 5.0-fold"), (1.2, "hardly changes it"), (0.8, "raises it")])
def test_it_says_what_registration_does(gain, words):
    assert words in str(judged(gain=gain))
    assert FALLS_BACK in str(judged(gain=gain, falls_back=True))


def test_it_counts_runs_and_not_their_steps_or_their_folds():
    steps = np.array([(run, time) for run in (1, 2) for time in (0.1, 0.2, 0.3)])
    assert "from 6 steps of 2 test simulations." in str(judged(parameters=steps, names=("Ma", "time")))
    twice = judged(parameters=np.vstack([MUS, MUS]), is_test=False)
    assert "from 4 training simulations, held out in turn." in str(twice)
    assert len(twice.plain()["snapshots"]) == 4


def test_it_names_a_parameter_that_no_fold_could_check():
    assert "between two others in mu, so the error there is not known" in str(judged(unchecked=["mu"]))


@pytest.mark.parametrize(
    ("error", "text"), [(0.0123, "1.2%"), (3, "300%"), (0, "0%"), (1e-12, "<0.00001%"), (None, "n/a")]
)
def test_errors_are_percentages_with_two_digits(error, text):
    assert percent(error) == text
