"""The benchmark's measures against closed forms, and its tables. Nothing here needs a peer, or takes a time."""

from importlib import import_module

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from benchmarks import ROOT, adapt, comparing, gaussian_process, hard, tables
from benchmarks.alignment import folds, template_misfit, trend_misfit, wall_drift
from benchmarks.duct import duct
from benchmarks.hard_data import Solved
from benchmarks.markdown import between_markers, duration, number, table
from benchmarks.parts import PARTS
from benchmarks.raster import Raster
from benchmarks.rbf import gains_over_best
from benchmarks.search import Span, errors_of
from compomap.data.snapshots import Snapshots
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh
from compomap.validation.reference import ReferenceSolution


def strip(cells: int = 8) -> Mesh:
    """[0, 2] x [0, 1] in 2 `cells` by `cells` squares, with a wall at y = 0."""
    index = np.arange((2 * cells + 1) * (cells + 1)).reshape(-1, cells + 1)
    squares = [[node, node + cells + 1, node + cells + 2, node + 1] for node in index[:-1, :-1].ravel()]
    wall = np.column_stack([index[:-1, 0], index[1:, 0]])
    return Mesh(np.indices(index.shape).reshape(2, -1).T / cells, np.array(squares), {"wall": wall})


@pytest.mark.parametrize("lift", [0, 0.03, -0.03])
def test_drift_is_the_distance_from_the_wall_however_nodes_slide(lift):
    mesh = strip()
    x, y = mesh.points.T
    bump = np.sin(np.pi * x / 2)
    assert wall_drift(mesh, np.column_stack([x + 0.2 * bump, 2 * y + lift * bump]), "wall") == pytest.approx(abs(lift))


def test_folds_are_the_flipped_and_the_flat_triangles():
    mesh = strip()
    x, y = mesh.points.T
    assert folds(mesh, mesh.points @ [[0, 1], [-3, 1]]) == 0
    assert folds(mesh, np.column_stack([abs(x - 0.5), y])) == len(mesh.triangles) / 4
    assert folds(mesh, np.column_stack([np.maximum(x, 1), y])) == len(mesh.triangles) / 2


def test_misfits_are_what_a_template_or_a_quadratic_cannot_explain():
    mesh = strip(40)
    x, y = mesh.points.T
    wave = np.cos(2 * np.pi * y)  # has a norm of 1, and is orthogonal to 1 and x
    assert template_misfit(mesh, np.array([3 * x + 1 + 0.3 * wave, 0.4 * wave - x]), x) == pytest.approx(0.5, rel=1e-3)
    units, cubic = np.linspace(0, 1, 4)[:, None], np.array([[-1], [3], [-3], [1]])
    assert trend_misfit(mesh, units**2 * x + cubic * wave, units) == pytest.approx(np.sqrt(20), rel=1e-3)


def test_an_image_has_x_first_and_goes_on_by_the_period_or_the_nearest_value():
    mesh = strip()
    field, (x, y) = mesh.points @ [1, 10], np.indices((12, 12)) * 2 / 11
    walled, periodic = Raster(Locator(mesh), 12), Raster(Locator(mesh, np.array([[0, 1.0]])), 12)
    assert walled.image(field) == pytest.approx(x + 10 * np.minimum(y, 1))
    assert periodic.image(field) == pytest.approx(x + 10 * np.where(y > 1, y - 1, y))
    assert np.array_equal(walled.solid, y > 1)
    assert not periodic.solid.any()
    assert periodic.mesh.sizes.sum() == pytest.approx(2 * 10 / 11)


def test_a_displacement_of_pixels_moves_points_between_them():
    raster, shear = Raster(Locator(strip().moved_to(strip().points - 3)), 11), np.array([[0.1, 0.2], [-0.3, 0]])
    points = np.random.default_rng(0).uniform(-3, -1, (20, 2))
    displacement = (raster.points @ shear / 0.2).reshape(11, 11, 2)
    assert raster.move(displacement, points) == pytest.approx(points + points @ shear)


