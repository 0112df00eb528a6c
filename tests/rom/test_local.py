"""Models with local frames, through all that a model offers."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from solids import box
from solutions import changed
from travelling import LOCAL, TRAIN, fit, gain, leaving

import compomap
from synthetic import grid

# The common frame is left unconverged, and sound snapshots stand out in it.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*(does not fit the other|joint alignment)")]

STRIP = grid(60, 4, lambda s, t: (s, 0.3 * t))
GRID = [(mu, height) for mu in TRAIN for height in (0.8, 1.0, 1.2)]
ROWS = {"mu": [-0.83, 0.85, 0.2], "height": [0.93, 1.12, 0.85]}
MU = {name: values[-1] for name, values in ROWS.items()}


def stretched(height):
    return STRIP.points * [1, height]


def truth(mu, height):
    return leaving(stretched(height), mu)


def common_frame(model):
    weights = model._rom.ensemble.weights
    return compomap.Model(changed(model._rom, local=None, weights=replace(weights, shares=weights.shares[:, :-1])))


@pytest.fixture(scope="module")
def model():
    """A fraction and a second field, on a mesh that moves."""
    runs = [
        xr.Dataset(
            {"alpha": ("node", truth(mu, height)), "heat": ("node", 300 + 20 * height * truth(mu, height))},
            {axis: ("node", values) for axis, values in zip("xy", stretched(height).T, strict=True)},
        )
        for mu, height in GRID
    ]
    parameters = dict(zip(ROWS, np.transpose(GRID), strict=True))
    return compomap.fit(runs, parameters, (STRIP.points, STRIP.cells, STRIP.boundaries), **LOCAL)


def test_they_take_over_on_a_moving_mesh(model):
    flows, expected = model.predict(ROWS), list(map(truth, *ROWS.values()))
    np.testing.assert_allclose(flows.y, [stretched(height)[:, 1] for height in ROWS["height"]], atol=1e-6)
    np.testing.assert_allclose(flows.alpha, expected, atol=0.1)
    assert np.abs(common_frame(model).predict(ROWS).alpha - expected).max() > 0.2


def test_a_moving_fraction_keeps_its_integral_and_its_bounds(model):
    rows = {"mu": np.linspace(-1, 1, 26), "height": np.full(26, 1.1)}
    shares, expected = model.predict(rows).alpha.values, np.array(list(map(truth, *rows.values())))
    np.testing.assert_allclose(shares.mean(axis=1), expected.mean(axis=1), atol=1 / 120)  # half a cell
    assert 0 <= shares.min() <= shares.max() <= 1


def test_derivatives_are_those_of_the_predictions(model):
    rates = model.derivatives(MU)
    for name, value in MU.items():
        ahead, behind = (model.predict(MU | {name: value + step}) for step in (1e-5, -1e-5))
        for field in model.fields:
            slopes = (ahead[field].values - behind[field].values) / 2e-5
            assert np.linalg.norm(rates[field].sel(parameter=name) - slopes) < 1e-3 * np.linalg.norm(slopes)


def test_points_get_the_values_of_the_nodes_and_of_the_front_between_them(model, rng):
    flow, nodes = model.predict(MU), rng.permutation(len(STRIP.points))[:200]
    at_nodes = model.predict(MU, np.column_stack([flow.x, flow.y])[nodes])
    for field in model.fields:
        np.testing.assert_allclose(at_nodes[field], flow[field][nodes], rtol=1e-7, atol=1e-7)
    points = rng.uniform([0.7, 0], [0.9, 0.25], (50, 2))
    np.testing.assert_allclose(model.predict(MU, points).alpha, leaving(points, MU["mu"]), atol=0.05)


def test_many_rows_are_each_row_alone(model):
    flows = model.predict(ROWS)
    for k in reversed(range(3)):
        alone = model.predict({name: values[k] for name, values in ROWS.items()})
        np.testing.assert_array_equal(flows.heat[k], alone.heat)


def test_they_are_saved_and_pickled(model, tmp_path):
    model.save(tmp_path / "model.nc")
    for copy in compomap.load(tmp_path / "model.nc"), pickle.loads(pickle.dumps(model)):
        xr.testing.assert_allclose(copy.predict(ROWS), model.predict(ROWS), atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*(outside|scaled down)")
def test_far_beyond_the_snapshots_the_common_frame_is_left(model):
    far = MU | {"mu": -1.5}
    xr.testing.assert_allclose(model.predict(far), common_frame(model).predict(far))


def floor(x):
    return 0.05 * np.sin(4 * x)


def layered(points, mu):
    return leaving(points, mu + 0.2) * np.tanh((points[:, 1] - floor(points[:, 0])) / 0.004)


def heights(x, y):
    return floor(x) + 0.3 * np.expm1(6 * y) / np.expm1(6)


@pytest.mark.parametrize(
    "mesh",
    [grid(70, 22, lambda x, y: (x, heights(x, y))), box(45, 14, 2, lambda x, y, z: (x, heights(x, y), 0.08 * z))],
    ids=["in the plane", "in a volume"],
)
def test_a_front_leaves_along_a_curved_wall_that_keeps_its_boundary_layer(mesh, tmp_path):
    fit(layered, mesh, **LOCAL).save(tmp_path / "model.nc")
    local = (model := compomap.load(tmp_path / "model.nc"))._rom.ensemble.local
    hf, wall = local.maps.family.reference, np.flatnonzero(mesh.points[:, 1] == floor(mesh.points[:, 0]))
    for phi in local.proofs(np.array([0.6])):
        moved, x = hf.points(phi(hf.nodes[wall])), np.unique(mesh.points[:, 0])
        np.testing.assert_allclose(moved[:, 1], np.interp(moved[:, 0], x, floor(x)), atol=1e-9)
        assert np.abs(moved - mesh.points[wall])[:, 0].max() > 0.03
    assert gain(model, layered, mesh.points, test=np.array([0.17, 0.42, 0.5, 0.58])) > 4


@pytest.mark.parametrize(
    "settings",
    [
        LOCAL | {"rom": {"local": False}, "joint": {"iterations": 3}},
        {"method": "paper", "objective": {"xi": 1e-3}, "polytope": {"degree": 3}, "greedy": {"n_max": 2}},
    ],
    ids=["turned off", "the paper's method"],
)
def test_there_are_none_unless_allowed(settings):
    assert fit(leaving, STRIP, **settings)._rom.ensemble.local is None


def test_a_drop_on_cells_keeps_its_volume_beside_a_field_that_spreads():
    mesh = grid(50, 4, lambda s, t: (s + 0.2 * s**2, 0.3 * t))
    corners = mesh.points[mesh.cells]
    x, areas = corners[..., 0].mean(axis=1), np.ptp(corners, axis=1).prod(axis=1)

    def drop(mu):
        shares = 0.5 - 0.5 * np.tanh((np.abs(x - 0.6 - 0.25 * mu) - 0.15) / 0.03)
        return shares * 0.04 / (shares @ areas)

    wave = [np.tanh((np.abs(x - 0.6) - 0.2 - 0.1 * mu**2) / 0.05) for mu in TRAIN]
    fields = {"alpha": np.array(list(map(drop, TRAIN))), "wave": np.array(wave)}
    model = compomap.fit(fields, {"mu": TRAIN}, (mesh.points, mesh.cells), bounds={"alpha": [0, 1]}, **LOCAL)
    np.testing.assert_allclose(model.predict({"mu": [-0.83, 0.17, 0.5]}).alpha.values @ areas, 0.04, rtol=5e-4)


def test_they_need_no_linear_rom_beside_them():
    model = fit(leaving, STRIP, **LOCAL | {"rom": {"local": True, "blend": False}})
    assert model._rom.ensemble.linear is None
    assert gain(model, leaving, STRIP.points) > 3


def test_a_flow_does_not_run_out_of_the_domain_along_a_front_whose_height_changes():
    mesh, rows = grid(50, 20, lambda s, t: (s, t)), [(a, b) for a in np.linspace(0, 1, 6) for b in np.linspace(0, 1, 4)]
    x, y = mesh.points.T

    def fields(a, b):
        return np.tanh((0.3 + 0.3 * a + 0.1 * b * y - x) / 0.08) * (1 + b), np.sin(2 * x + a) * np.exp(b)

    data = dict(zip("uv", np.swapaxes([fields(*row) for row in rows], 0, 1), strict=True))
    model = compomap.fit(data, dict(zip("ab", np.transpose(rows), strict=True)), mesh, **LOCAL)
    local, unit = model._rom.ensemble.local, np.array([0.47, 0.58])
    assert np.abs(local(unit).T - fields(*unit)).max() < 0.15
    assert max(np.abs(phi.velocity[:, 1]).max() for phi in local.proofs(unit)) < 0.2
