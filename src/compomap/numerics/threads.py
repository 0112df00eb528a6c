"""Work on several snapshots at once. Each is computed as it would be alone, so no result depends on the cores."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")
NAME = "compomap"
MOST_THREADS = 8
"""Each holds a moved copy of the mesh."""
MOST_NODES = 12_000_000
"""All threads together work on so many, which takes some 5 GB."""


def cores() -> int:
    """Return how many threads to use: as many as OpenMP would, and one inside a thread of ours."""
    if threading.current_thread().name.startswith(NAME):
        return 1
    given = os.getenv("OMP_NUM_THREADS", "")
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(int(given) if given.isdigit() else usable, MOST_THREADS))


def in_threads(function: Callable[..., Result], *arguments: Iterable[Any], nodes: int = 1) -> Iterator[Result]:
    """Do as `map` does. It keeps only a little ahead of its caller, so that results need not all be in memory.

    Each call may make arrays on so many `nodes`.
    """
    if (count := min(cores(), MOST_NODES // nodes)) <= 1:
        yield from map(function, *arguments)
        return
    with ThreadPoolExecutor(count, NAME) as pool:
        pending = deque[Future[Result]]()
        for each in zip(*arguments, strict=False):
            pending.append(pool.submit(function, *each))
            if len(pending) > count + (count if nodes == 1 else 0):
                yield pending.popleft().result()
        yield from (each.result() for each in pending)


def together(*calls: Callable[[], Any]) -> list[Any]:
    """Return the results of a few long `calls`. Given several cores all start at once, so that none is left alone."""
    if (count := cores()) == 1:
        return [call() for call in calls]
    with ThreadPoolExecutor(len(calls), NAME if len(calls) > count else "") as pool:
        return [each.result() for each in list(map(pool.submit, calls))]
