"""VTK's XML files: unstructured, polygonal and structured, alone or as the pieces of a parallel file."""

import base64
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.limits import within_limit
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cells import MAX_NODES, Block, polyhedra, runs, streamed_polyhedra, structured
from compomap.io.readers.cursor import Array, Cursor
from compomap.io.readers.grid import Fields, Grid, add_field, check_claim
from compomap.io.readers.markup import child, parse_xml
from compomap.io.readers.series import Steps
from compomap.io.readers.vtk import cells as vtk
from compomap.io.readers.vtk.compressors import DECOMPRESSORS

DATA_SETS = ("UnstructuredGrid", "PolyData", "StructuredGrid", "RectilinearGrid", "ImageData")

Known = dict[str, tuple[list[object], tuple[Floats, list[Block]]]]
"""By the sizes of a piece, how the last such mesh was stored, and its points and cells."""


def open_steps(path: Path, content: bytes) -> Steps:
    """Read a VTK XML file."""
    file = _open(path, content)
    kind = file.root.get("type", "")
    return Steps.one("VTU" if kind.endswith("UnstructuredGrid") else f"VTK {kind}", _pieces(file, {}))


def grids_of(path: Path, content: bytes, known: Known) -> list[Grid]:
    """Return the pieces of a file that is part of a series. Those whose mesh is `known` need no decoding."""
    return _pieces(_open(path, content), known)


