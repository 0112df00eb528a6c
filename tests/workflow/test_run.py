"""A small study through the installed command and the real workflow. A test that changes the run takes a copy."""

import html
import json
import re
import shutil
import sys

import jinja2
import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from commands import BIN, call, finish, planned, run, snakemake
from scipy.interpolate import RBFInterpolator

import compomap
from benchmarks.mass import mass_matrix
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.table import read_table
from synthetic import CONFIG, FIELDS, PARAMETERS, ROOT, TEST, TRAIN, channel, front, sweep, write_restart, write_study

MU = {"position": 1.06, "height": 0.94}
QUICK = {"solver": {"tolerance": 0.05}}
REGISTRATION = {"register_first_sweep", "compress_maps"}

pytestmark = pytest.mark.slow


def variant(config, **changes):
    path = config.with_name("variant.yaml")
    path.write_text(yaml.safe_dump(CONFIG | changes))
    return path


def dry_run(config, out):
    return planned(finish(snakemake(config, ".", "-n"), cwd=out))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow")
    config, out = write_study(folder / "my data é $x"), folder / "it's out"
    run(config, out)
    return config, out


@pytest.fixture
def copy(study, tmp_path):
    return study[0], shutil.copytree(study[1], tmp_path / "copy")


def test_the_summary_has_the_errors_that_the_model_makes(study):
    _, out = study
    summary, model = json.loads((out / "summary.json").read_text()), compomap.load(out / "model.nc")
    wall, errors = np.arange(81) * 13, []
    for position, height in TEST:
        flow, points = model.predict({"position": position, "height": height}), channel(height=height).points
        truth = front(points, position, height)[wall]
        misses = np.column_stack([flow.Mach, flow.Heat])[wall] - truth
        arc = np.concatenate([[0], np.cumsum(np.linalg.norm(np.diff(points[wall], axis=0), axis=1))])
        fine = np.linspace(0, arc[-1], 100_000)
        miss, size = (np.linalg.norm([np.interp(fine, arc, column) for column in f.T]) for f in (misses, truth))
        errors.append(miss / size)
    assert summary["errors"]["registered"]["boundaries"]["wall"] == pytest.approx(max(errors), rel=1e-3)
    assert min(summary["gains"]["domain"], summary["gains"]["boundaries"]["wall"]) > 4
    assert tuple(summary["errors"]["linear"]["fields"]) == FIELDS
    assert not any("registrations did not converge" in warning for warning in summary["warnings"])
    assert (summary["joint"]["iterations"], summary["joint"]["converged"]) == (CONFIG["joint"]["iterations"], False)


def test_the_linear_rom_is_as_good_as_plain_interpolation_of_the_snapshots(study):
    train, test = sweep(TRAIN), sweep(TEST)
    estimates = RBFInterpolator(train.unit_parameters, train.values)(train.box.to_unit(test.parameters))
    errors = []
    for index, (estimate, truth) in enumerate(zip(estimates, test.values, strict=True)):
        mass = mass_matrix(test.mesh_of(index))
        errors.append(np.sqrt(np.vdot(estimate - truth, mass @ (estimate - truth)) / np.vdot(truth, mass @ truth)))
    summary = json.loads((study[1] / "summary.json").read_text())
    assert 0.8 * max(errors) < summary["errors"]["linear"]["domain"] < 1.05 * max(errors)


@pytest.mark.parametrize(
    "changes",
    [
        {"objective": {}, "joint": {"iterations": 10}, "greedy": {"n_max": 2, "tol_pod": 1e-3}} | QUICK,
        {"polytope": {"degree": 5, "layers": 3}, "greedy": {"n_max": 3, "tol_pod": 1e-4}, "sensor_mesh": 12} | QUICK,
    ],
    ids=["open settings", "three layers and two sweeps"],
)
def test_the_jobs_give_what_fit_gives(tmp_path, changes):
    config, out = write_study(tmp_path, 40, 4, **changes), tmp_path / "out"
    run(config, out, "model")
    assert (out / "choices.json").exists() != (out / "registration/sweep2").exists()
    settings = {key: value for key, value in (CONFIG | changes).items() if key != "snapshots"}
    files = [tmp_path / f"run {k}.dat" for k in range(len(TRAIN))]
    parameters = dict(zip(PARAMETERS, np.transpose(TRAIN), strict=True))
    fitted = compomap.fit(files, parameters, tmp_path / "mesh.su2", periodic=[("left", "right")], **settings)
    fitted.save(tmp_path / "fitted.nc")
    stored = xr.load_dataset(out / "model.nc")
    assert stored.layers == changes.get("polytope", CONFIG["polytope"])["layers"]
    both = (each.drop_vars("choices") for each in (stored, xr.load_dataset(tmp_path / "fitted.nc")))
    xr.testing.assert_allclose(*both, rtol=1e-6, atol=1e-9)
    assert compomap.load(out / "model.nc").settings == fitted.settings


