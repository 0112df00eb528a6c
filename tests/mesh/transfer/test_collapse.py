"""The coarser mesh of a volume, and maps on it."""

import numpy as np
import pytest
from solids import box

import compomap
from benchmarks.duct import duct, flow
from compomap.maps.flow import geometry
from compomap.maps.flow.bridge import Bridge
from compomap.mesh.cells import working_mesh
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.reference import ReferenceMesh
from compomap.mesh.transfer.collapse import collapse


def test_it_fills_the_same_domain_keeps_the_names_and_the_fixed_nodes_and_is_bridged():
    mesh = working_mesh(duct(3000, 1, 3)).mesh
    fixed = np.unique(mesh.boundaries["inlet"])
    coarse = collapse(mesh, 300, np.ones(len(mesh.points)), fixed)
    own = coarse.mesh
    assert len(own.points) - len(np.unique(own.outline)) <= 300
    assert signed_sizes(own.points, own.cells).min() > 0
    assert own.sizes.sum() == pytest.approx(mesh.sizes.sum(), rel=1e-12)
    assert len(own.outline) == sum(map(len, own.boundaries.values()))
    for name, facets in mesh.boundaries.items():
        assert Mesh(own.points, own.boundaries[name]).sizes.sum() == pytest.approx(
            Mesh(mesh.points, facets).sizes.sum()
        )
    assert np.isin(fixed, coarse.nodes).all()
    bridge = Bridge(hf := ReferenceMesh(mesh), ReferenceMesh(own), coarse.nodes, coarse.heirs)
    np.testing.assert_allclose(bridge.own.points(down := bridge.down(hf.nodes)), mesh.points, atol=1e-12)
    np.testing.assert_allclose(hf.points(bridge.up(down)), mesh.points, atol=1e-12)


@pytest.mark.parametrize("cells", [(50, 20, 6), (40, 40, 4)])
def test_stretched_cells_are_coarsened_too(cells):
    mesh = box(*cells)
    own = collapse(mesh, 500, np.ones(len(mesh.points)), np.empty(0, int)).mesh
    assert len(own.points) - len(np.unique(own.outline)) <= 500
    assert signed_sizes(own.points, own.cells).min() > 0
    assert own.sizes.sum() == pytest.approx(1)


@pytest.mark.slow
def test_maps_from_it_keep_the_solvers_walls_and_do_not_depend_on_the_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(geometry, "LARGE", 1200)
    mesh, places, models = duct(2000, 1, 3), np.linspace(0.8, 1.2, 5), []
    fields = {"rho": np.array([flow(mesh.points, place, 1)["Density"] for place in places])}
    settings = {"rom": {"local": False, "fall_back": False, "standing": True}, "joint": {"iterations": 12}}
    for cores in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        models.append(compomap.fit(fields, {"at": places}, mesh, **settings))
    np.testing.assert_array_equal(*(model.predict({"at": 1.13}).rho for model in models))
    models[0].save(tmp_path / "model.nc")
    models[0].report(tmp_path / "report.html")
    loaded = compomap.load(tmp_path / "model.nc")
    assert len(loaded._rom.ensemble.common.maps.modes) < len(mesh.points)
    np.testing.assert_allclose(loaded.predict({"at": 1.13}).rho, models[0].predict({"at": 1.13}).rho)
    ends = [loaded.predict({"at": 1.13 + step}).rho.values for step in (-1e-6, 1e-6)]
    np.testing.assert_allclose(loaded.derivatives({"at": 1.13}).rho[0], (ends[1] - ends[0]) / 2e-6, atol=0.05)
    lid = mesh.points[np.unique(mesh.boundaries["lid"])]
    moved = models[0].map({"at": 1.2})(lid)
    np.testing.assert_allclose(moved[:, 1], 1, atol=1e-9)
    assert (moved - lid)[:, 0].max() > 0.1
