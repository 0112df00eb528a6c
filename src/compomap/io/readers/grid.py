"""What a reader finds in a file, before it is checked and made one mesh."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.limits import within_limit
from compomap.data.physics import Physics
from compomap.errors import InputError
from compomap.io.readers.cells import MAX_NODES, Block

Fields = dict[str, Floats]
MAX_EXPANSION = 2000
"""How many times its size a file may claim to hold. Deflate packs at most 1032 to 1."""


@dataclass(frozen=True, eq=False)
class Grid:
    """One piece or zone of a file."""

    points: Floats  # (nodes, 2 or 3)
    blocks: list[Block]  # the cells of any dimension, with nodes counted from 0
    node_fields: Fields = field(default_factory=dict)  # name to (nodes, ...)
    cell_fields: Fields = field(default_factory=dict)  # name to (cells of all blocks, ...)
    boundaries: dict[str, list[Block]] = field(default_factory=dict)  # lines, or the faces of solids
    node_sets: dict[str, Ints] = field(default_factory=dict)  # each names the outer facets among its nodes
    name: str = ""  # that of a region, or beside grids of a higher dimension that of a boundary
    regions: dict[str, Ints] = field(default_factory=dict)  # the places of each one's cells
    walls: tuple[str, ...] = ()  # the boundaries that the file calls walls, and periodic pairs
    periodic: tuple[tuple[str, str], ...] = ()
    physics: Physics = field(default_factory=Physics)

    @property
    def size(self) -> int:
        """The number of cells."""
        return sum(len(block.nodes) for block in self.blocks)

    @property
    def dimension(self) -> int:
        """The highest of the cells' dimensions."""
        return max((block.dimension for block in self.blocks if len(block.nodes)), default=0)


def same_geometry(grid: Grid, other: Grid) -> bool:
    """Tell whether two grids differ at most in their fields and their name."""

    def parts(grid: Grid) -> list[Any]:
        named = [("", grid.blocks), *grid.boundaries.items()]
        cells = [part for name, blocks in named for block in blocks for part in (name, *vars(block).values())]
        return [grid.points, *cells, *grid.node_sets, *grid.node_sets.values()]

    ours, theirs = parts(grid), parts(other)
    return len(ours) == len(theirs) and all(a is b or np.array_equal(a, b) for a, b in zip(ours, theirs, strict=True))


def add_field(fields: Fields, name: str, values: Floats) -> None:
    """Add a field. A name that is taken gets a number, so that neither is lost."""
    name = name or "unnamed"
    free = next(new for n in range(1, len(fields) + 2) if (new := f"{name} ({n})" if n > 1 else name) not in fields)
    fields[free] = values


def warn(path: Path, message: str) -> None:
    """Tell the user of something doubtful in a file."""
    warnings.warn(f"{path}: {message}.", stacklevel=2)


def check_claim(source: object, claimed: int, stored: int) -> None:
    """Refuse `claimed` bytes of data that no compression could fit in a file of `stored` bytes."""
    if claimed > MAX_EXPANSION * stored:
        raise InputError(f"{source} claims {claimed:,} bytes of data, more than a file of {stored:,} bytes can hold.")


def places_of(block: Block, before: int = 0) -> Ints:
    """Return the places of a block's cells, where it has `before` cells before it."""
    return before + np.arange(len(block.nodes)) if block.places is None else block.places


def placed(blocks: Sequence[Block]) -> Iterator[tuple[Block, Ints]]:
    """Yield each of a grid's `blocks` with the places of its cells."""
    for block, before in zip(blocks, accumulate((len(block.nodes) for block in blocks), initial=0), strict=False):
        yield block, places_of(block, before)


def add_facets(boundaries: dict[str, list[Block]], name: str, blocks: Sequence[Block]) -> None:
    """Add some to a boundary, in the order of their places, and after any that it has."""
    known = boundaries.setdefault(name, [])
    first = 1 + max((places.max(initial=-1) for _, places in placed(known)), default=-1)
    known += [replace(block, places=first + places) for block, places in placed(blocks)]


def keep_cells(grid: Grid, kept: Bools) -> Grid:
    """Return the grid with only the `kept` cells."""
    blocks, new_place = [], np.cumsum(kept) - 1
    for block, places in placed(grid.blocks):
        rows = kept[places]
        faces = None if block.faces is None else block.faces[rows]
        blocks.append(replace(block, nodes=block.nodes[rows], places=new_place[places[rows]], faces=faces))
    regions: dict[str, Ints] = {name: new_place[places[kept[places]]] for name, places in grid.regions.items()}
    return replace(grid, blocks=blocks, cell_fields={k: v[kept] for k, v in grid.cell_fields.items()}, regions=regions)


