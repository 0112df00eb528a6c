"""Blocks of like cells, and their split into straight lines, triangles and quadrilaterals through all their nodes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import isqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compomap.arrays import Bools, Floats, Ints
from compomap.mesh.polygons import clip_ears, stack
from compomap.mesh.solids import CORNERS

DIMENSIONS = {"point": 0, "line": 1, "triangle": 2, "quad": 2, "polygon": 2, "solid": 3} | dict.fromkeys(CORNERS, 3)
MAX_NODES = 256
"""The most nodes of one cell."""
SPECIAL_SPLITS = {
    ("triangle", 4): [[0, 1, 3], [1, 2, 3], [2, 0, 3]],
    ("triangle", 7): [[0, 3, 6], [3, 1, 6], [1, 4, 6], [4, 2, 6], [2, 5, 6], [5, 0, 6]],
    ("quad", 5): [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]],
    ("quad", 6): [[0, 4, 5, 3], [4, 1, 2, 5]],
    ("quad", 8): [[0, 4, 7], [1, 5, 4], [2, 6, 5], [3, 7, 6], [4, 5, 6], [4, 6, 7]],
}
"""Cells whose nodes do not fill a lattice, by their number of nodes."""

Lattice = list[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Block:
    """Cells of one shape and one number of nodes.

    The `ordering` of a cell's nodes is "rings": corners, the sides in turn, then the interior likewise; "sides": the
    same without an interior; "vtk": VTK's Lagrange quadrilateral; or "rows": row by row.
    """

    shape: str  # a key of DIMENSIONS
    nodes: Ints  # (cells, nodes of a cell)
    ordering: str = "rings"
    places: Ints | None = None  # (cells,): where each stands in its grid; None if they follow the block before
    faces: Ints | None = None  # (cells, faces, corners) of polyhedra, whose shape is "solid", filled up with -1
    degrees: tuple[int, ...] = ()  # by direction, in a Lagrange cell of VTK's where they differ

    @property
    def dimension(self) -> int:
        return DIMENSIONS[self.shape]


def groups(*keys: Ints | Floats) -> Iterator[Ints]:
    """Yield the indices of each set of entries that agree in all `keys`."""
    order = np.lexsort(keys)
    changes = np.diff(np.stack(keys)[:, order]).any(axis=0)
    yield from np.split(order, np.flatnonzero(changes) + 1) if len(order) else ()


def gather(values: NDArray[Any], starts: Ints, size: int) -> NDArray[Any]:
    """Return the `size` values from each of `starts` on, (starts, size)."""
    return values[starts[:, None] + np.arange(size)]


def runs(values: Ints, starts: Ints, sizes: Ints) -> Ints:
    """Return runs of `values` of different `sizes` as rows that end in -1."""
    if len(sizes) and (sizes.min() < 0 or sizes.max() > MAX_NODES):
        raise ValueError(f"a polyhedron or one of its faces has {sizes.min()} to {sizes.max()} parts")
    inside = np.arange(sizes.max(initial=1)) < sizes[:, None]
    rows = np.full(inside.shape, -1)
    rows[inside] = values[(starts[:, None] + np.arange(inside.shape[1]))[inside]]
    return rows


def polyhedra(faces: Ints, lists: Ints, places: Ints) -> Iterator[Block]:
    """Yield the blocks of polyhedra, each of which has a row in `lists` of rows of `faces`. All rows end in -1."""
    faces, counts = np.pad(faces, [(0, 1), (0, 0)], constant_values=-1), np.sum(lists >= 0, axis=1)
    for alike in groups(counts):
        own = faces[lists[alike, : counts[alike[0]]]]
        nodes = np.sort(own.reshape(len(alike), -1), axis=1)
        is_new = np.diff(nodes, axis=1, prepend=-1) > 0
        for rows in groups(is_new.sum(axis=1)):
            corners = nodes[rows][is_new[rows]].reshape(len(rows), -1)
            yield Block("solid", corners, places=places[alike[rows]], faces=own[rows])


def streamed_polyhedra(stream: Ints, starts: Ints, places: Ints, base: int = 0) -> Iterator[Block]:
    """Yield the polyhedra that have at `starts` their number of faces, and then each face's size and nodes."""
    heads, at = runs(np.arange(MAX_NODES), 0 * starts, stream[starts]), starts + 1
    for column in heads.T:
        more = column >= 0
        column[more] = at[more]
        at[more] += 1 + stream[at[more]]
    found = heads >= 0
    lists = np.where(found, np.cumsum(found).reshape(found.shape) - 1, -1)
    return polyhedra(runs(stream - base, heads[found] + 1, stream[heads[found]]), lists, places)


def in_order(tables: Sequence[Ints], places: Sequence[Ints]) -> tuple[Ints, Ints]:
    """Join rows of different widths in the order of their `places`, and return those too."""
    joined = np.concatenate(places)
    order = np.argsort(joined, kind="stable")
    return stack(tables)[order], joined[order]


