"""What keeps large sweeps within memory, tried on small ones."""

import json
import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from commands import finish

from benchmarks.duct import write_snapshots
from compomap.data.memory import usable_megabytes
from compomap.mesh.boundary import Flaw, boundary_loops
from compomap.mesh.transfer.thinning import thin
from compomap.rom import settings as rom_settings
from compomap.rom.linear import fit_linear
from compomap.study.selection import search
from compomap.study.sequence import Fitting
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry
from synthetic import CONFIG, TEST, TRAIN, ring, sweep, write_study

pytestmark = pytest.mark.slow

SETTLED = Settings.model_validate(CONFIG | {"greedy": {"n_max": 2, "tol_pod": 1e-3}})


def test_a_thinned_mesh_keeps_its_boundary_its_holes_and_its_grading():
    mesh = ring(160, 60)
    mesh = mesh.moved_to(mesh.points * np.sum(mesh.points**2, axis=1, keepdims=True))
    coarse, nodes = thin(mesh, 1000)
    np.testing.assert_array_equal(coarse.points, mesh.points[nodes])
    assert 250 < len(nodes) - 320 <= 1000
    assert coarse.sizes.sum() == pytest.approx(mesh.sizes.sum())
    assert list(map(len, boundary_loops(coarse))) == [160, 160]
    for name, edges in mesh.boundaries.items():
        np.testing.assert_array_equal(nodes[coarse.boundaries[name]], edges)
    radii = [np.median(np.linalg.norm(points, axis=1)) for points in (coarse.points[320:], mesh.points)]
    assert radii[0] == pytest.approx(radii[1], rel=0.3)  # spread evenly, it would be 2.6 times as large
    assert thin(mesh, len(mesh.points))[0] is mesh


@pytest.mark.parametrize("drawable", [True, False])
def test_settings_are_chosen_on_a_thinned_mesh_if_it_can_be_drawn(monkeypatch, drawable):
    def refuse(*_):
        raise Flaw("Too coarse.", np.zeros(2))

    train, settings, sizes = sweep(TRAIN, 160, 24), SETTLED.changed({"greedy.tol_pod": None}), []
    geometry, fitting = build_geometry(train, settings), search.Fitting
    monkeypatch.setattr(search, "MOST_NODES", {2: 2000})
    monkeypatch.setattr(search, "Fitting", lambda *given: sizes.append(len(given[0].mesh.points)) or fitting(*given))
    if not drawable:
        monkeypatch.setattr(type(geometry), "on", refuse)
    choices = search.choose_settings(train, geometry, settings)
    assert (min(sizes) < len(train.mesh.points) / 2) == drawable
    assert choices["trials"][0]["gains"]["domain"] > 5


def test_a_large_mesh_is_not_refined_unless_the_config_asks(monkeypatch):
    train, test = sweep(TRAIN), sweep(TEST)
    geometry, unit = build_geometry(train, SETTLED), train.box.to_unit(test.parameters[0])
    assert Fitting(train, geometry).common(SETTLED).refinement == 1
    monkeypatch.setattr(rom_settings, "MOST_NODES_TO_REFINE", 1000)
    assert Fitting(train, geometry).common(SETTLED.changed({"rom.refinement": 1})).refinement == 1
    rom = Fitting(train, geometry).common(SETTLED)
    assert rom.mapped.mean.shape == train.values.shape[1:]
    errors = [np.linalg.norm(model(unit) - test.values[0]) for model in (fit_linear(train), rom)]
    assert errors[0] > 5 * errors[1]


def test_a_reduced_model_needs_less_than_one_more_copy_of_its_snapshots(rng):
    snapshots = sweep(rng.uniform(0.9, 1.1, (32, 2)), 400, 100)
    fit_linear(snapshots)  # loads the kernels, and caches the mesh's triangles
    tracemalloc.start()
    fit_linear(snapshots)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert snapshots.values.nbytes / 4 < peak < 0.9 * snapshots.values.nbytes


@pytest.mark.parametrize(
    ("listing", "file"), [("0::/jobs/7", "jobs/memory.max"), ("4:memory:/7", "memory/7/memory.limit_in_bytes")]
)
def test_a_containers_limit_on_memory_counts(tmp_path, listing, file):
    whole = usable_megabytes(tmp_path)
    texts = {"proc/self/cgroup": listing, f"sys/fs/cgroup/{file}": "100000000\n", "sys/fs/cgroup/memory.max": "max"}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_megabytes(tmp_path) == 90 < whole


@pytest.mark.parametrize(("options", "limit"), [([], 700), (["--resources", "mem_mb=500"], 500)])
def test_jobs_that_each_ask_for_all_memory_run_one_at_a_time(tmp_path, options, limit):
    main = "import compomap.cli, compomap.data.memory as m; m.usable_megabytes = lambda: 700; compomap.cli.main()"
    command = [
        sys.executable,
        "-c",
        main,
        "run",
        write_study(tmp_path, 8, 2),
        "--out",
        ".",
        "--cores",
        "2",
        "--verbose",
    ]
    command += ["snapshots/train.nc", "snapshots/test.nc", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert re.findall(r"mem_mb=\d+,|Finished job", done.stderr) == [f"mem_mb={limit},", "Finished job"] * 2


def test_a_volume_that_counts_as_large_goes_through_a_run_from_files(tmp_path):
    """The workers are forks of the command, and so have its limits."""
    main = """
from compomap import cli
from compomap.runner.environment import use_one_thread
use_one_thread()
from compomap.maps.flow import geometry
from compomap.numerics import stacks
from compomap.study.selection import search
from compomap.validation import sources
geometry.LARGE, stacks.LARGE, search.MOST_NODES, sources.MOST_NODES = 1500, 50_000, {3: 1500}, 1000
search.ITERATIONS_IN_SPACE, search.ITERATIONS_IF_LARGE = 8, 40
cli.main()
"""
    write_snapshots(tmp_path, 6000, 8, 3)
    (tmp_path / "config.yaml").write_text("snapshots: {table: runs.csv, mesh: mesh.su2}")
    finish([sys.executable, "-c", main, "run", "config.yaml", "--out", "out", "summary.json"], cwd=tmp_path)
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["trials"][0]["settings"]["joint.iterations"], summary["chosen"]["joint.iterations"]) == (8, 40)
    assert summary["gains"]["domain"] > 1.5
    assert summary["error_sources"]["domain"]["total"] == pytest.approx(summary["errors"]["registered"]["domain"], 1e-3)
