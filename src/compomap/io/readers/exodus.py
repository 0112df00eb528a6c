"""Exodus II, in any of NetCDF's formats."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import BytesIO
from itertools import count, pairwise
from math import prod
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.data.limits import within_limit
from compomap.data.solution import Solution
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cells import Block, gather, groups
from compomap.io.readers.cursor import decode
from compomap.io.readers.grid import Fields, Grid, add_field, check_claim, places_of
from compomap.io.readers.references import pieces_of
from compomap.io.readers.series import Steps
from compomap.mesh.solids import CORNERS, FACES

SHAPES = {
    "point": ("SPH", "CIR", "NOD"),
    "line": ("BAR", "BEA", "TRU", "EDG", "ROD", "LIN"),
    "triangle": ("TRI",),
    "quad": ("QUA", "SHE"),
    "polygon": ("NSI",),
    "hexahedron": ("HEX",),
    "wedge": ("WED",),
    "tetra": ("TET",),
    "pyramid": ("PYR",),
}
"""The first letters of the element types of each shape. All others are solids that are not read."""
COUNTED = ("time_step", "num_el_blk", "num_side_sets", "num_node_sets")
"""The dimensions that are gone through one by one."""
UNREAD = {"glo": "for the whole mesh", "sset": "on a side set", "nset": "on a node set", "edge": "on edges"}
UNREAD |= {"face": "on a block of faces"}
DIMENSIONS = {"num_nodes": "nodes", "num_elem": "cells", "num_nod_var": "fields", "num_elem_var": "fields"}


def open_steps(path: Path, content: bytes) -> Steps:
    """Side sets and node sets are the boundaries, and blocks the regions. One rank's file stands for those of all."""
    pieces = [_open_piece(file, content if file == path else read_bytes(file)) for file in pieces_of(path)]
    for file, piece in zip(pieces_of(path), pieces, strict=True):
        if piece.times != pieces[0].times:
            raise InputError(f"{file} has other steps than {pieces_of(path)[0].name}. Was the solver stopped?")

    def grids(indices: Sequence[int]) -> Iterator[list[Grid]]:
        for step in zip(*(piece.read(indices) for piece in pieces), strict=True):
            yield [grid for own in step if not isinstance(own, Solution) for grid in own]

    return Steps("Exodus", pieces[0].times, grids)


def _open_piece(path: Path, content: bytes) -> Steps:
    if content.startswith((b"CDF\1", b"CDF\2")):
        _require_whole(path, content)
    with _opened(path) as file:
        _check(path, content, file)
        steps = _size(file, "time_step")
        times = file["time_whole"][:].tolist() if "time_whole" in file.variables else list(range(steps))

    def grids(indices: Sequence[int]) -> Iterator[list[Grid]]:
        with _opened(path) as file:
            axes = [file[f"coord{axis}"][:] for axis in "xyz" if f"coord{axis}" in file.variables] or file["coord"][:]
            parts = {number: list(_blocks(file, number)) for number in _numbers(file, "num_el_blk", "connect")}
            blocks = _placed(parts)
            sets = {name: file[f"node_ns{number}"][:] - 1 for number, name in _sets(file, "node", "node_ns").items()}
            mesh = Grid(np.column_stack(list(axes)), blocks, boundaries=_side_sets(path, file, blocks), node_sets=sets)
            mesh = replace(mesh, regions=_regions(file, parts))
            on_nodes, on_cells = (_names(file, f"name_{kind}_var") if times else [] for kind in ("nod", "elem"))
            for kind, where in UNREAD.items():
                for name in _names(file, f"name_{kind}_var"):
                    leave_out(path, f"the variable {name!r}", f"it is given {where}", is_expected=kind == "glo")
            for step in indices:
                nodal, cellwise = _node_fields(file, on_nodes, step), _cell_fields(file, on_cells, parts, step)
                yield [replace(mesh, node_fields=nodal, cell_fields=cellwise)]

    return Steps("Exodus", times or None, grids)


