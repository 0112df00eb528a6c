"""Files are written whole or not at all."""

import resource
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from compomap import InputError
from compomap.io.export.predictions import write_prediction
from compomap.io.inputs.table import Runs, write_table
from compomap.io.store import atomic, netcdf
from compomap.io.store.json_files import write_json
from compomap.report.figures.style import save
from synthetic import channel


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def predict(path, format=None):
    mesh = channel(20, 4)
    x, y = mesh.points.T
    fields = dict.fromkeys(["Density", "Momentum_x", "Momentum_y", "Energy"], ("node", x + y))
    write_prediction(path, xr.Dataset(fields, {"x": ("node", x), "y": ("node", y)}), mesh, format=format)


def draw(path):
    figure = Figure()
    figure.subplots().plot([0, 1])
    save(figure, [path])


WRITERS = {
    **dict.fromkeys(["flow.vtu", "flow.nc", "flow.csv", "flow.dat", "mesh.su2"], predict),
    **dict.fromkeys(["figure.png", "figure.pdf"], draw),
    "restart.csv": lambda path: predict(path, "su2-csv"),
    "maps.nc": lambda path: netcdf.write(path, "maps", {"values": ("node", np.arange(10_000))}),
    "summary.json": lambda path: write_json(path, {"values": list(range(1000))}),
    "runs.csv": lambda path: write_table(path, Runs(("run.dat",) * 200, ("a",), np.ones((200, 1))), 0),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_write_that_runs_out_of_room_says_so_and_keeps_the_old_file(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    whole = path.read_bytes()
    with pytest.raises(InputError, match=f"/{name} cannot be written: File too large. Make room"), room_for(1000):
        WRITERS[name](path)
    assert (list(tmp_path.iterdir()), path.read_bytes()) == ([path], whole)


def test_a_writers_own_error_is_not_blamed_on_the_disk(tmp_path):
    with pytest.raises(RuntimeError, match="a bug"), atomic.replacing(tmp_path / "file"):
        raise RuntimeError("a bug")
    assert not list(tmp_path.iterdir())


def test_a_killed_writer_leaves_only_a_draft_that_can_be_found(tmp_path):
    code = "import os, sys\nfrom compomap.io.store.atomic import replacing\nwith replacing(sys.argv[1]) as draft:\n"
    for name in ("a[1].nc", "b.a[1].nc"):
        subprocess.run([sys.executable, "-c", f"{code} draft.touch(); os.kill(os.getpid(), 9)", tmp_path / name])
    assert len(list(tmp_path.glob(".draft*"))) == len(list(tmp_path.iterdir())) == 2
    atomic.remove_drafts(tmp_path / "a[1].nc")
    assert [path.name.endswith(".b.a[1].nc") for path in tmp_path.iterdir()] == [True]
