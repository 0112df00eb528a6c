"""Whole files, the folder's lock and the kernels' cache, each on its own."""

import errno
import fcntl
import os
import resource
import signal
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
from compomap.runner import lock
from synthetic import channel

JOB = """
import sys, time
from pathlib import Path
from compomap.runner import lock
lock.join(Path(sys.argv[1]))
lock.end_when_replaced(Path(sys.argv[1]))
print("working", flush=True)
time.sleep(600)
"""
KERNEL = """
import sys
import numpy as np
from compomap.compiled import kernel

@kernel
def total(values):
    return values.sum()

for kind in sys.argv[1:]:
    assert total(np.arange(5, dtype=kind)) == 10
print(sum(total.stats.cache_hits.values()))
"""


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


@pytest.fixture
def own_environment(monkeypatch):
    monkeypatch.setenv(lock.RUN, "")


@pytest.mark.usefixtures("own_environment")
def test_a_new_run_stops_the_jobs_of_a_killed_one_and_waits_for_them(tmp_path):
    command, told = [sys.executable, "-c", JOB, tmp_path], []
    with lock.claim(tmp_path, told.append):
        earlier = dict(os.environ)
        orphan = subprocess.Popen(command, stdout=subprocess.PIPE)
        assert orphan.stdout.readline() == b"working\n"
        orphan.send_signal(signal.SIGSTOP)
        with pytest.raises(InputError, match="in use"), lock.claim(tmp_path, told.append):
            pass

    def resume(line):
        told.append(line)
        orphan.send_signal(signal.SIGCONT)

    with orphan, lock.claim(tmp_path, resume):
        assert (orphan.wait(), told) == (1, ["Waiting for the jobs of an earlier run to stop."])
        queued = subprocess.run(command, env=earlier, capture_output=True, text=True)
        assert (queued.stdout, "a later one has taken" in queued.stderr) == ("", True)


@pytest.mark.usefixtures("own_environment")
def test_a_file_system_without_locks_refuses_nobody(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    with lock.claim(tmp_path, print) as locked:
        assert not locked
        lock.refuse_if_in_use(tmp_path)
        lock.join(tmp_path)


def test_jobs_share_the_kernel_cache_and_damage_costs_only_a_compilation(tmp_path):
    def start(*kinds, **options):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.Popen([sys.executable, script, *kinds], stdout=subprocess.PIPE, env=environment, **options)

    def hits(process):
        return int(process.communicate()[0])

    (script := tmp_path / "kernels.py").write_text(KERNEL)
    kinds = ["float64", "float32", "int64"]
    assert [hits(job) for job in [start(kind) for kind in kinds]] == [0, 0, 0]
    assert hits(start(*kinds)) == 3

    cut, flipped, _ = tmp_path.glob("cache/*/*.nbc")
    cut.write_bytes(cut.read_bytes()[:500])
    flipped.write_bytes(flipped.read_bytes().replace(b"ELF", b"elf"))
    assert hits(start(*kinds, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)))) == 1

    script.write_text(KERNEL + "# changed\n")
    assert hits(start(*kinds)) == 0