def _regions(file: Any, parts: dict[int, list[Block]]) -> dict[str, Ints]:
    """Return the places of each block's cells. One without a name goes by its id."""
    names, ids = dict(enumerate(_names(file, "eb_names"), 1)), file.variables.get("eb_prop1")
    ends = np.cumsum([0, *(sum(len(block.nodes) for block in part) for part in parts.values())])
    labels = [names.get(n) or f"block_{n if ids is None else ids[n - 1]}" for n in parts]
    return {name: np.arange(*span) for name, span in zip(labels, pairwise(ends), strict=True)}


def _opened(path: Path) -> Any:
    try:
        file = netCDF4.Dataset(path.resolve())  # resolved, so that no name is taken for a URL
    except OSError as error:
        raise InputError(f"{path} is cut short or damaged: {error.strerror}.") from None
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    return file


def _check(path: Path, content: bytes, file: Any) -> None:
    if "num_nodes" not in file.dimensions or not {"coord", "coordx"} & set(file.variables):
        raise InputError(f"{path} is a NetCDF file, and not Exodus. Open it with xarray, and pass it to compomap.fit.")
    if "num_fa_blk" in file.dimensions and any(name.startswith("facconn") for name in file.variables):
        raise InputError(f"{path} has polyhedra (NFACED), which are not read from Exodus. Save it as VTU.")
    for name, dimension in file.dimensions.items():
        within_limit(path, len(dimension), DIMENSIONS.get(name, "cells"))
    for name in (name for name in COUNTED if _size(file, name) > len(content)):
        raise InputError(f"{path} claims {_size(file, name):,} for {name}, more than it has bytes.")
    claimed = sum(prod(v.shape) * np.dtype(v.dtype).itemsize for v in file.variables.values())
    check_claim(path, claimed, len(content))
    if content.startswith(b"CDF") and claimed > len(content):
        raise InputError(f"{path} is cut short: its {len(content):,} bytes do not hold all that its header announces.")


def _require_whole(path: Path, content: bytes) -> None:
    """The NetCDF library reads zeros past the end of a classic file, and may crash on a damaged header. SciPy won't."""
    from scipy.io import netcdf_file

    try:
        netcdf_file(BytesIO(content)).close()
    except (ValueError, LookupError):
        raise InputError(f"{path} is cut short or damaged: it does not hold all that its header announces.") from None


def _size(file: Any, dimension: str) -> int:
    return len(file.dimensions.get(dimension, ()))


def _numbers(file: Any, dimension: str, prefix: str) -> list[int]:
    """Return the numbers of the blocks or sets. Empty ones have no variable."""
    return [number for number in range(1, _size(file, dimension) + 1) if f"{prefix}{number}" in file.variables]


def _names(file: Any, variable: str) -> list[str]:
    rows = file[variable][:] if variable in file.variables else ()
    return [decode(row.tobytes().partition(b"\0")[0]).strip() for row in rows]


def _sets(file: Any, kind: str, prefix: str) -> dict[int, str]:
    """Return the name of each "side" or "node" set by its number. One without a name goes by its id."""
    names, ids = dict(enumerate(_names(file, f"{kind[0]}s_names"), 1)), file.variables.get(f"{kind[0]}s_prop1")
    numbers = _numbers(file, f"num_{kind}_sets", prefix)
    return {n: names.get(n) or f"{kind}set_{n if ids is None else ids[n - 1]}" for n in numbers}


def _blocks(file: Any, number: int) -> Iterator[Block]:
    variable = file[f"connect{number}"]
    kind, nodes = getattr(variable, "elem_type", "").upper(), variable[:].astype(int) - 1
    shape = next((shape for shape, starts in SHAPES.items() if kind.startswith(starts)), "solid")
    if shape == "polygon":
        sizes = file[f"ebepecnt{number}"][:].astype(int)
        starts = np.cumsum(sizes) - sizes
        yield from (Block(shape, gather(nodes, starts[p], sizes[p[0]]), places=p) for p in groups(sizes))
    else:
        shape = {2: "line", 3: "triangle"}.get(nodes.shape[1], shape) if kind.startswith("SHE") else shape
        is_hollow = (shape, nodes.shape[1]) in (("triangle", 9), ("quad", 12))
        yield Block(shape, nodes, "sides" if is_hollow else "rings", np.arange(len(nodes)))