@dataclass(frozen=True)
class _File:
    """The XML of a file, and the data appended to it."""

    path: Path
    root: Element
    appended: memoryview
    is_raw: bool

    def array(self, element: Element, count: int) -> Array:
        """Return the `count` tuples of a DataArray, (count, components)."""
        source = f"{self.path}, array {element.get('Name') or 'Points'!r}"
        width = within_limit(source, int(element.get("NumberOfComponents") or 1), "fields")
        is_bit = element.attrib["type"] == "Bit"
        dtype = self._dtype("UInt8" if is_bit else element.attrib["type"])
        kind = float if dtype.kind == "f" else int
        if element.get("format", "ascii") == "ascii":
            cursor = Cursor(source, _text(element))
            values = cursor.numbers(count * width, kind)
            if cursor.word():
                raise InputError(f"{source} holds more than the {count * width} values of its piece.")
        else:
            size = -(-count * width // 8) if is_bit else count * width * dtype.itemsize
            values = np.frombuffer(self._unpack(source, self._stored(element), size) if size else b"", dtype)
            values = np.unpackbits(values, count=count * width) if is_bit else values
        return values.astype(kind).reshape(count, width)

    def _dtype(self, name: str) -> np.dtype[Any]:
        if not re.fullmatch(r"u?int(8|16|32|64)|float(32|64)", name.lower()):
            raise ValueError(f"an array has the type {name!r}")
        return np.dtype(name.lower()).newbyteorder(">" if self.root.get("byte_order") == "BigEndian" else "<")

    def geometry(self, piece: Element) -> Iterator[object]:
        """Yield all that is stored of a piece's mesh, as it is."""
        yield self.root.attrib
        for section in (section for section in piece if not section.tag.endswith("Data")):
            for array in section.iter("DataArray"):
                yield section.tag, {key: value for key, value in array.items() if key != "offset"}
                yield bytes(self._share(array)) if array.get("format") == "appended" else _text(array)

    def _share(self, element: Element) -> memoryview:
        """Return the appended bytes from an array's start to the next one's."""
        start = int(element.attrib["offset"])
        offsets = (int(other.get("offset", 0)) for other in self.root.iter("DataArray"))
        return self.appended[start : min((offset for offset in offsets if offset > start), default=None)]

    def _stored(self, element: Element) -> memoryview:
        """Return the bytes from an array's header on."""
        if element.get("format") != "appended":
            text = _text(element)
        elif self.is_raw:
            return self.appended[int(element.attrib["offset"]) :]
        else:
            text = bytes(self._share(element)).partition(b"<")[0]
        # The header may be encoded apart from the data, and then ends in padding of its own.
        return memoryview(b"".join(base64.b64decode(part + b"==") for part in text.split(b"=")))

    def _unpack(self, source: str, stored: memoryview, size: int) -> bytes | memoryview:
        """Return the `size` bytes of an array. Its header is checked before anything is decompressed."""
        word, compressor = self._dtype(self.root.get("header_type", "UInt32")), self.root.get("compressor")

        def take(count: int) -> memoryview:
            nonlocal stored
            if count > len(stored):
                raise InputError(f"{source} is cut short: it needs {count} more bytes, and {len(stored)} follow.")
            taken, stored = stored[:count], stored[count:]
            return taken

        def words(count: int) -> list[int]:
            return np.frombuffer(take(count * word.itemsize), word).tolist()

        if not compressor:
            (claimed,) = words(1)
        elif compressor in DECOMPRESSORS:
            blocks, full, last = words(3)
            claimed = (blocks - 1) * full + (last or full)
        else:
            raise InputError(
                f"{self.path} is compressed by {compressor}. Save it with ZLib, LZ4, LZMA or no compression."
            )
        # Some writers count an uncompressed array wrongly, which VTK forgives as long as the data are there.
        if claimed < size or (compressor and claimed > size):
            raise InputError(f"{source} claims {claimed:,} bytes, and its piece calls for {size:,}.")
        if not compressor:
            return take(size)
        data = bytearray()
        for length in words(blocks):
            data += DECOMPRESSORS[compressor](source, take(length), max(min(size - len(data), full or size), 0))
        if len(data) != size:
            raise InputError(f"{source} does not decompress to the {size:,} bytes that it claims.")
        return memoryview(data)


def _text(element: Element) -> bytes:
    """Return an array's own text, without that of the keys which VTK puts inside it."""
    return "".join([element.text or "", *(key.tail or "" for key in element)]).encode()


def _open(path: Path, content: bytes) -> _File:
    """Set the appended data aside, since raw bytes are not XML."""
    tag = re.search(rb"<AppendedData([^>]*)>\s*_", content)
    if tag is None:
        return _File(path, parse_xml(path, content), memoryview(b""), False)
    root = parse_xml(path, content[: tag.start()] + b"</VTKFile>")
    return _File(path, root, memoryview(content)[tag.end() :], b"base64" not in tag[1])


def _pieces(file: _File, known: Known) -> list[Grid]:
    kind = file.root.get("type", "")
    if not (kind.startswith("P") and kind[1:] in DATA_SETS):
        return _grids(file, known)
    sources = [file.path.parent / piece.attrib["Source"] for piece in file.root.iter("Piece")]
    return [grid for source in sources for grid in _grids(_open(source, read_bytes(source)), known)]


def _grids(file: _File, known: Known) -> list[Grid]:
    kind = file.root.get("type")
    if kind not in DATA_SETS:
        raise InputError(
            f"{file.path} is a VTK file of type {kind}, which is not read. Save it as an unstructured grid."
        )
    data_set, grids = child(file.path, file.root, kind), []
    for piece in data_set.findall("Piece"):
        if piece.get("NumberOfPoints", "").strip() == "0":
            continue
        sizes, stored = str(piece.attrib), [str(data_set.attrib), *file.geometry(piece)]
        if sizes not in known or known[sizes][0] != stored:
            is_structured = "Extent" in piece.attrib
            known[sizes] = stored, _structured(file, data_set, piece) if is_structured else _unstructured(file, piece)
        points, blocks = known[sizes][1]
        cells = sum(len(block.nodes) for block in blocks)
        fields = _fields(file, piece, "PointData", len(points)), _fields(file, piece, "CellData", cells)
        grids.append(vtk.vtk_grid(points, blocks, *fields))
    return grids


def _unstructured(file: _File, piece: Element) -> tuple[Floats, list[Block]]:
    path = file.path
    nodes = within_limit(path, int(piece.attrib["NumberOfPoints"]), "nodes")
    counts = {tag: within_limit(path, int(piece.get(f"NumberOf{tag}", 0)), "cells") for tag in ("Cells", *vtk.POLYDATA)}

    def integers(tag: str, name: str, count: int) -> Ints:
        return file.array(child(path, piece, f"{tag}/DataArray[@Name='{name}']"), count).ravel().astype(int)

    points = file.array(child(path, piece, "Points/DataArray"), nodes)
    sections = [(np.empty(0, int),) * 3]
    for tag, count in counts.items():
        if count:
            sizes = np.diff(integers(tag, "offsets", count), prepend=0)
            if sizes.min() < 0 or sizes.sum() > MAX_NODES * count + nodes:
                raise InputError(f"{path}: the offsets of its {tag} decrease, or claim too many nodes for a cell.")
            types = np.full(count, vtk.POLYDATA[tag]) if tag in vtk.POLYDATA else integers(tag, "types", count)
            sections.append((types, sizes, integers(tag, "connectivity", int(sizes.sum()))))
    types, sizes, connectivity = map(np.concatenate, zip(*sections, strict=True))
    blocks = vtk.vtk_blocks(path, types, np.cumsum(sizes) - sizes, sizes, connectivity)
    arrays = {array.get("Name", ""): array for array in piece.findall("Cells/DataArray")}
    return points, vtk.with_faces(blocks, _polyhedra(file, arrays, types)) if vtk.POLYHEDRON in types else blocks


def _polyhedra(file: _File, arrays: dict[str, Element], types: Ints) -> Iterable[Block]:
    """Read their faces: from one stream, or since VTK 9.4 from a list of faces and each cell's list of those."""

    def integers(name: str, count: int) -> Ints:
        check_claim(file.path, count, file.path.stat().st_size)
        return file.array(arrays[name], int(count)).ravel().astype(int)

    def rows(name: str, ends: Ints) -> Ints:
        sizes = np.diff(ends, prepend=0)
        return runs(integers(name, ends[-1]), ends - sizes, sizes)

    places = np.flatnonzero(types == vtk.POLYHEDRON)
    if "faces" in arrays:
        ends = integers("faceoffsets", len(types))[places]
        return streamed_polyhedra(integers("faces", ends[-1]), np.append(0, ends[:-1]), places)
    if "polyhedron_to_faces" in arrays:
        lists = rows("polyhedron_to_faces", integers("polyhedron_offsets", len(types)))[places]
        count = int(arrays["face_offsets"].get("NumberOfTuples", lists.max() + 1))
        return polyhedra(rows("face_connectivity", integers("face_offsets", count)), lists, places)
    return []


def _structured(file: _File, data_set: Element, piece: Element) -> tuple[Floats, list[Block]]:
    extent = [int(word) for word in piece.attrib["Extent"].split()]
    sizes = [high - low + 1 for low, high in zip(extent[::2], extent[1::2], strict=True)]
    nodes = vtk.lattice_size(file.path, sizes)
    if data_set.tag == "StructuredGrid":
        points = file.array(child(file.path, piece, "Points/DataArray"), nodes)
    elif data_set.tag == "RectilinearGrid":
        axes = zip(child(file.path, piece, "Coordinates"), sizes, strict=True)
        points = vtk.lattice_points([file.array(axis, size).ravel() for axis, size in axes])
    else:
        defaults = {"Origin": "0 0 0", "Spacing": "1 1 1", "Direction": "1 0 0 0 1 0 0 0 1"}
        origin, spacing, direction = (np.array(data_set.get(*item).split(), float) for item in defaults.items())
        steps = vtk.lattice_points([np.arange(size, dtype=float) for size in sizes]) + extent[::2]
        points = origin + (steps * spacing) @ direction.reshape(3, 3).T
    return points, [structured(sizes)]


def _fields(file: _File, piece: Element, tag: str, count: int) -> Fields:
    arrays = [array for array in piece.findall(f"{tag}/DataArray") if array.get("type") != "String"]
    within_limit(file.path, len(arrays), "fields")
    fields: Fields = {}
    for array in arrays:
        add_field(fields, array.get("Name", ""), file.array(array, count))
    return fields
