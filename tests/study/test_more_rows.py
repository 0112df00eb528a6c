"""More simulations: what a longer table reuses, and what they do to the error."""

import json
import re
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
import xarray as xr
import yaml

from compomap.cases.ls89.numbering import number_solves
from compomap.io.parsed import ParsedFiles
from compomap.io.readers import read_solution
from compomap.learning import learn_from
from compomap.report.figures.learning import gather_curves, learning_curve, snapshots_to_match
from compomap.study.settings import Settings
from compomap.study.steps import geometry_of
from synthetic import CONFIG, ROOT, TEST, TRAIN, square, sweep, write_study


def snakemake(config, out, *arguments):
    command = [Path(sys.executable).with_name("snakemake"), *arguments, "-s", ROOT / "Snakefile", "--cores", "1"]
    options = ["--configfile", config, "--config", f"output={out}"]
    result = subprocess.run([*command, *options], capture_output=True, text=True, cwd=out.parent)
    assert result.returncode == 0, result.stderr
    return result.stdout + result.stderr


def write_vtu(path, scale):
    mesh = square(2)
    on_nodes, on_cells = {"a/b": scale * np.arange(9.0), "U": np.ones((9, 3))}, {"T": [np.arange(4.0)]}
    meshio.Mesh(np.pad(mesh.points, [(0, 0), (0, 1)]), [("quad", mesh.cells)], on_nodes, on_cells).write(path)


def test_a_file_is_parsed_again_only_if_it_or_its_copy_changed(tmp_path, capsys):
    def parses():
        parsed = ParsedFiles(tmp_path / "parsed")
        kept, fresh = parsed(path), read_solution(path)
        parsed.prune()
        np.testing.assert_equal(vars(kept) | {"mesh": kept.mesh.cells}, vars(fresh) | {"mesh": fresh.mesh.cells})
        return capsys.readouterr().out.count("Parsing")

    write_vtu(path := tmp_path / "a.vtu", 1)
    assert [parses(), parses()] == [1, 0]
    write_vtu(path, np.pi)
    assert parses() == 1
    (entry,) = (tmp_path / "parsed").iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    assert [parses(), parses()] == [1, 0]
    pieces = (
        '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid><Piece Source="a.vtu"/></PUnstructuredGrid></VTKFile>'
    )
    (path := tmp_path / "a.pvtu").write_text(pieces)
    assert [parses(), parses()] == [1, 1]


def test_added_rows_alone_are_parsed_and_the_model_is_that_of_a_fresh_run(tmp_path):
    quick = {"batch": 20, "joint": {"degree": 0}, "greedy": {"n_max": 2, "tol_pod": 1e-4}}
    config, grown, fresh = write_study(tmp_path, 40, 6, **quick), tmp_path / "grown", tmp_path / "fresh"
    table = tmp_path / "runs.csv"
    rows = table.read_text().splitlines(keepends=True)
    table.write_text("".join(rows[:4] + rows[7:]))
    snakemake(config, grown, grown / "rom/linear.nc")
    table.write_text("".join(rows))
    for out in (grown, fresh):
        snakemake(config, out, "model")
    assert re.findall(r"Parsing .*run (\d+)", (grown / "logs/ingest_snapshots/train.log").read_text()) == [
        "3",
        "4",
        "5",
    ]
    assert xr.load_dataset(grown / "model.nc").identical(xr.load_dataset(fresh / "model.nc"))


def test_a_finer_grid_solves_only_its_new_points(tmp_path):
    restarts, config = tmp_path / "out/hf/restarts", write_study(tmp_path, 4, 2)
    restarts.mkdir(parents=True)
    (restarts.parent / "mesh.su2").touch()
    coarse = [[pitch, mach] for pitch in (0.95, 1.05) for mach in (0.9, 0.95)]
    for number, row in enumerate(coarse):
        (restarts / f"{number}.dat").touch()
        (restarts / f"{number}.json").write_text(json.dumps({"parameters": row}))
    assert number_solves([[1, 0.9], *coarse[::-1], [1, 0.95]], restarts) == [4, 3, 2, 1, 0, 5]
    config.write_text(yaml.safe_dump(CONFIG | {"ls89": {"grid": [3, 2], "tests": 0}}))
    assert sorted(re.findall(r"wildcards: run=(\d+)", snakemake(config, tmp_path / "out", "solve_ls89", "-n"))) == [
        "4",
        "5",
    ]


@pytest.mark.parametrize(("goal", "needed"), [(1 / 15**2, 15), (1, 5), (1e-4, None)])
def test_the_count_that_matches_is_interpolated_and_never_extrapolated(goal, needed):
    counts = np.array([5, 10, 20, 40])
    assert snapshots_to_match(counts, 1 / counts**2, goal) == needed


def test_registration_saves_simulations_where_a_front_moves():
    train, settings = sweep(TRAIN, 40, 6), Settings(**CONFIG)
    geometry = geometry_of(train, settings)
    curves = gather_curves([learn_from(n, train, sweep(TEST, 40, 6), geometry, settings, True) for n in (7, 15)])
    assert (curves["snapshots"], curves["joint_degree"]) == ([7, 15], [1, 2])
    assert curves["domain"]["linear"][0] > curves["domain"]["linear"][1] > curves["domain"]["registered"][0]
    assert "saves at least 8 of 15" in curves["verdict"]
    assert learning_curve(curves).axes[0].lines[1].get_ydata().tolist() == curves["domain"]["registered"]
