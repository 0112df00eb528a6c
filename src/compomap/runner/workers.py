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
from typing import Any

from compomap.runner.lock import end_after

SERVER = "COMPOMAP_WORKERS"
"""The environment variable with the server's Python, and its address."""
FINGERPRINT = "COMPOMAP_FINGERPRINT"
"""The one in which the workflow gives `Plan.fingerprint`, as it finds the inputs."""


@contextmanager
def serving(results: dict[str, object], fingerprint: str) -> Iterator[dict[str, str]]:
    """Serve jobs, and give the environment that tells them so.

    The jobs that are named in `results` only write theirs, if the inputs still have the `fingerprint`.
    """
    listener = None
    with suppress(OSError):  # as when TMPDIR is too long for a socket's address
        listener = Listener(backlog=256) if sys.platform == "linux" else None  # macOS's libraries do not survive a fork
    if listener is None:
        yield {}
        return
    server = multiprocessing.get_context("fork").Process(target=_serve, args=(listener, results, fingerprint))
    server.start()
    try:
        yield {SERVER: f"{sys.prefix}\n{listener.address}"}
    finally:
        with listener, Client(listener.address) as connection:
            connection.send(None)
            server.join()


def hand_over(job: Any, script: str) -> None:
    """Have a worker run the `script`, and end with its status. Returns if there is none for this Python."""
    prefix, _, address = os.environ.get(SERVER, "").rpartition("\n")
    if prefix != sys.prefix:  # as under conda
        return
    with suppress(EOFError, OSError), Client(address) as connection:
        connection.send((job, script, os.getcwd(), dict(os.environ)))  # noqa: PTH109
        while isinstance(message := connection.recv(), str):
            print(message, file=sys.stderr, flush=True)
        os._exit(message)
    sys.exit(f"Error: The job {job.name} was killed, or ran out of memory.")


def _serve(listener: Listener, results: dict[str, object], fingerprint: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the scripts get it, and their workers follow them
    end_after(multiprocessing.parent_process().join)  # type: ignore[union-attr]
    while True:
        with suppress(EOFError, ConnectionError), listener.accept() as connection:
            if (request := connection.recv()) is None:
                return
            job, script, _, environment = request
            for node in ast.walk(ast.parse(Path(script).read_bytes())):
                if isinstance(node, ast.ImportFrom):
                    __import__(str(node.module), fromlist=[alias.name for alias in node.names])
            gc.freeze()
            job.result = results.pop(job.name, None) if environment.get(FINGERPRINT) == fingerprint else None
            if "geometry" in job.inputs:  # what is left was up to date
                results.clear()
            multiprocessing.get_context("fork").Process(target=_work, args=(connection, *request)).start()


def _work(connection: Connection, job: Any, script: str, directory: str, environment: dict[str, str]) -> None:
    end_after(lambda: connection.poll(None))
    os.chdir(directory)
    os.environ.update(environment)
    job.readers.append(connection.send)
    status = 1
    with suppress(SystemExit):
        runpy.run_path(script, {"snakemake": job})
        status = 0
    sys.stdout.flush()
    sys.stderr.flush()
    connection.send(status)
