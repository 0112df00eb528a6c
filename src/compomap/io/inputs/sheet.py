"""Tables of text as people and spreadsheets save them."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError, read_bytes, unknown
from compomap.io.text import decode

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "d": "e", "D": "e"})
ROW_NUMBERS = "#"
"""The name of a first column that has none, which is how pandas and R write their row numbers."""


@dataclass(frozen=True)
class Sheet:
    """The cells of each named column, and the line of each row."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    decimal_comma: bool

    def error(self, row: int, problem: str) -> InputError:
        """Return the error for a `problem` in a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}.")

    def numbers(self, name: str, advice: str = "") -> Floats:
        """Return a column that must hold numbers. The `advice` follows the message if it does not."""
        if name not in self.columns:
            raise InputError(f"{self.path}: {unknown('column', name, self.columns)}")
        cells = self.columns[name]
        texts = [(cell.replace(",", ".") if self.decimal_comma else cell).translate(SPELLINGS) for cell in cells]
        values = np.array([float(text) if NUMBER.fullmatch(text) else np.nan for text in texts])
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            raise self.error(row, f"{cells[row]!r} in the column {name!r} is not a number{advice}")
        if any("," in cell for cell in cells):
            for row in [row for row, cell in enumerate(cells) if "." in cell]:
                raise self.error(row, f"the column {name!r} has decimal commas, so {cells[row]!r} is ambiguous")
        return values


def read_sheet(path: Path, keys: Sequence[str], optional: Sequence[str] = ()) -> Sheet:
    """Split a file into cells. The header is the first line with the most of `keys`, whatever the delimiter.

    The `keys` and the `optional` names may be written in any letter case.
    """
    text, folded, best = decode(read_bytes(path)), {key.casefold() for key in keys}, None
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
        except csv.Error:
            continue
        for line, cells in rows:
            header = [cells[0].removeprefix("#").strip() or cells[0], *cells[1:]]  # numpy.savetxt writes "# "
            merit = len(folded.intersection(map(str.casefold, header))), len(header) > 1
            if merit[0] and (best is None or merit > best[0]):
                best = merit, header, delimiter, {number: row for number, row in rows if number > line}
    if best is None:
        raise InputError(f"{path} has no header with a column {keys[0]!r}. Commas, semicolons or tabs part the cells.")
    _, header, delimiter, body = best
    body = {line: row for line, row in body.items() if not (row[0].startswith("#") and len(row) < len(header))}
    if len(header) == 1:  # a lone column has no delimiter, so its commas are decimal marks
        body = {line: [delimiter.join(row)] for line, row in body.items()}
    names = _spelt_as(header, [*keys, *optional])
    return Sheet(path, _columns(path, names, body), list(body), decimal_comma=delimiter != "," or len(header) == 1)


def _spelt_as(header: list[str], names: Collection[str]) -> list[str]:
    missing = {name.casefold(): name for name in names if name not in header}
    spelt = [cell if cell in names else missing.get(cell.casefold(), cell) for cell in header]
    return [spelt[0] or ROW_NUMBERS, *spelt[1:]]


def _columns(path: Path, names: list[str], body: dict[int, list[str]]) -> dict[str, list[str]]:
    columns: dict[str, list[str]] = {name: [] for name in names if name}
    for name in columns:
        if names.count(name) > 1:
            raise InputError(f"{path}: the column {name!r} is there twice.")
    for line, row in body.items():
        if any(row[len(names) :]):
            raise InputError(f"{path}, line {line}: {len(row)} cells under a header of {len(names)}.")
        for name, cell in zip(names, row + [""] * len(names), strict=False):
            if name:
                columns[name].append(cell)
            elif cell:
                raise InputError(f"{path}, line {line}: {cell!r} stands in a column that has no name.")
    return {name: cells for name, cells in columns.items() if name != ROW_NUMBERS or any(cells)}
