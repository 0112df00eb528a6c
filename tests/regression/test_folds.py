"""The folds follow from where the samples lie."""

from itertools import product

import numpy as np
import pytest

from compomap.regression.folds import checks_of, clusters, folds_of, levels_of


def lattice(*levels):
    return np.array(list(product(*(np.linspace(0, 1, n) for n in levels))))


def as_sets(folds):
    return {frozenset(np.flatnonzero(fold).tolist()) for fold in folds}


@pytest.mark.parametrize("levels", [(5, 3), (6, 4), (4, 3, 3), (7, 2)])
@pytest.mark.parametrize("jitter", [0, 1e-9, 1e-4, 2e-3])
def test_a_grid_gives_its_inner_levels_with_or_without_jitter(levels, jitter, rng):
    grid = lattice(*levels)
    expected = [values == level for values in grid.T for level in np.unique(values)[1:-1]]
    assert as_sets(folds_of(grid + jitter * rng.uniform(-1, 1, grid.shape))) == as_sets(expected)


def test_runs_over_time_are_held_out_whole_and_so_are_instants(rng):
    settings, times = rng.random((7, 2)), np.linspace(0, 1, 5)
    folds = folds_of(np.array([[time, *row] for row in settings for time in times])).reshape(-1, 7, 5)
    are_runs, are_instants = (np.all(folds.all(axis) == folds.any(axis), axis=1) for axis in (2, 1))
    assert (are_instants.sum(), np.all(are_runs | are_instants), are_runs.any()) == (3, True, True)


def test_a_cloud_has_each_inner_point_held_out_once(rng):
    cloud = np.column_stack([rng.permutation(30) for _ in range(3)]) / 29
    assert set(np.flatnonzero(folds_of(cloud).sum(axis=0) != 1)) == {*cloud.argmin(axis=0), *cloud.argmax(axis=0)}


def test_twins_are_held_out_together(rng):
    folds = folds_of(np.vstack([cloud := rng.random((20, 2)), cloud + 1e-4 * rng.normal(size=cloud.shape)]))
    np.testing.assert_array_equal(folds[:, :20], folds[:, 20:])
    assert folds.any(axis=0).sum() >= 24


def test_values_that_are_dense_over_a_stretch_are_no_twins():
    values = np.append(np.linspace(0, 0.2, 30), [0.5, 0.75, 1])[:, None]
    assert clusters(values).tolist() == levels_of(values)[:, 0].tolist() == list(range(33))


def test_the_checks_of_many_samples_are_few_and_spread_over_the_range():
    centres = lattice(2000)
    checks = checks_of(centres)
    assert len(checks) < 100
    assert all(fold[index] for fold, index in checks)
    assert np.diff(np.sort([0, *centres[[index for _, index in checks], 0], 1])).max() < 0.1


def test_with_no_inner_level_each_sample_is_held_out_in_turn():
    assert as_sets(folds_of(lattice(2, 2))) == as_sets(np.eye(4))
