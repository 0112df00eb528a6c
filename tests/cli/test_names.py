"""Names that look like a spreadsheet's formulas, or like options."""

import csv
import re

import meshio
import numpy as np
import pytest
from click.testing import CliRunner
from solutions import MUS, in_memory, unregistered

import compomap
from compomap.cli import main
from compomap.io.inputs.sheet import read_sheet
from compomap.io.inputs.table import Runs, read_table, write_table
from synthetic import square

MESH = square(2)
FORMULAS = ["=1+1", "-Cp", "+T", "@q", "'=quoted"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in a folder with the model of a field that has its parameter's name and value."""
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        train = in_memory([{name: mu + MESH.points[:, 0]} for mu in MUS], {name: MUS}, MESH)
        compomap.Model(unregistered(train)).save("model.nc")
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    return run


def cells(path):
    return list(csv.reader(path.read_text().splitlines()))


@pytest.mark.parametrize("name", FORMULAS)
def test_suggestions_predictions_and_quantities_stay_text_and_read_back(run, tmp_path, name):
    assert run(name, "suggest", "model.nc", "-n", "1", "-o", "next.csv").exit_code == 0
    assert run(name, "predict", "model.nc", "next.csv", "-o", "flow.csv").exit_code == 0
    value = float(cells(tmp_path / "next.csv")[1][0])
    for file in ("next.csv", "flow_0000.csv", "flow.quantities.csv"):
        assert f"'{name}" in cells(tmp_path / file)[0]
        assert read_sheet(tmp_path / file, [name]).numbers(name)[0] == pytest.approx(value, abs=1e-5)


def test_a_run_table_stays_text_and_reads_back(tmp_path, rng):
    runs = Runs(tuple(f"-{k}.vtu" for k in range(9)), tuple(FORMULAS), rng.normal(size=(9, 5)))
    write_table(tmp_path / "runs.csv", runs, 0)
    header, first, *_ = cells(tmp_path / "runs.csv")
    assert (header[1:-1], first[0]) == ([f"'{name}" for name in FORMULAS], "'-0.vtu")
    train = read_table(tmp_path / "runs.csv").train
    assert (train.parameter_names, train.files[0]) == (runs.parameter_names, str(tmp_path / "-0.vtu"))
    np.testing.assert_array_equal(train.parameters, runs.parameters)


@pytest.mark.parametrize("name", ["-dp/dx", "-omega", "-h0", "-o", "--gain", "=1+1"])
@pytest.mark.parametrize("words", ["model.nc {} -o f.vtu", "-o f.vtu model.nc -- {}", "model.nc --output=f.vtu {}"])
def test_a_parameter_may_start_like_an_option(run, name, words):
    assert run(name, "predict", *words.format(f"{name}=5e-1").split()).exit_code == 0
    np.testing.assert_allclose(meshio.read("f.vtu").point_data[name], 0.5 + MESH.points[:, 0], atol=1e-5)


@pytest.mark.parametrize(("words", "file"), [(["-oa=1.vtu"], "a=1.vtu"), (["-o", "-a=1.vtu"], "-a=1.vtu")])
def test_an_output_may_look_like_a_parameter(run, tmp_path, words, file):
    run("-a", "predict", "model.nc", "-a=1", *words)
    assert (tmp_path / file).exists()


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("--tabel=a.csv", "No such option.*--tabel.*--table"),
        ("--fromat", "No such option.*--fromat.*--format"),
        ("-x", "No such option.*-x"),
        ("-h1=2", "no parameter '-h1'"),
        ("-h0=tall", "'-h0' must be a finite number"),
    ],
)
def test_a_mistyped_word_is_named(run, word, message):
    result = run("-h0", "predict", "model.nc", word, "-o", "f.vtu")
    assert result.exit_code
    assert re.search(message, result.stderr)
