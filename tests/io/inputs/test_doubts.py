"""Tables and grids that allow two readings: each is taken as it was meant, or stops with the key that settles it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from foam_cases import Case
from solutions import in_memory, unregistered

from compomap.errors import InputError
from compomap.io.inputs.ingest import ingest
from compomap.io.inputs.patterns import numbers_in
from compomap.io.inputs.table import read_table
from compomap.model import Model

A = np.array([0.6, 0.7, 0.85, 1.0, 1.1, 1.3])
X, Y = np.linspace(0, 2, 5), np.linspace(0, 1, 5)


def table(folder, text, *arguments, **options):
    (folder / "runs.csv").write_text(text)
    return read_table(folder / "runs.csv", *arguments, **options).train


def rows(header, *columns, separator=","):
    return "\n".join([header, *(separator.join(map(str, row)) for row in zip("abcdef", A, *columns, strict=True))])


@pytest.mark.parametrize("words", [[False, True], ["no", "YES"], ["off", "on"]])
def test_a_switch_is_a_parameter(tmp_path, words):
    assert table(tmp_path, rows("file,a,heated", words * 3)).parameters[:, 1].tolist() == [0, 1] * 3
    data = {"u": np.multiply.outer(A, np.outer(Y, X)) + np.reshape([0, 1] * 3, (6, 1, 1)), "x": X, "y": Y}
    model = Model(unregistered(in_memory(data, pd.DataFrame({"a": A, "heated": words * 3}))))
    np.testing.assert_allclose(model.predict({"a": 1, "heated": words})["u"][:, 0, 0], [0, 1], atol=1e-5)


def test_repeated_words_stop_unless_the_parameters_leave_them_out(tmp_path):
    text = rows("file,a,model,status", ["SA", "SST"] * 3, ["ok", "done"] * 3)
    with pytest.raises(InputError, match=r"'model' has the words SA, SST.*`parameters`"):
        table(tmp_path, text)
    assert list(table(tmp_path, text, ["a"]).left_out) == ["the column 'model'", "the column 'status'"]
    with pytest.raises(InputError, match="'model' has the words"):
        in_memory({"u": np.ones((6, 5, 5))}, pd.DataFrame({"a": A, "model": ["SA", "SST"] * 3}))


def test_dakotas_table_has_one_parameter(tmp_path):
    text = rows(
        "  file  a   %eval_id interface response_fn_1 ", range(1, 7), ["NO_ID"] * 6, np.sin(9 * A), separator="   "
    )
    with pytest.raises(InputError, match=r"response_fn_1.*`outputs`"):
        table(tmp_path, text)
    assert table(tmp_path, text, outputs=["response_fn_1"]).parameter_names == ("a",)


@pytest.mark.parametrize("times", [None, "last"])
@pytest.mark.filterwarnings("ignore:.*the last is read")
def test_a_run_that_stopped_early_is_named_and_one_that_converged_is_not(tmp_path, times):
    def read(**runs):
        for name, own in runs.items():
            Case(tmp_path / name).write(own)
        found = table(tmp_path, "\n".join(["file,a", *(f"{name},{k}" for k, name in enumerate(runs))]), times=times)
        return ingest(found.files, found.parameter_names, found.parameters)

    with pytest.raises(InputError, match=r"c ends at 0.8, and most runs at 1\..*snapshots.times.*c#1"):
        read(a=[0, 0.8, 1], b=[0, 0.8, 1], c=[0, 0.8])
    assert len(read(d=[0, 500, 1000], e=[0, 500, 1000], f=[0, 500, 637])) == 3


@pytest.mark.parametrize(
    ("names", "numbers"),
    [(["Ma0_8.vtu", "Ma1_25.vtu"], [[0.8, 1.25]]), (["run0_1.vtu", "run1_2.vtu"], [[0, 1], [1, 2]])],
)
def test_an_underscore_may_be_a_decimal_mark(names, numbers):
    assert numbers_in(names)[1] == numbers


def test_dates_and_their_bounds_give_one_parameter():
    dates = np.datetime64("2001-01-01") + np.arange(0, 50, 10).astype("m8[D]")
    sst = (("time", "lat", "lon"), np.multiply.outer(np.arange(5.0), np.outer(Y, X)))
    bounds = (("time", "bnds"), np.column_stack([dates, dates + 1]))
    train = in_memory(xr.Dataset({"sst": sst, "z": sst, "time_bnds": bounds}, {"time": dates, "lat": Y, "lon": X}))
    assert (train.parameter_names, train.field_names) == (("time",), ("sst", "z"))
    assert list(train.layout.left_out) == ["the variable 'time_bnds'"]
    np.testing.assert_allclose(Model(unregistered(train)).predict({"time": "2001-01-21"})["z"], sst[1][2], atol=1e-5)


def test_datasets_may_order_their_dimensions_as_they_like():
    sets = [xr.Dataset({"u": (("y", "x"), a * np.outer(Y, X + 1))}, {"y": Y, "x": X}) for a in A]
    mixed = in_memory([each.transpose("x", "y") if k % 2 else each for k, each in enumerate(sets)], {"a": A})
    assert mixed.values.tolist() == in_memory(sets, {"a": A}).values.tolist()


@pytest.mark.parametrize("count", [8, 9])
def test_a_periodic_grid_has_its_period_with_or_without_its_last_line(count):
    x = np.arange(count) / 8
    data = {"u": np.sin(2 * np.pi * (x + A[:, None, None])) * Y[:, None], "x": x, "y": Y}
    model = Model(unregistered(in_memory(data, {"a": A}, periodic=[("x_min", "x_max")])))
    assert (model.mesh.sizes.sum(), set(model.mesh.points[model.mesh.boundaries["x_max"], 0].flat)) == (
        pytest.approx(1),
        {1},
    )
    np.testing.assert_allclose(model.predict({"a": 1})["u"], data["u"][3], atol=1e-5)
