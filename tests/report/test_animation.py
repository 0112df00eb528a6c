"""The animation of a parameter sweep, on a front whose place is known."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from PIL import Image, ImageSequence

from compomap import InputError
from compomap.cases.config import Config
from compomap.io.store import provenance
from compomap.report.figures import palettes
from compomap.report.figures.animation import animate, busy_part
from compomap.report.figures.scan import STOPS, predict_scan
from compomap.report.views import Views
from compomap.rom.linear import fit_linear
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from synthetic import CONFIG, ROOT, TRAIN, front, sweep, write_study

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run():
    """The snapshots and both ROMs. The parameter that moves the front comes second."""
    train = sweep(TRAIN)
    train = replace(train, parameter_names=("height", "position"), parameters=train.parameters[:, ::-1])
    return train, fit_linear(train), fit_registered(train, Settings.model_validate(CONFIG))


def frames_of(path):
    with Image.open(path) as image:
        return np.array([frame.convert("RGB") for frame in ImageSequence.Iterator(image)]), image.info


def test_the_sweep_moves_the_front_which_the_registered_rom_follows(run):
    swept = predict_scan(*run, None, 1.4)
    np.testing.assert_allclose(swept.parameters, np.column_stack([np.ones(STOPS), np.linspace(0.8, 1.2, STOPS)]))
    truth = np.array([front(x, *mu[::-1])[:, 0] for x, mu in zip(swept.points, swept.parameters, strict=True)])
    assert np.abs(swept.registered - truth).max() < np.abs(swept.linear - truth).max() / 2


def test_a_named_parameter_is_swept_and_its_geometry_moves(run):
    swept = predict_scan(*run, "Heat", 1.4, "height")
    np.testing.assert_allclose(swept.points[..., 1].max(axis=1), np.linspace(0.9, 1.1, STOPS), atol=1e-3)
    np.testing.assert_allclose(swept.parameters[:, 1], 1)
    assert swept.registered.min() > 200


def test_an_unknown_parameter_is_refused_before_the_run(tmp_path):
    config = write_study(tmp_path, 8, 2, animation={"parameter": "hight"})
    with pytest.raises(InputError, match=r"animation.parameter: There is no parameter 'hight'. Did you mean 'height'"):
        make_plan(validate(Config, read_config(config), config))


def test_the_profile_shows_the_stronger_of_two_features_or_all_of_a_wall_undeformed():
    arc = np.linspace(0, 1, 1001)
    moving = 0.8 * (np.abs(arc - 0.2) < 0.1) + 1.0 * (np.abs(arc - 0.7) < 0.1)
    assert busy_part(arc, moving) == pytest.approx((0.57, 0.83), abs=2e-3)
    assert busy_part(arc, 0 * arc) == (0, 1)


def test_the_gif_loops_holds_its_scale_still_and_shows_names_as_typed(run, tmp_path, monkeypatch):
    (train, _, model), path, drawn = run, tmp_path / "sweep.gif", set()
    draw_text = RendererAgg.draw_text

    def note(renderer, context, x, y, text, font, angle, ismath=False, mtext=None):
        drawn.add(None if ismath else text)
        draw_text(renderer, context, x, y, text, font, angle, ismath, mtext)

    monkeypatch.setattr(RendererAgg, "draw_text", note)
    provenance.declare([path], provenance.Recipe("draw_sweep", {"parameter": "é"}))
    swept = replace(predict_scan(*run, None, 1.4), name="$a^$ <b>a&b</b>")
    animate(swept, Views(replace(train, parameter_names=("$x_1", "$x_2"))), model.reference, path)
    assert {"$a^$ <b>a&b</b>", "$x_2 = 0.800, at $x_1 = 1", "$x_2 = 1.200, at $x_1 = 1"} <= drawn

    frames, info = frames_of(path)
    assert (len(frames), frames.shape[2], info["loop"]) == (2 * STOPS - 2, 800, 0)
    assert json.loads(info["comment"])["settings"] == {"parameter": "é"}
    np.testing.assert_array_equal(frames[1:], frames[:0:-1])
    changing, height = np.any(frames != frames[0], axis=(0, 3)), frames.shape[1]
    beside_the_fields = np.s_[height // 5 : height // 2, 715:]
    assert len(np.unique(frames[0][beside_the_fields].reshape(-1, 3), axis=0)) > 15  # the colour bar is there
    assert not changing[beside_the_fields].any()
    assert changing[height // 3, :400].any()
    assert changing[height // 3, 400:].any()


def test_a_field_that_does_not_change_is_drawn_too(run, tmp_path):
    swept = predict_scan(*run, None, 1.4)
    still = replace(swept, linear=0 * swept.linear + 3, registered=0 * swept.linear + 3)
    animate(still, Views(run[0]), run[2].reference, tmp_path / "still.gif")
    frames, _ = frames_of(tmp_path / "still.gif")
    assert not np.any(frames[:, 100:] != frames[0, 100:])


def test_frames_that_do_not_pack_are_thinned_and_keep_their_ends_and_colours(tmp_path, rng):
    fills = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0]])
    noise = (255 * fills[rng.integers(4, size=(STOPS, 400, 400))]).astype(np.uint8)
    palettes.write_gif(
        tmp_path / "noise.gif", list(map(Image.fromarray, noise)), palettes.make_palette(fills, ["black"])
    )
    frames, _ = frames_of(tmp_path / "noise.gif")
    assert 600_000 < (tmp_path / "noise.gif").stat().st_size <= 900_000
    np.testing.assert_array_equal(frames[[0, len(frames) // 2]], noise[[0, -1]])


def test_the_target_is_not_the_default_and_reads_no_test_snapshot(tmp_path):
    def plan(*targets):
        command = [Path(sys.executable).with_name("snakemake"), *targets, "-n", "-s", ROOT / "Snakefile"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout

    assert "draw_sweep" not in plan()
    assert "rule draw_sweep:" in (animation := plan("animation"))
    assert "test.nc" not in animation
