"""The tutorial's commands and code, run as they stand on the page."""

import re
import shlex

import meshio
import numpy as np
import pytest
from commands import BIN, finish
from foam_cases import Case

import compomap
from compomap.io.readers import read_solution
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
    assert re.search(r"> Choose settings\n(.*\n)*.*objective.xi = .*gain", printed["run"])
    assert "jobid" not in printed["run"]
    assert len(printed["run"].splitlines()) < 70
    assert names["gain"] > 10
    np.testing.assert_allclose(names["probes"].Temperature, [505, 400, 295], atol=3)

    written = meshio.read("flow.vtu")
    x, y, _ = written.points.T
    truth = 400 + 105 * np.tanh((1.05 + 0.2 * (y - 0.5) ** 2 - x) / 0.04)
    np.testing.assert_allclose(written.point_data["Temperature"], truth, atol=3)
    np.testing.assert_allclose(compomap.load("small.nc").predict({"position": 1.05}).Temperature, truth, atol=10)


def front(mach):
    def fields(centres, time):
        jump = time * np.tanh((centres[:, 0] - 0.4 * mach) / 0.15)
        return {"p": 2 + jump, "T": 3 + jump, "U": np.outer(mach - jump, [1, 0, 0])}

    return fields


@pytest.mark.slow
def test_the_openfoam_part_leads_from_case_folders_to_the_fields_of_a_new_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for mach in np.linspace(2, 3, 6):
        Case(tmp_path / f"cases/Ma{mach:.1f}", (30, 4, 1)).write([0, 1], front(mach))
    new = Case(tmp_path / "new", (30, 4, 1))
    conditions = (new.write([0], front(2.5)) / "0/U").read_text().partition("boundaryField")[2]
    (block,) = re.findall(
        r"## From OpenFOAM.*?```sh\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL
    )
    for program, *arguments in map(shlex.split, block.splitlines()[:-1]):  # the last starts the solver
        finish([BIN / program, *arguments])
    assert (tmp_path / "new/0/U").read_text().partition("boundaryField")[2] == conditions
    start = read_solution(tmp_path / "new").cell_fields
    for name, values in front(2.5)(new.centres, 1).items():
        np.testing.assert_allclose(start[name], values, atol=0.02)
