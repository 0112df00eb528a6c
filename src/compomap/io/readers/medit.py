"""Medit's meshes and solutions, as text or binary."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from compomap.data.account import leave_out
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.cells import Block, groups
from compomap.io.readers.cursor import Array, Cursor
from compomap.io.readers.grid import Fields, Grid, add_field
from compomap.io.readers.series import Steps

ELEMENTS = {
    "Edges": ("line", 2),
    "EdgesP2": ("line", 3),
    "Triangles": ("triangle", 3),
    "TrianglesP2": ("triangle", 6),
    "Quadrilaterals": ("quad", 4),
    "QuadrilateralsQ2": ("quad", 9),
    "Tetrahedra": ("tetra", 4),
    "TetrahedraP2": ("tetra", 10),
    "Pyramids": ("pyramid", 5),
    "Prisms": ("wedge", 6),
    "Hexahedra": ("hexahedron", 8),
    "HexahedraQ2": ("hexahedron", 27),
}
CODES = {
    **dict(enumerate(["Dimension", "Vertices", "Edges", "Triangles", "Quadrilaterals", "Tetrahedra", "Prisms"], 3)),
    **{10: "Hexahedra", 24: "TrianglesP2", 25: "EdgesP2", 27: "QuadrilateralsQ2", 54: "End"},
    **{30: "TetrahedraP2", 33: "HexahedraQ2", 49: "Pyramids"},
    **{62: "SolAtVertices", 63: "SolAtEdges", 64: "SolAtTriangles", 65: "SolAtQuadrilaterals"},
    **{66: "SolAtTetrahedra", 67: "SolAtPrisms", 68: "SolAtHexahedra"},
}
"""The keywords as a binary file gives them."""


@dataclass
class _File(Cursor):
    """`version` is 0 for text. In a binary file it sets the widths of the numbers."""

    order: str = "<"
    version: int = 0

    def integer(self, wide_from: int = 5) -> int:
        """Read an integer, which takes 8 bytes from the version `wide_from` on."""
        return int(self.values(1, self.order + ("i8" if self.version >= wide_from else "i4"), self.version > 0)[0])

    def table(self, count: int, reals: int, integers: int) -> list[Array]:
        real, integer = "f4" if self.version == 1 else "f8", "i8" if self.version == 4 else "i4"
        return self.records(count, [(self.order + real, reals), (self.order + integer, integers)], self.version > 0)

    def keywords(self) -> Iterator[str]:
        """Yield each keyword, with the cursor on its data."""
        if not self.version:
            while self.skip_to(rb"(?<!\S)[A-Za-z]"):
                yield self.word()
            if not re.search(rb"(End|\n)\s*$", self.content[-80:]):
                raise InputError(f"{self.path} is cut short: it stops within a line, and has no End.")
            return
        while (keyword := CODES.get(self.integer(), "")) != "End":
            following = self.integer(wide_from=3)
            yield keyword
            if not following:
                return
            self.at = max(following, self.at)


def open_steps(path: Path, content: bytes) -> Steps:
    """Read a mesh, whose boundaries are named by their references, or a solution at the vertices of one."""
    file = _open(path, content)
    dimension, points, blocks, references = 3, None, [], []
    fields: Fields = {}
    for keyword in file.keywords():
        if keyword == "Dimension":
            dimension = file.integer()
            if dimension not in (2, 3):
                raise file.error(f"the dimension is {dimension}, and not 2 or 3")
        elif keyword == "Vertices":
            points, _ = file.table(file.count(file.integer(wide_from=4), "nodes"), dimension, 1)
        elif keyword in ELEMENTS:
            shape, size = ELEMENTS[keyword]
            _, table = file.table(file.count(file.integer(wide_from=4), "cells"), 0, size + 1)
            blocks.append(Block(shape, table[:, :-1] - 1))
            references.append(table[:, -1])
        elif keyword == "SolAtVertices":
            _solution(file, dimension, fields)
        elif keyword.startswith("SolAt"):
            leave_out(path, f"the section {keyword}", "only SolAtVertices is read")
    if points is None:
        if not fields:
            raise InputError(f"{path} is cut short, or has neither Vertices nor SolAtVertices.")
        return Steps.one("Medit", Solution("Medit solution", None, None, fields))
    boundaries: dict[str, list[Block]] = {}
    top = max((block.dimension for block in blocks if len(block.nodes)), default=0)
    for block, reference in zip(blocks, references, strict=True):
        for members in groups(reference) if block.dimension == top - 1 else ():
            boundaries.setdefault(str(reference[members[0]]), []).append(Block(block.shape, block.nodes[members]))
    return Steps.one("Medit", [Grid(points, blocks, fields, boundaries=boundaries)])


def _open(path: Path, content: bytes) -> _File:
    if b"\0" not in content[:4]:
        return _File(path, re.sub(rb'#[^\n]*|"[^"\n]*"', b"", content))
    file = _File(path, content, 4, "<" if content[0] else ">")
    file.version = int(file.binary(1, file.order + "i4")[0])
    return file


def _solution(file: _File, dimension: int, fields: Fields) -> None:
    """Read the fields, which have no names: scalars, vectors, symmetric matrices and full ones."""
    count = file.count(file.integer(wide_from=4), "nodes")
    width_of = {1: 1, 2: dimension, 3: dimension * (dimension + 1) // 2, 4: dimension**2}
    widths = [width_of[file.integer()] for _ in range(file.count(file.integer(), "fields"))]
    table, _ = file.table(count, sum(widths), 0)
    for values in np.split(table, np.cumsum(widths)[:-1], axis=1):
        add_field(fields, f"solution_{len(fields) + 1}", values[:, 0] if values.shape[1] == 1 else values)
