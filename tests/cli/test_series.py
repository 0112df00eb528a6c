"""compomap predict over a range, and compomap suggest, on a model of runs that is linear in its parameters."""

from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
import xarray as xr
from solutions import in_memory, unregistered
from studies import MESH, X, command

import compomap
from compomap.io.inputs.ingest import ingest
from compomap.io.inputs.table import read_table
from compomap.io.store.files import write_any


def model_of(rows):
    train = in_memory([{"u": 1 + row.get("Ma", 0) + row["time"] * X} for row in rows], rows, MESH)
    return unregistered(train)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.nc"
    write_any(path, model_of([{"Ma": mach, "time": time} for mach in (1, 1.4, 3) for time in (0.1, 0.3, 0.5, 0.7)]))
    return path


def steps_in(path):
    listed = ElementTree.parse(path).findall("Collection/DataSet")
    return {float(step.get("timestep")): meshio.read(path.parent / step.get("file")) for step in listed}


@pytest.mark.parametrize(
    ("words", "times"),
    [
        (["time=0.1:0.7:0.2"], [0.1, 0.3, 0.5, 0.7]),
        (["time=0.2::0.3"], [0.2, 0.5]),
        ([], np.linspace(0.1, 0.7, 51).round(12).tolist()),
    ],
)
def test_a_range_of_times_is_a_series(model, tmp_path, words, times):
    assert command("predict", model, "Ma=2", *words, "-o", tmp_path / "é & co.pvd")[0] == 0
    steps = steps_in(tmp_path / "é & co.pvd")
    assert list(steps) == times
    np.testing.assert_allclose([step.point_data["u"] for step in steps.values()], 3 + np.outer(times, X), atol=1e-5)


def test_a_series_is_read_back_as_a_run(model, tmp_path):
    command("predict", model, "Ma=2", "time=0.2:0.6:0.2", "-o", tmp_path / "flow.pvd")
    (tmp_path / "runs.csv").write_text("file\nflow.pvd\n")
    runs = read_table(tmp_path / "runs.csv", None, (), "all").train
    again = ingest(runs.files, runs.parameter_names, runs.parameters)
    np.testing.assert_allclose(again.values[..., 0], 3 + np.outer([0.2, 0.4, 0.6], X), atol=1e-5)


def test_other_parameters_formats_and_tables_make_series_too(model, tmp_path):
    command("predict", model, "Ma=1:3:1", "time=0.5", "-o", tmp_path / "a.nc")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "a.nc").u, np.add.outer([2, 3, 4], X / 2), atol=1e-5)
    for rows, times in ("1,0.2\n2,0.6", [0.2, 0.6]), ("1,0.2\n2,0.2", [0, 1]):
        (tmp_path / "rows.csv").write_text(f"Ma,time\n{rows}\n")
        command("predict", model, tmp_path / "rows.csv", "-o", tmp_path / "b.pvd")
        assert list(steps_in(tmp_path / "b.pvd")) == times


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("Ma=2 time=0.5", "needs one range, as NAME=START:STOP:STEP, and there are 0"),
        ("Ma=1:2 time=:", "and there are 2"),
        ("Ma=2 time=0.5:0.2", "must rise"),
        ("Ma=2 time=::0", "must rise"),
        ("Ma=2 time=a:1", "Expected a range of numbers"),
        ("Ma=2 time=0:1:2:3", "Expected a range of numbers"),
        ("Ma=2 time=::1e-9", "at most 10000"),
        ("Ma=2 tim=0:1", "Did you mean 'time'"),
        ("Ma=fast time=:", "'Ma' must be a finite number"),
        ("time=:", "'Ma' has no value"),
    ],
)
def test_a_bad_range_is_named_and_nothing_is_written(model, tmp_path, words, message):
    status, text = command("predict", model, *words.split(), "-o", tmp_path / "a.pvd")
    assert (status, message in text, list(tmp_path.iterdir())) == (1, True, []), text


def test_suggestions_are_runs_in_the_widest_gap(model):
    status, text = command("suggest", model, "-n", 3)
    header, *machs = text.split()
    assert (status, header, len(set(machs))) == (0, "Ma", 3)
    assert float(machs[0]) == pytest.approx(2.2, abs=0.15)


def test_a_single_run_gets_further_instants():
    (best,) = compomap.Model(model_of([{"time": time} for time in (1, 1.2, 1.4, 2.6, 2.8)])).suggest(1)
    assert best == {"time": pytest.approx(2, abs=0.15)}
