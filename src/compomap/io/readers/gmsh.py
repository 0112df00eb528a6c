"""Gmsh's MSH files, versions 2 and 4.1, as text or binary."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.account import leave_out
from compomap.data.limits import within_limit
from compomap.errors import InputError
from compomap.io.readers.cells import Block, gather, groups
from compomap.io.readers.cursor import Array, Cursor
from compomap.io.readers.grid import Fields, Grid, keep_cells, places_of
from compomap.io.readers.series import Steps

TYPES = {
    15: ("point", 1, "rings"),
    **{kind: ("tetra", size, "rings") for kind, size in {4: 4, 11: 10, 29: 20, 30: 35, 31: 56}.items()},
    **{kind: ("hexahedron", size, "rings") for kind, size in {5: 8, 17: 20, 12: 27, 92: 64, 93: 125}.items()},
    **{kind: ("wedge", size, "rings") for kind, size in {6: 6, 18: 15, 13: 18, 90: 40, 91: 75}.items()},
    **{kind: ("pyramid", size, "rings") for kind, size in {7: 5, 19: 13, 14: 14, 118: 30, 119: 55}.items()},
    **{kind: ("line", p + 1, "rings") for p, kind in enumerate([1, 8, 26, 27, 28, *range(62, 67)], 1)},
    **{k: ("triangle", (p + 1) * (p + 2) // 2, "rings") for p, k in enumerate([2, 9, 21, 23, 25, *range(42, 47)], 1)},
    **{kind: ("quad", (p + 1) ** 2, "rings") for p, kind in enumerate([3, 10, 36, 37, 38, *range(47, 52)], 1)},
    **{kind: ("triangle", 3 * p, "sides") for p, kind in enumerate([20, 22, 24, *range(52, 57)], 3)},
    **{kind: ("quad", 4 * p, "sides") for p, kind in enumerate([16, 39, 40, 41, *range(57, 62)], 2)},
}
"""The shape, number of nodes and ordering of each element type. The types of one shape are listed by degree p."""


@dataclass(frozen=True, eq=False)
class _Elements:
    """A block whose nodes are still tags, the elements' own `tags`, and their `physical` groups (elements, groups)."""

    block: Block
    tags: Ints
    physical: Ints


@dataclass
class _File(Cursor):
    """The sections read so far. Groups and entities are keyed by their dimension and tag."""

    version: str = ""
    is_binary: bool = False
    order: str = "<"
    size_type: str = "u8"
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    entities: dict[tuple[int, int], Ints] = field(default_factory=dict)
    nodes: list[tuple[Ints, Floats]] = field(default_factory=list)
    elements: list[_Elements] = field(default_factory=list)
    data: dict[tuple[str, str], dict[int, list[list[Array]]]] = field(default_factory=dict)
    times: dict[int, float] = field(default_factory=dict)  # of each step

    def take(self, count: int, code: str) -> Array:
        return self.values(int(count), self.order + code, self.is_binary)

    def sizes(self, count: int) -> list[int]:
        return self.take(count, self.size_type).tolist()

    def tagged(self, count: int, width: int) -> list[Array]:
        """Read tags (count, 1), each followed by its values (count, width)."""
        return self.records(count, [(self.order + "i4", 1), (self.order + "f8", width)], self.is_binary)

    def element_type(self, kind: int) -> tuple[str, int, str]:
        if kind not in TYPES:
            raise self.error(f"elements of type {kind} are not read")
        return TYPES[kind]


def open_steps(path: Path, content: bytes) -> Steps:
    """Physical curves, or in a volume surfaces, are the boundaries, and the views are the fields."""
    file = _File(path, content)
    while file.skip_to(rb"\$"):
        section = file.line()[1:]
        readers = SECTIONS.get(file.version, {})
        if section == "MeshFormat":
            file.version = _format(file)
        elif section in readers:
            readers[section](file, section)
        else:
            if section == "ElementNodeData":
                file.line()
                leave_out(path, f"the view {file.line()}", "it is neither NodeData nor ElementData")
            file.skip_to(re.escape(f"$End{section}".encode()))
        start = file.at
        if (end := file.line()) != f"$End{section}":
            raise file.expected(f"$End{section}", start) if end else file.error(f"it is cut short within ${section}")
    if not file.nodes:
        raise InputError(f"{path} has no $Nodes: it is cut short, or a view that was saved without its mesh.")
    steps = sorted(file.times)
    times = [file.times[step] for step in steps] if len(set(file.times.values())) == len(steps) else steps
    return Steps(f"Gmsh {file.version}", times or None, lambda ks: _grids(path, file, [(steps or [0])[k] for k in ks]))


def _format(file: _File) -> str:
    version, binary, size = [*file.line().split(), "", "", ""][:3]
    version = "2.2" if version.partition(".")[0] == "2" else version
    if version not in SECTIONS:
        raise file.error(f"MSH version {version!r} is not read. Save the mesh as version 4.1 or 2.2")
    file.is_binary, file.size_type = binary == "1", "u4" if size == "4" else "u8"
    if file.is_binary and file.binary(1, "<i4")[0] != 1:
        file.order = ">"
    return version


