"""Bad snapshots, columns of results and falling back are all said aloud."""

import json
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from commands import run

import compomap
from compomap.cli import main
from synthetic import CONFIG, FIELDS, TEST, TRAIN, channel, sweep, write_restart, write_study

QUICK = {key: CONFIG[key] for key in ("objective", "joint", "greedy")} | {"polytope": {"layers": 1}}


def check(config):
    result = CliRunner().invoke(main, ["check", str(config)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def spoil(folder, row, change):
    snapshots = sweep(TRAIN, 40, 6)
    rows = np.hstack([snapshots.coordinates[row], change(snapshots.values[row])])
    write_restart(folder / f"run {row}.dat", ["x", "y", *FIELDS], rows)


def add_columns(folder, **columns):
    header, *lines = (folder / "runs.csv").read_text().splitlines()
    rows = [
        [line, *(str(column(*mu)) for column in columns.values())] for line, mu in zip(lines, TRAIN + TEST, strict=True)
    ]
    (folder / "runs.csv").write_text("\n".join(map(",".join, [[header, *columns], *rows])))


def lift(position, height):
    return position**2 * height


def test_check_shows_ranges_and_names_a_run_that_blew_up_in_one_node(tmp_path):
    config = write_study(tmp_path, 40, 6)
    sound = check(config)
    assert "position runs from 0.8 to 1.2, on a linear scale." in sound
    assert "Warning" not in sound
    spoil(tmp_path, 5, lambda values: values * np.where(np.arange(len(values)) == 100, 1e6, 1)[:, None])
    (warning,) = [line for line in check(config).splitlines() if "Warning" in line]
    assert warning.startswith("Warning: run 5.dat (runs.csv, line 7) does not fit")


@pytest.mark.parametrize("name", ["CL", "wall_time", "whatever"])
def test_a_column_of_results_stops_the_run_with_the_keys_that_settle_it(tmp_path, name):
    config = write_study(tmp_path, 40, 6)
    add_columns(tmp_path, **{name: lift})
    result = CliRunner().invoke(main, ["check", str(config)])
    assert result.exit_code == 1
    assert f"not like parameters: {name}. List results under `outputs`" in result.output
    listed = write_study(tmp_path, 40, 6, snapshots=CONFIG["snapshots"] | {"parameters": ["position", "height", name]})
    add_columns(tmp_path, **{name: lift})
    assert f"Parameters: position, height, {name}." in check(listed)


@pytest.mark.slow
def test_a_run_names_a_suspect_and_scores_its_outputs(tmp_path):
    config = write_study(tmp_path, 40, 6, snapshots=CONFIG["snapshots"] | {"outputs": ["CL"]})
    add_columns(tmp_path, CL=lift)
    spoil(tmp_path, 4, lambda values: 1.05 * values)
    console = run(config, tmp_path / "out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    for text in (console, " ".join(summary["warnings"]), json.dumps(summary["suspects"])):
        assert "run 4.dat (runs.csv, line 6)" in text
    assert (summary["snapshots"]["train"], summary["parameters"]) == (15, ["position", "height"])
    assert summary["quantities"]["CL"]["errors"]["registered"] < 1e-3


@pytest.mark.slow
def test_fit_names_a_fault_that_only_the_mapped_frame_shows():
    mesh, positions = channel(120, 4), np.linspace(0.6, 1.4, 20)
    x = mesh.points[:, 0]
    fields = np.tanh((positions[:, None] + 0.012 * (np.arange(20) == 8)[:, None] - x) / 0.04)
    with pytest.warns(UserWarning, match=r"Snapshot 8 \(row 8, from 0\) does not fit") as caught:
        compomap.fit({"u": fields}, {"position": positions}, mesh, **QUICK)
    assert len(caught) == 1


@pytest.mark.slow
def test_fit_warns_of_too_few_runs_and_of_falling_back(rng):
    mesh, parameters = channel(20, 3), rng.random((5, 3))
    fields = 2 + parameters @ [mesh.points[:, 0], mesh.points[:, 1], mesh.points[:, 0] ** 2]
    with warnings.catch_warnings(record=True, action="always") as caught:
        compomap.fit({"u": fields}, dict(zip("abc", parameters.T, strict=True)), mesh)
    few, falls_back = (str(warning.message) for warning in caught)
    assert few.startswith("5 training runs are too few for 3 parameters")
    assert "falls back to the linear ROM" in falls_back