def test_the_search_scores_coordinates_as_the_study_scores_fields():
    mesh, random = strip(3), np.random.default_rng(0)
    values, shapes = random.normal(size=(6, len(mesh.points), 2)), mesh.points * random.uniform(1, 2, (6, 1, 2))
    snapshots = Snapshots(mesh, ("a",), np.arange(6.0)[:, None], ("u", "v"), values, shapes)
    train, test, weights = snapshots.subset(np.arange(4)), snapshots.subset(np.arange(4, 6)), random.random((2, 4))
    span = Span(train, np.array([1, 7.0]))
    expected = [ReferenceSolution.of(test, k).error(np.tensordot(weights[k], train.values, 1)) for k in range(2)]
    assert errors_of(weights @ span.coordinates, span.error_forms(test, "wall")) == pytest.approx(np.array(expected))


def test_no_kernel_gains_over_the_best_and_half_the_error_doubles_the_gain():
    mesh, rows = strip(3), np.append(np.linspace(0, 1, 5), 0.4)[:, None]
    values = np.tanh(9 * (mesh.points[:, :1] - 2 * rows[:, None]))
    snapshots = Snapshots(mesh, ("a",), rows, ("u",), values)
    train, test = snapshots.hold_out(np.arange(6) == 5)
    between = 0.4 * values[1] + 0.6 * values[2]  # what the kernel `linear` gives
    plain, halved = (gains_over_best(lambda _, f=f: f, train, test) for f in (between, (between + values[5]) / 2))
    assert 0 < plain["domain"] <= 1 + 1e-9
    assert halved == pytest.approx({name: 2 * gain for name, gain in plain.items()})


@pytest.mark.parametrize(("dimension", "corners", "sides"), [(2, 4, 4), (3, 8, 6)])
def test_the_duct_has_its_size_and_its_volume(dimension, corners, sides):
    mesh = duct(2000, 1.1, dimension)
    assert (len(mesh.points), mesh.cells.shape[1], len(mesh.boundaries)) == (pytest.approx(2000, 0.02), corners, sides)
    assert mesh.sizes.sum() == pytest.approx(2 * 1.1 - 0.15)


def test_the_wings_table_has_the_ratios_of_the_measured_times():
    times, gains = (
        {"solve": 20, "registration": 50, "fit": 100, "prediction": 0.05},
        {"domain": 7, "wing": 8, "skin": 9},
    )
    text = tables.section("wing", {"seconds": times, "snapshots": 15, "su2": "8", "gains": gains})
    for cells in ("50.0 s | 2.50 solves", "100 s | 5.00 solves", "400 times faster", "7.00 | 8.00 | 9.00"):
        assert f"| {cells} |" in text


def solved(parameters, field):
    """Snapshots of `field(parameters, x)` on the strip."""
    mesh, names = strip(4), tuple("abc"[: parameters.shape[1]])
    values = np.array([[field(row, mesh.points[:, 0])] for row in parameters])
    return Solved(mesh, names, parameters, ("u",), values, np.array([mesh.points.T] * len(values)))


def test_the_hard_measure_counts_all_nodes_alike():
    test = solved(np.array([[1.0], [2.0]]), lambda row, x: row[0] + 0 * x)
    predictions = test.values.copy()
    predictions[:, 0, 0] += 0.1 * np.sqrt(len(test.mesh.points))
    assert comparing.errors(predictions, test.values) == pytest.approx({"mean": 0.075, "largest": 0.1})


@pytest.mark.parametrize("kernel", gaussian_process.KERNELS.values())
def test_the_likelihood_has_its_gradient(kernel):
    random = np.random.default_rng(0)
    units, values, unknowns = random.random((9, 2)), random.normal(size=(9, 20)), np.array([2, 0.5, -1, 3, -4])
    given = kernel, units, values @ values.T
    differences = approx_fprime(unknowns, lambda x: gaussian_process.deviance(x, *given)[0], 1e-7)
    assert gaussian_process.deviance(unknowns, *given)[1] == pytest.approx(differences, rel=1e-4)


