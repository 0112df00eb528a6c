"""What the figures show, on a small model that is fitted once."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection
from PIL import Image
from solutions import changed, unregistered

from compomap.data.snapshots import Snapshots
from compomap.io.export.su2_mesh import write_mesh
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh
from compomap.registration.landmarks import find_landmarks
from compomap.report.figures import meshes, style
from compomap.report.figures.catalogue import FIGURES
from compomap.report.figures.fronts import find_fronts
from compomap.report.figures.learning import learning_curve
from compomap.rom.linear import fit_linear
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from compomap.validation.quality import measure_maps
from compomap.validation.scoring import score
from synthetic import CONFIG, TEST, TRAIN, grid, read_mesh, square, sweep

NAMES = ["<b>a&b</b>", "$x_1", "a$b$c", "_x", r"a\b", r"\$", r"\$a\$", "50%", "{a}", "é", "Δρ"]
# Unless they are guarded, a legend drops these, and what lies between the dollars fails as mathematics.
PARAMETER, FIELD, WALL = (rf"_{kind}$\<b>&{{$%" for kind in "pfw")
SENSOR = {"sensor": FIELD, "gamma": 1.4}
SUMMARY = {
    "validation": {"worst": {"snapshot": 1}},
    "absolute_errors": {"boundaries": {}},
    "falls_back_to_linear": False,
}


@pytest.fixture(autouse=True)
def styled():
    with matplotlib.rc_context(style.STYLE):
        yield


@pytest.fixture
def written(monkeypatch):
    """Draws a figure, and returns the lines of plain text that reach the renderer."""

    def draw(figure):
        lines = []
        style.save(figure, [])
        with monkeypatch.context() as patch:
            patch.setattr(RendererAgg, "draw_text", lambda *given, ismath, mtext: ismath or lines.append(given[4]))
            figure.canvas.draw()
        return lines

    return draw


def renamed(snapshots):
    names = {WALL + name: edges for name, edges in snapshots.mesh.boundaries.items()}
    mesh = replace(snapshots.mesh, boundaries=names)
    return replace(snapshots, mesh=mesh, parameter_names=(PARAMETER, "h"), field_names=(FIELD, "Heat"))


@pytest.fixture(scope="module")
def run():
    train, test = (renamed(sweep(rows, 60, 4)) for rows in (TRAIN, TEST))
    shock, pair = {"type": "shock", "boundary": WALL + "wall", "field": FIELD}, [WALL + "left", WALL + "right"]
    snapshots = CONFIG["snapshots"] | {"periodic": [pair]}
    settings = Settings(**CONFIG | {"snapshots": snapshots, "sensor": FIELD, "landmarks": [shock]})
    return train, test, fit_registered(train, settings), settings.landmarks


@pytest.mark.parametrize("name", NAMES)
def test_a_name_is_drawn_as_typed_in_a_title_and_a_legend(name, written):
    figure, (axes,) = style.panels(1, 1, 2)
    axes.set(title=style.parameter_label([name], [1]), xticks=[], yticks=[])
    style.legend_below(figure, axes.plot([0, 1], label=style.literal(name)))
    assert written(figure) == [f"{name} = 1", name]


def test_every_figure_shows_names_as_typed(run, written):
    train, test, model, detectors = run
    errors = score(linear := fit_linear(train), test, train.box.to_unit(test.parameters))
    errors = replace(errors, squares=errors.squares[:, :, :2], norms=errors.norms[:, :2], boundaries=(WALL,))
    curve = {"linear": [2, 1], "registered": [1, 0.5], "snapshots_to_match": 4}
    figures = [
        (FIGURES["hf_mesh"](train), [WALL]),
        (FIGURES["geometric_partition"](train), [PARAMETER]),
        (FIGURES["sensor_fields"](train, **SENSOR), [PARAMETER, FIELD]),
        (FIGURES["alignment"](train, model, **SENSOR), [PARAMETER, FIELD, WALL]),
        (FIGURES["profiles"](train, train, Settings.of_method({"landmarks": detectors})), [PARAMETER, FIELD, WALL]),
        (FIGURES["landmarks"](train, find_landmarks(train, detectors, 7, 1.4), model), [WALL]),
        (FIGURES["predictions"](train, linear, model, SUMMARY, **SENSOR, test=test), [PARAMETER, FIELD]),
        (FIGURES["predictions"](train, linear, model, SUMMARY, **SENSOR), [PARAMETER, FIELD, "Between the snapshots"]),
        (FIGURES["sections"](train, linear, model, SUMMARY, **SENSOR, test=test), [PARAMETER, FIELD, WALL]),
        (FIGURES["errors"](errors, errors, SUMMARY), [WALL]),
        (
            FIGURES["mesh_quality"](
                measure_maps(model.ensemble, model.box, train.parameters[:1], test.parameters), model
            ),
            [PARAMETER],
        ),
        (learning_curve({"snapshots": [4, 8], "domain": curve, "boundaries": {WALL: curve}}), [WALL]),
    ]
    for figure, names in figures:
        text = "\n".join(written(figure))
        assert [name for name in names if name in text] == names, text


@pytest.mark.filterwarnings("error:Glyph")
def test_a_letter_that_the_font_lacks_comes_from_another(tmp_path):
    figure, (axes,) = style.panels(1, 1, 2)
    title = axes.set_title("Ճնշում")
    style.save(figure, [tmp_path / "a.png", tmp_path / "a.pdf"])
    assert title.get_fontfamily() == ["STIXGeneral", "DejaVu Sans"]


def test_a_boundarys_name_may_hold_the_sign_of_su2s_comments(tmp_path):
    mesh, path = square(2), tmp_path / "mesh.su2"
    names = ["span_50%", "5%a % a comment", "inlet % another", "{a}"]
    write_mesh(replace(mesh, boundaries=dict(zip(names, mesh.boundaries.values(), strict=True))), path)
    assert list(read_mesh(path).boundaries) == ["span_50%", "5%a", "inlet", "{a}"]


def test_a_front_is_found_where_the_field_is_steepest():
    locator = Locator(square(40))
    fronts = find_fronts(locator, np.tanh((np.linalg.norm(locator.mesh.points, axis=1) - 0.6) / 0.05))
    pieces = locator.points(fronts.ends).reshape(-1, 2, 2)[fronts.strengths > 0.1]
    np.testing.assert_allclose(np.linalg.norm(pieces, axis=-1), 0.6, atol=0.01)
    assert np.linalg.norm(pieces[:, 1] - pieces[:, 0], axis=1).sum() == pytest.approx(0.3 * np.pi, rel=0.03)


def spreads(figure):
    """How far apart the snapshots' fronts lie in the upper panels, and their steepest drops in the lower ones."""
    fronts = [[c for c in axes.collections if isinstance(c, LineCollection)][:6] for axes in figure.axes[:2]]
    drops = [[line.get_xdata()[np.diff(line.get_ydata()).argmin()] for line in axes.lines] for axes in figure.axes[2:]]
    return [np.ptp([np.median(np.array(c.get_segments())[..., 0]) for c in side]) for side in fronts] + [
        np.ptp(side) for side in drops
    ]


