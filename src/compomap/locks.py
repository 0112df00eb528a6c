"""One run at a time in a folder, by locks of the operating system, which die with their process.

The main process of a run holds `run.lock`, and names the run in the file `owner`. Its jobs share `jobs.lock`, and stop
once the owner is another run. So a new run need only wait for `jobs.lock`, to be rid of the jobs of a killed one.
"""

import errno
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from compomap.atomic import remove_drafts, write_text
from compomap.errors import InputError, make_folder

STATE = ".compomap"
"""The folder, within a run's, of all that serves only to run it."""
RUN = "COMPOMAP_RUN"
"""The environment variable that tells jobs their run."""
LIFELINE = "COMPOMAP_LIFELINE"
"""The environment variable with the read end of a pipe, whose other end `compomap run` holds."""
POLL_SECONDS = 1.0


@contextmanager
def claim(folder: Path, tell: Callable[[str], object]) -> Iterator[bool]:
    """Keep `folder` to this process and its jobs, or refuse. Gives False if the file system has no locks."""
    state = folder / STATE
    make_folder(state)
    with _opened(state / "run.lock") as run:
        held = _lock(run)
        if held is False:
            time.sleep(0.2)  # `refuse_if_in_use` holds it for an instant
            if not _lock(run):
                raise _in_use(folder)
        if held is None:
            yield False
            return
        name = f"{os.urandom(8).hex()} process {os.getpid()} on {os.uname().nodename}"
        remove_drafts(state / "owner")
        write_text(state / "owner", name)
        with _opened(state / "jobs.lock") as jobs:
            if not _lock(jobs):
                tell("Waiting for the jobs of an earlier run to stop.")
                _lock(jobs, wait=True)
        os.environ[RUN] = name
        yield True


def refuse_if_in_use(folder: Path) -> None:
    """Raise what `claim` would, and change nothing."""
    path = folder / STATE / "run.lock"
    if path.exists():
        with _opened(path) as run:
            if _lock(run, shared=True) is False:
                raise _in_use(folder)


def join(folder: Path) -> None:
    """Count this process among the jobs in `folder` until it ends. Refuse if its run has been replaced."""
    if RUN in os.environ and (folder / STATE).is_dir():
        _lock(os.open(folder / STATE / "jobs.lock", os.O_RDWR | os.O_CREAT, 0o666), shared=True, wait=True)
        if _replaced(folder):
            raise InputError(f"This job is of an earlier run, and a later one has taken {folder} over.")


def end_when_replaced(folder: Path) -> None:
    """End this job as soon as another run claims `folder`."""

    def wait() -> None:
        while not _replaced(folder):
            time.sleep(POLL_SECONDS)

    if RUN in os.environ:
        _end_after(wait)


def end_with_command() -> None:
    """End this process if the `compomap run` that started it is killed. Left alone, it would keep the folder."""
    if descriptor := os.environ.pop(LIFELINE, None):
        _end_after(lambda: os.read(int(descriptor), 1))


def _end_after(wait: Callable[[], object]) -> None:
    def watch() -> None:
        wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _owner(folder: Path) -> str:
    with suppress(OSError):
        return (folder / STATE / "owner").read_text(encoding="utf-8")
    return ""


def _replaced(folder: Path) -> bool:
    return _owner(folder) not in ("", os.environ[RUN])


def _in_use(folder: Path) -> InputError:
    who = _owner(folder).partition(" ")[2] or "which is just starting"
    return InputError(f"{folder.resolve()} is in use by another run, {who}. Let it end, or choose another folder.")


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)  # NFS locks only what is open for writing
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _lock(descriptor: int, shared: bool = False, wait: bool = False) -> bool | None:
    """Tell whether the lock was taken. Returns None where there are no locks."""
    try:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
    except ImportError:
        return None
    except OSError as error:
        return False if error.errno in (errno.EAGAIN, errno.EACCES) else None
    return True
