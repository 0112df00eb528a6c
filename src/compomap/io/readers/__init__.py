"""Readers of what solvers write. `read_solution` tells the formats apart by their content."""

from importlib import import_module
from pathlib import Path

import numpy as np

from compomap.data.solution import Solution
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cursor import plain
from compomap.io.readers.detect import reader_for

DAMAGE = (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, OSError, RuntimeError, SyntaxError)
"""What NumPy and the file libraries raise on the faults that a reader does not foresee."""


def read_solution(path: Path) -> Solution:
    """Read the mesh and the fields of a file. Only its own reader is imported, so that jobs start quickly."""
    content = plain(read_bytes(path))
    reader = import_module(f"{__name__}.{reader_for(path, content)}")
    try:
        with np.errstate(all="ignore"):  # damaged numbers are refused once they are read, and need no warning too
            return reader.read(path, content)
    except InputError:
        raise
    except DAMAGE as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(f"{path} is cut short or damaged: {cause}.") from error
