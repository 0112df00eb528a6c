"""The installed commands, as the tests of the workflow call them. Every wait has a limit."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

from synthetic import ROOT

BIN = Path(sys.executable).parent
CAPTURED = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
PATIENCE = 600


def compomap(config, out, *options, cores=2):
    return [BIN / "compomap", "run", config, "--out", out, "--cores", str(cores), *options]


def snakemake(config, out, *options):
    """It has only the default profile, and works wherever it is called."""
    files = ["-s", ROOT / "Snakefile", f"--config=output={out}", "--configfile", config]
    return [BIN / "snakemake", *options, "--cores=2", *files]


def call(command, **options):
    result = subprocess.run(command, **CAPTURED, **options, timeout=PATIENCE)
    return result.returncode, result.stdout


def finish(command, **options):
    status, text = call(command, **options)
    assert status == 0, text
    return text


def run(config, out, *options):
    return finish(compomap(config, out, *options))


def planned(text):
    """Return the rules of the jobs that Snakemake lists."""
    return set(re.findall(r"^(?:local)?(?:rule|checkpoint) (\w+):", text, re.MULTILINE)) - {"all"}


@contextmanager
def started(command, **options):
    """Start a process group, of which nothing outlives the test."""
    with subprocess.Popen(command, **CAPTURED, **options, start_new_session=True) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition, process):
    """Return the first true value of `condition`, while the `process` lives."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert process.poll() is None, process.stdout.read()
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return value