def keep_nodes(grid: Grid, kept: Bools) -> Grid:
    """Return the grid with only the `kept` nodes, and the cells and facets among them."""
    index, cells = np.append(np.cumsum(kept) - 1, -1), np.ones(grid.size, bool)
    for block, places in placed(grid.blocks):
        cells[places] = kept[block.nodes].all(axis=1)

    def renumbered(block: Block) -> Block:
        return replace(block, nodes=index[block.nodes], faces=None if block.faces is None else index[block.faces])

    def facets(blocks: list[Block]) -> list[Block]:
        found = [(block, places, kept[block.nodes].all(axis=1)) for block, places in placed(blocks)]
        return [Block(b.shape, index[b.nodes[rows]], b.ordering, places[rows]) for b, places, rows in found]

    grid = keep_cells(grid, cells)
    return replace(
        grid,
        points=grid.points[kept],
        blocks=list(map(renumbered, grid.blocks)),
        node_fields={name: values[kept] for name, values in grid.node_fields.items()},
        boundaries={name: facets(blocks) for name, blocks in grid.boundaries.items()},
        node_sets={name: index[nodes[kept[nodes]]] for name, nodes in grid.node_sets.items() if kept[nodes].any()},
    )


def join(path: Path, grids: Sequence[Grid]) -> Grid:
    """Check the grids, and return them as one in three coordinates, without the fields."""
    blocks: list[Block] = []
    boundaries: dict[str, list[Block]] = {}
    node_sets: dict[str, Ints] = {}
    nodes = cells = 0
    for grid in grids:
        check(path, grid)
        for block, places in placed(grid.blocks):
            faces = None if block.faces is None else np.where(block.faces < 0, -1, block.faces + nodes)
            shifted = block.nodes.astype(np.int64) + nodes
            blocks.append(replace(block, nodes=shifted, places=places + cells, faces=faces))
        for name, named in grid.boundaries.items():
            add_facets(boundaries, name, [replace(b, nodes=b.nodes.astype(np.int64) + nodes) for b in named])
        for name, members in grid.node_sets.items():
            node_sets[name] = np.append(node_sets.get(name, np.empty(0, int)), members.astype(np.int64) + nodes)
        nodes = within_limit(path, nodes + len(grid.points), "nodes")
        cells = within_limit(path, cells + grid.size, "cells")
    points = [np.pad(grid.points, [(0, 0), (0, 3 - grid.points.shape[1])]) for grid in grids]
    blocks = [block for block in blocks if len(block.nodes)]
    return Grid(np.vstack([np.empty((0, 3)), *points]), blocks, boundaries=boundaries, node_sets=node_sets)


def join_fields(path: Path, grids: Sequence[Grid]) -> tuple[Fields, Fields]:
    """Return the fields on the nodes and on the cells of the joined grids. A field is NaN in those that lack it."""
    on_nodes = _join_fields(path, "nodes", [(grid.node_fields, len(grid.points)) for grid in grids])
    return on_nodes, _join_fields(path, "cells", [(grid.cell_fields, grid.size) for grid in grids])


def check_finite(path: Path, points: Floats) -> None:
    """Refuse coordinates that are NaN, infinite, or so large that areas would be."""
    is_sound = np.abs(points) < 1e100
    if not is_sound.all():
        node = is_sound.all(axis=1).argmin()
        raise InputError(f"{path}: a coordinate of node {node} is not finite, or is huge: {points[node].tolist()}.")


def check(path: Path, grid: Grid) -> None:
    """Refuse a grid whose coordinates or cells make no sense."""
    check_finite(path, grid.points)
    for block in [*grid.blocks, *(block for named in grid.boundaries.values() for block in named)]:
        if block.nodes.shape[1] > MAX_NODES and block.dimension > 1:
            raise InputError(f"{path}: a cell has {block.nodes.shape[1]} nodes, and compomap takes up to {MAX_NODES}.")
        outside = block.nodes[(block.nodes < 0) | (block.nodes >= len(grid.points))]
        if len(outside):
            raise InputError(f"{path}: an element uses node {outside[0]}, but there are {len(grid.points)} nodes.")


def _join_fields(path: Path, where: str, parts: list[tuple[Fields, int]]) -> Fields:
    names = dict.fromkeys(name for fields, _ in parts for name in fields)
    within_limit(path, len(names), "fields")
    joined = {}
    for name in names:
        width = next(np.prod(fields[name].shape[1:], dtype=int) for fields, _ in parts if name in fields)
        pieces = []
        for fields, count in parts:
            values = fields[name] if name in fields else np.full((count, width), np.nan)
            if values.size != count * width:
                raise InputError(f"{path}: the field {name!r} has {len(values)} values for {count} {where}.")
            pieces.append(values.reshape(count, width))
        values = np.concatenate(pieces, dtype=float)
        joined[name] = values[:, 0] if width == 1 else values
    return joined
