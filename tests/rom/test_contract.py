"""What every predictor keeps to, and so the ensemble too."""

from dataclasses import replace

import numpy as np
import pytest
from solutions import in_memory
from travelling import LOCAL

from compomap.study.sequence import Fitting
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry
from synthetic import grid

pytestmark = pytest.mark.slow

MESH = grid(50, 4, lambda s, t: (s, t))
ROWS = np.array([(a, b) for a in np.linspace(0, 1, 6) for b in np.linspace(0, 1, 4)])
UNIT = np.array([0.47, 0.58])
NAMES = ["linear", "linear with its second kernel", "common frame", "local frames", "ensemble"]


def fields(a, b):
    x, y = MESH.points.T
    return np.column_stack([np.tanh((0.3 + 0.3 * a + 0.1 * b * y - x) / 0.08) * (1 + b), np.sin(2 * x + a) * np.exp(b)])


@pytest.fixture(scope="module")
def ensemble():
    values = np.array([fields(*row) for row in ROWS])
    train = in_memory({"u": values[..., 0], "v": values[..., 1]}, {"a": ROWS[:, 0], "b": ROWS[:, 1]}, MESH)
    settings = Settings.of_method(LOCAL | {"joint": {"degree": 2, "iterations": 12}})
    return Fitting(train, build_geometry(train, settings)).fields(settings)


@pytest.fixture(params=NAMES)
def predictor(request, ensemble):
    return dict(zip(NAMES, [*ensemble.predictors, ensemble], strict=True))[request.param]


@pytest.fixture
def places(ensemble, rng):
    return ensemble.reference(rng.uniform(0.05, 0.95, (40, 2)))


def test_it_predicts_the_fields_between_the_snapshots(predictor):
    assert np.abs(predictor(UNIT) - fields(*UNIT)).max() < 0.08


def test_at_nodes_it_gives_their_values(predictor, ensemble):
    nodes = np.arange(3, len(MESH.points), 7)
    np.testing.assert_allclose(predictor(UNIT, ensemble.reference.nodes[nodes]), predictor(UNIT)[nodes], atol=1e-7)


@pytest.mark.parametrize("everywhere", [True, False], ids=["at the nodes", "at places"])
def test_its_gradient_is_that_of_finite_differences(predictor, places, everywhere):
    at = None if everywhere else places
    differences = (
        np.array([predictor(UNIT + step, at) - predictor(UNIT - step, at) for step in 1e-5 * np.eye(2)]) / 2e-5
    )
    assert np.linalg.norm(predictor.gradient(UNIT, at) - differences) < 2e-3 * np.linalg.norm(differences)


def test_without_a_fold_it_misses_that_fold_by_more_and_is_left_as_it_was(predictor):
    row, before = 9, predictor(UNIT)
    without = predictor.without(ROWS[:, 0] == ROWS[row, 0])
    unseen, seen = (np.linalg.norm(each(ROWS[row]) - fields(*ROWS[row])) for each in (without, predictor))
    assert seen < unseen < 0.1 * np.linalg.norm(fields(*ROWS[row]))
    np.testing.assert_array_equal(predictor(UNIT), before)


def test_each_map_that_it_uses_is_proven(predictor, request):
    proofs = predictor.proofs(UNIT)
    assert bool(proofs) != ("linear" in request.node.name)
    assert all(phi.min_jacobian > 0 and phi.share == 1 for phi in proofs)


def test_the_ensemble_is_the_weighted_sum_and_gives_the_snapshots_back(ensemble):
    weights = ensemble.weights_at(UNIT)
    np.testing.assert_allclose(weights.sum(axis=0), 1, atol=1e-6)
    assert weights.min() >= -1e-6
    total = sum(own * each(UNIT) for own, each in zip(weights, ensemble.predictors, strict=True))
    np.testing.assert_allclose(ensemble.unconstrained(UNIT), total + ensemble.residuals(UNIT), atol=1e-6)
    np.testing.assert_allclose([ensemble(row) for row in ROWS[::5]], [fields(*row) for row in ROWS[::5]], atol=1e-5)


@pytest.mark.parametrize("count", [5, 120], ids=["a few nodes", "most nodes"])
@pytest.mark.parametrize("has_local_frames", [False, True])
def test_many_points_in_one_pass_give_what_each_does(ensemble, count, has_local_frames, rng):
    if not has_local_frames:
        weights = replace(ensemble.weights, shares=ensemble.weights.shares[:, :-1] + np.float32(0.1))
        ensemble = replace(ensemble, local=None, weights=weights)
    units, nodes = np.vstack([rng.random((5, 2)), ROWS[9] + 0.01]), rng.permutation(len(MESH.points))[:count]
    values, share = ensemble.at_nodes(units, nodes)
    np.testing.assert_allclose(values, [ensemble(unit)[nodes] for unit in units], atol=1e-7)
    assert share == 1
