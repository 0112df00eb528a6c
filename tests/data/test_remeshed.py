"""Snapshots with a new mesh for each shape."""

import json

import meshio
import numpy as np
import pytest
from commands import run
from remeshing import Airfoil, Bump, Hole, box, line, meshed, unnamed
from solutions import joined, solution, unregistered
from studies import QUICK, command, write_config

import compomap
from compomap import InputError
from compomap.data.merging import merge_solutions
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.export.vtu import write_vtu
from compomap.mesh.cells import nodes_to_centres
from compomap.mesh.mesh import Mesh
from compomap.mesh.periodic import pair_boundaries
from compomap.rom.linear import fit_linear
from compomap.study.steps import measure_errors
from compomap.validation.reference import matching
from synthetic import channel, grid, ring

TRAIN, TEST = [(a, b) for a in (0, 0.5, 1) for b in (0, 0.5, 1)], [(0.2, 0.7), (0.8, 0.3)]


def sweep(shape, meshes, mus, on_cells=False):
    places = [nodes_to_centres(mesh) @ mesh.points if on_cells else mesh.points for mesh in meshes]
    fields = [{"u": shape.field(points, mu)} for points, mu in zip(places, mus, strict=True)]
    parts = [solution(mesh, *[None] * on_cells, u) for mesh, u in zip(meshes, fields, strict=True)]
    return merge_solutions([(f"run{k}", part) for k, part in enumerate(parts)], ["a", "b"], np.array(mus, float))


def ones(*meshes, given=None):
    return joined([solution(mesh, {"u": np.ones(len(mesh.points))}) for mesh in meshes], given, mus=range(len(meshes)))


@pytest.mark.parametrize(
    ("shape", "names", "on_cells"), [(Bump(), unnamed, True), (Hole(), unnamed, False), (Airfoil(), None, False)]
)
def test_new_meshes_err_about_as_much_as_one_moved_mesh(rng, shape, names, on_cells):
    def error(mesh_at):
        train, test = (sweep(shape, list(map(mesh_at, mus)), mus, on_cells) for mus in (TRAIN, TEST))
        return measure_errors(fit_linear(train), train, test).relative()[:, -1, 0].mean()

    one = shape.mesh([0.5, 0.5], rng, 0.06)
    remeshed = error(lambda mu: (names or (lambda mesh: mesh))(shape.mesh(mu, rng, 0.06)))
    assert remeshed < 1.5 * error(lambda mu: one.moved_to(shape.move(one.points, mu)))


def test_fit_predicts_the_shape_and_a_saved_model_reads_other_meshes_alike(rng, tmp_path):
    hole, mu = Hole(), TEST[0]
    meshes = [hole.mesh(row, rng, 0.06) for row in TRAIN]
    data = [
        meshio.Mesh(mesh.points, [("triangle", mesh.cells)], {"u": hole.field(mesh.points, row)})
        for mesh, row in zip(meshes, TRAIN, strict=True)
    ]
    model = compomap.fit(data, dict(zip("ab", np.transpose(TRAIN), strict=True)), meshes[0], **QUICK)
    at, (centre, radius) = dict(zip("ab", mu, strict=True)), hole.circle(mu)
    flow, rim = model.predict(at), np.unique(model.mesh.boundaries["hole"])
    np.testing.assert_allclose(np.hypot(flow.x[rim] - centre[0], flow.y[rim] - centre[1]), radius, atol=2e-4)
    own = hole.mesh(mu, rng, 0.05)
    there, truth = model.predict(at, mesh=own).u, hole.field(own.points, mu)
    assert np.linalg.norm(there - truth) < 0.015 * np.linalg.norm(truth)
    model.save(tmp_path / "model.nc")
    np.testing.assert_array_equal(compomap.load(tmp_path / "model.nc").predict(at, mesh=own).u, there)


def test_a_test_of_an_unforeseen_shape_is_scored_on_its_own_mesh_with_a_warning():
    train = ones(*(channel(20 + k, 4, 1 + k / 10) for k in range(3)))
    tall = channel(17, 9, 1.4)
    test = joined([solution(unnamed(tall), {"u": 1 + np.maximum(tall.points[:, 1] - 1.2, 0)})], mus=[1.0])
    with pytest.warns(UserWarning, match="Test snapshot 1 does not have the shape that the model predicts.* 0.3 apart"):
        test = matching(test, train)
    errors = measure_errors(unregistered(train), train, test)
    assert dict(zip(errors.boundaries, errors.e_max()[-1, 1:], strict=True))["lid"] == pytest.approx(0.2 / 1.2)


def test_periodic_sides_stay_a_pair():
    train = ones(*(channel(20 + k, 4 + k, 1 + k / 5) for k in range(3)))
    for k in range(3):
        assert pair_boundaries(train.mesh_of(k), "left", "right").shift == pytest.approx([2, 0])


