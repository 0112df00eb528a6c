"""Files that are written whole or not at all. It needs only the standard library, as SU2's environment has no more."""

import errno
import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from compomap.errors import InputError

NO_ROOM = errno.ENOSPC, errno.EDQUOT, errno.EFBIG
DRAFT = ".draft-{}.{}"
"""It ends in the file's own name, since some writers go by the suffix."""
PROBE_BYTES = 1 << 20


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Give a name beside `path` to write to, and rename it on success. Readers of the old file keep it.

    If the file system is at fault, the `InputError` says how.
    """
    path = Path(path)
    draft = path.parent / DRAFT.format(os.urandom(6).hex(), path.name)  # a process id may recur on another host
    try:
        yield draft
        _flush(draft)  # or a node that loses power could keep the name, and not the data
        draft.replace(path)
    except (OSError, RuntimeError) as error:
        cause = _probe(draft) or error
        if not isinstance(cause, OSError):
            raise
        raise unwritable(path, cause) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_bytes(path: str | Path, content: bytes) -> None:
    """Write a whole file."""
    with replacing(path) as draft:
        draft.write_bytes(content)


def write_text(path: str | Path, text: str) -> None:
    """Write a whole file, in UTF-8."""
    write_bytes(path, text.encode())


def unwritable(path: object, error: OSError) -> InputError:
    """Return the error that users see for a failed write."""
    advice = " Make room, and give the same command again." if error.errno in NO_ROOM else ""
    return InputError(f"{path} cannot be written: {error.strerror or error}.{advice}")


def remove_drafts(path: Path) -> None:
    """Remove what killed writers of `path` left. No live one may be at work."""
    for draft in path.parent.glob(DRAFT.format("?" * 12, glob.escape(path.name))):
        draft.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _probe(draft: Path) -> OSError | None:
    """Write on, to learn the real cause. NetCDF calls a full disk "HDF error" or "Permission denied"."""
    try:
        with draft.open("ab") as file:
            file.write(os.urandom(PROBE_BYTES))  # a file system that compresses would find room for zeros
        _flush(draft)
    except OSError as error:
        return error
    return None
