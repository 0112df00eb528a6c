"""report.html of a small study through the real workflow, as a user meets it in Chromium."""

import html
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import yaml
from commands import BIN, finish

import compomap
from benchmarks.browser import fidelity, move_slider, opened, reading, settle
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.table import Runs, write_table
from compomap.io.store.files import read_any
from compomap.report.history import trace
from compomap.validation.verdict import percent
from synthetic import CONFIG, TEST, TRAIN, channel, front, sweep, write_restart

pytestmark = pytest.mark.slow

PARAMETERS, FIELDS = ("<b>a&b</b>", "$x_1"), ("</script><i>{{7*7}}", "$x_1$ \"é'")
MU = 1.06, 0.94
RECORD_TEXTS = """() => {
  const texts = [];
  CanvasRenderingContext2D.prototype.fillText = (text) => texts.push(text);
  explorer.zoom(2, explorer.state.view);
  explorer.redraw();
  return texts;
}"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, snapshots = tmp_path_factory.mktemp("report"), sweep(TRAIN + TEST)
    files = tuple(f"run <{k}>.dat" for k in range(len(snapshots)))
    for file, points, values in zip(files, snapshots.coordinates, snapshots.values, strict=True):
        write_restart(folder / file, ["x", "y", *(name.encode() for name in FIELDS)], np.hstack([points, values]))
    write_mesh(snapshots.mesh, folder / "mesh.su2")
    write_table(folder / "runs.csv", Runs(files, PARAMETERS, snapshots.parameters), len(TEST))
    (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG | {"landmarks": [], "sensor": FIELDS[0], "batch": 8}))
    finish([BIN / "compomap", "run", "config.yaml", "--out", "out", "--cores", "2"], cwd=folder)
    return folder / "out"


@pytest.fixture
def page(browser, out):
    with opened(browser, out / "report.html") as page:
        yield page


def values(page, name):
    return np.array(page.evaluate(f"[...explorer.values.{name}]"))


def picture(page, name):
    return page.locator(f"[data-shows={name}]").evaluate("(canvas) => canvas.toDataURL()")


def test_the_explorer_follows_the_sliders_far_nearer_to_the_model_than_the_linear_rom(page, out):
    model, before = compomap.load(out / "model.nc"), picture(page, "registered")
    flow = model.predict(dict(zip(PARAMETERS, MU, strict=True)))
    linear = read_any(out / "rom/linear.nc")(read_any(out / "model.nc").box.to_unit(np.array(MU)))
    for index, value in enumerate(MU):
        move_slider(page, index, value)
    assert picture(page, "registered") != before
    in_view = np.isfinite(near := values(page, "registered"))
    page.click("#whole")
    settle(page)
    assert 0.2 < in_view.mean() < 1
    np.testing.assert_allclose(values(page, "registered")[in_view], near[in_view], rtol=1e-5)
    for name, plain in zip(FIELDS, linear.T, strict=True):
        page.select_option("#field", label=name)
        settle(page)
        assert np.linalg.norm(values(page, "registered") - flow[name]) < np.linalg.norm(plain - flow[name]) / 50
        np.testing.assert_allclose(values(page, "linear"), plain, rtol=3e-4)
    assert 0 < fidelity(page)[0] < fidelity(page)[1]


def test_a_test_snapshot_adds_the_truth_and_the_errors_until_a_slider_moves(page, out):
    assert not page.is_visible("[data-shows=truth]")
    page.click("#whole")
    page.select_option("#test", index=2)
    settle(page)
    assert [float(page.input_value(f"#slider{k}")) for k in range(2)] == list(TEST[1])
    truth = front(channel(height=TEST[1][1]).points, *TEST[1])[:, 0]
    flow = compomap.load(out / "model.nc").predict(dict(zip(PARAMETERS, TEST[1], strict=True)))
    np.testing.assert_allclose(values(page, "truth"), truth, atol=5e-4)
    np.testing.assert_allclose(values(page, "registeredError"), flow[FIELDS[0]] - truth, atol=1e-3)
    error = json.loads((out / "summary.json").read_text())["errors_by_snapshot"]["over_variation"]["registered"][1]
    assert page.inner_text("#registered-error") == percent(error)
    assert page.locator("#test option").nth(2).inner_text().startswith(f"2: error {percent(error)} (linear ")
    assert all(page.is_visible(f"[data-shows={name}]") for name in ("truth", "linearError", "registeredError"))
    move_slider(page, 0, 1)
    assert not page.is_visible("[data-shows=truth]")


def test_the_picture_under_the_pointer_is_the_field_there_before_and_after_zooming(page):
    for index, value in enumerate(MU):
        move_slider(page, index, value)
    panel, places = page.locator("[data-shows=registered]"), []
    for button in "#features", "#zoom-in", "#whole":
        page.click(button)
        settle(page)
        panel.hover(position={"x": 330, "y": 150})
        place = [(found := reading(page))["x"], found["y"]]
        assert found["registered"] == pytest.approx(front(np.array([place]), *MU)[0, 0], abs=0.03)
        places.append(tuple(place))
    assert len(set(places)) == 3


def test_it_opens_on_the_front_and_can_be_dragged_and_overlaid(page):
    view = page.evaluate("explorer.state.view")
    assert view["x"] == pytest.approx(1, abs=0.05)
    box = page.locator("[data-shows=linear]").bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 300, box["y"] + 100, steps=4)
    page.mouse.up()
    settle(page)
    moved = page.evaluate("explorer.state.view")
    assert view["x"] - moved["x"] == pytest.approx(100 / (box["width"] - 72) * view["width"], rel=0.02)

    for control, changed in ("#mesh", {"registered"}), ("#contours", {"linear", "registered"}):
        before = {name: picture(page, name) for name in ("linear", "registered", "profile")}
        page.click(control)
        settle(page)
        assert {name for name in before if picture(page, name) != before[name]} == changed


def test_a_sweep_moves_one_parameter_and_a_typed_value_may_leave_the_range(page):
    before = page.evaluate("explorer.state.parameters")
    page.locator(".parameter button").first.click()
    page.wait_for_selector(".parameter button:text('Stop')")
    page.locator(".parameter button").first.click()
    settle(page)
    after = page.evaluate("explorer.state.parameters")
    assert (after[0] != before[0], after[1]) == (True, before[1])
    assert not page.inner_text("#caution")
    page.locator("[type=number]").first.fill("1.25")
    page.keyboard.press("Enter")
    settle(page)
    assert page.evaluate("explorer.state.parameters") == [1.25, before[1]]
    assert page.inner_text("#caution") == f"{PARAMETERS[0]} is outside its training range."


def test_the_command_predicts_what_is_drawn_when_a_shell_runs_it(page, out, tmp_path):
    page.click("#whole")
    for index, value in enumerate(MU):
        move_slider(page, index, value)
    (tmp_path / "model.nc").symlink_to(out / "model.nc")
    command = f"{shlex.quote(str(BIN))}/{page.inner_text('#command').replace('flow.vtu', 'flow.csv')}"
    finish(["sh", "-c", command], cwd=tmp_path)
    np.testing.assert_allclose(values(page, "registered"), pd.read_csv(tmp_path / "flow.csv")[FIELDS[0]], atol=1e-3)


def test_names_show_as_typed(page):
    assert page.locator(".parameter label").all_inner_texts() == list(PARAMETERS)
    assert page.locator("#field option").all_inner_texts() == list(FIELDS)
    assert all(f"Field {name}" in page.inner_text("#error-table") for name in FIELDS)
    assert ", ".join(PARAMETERS) in page.title()
    assert page.locator("#test option").nth(1).inner_text().endswith(" at <b>a&b</b> = 0.85, $x_1 = 0.93")
    assert page.locator("i").count() == page.locator("b", has_text="a&b").count() == 0
    page.select_option("#wall", label="lid")
    texts = page.evaluate(RECORD_TEXTS)
    assert texts.count(FIELDS[0]) == 2
    assert any("along lid" in text for text in texts)


def test_the_page_opens_with_the_verdict_and_has_every_part(out):
    text, summary = (out / "report.html").read_text(encoding="utf-8"), json.loads((out / "summary.json").read_text())
    assert html.unescape(re.sub("</?strong>", "", re.search(r"<p[^>]*>(.*)</p>", text)[1])) == summary["verdict"]
    assert "Compositional maps for registration in complex geometries" in text
    parts = ["explorer", "errors", "polytope", "alignment", "proof", "settings", "warnings", "timings", "provenance"]
    assert re.findall(r'<section id="(\w+)"', text) == parts
    drawn = {path.stem for path in out.glob("figures/*.png")}
    assert text.count("<img ") == text.count("<figcaption>") == len(drawn - {"quantities"})  # these fields give none
    assert f">{percent(summary['errors']['registered']['boundaries']['wall'])}<" in text
    assert summary["errors_by_snapshot"]["parameters"] == list(map(list, TEST))
    assert summary["errors_by_snapshot"]["registered"] == pytest.approx(summary["error_estimate"]["errors"], rel=0.01)
    bounds = re.findall(r"<td>([\d.]+)</td>", text[text.index('id="proof"') : text.index('id="settings"')])
    for shown, part in zip(bounds, ("geometry", "maps"), strict=True):
        assert 0.99 * summary[part]["min_jacobian"] < float(shown) <= summary[part]["min_jacobian"]
    record = json.loads(re.search(r"name=\"provenance\" content='(.*)'", text)[1])
    assert record["inputs"]["model.nc"] == summary["provenance"]["inputs"]["model.nc"]
    assert str(out.parent) not in text


def test_the_timings_count_each_job_once_and_none_of_an_earlier_run(out):
    benchmarks = [path for path in out.glob("benchmarks/**/*.tsv") if not re.match("draw_|write_", path.name)]
    seconds = sum(float(path.read_text().splitlines()[1].split()[0]) for path in benchmarks)
    (out / "benchmarks/register_first_sweep/77.tsv").write_text("s\tmax_rss\n1000\t1\n")
    history = trace(out, json.loads((out / "summary.json").read_text())["provenance"], ["note_registration"])
    assert sum(timing.jobs for timing in history.timings) == len(benchmarks)
    assert sum(timing.seconds for timing in history.timings) == pytest.approx(seconds)
    assert set(history.files) == {"mesh.su2", *(f"run <{k}>.dat" for k in range(len(TRAIN + TEST)))}
