"""A file with several time steps, of which only those that are asked for are read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from compomap.data.solution import Solution
from compomap.io.readers.grid import Grid


@dataclass(frozen=True)
class Steps:
    """What a reader's `open_steps` returns. A step is some grids, or a solution without cells."""

    format: str
    times: Sequence[float] | None  # in the reader's own order; None if the file has one solution, and no time
    read: Callable[[Sequence[int]], Iterable[Sequence[Grid] | Solution]]

    @classmethod
    def one(cls, format: str, step: Sequence[Grid] | Solution) -> "Steps":
        """Return those of a file without a time."""
        return cls(format, None, lambda indices: [step] * len(indices))


@dataclass(frozen=True)
class Series:
    """An open file, with its `times` in rising order."""

    times: Sequence[float] | None
    read: Callable[[Sequence[int]], Iterator[Solution]]