def test_the_gaussian_process_finds_an_oblique_direction_that_rbfs_miss():
    rows = np.random.default_rng(0).uniform(10, 11, (50, 3))
    train, test = (
        solved(part, lambda row, x: np.tanh(3 * (row @ [1, -2, 1] - x + 1))) for part in np.split(rows, [40])
    )
    rbf, process = hard.peers(train, test).values()
    assert process["chosen"].endswith("full metric")
    assert process["mean"] < rbf["mean"] / 10


@pytest.mark.slow
def test_the_linear_row_is_exact_for_a_linear_field_and_has_no_map():
    rows = np.array([[0], [1], [0.2], [0.4], [0.6], [0.8], [0.5]])
    train, test = (solved(part, lambda row, x: 2 + row[0] * x**2) for part in np.split(rows, [6]))
    model = hard.fit(train, **comparing.LINEAR)
    assert comparing.errors(hard.predict(model, test), test.values)["largest"] < 1e-5
    assert model.map({"a": 0.9})(test.mesh.points) == pytest.approx(test.mesh.points)


def test_the_hard_table_shows_a_loss_to_the_better_peer():
    means = {"RBF": 0.05, "GP": 0.02, "compomap's linear ROM": 0.01, "compomap": 0.04}
    errors = {name: {"mean": mean, "largest": 2 * mean} for name, mean in means.items()}
    case = {"case": "A", "train": 1000, "test": 2, "errors": errors, "seconds": 3, "megabytes": 400}
    text = tables.section("hard", [case])
    for cells in ("A, 1,000 + 2", "compomap | 0.0400 (0.0800)", "peer | 0.500", "3.00 s, 400 MB"):
        assert f" {cells} |" in text


def test_the_runs_for_an_error_are_read_off_its_curve():
    curve = [(10, 0.4), (20, 0.1), (30, 0.2)]
    assert [adapt.runs_for(goal, curve) for goal in (0.5, 0.2, 0.05)] == [10, pytest.approx(15), None]
    text = tables.section("adapt", {"goal": 0.2, "runs": {"A": [15, None, 12], "B": [None, None, 9]}})
    assert text.splitlines()[-2:] == [
        "| A | 15.0, not reached, 12.0 | 15.0 |",
        "| B | not reached, not reached, 9.00 | not reached |",
    ]


def test_numbers_have_three_digits():
    assert list(map(number, [12345, 999.7, 20, 0.012345, 0.0001239])) == [
        "12,300",
        "1,000",
        "20.0",
        "0.0123",
        "1.24e-4",
    ]
    assert [duration(0.0204), duration(61.26)] == ["20.4 ms", "61.3 s"]


def test_a_table_replaces_only_what_is_between_its_markers():
    page = "a\n<!-- x -->\nold\n<!-- /x -->\n<!-- y -->\nkept\n<!-- /y -->\n"
    assert between_markers(page, "x", table("ab", [[1]])) == page.replace("old", "| a | b |\n|---|---|\n| 1 |  |")
    with pytest.raises(ValueError, match="lacks the markers"):
        between_markers(page, "z", "")


@pytest.mark.parametrize("part", ["origin", *PARTS])
def test_the_page_has_a_place_for_each_part(part):
    assert "\n?\n" in between_markers((ROOT / "docs/performance.md").read_text(encoding="utf-8"), part, "?")


def test_the_solves_table_has_the_ratios_of_the_measured_times():
    times = {"solve": 20, "registration": 25, "prediction": 0.01}
    text = tables.section("solve", {"seconds": times, "snapshots": 66, "su2": "8"})
    registration, prediction = text.splitlines()[-2:]
    assert registration.endswith("| 25.0 s | 1.25 of a solve |")
    assert prediction.endswith("| 10.0 ms | 2,000 times faster |")


def test_one_sentence_names_the_machine_and_each_package_once():
    records = [{"hardware": "2 cores", "versions": {"numpy": "2", peer: "1"}} for peer in ("dipy", "pymor")]
    assert tables.origin(records) == "Measured on 2 cores, with numpy 2, dipy 1, pymor 1."


@pytest.mark.slow
@pytest.mark.parametrize("part", ["ls89", "solve", "study", "page", "growth", "growth_3d", "wing"])
def test_a_module_that_needs_no_peer_imports(part):
    import_module(f"benchmarks.{part}")
