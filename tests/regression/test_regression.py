"""Kriging, the RBFs and the choice between them, against SciPy, brute force and finite differences."""

from itertools import product

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator

from compomap.regression.folds import folds_of
from compomap.regression.kernels import COVARIANCES, RBFS, Kernel
from compomap.regression.kriging import likelihood_of
from compomap.regression.outliers import find_outliers
from compomap.regression.regression import Regression
from compomap.regression.selection import choose_kernel, noise_of, shows_noise
from synthetic import assert_gradient

KRIGINGS = [Kernel(name, 0, smoothing=1e-6, metric=np.array([[3, 1], [-0.5, 2]])) for name in COVARIANCES]
KRIGINGS += [Kernel("matern_5_2", 0, epsilon=2, smoothing=1e-6, metric=np.array([[3, 1, 0, 1], [-0.5, 2, 4, 1]]))]
X = np.linspace(0, 1, 200)


def lattice(*levels):
    return np.array(list(product(*(np.linspace(0, 1, n) for n in levels))))


def wave(centres):
    return np.sin(3 * X + 3 * centres[:, :1]) * np.exp(centres[:, 1:2] * X)


def fitted(centres, values):
    return Regression(centres, values, choose_kernel(centres, values))


@pytest.mark.parametrize("kernel", RBFS, ids=str)
def test_an_rbf_is_scipys(kernel, rng):
    centres, values, points = rng.random((20, 2)), rng.normal(size=(20, 3)), rng.random((5, 2))
    theirs = RBFInterpolator(centres, values, None, kernel.smoothing, kernel.name, kernel.epsilon, kernel.degree)
    np.testing.assert_allclose(Regression(centres, values, kernel)(points), theirs(points), rtol=1e-6)


@pytest.mark.parametrize("kernel", [*RBFS[::3], *KRIGINGS, Kernel("polynomial", 3)], ids=str)
def test_the_gradient_is_that_of_finite_differences(kernel, rng):
    regression, point = Regression(rng.random((20, 2)), rng.normal(size=(20, 3)), kernel), rng.random(2)
    steps = 1e-6 * np.eye(2)
    differences = (regression(point + steps) - regression(point - steps)) / 2e-6
    np.testing.assert_allclose(regression.gradient(point), differences, rtol=1e-6)


@pytest.mark.parametrize("kernel", [Kernel("cubic", 1), Kernel("quintic", 2), *KRIGINGS], ids=str)
def test_the_held_out_misses_are_those_of_new_fits_even_where_a_quadratic_loses_its_middle_level(kernel, rng):
    regression = Regression(centres := lattice(6, 3), values := rng.normal(size=(18, 2)), kernel)
    holdouts = folds_of(centres)
    expected = [values[rows] - regression.without(rows)(centres[rows]) for rows in holdouts]
    np.testing.assert_allclose(regression.held_out_errors(holdouts), np.vstack(expected), rtol=1e-5)


@pytest.mark.parametrize("name", COVARIANCES)
@pytest.mark.parametrize("added", [0, 9, 27])
def test_the_likelihoods_gradient(name, added, rng):
    likelihood = likelihood_of(name, centres := rng.random((25, 3)), wave(centres), is_noisy=True)
    unknowns = np.array([-5, 0.5, 0, -0.5, *0.1 * rng.normal(size=added)])
    assert_gradient(likelihood, unknowns, rng.normal(size=len(unknowns)), step=1e-5, tolerance=1e-5)


def test_kriging_recovers_the_lengths_and_the_nugget_of_a_gaussian_process(rng):
    centres, truth = rng.random((80, 2)), Kernel("matern_5_2", 0, metric=np.diag([6.0, 1.5]))
    draws = np.linalg.cholesky(truth.between(centres, centres) + 1e-3 * np.eye(80)) @ rng.normal(size=(80, 300))
    found = likelihood_of("matern_5_2", centres, draws, is_noisy=True).best_kernel()
    assert [*np.diag(found.metric), found.smoothing] == pytest.approx([6, 1.5, 1e-3], rel=0.1)


@pytest.mark.parametrize("direction", [[3, 0, 0, 0, 0, 0.1], [1, -1, 1, 0.5, -0.5, 1]], ids=["an axis", "a slant"])
def test_among_many_parameters_it_finds_the_direction_that_matters(direction, rng):
    def ridge(centres):
        return np.sin(centres @ np.array(direction)[:, None] + 3 * X)

    centres, points = rng.random((70, 6)), rng.random((30, 6))
    ours, theirs = fitted(centres, ridge(centres)), RBFInterpolator(centres, ridge(centres), kernel="quintic")
    assert np.linalg.norm(ours(points) - ridge(points)) < 0.05 * np.linalg.norm(theirs(points) - ridge(points))