def test_a_run_reads_each_file_once_and_builds_psi_once(tmp_path):
    """The workers are forks of the command, and so count with the same wrappers."""
    program = """
import os
from functools import wraps
from compomap import cli
from compomap.study import reading, steps

def counted(step):
    return wraps(step)(lambda *args, **named: os.write(calls, f"{step.__name__}\\n".encode()) and step(*args, **named))

calls = os.open("calls", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
for module, name in (reading, "read_runs"), (steps, "build_geometry"), (steps, "build_sensors"):
    setattr(module, name, counted(getattr(module, name)))
cli.main()
"""
    files = "registration/sensors.nc", "snapshots/test.nc"
    finish([sys.executable, "-c", program, "run", write_study(tmp_path, 20, 4), "--out", "out", *files], cwd=tmp_path)
    assert (tmp_path / "calls").read_text().split() == [*["read_runs"] * 2, "build_geometry", "build_sensors"]


def test_the_run_leaves_figures_logs_and_plain_netcdf(study):
    _, out = study
    assert len(list(out.glob("registration/sweep1/job*.nc"))) == 3  # the trunk of the warm starts, and two cores
    assert len(list(out.glob("figures/*.png"))) == len(list(out.glob("figures/*.pdf"))) >= 12
    assert (out / "logs/align_jointly.log").exists()
    assert not (out / "logs/choose_settings.log").exists()  # the config leaves nothing open
    assert len(list(out.glob("logs/**/*.log"))) == len(list(out.glob("benchmarks/**/*.tsv"))) > 30
    for path in out.glob("**/*.nc"):
        with xr.open_dataset(path) as dataset:
            assert dataset.load().attrs["format_version"] == 4


def test_snakemakes_report_has_each_figure_with_its_caption(study, tmp_path):
    config, out = study
    run(config, out, "--report", tmp_path / "x.html")
    page = (tmp_path / "x.html").read_text(encoding="utf-8")
    results, description = (
        json.JSONDecoder().raw_decode(page.rpartition(f"var {name} = ")[2])[0] for name in ("results", "workflow_desc")
    )

    def words(markup):
        return html.unescape(re.sub("<.*?>", "", markup)).split()

    def caption(name):
        return jinja2.Template((ROOT / f"workflow/report/{name}.rst").read_text(encoding="utf-8")).render().split()

    shown = {result["labels"]["figure"]: words(result["caption"]) for result in results.values()}
    assert shown == {path.stem: caption(path.stem) for path in out.glob("figures/*.png")}
    assert words(description) == caption("workflow")


def test_a_second_run_does_nothing_even_on_other_cores(study):
    assert "Nothing to be done" in run(*study, "--cores", "1")


def test_a_changed_setting_reruns_just_what_depends_on_it(study):
    config, out = study
    rules = dry_run(variant(config, rom={"modes": 2}), out)
    assert {"fit_registered_rom", "assemble_model", "summarise_run"} <= rules
    assert not rules & {"map_snapshots", "fit_linear_rom", "draw_hf_mesh", *REGISTRATION}
    rules = dry_run(variant(config, objective={"xi": 2e-3}), out)
    assert rules >= REGISTRATION
    assert not rules & {"ingest_snapshots", "build_geometry", "build_sensors", "find_landmarks", "fit_linear_rom"}


