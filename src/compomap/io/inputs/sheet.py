"""Tables as people and spreadsheets save them."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError, read_bytes, unknown
from compomap.io.inputs.parameters import as_switch
from compomap.io.inputs.workbook import SIGNATURES, Exact, Rows, Uncomputed, read_workbook
from compomap.io.text import decode

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "d": "e", "D": "e"})
DECIMAL_MARKS = {",": ".", ";": ",.", "\t": ".,", " ": "."}
"""Each delimiter, and the decimal marks that go with it, the usual one first."""
ROW_NUMBERS = "#"
"""The name of a first column that has none, which is how pandas and R write their row numbers."""
FORMULA = re.compile(r"'*\s*[-=+@]")
"""A spreadsheet evaluates a cell that starts so, unless an apostrophe comes first."""
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
"""Its mark may be a decimal mark, or part the thousands."""
MISSING = re.compile(r"[-+]?nan|#?n/?a|none|null|[-\N{EN DASH}\N{EM DASH}?]*", re.IGNORECASE)
"""What stands where there is no value."""
_UNIT = (
    r"([GMkhdcmµμun]?(m|s|g|K|Pa|N|J|W|Hz|bar|mol|rad|[lL]|V|A|T)|°[CFK]?|deg(rees?|[ _]?[CFK])?|[CF%h]|rpm|psi[ag]?"
    r"|atm|ft|in|lb[fm]?|min|sec|mph|kn|kt|percent)(\^?-?\d|[⁻¹²³]+)?"
)
UNIT = re.compile(rf"\[.*\]|\(\D.*\)|1|(1/)?{_UNIT}([ /*·.(]+{_UNIT}\)?)*")


@dataclass(frozen=True)
class Sheet:
    """The cells of each named column, and the line of each row."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    marks: str  # the decimal marks that the delimiter allows, the usual one first

    def error(self, row: int, problem: str) -> InputError:
        """Return the error for a `problem` in a row."""
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}.")

    def warn(self, row: int, problem: str) -> None:
        """Tell the user of a `problem` in a row, which stops nothing."""
        warnings.warn(str(self.error(row, problem)), stacklevel=3)

    def take(self, rows: Sequence[int]) -> "Sheet":
        """Return some of the rows."""
        columns = {name: [cells[row] for row in rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=[self.lines[row] for row in rows])

    def numbers(self, name: str, advice: str = "") -> Floats:
        """Return a column that must hold numbers. The `advice` follows the message if it does not."""
        if name not in self.columns:
            raise InputError(f"{self.path}: {unknown('column', name, self.columns)}")
        cells = self.columns[name]
        if (switch := as_switch(cells)) is not None:
            return switch
        values = np.array([self.number(cell) for cell in cells])
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            raise self.error(row, f"{cells[row]!r} in the column {name!r} is not a number{advice}")
        typed = {row: cell for row, cell in enumerate(cells) if not isinstance(cell, Exact)}
        if any("," in cell for cell in cells):
            for row in [row for row, cell in typed.items() if "." in cell]:
                raise self.error(row, f"the column {name!r} has decimal commas, so {cells[row]!r} is ambiguous")
        if any(cell.endswith("%") for cell in cells):
            # A spreadsheet stores 70% as 0.7, but no one types 68% beside 0.7 or 70 and means one thing for sure.
            for row in [row for row, cell in enumerate(cells) if not cell.endswith("%") and values[row]]:
                if row in typed or abs(values[row]) > 1:
                    raise self.error(row, f"the column {name!r} has per cents, so {cells[row]!r} is ambiguous")
        for row, mark in self.doubtful_marks(cells):
            raise self.error(
                row,
                f"{cells[row]!r} in the column {name!r} is ambiguous. "
                f"Write {cells[row].replace(mark, '')}, or {cells[row]}0 if the mark is a decimal one",
            )
        return values

    def number(self, cell: str) -> float:
        """Return the value of a cell, or NaN. 68% is 0.68."""
        return as_number(cell.replace(",", ".") if "," in self.marks else cell)

    def _proven_marks(self, cells: Iterable[str]) -> set[str]:
        """Return the marks in numbers such as 0,5 or 1.25, where they can only be decimal."""
        typed = (cell for cell in cells if not isinstance(cell, Exact) and np.isfinite(self.number(cell)))
        return set("".join(cell for cell in typed if not _is_grouped(cell))) & set(self.marks)

    def doubtful_marks(self, cells: list[str]) -> list[tuple[int, str]]:
        """Return the row and the mark of each number such as 1,000 that may as well be a thousand.

        Its column decides, or else the other columns, or else the delimiter, unless it stands beside an 800.
        """
        grouped = [(row, cell[-4]) for row, cell in enumerate(cells) if _is_grouped(cell)]
        if not grouped or len(self.marks) == 1 or self._proven_marks(cells):
            return []
        has_hundreds = any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in cells)
        usual = set() if has_hundreds else {self.marks[0]}
        decimal = self._proven_marks(chain(*self.columns.values())) or usual
        return [(row, mark) for row, mark in grouped if mark not in (decimal if len(decimal) == 1 else usual)]