def test_between_two_parameters_it_finds_the_direction_in_which_a_front_moves():
    values = np.tanh((0.3 + (centres := lattice(8, 6)) @ [[0.2], [0.2]] - X) / 0.02)
    direction = np.linalg.svd(choose_kernel(centres, values).metrics(2)[0])[0][:, 0]
    assert abs(direction.sum()) / np.sqrt(2) > 0.999


@pytest.mark.parametrize("count", [2, 3])
def test_each_feature_gets_a_part_with_its_own_direction(count, rng):
    directions = np.array([[1, -1, 1, 0.5, -0.5, 1], [1, 1, 0, -1, -1, 0.5], [0, 1, 1, 1, 0.5, -1]])[:count]
    centres = rng.random((120, 6))
    values = np.hstack([np.tanh((centres - 0.5) @ each[:, None] / 0.5 + 4 * X - 2) for each in directions])
    metrics = likelihood_of("matern_5_2", centres, values).best_kernel().metrics(6)
    found = np.array([np.linalg.svd(each)[0][:, 0] for each in metrics])
    cosines = np.abs(directions @ found.T) / np.linalg.norm(directions, axis=1, keepdims=True)
    assert cosines.max(axis=1).min() > 0.995


def test_the_papers_choice_is_an_rbf_and_a_named_kernel_is_taken(rng):
    values = wave(centres := rng.random((30, 2)))
    assert choose_kernel(centres, values, only_rbfs=True) in RBFS
    assert choose_kernel(centres, values, "cubic").name == "cubic"
    assert choose_kernel(centres, centres, "kriging").name in COVARIANCES


def front(centres):
    return np.tanh((0.3 + 0.4 * centres[:, :1] + 0.1 * centres[:, 1:2] - X) / 0.01)


@pytest.mark.parametrize("field", [wave, front, lambda centres: np.abs(centres[:, :1] - 0.4) * X + centres[:, 1:]])
def test_sound_samples_are_no_outliers(field, rng):
    for centres in (lattice(5, 4), lattice(5, 3), lattice(9, 2), rng.random((12, 2)), rng.random((40, 2))):
        for noise in (0, 0.01):
            assert find_outliers(centres, field(centres) + noise * rng.normal(size=(len(centres), len(X)))) == {}


@pytest.mark.parametrize(("field", "size"), [(wave, 0.5), (front, 0.05), (front, 1e6)])
@pytest.mark.parametrize("rows", [[6], [9, 18]])
def test_spoilt_samples_are_found_and_not_their_neighbours(field, size, rows):
    values = field(centres := lattice(6, 4))
    values[rows] += size * np.sin(40 * X)
    assert list(find_outliers(centres, values)) == rows


@pytest.mark.parametrize("centres", [lattice(30, 1) + np.array([0, 0.5]), lattice(6, 4)], ids=["a line", "a grid"])
def test_noise_is_told_from_a_front_that_passes(centres, rng):
    noisy, own = wave(centres) + 0.02 * rng.normal(size=(len(centres), len(X))), centres[:, np.ptp(centres, axis=0) > 0]
    assert [shows_noise(own, values) for values in (noisy, wave(centres), front(centres))] == [True, False, False]


def test_a_linear_trend_is_followed_exactly_and_beyond_the_samples(rng):
    centres, slopes, points = rng.random((9, 2)), rng.normal(size=(2, 5)), 3 * rng.normal(size=(4, 2))
    np.testing.assert_allclose(fitted(centres, 7 + centres @ slopes)(points), 7 + points @ slopes, atol=1e-6)


def test_runs_that_blew_up_are_found_though_they_share_the_last_level():
    values = front(centres := lattice(6, 4))
    values[[21, 23]] += 1e3 * np.sin([[40], [70]] * X)
    assert {row: outlier.ruins for row, outlier in find_outliers(centres, values).items()} == {21: True, 23: True}


@pytest.mark.parametrize("share", [0.02, 0.3])
def test_the_size_of_noise_is_recovered(rng, share):
    centres = rng.uniform(size=(20, 2))
    smooth = np.sin(centres @ rng.normal(size=(2, 300)))
    values = smooth + share * np.sqrt(smooth.var(axis=0).mean()) * rng.normal(size=smooth.shape)
    assert noise_of(centres, values) == pytest.approx(share, rel=0.2)