def test_alignment_shows_many_fronts_become_one(run):
    train, _, model, _ = run
    assert spreads(FIGURES["alignment"](train, model, **SENSOR)) == pytest.approx([0.4, 0, 0.4, 0], abs=0.08)


def test_alignment_owns_up_to_a_model_without_maps(run):
    train, _, model, _ = run
    figure = FIGURES["alignment"](train, changed(model, common=model.ensemble.common.unused()), **SENSOR)
    assert spreads(figure) == pytest.approx([0.4] * 4, abs=0.05)
    assert "no maps" in figure.axes[1].get_title()


def test_alignment_cuts_across_features_that_reach_no_wall(run):
    train, _, model, _ = run
    x, y = train.mesh.points.T
    blobs = np.exp(-((x - train.parameters[:, :1]) ** 2 + (y - 0.57) ** 2) / 0.02)
    profile = FIGURES["alignment"](replace(train, values=np.dstack([blobs, blobs])), model, **SENSOR).axes[2]
    assert "the cut" in profile.get_xlabel()
    assert max(line.get_ydata().max() for line in profile.lines) > 0.7


def test_alignment_cuts_across_a_shock_whose_foot_stands_in_a_boundary_layer():
    """The speed is zero on the wall, and changes most where it is far steeper towards that than across the shock."""
    mesh, places = grid(60, 40, lambda s, t: (s, np.expm1(9 * t) / np.expm1(9))), np.linspace(0.4, 0.6, 5)[:, None]
    x, y = mesh.points.T
    speeds = np.tanh(y / 1e-3) * (2 - (1 + 2 * np.exp(-y / 3e-3)) * np.tanh((x - places) / 0.02) * (y < 0.5))
    train = Snapshots(mesh, ("mu",), places, ("u",), speeds[..., None])
    profiles = FIGURES["alignment"](train, unregistered(train), "u", 1.4).axes[2].lines
    drops = [line.get_xdata()[np.argmax(line.get_ydata() < 2)] for line in profiles]
    np.testing.assert_allclose(np.diff(drops), 0.05, atol=0.003)


