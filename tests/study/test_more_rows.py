"""More simulations: which solves a finer grid reuses, and what they do to the error."""

import json
import re

import numpy as np
import pytest
import yaml
from commands import finish, snakemake

from compomap.cases.design import number_solves
from compomap.report.figures.learning import gather_curves, learning_curve, snapshots_to_match
from compomap.study.selection.refits import learn_from_subset
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry
from synthetic import CONFIG, TEST, TRAIN, sweep, write_study

pytestmark = pytest.mark.slow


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
    plan = finish(snakemake(config, tmp_path / "out", "solve_ls89", "-n"), cwd=tmp_path)
    assert sorted(re.findall(r"wildcards: run=(\d+)", plan)) == ["4", "5"]


@pytest.mark.parametrize(("goal", "needed"), [(1 / 15**2, 15), (1, 5), (1e-4, None)])
def test_the_count_that_matches_is_interpolated_and_never_extrapolated(goal, needed):
    counts = np.array([5, 10, 20, 40])
    assert snapshots_to_match(counts, 1 / counts**2, goal) == needed


def test_registration_saves_simulations_where_a_front_moves():
    train, settings = sweep(TRAIN, 40, 6), Settings(**CONFIG)
    geometry = build_geometry(train, settings)
    curves = gather_curves([learn_from_subset(n, train, sweep(TEST, 40, 6), geometry, settings) for n in (7, 15)])
    assert (curves["snapshots"], curves["joint_degree"]) == ([7, 15], [1, 2])
    assert curves["domain"]["linear"][0] > curves["domain"]["linear"][1] > curves["domain"]["registered"][0]
    assert "saves at least 8 of 15" in curves["verdict"]
    assert learning_curve(curves).axes[0].lines[1].get_ydata().tolist() == curves["domain"]["registered"]
