from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import rosen, rosen_der

from compomap import InputError
from compomap.numerics.minimise import minimise
from compomap.numerics.pod import modes_for_energy, pod
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.regression.selection import best_interpolant, best_kernel, r_squared, significant

CUBIC = Kernel("cubic", 1)


def lattice(*levels):
    return np.array(list(product(*(np.linspace(0, 1, n) for n in levels))))


@pytest.mark.parametrize(("tolerance", "modes"), [(0.5, 1), (0.49, 2), (0.25, 2), (0.2, 3), (0.1, 4), (0, 4)])
def test_the_energy_rule(tolerance, modes):
    assert modes_for_energy(np.array([4.0, 2, 1, 1, 0]), tolerance) == modes


def test_pod_matches_the_svd_and_drops_no_more_than_its_tolerance(rng):
    snapshots = rng.normal(size=(12, 40)) * 0.6 ** np.arange(40)
    weights = rng.uniform(0.5, 2, 40)
    result = pod(snapshots, 1e-2, sparse.diags_array(weights, format="csr"))
    squares = np.linalg.svd(snapshots * np.sqrt(weights))[1] ** 2
    count = len(result.modes)
    np.testing.assert_allclose(result.eigenvalues, squares, atol=1e-12)
    np.testing.assert_allclose(result.modes * weights @ result.modes.T, np.eye(count), atol=1e-12)
    lost = np.sum(weights * (snapshots - result.coefficients @ result.modes) ** 2)
    assert lost == pytest.approx(squares[count:].sum())
    assert lost <= 1e-2 * squares.sum() < squares[count - 1 :].sum()


def test_pod_finds_the_rank(rng):
    assert len(pod(rng.normal(size=(9, 2)) @ rng.normal(size=(2, 30))).modes) == 2
    assert pod(np.zeros((3, 5))).modes.shape == (0, 5)


@pytest.mark.parametrize("levels", [(11, 6), (4, 4)], ids=["80/20", "leave one out"])
def test_the_filter_drops_a_noise_mode(rng, levels):
    centres = lattice(*levels)
    values = np.column_stack([np.sin(centres @ [2, 1]), rng.normal(size=len(centres)), 1e-6 * centres.prod(axis=1)])
    for seed in range(5):
        assert significant(centres, values, CUBIC, 0.7, seed).tolist() == [True, False, True]
    assert significant(centres, values, CUBIC, None, 0).all()


def test_r_squared_is_the_formula_on_a_seeded_split(rng):
    centres, values = rng.random((30, 2)), rng.normal(size=(30, 2))
    test, learn = np.split(np.random.default_rng(3).permutation(30), [6])
    misses = values[test] - Regression(centres[learn], values[learn], CUBIC)(centres[test])
    expected = 1 - np.sum(misses**2, axis=0) / np.sum((values[test] - values[learn].mean(axis=0)) ** 2, axis=0)
    np.testing.assert_allclose(r_squared(centres, values, CUBIC, 3), expected)


def test_the_kernel_suits_the_data(rng):
    centres = lattice(9, 6)
    assert best_kernel(centres, centres**2).degree == 2
    assert best_kernel(centres, centres + 0.1 * rng.normal(size=centres.shape)).smoothing > 0
    assert best_kernel(lattice(9, 2), lattice(9, 2) ** 2).degree < 2  # two levels fix no parabola
    assert best_interpolant(centres, np.exp(centres)).name in ("quintic", "multiquadric")
    assert best_interpolant(lattice(2, 2), lattice(2, 2), "linear").name == "linear"
    with pytest.raises(InputError, match="too few"):
        best_kernel(lattice(3), lattice(3), "quintic")


def test_the_minimiser_backs_off_from_a_barrier_and_respects_bounds():
    def walled(x):
        wall = np.exp(min(400 * (x[0] - 1.1), 600))
        return 1 + rosen(x) + wall, rosen_der(x) + np.array([400 * wall, 0])

    assert minimise(walled, np.array([0.5, 1.5]), tolerance=1e-12).point == pytest.approx([1, 1], abs=1e-4)
    assert minimise(walled, np.zeros(2), radius=0.5, tolerance=1e-12).point == pytest.approx([0.5, 0.25], abs=1e-4)


def test_a_polynomial_is_not_aliased_on_few_levels(rng):
    def cubic(points):
        x, y = points.T
        return np.column_stack([x**3 - x * y**2, 1 + y])

    centres, points = lattice(5, 3), rng.random((20, 2))
    kernel = Kernel("polynomial", 3)
    np.testing.assert_allclose(Regression(centres, cubic(centres), kernel)(points), cubic(points), atol=1e-10)
