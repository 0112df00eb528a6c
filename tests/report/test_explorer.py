"""The explorer's predictions in Chromium against the library's, for each kind of model, and how they are packed."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import KDTree
from solids import box, sphere
from solutions import changed, joined, model_of, solution, unregistered
from travelling import LOCAL, TRAIN, fit, leaving

import compomap
from benchmarks.browser import move_slider, opened, settle
from compomap.cases.grids import o_grid
from compomap.data.gas import quantity
from compomap.data.snapshots import Snapshots
from compomap.io.store.files import read_any
from compomap.maps.compositional.vertices import build_polytope
from compomap.maps.flow.family import Domain, FlowMaps
from compomap.mesh.linear import interpolation_matrix
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import signed_sizes
from compomap.mesh.reference import ReferenceMesh
from compomap.mesh.transfer.decimation import decimate
from compomap.regression.kernels import COVARIANCES, RBFS, Kernel
from compomap.regression.regression import Regression
from compomap.report.explorer import display
from compomap.report.explorer.export import export_explorer
from compomap.report.explorer.packing import STEPS, Pack, finest_step
from compomap.report.explorer.roms import export_regression
from compomap.report.history import History
from compomap.report.page import render_page
from compomap.rom.constraints import Bounds
from compomap.rom.linear import fit_linear
from compomap.rom.parametric import ParametricMap
from compomap.rom.weights import Weights
from synthetic import ROOT, channel, geometry_on, grid, map_of, square

pytestmark = pytest.mark.slow

UNITS = np.linspace(0, 1, 5)[:, None]
CONSERVED, PRIMITIVE = ("Density", "Momentum_x", "Momentum_y", "Energy"), ("rho", "U_x", "U_y", "p")


@pytest.fixture
def show(browser, tmp_path):
    """Opens the page of a model. All but the explorer is that of the reference results."""
    summary = json.loads((ROOT / "results/reference/summary.json").read_text(encoding="utf-8"))

    def page_of(rom, train, sensor):
        explorer = export_explorer(sensor, 1.4, rom, fit_linear(train), train)
        text = render_page(summary, explorer, {}, History([], {}), summary["provenance"])
        (tmp_path / "report.html").write_text(text, encoding="utf-8")
        return opened(browser, tmp_path / "report.html")

    return page_of


def shown(page, field, rom="registered"):
    page.click("#whole")
    page.select_option("#field", label=field)
    settle(page)
    return np.array(page.evaluate(f"[...explorer.values.{rom}]"))


def predicted(page, mu, rom="registered"):
    """The first field at all nodes, also those that no pixel shows."""
    return np.array(page.evaluate(f"[...explorer.model.predict([{mu}], [0]).{rom}[0]]"))


def sliding(geometry, displacement, names=("u",), refinement=1, order=2):
    """Return a model and its snapshots, in which a front moves with a map: exactly, if the map does not fold."""
    domain, mesh = geometry.family, geometry.family.reference.mesh
    maps = ParametricMap(displacement[..., None], Regression(UNITS, 2 * UNITS - 1, Kernel("polynomial", 1)), None)
    blank = Snapshots(mesh, ("mu",), UNITS, names, np.ones((len(UNITS), len(mesh.points), len(names))))
    x, y = np.moveaxis([map_of(domain, maps(unit)).inverse(mesh.points) for unit in UNITS], -1, 0)
    front = np.tanh(np.sin(np.pi * x) / (np.pi * 0.08))
    fields = np.stack([1 + 0.3 * front, 0.5 - 0.2 * front + 0.1 * UNITS, 0.1 * y, 3 + front, 0.2 * y], axis=-1)
    train = replace(blank, values=fields[..., : len(names)])
    return model_of(train, domain, maps, refinement, order), train


def turning(train, most):
    """Return a model whose maps turn an O-grid by up to an angle, and keep each point on its own ring of edges."""
    hf, count = ReferenceMesh(train.mesh), len(train.mesh.boundaries["wall"])

    def bijection(displacement):
        def inverse(location):
            z, sector = hf.points(location) @ [1, 1j], 2 * np.pi / count
            z = z * np.exp(-1j * displacement.item())
            z = z * np.cos(sector / 2) / np.cos(np.angle(z) % sector - sector / 2)
            return hf(np.column_stack([z.real, z.imag]))

        return SimpleNamespace(inverse=inverse, share=1.0)

    family = SimpleNamespace(kind="compositional", reference=hf, bijection=bijection)
    maps = ParametricMap(np.full((1, 1, 1), most), Regression(UNITS, 2 * UNITS - 1, Kernel("polynomial", 1)), None)
    mapped = fit_linear(replace(train, values=np.repeat(train.values[2:3], len(UNITS), axis=0)))
    return model_of(train, family, maps, 0, 1, mapped)


@pytest.mark.parametrize(("refinement", "order"), [(1, 2), (0, 2), (1, 1), (0, 1)])
def test_each_way_to_read_mapped_fields(show, geometry, random_displacement, refinement, order):
    rom, train = sliding(geometry, random_displacement(0.1), refinement=refinement, order=order)
    with show(rom, train, "u") as page:
        move_slider(page, 0, 0.87)
        truth = rom(np.array([0.87]))[:, 0]
        np.testing.assert_allclose(shown(page, "u"), truth, atol=5e-4)
        assert np.abs(shown(page, "u", "linear") - truth).max() > 3e-3


@pytest.mark.parametrize("names", [CONSERVED, (*CONSERVED, "Turb_Kin_Energy"), PRIMITIVE])
def test_derived_fields_and_the_bounds_of_a_gas(show, geometry, random_displacement, names):
    rom, train = sliding(geometry, random_displacement(0.1), names)
    low, high = np.array([0.8, *[-np.inf] * 4]), np.array([np.inf, 0.65, *[np.inf] * 3])
    rom = changed(rom, bounds=Bounds(low[: len(names)], high[: len(names)], None if names == PRIMITIVE else 2.2))
    values = rom(np.array([0.4]))
    assert np.sum(values[:, 0] == 0.8) > 100
    with show(rom, train, "Mach") as page:
        move_slider(page, 0, 0.4)
        offered = page.locator("#field option").all_inner_texts()
        assert offered == ["Mach", *names, *["Pressure"] * (names != PRIMITIVE), "Entropy"]
        for name in offered:
            np.testing.assert_allclose(shown(page, name), quantity(name, names, values), atol=3e-3, err_msg=name)


def test_the_deformed_mesh_and_the_field_go_across_a_free_seam(show, rng):
    polytope = build_polytope(channel(), {"lid": [[1, 1]]}, [[1.1, 0.55]], [["left", "right"]], 6, 1, free_seams=True)
    basis = (geometry := geometry_on(channel(), polytope)).displacements.basis
    displacement = basis.expand(basis.adjoint(rng.normal(size=(basis.fields.shape[0] // 2, 2))))
    rom, train = sliding(geometry, 0.1 * displacement / np.abs(displacement).max())
    with show(rom, train, "u") as page:
        for mu in 0.1, 0.9:
            move_slider(page, 0, mu)
            np.testing.assert_allclose(shown(page, "u"), rom(np.array([mu]))[:, 0], atol=5e-4)
            mesh = f"explorer.model.deformedMesh([{mu}], explorer.model.shapeAt([{mu}]))"
            moved = np.transpose(page.evaluate(f"{mesh}.points.slice(0, 2).map((axis) => [...axis])"))
            np.testing.assert_allclose(moved, rom.map(np.array([mu]))(train.mesh.points, wrap=False), atol=2e-3)
    assert np.abs(moved - train.mesh.points)[train.mesh.boundaries["left"], 0].max() > 0.03


def test_a_boundary_layer_far_thinner_than_the_sagitta_turns_round_an_annulus(show):
    """The map turns the mesh by up to 110 degrees. Straight shifts would miss the wall by many cells."""
    heights, count = np.append(0, np.geomspace(1e-6, 1, 30)), 90
    mesh = o_grid(np.outer(np.exp(2j * np.pi * np.arange(count) / count), 1 + heights), "wall", "far")
    angles, layer = np.arctan2(*mesh.points.T[::-1]), np.tile(np.tanh(heights / 1e-4), count)
    plumes = layer * (1 + np.exp(10 * (np.cos(angles - np.radians(110) * (2 * UNITS - 1)) - 1)))
    train = Snapshots(mesh, ("mu",), UNITS, ("u",), plumes[..., None])
    rom = turning(train, np.radians(110))
    with show(rom, train, "u") as page:
        for mu in 0.03, 0.63, 0.9:
            linear, registered = (predicted(page, mu, which) for which in ("linear", "registered"))
            np.testing.assert_allclose(registered, rom(np.array([mu]))[:, 0], atol=5e-3)
            assert np.abs(linear - registered).max() > 0.1


def swirling(mesh, velocity, field, periods=()):
    """Return a model with a flow map and a standing part, and snapshots in which a `field` moves with that flow."""
    family = FlowMaps(Domain.of(mesh, np.reshape(periods, (-1, mesh.points.shape[1]))), 6)
    trend, standing = Regression(UNITS, 2 * UNITS - 1, Kernel("polynomial", 1)), 0.1 * np.cos(40 * mesh.points[:, :1])
    maps = ParametricMap(velocity[..., None], trend, None, 6, kind="flow", standing=standing)
    hf = family.reference
    values = [field(*hf.points(family.bijection(maps(unit)).inverse(hf.nodes)).T)[:, None] + standing for unit in UNITS]
    train = Snapshots(mesh, ("mu",), UNITS, ("u",), np.array(values))
    return model_of(train, family, maps, 0), train


def on_a_ring():
    mesh = o_grid(np.outer(np.exp(2j * np.pi * np.arange(120) / 120), np.linspace(1, 2, 9)), "wall", "far")
    return swirling(mesh, 0.7 * mesh.points[:, ::-1] * [-1, 1], lambda x, y: np.tanh(y / 0.15))


def on_a_sphere():
    mesh = sphere(2500)
    return swirling(mesh, np.cross([0.1, 0.2, 0.5], mesh.points), lambda x, y, z: np.tanh(y / 0.15))


def in_a_periodic_duct():
    mesh = box(40, 3, 3, lambda x, y, z: (2 * x, y, z))
    velocity = np.outer(0.4 + 0.1 * mesh.points[:, 1], [1, 0, 0])
    return swirling(mesh, velocity, lambda x, y, z: np.tanh(np.sin(np.pi * x) / 0.3), [2, 0, 0])


def in_a_duct_with_the_linear_rom_blended_in():
    rom, train = in_a_periodic_duct()
    weights = np.clip(3 * train.mesh.points[:, 1:2] - 0.7, 0, 1)
    shares = np.float32([[0 * weights, weights]])
    return changed(rom, linear=fit_linear(train), weights=Weights(shares)), train


@pytest.mark.parametrize("make", [on_a_ring, on_a_sphere, in_a_periodic_duct, in_a_duct_with_the_linear_rom_blended_in])
def test_flows_with_a_standing_part_in_the_plane_on_a_surface_and_in_a_volume(show, make):
    rom, train = make()
    with show(rom, train, "u") as page:
        points = np.transpose(page.evaluate("explorer.model.points.map((axis) => [...axis])"))
        nodes = KDTree(train.mesh.points).query(points[:, : train.mesh.points.shape[1]])[1]
        for mu in 0.1, 0.87:
            truth = rom(np.array([mu]))[nodes, 0]
            np.testing.assert_allclose(predicted(page, mu), truth, atol=5e-3)
            assert np.abs(predicted(page, mu, "linear") - truth).max() > 0.1


@pytest.mark.filterwarnings("ignore:.*(does not fit the other|joint alignment)")
def test_local_frames_over_the_linear_rom_alone(show):
    mesh = grid(40, 2, lambda s, t: (s, 0.3 * t))
    rom = fit(leaving, mesh, **LOCAL | {"rom": {"local": True, "fall_back": True}})._rom
    with show(rom, Snapshots(mesh, ("mu",), TRAIN[:, None], ("u",), rom.ensemble.local.values), "u") as page:
        for mu in -0.5, 0.17:
            truth = compomap.Model(rom).predict({"mu": mu}).u
            np.testing.assert_allclose(predicted(page, mu), truth, atol=0.02)
            assert np.abs(predicted(page, mu, "linear") - truth).max() > 0.2


def test_a_surface_shows_its_near_side(show):
    with show(*on_a_sphere(), "u") as page:
        for label, axis, sign in ("surface from +z", 2, 1), ("surface from \N{MINUS SIGN}y", 1, -1):
            page.select_option("#side", label=label)
            page.click("#whole")
            settle(page)
            depths = np.array(page.evaluate(f"[...explorer.scene.raster.sample(explorer.model.points[{axis}])]"))
            assert np.nanmean(sign * depths) == pytest.approx(2 / 3, abs=0.01)  # a half ball's mean height


def test_a_map_that_would_fold_is_pulled_back_as_the_models_is(show, geometry, random_displacement):
    rom, train = sliding(geometry, random_displacement(1.5))
    share = rom.ensemble.common.deformation(np.ones(1)).share
    assert share < 0.8
    with show(rom, train, "u") as page:
        move_slider(page, 0, 1)
        assert "scaled down" in page.inner_text("#caution")
        assert page.evaluate("explorer.model.predict([1], [0]).share") == pytest.approx(share, abs=1.1 / 64)


@pytest.mark.parametrize("version", ["format2", "format3"])
def test_stored_models_with_layers_a_blend_and_a_moving_mesh(show, version):
    rom, train = (read_any(ROOT / "tests/stored" / version / name) for name in ("model.nc", "snapshots.nc"))
    with show(rom, train, "Mach") as page:
        move_slider(page, 0, 1.06)
        unit = rom.box.to_unit(np.array([1.06, 0.94]))
        move_slider(page, 1, unit[1] if rom.box.scales["height"] == "log" else 0.94)
        np.testing.assert_allclose(np.transpose([shown(page, name) for name in rom.field_names]), rom(unit), rtol=1e-3)
        y = page.evaluate("[...explorer.model.shapeAt([1.06, 0.94]).points[1]]")
        np.testing.assert_allclose(y, rom.nodes(unit)[:, 1], atol=1e-3)


def test_vectors_cell_data_and_constant_fields_without_any_map(show):
    mesh = square(4)
    x, y = mesh.points.T
    on_nodes = [{"U": np.column_stack([3 * mu * x, 4 * mu * x]), "still": 0 * y} for mu in range(4)]
    train = joined([solution(mesh, fields, {"c": np.full(16, 7.0 + mu)}) for mu, fields in enumerate(on_nodes)])
    with show(unregistered(train), train, "U_x") as page:
        move_slider(page, 0, 1.5)
        np.testing.assert_allclose(shown(page, "U")[:25], 7.5 * x, atol=1e-3)
        np.testing.assert_allclose(shown(page, "c"), 8.5, rtol=1e-4)
        assert "still" not in page.locator("#field option").all_inner_texts()


def test_a_large_mesh_is_thinned_and_the_page_says_so(show, geometry, random_displacement, monkeypatch):
    rom, train = sliding(geometry, random_displacement(0.15))
    with show(rom, train, "u") as page:
        assert "thinned" not in page.inner_text("#accuracy")
    monkeypatch.setattr(display, "FEWEST_NODES", 0)
    monkeypatch.setattr(display, "MOST_NODES", 600)
    with show(rom, train, "u") as page:
        assert "thinned for display, from 1,053 nodes to 600" in page.inner_text("#accuracy")
        move_slider(page, 0, 0.87)
        points = np.transpose(page.evaluate("explorer.model.points.slice(0, 2).map((axis) => [...axis])"))
        nodes = np.linalg.norm(points[:, None] - train.mesh.points, axis=2).argmin(axis=1)
        truth = rom(np.array([0.87]))[nodes, 0]
        assert np.linalg.norm(shown(page, "u") - truth) < np.linalg.norm(shown(page, "u", "linear") - truth) / 5


def test_every_kernel_gives_what_the_library_gives(show, geometry, random_displacement, rng):
    centres, values, point = rng.random((20, 2)), rng.normal(size=(20, 3)), rng.random((1, 2))
    with show(*sliding(geometry, random_displacement(0.1)), "u") as page:
        krigings = [Kernel(name, 0, smoothing=1e-4, metric=np.array([[3, 1], [-0.5, 2]])) for name in COVARIANCES]
        krigings += [Kernel("matern_3_2", 0, metric=np.array([[3, 1, 0, 1], [-0.5, 2, 4, 1]]))]
        for kernel in (*RBFS, *krigings, Kernel("polynomial", 3)):
            regression, pack = Regression(centres, values, kernel), Pack()
            given = [export_regression(pack, regression), pack.text(), point[0].tolist()]
            found = page.evaluate("async ([r, pack, x]) => [...makeRegression(r, await openPack(pack))(x)]", given)
            np.testing.assert_allclose(found, regression(point)[0], rtol=1e-7, err_msg=str(kernel))


def test_rounded_values_of_any_size_come_back_within_half_a_step(show, geometry, random_displacement, rng):
    rows, pack = 1e5 + np.outer([10, 1e3, 3e8, 1e12], rng.random(50)), Pack()
    entries = [pack.rounded(row, 0.1) for row in rows]
    assert [entry["type"] for entry in entries] == ["u1", "u2", "u4", "f8"]
    with show(*sliding(geometry, random_displacement(0.1)), "u") as page:
        unpack = "([entries, text]) => openPack(text).then((array) => entries.map((entry) => [...array(entry)]))"
        np.testing.assert_allclose(page.evaluate(unpack, [entries, pack.text()]), rows, rtol=0, atol=0.0505)


def test_the_step_is_the_finest_that_fits(rng):
    """A normal variable that is rounded to `step` has log2(sqrt(2 pi e) / step) bits."""
    rows = rng.normal(size=(8, 100_000))
    assert finest_step(rows, rows.size * 6 / 8) == pytest.approx(np.sqrt(2 * np.pi * np.e) / 2**6, rel=0.45)
    assert (finest_step(rows, np.inf), finest_step(rows, 0)) == (STEPS[0], STEPS[-1])


def test_thinning_keeps_a_boundary_layer_and_a_front_between_the_nodes_too(rng):
    """The cells on the wall are far thinner than its sagitta, so that a new triangulation would cut across them."""
    heights = np.append(0, np.geomspace(1e-6, 1, 60))
    mesh = o_grid(np.outer(np.exp(2j * np.pi * np.arange(200) / 200), 1 + heights), "wall", "far")
    field = np.tile(np.tanh(heights / 1e-4), 200) * np.tanh(mesh.points[:, 0] / 0.05)
    coarse, nodes = decimate(mesh, field[:, None], 3000)
    np.testing.assert_array_equal(coarse.points, mesh.points[nodes])
    assert (len(nodes), len(coarse.outline)) == (3000, 400)
    areas = signed_sizes(coarse.points, coarse.cells)
    assert areas.min() > 0
    assert areas.sum() == pytest.approx(mesh.sizes.sum())
    centres = mesh.points[mesh.triangles].mean(axis=1)
    misses = interpolation_matrix(Locator(coarse), centres) @ field[nodes] - field[mesh.triangles].mean(axis=1)
    assert np.sqrt(np.mean(misses**2)) < 2e-3


def test_thinning_stops_at_the_boundary():
    mesh = square(6)
    coarse, nodes = decimate(mesh, mesh.points**2, 1)
    assert 24 <= len(nodes) <= 26
    assert coarse.sizes.sum() == pytest.approx(1)
