"""Patterns in the names of files: `{Ma}` stands for a number, and `*` and `?` for any letters."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from glob import glob
from pathlib import Path

import numpy as np

from compomap.io.inputs.parameters import INDEX
from compomap.io.inputs.sheet import Sheet
from compomap.io.inputs.workbook import Exact
from compomap.io.readers.references import split_member

DIGITS = r"\d+(?:[.p]\d+)?(?:[eE][-+]?\d+)?"
"""A number without its sign. In a name, 0p8 often stands for 0.8."""
PLACEHOLDER = re.compile(r"\{([^{}:/]+)(?::[^{}]*)?\}")
WILDCARDS = {"*": "[^/]*", "?": "[^/]"}


def located(folder: Path, cell: str) -> str:
    """Return the path that a cell of a table in `folder` names."""
    return str(folder / cell.replace("\\", "/"))


def is_input(path: Path) -> bool:
    """Tell a file or an OpenFOAM case from any other folder, and from nothing."""
    with suppress(OSError):  # a note may be too long for a name
        return path.is_file() or any((path / part).is_dir() for part in ("constant", "system", "processor0"))
    return False


def mesh_column(names: Iterable[str]) -> str:
    """Return the column that may name meshes, in the table's own letter case, or ""."""
    return next((name for name in names if name.lower() == "mesh"), "")


def value_of(digits: str) -> float:
    """Return a number that stands in a name."""
    return float(digits.replace("p", ".").replace("_", "."))


def matches(pattern: str) -> list[str]:
    """Return the files that a name with wildcards stands for. Any other name, or one that is there, is its own."""
    if WILDCARDS.keys().isdisjoint(pattern) or split_member(pattern)[0].exists():
        return [pattern]
    found = glob(pattern.replace("[", "[[]"))  # noqa: PTH207 (it leaves hidden files out)
    return sorted(file for file in found if is_input(Path(file)))


def with_matches(sheet: Sheet) -> Sheet:
    """Fill in the placeholders of the columns `file` and `mesh`.

    One that the row has a value for picks the files with that value. Any other gives a row for each value that it
    takes on disk, and a column.
    """
    for column in filter(None, ["file", mesh_column(sheet.columns)]):
        found = [(row, cells) for row in range(len(sheet.lines)) for cells in _filled(sheet, row, column)]
        sheet = sheet.take([row for row, _ in found])
        columns = dict(sheet.columns)
        for name in dict.fromkeys(name for _, cells in found for name in cells):
            old = columns.get(name, [""] * len(found))
            columns[name] = [cells.get(name, cell) for (_, cells), cell in zip(found, old, strict=True)]
        sheet = replace(sheet, columns=columns)
    return sheet


def _filled(sheet: Sheet, row: int, column: str) -> list[dict[str, str]]:
    """Return the cells that change, for each row that this one becomes."""
    pattern, folder = sheet.columns[column][row].replace("\\", "/"), sheet.path.parent
    if not PLACEHOLDER.search(pattern) or split_member(located(folder, pattern))[0].exists():
        return [{}]
    given = {name: cells[row] for name, cells in sheet.columns.items() if cells[row] and name != column}
    words = {name: cell for name, cell in given.items() if np.isnan(sheet.number(cell))}
    path, step = split_member(PLACEHOLDER.sub(lambda found: words.get(found[1], found[0]), pattern))
    parts = PLACEHOLDER.split(path.as_posix())
    texts, names = parts[::2], parts[1::2]
    expression = f"([-+]?(?:{DIGITS}|\\d+_\\d+))".join(
        "".join(WILDCARDS.get(c) or re.escape(c) for c in text) for text in texts
    )
    rows: dict[tuple[str, ...], dict[str, float]] = {}
    for file in glob("*".join(texts).replace("[", "[[]"), root_dir=folder):  # noqa: PTH207
        if found := re.fullmatch(expression.replace("[^/]*", "[^/]*?"), file):
            numbers = list(zip(names, map(value_of, found.groups()), strict=True))
            values = dict(numbers) | {name: sheet.number(given[name]) for name in names if name in given}
            if all(np.isclose(number, values[name], rtol=1e-9, atol=0) for name, number in numbers):
                rows[found.groups()] = {name: values[name] for name in names if name not in given}
    if not rows and column != "file":  # it may be a note
        return [{}]
    if not rows:
        raise sheet.error(row, f"no file matches {pattern!r}" + " with this row's values" * bool(given.keys() & names))
    member = "" if step is None else f"#{step}"
    return [
        {name: Exact(value) for name, value in rows[digits].items()}
        | {column: "".join(text + number for text, number in zip(texts, (*digits, member), strict=True))}
        for digits in sorted(rows, key=lambda digits: (list(rows[digits].values()), digits))
    ]


def numbers_in(names: list[str]) -> tuple[list[str], list[list[float]]] | None:
    """Return the texts that `names` share, and the values of each number between those, if only numbers differ."""
    # After a word that is no counter's, 0_8 is 0.8. The steps of a run are padded to one length, as in flow0_0008.
    for word in {
        word
        for name in names
        for word in re.findall(r"([^\W\d_]+)[-_=]?0_\d{1,3}(?!\d)", name)
        if not INDEX.fullmatch(word)
    }:
        names = [re.sub(rf"({re.escape(word)}[-_=]?\d+)_(?=\d)", r"\1.", name) for name in names]
    parts = [re.split(f"(-*{DIGITS})", name) for name in names]
    if any(own[::2] != parts[0][::2] for own in parts):
        return None
    texts, columns = parts[0][::2], []
    for k, numbers in enumerate(zip(*(own[1::2] for own in parts), strict=True)):
        # A dash after a letter or a digit is no minus if all have it.
        joins = (texts[k][-1:].isalnum() or (k > 0 and not texts[k])) and all(n.startswith("-") for n in numbers)
        columns.append([value_of(n.lstrip("-")) * (-1 if n[int(joins)] == "-" else 1) for n in numbers])
    return texts, columns
