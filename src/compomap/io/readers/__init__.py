"""Readers of what solvers write, which are told apart by their content.

Each reader's module has `open_steps`. Only the one that is needed is imported, so that jobs start quickly.
Wherever a file is taken, `NAME#3` is its fourth step in time.
"""

import csv
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from compomap.data.solution import Solution
from compomap.errors import InputError, read_bytes
from compomap.io.readers.conversion import to_solutions
from compomap.io.readers.cursor import plain
from compomap.io.readers.detect import reader_for
from compomap.io.readers.grid import warn
from compomap.io.readers.openfoam.case import case_of
from compomap.io.readers.references import split_member
from compomap.io.readers.series import Series, Steps

DAMAGE: tuple[type[Exception], ...] = ValueError, LookupError, ArithmeticError
DAMAGE += OSError, RuntimeError, SyntaxError, csv.Error
"""What NumPy and the file libraries raise on the faults that a reader does not foresee. A TypeError is our own."""


def read_solution(path: Path, regions: Sequence[str] = ()) -> Solution:
    """Read the mesh and the fields of a file. Of several steps it is the last in time, with a warning."""
    return last_step(path, open_series(path, regions))


def last_step(path: Path, series: Series) -> Solution:
    """Read the last step of a file that is open, and say so if it has others."""
    count = len(series.times or [0])
    if count > 1:
        advice = f"Choose steps with snapshots.times, or name one, as in {path.name}#{count - 1}"
        warn(path, f"it holds {count} time steps, and the last is read. {advice}")
    (solution,) = series.read([count - 1])
    return replace(solution, run_times=series.times if count > 1 else None)


def read_times(path: Path) -> list[float] | None:
    """Return the times of a file's steps in rising order, or None for a single solution without a time."""
    times = open_series(path).times
    return None if times is None else list(times)


def read_steps(path: Path, indices: Sequence[int], regions: Sequence[str] = ()) -> Iterator[Solution]:
    """Yield the steps with these `indices` into `read_times`. Those on one mesh share the same `Mesh`."""
    return open_series(path, regions).read(indices)


def open_series(name: Path, regions: Sequence[str] = ()) -> Series:
    """Open a file once, for both its times, in rising order, and its steps in some `regions` or in all."""
    path, member = split_member(str(name))
    with _naming_damage(path):
        series = _open(path)
        times = np.array([0] if series.times is None else series.times, float)
    if not np.isfinite(times).all():
        warn(path, "some of its times are not finite, so its steps are counted instead")
        times = np.arange(len(times), dtype=float)

    def chosen(order: list[int], indices: Sequence[int]) -> list[int]:
        for index in (index for index in indices if not 0 <= index < len(order)):
            there = f"name one from {path.name}#0 to #{len(order) - 1}" if len(order) > 1 else "it holds one solution"
            raise InputError(f"{path} has no step {index}: {there}.")
        return [order[index] for index in indices]

    def read(indices: Sequence[int]) -> Iterator[Solution]:
        with _naming_damage(path):
            steps = series.read(chosen(order, indices)) if len(indices) else ()
        solutions = to_solutions(path, series.format, steps, regions)
        while True:
            with _naming_damage(path):
                solution = next(solutions, None)
            if solution is None:
                return
            yield solution

    order = np.argsort(times, kind="stable").tolist()
    order = order if member is None else chosen(order, [member])
    return Series(None if series.times is None else times[order].tolist(), read)


def _open(path: Path) -> Steps:
    is_case = case_of(path) is not None
    content = b"" if is_case else plain(read_bytes(path))
    reader = import_module(f"{__name__}.{'openfoam.reader' if is_case else reader_for(path, content)}")
    return reader.open_steps(path, content)


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # damaged numbers are refused once they are read, and need no warning too
            yield
    except InputError:
        raise
    except DAMAGE as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is cut short or damaged: {cause}.") from error
