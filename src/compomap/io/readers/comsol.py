"""COMSOL's sectionwise export: coordinates, elements, and a section for each expression."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from compomap.arrays import Floats
from compomap.errors import InputError
from compomap.io.readers.cells import Block
from compomap.io.readers.cursor import Array, Cursor
from compomap.io.readers.grid import Grid, add_field
from compomap.io.readers.series import Steps
from compomap.io.text import decode

SECTION = re.compile(rb"(?m)^%[ \t]*(Coordinates|Elements(?= *\()|Data)[ \t]*(?:\((.*)\))?[ \t\r]*$")
ELEMENTS = {
    "seg": ("line", [0, 1]),
    "tri": ("triangle", [0, 1, 2]),
    "qua": ("quad", [0, 1, 3, 2]),
    "tet": ("tetra", [0, 1, 2, 3]),
    "pyr": ("pyramid", [0, 1, 3, 2, 4]),
    "pri": ("wedge", [0, 1, 2, 3, 4, 5]),
    "hex": ("hexahedron", [0, 1, 3, 2, 4, 5, 7, 6]),
}
"""By the first letters of their names, the shapes and their corners. COMSOL counts those row by row."""
TIME = re.compile(r"(?:(?<=@ )|(?<=[,;] ))t=([-+.\deE]+)(?:[,;] |$)")


def open_steps(path: Path, content: bytes) -> Steps:
    """Expressions that end as in `u @ t=0.5` are the steps of one field."""
    marks = list(SECTION.finditer(content))
    points, blocks, fields = None, list[Block](), list[tuple[str, float | None, Floats]]()
    for mark, end in zip(marks, [*(mark.start() for mark in marks[1:]), len(content)], strict=True):
        title, table = decode(mark[2] or b""), _table(path, content, mark.end(), end, mark[1] == b"Elements")
        if mark[1] == b"Coordinates":
            points = table
        elif mark[1] == b"Data":
            time = TIME.search(title)
            name = TIME.sub("", title).rstrip(" ,;@") if time else title
            fields.append((name, float(time[1]) if time else None, table))
        elif (kind := ELEMENTS.get(title[:3].lower())) and table.shape[1] == len(kind[1]):
            blocks.append(Block(kind[0], table[:, kind[1]] - 1))
        else:
            raise InputError(f"{path}: elements of the kind {title!r} with {table.shape[1]} nodes are not read.")
    if points is None or points.shape[1] > 3:
        raise InputError(f"{path} has no section with up to three coordinates.")
    announced = re.search(rb"(?m)^%\s*Elements:\s*(\d+)", content)
    if announced and (found := Grid(points, blocks).size) < int(announced[1]):
        raise InputError(f"{path} is cut short: it announces {int(announced[1])} elements, and has {found}.")
    times = sorted({time for _, time, _ in fields if time is not None})

    def grids(indices: Sequence[int]) -> Iterator[list[Grid]]:
        for index in indices:
            grid = Grid(points, blocks)
            for name, _, values in (field for field in fields if field[1] is None or field[1] == times[index]):
                on_cells = len(points) != len(values) == grid.size
                add_field(grid.cell_fields if on_cells else grid.node_fields, name, values)
            yield [grid]

    return Steps("COMSOL sectionwise", times or None, grids)


def _table(path: Path, content: bytes, start: int, end: int, is_whole: bool) -> Array:
    text = Cursor(path, content, start)
    count = sum(not line.isspace() for line in content[start:end].splitlines(keepends=True))
    if not count:
        raise text.error("the section is empty, or cut short")
    rows = text.rows(count, int if is_whole else float)
    if (bad := ~rows.valid | (rows.sizes != rows.sizes[0])).any():
        raise text.expected(f"a row of {rows.sizes[0]} real numbers", rows.offsets[bad.argmax()])
    return rows.values.reshape(count, -1)
