"""The ONERA M6 case, and the snapshots that the repository ships."""

import os

import numpy as np
import pytest
from solids import box

from compomap.cases.config import Config
from compomap.cases.design import study_parameters
from compomap.cases.shipping import pack_snapshots
from compomap.cases.wing.flow import solve_flow
from compomap.cases.wing.shape import AREA, ROOT_CHORD, SPAN, SWEEP, TAPER, chord, half_thickness
from compomap.io.export.restart import write_binary_restart
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.store.json_files import write_json
from compomap.mesh.mesh import facet_normals
from compomap.study.assembly import quantities_of
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from compomap.study.reading import ingest_snapshots
from synthetic import ROOT, SHARED

pytestmark = pytest.mark.slow

SETTINGS = validate(Config, read_config(ROOT / "wing.yaml"), ROOT / "wing.yaml")
SECTION = SHARED / "sweeps/wing/section.dat"


@pytest.fixture(scope="module")
def train():
    return ingest_snapshots(make_plan(SETTINGS).table.train, "train", SETTINGS)


def require_the_wings_shape(mesh, tolerance):
    """Its nodes lie on the lofted section, and the boundaries enclose the box less the wing."""
    x, y, z = mesh.points[np.unique(mesh.boundaries["wing"])].T
    gaps = np.abs(z) - chord(y) * half_thickness(np.clip((x - SWEEP * y) / chord(y), 0, 1))
    assert np.abs(gaps[y < SPAN - 1e-6]).max() < 2e-4
    section = 2 * half_thickness(np.linspace(0, 1, 10_001)).mean() * ROOT_CHORD**2
    assert 18 * 18 * 9 - mesh.sizes.sum() == pytest.approx(section * SPAN * (1 + TAPER + TAPER**2) / 3, rel=tolerance)
    assert np.abs(facet_normals(mesh.points, mesh.boundaries["wing"])[:, 2]).sum() == pytest.approx(2 * AREA, rel=1e-3)
    assert (mesh.labels(mesh.outline) >= 0).all()


@pytest.mark.skipif(not SECTION.exists(), reason="the published section is not here")
def test_the_section_is_the_published_one():
    x, z = np.loadtxt(SECTION, skiprows=1).T
    assert np.abs(half_thickness(x) - np.abs(z)).max() < 3.5e-4


def test_a_coarse_mesh_has_the_wings_shape():
    pytest.importorskip("gmsh", reason="the extra hf is not installed")
    from compomap.cases.wing.meshing import mesh_wing

    require_the_wings_shape(mesh_wing(4), 0.05)


def test_a_solves_last_coefficients_reach_the_table(tmp_path, monkeypatch):
    solver, mesh = tmp_path / "SU2_CFD", box(1, 1, 1)
    write_mesh(mesh, tmp_path / "mesh.su2")
    write_binary_restart(
        tmp_path / "flow.dat", dict(zip(["x", "y", "z", "Density"], [*mesh.points.T, np.ones(8)], strict=True))
    )
    history = '"rms[Rho]", "CD", "CL"\\n-2, 9, 9\\n-9, 0.01, %s\\n'
    lift = "$(sed -n 's/AOA=//p' flow.cfg)"
    solver.write_text(f"#!/bin/sh\nprintf '{history}' {lift} > history.csv\ncp '{tmp_path}/flow.dat' restart.dat\n")
    solver.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    rows = [[0.8, 1.0], [0.8, 2.0], [0.9, 1.0], [0.9, 3.0], [0.85, 1.5]]
    restarts, notes = ([f"{k}.{suffix}" for k in range(5)] for suffix in ("dat", "json"))
    for row, restart, note in zip(rows, restarts, notes, strict=True):
        write_json(note, {"parameters": row, "outputs": solve_flow(mesh, *row, tmp_path / restart, -8.5, 2)})
    pack_snapshots("wing", restarts, notes, "mesh.su2", 1, tmp_path / "snapshots.nc", tmp_path / "runs.csv")
    lines = (tmp_path / "runs.csv").read_text().splitlines()
    assert (lines[0], lines[-1]) == ("file,Mach_inf,AoA,CL,CD,split", "snapshots.nc#4,0.85,1.5,1.5,0.01,test")


def test_the_shipped_snapshots_are_those_of_the_config(train):
    case, table = SETTINGS.wing, make_plan(SETTINGS).table
    expected = study_parameters([case.mach, case.angle], case.grid, case.tests, case.seed)
    np.testing.assert_array_equal(np.vstack([table.train.parameters, table.test.parameters]), expected)
    assert sum(path.stat().st_size for path in (ROOT / "resources/wing").iterdir()) < 12e6
    require_the_wings_shape(train.mesh, 0.01)


def test_the_shipped_pressures_give_su2s_own_lift_and_drag(train):
    quantities = quantities_of(train, SETTINGS)
    assert quantities.walls == ["wing", "symmetry"]
    for index, row in enumerate(train.parameters):
        readings = quantities(
            train.mesh.points, train.values[index], dict(zip(train.parameter_names, row, strict=True))
        )
        for name, values in train.outputs.items():
            assert readings[f"{name}_wing"] == pytest.approx(values[index], rel=1e-4)
    assert set(train.outputs) == {"CL", "CD"}