def test_a_boundary_layer_keeps_its_profile_and_its_wall_at_rest():
    def layered(count, radius):
        mesh = ring(count, 30, (1, 2))
        lengths = np.linalg.norm(mesh.points, axis=1)
        heights = (2 - radius) * np.expm1(12 * (lengths - 1).round(12)) / np.expm1(12)
        mesh = mesh.moved_to(mesh.points * ((radius + heights) / lengths)[:, None])
        return solution(mesh, {"u": np.tanh(heights / 1e-3)})

    parts = [layered(count, radius) for count, radius in ((50, 0.4), (61, 0.5), (73, 0.6))]
    train = joined(parts, mus=[0, 1, 2])
    assert not train.values[:, np.unique(train.mesh.boundaries["hub"])].any()
    np.testing.assert_allclose(train.values[..., 0], [parts[1].node_fields["u"]] * 3, atol=0.01)
    other = layered(67, 0.43)
    flow = compomap.Model(unregistered(train)).predict({"mu": 0.3}, mesh=other.mesh)
    np.testing.assert_allclose(flow.u, other.node_fields["u"], atol=0.02)
    assert measure_errors(unregistered(train), train, joined([other], mus=[0.3])).e_max()[-1].max() < 1e-3


def ramp(rng, height):
    foot, top = (1, 0), (2, height)
    sides = [line((0, 0), foot), line(foot, top), line(top, (2, 2)), line((2, 2), (0, 2)), line((0, 2), (0, 0))]
    return unnamed(meshed([dict(zip("abcde", sides, strict=True))], 0.1, rng))


def test_a_mild_corner_may_vanish(rng):
    train = ones(*(ramp(rng, height) for height in (0, 0.15, 0.3)))
    assert [train.mesh_of(k).sizes.sum() for k in range(3)] == pytest.approx([4, 3.925, 3.85], abs=1e-3)


def test_a_body_that_goes_far_is_morphed_in_steps(rng):
    def plate(left):
        return meshed(
            [box(0, 3, 0, 1), {f"plate {k}": v for k, v in box(left, left + 0.3, 0.3, 0.7).items()}], 0.1, rng
        )

    train = ones(*map(plate, (0.75, 1.35, 1.95)))
    assert [train.mesh_of(k).sizes.sum() for k in range(3)] == pytest.approx([3 - 0.12] * 3)  # a fold would add area


def test_what_cannot_be_morphed_is_named(rng):
    plain, tall = channel(20, 4), channel(21, 5, 1.3)
    with pytest.raises(InputError, match="run2 and run1 have 2 and 1 boundary loops"):
        ones(unnamed(plain), unnamed(tall), unnamed(ring()))
    renamed = Mesh(tall.points, tall.cells, {name.title(): edges for name, edges in tall.boundaries.items()})
    with pytest.raises(InputError, match="run1 has the boundaries Wall, Lid, Left, Right, and run0 has wall, lid"):
        ones(plain, renamed)
    swapped = Mesh(
        tall.points, tall.cells, dict(zip(["left", "lid", "wall", "right"], tall.boundaries.values(), strict=True))
    )
    with pytest.raises(InputError, match=r"follow one another as .* in run1, and as .* in run0"):
        ones(plain, swapped)
    corners = [(0, 0), (2, 0), (2, 0.5), (1, 0.5), (1, 1), (0, 1), (0, 0)]
    step = meshed([{str(k): line(*corners[k : k + 2]) for k in range(6)}], 0.1, rng)
    with pytest.raises(InputError, match=r"corners of run1 and run0 cannot be matched.* 6 and 4 sharp"):
        ones(unnamed(plain), unnamed(step))

    def hook(s, t):
        return (1 + t / 10) * np.cos(5.5 * s), (1 + t / 10) * np.sin(-5.5 * s)

    with pytest.raises(InputError, match=r"The mesh of run0 folds near .* onto the domain of run1"):
        ones(grid(3, 3, lambda s, t: (s, t)), grid(60, 2, hook))


@pytest.fixture
def study(rng, tmp_path):
    """Files without boundary names, and one named mesh of a shape that no run has."""
    rows = ["file,a,b,split"]
    for k, mu in enumerate(TRAIN + TEST[:1]):
        mesh = Bump().mesh(mu, rng, 0.07)
        write_vtu(tmp_path / f"{k}.vtu", mesh, {"u": Bump().field(mesh.points, mu)}, {})
        rows.append(f"{k}.vtu,{mu[0]},{mu[1]},{'train' if mu in TRAIN else 'test'}")
    write_mesh(Bump().mesh([0.7], rng, 0.1), tmp_path / "named.su2")
    return write_config(tmp_path, "\n".join(rows), mesh="named.su2")


def test_check_says_that_the_mesh_is_morphed(study):
    status, text = command("check", study)
    assert status == 0, text
    assert "morphed onto each shape" in text
    assert "Boundaries: floor, outlet, lid, inlet" in text


@pytest.mark.slow
def test_a_run_beats_the_linear_rom(study, tmp_path):
    run(study, tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["gains"]["domain"] > 1.5
    assert summary["validation"]["fields"]["u"] < 0.02
