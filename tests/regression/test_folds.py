"""Holdouts of samples that form runs over time."""

import numpy as np
import pytest

from compomap.regression.folds import checks_of, fit_holdouts


def runs_at(settings, steps=6):
    """Return the centres, with the time first, their names, and each one's run."""
    centres = np.array([[time, *np.atleast_1d(row)] for row in settings for time in np.linspace(0, 1, steps)])
    return centres, ("time", "a", "b")[: centres.shape[1]], np.repeat(np.arange(len(settings)), steps)


@pytest.mark.parametrize("settings", [[0, 0.4, 1], np.linspace(0, 1, 14), np.random.default_rng(0).random((9, 2))])
def test_whole_runs_are_held_out(settings):
    centres, names, runs = runs_at(settings)
    for holdouts in fit_holdouts(centres, names), [holdout for holdout, _ in checks_of(centres, names)]:
        assert len(holdouts)
        for holdout in holdouts:
            assert holdout.any()
            assert not set(runs[holdout]) & set(runs[~holdout])


def test_of_two_runs_both_keep_some_steps():
    centres, names, runs = runs_at([0, 1])
    for holdouts in fit_holdouts(centres, names), [holdout for holdout, _ in checks_of(centres, names)]:
        assert len(holdouts)
        assert all(set(runs[holdout]) == set(runs[~holdout]) == {0, 1} for holdout in holdouts)


def test_the_one_run_that_reaches_the_last_time_stays():
    centres, names, runs = runs_at([0, 0.3, 0.6, 1])
    centres[runs != 1, 0] /= 2
    assert [set(runs[holdout]) for holdout in fit_holdouts(centres, names)] == [{2}]


def test_another_name_holds_out_the_levels_of_both_parameters():
    centres, _, runs = runs_at([0, 0.4, 1])
    assert {len(set(runs[holdout])) for holdout, _ in checks_of(centres, ("angle", "a"))} == {1, 3}
