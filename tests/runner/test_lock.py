"""The folder's lock. Each run here is a process, since a claim lasts until its process ends."""

import signal
import sys

from commands import PATIENCE, call, started

from compomap.runner import lock

RUN = """
import os, sys, time
from pathlib import Path
from compomap.runner import lock
{}
print(lock.{}(Path(sys.argv[1])), os.environ[lock.RUN], sep="\\n", flush=True)
time.sleep(float(sys.argv[2]))
"""
NO_LOCKS = "import fcntl\ndef flock(*_): raise OSError(38, 'Function not implemented')\nfcntl.flock = flock"


def program(function, folder, seconds=PATIENCE, before=""):
    return [sys.executable, "-c", RUN.format(before, function), folder, str(seconds)]


def test_a_second_run_is_refused_until_the_first_is_killed_and_then_ends_its_jobs(tmp_path, monkeypatch):
    assert not lock.is_in_use(tmp_path)
    with started(program("claim", tmp_path)) as first:
        assert first.stdout.readline() == "True\n"
        monkeypatch.setenv(lock.RUN, first.stdout.readline().strip())
        with started(program("follow", tmp_path)) as job:
            assert job.stdout.readline() == "None\n"
            assert lock.is_in_use(tmp_path)
            assert f"in use by another run, process {first.pid}" in call(program("claim", tmp_path, 0))[1]

            first.send_signal(signal.SIGKILL)
            first.wait(PATIENCE)
            assert (lock.is_in_use(tmp_path), job.poll()) == (False, None)
            assert call(program("claim", tmp_path, 0))[0] == 0
            assert job.wait(PATIENCE) == 1
    assert "a later one has taken" in call(program("follow", tmp_path, 0))[1]


def test_without_locks_a_second_run_stops_the_first(tmp_path):
    with started(program("claim", tmp_path, before=NO_LOCKS)) as first:
        assert first.stdout.readline() == "False\n"
        assert call(program("claim", tmp_path, 0, NO_LOCKS))[0] == 0
        assert first.wait(PATIENCE) == 1
