"""Readers of what solvers write. `read_solution` tells the formats apart by their content."""

from importlib import import_module
from pathlib import Path

from compomap.errors import InputError, read_bytes
from compomap.io.readers.cursor import plain
from compomap.io.readers.detect import reader_for
from compomap.io.readers.solution import Solution


def read_solution(path: Path) -> Solution:
    """Read the mesh and the fields of a file. Only its own reader is imported, so that jobs start quickly."""
    content = plain(read_bytes(path))
    reader = import_module(f"{__name__}.{reader_for(path, content)}")
    try:
        return reader.read(path, content)
    except InputError:
        raise
    # The readers explain the faults that they foresee. Any other damage surfaces in NumPy or in a library.
    except (ValueError, LookupError, TypeError, ArithmeticError, OSError, RuntimeError, SyntaxError) as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is cut short or damaged: {cause}.") from error