def test_an_open_setting_is_chosen_first_and_options_reach_snakemake(study):
    config, out = study
    assert {"choose_settings", "align_jointly"} <= dry_run(variant(config, objective={}), out)
    assert "fit_registered_rom" in planned(run(config, out, "-n", "--config", "rom={modes: 2}"))


def with_one_more_row(config, **changes):
    config.with_name("more.csv").write_text(config.with_name("runs.csv").read_text().replace(",test", ",train", 1))
    return variant(config, snapshots=CONFIG["snapshots"] | {"table": "more.csv"}, **changes)


def test_a_new_row_keeps_the_maps_and_gives_what_a_fit_from_the_old_model_gives(copy, monkeypatch):
    config, out = copy
    maps, start = (out / "registration/maps.nc").read_bytes(), compomap.load(out / "model.nc")
    text = run(more := with_one_more_row(config), out, "--verbose")
    assert f"The maps of {len(TRAIN)} are kept" in text
    assert planned(text) >= {"extend_maps", "fit_linear_rom", "assemble_model", "write_report"}
    assert not planned(text) & {"build_geometry", "build_sensors", "regress_maps", *REGISTRATION}
    assert (out / "registration/maps.nc").read_bytes() == maps
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["snapshots"]["train"], summary["maps_kept_from"]) == (len(TRAIN) + 1, len(TRAIN))

    runs = read_table(more.with_name("more.csv")).train
    given = runs.files, dict(zip(PARAMETERS, runs.parameters.T, strict=True)), more.with_name("mesh.su2")
    monkeypatch.setattr("compomap.study.resuming._has_like_frame", lambda *_: False)  # a run maps all snapshots
    model, resumed = compomap.load(out / "model.nc"), compomap.fit(*given, start=start)
    xr.testing.assert_allclose(model.predict(MU), resumed.predict(MU), rtol=1e-5, atol=1e-7)
    new = model.predict(dict(zip(PARAMETERS, TEST[0], strict=True)))
    np.testing.assert_allclose(new[FIELDS[0]], sweep(TEST).values[0, :, 0], rtol=1e-5)
    assert "Nothing to be done" in run(more, out)
    assert planned(run(more, out, "-n", "--forceall")) >= REGISTRATION


def test_the_maps_are_found_anew_after_another_setting_or_an_altered_file(copy):
    config, out = copy
    assert not dry_run(with_one_more_row(config), out) & REGISTRATION
    assert dry_run(with_one_more_row(config, objective={"xi": 2e-3}), out) >= REGISTRATION
    (out / "registration/maps.nc").write_bytes((out / "registration/maps.nc").read_bytes()[:-1])
    assert dry_run(with_one_more_row(config), out) >= REGISTRATION


def test_a_new_row_that_brings_another_reference_mesh_has_the_maps_found_anew(tmp_path):
    config, other = write_study(tmp_path, 20, 4, **QUICK), sweep([(1.0, 1.0)], 24, 5)
    table = pd.read_csv(tmp_path / "runs.csv").query("position != 1 or height != 1").assign(mesh="")
    table.to_csv(tmp_path / "runs.csv", index=False)
    run(config, out := tmp_path / "out", "model")
    write_restart(tmp_path / "new.dat", ["x", "y", *FIELDS], np.hstack([other.mesh.points, other.values[0]]))
    write_mesh(other.mesh, tmp_path / "new.su2")
    new = {"file": "new.dat", "position": 1.0, "height": 1.0, "split": "train", "mesh": "new.su2"}
    pd.concat([table, pd.DataFrame([new])]).to_csv(tmp_path / "runs.csv", index=False)
    assert planned(run(config, out, "model", "--verbose")) >= REGISTRATION


def test_no_test_snapshot_reaches_the_model(study):
    config, out = study
    table = config.with_name("fewer.csv")
    table.write_text("".join(config.with_name("runs.csv").read_text().splitlines(keepends=True)[:-1]))
    rules = dry_run(variant(config, snapshots=CONFIG["snapshots"] | {"table": table.name}), out)
    scoring = {"ingest_snapshots", "measure_errors", "measure_maps", "summarise_run", "write_report"}
    assert rules == scoring | {
        "draw_deviations",
        "draw_errors",
        "draw_error_fields",
        "draw_error_over_parameters",
        "draw_quantities",
        "draw_mesh_quality",
        "draw_predictions",
        "draw_sections",
    }


