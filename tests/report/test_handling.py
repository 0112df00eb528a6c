"""The explorer in a user's hands: typing, pointing, fingers, keys alone, reloading, downloads and paper."""

import csv
import json
import shlex
from dataclasses import replace

import numpy as np
import pypdfium2
import pytest
from PIL import Image
from solutions import unregistered

from benchmarks.browser import move_slider, opened, reading, settle
from compomap.data.snapshots import Snapshots
from compomap.quantities.finding import find_quantities
from compomap.quantities.forces import ForceSettings
from compomap.report.explorer.export import export_explorer
from compomap.report.history import History
from compomap.report.page import render_page
from compomap.rom.linear import fit_linear
from compomap.validation.scoring import score
from synthetic import ROOT, ring

pytestmark = pytest.mark.slow

NAMES, FIELDS = ("Ma", "-it's $(a) b"), ("p", '=1+"2",3')
MESH = ring(120, 16, (1, 2))
PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True, "device_scale_factor": 2}
BOX = "[type=number] >> nth=0"


def flow(x, y, mach, other):
    """Both ROMs are exact, since the fields are linear in the parameters."""
    return np.stack([3 + 20 * (mach - 0.9) * x + other * y, 10 * other - x], axis=-1)


def snapshots(rows):
    return Snapshots(MESH, NAMES, np.array(rows), FIELDS, np.array([flow(*MESH.points.T, *row) for row in rows]))


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """All but the explorer is that of the reference results."""
    train, test = snapshots([(a, b) for a in (0.9, 0.925, 0.95) for b in (1, 1.5, 2)]), snapshots([(0.912345678, 1.2)])
    forces = ForceSettings(mach="Ma", pressure=2)
    model = replace(unregistered(train), quantities=find_quantities(train, [], 1.4, ["hub"], forces))
    errors = score(linear := fit_linear(train), test, train.box.to_unit(test.parameters))
    summary = json.loads((ROOT / "results/reference/summary.json").read_text(encoding="utf-8"))
    explorer = export_explorer("p", 1.4, model, linear, train, test, [errors, errors])
    path = tmp_path_factory.mktemp("handling") / "report.html"
    path.write_text(render_page(summary, explorer, {}, History([], {}), summary["provenance"]), encoding="utf-8")
    return path


def prepared(page):
    page.select_option("#field", label="p")
    page.select_option("#wall", label="hub")
    page.click("#whole")
    move_slider(page, 0, 0.94)
    move_slider(page, 1, 1.5)
    return page


@pytest.fixture
def page(browser, report):
    with opened(browser, report) as page:
        yield prepared(page)


@pytest.fixture
def phone(browser, report):
    with opened(browser, report, **PHONE) as page:
        yield prepared(page)


def state(page, key):
    settle(page)
    return page.evaluate(f"explorer.state.{key}")


def canvas(page, name):
    return page.locator(f"[data-shows={name}]")


def pixel_of(page, name, x, y):
    """Return where a place in a picture is in the window."""
    canvas(page, name).scroll_into_view_if_needed()
    axes, box = "plot.axes" if name == "profile" else f"panels.{name}", canvas(page, name).bounding_box()
    column, row = page.evaluate(f"(a = explorer.scene.{axes}, [a.left + a.toX({x}), a.top + a.toY({y})])")
    return box["x"] + column, box["y"] + row


def assert_reads(page, mach=0.94, other=1.5, column=0):
    settle(page)
    found = reading(page)
    assert page.inner_text("#probe").startswith(f"{FIELDS[column]} at ")
    truth = flow(found["x"], found["y"], mach, other)[column]
    assert [found["linear"], found["registered"]] == pytest.approx([truth] * 2, abs=2e-3)
    return found


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)


def test_typing_key_by_key_predicts_only_within_the_range_and_leaves_the_axis_alone(page):
    axis, drawn = page.evaluate("explorer.scene.plot.axes.yRange"), []
    page.click(BOX)
    press(page, "Control+a", "Delete")
    assert page.inner_text(".hint >> nth=0") == "Drawn at 0.94 until Enter"
    for key in "0.930":
        press(page, key)
        drawn.append(state(page, "parameters")[0])
    assert drawn == [0.94, 0.94, 0.9, 0.93, 0.93]
    assert (page.input_value(BOX), page.inner_text(".hint >> nth=0")) == ("0.930", "")
    assert page.evaluate("explorer.scene.plot.axes.yRange") == axis


