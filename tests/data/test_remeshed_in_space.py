"""A channel under a roof with a sharp ridge, meshed anew for each shape."""

import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
from commands import run

import compomap
from benchmarks.duct import SIDES, cells_of
from compomap import InputError
from compomap.data.layout import Layout
from compomap.data.resampling import Reading, Sites
from compomap.io.export.restart import write_binary_restart
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.ingest import ingest
from compomap.io.store.files import read_any
from compomap.mesh.cells import working_mesh
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.surfaces import Membrane
from compomap.mesh.solids import Volume

ROWS = np.array([(ridge, height) for ridge in (0.8, 1.0, 1.2) for height in (1.1, 1.2, 1.3)])
NO_MAPS = {"rom": {"fall_back": True, "standing": False}, "joint": {"degree": 0}, "maps": {"functions": 8}}


def channel(ridge, height, seed=0):
    """The roof turns by 11 to 35 degrees at its ridge."""
    before, after, up, across = np.random.default_rng(seed).integers([8, 8, 5, 5], [12, 12, 8, 8])
    along = np.append(np.linspace(0, ridge, before), np.linspace(ridge, 2, after)[1:])
    x, t, z = np.meshgrid(along, np.linspace(0, 1, up), np.linspace(0, 1, across), indexing="ij")
    n = np.arange(x.size).reshape(x.shape)
    points = np.stack([x, t * np.interp(x, [0, ridge, 2], [1, height, 1]), z], axis=-1).reshape(-1, 3)
    return Volume(points, cells_of(n), {name: cells_of(n.take(end, axis)) for name, (axis, end) in SIDES.items()})


def pressure(points, ridge, height):
    """A suction peak under the ridge."""
    return -height * np.exp(-(((points[:, 0] - ridge) / 0.35) ** 2)) * (1 + points[:, 1])


def written(folder, rows):
    """Return SU2's restarts, and their meshes."""
    for k, row in enumerate(rows):
        write_mesh(mesh := channel(*row, k), folder / f"{k}.su2")
        columns = dict(zip("xyz", mesh.points.T, strict=True)) | {"Pressure": pressure(mesh.points, *row)}
        write_binary_restart(folder / f"{k}.dat", columns)
    return [folder / f"{k}.dat" for k in range(len(rows))], [str(folder / f"{k}.su2") for k in range(len(rows))]


def error(flow, ridge, height):
    truth = pressure(np.column_stack([flow.x, flow.y, flow.z]), ridge, height)
    return np.linalg.norm(flow.Pressure - truth) / np.linalg.norm(truth - truth.mean())


@pytest.mark.parametrize(("ridge", "height"), [(0.8, 1.1), (1.2, 1.3)])
def test_the_ridge_goes_to_the_ridge_and_each_name_to_its_own(ridge, height):
    first, other = (working_mesh(channel(*row)).mesh for row in ((1, 1.2, 1), (ridge, height, 2)))
    membrane = Membrane(first, "the first")
    before, after = first.points[membrane.nodes], membrane.onto(other, "the other")
    on_ridge = np.isclose(before[:, 1], 1.2)
    np.testing.assert_allclose(after[on_ridge, :2], np.tile([ridge, height], (on_ridge.sum(), 1)), atol=0.03)
    for axis, level in (0, 0), (0, 2), (1, 0), (2, 0), (2, 1):
        np.testing.assert_allclose(after[before[:, axis] == level, axis], level, atol=0.01)


def test_a_spike_is_read_without_an_overshoot_beside_it():
    first, other = (working_mesh(channel(1, 1.2, seed)).mesh for seed in (1, 2))
    values = first.points[:, :1].copy()
    values[np.linalg.norm(first.points - [0.5, 0, 0.5], axis=1).argmin()] = -100
    read = Reading.of(Locator(first), Layout(), ["u"], Sites.of(other, other.points))(values)[:, 0]
    assert read.min() < -10
    assert (read - other.points[:, 0]).max() < 0.4  # two cells


def test_another_topology_is_refused_by_name():
    first, other = (working_mesh(channel(1, 1.2, seed)).mesh for seed in (1, 2))
    lid = other.boundaries["lid"]
    is_middle = np.abs(other.points[lid, 0].mean(axis=1) - 1) < 0.3
    split = other.boundaries | {"lid": lid[~is_middle], "back": np.vstack([other.boundaries["back"], lid[is_middle]])}
    with pytest.raises(InputError, match=r"b.su2 and a.su2 differ in topology.*'lid' has 2 pieces"):
        Membrane(first, "a.su2").onto(type(other)(other.points, other.cells, split), "b.su2")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    files, meshes = written(tmp_path_factory.mktemp("shapes"), ROWS)
    return files, pd.DataFrame({"ridge": ROWS[:, 0], "height": ROWS[:, 1], "mesh": meshes})