def _names(file: _File, _: str) -> None:
    for _number in range(file.count(file.line())):
        dimension, tag = file.count(file.word()), file.count(file.word())
        file.names[dimension, tag] = file.line().strip('"')


def _data(file: _File, section: str) -> None:
    strings, reals, integers = ([file.line() for _ in range(file.count(file.line(), "fields"))] for _ in range(3))
    step, width, count = [*integers, "", "", ""][:3]
    name = strings[0].strip('"') if strings else "unnamed"
    values = file.tagged(file.count(count, "cells"), file.count(width, "fields"))
    file.data.setdefault((section, name), {}).setdefault(int(step), []).append(values)
    file.times[int(step)] = float(reals[0] if reals else step)


def _nodes_2(file: _File, _: str) -> None:
    tags, points = file.tagged(file.count(file.line(), "nodes"), 3)
    file.nodes.append((tags.ravel(), points))


def _parametric_nodes(file: _File, _: str) -> None:
    """After its coordinates a node has its entity's dimension and tag, and on a curve or surface its parameters."""
    count = file.count(file.line(), "nodes")
    if file.is_binary:
        records = []
        for _number in range(count):
            records.append(np.hstack(file.tagged(1, 3)))
            file.take(file.take(2, "i4")[0] % 3, "f8")
        table = np.vstack(records)
    else:
        rows = file.rows(count)
        if (bad := ~rows.valid | (rows.sizes < 6)).any():
            raise file.expected("a node with its entity", rows.offsets[bad.argmax()])
        table = gather(rows.values, rows.starts, 4)
    file.nodes.append((table[:, 0].astype(int), table[:, 1:]))


def _elements_2(file: _File, _: str) -> None:
    count = file.count(file.line(), "cells")
    before = sum(len(elements.tags) for elements in file.elements)
    for kind, labels, places, table in (_binary_tables if file.is_binary else _text_tables)(file, count):
        shape, _size, ordering = TYPES[kind]
        block = Block(shape, table[:, 1 + labels :], ordering, before + places)
        file.elements.append(_Elements(block, table[:, 0], table[:, 1 : 1 + min(labels, 1)]))


def _text_tables(file: _File, count: int) -> Iterator[tuple[int, int, Ints, Ints]]:
    """Yield for each set of like elements their type, number of labels, places, and rows (tag, labels, nodes)."""
    rows = file.rows(count, int)
    tags, kinds, labels = gather(np.append(rows.values, [0, 0]), rows.starts, 3).T
    if (bad := ~rows.valid | (rows.sizes < 4) | (labels < 0)).any():
        raise file.expected("an element", rows.offsets[bad.argmax()])
    for places in groups(kinds, labels, rows.sizes):
        first = places[0]
        size = replace(file, at=rows.offsets[first] + 1).element_type(kinds[first])[1]
        if rows.sizes[first] != 3 + labels[first] + size:
            raise file.expected(f"an element with {size} nodes", rows.offsets[first])
        table = gather(rows.values, rows.starts[places] + 3, labels[first] + size)
        yield kinds[first], labels[first], places, np.column_stack([tags[places], table])


