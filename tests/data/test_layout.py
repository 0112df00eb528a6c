"""Vectors, cell data and loose nodes, on their way into the working mesh and out again."""

from dataclasses import replace

import numpy as np
import pytest
from solutions import MUS, joined, solution, unregistered

import compomap
from compomap import InputError
from compomap.io.inputs.ingest import ingest
from compomap.io.store.files import read_any, write_any
from compomap.io.store.snapshots import write_snapshots
from compomap.mesh.cells import centres_to_nodes, centroid_triangulation, nodes_to_centres
from compomap.mesh.mesh import Mesh
from compomap.rom.linear import fit_linear
from compomap.validation.reference import matching
from compomap.validation.scoring import score
from synthetic import channel, square


def flow_on(mesh, mu):
    x, y = mesh.points.T
    return {"T": 300 + mu * x, "U": np.column_stack([3 + mu * y, 1e-9 * mu * x, 0 * x])}


def test_ids_and_residuals_are_no_fields_and_the_order_is_free():
    mesh, zero = square(2), np.zeros(9)
    others = ["PointID", "vtkOriginalPointIds", "vtkGhostType", "gmsh:dim_tags", "Residual_Density", "rank", "z"]
    extra = dict.fromkeys([*others, "Z", "Fluid", "Resistance"], zero)
    fields = [flow_on(mesh, mu) | extra for mu in MUS]
    fields[2] = dict(reversed(fields[2].items()))
    snapshots = joined([solution(mesh, each, {"cellID": np.arange(4.0)}) for each in fields])
    assert snapshots.field_names == ("T", "U_x", "U_y", "U_z", "Z", "Fluid", "Resistance")
    np.testing.assert_array_equal(snapshots.values[2, :, 0], 300 + 2 * mesh.points[:, 0])


def test_a_vector_is_picked_scaled_and_scored_as_one(tmp_path):
    mesh = square(4)
    solutions = [solution(mesh, flow_on(mesh, mu)) for mu in MUS]
    assert joined(solutions, fields=["U"]).field_names == ("U_x", "U_y", "U_z")
    assert joined(solutions, fields=["U_y", "T"]).field_names == ("U_y", "T")
    train, test = joined(solutions), joined([solution(mesh, flow_on(mesh, 0))], mus=[0.0])
    assert train.root_mean_squares()[1:] == pytest.approx([np.sqrt(np.mean(train.values[..., 1] ** 2))] * 3)
    write_any(tmp_path / "e.nc", score(fit_linear(train), matching(test, train), np.zeros((1, 1))))
    errors = read_any(tmp_path / "e.nc")
    assert errors.field_names == ("T", "U")
    # With no modes the prediction is that of mu = 1.5, and the integral of x^2 is 1/3.
    assert errors.e_max_by_field()[0] == pytest.approx(1.5 / np.sqrt(3) / np.array([300, 3]))
    assert errors.relative()[0, -1, 0] < 1e-6


def test_centres_reach_the_nodes_exactly_for_a_plane_and_never_overshoot(rng):
    mesh = channel(12, 8)
    mesh = mesh.moved_to(mesh.points * [1, 1e-3] + rng.uniform(-1, 1, mesh.points.shape) * [0.02, 2e-5])
    centres = mesh.points[mesh.cells].mean(axis=1)
    weights = centres_to_nodes(mesh, centres)
    inner = np.setdiff1d(np.arange(len(mesh.points)), mesh.outline)
    np.testing.assert_allclose((weights @ centres)[inner], mesh.points[inner], rtol=1e-9)
    assert weights.min() >= 0
    np.testing.assert_allclose(weights.sum(axis=1), 1)


def test_a_dart_is_fanned_from_inside():
    mesh = Mesh(np.array([[0.0, 0], [4, 0], [0.5, 0.5], [0, 4], [-1, 0]]), np.array([[0, 1, 2, 3], [0, 3, 4, -1]]))
    np.testing.assert_allclose(nodes_to_centres(mesh) @ mesh.points, [[0.25, 0.25], [-1 / 3, 4 / 3]])
    assert centroid_triangulation(mesh).sizes.sum() == pytest.approx(4)


