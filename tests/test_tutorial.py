"""The tutorial's commands and code, run as they stand on the page."""

import re
import shlex

import meshio
import numpy as np
import pytest
from commands import BIN, finish

import compomap
from synthetic import ROOT


@pytest.mark.slow
def test_the_tutorial_gives_what_it_promises(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names, printed = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), {}, {}
    for language, block in re.findall(r"```(bash|python)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(block, names)
            continue
        for program, *arguments in map(shlex.split, block.splitlines()):
            if program == "cd":
                monkeypatch.chdir(*arguments)
                continue
            printed[arguments[0]] = finish([BIN / program, *arguments])

    assert "Sensor: Temperature." in printed["check"]
    assert re.search(r"> Choose settings\n(.*\n)*objective.xi = .*gain", printed["run"])
    assert "jobid" not in printed["run"]
    assert len(printed["run"].splitlines()) < 70
    assert names["gain"] > 10
    np.testing.assert_allclose(names["probes"].Temperature, [505, 400, 295], atol=3)

    written = meshio.read("flow.vtu")
    x, y, _ = written.points.T
    truth = 400 + 105 * np.tanh((1.05 + 0.2 * (y - 0.5) ** 2 - x) / 0.04)
    np.testing.assert_allclose(written.point_data["Temperature"], truth, atol=3)
    np.testing.assert_allclose(compomap.load("small.nc").predict({"position": 1.05}).Temperature, truth, atol=10)
