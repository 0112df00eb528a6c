"""Snapshots that each have their own mesh of one domain."""

import numpy as np
import pytest
import xarray as xr
from solutions import in_memory, joined, solution, unregistered

import compomap
from compomap import InputError
from compomap.io.store.snapshots import read_snapshots, write_snapshots
from compomap.mesh.cells import nodes_to_centres
from compomap.mesh.mesh import Mesh
from compomap.mesh.periodic import pair_boundaries
from compomap.mesh.transfer import common
from compomap.mesh.transfer.common import common_mesh
from compomap.rom.linear import fit_linear
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from compomap.validation.reference import matching
from compomap.validation.scoring import score
from synthetic import CONFIG, bump, channel, front, grid, ring, square


def adapted(position, nx=40, ny=8):
    """Return the channel with its columns gathered round x = `position`."""
    x = np.linspace(0, 2, 2001)
    density = np.cumsum(1 + 6 * np.exp(-(((x - position) / 0.08) ** 2)))

    def place(s, t):
        column = np.interp(s, (density - density[0]) / np.ptp(density), x)
        return column, bump(column) + t * (1 - bump(column))

    return grid(nx, ny, place)


def fronts(positions):
    meshes = [adapted(position, 40 + k, 6 + k % 3) for k, position in enumerate(positions)]
    fields = [{"Mach": front(mesh.points, position, 1)[:, 0]} for mesh, position in zip(meshes, positions, strict=True)]
    return joined(list(map(solution, meshes, fields)), mus=positions)


def test_the_common_mesh_resolves_every_front_and_keeps_the_boundaries():
    positions = np.linspace(0.6, 1.4, 9)
    train = fronts(positions)
    mesh, centres = train.mesh, nodes_to_centres(train.mesh)
    assert mesh.sizes.sum() == pytest.approx(2 - 0.15, rel=1e-4)
    for position, values in zip(positions, train.values, strict=True):
        exact = front(centres @ mesh.points, position, 1)[:, :1]
        assert np.abs(centres @ values - exact).max() < 0.05 * np.ptp(exact)
        assert np.sum(np.abs(mesh.points[np.unique(mesh.boundary("wall")), 0] - position) < 0.04) >= 5
    x, y = mesh.points[mesh.boundary("wall")].T
    np.testing.assert_allclose(y, bump(x), atol=1e-12)
    assert sum(map(len, mesh.boundaries.values())) == len(mesh.outline)
    assert pair_boundaries(mesh, "left", "right").shift == pytest.approx([2, 0])


def test_a_curved_hole_takes_the_nodes_of_the_finest_mesh():
    mesh = common_mesh([ring(12, 3), ring(100, 12), ring(31, 5)])
    assert mesh.sizes.sum() == pytest.approx(np.pi * (1 - 0.3**2), rel=2e-3)
    np.testing.assert_allclose(np.linalg.norm(mesh.points[mesh.boundary("hub")], axis=-1), 0.3)


def test_the_size_is_bounded(monkeypatch):
    monkeypatch.setattr(common, "AMPLE", 0)
    monkeypatch.setattr(common, "GROWTH", 1)
    meshes = [adapted(position) for position in np.linspace(0.3, 1.7, 9)]
    mesh = common_mesh(meshes)
    assert 200 < len(mesh.points) - len(mesh.outline) <= len(meshes[0].points)


def test_another_numbering_loses_nothing(rng):
    mesh, values = channel(6, 4), rng.normal(size=(4, 35))
    orders = [np.arange(35), *(rng.permutation(35) for _ in range(3))]
    meshes = [Mesh(mesh.points[order], np.argsort(order)[mesh.cells]) for order in orders]
    train = joined([solution(m, {"a": v[order]}) for m, v, order in zip(meshes, values, orders, strict=True)], mesh)
    np.testing.assert_equal((train.mesh.cells, train.mesh.boundaries.keys()), (mesh.cells, mesh.boundaries.keys()))
    np.testing.assert_allclose(train.values[..., 0], values, atol=1e-12)