def _placed(parts: dict[int, list[Block]]) -> list[Block]:
    """Count the places through all element blocks."""
    blocks: list[Block] = []
    for part in parts.values():
        before = sum(len(block.nodes) for block in blocks)
        blocks += [replace(block, places=before + places_of(block)) for block in part]
    return blocks


def _node_fields(file: Any, names: list[str], step: int) -> Fields:
    fields: Fields = {}
    for k, name in enumerate(names):
        is_joint = "vals_nod_var" in file.variables
        add_field(fields, name, file["vals_nod_var"][step, k] if is_joint else file[f"vals_nod_var{k + 1}"][step])
    return fields


def _cell_fields(file: Any, names: list[str], parts: dict[int, list[Block]], step: int) -> Fields:
    def values(k: int, number: int) -> Floats:
        variable = file.variables.get(f"vals_elem_var{k}eb{number}")
        return np.full(sum(len(block.nodes) for block in parts[number]), np.nan) if variable is None else variable[step]

    fields: Fields = {}
    for k, name in enumerate(names, 1):
        add_field(fields, name, np.concatenate([values(k, number) for number in parts]))
    return fields


def _side_sets(path: Path, file: Any, blocks: list[Block]) -> dict[str, list[Block]]:
    sets = _sets(file, "side", "elem_ss")
    cells, sides = ({n: file[f"{kind}_ss{n}"][:].astype(int) - 1 for n in sets} for kind in ("elem", "side"))
    boundaries: dict[str, list[Block]] = {name: [] for name in sets.values()}
    is_shell = any(getattr(v, "elem_type", "").upper().count("SHELL") for v in file.variables.values())
    for block in (block for block in blocks if block.dimension > 1 and block.shape != "solid"):
        table, places = _sides(block), places_of(block)
        members = {number: np.isin(cells[number], places) for number in sets}
        # A shell counts its two faces before its edges, and so may a triangle in three coordinates.
        highest = max((sides[number][members[number]].max(initial=0) for number in sets), default=0)
        faces = 2 if block.dimension == 2 and _size(file, "num_dim") == 3 and (is_shell or highest >= len(table)) else 0
        for number, name in sets.items():
            member = members[number] & (sides[number] >= faces)
            side, rows = sides[number][member] - faces, np.searchsorted(places, cells[number][member])
            if (side >= len(table)).any():
                raise InputError(f"{path}: the side set {name!r} uses side {side.max() + 1} of a {block.shape}.")
            nodes = block.nodes[rows[:, None], table[side]]
            sizes = np.sum(table[side] >= 0, axis=1)
            shape = "line" if block.dimension == 2 else "polygon"
            boundaries[name] += [
                Block(shape, nodes[alike, : sizes[alike[0]]], places=np.flatnonzero(member)[alike])
                for alike in groups(sizes)
            ]
    for name in (name for name, found in boundaries.items() if not found):
        leave_out(path, f"the side set {name!r}", "it holds no edges or faces")
    return boundaries


def _sides(block: Block) -> Ints:
    """Return the nodes of each side within a cell: its ends, and then those between in a cell of higher degree."""
    if block.shape in CORNERS:
        return np.array(FACES[CORNERS[block.shape]])
    size = block.nodes.shape[1]
    corners = 3 if block.shape == "triangle" else 4 if block.shape == "quad" else size
    # A cell has at most the nodes of its lattice, and one at its centre.
    degree = next(p for p in count(1) if size <= ((p + 1) * (p + 2) // 2 + 1 if corners == 3 else (p + 1) ** 2 + 1))
    first, inner = np.arange(corners), 0 if block.shape == "polygon" else degree - 1
    between = corners + np.arange(corners * inner).reshape(corners, inner)
    return np.column_stack([first, np.roll(first, -1), between])
