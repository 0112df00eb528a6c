"""Predictions in space as files, with the user's own cells."""

import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from solid_cells import SIDES, bricks, linear, mixed, polyhedra, working
from solutions import joined, solution, unregistered

import compomap
from compomap.data.datasets import on_mesh
from compomap.errors import InputError
from compomap.io.export.predictions import write_prediction
from compomap.io.inputs.meshes import as_mesh
from compomap.io.readers import read_solution

POINTS, CELLS, _ = bricks(2, 2, 2)


def among_hexahedra():
    mesh = polyhedra(POINTS, CELLS[[3, 4]][:, SIDES])
    mesh.cells = [meshio.CellBlock("hexahedron", CELLS[:3]), *mesh.cells, meshio.CellBlock("hexahedron", CELLS[5:])]
    return mesh


def roof():
    points = [[0, 0, 0], [1, 0, 0], [2, 1, 1], [1, 2, 2], [0, 2, 2], [2, 0, 1]]
    return meshio.Mesh(np.array(points, float), [("polygon", [range(5)]), ("triangle", [[1, 5, 2]])])


def write(path, snapshots, format=None):
    layout = snapshots.layout
    flow = on_mesh(layout, snapshots.field_names, snapshots.mesh, snapshots.values[0])
    write_prediction(path, flow, layout.users_mesh(snapshots.mesh), layout.owners, format)
    return path


@pytest.mark.parametrize("make", [mixed, among_hexahedra, roof])
def test_a_vtu_file_has_the_users_cells(tmp_path, make):
    mesh = as_mesh(make())
    numbers = np.arange(len(mesh.cells), dtype=float)
    again = read_solution(write(tmp_path / "flow.vtu", working(mesh, numbers)))
    assert type(again.mesh) is type(mesh)
    for name in "points", "cells", "faces", "face_cells":
        np.testing.assert_equal(getattr(again.mesh, name, None), getattr(mesh, name, None))
    np.testing.assert_equal((again.node_fields, again.cell_fields), ({"u": linear(mesh.points)}, {"c": numbers}))


@pytest.mark.parametrize("make", [mixed, among_hexahedra, roof])
def test_a_stored_model_predicts_on_the_users_mesh_and_at_points(tmp_path, make):
    mesh = as_mesh(make())
    numbers = np.arange(len(mesh.cells), dtype=float)
    compomap.Model(unregistered(working(mesh, numbers))).save(tmp_path / "model.nc")
    model = compomap.load(tmp_path / "model.nc")
    assert (type(model.mesh), model.mesh.cells.tolist()) == (type(mesh), mesh.cells.tolist())
    flow, middles = model.predict({"mu": 1.5}), mesh.points[mesh.cells[:, :2]].mean(axis=1)
    np.testing.assert_allclose(flow.u, linear(np.column_stack([flow.x, flow.y, flow.z])) + 1.5, atol=1e-9)
    np.testing.assert_allclose(flow.c, numbers, atol=1e-9)
    np.testing.assert_allclose(model.predict({"mu": 1.5}, middles).u, linear(middles) + 1.5, atol=1e-9)


def test_other_programs_read_the_solids_and_the_third_coordinate(tmp_path):
    snapshots = working(as_mesh(mixed()), np.ones(12))
    blocks = meshio.read(write(tmp_path / "flow.vtu", snapshots)).cells
    assert [(block.type, len(block)) for block in blocks] == [(block.type, len(block)) for block in mixed().cells[:4]]
    table = pd.read_csv(write(tmp_path / "flow.csv", snapshots)).query("location == 'node'")
    np.testing.assert_allclose(table.u, linear(table[["x", "y", "z"]].to_numpy()), atol=1e-14)
    flow = xr.load_dataset(write(tmp_path / "flow.nc", snapshots))
    assert (flow.z.values.tolist(), float(flow.cell_z[0])) == (mixed().points[:, 2].tolist(), 0.25)


@pytest.mark.parametrize("format", ["su2-restart", "su2-csv"])
@pytest.mark.parametrize(
    "state",
    [
        {"Energy": 5, "Momentum": [2, 3, 4], "Nu_Tilde": 6, "Density": 1},
        {f"Conservative_{k}": k for k in range(1, 7)},
    ],
)
def test_a_restart_has_three_momenta_before_the_energy(tmp_path, state, format):
    mesh = as_mesh((POINTS, CELLS))
    fields = {name: np.multiply.outer(np.ones(27), value) for name, value in state.items()}
    restart = read_solution(write(tmp_path / "restart", joined([solution(mesh, fields)] * 4), format))
    assert np.array_equal(restart.points, POINTS)
    assert [values[0] for values in restart.node_fields.values()][-6:] == [1, 2, 3, 4, 5, 6]
    assert list(restart.node_fields)[-3:-1] == ["Momentum_z", "Energy"]


def test_what_su2_cannot_take_is_refused(tmp_path):
    with pytest.raises(InputError, match="has polyhedra"):
        write(tmp_path / "mesh.su2", working(as_mesh(among_hexahedra())))
    with pytest.raises(InputError, match="only a surface"):
        write(tmp_path / "restart.dat", working(as_mesh(roof())))
    flat = {"Density": np.ones(27), "Momentum": np.ones((27, 2)), "Energy": np.ones(27)}
    with pytest.raises(InputError, match="lacks Momentum_z"):
        write(tmp_path / "restart.dat", joined([solution(as_mesh((POINTS, CELLS)), flat)] * 4))
