"""XDMF, with its arrays in the XML, in HDF5 files or in binary files."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from math import comb, prod
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.data.limits import within_limit
from compomap.errors import InputError
from compomap.io.readers.cells import MAX_NODES, Block, gather, groups, streamed_polyhedra, structured, walk
from compomap.io.readers.grid import Grid, add_field
from compomap.io.readers.markup import child, parse_xml
from compomap.io.readers.series import Steps
from compomap.io.readers.vtk.cells import lattice_points
from compomap.io.readers.xdmf.items import XdmfFile
from compomap.io.readers.xdmf.steps import steps_of

TOPOLOGIES = {
    "polyvertex": (1, "point", 0),
    "polyline": (2, "line", 0),
    "polygon": (3, "polygon", 0),
    "triangle": (4, "triangle", 3),
    "quadrilateral": (5, "quad", 4),
    "tetrahedron": (6, "tetra", 4),
    "pyramid": (7, "pyramid", 5),
    "wedge": (8, "wedge", 6),
    "hexahedron": (9, "hexahedron", 8),
    "edge_3": (34, "line", 3),
    "quadrilateral_9": (35, "quad", 9),
    "triangle_6": (36, "triangle", 6),
    "quadrilateral_8": (37, "quad", 8),
    "tetrahedron_10": (38, "tetra", 10),
    "pyramid_13": (39, "pyramid", 13),
    "wedge_15": (40, "wedge", 15),
    "wedge_18": (41, "wedge", 18),
    "hexahedron_20": (48, "hexahedron", 20),
    "hexahedron_27": (50, "hexahedron", 27),
}
"""Each type's code in a mixed topology, its shape, and its number of nodes, or 0 where the file gives that."""
SHORT = {"tri": "triangle", "quad": "quadrilateral", "tet": "tetrahedron", "hex": "hexahedron"}
POLYHEDRON = 16
CODES = {code: (shape, size) for code, shape, size in TOPOLOGIES.values()}


def open_steps(path: Path, content: bytes) -> Steps:
    """The grids of a step that are on the same cells pool their fields, and tags name boundaries."""
    document = Element("document")
    document.append(parse_xml(path, content))
    file = XdmfFile(path, document)
    with closing(file):
        times, steps = steps_of(file, child(path, document, "Xdmf/Domain"))

    def grids(indices: Sequence[int]) -> Iterator[list[Grid]]:
        meshes: dict[tuple[str, ...], Grid] = {}
        for index in indices:
            earlier, meshes, pooled = meshes, {}, list[Grid]()
            for element in steps(index):
                topology, geometry = file.first(element, "Topology"), file.first(element, "Geometry")
                key = (*file.description(topology), *file.description(geometry))
                meshes[key] = meshes.get(key) or earlier.get(key) or _mesh(file, topology, geometry)
                grid = _with_fields(file, element, meshes[key])
                if not any(np.array_equal(other.points, grid.points) and _absorb(other, grid) for other in pooled):
                    pooled.append(grid)
            yield pooled

    def read(indices: Sequence[int]) -> Iterator[list[Grid]]:
        with closing(file):
            yield from grids(indices)

    return Steps("XDMF", times, read)


def _mesh(file: XdmfFile, topology: Element, geometry: Element) -> Grid:
    kind = topology.get("TopologyType", topology.get("Type", "")).lower()
    count = [int(word) for word in topology.get("NumberOfElements", topology.get("Dimensions", "")).split()]
    if kind.endswith("mesh"):
        within_limit(file.path, prod(count), "nodes")
        points = _points(file, geometry, count[::-1])
        if len(points) != prod(count):
            raise InputError(f"{file.path}: its Geometry has {len(points)} nodes, and its Topology {prod(count)}.")
        blocks = [structured(count[::-1])]
    else:
        points = _points(file, geometry, [])
        blocks = _blocks(file, topology, kind, within_limit(file.path, count[0], "cells") if count else None)
    return Grid(points, blocks)


def _with_fields(file: XdmfFile, element: Element, mesh: Grid) -> Grid:
    grid = Grid(mesh.points, mesh.blocks, regions={element.get("Name", "mesh"): np.arange(mesh.size)})
    for attribute in file.children(element, "Attribute"):
        name, centre = attribute.get("Name", ""), attribute.get("Center", "Node").lower()
        if attribute.get("ItemType") == "FiniteElementFunction":
            _add_function(file, attribute, grid)
        elif centre in ("node", "cell"):
            fields, rows = (grid.node_fields, len(grid.points)) if centre == "node" else (grid.cell_fields, grid.size)
            values = file.array(file.first(attribute, "DataItem"), f"{centre}s")
            add_field(fields, name, values.reshape(rows, -1) if rows and values.size % rows == 0 else values)
        else:
            leave_out(file.path, f"the field {name!r}", "it is given neither at nodes nor on cells")
    return grid