def walk(stream: Ints, count: int | None, length: Callable[[list[int], int], int]) -> Ints:
    """Return the bounds (count + 1,) of the records of `stream`, given the `length` of the one at a position."""
    values, bounds = stream.tolist(), [0]
    while len(bounds) - 1 != count and bounds[-1] < len(values):
        bounds.append(bounds[-1] + max(length(values, bounds[-1]), 1))
    if count not in (None, len(bounds) - 1) or bounds[-1] > len(values):
        raise ValueError("the connectivity ends before its cells do")
    return np.array(bounds)


def structured(sizes: Sequence[int]) -> Block:
    """Return the cells of a structured grid with `sizes` nodes along its directions, the first running fastest."""
    sizes = [size for size in sizes if size > 1]
    first = np.arange(np.prod(sizes, dtype=int)).reshape(sizes[::-1])[(slice(-1),) * len(sizes)]
    row, layer = np.cumprod([*sizes, 1, 1])[:2]
    face = np.array([0, 1, row + 1, row])
    corners = np.concatenate([face, face + layer])[: 2 ** len(sizes)]
    return Block(("point", "line", "quad", "hexahedron")[len(sizes)], first.reshape(-1, 1) + corners)


def split_lines(block: Block) -> Ints:
    """Return the straight edges (edges, 2) of a block of lines."""
    nodes = block.nodes
    if block.ordering != "rows":
        nodes = nodes[:, [0, *range(2, nodes.shape[1]), 1]]
    return np.stack([nodes[:, :-1], nodes[:, 1:]], axis=-1).reshape(-1, 2)


def split_cells(block: Block, points: Floats) -> Ints:
    """Return the linear parts of each triangle, quadrilateral or polygon, (cells, parts, 3 or 4)."""
    nodes, size = block.nodes, block.nodes.shape[1]
    if block.shape == "polygon":
        return nodes[:, None] if size in (3, 4) else clip_ears(nodes, points)
    if (block.shape, size) in SPECIAL_SPLITS and not block.degrees:
        return nodes[:, SPECIAL_SPLITS[block.shape, size]]
    if block.ordering == "sides":
        corners = 3 if block.shape == "triangle" else 4
        rim = np.column_stack([np.arange(corners), np.arange(corners, size).reshape(corners, -1)])
        return clip_ears(nodes[:, rim.ravel()], points)
    return nodes[:, _lattice_split(block.shape, size, block.ordering, block.degrees)]


@cache
def _lattice_split(shape: str, size: int, ordering: str, degrees: tuple[int, ...]) -> list[list[int]]:
    is_triangle = shape == "triangle"
    degree = (isqrt(8 * size + 1) - 3) // 2 if is_triangle else isqrt(size) - 1
    if degree < 1 or max(degrees, default=0) > size:
        raise ValueError(f"a {shape} cell has {size} nodes")
    is_vtks = ordering == "vtk" and not is_triangle
    lattice = _vtk_quad(*degrees or (degree, degree)) if is_vtks else _rings(is_triangle, degree)
    if len(lattice) != size:
        raise ValueError(f"a {shape} cell has {size} nodes")
    if ordering == "rows":
        lattice.sort(key=lambda point: point[::-1])
    node = {point: number for number, point in enumerate(lattice)}
    parts = [[(0, 0), (1, 0), (0, 1)], [(1, 0), (1, 1), (0, 1)]] if is_triangle else [[(0, 0), (1, 0), (1, 1), (0, 1)]]
    placed = ([node.get((i + di, j + dj), -1) for di, dj in part] for i, j in lattice for part in parts)
    return [corners for corners in placed if min(corners) >= 0]


def _vtk_quad(p: int, q: int) -> Lattice:
    """Return the corners, the inner nodes of the bottom, right, top and left sides along their axes, and the rest."""
    lattice = [(0, 0), (p, 0), (p, q), (0, q)]
    for height, across in ((0, p), (q, 0)):
        lattice += [(i, height) for i in range(1, p)] + [(across, j) for j in range(1, q)]
    return lattice + [(i, j) for j in range(1, q) for i in range(1, p)]


def _rings(is_triangle: bool, degree: int) -> Lattice:
    if degree <= 0:
        return [(0, 0)] if degree == 0 else []
    unit = [(0, 0), (1, 0), (0, 1)] if is_triangle else [(0, 0), (1, 0), (1, 1), (0, 1)]
    ring = [(degree * i, degree * j) for i, j in unit]
    for (i, j), (k, m) in zip(unit, unit[1:] + unit[:1], strict=True):
        ring += [(degree * i + step * (k - i), degree * j + step * (m - j)) for step in range(1, degree)]
    return ring + [(i + 1, j + 1) for i, j in _rings(is_triangle, degree - (3 if is_triangle else 2))]


def used_by(blocks: Sequence[Block], count: int) -> Bools:
    """Tell which of so many nodes the `blocks` have."""
    used = np.zeros(count, bool)
    for block in blocks:
        used[block.nodes] = True
    return used
