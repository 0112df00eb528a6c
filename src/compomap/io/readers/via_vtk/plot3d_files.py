"""Plot3D's files have no signature, and do not say how they were written. Their size tells, given their header."""

import re
import sys
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path

import numpy as np

from compomap.errors import InputError, read_bytes
from compomap.io.readers.grid import check_claim

HEADER = 1 << 16
"""The bytes that hold the sizes of some thousands of blocks."""
REPEAT = re.compile(rb"(?<!\S)(\d{1,9})\*(\S+)")


@dataclass(frozen=True)
class Plot3dLayout:
    """How a grid or a solution is written."""

    is_grid: bool
    sizes: tuple[tuple[int, ...], ...]  # of each block
    is_multiblock: bool
    order: str  # "<" or ">", or "" for text
    has_marks: bool  # round each of Fortran's records
    is_double: bool
    has_blanks: bool


def plain_numbers(path: Path, text: bytes) -> bytes:
    """Undo the forms in which Fortran writes numbers: 1.0D+00, 1.0-101, 3*0.5, commas, and no blank before a minus."""
    check_claim(path, sum(int(count) for count, _ in REPEAT.findall(text)), len(text))
    text = re.sub(rb"(\.\d*)([-+]\d{3})(?![\d.])", rb"\1e\2", _written_out(text).lower().replace(b"d", b"e"))
    return re.sub(rb"(?<=[\d.])-", b" -", text)


def _written_out(text: bytes, most: int = sys.maxsize) -> bytes:
    return REPEAT.sub(lambda found: (found[2] + b" ") * min(int(found[1]), most), text.replace(b",", b" "))


def layout_of(path: Path, head: bytes) -> Plot3dLayout | None:
    """Return the layout that accounts for every byte or word of the file, if any does."""
    is_text = b"\0" not in head[:HEADER]
    if is_text:
        words = _written_out(head[:HEADER], 3).split()
        count = next((k for k, word in enumerate(words) if not word.isdigit() or len(word) > 9), len(words))
        headers = {"": list(map(int, words[:count]))}
        length = len(plain_numbers(path, read_bytes(path)).split()) if count > 1 else 0
    else:
        headers = {order: np.frombuffer(head, f"{order}i4", min(len(head), HEADER) // 4).tolist() for order in "<>"}
        length = path.stat().st_size
    either = [False] if is_text else [True, False]
    for order, marks, multi, dimension in product(headers, either, [True, False], [3, 2]):
        numbers, start = headers[order], marks + multi * (1 + 2 * marks)
        blocks = numbers[marks] if multi and len(numbers) > marks else 1
        if not 0 < blocks * dimension <= len(numbers) - start:
            continue
        sizes = tuple(tuple(numbers[start + k * dimension :][:dimension]) for k in range(blocks))
        if min(map(min, sizes)) < 1 or min(sum(n > 1 for n in size) for size in sizes) < 2:
            continue
        whole, nodes = 1 if is_text else 4, sum(map(prod, sizes))
        for double, (is_grid, blanks) in product(either, [(True, False), (True, True), (False, False)]):
            reals = nodes * dimension if is_grid else 4 * blocks + nodes * (dimension + 2)
            integers = start + blocks * dimension + marks * (1 + blocks * (2 if is_grid else 4)) + nodes * blanks
            if whole * (integers + reals * (1 + double)) == length:
                return Plot3dLayout(is_grid, sizes, multi, order, marks, double or is_text, blanks)
    return None


def grid_of(path: Path, solution: Plot3dLayout) -> tuple[Path, Plot3dLayout]:
    """Return the grid beside a solution that has its blocks: the one of its own name, or else the only one."""
    beside = [file for file in sorted(path.parent.iterdir()) if file.is_file() and file != path]
    namesakes = [
        file
        for file in beside
        if path.stem == file.stem or (path.suffix[1:].isdecimal() and path.suffix == file.suffix)
    ]
    for files in (namesakes, [file for file in beside if file.suffix != path.suffix or file.suffix.lower() != ".q"]):
        layouts = {file: layout_of(file, _head(file)) for file in files}
        grids = [(file, own) for file, own in layouts.items() if own and own.is_grid and own.sizes == solution.sizes]
        if len(grids) == 1:
            return grids[0]
    found = f"{len(grids)} grids beside it have its blocks" if grids else "no grid beside it has its blocks"
    raise InputError(f"{path} is a Plot3D solution, and {found}. Save its own as {path.stem}.xyz.")


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEADER)
