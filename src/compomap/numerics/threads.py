"""Work on several snapshots at once. Each is computed as it would be alone, so no result depends on the cores."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")
MOST_THREADS = 8
"""Each holds a moved copy of the mesh."""
MOST_NODES = 12_000_000
"""All threads together work on so many, which takes some 5 GB."""
_IS_ONE_OF_MANY = ContextVar("is_one_of_many", default=False)


def cores() -> int:
    """Return how many threads to use: as many as OpenMP would, and one where they are all in use."""
    if _IS_ONE_OF_MANY.get():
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
    with ThreadPoolExecutor(count, initializer=_IS_ONE_OF_MANY.set, initargs=(True,)) as pool:
        pending = deque[Future[Result]]()
        for each in zip(*arguments, strict=False):
            pending.append(pool.submit(function, *each))
            if len(pending) > count + (count if nodes == 1 else 0):
                yield pending.popleft().result()
        yield from (each.result() for each in pending)


def all_in_threads(function: Callable[..., Result], *arguments: Iterable[Any]) -> list[Result]:
    """Return all results of `map`. The caller takes part and no thread waits for its next call, which may be short."""
    calls = list(zip(*arguments, strict=False))
    if (count := min(cores(), len(calls))) <= 1:
        return [function(*each) for each in calls]
    waiting, results = iter(list(enumerate(calls))), dict[int, Result]()

    def work() -> None:
        token = _IS_ONE_OF_MANY.set(True)
        try:
            for k, each in waiting:
                results[k] = function(*each)
        finally:
            deque(waiting, 0)  # after an error, the others stop too
            _IS_ONE_OF_MANY.reset(token)

    with ThreadPoolExecutor(count - 1) as pool:
        helpers = [pool.submit(work) for _ in range(count - 1)]
        work()
    for helper in helpers:
        helper.result()
    return [results[k] for k in range(len(calls))]


def together(*calls: Callable[[], Any]) -> list[Any]:
    """Return the results of a few long `calls`. Given several cores all start at once, so that none is left alone."""
    if (count := cores()) == 1:
        return [call() for call in calls]
    with ThreadPoolExecutor(len(calls), initializer=_IS_ONE_OF_MANY.set, initargs=(len(calls) > count,)) as pool:
        return [each.result() for each in list(map(pool.submit, calls))]
