"""Grids and masks. The fields are linear in the parameter, and so known exactly."""

import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from solutions import in_memory, unregistered
from studies import MESH, QUICK, command

import compomap
from compomap import InputError, Model
from compomap.cli.description import describe
from compomap.io.store.snapshots import write_snapshots

MU, AT = np.array([1.0, 2, 3, 4]), {"mu": 2.5}
AXES = {"x": np.array([0, 0.5, 0.7, 1.2, 1.5, 2]), "y": np.linspace(1, 0, 5), "z": np.arange(2.0)}


def field(*dimensions, mu=MU):
    axes = [xr.DataArray(AXES[name], {name: AXES[name]}) for name in dimensions]
    weight = xr.DataArray(mu, {"mu": mu}) if np.ndim(mu) else mu
    return (weight * sum((k + 1) * axis for k, axis in enumerate(axes)) + 1).rename("u")


def stored(tmp_path, *arguments):
    Model(unregistered(in_memory(*arguments))).save(tmp_path / "model.nc")
    return compomap.load(tmp_path / "model.nc")


def assert_same(found, expected):
    xr.testing.assert_allclose(found, expected, atol=1e-5)
    assert {name: each.dtype for name, each in found.coords.items()} == {k: v.dtype for k, v in expected.coords.items()}


@pytest.mark.parametrize("dimensions", ["x", "yx", "xy", "zx", "zyx", "xzy"])
@pytest.mark.parametrize("parameters", [None, "mu", {"mu": MU}])
def test_an_xarray_grid_comes_back_as_it_was(tmp_path, dimensions, parameters):
    model = stored(tmp_path, field(*dimensions).transpose(..., "mu"), parameters)
    assert_same(model.predict(AT).u, field(*dimensions, mu=2.5))


def test_rows_derivatives_points_and_files_of_a_grid(tmp_path):
    model = stored(tmp_path, field("y", "x"))
    assert model.predict({"mu": [1.5, 2.5]}).u.dims == ("snapshot", "y", "x")
    assert_same(model.derivatives(AT).u.sel(parameter="mu", drop=True), field("y", "x", mu=1) - 1)
    np.testing.assert_allclose(model.predict(AT, points=[[0.25, 0.1]]).u, [2.5], atol=1e-5)
    assert np.ptp(model.mesh.points[model.mesh.boundaries["y_max"]] - [0, 1], axis=(0, 1)).tolist() == [2, 0]
    assert model.mesh.points[model.mesh.boundaries["y_max"], 1].min() == 1
    for name in ("flow.nc", "flow.vtu"):
        assert command("predict", tmp_path / "model.nc", "mu=2.5", "-o", tmp_path / name)[0] == 0
    assert_same(xr.load_dataset(tmp_path / "flow.nc").u, field("y", "x", mu=2.5))
    np.testing.assert_allclose(meshio.read(tmp_path / "flow.vtu").point_data["u"], model.predict(AT).u.values.ravel())
    assert describe(tmp_path / "model.nc")["nodes"] == 30


@pytest.mark.parametrize("points", [[0.25, 1], [[0.25], [1]]])
def test_a_line_takes_points_with_one_coordinate(tmp_path, points):
    flow = stored(tmp_path, field("x")).predict(AT, points=points)
    assert_same(flow.u, xr.DataArray([1.625, 3.5], {"x": ("node", [0.25, 1])}, "node"))


@pytest.mark.parametrize(("dimensions", "given"), [("yx", ""), ("yx", "xy"), ("xy", "xy"), ("x", "x"), ("zyx", "xyz")])
def test_arrays_come_back_in_their_shape(tmp_path, dimensions, given):
    u, expected = field(*dimensions).values, field(*dimensions, mu=2.5)
    arrays = {"u": u, "U": np.stack([u, -u], axis=-1)} | {name: AXES[name] for name in given}
    flow = stored(tmp_path, arrays, {"mu": MU}).predict(AT)
    assert_same(flow.u, expected if given else expected.drop_vars(["x", "y"]))
    np.testing.assert_allclose(flow.U, np.stack([expected, -expected], axis=-1), atol=1e-5)


def test_a_plain_array_and_a_list_of_grids(tmp_path):
    u, expected = field("y", "x"), field("y", "x", mu=2.5)
    for data in (u.values, list(u.values), [u.sel(mu=mu) for mu in MU]):
        np.testing.assert_allclose(stored(tmp_path, data, {"mu": MU}).predict(AT).u, expected, atol=1e-5)
    flow = stored(tmp_path, np.stack([u, 2 * u], axis=-1), {"mu": MU}, None, ["a", "b"]).predict(AT)
    np.testing.assert_allclose([flow.a, flow.b], [expected, 2 * expected], atol=1e-5)


