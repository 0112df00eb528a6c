"""The meshes, the shapes and the rules of the hard cases. Nothing here needs a solver."""

import re
import subprocess
import sys

import numpy as np
import pytest

from benchmarks.cases import house, shapes, step, swept
from compomap.mesh.mesh import find_facets, signed_sizes
from synthetic import ROOT


def assert_valid(mesh):
    """All cells are convex and counterclockwise, all nodes are used, and the names cover the outline once."""
    assert min(signed_sizes(mesh.points, np.roll(mesh.cells, k, axis=1)[:, :3]).min() for k in range(4)) > 0
    assert np.array_equal(np.unique(mesh.cells), np.arange(len(mesh.points)))
    named = find_facets(np.vstack(list(mesh.boundaries.values())), mesh.outline)
    assert sorted(named) == list(range(len(mesh.outline)))


@pytest.mark.parametrize("signs", [[0] * 7, [1, 1, 1, -1, -1, -1, -1], [1, -1, 1, -1, 1, -1, 1], [-1] * 7])
def test_the_c_grid_is_valid_at_extreme_shapes(signs):
    mesh = shapes.c_grid(shapes.LARGEST_SHIFT * np.array(signs))
    assert_valid(mesh)
    assert len(mesh.points) == 221 * 51 - 51
    assert len(np.unique(mesh.boundaries["airfoil"])) == 120


def test_the_undeformed_airfoil_is_twelve_percent_thick():
    mesh = shapes.c_grid(np.zeros(7))
    x, y = mesh.points[mesh.boundaries["airfoil"][:, 0]].T
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((0, 1, -0.06, 0.06), abs=1e-4)
    assert x[y.argmax()] == pytest.approx(0.3, abs=0.01)


def test_the_deformation_reproduces_what_is_cubic_in_x_and_linear_in_y():
    def shift(x, y):
        return (x + 0.25) * (x**2 - 3 * x * y) + (y + 0.1) * (2 - x**3)  # holds the lower front point

    controls = np.array([shift(x, y) for y in (-0.1, 0.1) for x in (-0.25, 0.25, 0.75, 1.25)])
    x, y = np.random.default_rng(0).uniform(-0.1, 1, (2, 30))
    assert shapes.deformed(x, y, controls[1:]) == pytest.approx(y + shift(x, y))


def test_no_test_shape_is_trained_on_and_the_shapes_fill_their_range():
    train, test = (
        np.array([shapes.draw_shifts(split, number) for number in numbers])
        for split, numbers in shapes.numbers(1000).items()
    )
    assert len(np.unique(np.vstack([train, test]), axis=0)) == 1200
    assert np.abs(train).max(axis=0) == pytest.approx([0.05] * 7, rel=0.01)


def test_the_tunnel_has_its_area_and_its_step():
    mesh = step.tunnel()
    assert_valid(mesh)
    assert mesh.sizes.sum() == pytest.approx(3 - 2.4 * 0.2)
    face = mesh.points[np.unique(mesh.boundaries["face"])]
    assert np.array([face.min(axis=0), face.max(axis=0)]) == pytest.approx(np.array([[0.6, 0], [0.6, 0.2]]))


def test_the_steps_tests_lie_between_the_training_runs_and_times():
    for values in step.MACHS, step.STATES:
        assert all(min(values["train"]) < each < max(values["train"]) for each in values["test"])
        assert not set(values["train"]) & set(values["test"])


def test_the_house_has_its_volume_and_no_test_shape_is_trained_on():
    rows = [line.split() for line in house.surface(1.2, 0.5, 0.3).splitlines()]
    points, faces = (np.array([row[1:] for row in rows if row[0] == kind], float) for kind in "vf")
    assert np.abs(np.linalg.det(points[faces.astype(int) - 1])).sum() / 6 == pytest.approx(1.2 * (0.6 + 0.15))
    assert len(np.unique(np.vstack([house.design(split) for split in house.COUNTS]), axis=0)) == 16


def test_the_swept_section_has_thin_wall_cells_and_its_sweep():
    points = swept.o_grid().points.reshape(swept.AROUND, -1, swept.ACROSS, 3)
    assert np.linalg.norm(points[:, 1] - points[:, 0], axis=-1).max() < 3 * swept.HEIGHT
    assert points[:, 0, -1, 0].min() - points[:, 0, 0, 0].min() == pytest.approx(swept.SPAN * np.tan(swept.SWEEP))


@pytest.mark.slow
def test_a_larger_set_solves_only_the_shapes_that_are_missing(tmp_path):
    for split, number in ("train", 0), ("train", 1), ("test", 0):
        restart = tmp_path / "out" / shapes.RESTART.format(split=split, number=number)
        restart.parent.mkdir(parents=True, exist_ok=True)
        restart.touch()
    command = [sys.executable, "-m", "snakemake", "--dry-run", "--snakefile", ROOT / "benchmarks/Snakefile"]
    done = subprocess.run(
        [*command, "--config", "shapes=10", "output=out"], cwd=tmp_path, capture_output=True, text=True
    )
    jobs = dict(re.findall(r"(?m)^(solve_\w+) +(\d+)$", done.stdout + done.stderr))
    assert jobs == {"solve_shape": "9", "solve_step": "5", "solve_house": "16", "solve_swept": "9"}, done.stderr