@pytest.mark.parametrize("text", ["5", "1e12"])
def test_a_value_outside_the_range_is_warned_of_beside_the_box_and_widens_the_axis_only_meanwhile(page, text):
    axis = page.evaluate("explorer.scene.plot.axes.yRange")
    page.fill(BOX, text)
    press(page, "Enter")
    assert (state(page, "parameters")[0], page.inner_text(".hint >> nth=0")) == (float(text), "Extrapolated")
    assert 0 < page.locator("#caution").bounding_box()["y"] - page.locator(BOX).bounding_box()["y"] < 120
    assert page.evaluate("explorer.scene.plot.axes.yRange")[1] > 50
    canvas(page, "profile").hover()
    assert page.inner_text("#probe").endswith("Ma is outside its training range.")
    move_slider(page, 0, 0.94)
    assert page.evaluate("explorer.scene.plot.axes.yRange") == axis


def test_the_box_steps_by_a_hundredth_of_the_range_and_always_ends_at_what_is_drawn(page):
    assert page.locator(".ends span").all_inner_texts() == ["0.9", "0.95", "1", "2"]
    page.click(BOX)
    for keys, value in [
        (["ArrowUp"], 0.9405),
        (["ArrowDown"] * 3, 0.939),
        (["PageUp"] * 3, 0.95),
        (["Control+a", "Delete", "Tab"], 0.95),
        (["Shift+Tab", "Control+a", "7", "Escape"], 0.95),
    ]:
        press(page, *keys)
        assert float(page.input_value(BOX)) == state(page, "parameters")[0] == value
    move_slider(page, 0, 0.91234567)
    assert float(page.input_value(BOX)) == state(page, "parameters")[0] == 0.91235
    page.select_option("#test", index=1)
    page.click(BOX)
    press(page, "Tab")
    assert (float(page.input_value(BOX)), state(page, "test.number")) == (0.912345678, 1)


def test_the_readout_stands_beside_the_pointer_and_follows_the_parameters_and_the_field(page):
    x, y = pixel_of(page, "registered", 1.2, 0.9)
    page.mouse.move(x, y)
    found, box = assert_reads(page), page.locator("#probe").bounding_box()
    assert [found["x"], found["y"]] == pytest.approx([1.2, 0.9], abs=0.02)
    assert max(box["x"] - x, x - box["x"] - box["width"], y - box["y"] - box["height"]) < 20
    page.mouse.move(0, 0)
    assert not page.is_visible("#probe")
    page.mouse.click(x, y)
    page.mouse.move(0, 0)
    move_slider(page, 0, 0.91)
    assert_reads(page, 0.91)
    page.select_option("#field", label=FIELDS[1])
    assert assert_reads(page, 0.91, column=1)["x"] == found["x"]
    press(page, "Escape")
    assert not page.is_visible("#probe")


@pytest.mark.parametrize("side", [1, -1])
def test_the_profile_reads_the_side_under_the_pointer_and_marks_it_on_the_wall(page, side):
    x, y = 0.5, side * np.sqrt(0.75)
    page.mouse.move(*pixel_of(page, "profile", 0.75, flow(x, y, 0.94, 1.5)[0]))
    found = assert_reads(page)
    assert [found[key] for key in ("x/c", "x", "y")] == pytest.approx([0.75, x, y], abs=1e-4)
    mark, place = page.locator(".mark").nth(1).bounding_box(), pixel_of(page, "registered", x, y)
    assert (mark["x"] + 6, mark["y"] + 6) == pytest.approx(place, abs=1.5)


def test_the_pressure_coefficient_follows_the_free_stream_and_points_down(page):
    page.select_option("#field", label="Cp")
    settle(page)
    canvas(page, "profile").hover()
    found = reading(page)
    cp = (flow(found["x"], found["y"], 0.94, 1.5)[0] - 2) / (1.4 * 2 * 0.94**2 / 2)
    assert found["registered"] == pytest.approx(cp, abs=1e-3)
    assert page.evaluate("explorer.scene.plot.axes.toY(1) > explorer.scene.plot.axes.toY(0)")


def test_keys_alone_reach_move_zoom_and_read_the_pictures(page):
    view = state(page, "view")
    page.focus("#test")
    press(page, "Tab", "Tab", *["ArrowRight"] * 3, *["ArrowUp"] * 2, "+")
    assert page.evaluate("document.activeElement.dataset.shows") == "registered"
    moved = {"x": 0.15 * view["width"], "y": 0.1 * view["width"], "width": view["width"] / 1.5}
    assert state(page, "view") == pytest.approx(moved)
    found = assert_reads(page)
    assert [found["x"], found["y"]] == pytest.approx([moved["x"], moved["y"]], abs=0.02)
    press(page, "Tab", "Home", "ArrowRight")
    first = assert_reads(page)
    press(page, "Shift+ArrowRight")
    turn = np.angle(complex((second := assert_reads(page))["x"], second["y"]) / complex(first["x"], first["y"]))
    assert abs(turn) == pytest.approx(np.radians(30), abs=1e-3)


