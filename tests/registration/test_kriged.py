"""The joint alignment by kriging, for many parameters."""

import numpy as np
import pytest
from scipy.interpolate import RBFInterpolator
from scipy.stats import qmc

import compomap
from compomap.data.snapshots import Snapshots
from compomap.registration.anneal import minimise_whitened
from compomap.registration.joint import joint_misfit
from compomap.registration.kriged import kriging_operator, kriging_terms, learnt_kernel
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.study.sequence import Fitting
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry
from synthetic import assert_gradient, channel

pytestmark = pytest.mark.slow

NAMES = tuple("abcde")
DIRECTION = np.array([3, -2, 2, 1, -1]) / np.sqrt(19)
GIVEN = {
    "maps": {"kind": "flow", "layers": 5},
    "objective": {"xi": 1e-3, "background": 0},
    "greedy": {"n_max": 2, "tol_pod": 1e-3},
}


def position(units):
    """It follows one oblique direction, and levels off at both ends."""
    return 1 + 0.2 * np.tanh(5 * (units - 0.5) @ DIRECTION)


def fronts(count, seed=0, reach=1):
    mesh, units = channel(100, 2), 0.5 + reach * (qmc.LatinHypercube(5, seed=seed).random(count) - 0.5)
    x, y = mesh.points.T
    values = sum(np.tanh((position(u)[:, None] + at - x) / 0.03) for u, at in [(units, -0.4), (units[:, ::-1], 0.4)])
    values += 0.2 * units[:, 4:] * y
    return Snapshots(mesh, NAMES, units, ("u",), values[..., None])


def fitted(train, **settings):
    return compomap.fit(train.values[..., 0], dict(zip(NAMES, train.parameters.T, strict=True)), train.mesh, **settings)


def error(predictions, test):
    return np.linalg.norm(predictions - test.values[..., 0], axis=1).mean()


def test_the_terms_have_no_mean_and_span_what_the_covariance_favours(rng):
    centres = rng.random((40, 5))
    terms = kriging_terms(Kernel("matern_5_2", 0, metric=np.outer(DIRECTION, np.eye(5)[0])), centres)
    np.testing.assert_allclose(terms[:, :10].mean(axis=0), 0, atol=1e-7)
    misses = np.linalg.lstsq(terms[:, :6], (front := position(centres)) - front.mean())[1]
    assert np.sqrt(misses / 40) < 0.05 * front.std()


def test_the_learnt_metric_finds_the_direction_that_matters(rng):
    centres = rng.random((40, 5))
    leading = np.linalg.svd(learnt_kernel(centres, position(centres)[:, None]).metric)[0][:, 0]
    assert abs(leading @ DIRECTION) > 0.999


def test_the_misfit_is_krigings_and_has_its_gradient(rng):
    train, settings = fronts(14), Settings.of_method(GIVEN)
    problem, units = Fitting(train, build_geometry(train, settings)).problem(settings), train.unit_parameters
    kernel = learnt_kernel(units, train.values[..., 0])
    root, terms = kriging_operator(kernel, units), kriging_terms(kernel, units)
    assert np.corrcoef((root @ root).ravel(), Regression(units, units, kernel).precision.ravel())[0, 1] > 0.99
    objective = joint_misfit(problem, train.values, terms, root)
    point, direction = rng.normal(size=(2, terms.shape[1] * problem.space.size))
    assert_gradient(lambda unknowns: objective(unknowns, 0.1), 0.003 * point, direction, step=1e-8, tolerance=1e-5)


def test_maps_with_their_shares_of_a_curvature_are_found_in_one_step(rng):
    root, shares, goal = rng.normal(size=(6, 6)), np.array([[1], [30], [1000]]), rng.normal(size=18)
    hessian = np.kron(np.diag(shares[:, 0]), root @ root.T) + 0.1 * np.eye(18)

    def bowl(point):
        return (point - goal) @ hessian @ (point - goal), 2 * hessian @ (point - goal)

    found = minimise_whitened(root @ root.T, 0.1, bowl, np.zeros(18), 1e-12, 3, shares)
    np.testing.assert_allclose(found.point, goal, atol=1e-4)


def test_fronts_that_level_off_follow_kriging_and_no_polynomial(tmp_path):
    train, test = fronts(45), fronts(12, seed=1, reach=0.9)
    errors = {}
    for trend in "kriging", "polynomial":
        fitted(train, joint={"degree": 2, "trend": trend}, rom={"blend": False}, **GIVEN).save(tmp_path / trend)
        flows = compomap.load(tmp_path / trend).predict(dict(zip(NAMES, test.parameters.T, strict=True)))
        errors[trend] = error(flows.u.values, test)
    for kernel in "linear", "thin_plate_spline", "cubic", "quintic":
        rbf = RBFInterpolator(train.parameters, train.values[..., 0], kernel=kernel)
        errors[kernel] = error(rbf(test.parameters), test)
    assert 6 * errors.pop("kriging") < min(errors.values())


@pytest.mark.parametrize("kind", ["flow", "compositional"])
@pytest.mark.parametrize("count", [4, 9])
def test_kriging_can_be_asked_for_with_few_snapshots_of_one_parameter(kind, count):
    mesh, positions = channel(60, 3), np.linspace(0.85, 1.15, count)
    values = np.tanh((positions[:, None] - mesh.points[:, 0]) / 0.08)
    given = GIVEN | ({} if kind == "flow" else {"maps": {"kind": kind}, "polytope": {"layers": 1}})
    model = compomap.fit(values, {"a": positions}, mesh, joint={"degree": 1, "trend": "kriging"}, **given)
    np.testing.assert_allclose(model.predict({"a": 0.98}).u, np.tanh((0.98 - mesh.points[:, 0]) / 0.08), atol=0.02)
