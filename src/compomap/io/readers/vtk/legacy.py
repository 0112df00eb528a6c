"""VTK's legacy files, as text or binary."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.errors import InputError
from compomap.io.readers.cells import Block, streamed_polyhedra, structured, walk
from compomap.io.readers.cursor import Array, Cursor
from compomap.io.readers.grid import Fields, add_field
from compomap.io.readers.series import Steps
from compomap.io.readers.vtk import cells as vtk

TYPES = {"float": "f4", "double": "f8", "char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}
SECTIONS = dict(zip(("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"), vtk.POLYDATA.values(), strict=True))

Cells = tuple[Ints, Ints, Ints]
"""Each cell's start and size in the connectivity, and the connectivity."""


@dataclass
class _File(Cursor):
    """`width` is the number of components of the last array."""

    is_binary: bool = False
    width: int = 1

    def header(self) -> list[str]:
        """Read the words that open a section, past any metadata of the array before."""
        while (words := self.line().split()) == ["METADATA"]:
            if self.peek() == "COMPONENT_NAMES":
                for _ in range(1 + self.width):
                    self.skip_line()
            self.skip_to(rb"(?m)^[ \t\r]*$")
        return words

    def skip_line(self) -> None:
        """Skip one line, which may be blank."""
        self.at = self.content.index(b"\n", self.at) + 1

    def array(self, count: int, name: str) -> Array:
        """Read values of the type that VTK calls `name`."""
        name = name.lower().removeprefix("vtktype").removeprefix("signed_")
        if name == "bit":
            return (
                np.unpackbits(self.binary(-(-count // 8), "u1"), count=count) if self.is_binary else self.numbers(count)
            )
        code = TYPES.get(name.removeprefix("unsigned_"), name)
        try:
            dtype = np.dtype(code.replace("i", "u") if name.startswith("unsigned") else code).newbyteorder(">")
        except TypeError:
            raise self.error(f"values of type {name!r} are not read") from None
        return self.values(count, dtype, self.is_binary)

    def tuples(self, count: int, width: str | int, name: str) -> Floats:
        """Read the values of a field, (count, width)."""
        self.width = self.count(width, "fields")
        return self.array(count * self.width, name).reshape(count, self.width)


def open_steps(path: Path, content: bytes) -> Steps:
    """Read an unstructured, polygonal or structured data set."""
    file = _File(path, content)
    if not file.skip_to(rb"(?im)^\s*(ASCII|BINARY)\s+DATASET"):
        raise InputError(f"{path} is cut short, or lacks the lines ASCII or BINARY, and DATASET.")
    file.is_binary = file.line().upper() == "BINARY"
    geometry: dict[str, Array] = {}
    cells: dict[str, Cells] = {}
    data: dict[str, Fields] = {"POINT_DATA": {}, "CELL_DATA": {}, "DATASET": {}}
    fields, count = data["DATASET"], 0
    while header := file.header():
        key, words = header[0].upper(), [*header[1:], "", "", ""]
        if key in data:
            fields = data[key]
            count = 0 if key == "DATASET" else file.count(words[0], "nodes" if key == "POINT_DATA" else "cells")
        elif key in ("POINTS", "X_COORDINATES", "Y_COORDINATES", "Z_COORDINATES"):
            geometry[key] = file.tuples(file.count(words[0], "nodes"), 3 if key == "POINTS" else 1, words[1])
        elif key in ("DIMENSIONS", "ORIGIN", "SPACING", "ASPECT_RATIO"):
            geometry[key.replace("ASPECT_RATIO", "SPACING")] = np.array(words[:3], float)
        elif key == "CELL_TYPES":
            geometry[key] = file.array(file.count(words[0], "cells"), "int")
        elif key == "CELLS" or key in SECTIONS:
            cells[key] = _cells(file, file.count(words[0], "cells"), file.count(words[1]))
        elif key == "FIELD":
            _field(file, file.count(words[1], "fields"), fields)
        elif key in ("LOOKUP_TABLE", "COLOR_SCALARS"):  # for display only
            size = file.count(words[1]) * (4 if key == "LOOKUP_TABLE" else count)
            file.array(size, "char" if file.is_binary else "float")
        else:
            add_field(fields, unquote(words[0]), _attribute(file, key, words, count))
    points, blocks = _structured(path, geometry) if "DIMENSIONS" in geometry else _unstructured(path, geometry, cells)
    return Steps.one("legacy VTK", [vtk.vtk_grid(points, blocks, data["POINT_DATA"], data["CELL_DATA"])])


def _cells(file: _File, count: int, size: int) -> Cells:
    if file.peek().startswith("OFFSETS"):  # since version 5.1
        offsets = file.array(count, file.header()[-1])
        return offsets[:-1], np.diff(offsets), file.array(size, "".join(file.header()[1:]))
    stream = file.array(size, "int")
    starts = walk(stream, count, lambda values, at: values[at] + 1)[:-1]
    return starts + 1, stream[starts], stream


def _attribute(file: _File, key: str, words: list[str], count: int) -> Floats:
    if key == "SCALARS":
        if file.peek().upper().startswith("LOOKUP_TABLE"):
            file.line()
        return file.tuples(count, words[2] or 1, words[1])
    if key == "TEXTURE_COORDINATES":
        return file.tuples(count, words[1], words[2])
    if key not in WIDTHS:
        raise file.error(f"expected a section of a VTK file, found {key[:40]!r}")
    return file.tuples(count, WIDTHS[key], words[1])


def _field(file: _File, arrays: int, fields: Fields) -> None:
    for _ in range(arrays):
        name, width, count, kind = [*file.header(), "", "", "", ""][:4]
        if kind == "string":
            for _ in range(file.count(count, "cells") * file.count(width, "fields")):
                _skip_string(file)
        elif name != "NULL_ARRAY":
            add_field(fields, unquote(name), file.tuples(file.count(count, "cells"), width, kind))


def _skip_string(file: _File) -> None:
    if not file.is_binary:
        file.skip_line()
        return
    size = 8 >> (file.content[file.at] >> 6)  # the first two bits tell how many bytes the length takes
    file.binary(int.from_bytes(file.binary(size, "u1").tobytes()) % (1 << 8 * size - 2), "u1")


def _structured(path: Path, geometry: dict[str, Array]) -> tuple[Floats, list[Block]]:
    sizes = [int(size) for size in geometry["DIMENSIONS"]]
    nodes = vtk.lattice_size(path, sizes)
    if "POINTS" in geometry:
        points = geometry["POINTS"]
    elif "SPACING" in geometry:
        steps = vtk.lattice_points([np.arange(size, dtype=float) for size in sizes])
        points = geometry.get("ORIGIN", 0) + geometry["SPACING"] * steps
    else:
        axes = [geometry.get(f"{axis}_COORDINATES", np.empty(0)).ravel() for axis in "XYZ"]
        points = vtk.lattice_points(axes) if list(map(len, axes)) == sizes else np.empty((0, 3))
    if len(points) != nodes:
        raise InputError(f"{path} is cut short, or its coordinates do not match its DIMENSIONS {sizes}.")
    return points, [structured(sizes)]


def _unstructured(path: Path, geometry: dict[str, Array], cells: dict[str, Cells]) -> tuple[Floats, list[Block]]:
    if "POINTS" not in geometry or ("CELLS" in cells) != ("CELL_TYPES" in geometry):
        raise InputError(f"{path} is cut short: it lacks POINTS, CELLS or CELL_TYPES.")
    if "CELLS" in cells:
        types, (starts, sizes, stream) = geometry["CELL_TYPES"], cells["CELLS"]
        blocks, places = vtk.vtk_blocks(path, types, starts, sizes, stream), np.flatnonzero(types == vtk.POLYHEDRON)
        return geometry["POINTS"], vtk.with_faces(blocks, streamed_polyhedra(stream, starts[places], places))
    blocks, before = [], 0
    for key in (key for key in SECTIONS if key in cells):
        count = len(cells[key][0])
        blocks += vtk.vtk_blocks(path, np.full(count, SECTIONS[key]), *cells[key], first=before)
        before += count
    return geometry["POINTS"], blocks