def _binary_tables(file: _File, count: int) -> Iterator[tuple[int, int, Ints, Ints]]:
    done = 0
    while done < count:
        start, header = file.at, file.take(3, "i4")
        kind, following, labels = header.tolist()
        width = 1 + file.count(labels) + file.element_type(kind)[1]
        # Gmsh gives each element a header of its own, so a run of equal headers is read in one go.
        stride, file.at = 3 + file.count(following, "cells") * width, start
        room = min((len(file.content) - start) // (4 * stride), 4096)
        run = file.take(max(room, 1) * stride, "i4").reshape(-1, stride)
        run = run[np.logical_and.accumulate((run[:, :3] == header).all(axis=1))]
        file.at = start + 4 * run.size
        yield kind, labels, done + np.arange(len(run) * following), run[:, 3:].reshape(-1, width)
        done += len(run) * following


def _entities(file: _File, section: str) -> None:
    is_partitioned = section == "PartitionedEntities"
    if is_partitioned:
        file.take(2 * file.sizes(2)[1], "i4")
    for dimension, count in enumerate(file.sizes(4)):
        for _ in range(count):
            tag, *parent = file.take(3 if is_partitioned else 1, "i4").tolist()
            if is_partitioned:
                file.take(file.sizes(1)[0], "i4")
            file.take(6 if dimension else 3, "f8")
            physical = np.abs(file.take(file.sizes(1)[0], "i4"))
            if not parent or parent[0] == dimension:  # a curve between partitions carries its surface's groups
                file.entities[dimension, tag] = physical
            if dimension:
                file.take(file.sizes(1)[0], "i4")


def _blocks_4(file: _File, what: str) -> Iterator[tuple[int, int, int, int]]:
    """Yield the header of each block: its entity's dimension and tag, a type or flag, and its count of `what`."""
    blocks, total, _, _ = file.sizes(4)
    within_limit(file.path, total, what)
    for _ in range(blocks):
        dimension, entity, kind = file.take(3, "i4").tolist()
        count = within_limit(file.path, file.sizes(1)[0], what)
        total -= count
        yield dimension, entity, kind, count
    if total > 0:
        raise file.error(f"the section ends {total:,} {what} short of what its header claims")


def _nodes_4(file: _File, _: str) -> None:
    for dimension, _entity, is_parametric, count in _blocks_4(file, "nodes"):
        tags, width = file.take(count, file.size_type), 3 + dimension * bool(is_parametric)
        file.nodes.append((tags, file.take(count * width, "f8").reshape(count, width)[:, :3]))


def _elements_4(file: _File, _: str) -> None:
    for dimension, entity, kind, count in _blocks_4(file, "cells"):
        shape, size, ordering = file.element_type(kind)
        table = file.take(count * (1 + size), file.size_type).reshape(count, 1 + size)
        physical = file.entities.get((dimension, entity), np.empty(0, int))
        places = sum(len(elements.tags) for elements in file.elements) + np.arange(count)
        block = Block(shape, table[:, 1:], ordering, places)
        file.elements.append(_Elements(block, table[:, 0], np.broadcast_to(physical, (count, len(physical)))))


COMMON = {"PhysicalNames": _names, "NodeData": _data, "ElementData": _data}
SECTIONS: dict[str, dict[str, Callable[[_File, str], None]]] = {
    "2.2": {**COMMON, "Nodes": _nodes_2, "ParametricNodes": _parametric_nodes, "Elements": _elements_2},
    "4.1": {
        **COMMON,
        "Nodes": _nodes_4,
        "Elements": _elements_4,
        "Entities": _entities,
        "PartitionedEntities": _entities,
    },
}


def _grids(path: Path, file: _File, steps: Sequence[int]) -> Iterator[list[Grid]]:
    node_tags, points = (np.concatenate(part) for part in zip(*file.nodes, strict=True))
    find_nodes = _finder(node_tags)
    dimension = max((elements.block.dimension for elements in file.elements), default=0)
    blocks, cell_tags = [], np.zeros(sum(len(elements.tags) for elements in file.elements), int)
    boundaries: dict[str, list[Block]] = {}
    regions: dict[str, Ints] = {}
    for elements in file.elements:
        block = replace(elements.block, nodes=find_nodes(elements.block.nodes))
        if len(missing := elements.block.nodes[block.nodes < 0]):
            raise InputError(f"{path}: an element uses node {missing[0]}, which is not in $Nodes.")
        blocks.append(block)
        cell_tags[block.places] = elements.tags
        for group in np.setdiff1d(elements.physical, 0).tolist():
            name, members = file.names.get((block.dimension, group)) or str(group), (elements.physical == group).any(1)
            regions[name] = np.append(regions.get(name, np.empty(0, int)), places_of(block)[members])
            if block.dimension == dimension - 1:
                facets = Block(block.shape, block.nodes[members], places=places_of(block)[members])
                boundaries.setdefault(name, []).append(facets)
    kept = _first_copies(blocks) if file.version == "2.2" and blocks else None
    for step in steps:
        fields = _views(file, "NodeData", node_tags, step), _views(file, "ElementData", cell_tags, step)
        grid = Grid(points, blocks, *fields, boundaries, regions=regions)
        yield [grid if kept is None else keep_cells(grid, kept)]


def _first_copies(blocks: list[Block]) -> Bools:
    """Mark each cell where it first appears. Version 2 repeats it for every physical group that it is in."""
    is_first = np.zeros(sum(len(block.nodes) for block in blocks), bool)
    for kind in {(block.shape, block.nodes.shape[1]) for block in blocks}:
        alike = [block for block in blocks if (block.shape, block.nodes.shape[1]) == kind]
        nodes = np.sort(np.vstack([block.nodes for block in alike]), axis=1)
        order = np.lexsort(nodes.T)
        differs = np.diff(nodes[order], axis=0, prepend=-1).any(axis=1)
        is_first[np.concatenate([places_of(block) for block in alike])[order[differs]]] = True
    return is_first


def _finder(known: Ints) -> Callable[[Ints], Ints]:
    """Return the function that gives the index of tags in `known`, or -1."""
    order = np.append(np.argsort(known), -1)
    ordered = np.append(known, np.iinfo(int).max)[order]

    def find(tags: Ints) -> Ints:
        at = np.searchsorted(ordered, tags)
        return np.where(ordered[at] == tags, order[at], -1)

    return find


def _views(file: _File, section: str, tags: Ints, step: int) -> Fields:
    """Return each view's latest step up to this one, in the order of `tags`. It is NaN where it has no value."""
    fields = {}
    for (kind, name), steps in file.data.items():
        if kind == section:
            latest = max((own for own in steps if own <= step), default=min(steps))
            given, values = (np.concatenate(part) for part in zip(*steps[latest], strict=True))
            fields[name] = np.vstack([values, np.full(values.shape[1], np.nan)])[_finder(given.ravel())(tags)]
    return fields
