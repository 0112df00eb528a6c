"""Tables of points, as ParaView, Fluent, STAR-CCM+, COMSOL, pandas and compomap itself write them."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.data.clouds import Cloud
from compomap.data.fields import apart_from
from compomap.data.limits import within_limit
from compomap.errors import InputError
from compomap.io.inputs.sheet import DECIMAL_MARKS, MISSING, Sheet, sheet_of, unescaped
from compomap.io.readers.grid import Fields, add_field, check_finite
from compomap.io.readers.points_header import Header, find_header
from compomap.io.readers.series import Steps
from compomap.io.text import decode

PLAIN = re.compile(r"[-+.\deE\n]*", re.ASCII)
"""A column of these letters alone needs none of the care that a typed one does."""
REMARK = re.compile(r"\s*($|%|#(?!N/A|[A-Z/0]+[!?]))")
"""A blank line or a comment, and not a row that starts with a spreadsheet's error."""
COUNTS = re.compile(
    r"#|(?i:(node|cell|point)[ _]?(number|no)|index|unnamed: \d+|time[ _]?step|cell[ _]?type)|Points_Magnitude"
)
TIME = re.compile(r"(t|(?i:time))( *[\[(].*)?")
COMPONENT = re.compile(r"(.+):(\d+)")
"""As ParaView names them."""


def open_steps(path: Path, content: bytes) -> Steps:
    """A table has several steps if it has a column of times, or COMSOL's `@ t=0.1` after its names."""
    lines = decode(content).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    header = find_header(lines)
    assert header is not None, "it was told by its header"
    sheet = _sheet(path, lines, header)
    zeros = np.zeros(len(sheet.lines))
    points = np.column_stack([zeros if k is None else _numbers(sheet, header, k) for k in header.axes])
    check_finite(path, points)
    taken = {"", *(header.names[column] for column in header.axes if column is not None)}
    names = {k: name for k, name in enumerate(header.names) if name not in taken and not COUNTS.fullmatch(name)}
    for name in filter(COUNTS.fullmatch, header.names):
        leave_out(path, f"the column {name!r}", "it numbers or repeats the points", is_expected=True)
    places = next((sheet.columns[str(k)] for k, name in names.items() if name == "location"), [])
    on_cells = np.equal(places, "cell") if set(places) == {"node", "cell"} else np.zeros(len(points), bool)
    columns: dict[int, Floats] = {}
    for k, name in names.items():
        cells = sheet.columns[str(k)]
        if any(re.match(r"\W*\d", cell) for cell in cells) and not _is_text(sheet, cells):
            columns[k] = _numbers(sheet, header, k, may_lack=True)
        elif name != "location" or not on_cells.any():
            leave_out(path, f"the column {name!r}", "it holds no numbers")
    times, steps = _steps(header, columns, points)

    def step(index: int) -> Cloud:
        rows, chosen = steps[index]
        in_space = points.shape[1] == 3 and all(np.ptp(points, axis=0))
        fields = _fields([(header.names[k], columns[k][rows]) for k in chosen], in_space)
        cells = on_cells[rows]
        at_cells = {name: v[cells] for name, v in fields.items() if cells.any() and np.isnan(v[~cells]).all()}
        at_nodes = {name: v[~cells] for name, v in fields.items() if name not in at_cells}
        centres = points[rows][cells] if cells.any() else None
        return Cloud("table of points", None, points[rows][~cells], at_nodes, at_cells, centres=centres)

    return Steps("table of points", times, lambda indices: map(step, indices))