@pytest.mark.parametrize("moves", [False, True])
def test_a_curved_grid_keeps_its_coordinates_and_may_move(tmp_path, moves):
    x, y = np.meshgrid(AXES["x"], AXES["y"])
    heights = np.multiply.outer(MU, y + x**2) if moves else 2.5 * (y + x**2)
    flow = stored(tmp_path, {"u": np.multiply.outer(MU, x), "x": x, "y": heights}, {"mu": MU}).predict(AT)
    np.testing.assert_allclose([flow.u, flow.x, flow.y], [2.5 * x, x, 2.5 * (y + x**2)], atol=1e-5)


def test_whole_coordinates_stay_whole(tmp_path):
    labels = {"x": np.arange(6)}
    assert_same(
        stored(tmp_path, field("x").assign_coords(labels)).predict(AT).u, field("x", mu=2.5).assign_coords(labels)
    )


def test_other_names_serve_once_the_parameters_are_named(tmp_path):
    names = {"x": "a/b", "y": "r"}
    assert_same(
        stored(tmp_path, field("y", "x").rename(names), "mu").predict(AT).u, field("y", "x", mu=2.5).rename(names)
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "holes", [[(2, 2)], [(0, 0), (4, 5)], [(1, 1), (3, 3)], [(2, 0), (2, 2), (0, 4), (1, 4), (1, 5)]]
)
def test_a_fixed_mask_comes_back_and_no_other_node_is_lost(tmp_path, holes):
    mask = xr.zeros_like(field("y", "x", mu=0), bool)
    mask.values[tuple(np.transpose(holes))] = True
    model = stored(tmp_path, field("y", "x").where(~mask))
    assert len(model.mesh.points) == 30 - len(holes)
    assert_same(model.predict(AT).u, field("y", "x", mu=2.5).where(~mask))


def test_a_stored_set_keeps_its_grid(tmp_path):
    write_snapshots(tmp_path / "set.nc", in_memory(field("y", "x").where(lambda u: (u.x > 0) | (u.y > 0))))
    flow = stored(tmp_path, xr.load_dataset(tmp_path / "set.nc")).predict(AT)
    assert_same(flow.u, field("y", "x", mu=2.5).where(lambda u: (u.x > 0) | (u.y > 0)))


def test_a_mesh_may_have_a_mask_too(tmp_path):
    x = np.where(MESH.points[:, 0] > 1.6, np.nan, MESH.points[:, 0])
    with pytest.warns(UserWarning, match="a mask of 8 nodes is left out"):
        flow = stored(tmp_path, np.outer(MU, x), {"mu": MU}, MESH).predict(AT)
    np.testing.assert_allclose([flow.u, flow.x], [2.5 * x, MESH.points[:, 0]], atol=1e-5)


def test_points_without_a_mesh_are_triangulated(tmp_path, rng):
    x, y = rng.random((2, 40))
    frames = [pd.DataFrame({"x": x, "y": y, "u": mu * x}) for mu in MU]
    for data in ({"x": x, "y": y, "u": np.outer(MU, x)}, frames):
        flow = stored(tmp_path, data, {"mu": MU}).predict(AT)
        np.testing.assert_allclose([flow.u, flow.y], [2.5 * x, y], atol=1e-5)


@pytest.mark.parametrize(
    ("data", "parameters", "message"),
    [
        (field("x").values, {"mu": MU}, "for a 1D grid the coordinate x"),
        (field("x").drop_vars("x").rename(x="point"), "mu", "carry no mesh"),
        (field("y", "x").where(lambda u: u != u[1, 2, 3]), "mu", "u is nan at node"),
        (field("y", "x").isel(x=[0, 2, 1, 3]), "mu", "'x' must rise or fall"),
        (field("z", "y", "x").rename(z="Re"), "mu", "also varies along 'Re'"),
        (field("y", "x").rename(y="time"), "mu", "also varies along 'time'"),
        (field("y", "x").rename(y="a", x="b"), None, "name the parameters"),
        ({"u": field("y", "x").values, "x": AXES["x"][1:], "y": AXES["y"]}, {"mu": MU}, "not of one grid"),
    ],
)
def test_what_is_no_grid_is_refused(data, parameters, message):
    with pytest.raises(InputError, match=message):
        in_memory(data, parameters)


@pytest.mark.slow
@pytest.mark.parametrize("rows", [None, 5])
def test_a_front_on_a_grid_is_registered(rows):
    x = xr.DataArray(np.linspace(0, 2, 81), dims="x")

    def front(position):
        u = (2 + np.tanh((x - position) / 0.06)).assign_coords(x=x)
        return u if rows is None else u.expand_dims(y=np.linspace(0, 1, rows))

    positions = np.linspace(0.7, 1.3, 5)
    model = compomap.fit([front(p) for p in positions], {"p": positions}, **QUICK)
    linear = (front(0.85) + front(1.0)) / 2
    assert abs(model.predict({"p": 0.925}).u - front(0.925)).max() < 0.15 * abs(linear - front(0.925)).max()