@pytest.mark.slow
def test_a_peak_that_follows_the_ridge_is_predicted_on_a_new_mesh(table):
    model, mesh = compomap.fit(*table, **NO_MAPS), channel(1.1, 1.15, 20)
    for boundary in None, "lid":
        assert error(model.predict({"ridge": 1.1, "height": 1.15}, mesh=mesh, boundary=boundary), 1.1, 1.15) < 0.04


@pytest.mark.slow
def test_without_parameters_a_mesh_or_an_stl_gives_the_shape_and_a_strange_one_warns(table, tmp_path):
    compomap.fit(table[0], table[1][["mesh"]], shape=["lid"], **NO_MAPS).save(tmp_path / "model.nc")
    model = compomap.load(tmp_path / "model.nc")
    assert error(usual := model.predict({}, mesh=channel(1.1, 1.15, 20)), 1.1, 1.15) < 0.05

    def roof(xs, ys):
        points = [(x, y, z) for x, y in zip(xs, ys, strict=True) for z in (0, 1)]
        triangles = [each for a, b in pairwise(range(0, len(points), 2)) for each in ([a, b, a + 1], [b, b + 1, a + 1])]
        meshio.write_points_cells(tmp_path / "roof.stl", np.array(points, float), [("triangle", triangles)])
        return tmp_path / "roof.stl"

    assert error(model.predict({}, shape=roof([0, 1.1, 2], [1, 1.15, 1])), 1.1, 1.15) < 0.05
    with pytest.warns(UserWarning, match="unlike the training|outside the training range") as caught:
        strange = model.predict({}, shape=roof([0, 0.3, 1, 1.7, 2], [1, 1.25, 1.05, 1.25, 1]))
    assert any("unlike" in str(each.message) for each in caught)
    assert strange.error_estimate > 2 * usual.error_estimate


@pytest.mark.slow
def test_a_run_takes_shapes_without_parameters_and_scores_new_ones(tmp_path):
    files, meshes = written(tmp_path, [*ROWS, (1.1, 1.15), (0.9, 1.25)])
    pd.DataFrame({"file": files, "mesh": meshes, "split": ["train"] * 9 + ["test"] * 2}).to_csv(tmp_path / "runs.csv")
    config = {"snapshots": {"table": "runs.csv", "shape": ["lid"]}, "output": str(tmp_path / "out"), **NO_MAPS}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    subprocess.run([Path(sys.executable).with_name("compomap"), "run", tmp_path / "config.yaml"], check=True)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["parameters"][:2] == ["shape_1", "shape_2"]
    assert summary["errors_from"] == "test snapshots"
    assert summary["validation"]["fields"]["Pressure"] < 0.15
    assert error(compomap.load(tmp_path / "out/model.nc").predict({}, mesh=channel(1.1, 1.15, 20)), 1.1, 1.15) < 0.05


@pytest.mark.slow
def test_each_shape_is_matched_by_a_job_and_a_new_row_needs_one_more(tmp_path):
    files, meshes = written(tmp_path, rows := np.array([*ROWS, (1.1, 1.15)]))
    table = pd.DataFrame({"file": files, "mesh": meshes, "ridge": rows[:, 0], "height": rows[:, 1]})
    (config := tmp_path / "config.yaml").write_text(json.dumps({"snapshots": {"table": "runs.csv"}, **NO_MAPS}))
    for count, jobs in (9, 9), (10, 1):
        table[:count].to_csv(tmp_path / "runs.csv", index=False)
        assert run(config, tmp_path / "out", "model", "--verbose").count("rule match_shape:") == jobs
    stored, whole = (
        read_any(tmp_path / "out/snapshots/train.nc"),
        ingest(list(map(str, files)), ["ridge", "height"], rows, meshes=meshes),
    )
    np.testing.assert_allclose(stored.coordinates, whole.coordinates, atol=1e-9)
    np.testing.assert_allclose(stored.values, whole.values, atol=1e-9)


@pytest.mark.slow
def test_a_surface_alone_may_have_a_new_mesh_for_each_shape(tmp_path):
    def roof(row, seed):
        mesh = working_mesh(channel(*row, seed)).mesh
        nodes, cells = np.unique(mesh.boundaries["lid"], return_inverse=True)
        return mesh.points[nodes], cells.reshape(-1, 3)

    for k, row in enumerate(ROWS):
        points, cells = roof(row, k)
        meshio.write_points_cells(
            tmp_path / f"{k}.vtu", points, [("triangle", cells)], {"Pressure": pressure(points, *row)}
        )
    model = compomap.fit(
        [tmp_path / f"{k}.vtu" for k in range(9)], dict(zip(("ridge", "height"), ROWS.T, strict=True)), **NO_MAPS
    )
    assert error(model.predict({"ridge": 1.1, "height": 1.15}, mesh=roof((1.1, 1.15), 20)), 1.1, 1.15) < 0.06