def _sheet(path: Path, lines: list[str], header: Header) -> Sheet:
    """Return the cells, in columns that are named by their numbers, since Fluent repeats names."""
    within_limit(path, len(header.names), "fields")
    numbers = [n for n in range(header.line + 1, len(lines)) if not REMARK.match(lines[n])]
    texts = [lines[n] for n in numbers]
    try:
        rows = csv.reader(texts, delimiter=header.delimiter, skipinitialspace=True) if header.delimiter else None
        body = {
            n + 1: cells
            for n, row in zip(numbers, rows or map(str.split, texts), strict=True)
            if any(cells := [cell.strip() for cell in row])
        }
    except (csv.Error, ValueError):
        raise InputError(f"{path} is damaged: a quotation mark is not closed, or it is not text.") from None
    filled = max(k + 1 for k, name in enumerate(header.names) if name)
    for line in [line for line, row in body.items() if len(row) < filled][:1]:
        raise InputError(f"{path}, line {line}: {len(body[line])} cells under a header of {filled}. Is it cut short?")
    if not within_limit(path, len(body), "nodes"):
        raise InputError(f"{path} has no rows under its header.")
    names = [name and str(k) for k, name in enumerate(header.names)]
    return sheet_of(path, names, body, DECIMAL_MARKS.get(header.delimiter, ".,"))


def _is_text(sheet: Sheet, cells: Sequence[str]) -> bool:
    """A column that mostly holds numbers is a field: a damaged cell must not turn it into notes."""
    sample = [cell for cell in cells[:: 1 + len(cells) // 100] if not MISSING.fullmatch(cell)]
    return 2 * sum(bool(re.match(r"\W*\d[^-/:]*([eEdD]-\d+)?$", cell)) for cell in sample) < len(sample)


def _numbers(sheet: Sheet, header: Header, column: int, may_lack: bool = False) -> Floats:
    cells, name = sheet.columns[str(column)], header.names[column]
    if sheet.marks[0] == "." and PLAIN.fullmatch("\n".join(cells)) and not sheet.doubtful_marks(cells[:1000]):
        try:
            return np.array(cells, float)
        except ValueError:
            pass  # it is named below
    rows = [row for row, cell in enumerate(cells) if not (may_lack and MISSING.fullmatch(cell))]
    values = np.full(len(cells), np.nan)
    values[rows] = Sheet(sheet.path, sheet.columns | {name: cells}, sheet.lines, sheet.marks).take(rows).numbers(name)
    return values


def _steps(
    header: Header, columns: dict[int, Floats], points: Floats
) -> tuple[list[float] | None, list[tuple[Ints, list[int]]]]:
    """Return the times, and the rows and the columns of each step. Steps repeat their points, as no field does."""
    count = len(points)
    if labels := list(dict.fromkeys(filter(None, header.steps))):
        values = [re.fullmatch(r"[^=]*= *([-+]?[.\d]+([eE][-+]?\d+)?)[^=]*", label) for label in labels]
        times = [float(found[1]) for found in values if found] if all(values) else list(map(float, range(len(labels))))
        return times, [(np.arange(count), [k for k in columns if header.steps[k] in ("", each)]) for each in labels]
    for clock in [k for k in columns if TIME.fullmatch(header.names[k])]:
        levels, level, sizes = np.unique(columns[clock], return_inverse=True, return_counts=True)
        repeats = len(levels) == 1 or len(np.unique(points, axis=0)) < count
        if repeats and np.isfinite(levels).all() and sizes.min() > 2 and sizes.max() < 2 * sizes.min():
            others = [k for k in columns if k != clock]
            return levels.tolist(), [(np.flatnonzero(level == k), others) for k in range(len(levels))]
    return None, [(np.arange(count), list(columns))]


def _fields(columns: list[tuple[str, Floats]], in_space: bool) -> Fields:
    """Join components into vectors. A column that repeats another, name and all, says nothing new."""
    fields: Fields = {}
    for name, values in [(unescaped(name), values) for name, values in columns]:
        vector, index = found.groups() if (found := COMPONENT.fullmatch(name)) else (name, None)
        if index is not None and vector in fields and fields[vector].shape[1:] == (int(index),):
            fields[vector] = np.column_stack([fields[vector], values])
        elif index == "0" and vector not in fields and any(other == f"{vector}:1" for other, _ in columns):
            fields[vector] = values[:, None]
        elif name not in fields or not np.array_equal(fields[name], values, equal_nan=True):
            add_field(fields, name, values)
    return apart_from("xyz", fields) if in_space else fields
