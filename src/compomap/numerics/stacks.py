"""Arrays that are as large as all snapshots together. Large ones live in files, and only a part is ever in memory.

They are memory maps, so NumPy and the kernels take them as any array. The system would keep each page that was touched
until memory ran short, and a scheduler would count it. So a thread hands those pages back as the work moves on.
"""

import math
import mmap
import os
import tempfile
import threading
import time
import weakref
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from compomap.errors import InputError

LARGE = 2**26
"""In bytes. A smaller array stays in memory."""
PAUSE, SELDOM = 0.1, 20
"""In seconds, between two handings back. A mesh's indices are read over and over, and wait so many times as long."""
POOL = 2**28
"""Arrays that are put away one by one share files of this size, since each takes a descriptor."""

NAME = "stacks"

_maps = weakref.WeakKeyDictionary[mmap.mmap, int]()


def new_stack(shape: tuple[int, ...], dtype: DTypeLike = float) -> NDArray[Any]:
    """Return an array of zeros, in a temporary file if it is large."""
    if (size := math.prod(shape) * np.dtype(dtype).itemsize) < LARGE:
        return np.zeros(shape, dtype)
    try:
        with tempfile.TemporaryFile() as file:
            file.truncate(size)
            if hasattr(os, "posix_fallocate"):  # or a full disk would kill the process later
                os.posix_fallocate(file.fileno(), 0, size)
            return np.ndarray(shape, dtype, _watched(mmap.mmap(file.fileno(), size)))
    except OSError as error:
        raise InputError(
            f"A temporary file of {size / 1e6:,.0f} MB cannot be made in {tempfile.gettempdir()}: {error.strerror}. "
            "Set TMPDIR to a folder on a larger disk."
        ) from None


def stack_of(rows: Iterable[NDArray[Any]], shape: tuple[int, ...], dtype: DTypeLike = float) -> NDArray[Any]:
    """Return a new one with these `rows`, which are taken one at a time."""
    stack = new_stack(shape, dtype)
    for own, row in zip(stack, rows, strict=True):
        own[...] = row
    return stack


def mapped_from(path: Path, offset: int, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Return the array at an `offset` in a file, which is read only as far as it is used."""
    skipped, size = offset % mmap.ALLOCATIONGRANULARITY, math.prod(shape) * np.dtype(dtype).itemsize
    with path.open("rb") as file:
        pages = mmap.mmap(file.fileno(), skipped + size, access=mmap.ACCESS_READ, offset=offset - skipped)
    return np.ndarray(shape, dtype, _watched(pages, SELDOM if np.dtype(dtype).kind == "i" else 1), skipped)


class Pool:
    """Takes arrays one by one. Once they are large together, it puts the rest into files."""

    def __init__(self) -> None:
        self._taken, self._room = 0, np.empty(0, np.uint8)

    def __call__(self, array: NDArray[Any]) -> NDArray[Any]:
        """Return the `array`, or its copy in a file."""
        self._taken += array.nbytes
        if self._taken < LARGE or array.dtype.hasobject:
            return array
        if len(self._room) < array.nbytes:
            self._room = new_stack((max(array.nbytes, min(self._taken, POOL)),), np.uint8)
        copy, self._room = np.ndarray(array.shape, array.dtype, self._room), self._room[-(-array.nbytes // 64) * 64 :]
        copy[...] = array
        return copy


def _watched(pages: mmap.mmap, pauses: int = 1) -> mmap.mmap:
    _maps[pages] = pauses
    _start()
    return pages


def _start() -> None:
    if _maps and hasattr(mmap, "MADV_DONTNEED") and NAME not in (each.name for each in threading.enumerate()):
        threading.Thread(target=_hand_back, name=NAME, daemon=True).start()


def _hand_back() -> None:
    """The files keep what was written. The system's cache makes the next reading quick, as far as it has room."""

    for turn in count():
        with suppress(RuntimeError):  # another thread has just added one
            list(
                map(
                    methodcaller("madvise", mmap.MADV_DONTNEED),
                    [own for own, pauses in _maps.items() if not turn % pauses],
                )
            )
        time.sleep(PAUSE)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start)
