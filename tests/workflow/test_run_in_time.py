"""Runs in time through the real workflow, and their report in Chromium."""

import json

import numpy as np
import pytest
import xarray as xr
import yaml
from commands import run
from PIL import Image
from studies import write_vtu
from transients import MESH, RUNS, fit, ignition, rows_of

import compomap
from benchmarks.browser import opened
from compomap.io.inputs.table import Runs, write_table

pytestmark = pytest.mark.slow

TIMES, TEST = np.linspace(0, 10, 70), rows_of([1.1, 3.3, 6.2, 9.1], [0.3, 0.7])


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, rows = tmp_path_factory.mktemp("time"), np.vstack([rows_of(TIMES), TEST])
    files = tuple(f"step{k}.vtu" for k in range(len(rows)))
    for file, row in zip(files, rows, strict=True):
        write_vtu(folder / file, MESH, u=ignition(*row))
    write_table(folder / "runs.csv", Runs(files, ("a", "time"), rows), len(TEST))
    config = {"snapshots": {"table": "runs.csv"}, "animation": {"at": {"a": 0.3}, "field": "u"}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    run(folder / "config.yaml", folder / "out", "all", "animation")
    return folder / "out"


def test_the_jobs_give_what_fit_gives_and_so_does_its_own_report(out, tmp_path):
    rows, fitted = {"a": TEST[:, 0], "time": TEST[:, 1]}, fit(ignition, TIMES)
    xr.testing.assert_allclose(compomap.load(out / "model.nc").predict(rows).u, fitted.predict(rows).u, rtol=1e-4)
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["snapshots"]["train"], summary["falls_back_to_linear"]) == (len(RUNS) * len(TIMES), False)
    assert summary["gains"]["domain"] > 10
    fitted.report(tmp_path / "report.html")
    for page in tmp_path / "report.html", out / "report.html":
        assert "The clock of each training run" in page.read_text(encoding="utf-8")


def test_the_animation_plays_each_step_forwards(out):
    with Image.open(out / "figures/sweep.gif") as film:
        assert film.n_frames == len(TIMES)


def test_the_explorer_follows_the_clock(browser, out):
    model = compomap.load(out / "model.nc")
    with opened(browser, out / "report.html") as page:
        for a, time in [0.1, 1.2], [0.53, 4.4], [0.95, 9.8]:
            shown = page.evaluate(f"[...explorer.model.predict([{a}, {time}], [0]).registered[0]]")
            np.testing.assert_allclose(shown, model.predict({"a": a, "time": time}).u, atol=10)  # of 2,200
