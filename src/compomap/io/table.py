"""The run table: which file holds which parameter values."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError, read_bytes, unknown

FEWEST_SNAPSHOTS = 3
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True, eq=False)
class Runs:
    """The `files` of some simulations, and their `parameters` (runs, parameters)."""

    files: tuple[str, ...]
    parameter_names: tuple[str, ...]
    parameters: Floats

    def plain(self) -> dict[str, object]:
        """Return the fields as lists."""
        return {
            "files": list(self.files),
            "parameter_names": list(self.parameter_names),
            "parameters": self.parameters.tolist(),
        }


@dataclass(frozen=True, eq=False)
class RunTable:
    """The runs to learn from, the runs to score on, and the `ignored` columns with the reason for each."""

    train: Runs
    test: Runs
    ignored: dict[str, str]


@dataclass(frozen=True)
class _Sheet:
    """The cells of each named column, and the line of each row."""

    path: Path
    columns: dict[str, list[str]]
    lines: list[int]
    decimal_comma: bool

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}.")

    def numbers(self, name: str) -> Floats:
        """Return a column's numbers, with NaN for other cells."""
        cells = [cell.replace(",", ".") if self.decimal_comma else cell for cell in self.columns[name]]
        return np.array([float(cell) if NUMBER.fullmatch(cell) else np.nan for cell in cells])


def read_table(path: Path, parameters: Sequence[str] | None = None) -> RunTable:
    """Read a run table. Without `parameters`, they are the columns of numbers that vary."""
    sheet = _read_sheet(path)
    splits = [cell.lower() for cell in sheet.columns.get("split", ["train"] * len(sheet.lines))]
    for row, (file, split) in enumerate(zip(sheet.columns["file"], splits, strict=True)):
        if not file:
            raise sheet.error(row, "the column 'file' is empty")
        if split not in ("train", "test"):
            raise sheet.error(row, f"the split must be train or test, not {split!r}")
    train = np.array(splits) == "train"
    if train.sum() < FEWEST_SNAPSHOTS:
        raise InputError(f"{path} lists {train.sum()} training snapshots, and at least {FEWEST_SNAPSHOTS} are needed.")

    others = [name for name in sheet.columns if name not in ("file", "split")]
    # A column that mostly looks numeric is a parameter: a typing error must not turn it into a column of notes.
    numeric = [name for name in others if 2 * sum(map(_looks_numeric, sheet.columns[name])) > len(sheet.lines)]
    names = list(dict.fromkeys(parameters or numeric))
    ignored = {name: "not listed" if parameters else "not numbers" for name in others if name not in names}
    columns = {name: _parameter(sheet, name, others) for name in names}
    for name in [name for name in names if np.ptp(columns[name][train]) == 0]:
        if np.ptp(columns.pop(name)) > 0:
            raise InputError(f"{path}: the parameter {name!r} varies in the test rows alone.")
        ignored[name] = "constant"
    if not columns:
        raise InputError(f"{path} has no column of numbers that varies, so there is no parameter.")

    values = np.column_stack(list(columns.values()))
    files = np.array([str(path.parent / cell.replace("\\", "/")) for cell in sheet.columns["file"]])
    _refuse_repeats(sheet, range(len(files)), files.tolist(), "file")
    _refuse_repeats(sheet, np.flatnonzero(train).tolist(), list(map(tuple, values[train])), "parameter values")
    runs = [Runs(tuple(files[rows].tolist()), tuple(columns), values[rows]) for rows in (train, ~train)]
    return RunTable(runs[0], runs[1], ignored)


def write_table(path: Path, runs: Runs, tests: int) -> None:
    """Write a run table whose last `tests` rows are for testing."""
    splits = ["train"] * (len(runs.files) - tests) + ["test"] * tests
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["file", *runs.parameter_names, "split"])
        writer.writerows(zip(runs.files, *runs.parameters.T.tolist(), splits, strict=True))


def _looks_numeric(cell: str) -> bool:
    return bool(re.match(r"\W*\d", cell))


def _parameter(sheet: _Sheet, name: str, known: Sequence[str]) -> Floats:
    if name not in known:
        raise InputError(f"{sheet.path}: {unknown('column', name, known)}")
    values = sheet.numbers(name)
    for row in np.flatnonzero(~np.isfinite(values)).tolist():
        raise sheet.error(
            row,
            f"{sheet.columns[name][row]!r} in the column {name!r} is not a number. "
            "Correct it, or name the parameters in snapshots.parameters",
        )
    with_point = [row for row, cell in enumerate(sheet.columns[name]) if "." in cell]
    if with_point and any("," in cell for cell in sheet.columns[name]):
        cell = sheet.columns[name][with_point[0]]
        raise sheet.error(with_point[0], f"the column {name!r} has decimal commas, so {cell!r} is ambiguous")
    return values


def _refuse_repeats(sheet: _Sheet, rows: Sequence[int], keys: Sequence[object], what: str) -> None:
    first: dict[object, int] = {}
    for row, key in zip(rows, keys, strict=True):
        if first.setdefault(key, row) != row:
            raise sheet.error(row, f"the same {what} as in line {sheet.lines[first[key]]}")


def _read_sheet(path: Path) -> _Sheet:
    """Split the file into cells. The header is the first line with a cell `file`, whatever the delimiter."""
    text = _decode(read_bytes(path))
    for delimiter in ",;\t":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
        except csv.Error:
            continue
        for line, header in rows:
            if len(header) > 1 and "file" in map(str.lower, header):
                body = {number: row for number, row in rows if number > line}
                return _Sheet(path, _columns(path, header, body), list(body), decimal_comma=delimiter != ",")
    raise InputError(f"{path} has no header with a column 'file' and a column for each parameter.")


def _columns(path: Path, header: list[str], body: dict[int, list[str]]) -> dict[str, list[str]]:
    names = [name.lower() if name.lower() in ("file", "split") else name for name in header]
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
    return columns


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")