@pytest.mark.parametrize("owners", [None, np.arange(16) // 2])
def test_cell_data_on_a_moving_mesh_come_back_exactly(tmp_path, rng, owners):
    meshes = [square(4).moved_to(square(4).points * [1, 1 + mu / 10]) for mu in MUS]
    cells = rng.normal(size=(4, 16 if owners is None else 8, 2))
    solutions = [solution(m, flow_on(m, mu), {"V": v}, owners) for m, mu, v in zip(meshes, MUS, cells, strict=True)]
    write_snapshots(tmp_path / "set.nc", joined(solutions))
    train = ingest([f"{tmp_path}/set.nc#{k}" for k in range(4)], ["mu"], np.array(MUS)[:, None]).centred()
    write_any(tmp_path / "model.nc", unregistered(train))
    model = compomap.load(tmp_path / "model.nc")
    flow = model.predict({"mu": 3})

    assert model.fields == ("T", "U", "V")
    assert (flow["T"].dims, flow.U.dims, flow.V.dims) == (("node",), ("node", "component"), ("cell", "component_2"))
    np.testing.assert_allclose(flow.V, cells[3], atol=1e-5)
    np.testing.assert_allclose(flow.U, flow_on(meshes[3], 3)["U"], atol=1e-5)
    centres = meshes[3].points[meshes[3].cells].reshape(len(cells[3]), -1, 2).mean(axis=1)
    np.testing.assert_allclose(np.column_stack([flow.cell_x, flow.cell_y]), centres, atol=1e-6)
    np.testing.assert_array_equal(model.mesh.cells, meshes[0].cells)
    np.testing.assert_allclose(model.mesh.points, meshes[1].points)
    probe = model.predict({"mu": 3}, [meshes[3].points[meshes[3].cells[0]].mean(axis=0)])
    np.testing.assert_allclose(probe.V, cells[3, :1], atol=1e-5)


def test_repeated_and_unused_nodes_come_back_in_the_users_order():
    named = square(3)
    points = np.vstack([[[7.0, 7]], named.points[named.cells].reshape(-1, 2)])
    loose = Mesh(points, 1 + np.arange(36).reshape(-1, 4))
    fields = [{"T": np.append(np.nan, flow_on(loose, mu)["T"][1:])} for mu in MUS]
    train = joined([solution(loose, each) for each in fields], mesh=named)
    assert len(train.mesh.points) == 16
    model = compomap.Model(unregistered(train))
    flow = model.predict({"mu": 1.5})
    np.testing.assert_array_equal(np.column_stack([flow.x, flow.y]), points)
    np.testing.assert_allclose(flow["T"], 300 + 1.5 * np.minimum(points[:, 0], 1))
    for name, edges in named.boundaries.items():
        assert set(map(tuple, points[model.mesh.boundary(name).ravel()])) == set(
            map(tuple, named.points[edges.ravel()])
        )


def test_single_precision_is_no_moving_geometry_but_a_small_shift_is():
    mesh = channel(8, 3)
    solutions = [replace(solution(mesh, flow_on(mesh, mu)), mesh=None) for mu in MUS]
    solutions[0] = replace(solutions[0], points=mesh.points.astype(np.float32).astype(float))
    snapshots = joined(solutions, mesh)
    assert snapshots.coordinates is None
    np.testing.assert_array_equal(snapshots.mesh.points, mesh.points)
    solutions[0] = replace(solutions[0], points=mesh.points * [1, 1.0001])
    assert joined(solutions, mesh).coordinates is not None


@pytest.mark.parametrize(
    ("on_nodes", "on_cells", "message"),
    [
        ({"U": np.ones((9, 2))}, {"p": np.ones(4)}, "run2: U is a vector of 2 on the nodes, but in run0 .* of 3"),
        ({"U": np.ones((9, 3)), "p": np.ones(9)}, {}, "run2: p is a scalar on the nodes, but in run0 .* on the cells"),
        ({"U": np.ones((9, 3))}, {"p": np.array([1, 1, np.inf, 1])}, "run2: p is inf at cell 2"),
        ({"U": np.ones((9, 3))}, {"p": np.ones(5)}, "run2 has 5 cells, and the mesh has 4"),
    ],
)
def test_a_field_that_does_not_match_is_named(on_nodes, on_cells, message):
    solutions = [solution(square(2), {"U": np.ones((9, 3))}, {"p": np.ones(4)})] * 4
    solutions[2] = solution(square(2), on_nodes, on_cells)
    with pytest.raises(InputError, match=message):
        joined(solutions)
