"""SU2's native mesh."""

import re
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError
from compomap.io.readers.cells import Block, gather, groups
from compomap.io.readers.cursor import Cursor
from compomap.io.readers.grid import Grid, add_facets
from compomap.io.readers.series import Steps

SHAPES = {3: "line", 5: "triangle", 9: "quad", 10: "tetra", 12: "hexahedron", 13: "wedge", 14: "pyramid"}
KINDS = {1: (3,), 2: (5, 9), 3: (10, 12, 13, 14)}
"""The types of element of each dimension."""


def open_steps(path: Path, content: bytes) -> Steps:
    """Read a single-zone mesh with its boundary names."""
    cursor = Cursor(path, re.sub(rb"%[^\n]*", _without_comment, content))
    points, cells, name, announced, markers, dimension = None, None, "", "0", 0, 2
    boundaries: dict[str, list[Block]] = {}
    while line := cursor.line():
        key, _, value = (part.strip() for part in line.partition("="))
        count = (value.split() or [value])[0]
        if key == "NDIME" and value.isdecimal() and (dimension := int(value)) not in (2, 3):
            raise InputError(f"{path}: the mesh has {value} dimensions, and compomap works in 2 or 3.")
        if key == "NZONE" and value != "1":
            raise InputError(f"{path}: the mesh has {value} zones, and compomap reads one. Save each in its own file.")
        if key == "NPOIN":
            points = _points(cursor, cursor.count(count, "nodes"), dimension)
        elif key == "NELEM":
            if cells is not None:
                raise cursor.error("a second zone starts here, and compomap reads one")
            cells = _elements(cursor, cursor.count(count, "cells"), KINDS[dimension])
        elif key == "NMARK":
            announced = value
        elif key == "MARKER_TAG":
            name = value
            if name == "SEND_RECEIVE":
                raise cursor.error(
                    "the mesh has a periodic halo layer (SEND_RECEIVE) from an old SU2, whose cells are copies of "
                    "others. Use the mesh from before the layer was added"
                )
        elif key == "MARKER_ELEMS":
            facets = _elements(cursor, cursor.count(count, "cells"), KINDS[dimension - 1])
            add_facets(boundaries, name, facets)
            markers += 1
    if points is None or not cells:
        raise InputError(f"{path}: not an SU2 mesh, or cut short: NPOIN or NELEM is missing.")
    if announced.isdecimal() and markers < int(announced):
        raise InputError(f"{path} is cut short: it announces {announced} boundaries, and {markers} follow.")
    return Steps.one("SU2 mesh", [Grid(points, cells, boundaries=boundaries)])


def _points(cursor: Cursor, count: int, dimension: int) -> Floats:
    rows = cursor.rows(count)
    points = gather(np.append(rows.values, [np.nan] * 2), rows.starts, dimension)
    bad = (rows.sizes < dimension) | ~np.isfinite(points).all(axis=1)
    if bad.any():
        row = bad.argmax()
        if rows.valid[row] and rows.sizes[row] >= dimension:
            raise cursor.error("a coordinate is not finite", rows.offsets[row])
        raise cursor.expected("x and y" if dimension == 2 else "x, y and z", rows.offsets[row])
    return points


def _without_comment(match: re.Match[bytes]) -> bytes:
    """Return what stays of a line from its first % on: nothing, unless that is within a name such as span_50%."""
    before = match.string[match.string.rfind(b"\n", 0, match.start()) + 1 : match.start()]
    return match[0].split()[0] if re.fullmatch(rb"\s*MARKER_TAG\s*=.*\S", before) else b""


def _elements(cursor: Cursor, count: int, kinds: tuple[int, ...]) -> list[Block]:
    """Read elements, whose type is VTK's plus 100 for each degree above 1. The solution's degree may precede it."""
    rows = cursor.rows(count, int)
    extra, kind = np.divmod(rows.values[rows.starts] % 10_000, 100)
    across = extra + 2
    size = np.select([kind == known for known in SHAPES], [across, across * (across + 1) // 2, across**2, 4, 8, 6, 5])
    if kinds == KINDS[3] and (curved := rows.valid & np.isin(kind, kinds) & (extra > 0)).any():
        raise cursor.error("SU2's high-order solids are not read. Give its ParaView output", rows.offsets[curved][0])
    bad = ~np.isin(kind, kinds) | (rows.sizes <= size) | ~rows.valid
    if bad.any():
        raise cursor.expected(f"an element of type {' or '.join(map(str, kinds))}", rows.offsets[bad.argmax()])
    blocks = []
    for places in groups(kind, extra):
        first = places[0]
        nodes = gather(rows.values, rows.starts[places] + 1, size[first])
        blocks.append(Block(SHAPES[kind[first]], nodes, "rows" if extra[first] else "rings", places))
    return blocks
