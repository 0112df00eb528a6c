"""Jobs without a start-up. Loading the libraries takes far longer than most steps do.

`compomap run` forks a server, which keeps loaded all that the scripts import. A script hands its job over, and waits
while a fork of that server runs it. Each job still has a process of its own, and Snakemake sees no difference.
"""

import ast
import gc
import multiprocessing
import os
import runpy
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Client, Connection, Listener
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from compomap.runner.lock import end_after

SERVER = "COMPOMAP_WORKERS"
"""The environment variable with the server's Python, and its address."""
FINGERPRINT = "COMPOMAP_FINGERPRINT"
"""The one in which the workflow gives `Plan.fingerprint`, as it finds the inputs."""


def fingerprint_of(inputs: str, are_maps_kept: bool) -> str:
    """Return what the command and the workflow must agree on, for the command's results to stand for jobs."""
    return f"{inputs} {are_maps_kept}"


@contextmanager
def serving(results: dict[str, object], fingerprint: str) -> Iterator[dict[str, str]]:
    """Serve jobs, and give the environment that tells them so.

    The jobs that are named in `results` only write theirs, if the inputs still have the `fingerprint`.
    """
    with TemporaryDirectory(prefix="compomap-") as private:
        address = f"{private}/socket"
        server = multiprocessing.get_context("fork").Process(target=_serve, args=(address, results, fingerprint))
        server.start()
        try:
            yield {SERVER: f"{sys.prefix}\n{address}"}
        finally:
            server.terminate()
            server.join()


def hand_over(job: Any, script: str) -> None:
    """Have a worker run the `script`, and end with its status. Returns if there is no server for this Python."""
    prefix, _, address = os.environ.get(SERVER, "").rpartition("\n")
    try:
        connection = Client(address) if prefix == sys.prefix else None  # under conda it is another
    except OSError:  # as when TMPDIR is too long for a socket's address
        return
    if connection:
        with suppress(EOFError, OSError):
            connection.send((job, script, Path.cwd(), dict(os.environ)))
            while isinstance(message := connection.recv(), str):
                print(message, file=sys.stderr, flush=True)
            os._exit(message)
        sys.exit(f"Error: The job {job.name} was killed, or ran out of memory.")


def _serve(address: str, results: dict[str, object], fingerprint: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the scripts get it, and their workers follow them
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # which waits for the workers
    end_after(multiprocessing.parent_process().join)  # type: ignore[union-attr]
    had_results = False
    with suppress(OSError), Listener(address, backlog=256) as listener:
        while True:
            with suppress(EOFError, ConnectionError), listener.accept() as connection:
                job, script, _, environment = request = connection.recv()
                for node in ast.walk(ast.parse(Path(script).read_bytes())):
                    if isinstance(node, ast.ImportFrom):
                        __import__(str(node.module), fromlist=[alias.name for alias in node.names])
                if had_results and not results:  # a mesh's caches refer to one another
                    gc.unfreeze()
                    gc.collect()
                gc.freeze()
                had_results = bool(results)
                job.result = results.pop(job.name, None) if environment.get(FINGERPRINT) == fingerprint else None
                if "geometry" in job.inputs and job.rule != "ingest_snapshots":  # what is left was up to date
                    results.clear()
                multiprocessing.get_context("fork").Process(target=_work, args=(listener, connection, *request)).start()
                job.result = None


def _work(listener: Listener, connection: Connection, job: Any, script: str, cwd: Path, environment: Any) -> None:
    listener.close()
    end_after(lambda: connection.poll(None))
    os.chdir(cwd)
    os.environ.update(environment)
    job.readers.append(connection.send)
    status = 1
    with suppress(SystemExit):
        runpy.run_path(script, {"snakemake": job})
        status = 0
    sys.stdout.flush()
    connection.send(status)
