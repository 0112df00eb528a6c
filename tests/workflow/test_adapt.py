"""The design loop of the manual, whose solver is made to fail in a part of the range, and is killed once."""

import json
import math
import re
import shlex
import subprocess
import sys

import pytest

import compomap
from compomap.study.simulating import command_for
from synthetic import ROOT

PAGE = (ROOT / "docs/optimisation.md").read_text(encoding="utf-8")
SOLVER, CONFIG = (re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)[0] for kind in ("py", "yaml"))
FAULTS = """
import os, pathlib, signal, sys

a = float(sys.argv[1])
with open("calls.txt", "a") as calls:
    calls.write(f"{a}\\n")
if a == 1 and not os.path.exists("killed"):
    pathlib.Path("killed").touch()
    os.kill(os.getpid(), signal.SIGTERM)
if a > 1.25:
    sys.exit(3)
"""


@pytest.mark.parametrize("place", ["{folder}", "'{folder}'", '"{folder}"'])
def test_a_value_reaches_the_command_as_one_word(place):
    folder = """it's "$HOME"; `x` {a}"""
    command = command_for(f"printf '%s|' {{a}} {place}/flow", {"a": -1.5, "folder": folder})
    assert subprocess.run(command, shell=True, capture_output=True, text=True).stdout == f"-1.5|{folder}/flow|"


@pytest.mark.slow
def test_the_loop_resumes_avoids_failures_and_finds_the_optimum(tmp_path):
    (folder := tmp_path / "my study").mkdir()
    (folder / "solve.py").write_text(FAULTS + SOLVER)
    (folder / "config.yaml").write_text(CONFIG.replace("python", shlex.quote(sys.executable)))
    command = [sys.executable, "-c", "import compomap.cli; compomap.cli.main()", "run", "config.yaml", "adapt"]
    first, second = (
        subprocess.run([*command, "--out", "out"], cwd=folder, capture_output=True, text=True) for _ in range(2)
    )
    assert (bool(first.returncode), second.returncode) == (True, 0), first.stderr + second.stderr

    calls, found = (folder / "calls.txt").read_text().split(), json.loads((folder / "out/adapt.json").read_text())
    assert (len(calls), len(set(calls)), found["runs"]) == (10, 9, 9)
    failed = [run["parameters"]["a"] for run in found["failed"]]
    assert failed == sorted((float(a) for a in calls if float(a) > 1.25), reverse=True)  # it backs away
    assert len(failed) <= 2
    assert found["best"]["parameters"]["a"] == pytest.approx(0.93, abs=0.01)
    assert found["best"]["value"] == pytest.approx(1, abs=0.01)
    a = found["best"]["parameters"]["a"]
    assert (
        abs(found["best"]["value"] - math.tanh((2 - a) / 0.2) - 20 * (a - 0.93) ** 2) < 3 * found["best"]["std"] < 0.02
    )
    assert len((folder / "out/runs.csv").read_text().splitlines()) == 1 + 9 - len(failed)
    assert compomap.load(folder / "out/model.nc").quantities({"a": 1})["peak"] == pytest.approx(1.098, abs=1e-3)