@pytest.mark.parametrize("suffix", [".vtu", ".nc", ".csv"])
def test_predict_writes_the_models_fields(study, tmp_path, suffix):
    model, path = study[1] / "model.nc", tmp_path / f"flow{suffix}"
    assert call([BIN / "compomap", "predict", model, "position=1.06", "height=0.94", "-o", path])[0] == 0
    readers = {
        ".vtu": lambda: meshio.read(path).point_data,
        ".nc": lambda: xr.load_dataset(path),
        ".csv": lambda: np.genfromtxt(path, delimiter=",", names=True),
    }
    np.testing.assert_array_equal(readers[suffix]()["Heat"], compomap.load(model).predict(MU).Heat)


def test_bad_input_gives_one_line_and_no_traceback(study, tmp_path):
    config, out = study
    cases = {
        "Did you mean 'Mach'": ["run", variant(config, sensor="mach"), "--out", tmp_path / "new"],
        "'height' has no value": ["predict", out / "model.nc", "position=1", "-o", tmp_path / "a.vtu"],
        "is a compomap geometry file, and not a model": ["predict", out / "geometry.nc", "-o", tmp_path / "a.vtu"],
        "is the model itself": ["predict", out / "model.nc", "position=1", "height=1", "-o", out / "model.nc"],
    }
    for message, arguments in cases.items():
        status, text = call([BIN / "compomap", *arguments])
        assert (status, text.count("\n"), message in text) == (1, 1, True), text
    assert not list(tmp_path.iterdir())


def test_a_tighter_tolerance_adds_a_sweep_and_batches_change_nothing(copy, tmp_path):
    config, out = copy
    tighter = {"greedy": CONFIG["greedy"] | {"tol": 0}}
    rules = planned(run(variant(config, **tighter), out, "--verbose", "model"))
    assert {"register_later_sweep", "assemble_model"} <= rules
    assert "register_first_sweep" not in rules

    run(variant(config, batch=4, **tighter), batched := tmp_path / "batched", "model")
    assert len(list(batched.glob("registration/sweep2/job*.nc"))) == 4
    assert xr.load_dataset(batched / "model.nc").equals(xr.load_dataset(out / "model.nc"))


def test_the_rule_tune_ranks_the_grid(copy):
    config, out = copy
    run(variant(config, tuning={"grid": {"objective.xi": [1e3, 1e-3]}}), out, "tune")
    ranking = json.loads((out / "tuning.json").read_text())["ranking"]
    assert [row["settings"]["objective.xi"] for row in ranking] == [1e-3, 1e3]


def test_without_a_grid_tune_chooses_anew(study):
    assert planned(text := finish(snakemake(study[0], ".", "-n", "tune"), cwd=study[1])) == {"choose_anew", "tune"}
    assert "chosen_anew.json" in text


def test_without_a_split_the_errors_come_from_cross_validation(tmp_path):
    config = write_study(tmp_path / "{braces} <b>&", 40, 4, batch=5, landmarks=[], greedy={"n_max": 2, "tol_pod": 1e-3})
    rows = [f"run {k}.dat,{position}" for k, (position, height) in enumerate(TRAIN) if height == 1]
    config.with_name("runs.csv").write_text("\n".join(["file,position", *rows]))
    assert "Errors come from cross-validation" in run(config, tmp_path / "out", "summary.json")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert "cross-validation" in summary["errors_from"]
    assert 0 < summary["errors"]["registered"]["domain"] < summary["errors"]["linear"]["domain"]


def test_the_default_study_needs_no_solver_and_the_snapshots_take_one_job_each(tmp_path):
    def plan(*targets):
        return finish([BIN / "snakemake", "-n", "-s", ROOT / "Snakefile", *targets], cwd=tmp_path)

    assert not planned(default := plan()) & {"mesh_cascade", "solve_flow"}
    assert default.count("rule register_first_sweep:") == 66
    assert plan("solve_ls89").count("rule solve_flow:") == 86
