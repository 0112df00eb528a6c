"""One run at a time in a folder, by a lock of the operating system, which dies with its process.

The main process of a run holds the lock, and names the run in the file `owner`. Every process of a run ends once the
owner is another, so the jobs that a killed run left behind cannot write into the next one.
"""

import fcntl
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from compomap.errors import InputError, make_folder
from compomap.io.store.atomic import remove_drafts, unwritable, write_text

STATE = ".compomap"
"""The folder, within a run's, of all that serves only to run it."""
RUN = "COMPOMAP_RUN"
"""The environment variable that tells jobs their run."""
LIFELINE = "COMPOMAP_LIFELINE"
"""The environment variable with the read end of a pipe, whose other end `compomap run` holds."""
POLL_SECONDS = 0.25


def claim(folder: Path) -> bool:
    """Keep `folder` to this process and its jobs until it ends, or refuse. Returns False where there are no locks."""
    make_folder(folder / STATE)
    held = _lock(descriptor := _open(folder), fcntl.LOCK_EX)
    if held is False:
        time.sleep(POLL_SECONDS)  # `is_in_use` holds it for an instant
        if not (held := _lock(descriptor, fcntl.LOCK_EX)):
            raise in_use(folder)
    name = os.environ[RUN] = f"{os.urandom(8).hex()} process {os.getpid()} on {os.uname().nodename}"
    remove_drafts(folder / STATE / "owner")
    write_text(folder / STATE / "owner", name)
    follow(folder)
    return bool(held)


def is_in_use(folder: Path) -> bool:
    """Tell whether a run holds `folder`, and change nothing."""
    with suppress(OSError), (folder / STATE / "run.lock").open("rb") as file:
        return _lock(file.fileno(), fcntl.LOCK_SH) is False
    return False


def in_use(folder: Path) -> InputError:
    """Return the refusal of a second run."""
    who = _owner(folder).partition(" ")[2] or "which is just starting"
    return InputError(f"{folder.resolve()} is in use by another run, {who}. Let it end, or choose another folder.")


def follow(folder: Path) -> None:
    """If this process is of a run, end it as soon as another run claims `folder`. Refuse if one has."""
    if not (run := os.environ.get(RUN)):
        return
    if _owner(folder) not in ("", run):
        raise InputError(f"This job is of an earlier run, and a later one has taken {folder} over.")

    def wait() -> None:
        while _owner(folder) in ("", run):
            time.sleep(POLL_SECONDS)

    end_after(wait)


def end_with_command() -> None:
    """End this process if the `compomap run` that started it is killed. Left alone, it would keep the folder."""
    if descriptor := os.environ.pop(LIFELINE, None):
        end_after(lambda: os.read(int(descriptor), 1))


def end_after(wait: Callable[[], object]) -> None:
    """End this process when `wait` returns, whatever it is doing."""

    def watch() -> None:
        wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _owner(folder: Path) -> str:
    with suppress(OSError):
        return (folder / STATE / "owner").read_text(encoding="utf-8")
    return ""


def _open(folder: Path) -> int:
    try:
        return os.open(folder / STATE / "run.lock", os.O_RDWR | os.O_CREAT, 0o666)  # NFS locks only what may be written
    except OSError as error:
        raise unwritable(folder / STATE / "run.lock", error) from None


def _lock(descriptor: int, kind: int) -> bool | None:
    """Tell whether the lock was taken. Returns None where there are no locks."""
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError | PermissionError) else None
    return True