def touch(page, *paths):
    """Move fingers along straight `paths`, each from one pixel to another."""
    session = page.context.new_cdp_session(page)
    for step, places in enumerate(np.linspace(*np.swapaxes(paths, 0, 1), 6).tolist()):
        points = [{"x": x, "y": y, "id": k} for k, (x, y) in enumerate(places)]
        session.send("Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    settle(page)


def test_fingers_tap_pinch_and_pan(phone):
    phone.touchscreen.tap(*pixel_of(phone, "registered", -1.2, 0.9))
    assert assert_reads(phone)["x"] == pytest.approx(-1.2, abs=0.03)
    box = phone.locator("#probe").bounding_box()
    assert 0 <= box["x"] < box["x"] + box["width"] <= 390

    (x, y), view = pixel_of(phone, "registered", 1, 0), state(phone, "view")
    touch(phone, [(x, y - 20), (x, y - 60)], [(x, y + 20), (x, y + 60)])
    assert state(phone, "view.width") == pytest.approx(view["width"] / 3, rel=0.01)
    assert pixel_of(phone, "registered", 1, 0) == pytest.approx((x, y), abs=1.5)
    touch(phone, [(x, y), (x - 100, y)])
    touch(phone, [(x - 30, y), (x - 30, y + 50)], [(x + 30, y), (x + 30, y + 50)])
    assert pixel_of(phone, "registered", 1, 0) == pytest.approx((x - 100, y + 50), abs=1.5)

    phone.click("#whole")
    settle(phone)
    phone.touchscreen.tap(*pixel_of(phone, "profile", 0.75, 5))
    assert assert_reads(phone)["x/c"] == pytest.approx(0.75, abs=0.02)


def test_a_phone_shows_every_error_and_the_models_picture_with_the_sliders(phone):
    assert phone.evaluate("document.documentElement.scrollWidth") == 390
    boxes = [cell.bounding_box() for cell in phone.locator("#error-table tbody tr:first-child td").all()]
    assert len(boxes) == 4
    assert all(box["width"] > 60 and 0 <= box["x"] <= 390 - box["width"] for box in boxes)
    picture, slider = canvas(phone, "registered").bounding_box(), phone.locator("#slider0").bounding_box()
    assert picture["width"] > 350
    assert picture["y"] + picture["height"] - slider["y"] < 600


@pytest.mark.parametrize("with_truth", [False, True])
def test_the_state_survives_a_reload_and_a_link_to_a_section(page, with_truth):
    page.select_option("#field", label=FIELDS[1])
    page.select_option("#wall", label="rim")
    page.select_option("#test", index=int(with_truth))
    for control in "#mesh", "#contours", "#zoom-in", "nav >> text=Errors":
        page.click(control)
    page.wait_for_url("**/*#p.Ma=*")
    before, picture = state(page, "valueOf()"), canvas(page, "registered").evaluate("(c) => c.toDataURL()")
    page.reload()
    assert state(page, "valueOf()") == before
    assert canvas(page, "registered").evaluate("(c) => c.toDataURL()") == picture
    assert (page.input_value("#field"), page.is_checked("#mesh")) == (FIELDS[1], True)


def test_a_link_to_a_section_keeps_a_state_that_was_sent(page, report):
    page.goto(f"{report.as_uri()}#p.Ma=0.92")
    page.reload()
    page.click("nav >> text=Errors")
    page.wait_for_url("**/*#p.Ma=0.92&*")


def test_typing_stops_a_sweep(page):
    page.click(".parameter button >> nth=0")
    page.locator(".parameter [type=number] >> nth=0").focus()
    assert state(page, "sweep") is None


def test_the_profile_names_its_sides_and_keeps_its_part_when_the_field_changes(page):
    page.click("#whole")
    settle(page)
    assert sorted(page.evaluate("explorer.scene.plot.labels")) == ["lower (\N{MINUS SIGN}y)", "upper (+y)"]
    page.evaluate("explorer.zoom(0.25, {x: -0.5, y: 0})")
    runs = set()
    for option in range(page.locator("#field option").count()):
        page.select_option("#field", index=option)
        settle(page)
        runs.add(tuple(page.evaluate("explorer.scene.plot.run")))
    assert len(runs) == 1


def test_no_text_is_clipped_on_the_narrowest_screen(page):
    page.set_viewport_size({"width": 320, "height": 700})
    page.select_option("#test", index=1)
    page.locator(".parameter [type=number] >> nth=0").fill("123.456789")
    settle(page)
    clipped = "(all) => all.filter((e) => e.scrollWidth > e.clientWidth + 1 && e.clientWidth).map((e) => e.outerHTML)"
    assert page.locator("#explorer :is(select, span, label, p, button)").evaluate_all(clipped) == []
    assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_what_does_not_fit_in_an_address_is_left_out(page, report):
    page.goto(f"{report.as_uri()}#p.Ma=0.92&p.other=3&field=none&wall=&test=9&view=1,x,-2")
    page.wait_for_selector("#command:has-text('Ma=0.92 ')")
    assert (state(page, "parameters"), state(page, "field.name"), state(page, "test")) == ([0.92, 1.5], "p", None)
    assert 2 < state(page, "view.width") < 20


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.path()


def test_the_profile_comes_as_csv_without_a_formula(page):
    page.select_option("#field", label=FIELDS[1])
    page.select_option("#test", index=1)
    header, *rows = csv.reader(downloaded(page, "#csv").read_text(encoding="utf-8").splitlines())
    names = [f"'{FIELDS[1]} ({which})" for which in ("linear", "registered", "truth")]
    assert header == ["x/c", "x", "y", *names, "Ma", f"'{NAMES[1]}", "wall"]
    assert {row.pop() for row in rows} == {page.input_value("#wall")}
    along, x, y, *values, mach, other = np.array(rows, float).T
    np.testing.assert_allclose([2 * along - 1, np.hypot(x, y)], [x, np.ones(121)], atol=1e-7)
    np.testing.assert_allclose(values, [flow(x, y, 0.912345678, 1.2)[:, 1]] * 3, atol=1e-3)
    assert (set(mach), set(other)) == ({0.912345678}, {1.2})


def test_the_command_has_the_values_that_are_drawn_and_keeps_a_name_from_the_shell(page):
    command = page.inner_text("#command")
    assert shlex.split(command) == ["compomap", "predict", "model.nc", "Ma=0.94", f"{NAMES[1]}=1.5", "-o", "flow.vtu"]
    assert "'-it'\\''s $(a) b=1.5'" in command
    page.click("#copy")
    assert page.evaluate("String(getSelection())") == command


def assert_round(picture):
    """The green wall is a circle in each panel. Returns their diameters in pixels."""
    green = np.abs(np.array(picture.convert("RGB"), int) - [0, 200, 150]).max(axis=2) < 25
    rows, columns = np.nonzero(green)
    panels = np.split(np.sort(columns), np.flatnonzero(np.diff(np.sort(columns)) > 20) + 1)
    widths = [np.ptp(panel) for panel in panels]
    assert widths == pytest.approx([np.ptp(rows)] * 2, abs=2)
    return widths


@pytest.mark.parametrize("device", ["page", "phone"])
def test_the_png_is_labelled_and_the_same_on_any_screen(request, device):
    page = request.getfixturevalue(device)
    page.evaluate("""() => {
      const { prototype } = CanvasRenderingContext2D, { fillText } = prototype;
      globalThis.texts = [];
      prototype.fillText = function (...given) { texts.push(given[0]); fillText.apply(this, given); };
    }""")
    before = canvas(page, "registered").bounding_box()["width"]
    with Image.open(downloaded(page, "#png")) as picture:
        assert picture.width == 2 * (1100 + 32)
        assert assert_round(picture)[0] == pytest.approx(2 * 2 * (550 - 72) / state(page, "view.width"), abs=8)
    labels = {f"p at Ma = 0.94, {NAMES[1]} = 1.5.", "Linear", "Registered", "registered", "x/c on hub", "p"}
    assert labels <= set(page.evaluate("texts"))
    assert canvas(page, "registered").bounding_box()["width"] == before


@pytest.mark.parametrize(("device", "paper"), [("page", "A4"), ("phone", "Letter")])
def test_paper_keeps_the_pictures_shape_and_has_the_folded_sections(request, device, paper):
    page = request.getfixturevalue(device)
    document = pypdfium2.PdfDocument(page.pdf(format=paper))
    texts = [sheet.get_textpage().get_text_bounded() for sheet in document]
    assert "p at Ma = 0.94" in texts[0]
    folded = "shock_x_blade", "solver.iterations", "rom/linear.nc"
    assert [name for name in folded if name not in "".join(texts)] == []
    diameter = assert_round(document[0].render(scale=2 * 96 / 72).to_pil())[0]
    assert diameter == pytest.approx(2 * 2 * (340 - 72) / state(page, "view.width"), abs=8)
    assert (page.locator("details[open]").count(), page.get_attribute("#pictures", "style")) == (0, "")
