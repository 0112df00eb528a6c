"""A front that leaves the domain, through the real workflow with local frames, and its report in Chromium."""

import json

import numpy as np
import pytest
import xarray as xr
import yaml
from commands import run
from studies import write_vtu
from travelling import LOCAL, TEST, TRAIN, gain, leaving

import compomap
from benchmarks.browser import fidelity, move_slider, opened, settle
from compomap.io.inputs.table import Runs, write_table
from synthetic import grid

pytestmark = pytest.mark.slow

MESH, VALUES = grid(60, 4, lambda s, t: (s, 0.3 * t)), np.append(TRAIN, TEST)
FILES = tuple(f"run{k}.vtu" for k in range(len(VALUES)))


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("local")
    for file, mu in zip(FILES, VALUES, strict=True):
        write_vtu(folder / file, MESH, u=leaving(MESH.points, mu))
    write_table(folder / "runs.csv", Runs(FILES, ("mu",), VALUES[:, None]), len(TEST))
    (folder / "config.yaml").write_text(yaml.safe_dump({"snapshots": {"table": "runs.csv"}, **LOCAL}))
    run(folder / "config.yaml", folder / "out")
    return folder / "out"


def test_the_jobs_give_what_fit_gives(out):
    fitted = compomap.fit([out.parent / file for file in FILES[: len(TRAIN)]], {"mu": TRAIN}, **LOCAL)
    flows = compomap.load(out / "model.nc").predict({"mu": TEST})
    xr.testing.assert_allclose(flows, fitted.predict({"mu": TEST}), atol=1e-6)
    assert gain(fitted, leaving, MESH.points) > 3


def test_the_summary_counts_the_pairs_and_names_their_error(out):
    summary = json.loads((out / "summary.json").read_text())
    frames, sources = summary["local_frames"], summary["error_sources"]["domain"]
    assert (frames["pairs"], frames["open"], len(frames["trust"])) == (6 + 5, True, len(TRAIN))
    assert 0 < min(frames["trust"]) <= max(frames["trust"]) <= 1
    assert sources["total"] == pytest.approx(summary["errors"]["registered"]["domain"])
    assert sources["local_frames"] == pytest.approx(sources["total"], rel=0.3)


def test_the_explorer_shows_what_the_model_predicts(browser, out):
    model = compomap.load(out / "model.nc")
    with opened(browser, out / "report.html") as page:
        page.click("#whole")
        settle(page)
        for mu, share in (-0.83, 0.02), (0.17, 0.02), (0.55, 0.1), (0.85, 0.02):  # the third is as it leaves
            move_slider(page, 0, mu)
            shown = page.evaluate("['registered', 'linear'].map((rom) => [...explorer.values[rom]])")
            ours, linear = np.linalg.norm(shown - model.predict({"mu": mu}).u.values, axis=1)
            assert ours < share * linear
        assert 0 < fidelity(page)[0] < fidelity(page)[1]
        assert "from 11 pairs of neighbours" in page.inner_text("body")
        assert page.locator("th", has_text="Local frames").count() == 1
