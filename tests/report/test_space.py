"""The figures and the report of a small volume, through the real workflow."""

import json

import numpy as np
import pytest
import yaml
from commands import BIN, finish
from PIL import Image
from solids import box

import compomap
from benchmarks.browser import fidelity, move_slider, opened, reading, settle
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.table import Runs, write_table
from compomap.io.store.files import read_any
from compomap.report.figures.catalogue import FIGURES
from synthetic import write_restart

pytestmark = pytest.mark.slow

DUCT = box(30, 4, 4, lambda x, y, z: (3 * x, y, z + 0.15 * (1 - z) * np.sin(np.pi * x) ** 2))
PLACES = [1.0, 1.2, 1.4, 1.6, 1.8, 1.33]
FIELD = "Pressure"
CONFIG = {
    "snapshots": {"table": "runs.csv", "mesh": "mesh.su2", "walls": ["z0", "y0"]},
    "forces": {"pressure": 2, "dynamic_pressure": 0.5},
    "objective": {"xi": 1e-3},
    "joint": {"degree": 1, "iterations": 20},
}


def front(points, place):
    x, y, z = points.T
    return 2 + (1 - z / 2) * np.tanh((x - place - 0.2 * y) / 0.15)


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder, files = tmp_path_factory.mktemp("duct"), tuple(f"run{k}.dat" for k in range(len(PLACES)))
    for file, place in zip(files, PLACES, strict=True):
        write_restart(folder / file, [*"xyz", FIELD], np.column_stack([DUCT.points, front(DUCT.points, place)]))
    write_mesh(DUCT, folder / "mesh.su2")
    write_table(folder / "runs.csv", Runs(files, ("time",), np.array(PLACES)[:, None]), 1)
    (folder / "config.yaml").write_text(yaml.safe_dump(CONFIG))
    finish([BIN / "compomap", "run", "config.yaml", "all", "animation", "--out", "out", "--cores", "2"], cwd=folder)
    return folder / "out"


def test_the_page_has_every_figure_that_applies_and_the_animation_moves(out):
    text = (out / "report.html").read_text(encoding="utf-8")
    drawn = {path.stem for path in out.glob("figures/*.png")}
    assert drawn >= {"hf_mesh", "alignment", "predictions", "sections", "error_fields", "mesh_quality", "coarse_meshes"}
    assert {name for name in drawn if name.startswith("error_over")} == {"error_over_time"}
    sweeps = json.loads((out / "summary.json").read_text(encoding="utf-8"))["sweeps"]
    unused = {"geometric_partition", "coarse_meshes", *["greedy_convergence"] * (not sweeps[0]["modes"])}
    assert text.count("<figcaption>") == len(drawn - unused)
    assert "The polytope" not in text
    with Image.open(out / "figures/sweep.gif") as film:
        assert film.n_frames > 10


def test_the_sections_have_the_true_pressure_coefficient(out):
    names = "snapshots/train.nc", "rom/linear.nc", "model.nc", "summary.json", "snapshots/test.nc"
    *given, test = (read_any(out / name) for name in names)
    for axes in FIGURES["sections"](*given, None, 1.4, CONFIG["snapshots"]["walls"], test).axes:
        (along, truth), y = axes.lines[0].get_data(), float(axes.get_title().split("=")[1])
        points = np.column_stack([3 * along, y + 0 * along, 0.15 * np.sin(np.pi * along) ** 2])
        np.testing.assert_allclose(
            truth, (front(points, test.parameters[given[-1]["validation"]["worst"]["snapshot"], 0]) - 2) / 0.5, atol=0.1
        )
        assert axes.yaxis_inverted()


def test_the_explorer_predicts_on_the_walls_as_the_model_does(browser, out):
    flow = compomap.load(out / "model.nc").predict({"time": 1.27})[FIELD].values
    on_walls = flow[np.unique([*DUCT.boundaries["z0"], *DUCT.boundaries["y0"]])]
    with opened(browser, out / "report.html") as page:
        linear, registered = (
            page.evaluate(f"[...explorer.model.predict([1.27], [0]).{rom}[0]]") for rom in ("linear", "registered")
        )
        assert np.linalg.norm(registered - on_walls) < np.linalg.norm(linear - on_walls) / 20
        assert 0 < fidelity(page)[0] < fidelity(page)[1]


def test_each_view_shows_its_wall_under_the_pointer(browser, out):
    with opened(browser, out / "report.html") as page:
        move_slider(page, 0, 1.27)
        page.check("#mesh")
        for view in "walls from +z", "walls from +y":
            page.select_option("#side", label=view)
            settle(page)
            page.locator("[data-shows=registered]").hover(position={"x": 270, "y": 200})
            x, y, z = point = [(found := reading(page))[axis] for axis in "xyz"]
            assert (z - 0.15 * np.sin(np.pi * x / 3) ** 2 if view.endswith("z") else y) == pytest.approx(0, abs=0.002)
            assert found["registered"] == pytest.approx((front(np.array(point), 1.27) - 2) / 0.5, abs=0.12)
            assert page.inner_text("#probe").startswith("Cp at ")
        assert page.locator("#wall option").count() == 21
