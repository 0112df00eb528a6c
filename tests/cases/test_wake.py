"""The wake study: its shipped snapshots, and the case that makes them."""

import numpy as np
import pytest

from compomap.cases.config import Config
from compomap.cases.design import study_parameters
from compomap.cases.wake.flow import solve_flow
from compomap.errors import InputError
from compomap.io.store.snapshots import read_snapshots
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from compomap.study.timing import runs_of
from synthetic import ROOT

SETTINGS = validate(Config, read_config(ROOT / "wake.yaml"), ROOT / "wake.yaml")


def test_the_shipped_runs_are_those_of_the_config_and_tests_lie_between_the_steps():
    case, table = SETTINGS.wake, make_plan(SETTINGS).table
    speeds = study_parameters([case.speed], [case.runs], case.tests, case.seed)[:, 0]
    for runs, expected in (table.train, speeds[: case.runs]), (table.test, speeds[case.runs :]):
        np.testing.assert_array_equal(np.unique(runs.parameters[:, 0]), np.sort(expected))
    assert not set(table.train.parameters[:, 1]) & set(table.test.parameters[:, 1])
    assert sum(path.stat().st_size for path in (ROOT / "resources/wake").iterdir()) < 8e6


def test_the_period_is_that_between_the_zeros_of_the_cross_flow():
    snapshots = read_snapshots(ROOT / "resources/wake/snapshots.nc")
    run = snapshots.subset(np.flatnonzero(snapshots.parameters[:, 0] == 1))
    times, node = run.parameters[:, 1], np.linalg.norm(run.mesh.points - [3, 0], axis=1).argmin()
    cross = run.values[:, node, run.field_names.index("U_y")]
    zeros = [np.interp(0, cross[k : k + 2], times[k : k + 2]) for k in np.flatnonzero(np.diff(np.sign(cross)) > 0)]
    assert runs_of(run, 1)[0].line.last.period == pytest.approx(zeros[-1] - zeros[-2], rel=0.01)


def test_a_missing_solver_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="no icoFoam"):
        solve_flow(tmp_path, 1, 1, 1)
