"""compomap inspect, on small files and on third-party ones."""

import json
from importlib.util import find_spec

import numpy as np
import pytest
from click.testing import CliRunner
from reader_files import POINTS, SU2, U, by_meshio, save
from solutions import unregistered

from compomap.cli.description import describe
from compomap.cli.inspect import inspect
from compomap.errors import InputError
from compomap.io.readers import read_solution
from compomap.io.store.files import write_any
from compomap.io.store.snapshots import write_snapshots
from synthetic import SHARED, sweep, write_restart

FILES = SHARED / "files"
needs_files = pytest.mark.skipif(not FILES.is_dir(), reason="the third-party files are not here")
needs_vtk = pytest.mark.skipif(find_spec("vtkmodules") is None, reason="the vtk extra is not installed")


def run(*arguments):
    return CliRunner().invoke(inspect, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_facts_as_json_and_as_text(tmp_path):
    data = {"point_data": {"u": U, "v": POINTS - 1}, "cell_data": {"p": [[7.0], [np.nan]]}}
    path = save(tmp_path, by_meshio(tmp_path, "vtu", **data))
    with pytest.warns(UserWarning, match="1 of the 2 values of 'p' are not finite"):
        facts, text = json.loads(run(path, "--json")), run(path)
    assert facts == {
        "times": None,
        **{"format": "VTU", "nodes": 5, "cells": 2, "area": 1.5, "loops": 1, "boundaries": {}, "interior": []},
        **{"fields": {"u": [0, 11], "v": [-1, 1], "p": [None, None]}, "cell_fields": ["p"], "vectors": {"v": 3}},
        "dimension": 2,
    }
    assert "area       1.5\n" in text
    assert "  v  -1 to 1, 3 components\n  p  not finite, on cells\n" in text


def test_a_restart_takes_its_cells_from_a_mesh_that_fits(tmp_path):
    mesh, restart = save(tmp_path, SU2 + "MARKER_TAG= cut\nMARKER_ELEMS= 1\n3 1 2\n"), tmp_path / "r"
    write_restart(restart, ["x", "y", "u"], np.column_stack([POINTS[:, :2], U]))
    keys = ("nodes", "cells", "area", "boundaries", "interior")
    assert [describe(restart)[key] for key in keys] == [5, None, None, None, None]
    assert [describe(restart, mesh)[key] for key in keys] == [5, 2, 1.5, {"hot wall": 2, "cut": 1}, ["cut"]]
    assert "--mesh" in run(restart)
    assert "cut       1 edges, inside the domain" in run(restart, "--mesh", mesh)
    with pytest.raises(InputError, match="r is not a mesh"):
        describe(mesh, restart)
    write_restart(restart, ["x", "y"], POINTS[:4, :2])
    with pytest.raises(InputError, match=r"has 4 nodes, and the mesh has 5"):
        describe(restart, mesh)


def test_a_cell_without_area_is_named_with_its_file(tmp_path):
    with pytest.raises(InputError, match=r"a file is not valid.* has no area"):
        describe(save(tmp_path, SU2.replace("2 0.5", "1 0.5")))


def test_a_snapshot_set_gives_ranges_over_all_snapshots(tmp_path):
    snapshots = sweep(np.array([[0.8, 0.9], [1.2, 1.1]]), 8, 2)
    write_snapshots(tmp_path / "s", snapshots)
    facts, first = describe(tmp_path / "s"), snapshots.values[..., 0]
    assert (facts["snapshots"], facts["nodes"], list(facts["parameters"].values())) == (2, 27, [[0.8, 1.2], [0.9, 1.1]])
    assert facts["fields"][snapshots.field_names[0]] == [first.min(), first.max()]


def test_a_model_gives_its_ranges_and_its_central_prediction(tmp_path):
    snapshots = sweep(np.array([[a, b] for a in (0.8, 1, 1.2) for b in (0.9, 1, 1.1)]), 16, 4)
    write_any(tmp_path / "m", unregistered(snapshots))
    facts, centre = describe(tmp_path / "m"), snapshots.values[4, :, 0]
    assert (facts["format"], facts["nodes"], facts["loops"]) == ("compomap model", 85, 1)
    assert list(facts["parameters"].values()) == [[0.8, 1.2], [0.9, 1.1]]
    assert facts["fields"][snapshots.field_names[0]] == pytest.approx([centre.min(), centre.max()], rel=0.05)


@needs_files
@pytest.mark.parametrize(
    ("name", "mesh", "nodes", "area", "loops"),
    [
        ("naca0012_inv_restart.csv", "naca0012_inv.su2", 5233, 1253.2505, 2),
        ("rae2822_restart.dat", "rae2822.su2", 13937, 31286.816, 2),
        ("nozzle_arina_restart.dat", "nozzle_arina.su2", 1111, 0.074999994, 1),
        ("ls89_cascade.su2", None, 15860, 0.007152985, 2),
        ("cylinder.su2", None, 3226, 959.2155, 2),
        ("su2_tecplot.dat", None, 22020, 0.0076949427, 2),
        ("pyfr_cylinder.msh", None, 7345, 687.21625, 2),
        ("skfem_annulus.msh", None, 60, 0.7352671, 2),
        ("drum.e", None, 1157, 14, 1),
        pytest.param("bump.cgns", None, 3649, 257.48315, 1, marks=needs_vtk),
        ("foam_cavity.vtk", None, 441, 0.1, 1),
        ("dolfinx/u_direct.xdmf", None, 1089, 1, 1),
        ("mfem_periodic_sector.msh", None, 136, 1.5702761, 1),
        ("naca0012_p4.su2", None, 12648, 31058.204, 2),
        ("made/gmsh_saveall.msh", None, 98, 1, 1),
        *((f"made/su2_m080{end}", None, 5233, 1253.2505, 2) for end in (".vtu", ".vtk", "_tecplot.dat")),
    ],
)
def test_third_party_files(name, mesh, nodes, area, loops):
    facts = describe(FILES / name, mesh and FILES / mesh)
    assert (facts["nodes"], facts["area"], facts["loops"]) == (nodes, pytest.approx(area, rel=1e-7), loops)


@needs_files
@pytest.mark.parametrize("end", [".vtu", ".vtk", "_tecplot.dat", "_restart.csv"])
def test_one_solution_is_the_same_in_five_formats(end):
    exact, other = (read_solution(FILES / f"made/su2_m080{suffix}") for suffix in ("_restart.dat", end))
    np.testing.assert_allclose(other.points, exact.points, rtol=1e-6)
    np.testing.assert_allclose(other.node_fields["Energy"], exact.node_fields["Energy"], rtol=1e-6)


@needs_files
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("multizone.su2", "2 zones"),
        ("centrifugal_periodic.su2", "periodic halo layer"),
        ("made/gmsh_no_surface.msh", "only lines"),
        ("e850_lednicer.dat", "airfoil outline"),
        ("rae2822_selig.dat", "airfoil outline"),
    ],
)
def test_third_party_files_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        describe(FILES / name)


@needs_files
@needs_vtk
def test_cgns_keeps_its_boundaries_and_is_refused_when_cut(tmp_path, capfd):
    assert describe(FILES / "bump.cgns")["boundaries"]["bump"] == 40
    with pytest.raises(InputError, match="cut short"):
        describe(save(tmp_path, (FILES / "bump.cgns").read_bytes()[:100_000]))
    assert capfd.readouterr() == ("", "")