def test_the_error_is_measured_on_the_tests_own_mesh(tmp_path):
    coarse, fine = square(2), square(40)
    train = joined([solution(coarse, {"a": np.full(9, 1.0 + mu)}) for mu in range(4)])
    # The wave is zero at every training node, so only the test's own mesh shows it.
    wavy = solution(Mesh(fine.points, fine.cells), {"a": 2 + np.sin(2 * np.pi * fine.points[:, 0])})
    write_snapshots(tmp_path / "test.nc", matching(joined([wavy], mus=[1.0]), train))
    test = read_snapshots(tmp_path / "test.nc")
    np.testing.assert_allclose(test.values, np.full((1, 9, 1), 2))
    errors = score(fit_linear(train), test, train.box.to_unit(test.parameters))
    assert errors.boundaries == ("wall", "lid", "left", "right")
    assert errors.e_max()[-1] == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0, 0], abs=2e-3)


def test_a_selection_from_a_stored_set_keeps_each_snapshots_own_mesh(tmp_path):
    write_snapshots(tmp_path / "set.nc", fronts([0.8, 0.9, 1.0, 1.1]))
    chosen = in_memory(xr.load_dataset(tmp_path / "set.nc").isel(snapshot=[3, 0, 2]))
    np.testing.assert_array_equal(chosen.subset(np.array([0])).original(0).mesh.points, adapted(1.1, 43, 6).points)


def quadtree(centre):
    """Return squares that share no nodes, quartered twice near `centre`, so that up to three nodes hang on an edge."""
    corners = []
    for cell in square(6).points[square(6).cells]:
        part = square(4 if np.linalg.norm(cell.mean(axis=0) - centre) < 0.2 else 1)
        corners.append(cell[0] + part.points[part.cells] / 6)
    points = np.vstack(corners).reshape(-1, 2)
    return Mesh(points, np.arange(len(points)).reshape(-1, 4))


@pytest.mark.parametrize(("on_cells", "centres"), [(False, (0.1, 0.4, 0.6, 0.9)), (True, (0.25, 0.42, 0.58, 0.75))])
def test_hanging_nodes_are_joined(on_cells, centres):
    meshes = [quadtree([x, 0.417]) for x in centres]
    assert len({len(mesh.cells) for mesh in meshes}) == (1 if on_cells else 2)  # equal lists of cells, or not
    cells = [{"p": np.ones(len(mesh.cells))} if on_cells else {} for mesh in meshes]
    train = joined([solution(m, {"a": m.points @ [1, 2]}, p) for m, p in zip(meshes, cells, strict=True)], square(2))
    for mesh in (train.mesh, *(original.mesh for original in train.originals)):
        assert mesh.sizes.sum() == pytest.approx(1)
        assert np.linalg.norm(np.diff(mesh.points[mesh.outline], axis=1), axis=-1).sum() == pytest.approx(4)
    np.testing.assert_allclose(train.values[..., 0], [train.mesh.points @ [1, 2]] * 4, atol=1e-12)


def test_cell_data_come_back_on_the_cells_of_the_common_mesh():
    meshes = [square(n) for n in (8, 9, 11, 10)]
    cells = [{"p": (1 + mu) * mesh.points[mesh.cells].mean(axis=1)[:, 0]} for mu, mesh in enumerate(meshes)]
    model = compomap.Model(unregistered(joined([solution(m, None, p) for m, p in zip(meshes, cells, strict=True)])))
    flow = model.predict({"mu": 1.5})
    assert flow.p.shape == (len(model.mesh.cells),)
    inner = np.abs(flow.cell_x - 0.5) < 0.37
    np.testing.assert_allclose(flow.p[inner], 2.5 * flow.cell_x[inner], atol=1e-5)


def test_registration_beats_the_linear_rom_on_adapted_meshes():
    train, test = fronts(np.linspace(0.7, 1.3, 7)), fronts([0.85, 1.16])
    rom, test, units = (
        fit_registered(train, Settings(**CONFIG)),
        matching(test, train),
        train.box.to_unit(test.parameters),
    )
    linear = score(fit_linear(train), test, units).e_max()[:, 0].min()
    assert score(rom.ensemble, test, units).e_max()[-1, 0] < linear / 5


@pytest.mark.parametrize(
    ("other", "message"), [(channel(21, 5, 1.03), "near .* their boundaries lie 0.03 apart"), (ring(), "2 and 1")]
)
def test_a_test_of_another_domain_is_refused(other, message):
    solutions = [solution(mesh, {"a": mesh.points[:, 0]}) for mesh in (channel(20, 4), channel(30, 4), other)]
    with pytest.raises(
        InputError, match=f"Test snapshot 1 and the training snapshots are not of one domain.*{message}"
    ):
        matching(joined(solutions[2:], mus=[0.5]), joined(solutions[:2], mus=[0, 1]))