@pytest.mark.filterwarnings("error")
def test_alignment_invents_no_front_in_a_field_without_one(run):
    train, _, model, _ = run
    ramps = train.parameters[:, :1] * train.mesh.points[:, 0]
    figure = FIGURES["alignment"](replace(train, values=np.dstack([ramps, ramps])), model, **SENSOR)
    assert not any(fronts.get_segments() for fronts in figure.axes[0].collections[:6])


def test_the_better_models_error_shows_whatever_the_gain(run):
    train, test, model, _ = run
    figure = FIGURES["error_fields"](test, train, lambda unit: 1e6 * model(unit), model)
    image = figure.axes[1].collections[0]
    assert np.ptp(image.norm(image.get_array())) > 0.1


def test_a_geometry_that_does_not_move_is_called_so(run, written):
    assert "All snapshots have this one shape," in written(
        FIGURES["geometric_partition"](replace(run[0], coordinates=None))
    )


def test_a_mesh_too_fine_to_draw_shows_the_size_of_its_cells(monkeypatch):
    monkeypatch.setattr(meshes, "MOST_CELLS", 100)
    monkeypatch.setattr(meshes, "PIXELS", 50)
    mesh = grid(20, 20, lambda s, t: (s**2, t))
    figure = meshes.hf_mesh(Snapshots(Mesh(mesh.points, mesh.cells), (), np.empty((0, 0)), (), np.empty(0)))
    sizes = figure.axes[0].images[0].get_array()[25].compressed()
    assert sizes[-1] == pytest.approx(np.sqrt((1 - 0.95**2) / 20))
    assert sizes[0] < sizes[-1] / 2


@pytest.mark.parametrize(("shaded", "mode", "tolerance"), [(False, "P", 24), (True, "RGB", 0)])
def test_a_png_is_small_faithful_and_reproducible(tmp_path, shaded, mode, tolerance):
    figure, (axes,) = style.panels(1, 1, 2, width=3)
    for k, colour in enumerate(style.COLOURS):
        axes.plot(np.sin(np.linspace(0, 6, 50) + k), color=colour)
    if shaded:
        figure.colorbar(axes.imshow([[0, 1]], aspect="auto"))
    ours, again, plain = (tmp_path / f"{name}.png" for name in "abc")
    style.save(figure, [ours, again])
    figure.savefig(plain, bbox_inches=figure.get_tightbbox().padded(0.06))
    assert ours.read_bytes() == again.read_bytes()
    assert ours.stat().st_size < plain.stat().st_size
    with Image.open(ours) as picture, Image.open(plain) as truth:
        misses = np.abs(np.array(picture.convert("RGB"), int) - np.array(truth.convert("RGB")))
        assert picture.mode == mode
        assert np.quantile(misses, 0.999) <= tolerance
        assert np.median(misses) == 0