def _add_function(file: XdmfFile, attribute: Element, grid: Grid) -> None:
    """Add a function from a FEniCS checkpoint. A cell lists its unknowns by component, corners first."""
    name, family = attribute.get("Name", ""), attribute.get("ElementFamily", "")
    degree, nodes = int(attribute.get("ElementDegree", 1)), grid.blocks[0].nodes
    is_constant, is_simplex = family in ("DG", "DQ") and not degree, grid.blocks[0].shape in ("triangle", "tetra")
    dimension = grid.dimension
    if len(grid.blocks) > 1 or not (is_constant or (family == "CG" and is_simplex and nodes.shape[1] == dimension + 1)):
        leave_out(file.path, f"the field {name!r}", f"{family}{degree} elements are not read. Save it as CG1")
        return
    unknowns, values = (file.array(item, "cells").ravel() for item in file.children(attribute, "DataItem")[:2])
    by_cell = values[unknowns.astype(int)].reshape(len(nodes), -1, comb(degree + dimension, dimension))
    if is_constant:
        add_field(grid.cell_fields, name, by_cell[..., 0])
        return
    if degree > 1:
        leave_out(file.path, f"a part of the field {name!r}", f"of degree {degree}, only the cells' corners are read")
    at_nodes = np.full((len(grid.points), by_cell.shape[1]), np.nan)
    at_nodes[nodes] = by_cell[..., : dimension + 1].transpose(0, 2, 1)
    add_field(grid.node_fields, name, at_nodes)


def _points(file: XdmfFile, geometry: Element, sizes: list[int]) -> Floats:
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    arrays = [file.array(item, "nodes").astype(float).ravel() for item in file.children(geometry, "DataItem")]
    if kind in ("XY", "XYZ"):
        return arrays[0].reshape(-1, len(kind))
    if kind.startswith("ORIGIN"):  # with the slowest axis first
        origin, spacing = (array[::-1] for array in arrays)
        return origin + spacing * lattice_points([np.arange(size, dtype=float) for size in sizes])
    if kind.startswith("VXVY"):
        within_limit(file.path, prod(map(len, arrays)), "nodes")
        return lattice_points(arrays)
    return np.column_stack(arrays)


def _blocks(file: XdmfFile, topology: Element, kind: str, count: int | None) -> list[Block]:
    def known(table: dict, key: object) -> tuple:
        if key not in table:
            raise InputError(f"{file.path}: cells of type {key!r} are not read.")
        return table[key]

    def length(values: list[int], at: int) -> int:
        if values[at] == POLYHEDRON:
            end = at + 2
            for _ in range(min(values[at + 1], MAX_NODES)):
                end += 1 + values[end]
            return end - at
        return 1 + (known(CODES, values[at])[1] or 1 + values[at + 1])

    nodes = file.array(file.first(topology, "DataItem"), "cells").astype(int)
    base = int(topology.get("BaseOffset", 0))
    if kind != "mixed":
        stem, bar, suffix = kind.partition("_")
        _, shape, size = known(TOPOLOGIES, SHORT.get(stem, stem) + bar + suffix)
        size = size or int(topology.get("NodesPerElement", nodes.size // count if count else nodes.shape[-1]))
        blocks = [Block(shape, nodes.reshape(-1, size) - base, "rows" if kind == "polyline" else "rings")]
        if count not in (None, len(blocks[0].nodes)):
            raise InputError(f"{file.path}: its Topology claims {count:,} cells, and has {len(blocks[0].nodes):,}.")
        return blocks
    stream = nodes.ravel()
    bounds = walk(stream, count, length)
    starts, ends, blocks = bounds[:-1], bounds[1:], []
    for places in groups(stream[starts], ends - starts):
        code, size = stream[starts[places[0]]], ends[places[0]] - starts[places[0]]
        if code == POLYHEDRON:
            blocks += streamed_polyhedra(stream, starts[places] + 1, places, base)
            continue
        shape, size = CODES[code][0], CODES[code][1] or size - 2
        nodes = gather(stream, ends[places] - size, size) - base
        blocks.append(Block(shape, nodes, "rows" if code == 2 else "rings", places))
    return blocks


def _absorb(grid: Grid, other: Grid) -> bool:
    """Add to `grid` what `other` says about the same nodes, unless it has cells of its own."""
    if len(other.blocks) == 1 and 0 < other.dimension < max(grid.dimension, 2):
        for tags in other.cell_fields.values():
            for members in groups(tags.ravel()):
                facets = Block(other.blocks[0].shape, other.blocks[0].nodes[members], other.blocks[0].ordering)
                grid.boundaries.setdefault(f"{tags.ravel()[members[0]]:g}", []).append(facets)
        return True
    places = _places_among(grid.blocks, other.blocks)
    if places is None:
        return False
    for name, values in other.cell_fields.items():
        spread = np.full((grid.size, *values.shape[1:]), np.nan)
        spread[places] = values
        add_field(grid.cell_fields, name, spread)
    for name, values in other.node_fields.items():
        add_field(grid.node_fields, name, values)
    return True


def _places_among(blocks: list[Block], others: list[Block]) -> Ints | None:
    """Return where the cells of `others` are among those of `blocks`, if they all are."""
    are_same = (np.array_equal(a.nodes, b.nodes) for a, b in zip(blocks, others, strict=True))
    if len(blocks) == len(others) and all(are_same):
        return np.arange(sum(len(block.nodes) for block in blocks))
    if len(blocks) != 1 or len(others) != 1 or blocks[0].nodes.shape[1] != others[0].nodes.shape[1]:
        return None
    rows = np.sort(np.vstack([blocks[0].nodes, others[0].nodes]), axis=1)
    _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    places = first[inverse[len(blocks[0].nodes) :]]
    return places if (places < len(blocks[0].nodes)).all() else None
