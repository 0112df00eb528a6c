"""A flow gives the same results in every plane, and keeps its own components."""

import meshio
import numpy as np
import pytest
from solutions import MUS, in_memory, unregistered

import compomap
from compomap import InputError
from compomap.data.gas import quantity
from compomap.io.export.predictions import write_prediction
from compomap.io.readers import read_solution
from compomap.io.store.snapshots import write_snapshots
from synthetic import square

MESH = square(3)
PLANES = {"xy": [0, 1, 2], "xz": [0, 2, 1], "yz": [2, 0, 1]}
"""Which of the plane's first axis, its second and its normal are x, y and z."""
COMPONENTS = [
    None,
    ("Momentum_x", "Momentum_y", "Momentum_z"),
    ("MomentumX", "MomentumY", "MomentumZ"),
    ("X-Momentum", "Y-Momentum", "Z-Momentum"),
    ("rhoU:0", "rhoU:1", "rhoU:2"),
    ("rhou", "rhov", "rhow"),
]


def points_in(plane, mesh=MESH):
    return np.pad(mesh.points, [(0, 0), (0, 1)])[:, PLANES[plane]]


def fields_in(plane, mu, names=None, mesh=MESH):
    """A flow along the plane's second axis, with a little across the plane."""
    one = np.ones(len(mesh.points))
    momentum = np.outer(one, [0, 1 + mu, 0.1])[:, PLANES[plane]]
    vector = {"Momentum": momentum} if names is None else dict(zip(names, momentum.T, strict=True))
    return {"Density": one, **vector, "Energy": (2.505 + (1 + mu) ** 2 / 2) * one}


def on_its_mesh(plane, mu, mesh=MESH):
    return meshio.Mesh(points_in(plane, mesh), [("quad", mesh.cells)], fields_in(plane, mu, mesh=mesh))


def restart_of(model, folder):
    write_prediction(folder / "restart.dat", model.predict({"mu": 1}), model.mesh)
    return read_solution(folder / "restart.dat").node_fields


@pytest.mark.parametrize("names", COMPONENTS)
@pytest.mark.parametrize("plane", PLANES)
def test_walls_mass_flows_and_restarts_are_those_of_the_plane(tmp_path, plane, names):
    mesh = points_in(plane), MESH.cells, MESH.boundaries
    train = in_memory([fields_in(plane, mu, names) for mu in MUS], {"mu": MUS}, mesh)
    compomap.Model(unregistered(train)).save(tmp_path / "model.nc")
    model = compomap.load(tmp_path / "model.nc")

    expected = {"mass_flow_wall": -2, "mass_flow_lid": 2, "force_x_left": -1, "force_x_right": 1}
    quantities = model.quantities({"mu": 1})
    assert {name: quantities[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    assert [values[0] for values in restart_of(model, tmp_path).values()] == pytest.approx([1, 0, 2, 4.505], abs=1e-5)

    flow, given = model.predict({"mu": 1}), fields_in(plane, 1, names)
    assert list(flow.data_vars) == list(given)
    for name, values in given.items():
        np.testing.assert_allclose(flow[name], values, atol=1e-5)
    last = quantity(names[2] if names else "Momentum_z", train.field_names, train.values[1])
    np.testing.assert_allclose(last, [0, 2, 0.1][PLANES[plane][2]])


def test_the_plane_outlasts_a_snapshot_set_a_common_mesh_and_a_vtu_file(tmp_path):
    runs = [on_its_mesh("xz", mu, square(2 + k)) for k, mu in enumerate(MUS)]
    write_snapshots(tmp_path / "set.nc", in_memory(runs, {"mu": MUS}))
    model = compomap.Model(unregistered(in_memory([f"{tmp_path}/set.nc#{k}" for k in range(4)], {"mu": MUS})))
    np.testing.assert_allclose(restart_of(model, tmp_path)["Momentum_y"], 2, rtol=1e-5)
    write_prediction(tmp_path / "flow.vtu", model.predict({"mu": 1}), model.mesh)
    written = meshio.read(tmp_path / "flow.vtu")
    assert np.ptp(written.points, axis=0).tolist() == [1, 0, 1]
    assert written.point_data["Momentum"][0] == pytest.approx([0, 0.1, 2], abs=1e-5)


def test_a_vector_of_two_components_is_in_the_plane_already(tmp_path):
    fields = [fields_in("xy", mu) for mu in MUS]
    fields = [each | {"Momentum": each["Momentum"][:, :2]} for each in fields]
    model = compomap.Model(unregistered(in_memory(fields, {"mu": MUS}, (points_in("xz"), MESH.cells))))
    np.testing.assert_allclose(restart_of(model, tmp_path)["Momentum_y"], 2, rtol=1e-5)


def test_snapshots_in_different_planes_are_refused():
    with pytest.raises(InputError, match="Snapshot 2 and Snapshot 0 lie in different planes"):
        in_memory([on_its_mesh(plane, k) for k, plane in enumerate(["xy", "xy", "xz"])], {"mu": MUS[:3]})