def as_number(text: str) -> float:
    """Return the value of a number with a decimal point, or of so many per cent, or else NaN."""
    digits = text.removesuffix("%").rstrip().translate(SPELLINGS)
    if not NUMBER.fullmatch(digits):
        return np.nan
    return float(f"{float(digits) / 100:.15g}") if text.endswith("%") else float(digits)


def _is_grouped(cell: str) -> bool:
    return not isinstance(cell, Exact) and bool(GROUPED.fullmatch(cell.translate(SPELLINGS)))


def as_text(cell: str) -> str:
    """Return a cell as it must be written for a spreadsheet to keep it as text. `read_sheet` undoes this."""
    return f"'{cell}" if FORMULA.match(cell) else cell


def unescaped(cell: str) -> str:
    """Undo `as_text`."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else cell


def read_sheet(path: Path, keys: Sequence[str], optional: Sequence[str] = ()) -> Sheet:
    """Split a text file or a workbook into cells. The header is the first line with the most of `keys`.

    The `keys` and the `optional` names may be written in any letter case.
    """
    content, folded = read_bytes(path), {key.casefold() for key in keys}
    is_workbook = content.startswith(SIGNATURES)
    readings = read_workbook(path, content) if is_workbook else dict(_by_delimiter(decode(content)))
    merits = {
        (name, k): (len(folded.intersection(map(str.casefold, _header(cells)))), len(cells) > 1)
        for name, rows in readings.items()
        for k, (_, cells) in enumerate(rows)
    }
    if not merits or not max(merits.values())[0]:
        advice = "" if is_workbook else " Commas, semicolons, tabs or blanks part the cells."
        raise InputError(f"{path} has no header with a column {keys[0]!r}.{advice}")
    name, start = max(merits, key=merits.__getitem__)
    header = _spelt_as(_header(readings[name][start][1]), [*keys, *optional])
    body = {
        line: row for line, row in readings[name][start + 1 :] if not (row[0][:1] == "#" and len(row) < len(header))
    }
    if not is_workbook and len(header) == 1:  # a lone column has no delimiter, so its commas are decimal marks
        return sheet_of(path, header, {line: [name.join(row)] for line, row in body.items()}, ".,")
    if not is_workbook:
        return sheet_of(path, header, body, DECIMAL_MARKS[name])
    for other in dict.fromkeys(other for (other, _), merit in merits.items() if merit == merits[name, start]):
        if other != name:
            warnings.warn(f"{path}: the sheet {name!r} is read, and {other!r} is not.", stacklevel=2)
    for line, cell in [(line, cell) for line, row in body.items() for cell in row if isinstance(cell, Uncomputed)]:
        raise InputError(f"{path}, line {line}: {cell!r} has no stored result. Open the workbook, and save it again.")
    return sheet_of(path, header, body, ".,")


def sheet_of(path: Path, header: list[str], body: dict[int, list[str]], marks: str) -> Sheet:
    """Return the columns of the rows in `body`, which are by line. A first row of units is left out."""
    sheet = Sheet(path, _columns(path, header, body), list(body), marks)
    return sheet.take(range(1, len(body))) if len(body) > 1 and _has_units(sheet) else sheet


def _has_units(sheet: Sheet) -> bool:
    """Tell a first row with a unit or a dash over each column of numbers, and no more than words over the others."""
    firsts = [(cells[0], np.isfinite(sheet.number(cells[1]))) for cells in sheet.columns.values()]
    units = [cell for cell, over_numbers in firsts if over_numbers and cell != "1" and UNIT.fullmatch(cell)]
    are_words = all(UNIT.fullmatch(cell) or re.fullmatch(r"[^\d./\\]*", cell) for cell, _ in firsts)
    return bool(units or all(cell in ("", "-") for cell, _ in firsts)) and are_words


def _by_delimiter(text: str) -> Iterator[tuple[str, Rows]]:
    for delimiter in DECIMAL_MARKS:
        lines = (line.strip() if delimiter == " " else line for line in io.StringIO(text, newline=None))
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            rows = [(reader.line_num, [unescaped(c.strip()) for c in row]) for row in reader if "".join(row).strip()]
            yield delimiter, rows


def _header(cells: list[str]) -> list[str]:
    return [cells[0].removeprefix("#").strip() or cells[0], *cells[1:]]  # numpy.savetxt writes "# "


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
