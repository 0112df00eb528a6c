"""Tecplot's ASCII files, with finite-element and ordered zones."""

import re
from bisect import insort
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.limits import within_limit
from compomap.errors import InputError
from compomap.io.readers.cells import Block, structured
from compomap.io.readers.cursor import Cursor, real
from compomap.io.readers.grid import Fields, Grid, add_field, check_claim
from compomap.io.readers.series import Steps
from compomap.io.text import decode

ELEMENTS = {
    "LINESEG": ("line", 2),
    "TRIANGLE": ("triangle", 3),
    "QUADRILATERAL": ("quad", 4),
    "TETRAHEDRON": ("tetra", 4),
    "BRICK": ("hexahedron", 8),
}
SYNONYMS = {"N": "NODES", "E": "ELEMENTS", "F": "DATAPACKING", "ET": "ZONETYPE"}
LATTICE = ("I", "J", "K", "ZONETYPE", "DATAPACKING")
"""Ordered zones that agree in these have the same cells."""
QUOTED = r'"(?:[^"\\\n]|\\.)*"'
SETTING = re.compile(rf"(?<!AUXDATA )(?<![\w.])(\w+)\s*=\s*({QUOTED}|'[^'\n]*'|\([^)]*\)|\[[^\]]*\]|[^\s,]+)")
NAME = re.compile(rf"{QUOTED}|'[^'\n]*'|[^\s,]+")
RECORDS = ("ZONE", "TITLE", "FILETYPE", "DATASETAUXDATA", "VARAUXDATA", "TEXT", "GEOMETRY", "CUSTOMLABELS")
ZONE = rb"(?im)^[ \t]*ZONE\b"
NUMBERS = rb"(?im)^[ \t]*(?:[-+.\d]|nan\b|inf\b)"
REPEAT = re.compile(rb"(?<![^\s,])(\d+)\*([-+.\d][^\s,]*)")
AXIS = r"(?i)(?:coord(?:inates?)?[ _-]?)?{}(?:[ _-]?coord(?:inate)?)?(?:\s*[\[(].*[\])]|/[a-z])?"


@dataclass(frozen=True, eq=False)
class _Zone:
    """The settings of a zone's header, its cells, each variable's values, and the variables that are on cells."""

    settings: dict[str, str]
    block: Block
    columns: list[Floats]
    centred: set[int]


def open_steps(path: Path, content: bytes) -> Steps:
    """The zones of a step make one mesh, and those of a lower dimension name its boundaries.

    Where no time is given, a zone that repeats a mesh is a later step of it.
    """
    text = _text(path, content)
    names, headers = _variables(text), _headers(text)
    preamble = text.content[: headers[0][1]]
    if re.search(rb"""(?i)\bFILETYPE\s*=\s*["']?SOLUTION""", preamble) and len(_axes(names)) < 2:
        raise InputError(f"{path} is a Tecplot solution file: it has no coordinates. Save it with its grid, as FULL.")
    zones = cache(lambda: _zones(text, len(names), headers))
    moments = _moments([settings for settings, _ in headers])
    times = sorted({moment for moment in moments if moment is not None})
    if len(times) > 1:
        steps = {time: [k for k, moment in enumerate(moments) if moment is None] for time in times}
        for k, moment in ((k, moment) for k, moment in enumerate(moments) if moment is not None):
            insort(steps[moment], k)
        members = list(steps.values())
    else:
        repeats = _repeats(path, names, zones(), range(len(headers))) if len(headers) > 1 else [[0]]
        members = [[own[min(k, len(own) - 1)] for own in repeats] for k in range(max(map(len, repeats)))]
        times = times if len(members) == 1 else list(range(len(members)))

    def grids(step: int) -> list[Grid]:
        latest = [own[-1] for own in _repeats(path, names, zones(), members[step])]
        return [_grid(path, names, zones()[k], k) for k in latest]

    return Steps("Tecplot", times or None, lambda indices: map(grids, indices))


def read_columns(path: Path, content: bytes) -> list[tuple[str, Floats]]:
    """Read a file as a table: each variable's name, and its values in one zone after the other."""
    text = _text(path, content)
    names = _variables(text)
    zones = _zones(text, len(names), _headers(text))
    if any(zone.centred for zone in zones):
        raise InputError(f"{path} has cell-centred variables, and so is no table of points.")
    return [(name, np.concatenate([zone.columns[i] for zone in zones])) for i, name in enumerate(names)]


def _text(path: Path, content: bytes) -> Cursor:
    return Cursor(path, _expand(path, re.sub(rb"(?m)^[ \t]*#.*", b"", content) if b"#" in content else content))


def _headers(text: Cursor) -> list[tuple[dict[str, str], int]]:
    """Return each zone's settings, and where its numbers start."""
    headers, content = [], text.content
    # A search for one letter is far quicker over the numbers than one for a pattern.
    for start in sorted([*_places(content, b"Z"), *_places(content, b"z")]):
        if start >= text.at and re.compile(ZONE).match(content, content.rfind(b"\n", 0, start) + 1, start + 5):
            text.at = start + 1
            text.skip_to(NUMBERS + rb"|\n[ \t]*ZONE\b")  # a zone that shares everything has no numbers
            found = SETTING.findall(decode(text.content[start : text.at]))
            headers.append(({SYNONYMS.get(key.upper(), key.upper()): value for key, value in found}, text.at))
    if not headers:
        raise InputError(f"{text.path} is cut short, or has no ZONE.")
    return headers


def _places(content: bytes, letter: bytes) -> Iterator[int]:
    at = -1
    while (at := content.find(letter, at + 1)) >= 0:
        yield at


def _zones(text: Cursor, variables: int, headers: list[tuple[dict[str, str], int]]) -> list[_Zone]:
    data = Cursor(text.path, text.content.replace(b",", b" "))
    zones: list[_Zone] = []
    for settings, start in headers:
        data.at = start
        zones.append(_zone(data, settings, variables, zones))
        if "FACENEIGHBORCONNECTIONS" not in settings and re.match(NUMBERS, data.peek().encode()):
            raise data.error(f"zone {len(zones)} goes on past the values that its header announces")
    return zones


def _moments(zones: list[dict[str, str]]) -> list[float | None]:
    """Return each zone's time, or None if it is there at all times, as those of strand 0 are beside other strands."""
    times = [_unquote(settings["SOLUTIONTIME"]) if "SOLUTIONTIME" in settings else None for settings in zones]
    static = [_unquote(settings.get("STRANDID", "1")) in ("0", "-1") for settings in zones]
    if not any(time and not is_static for time, is_static in zip(times, static, strict=True)):
        static = [False] * len(zones)
    return [
        real(time.encode()) if time and not is_static else None for time, is_static in zip(times, static, strict=True)
    ]


def _repeats(path: Path, names: list[str], zones: list[_Zone], numbers: Sequence[int]) -> list[list[int]]:
    """Group the zones with these `numbers` by their mesh. Boundaries with different titles may share theirs."""
    if len(numbers) == 1:
        return [list(numbers)]
    repeats: dict[tuple[bytes, bytes, str], list[int]] = {}
    dimension = max(2, *(zones[k].block.dimension for k in numbers))
    for k in numbers:
        grid = _grid(path, names, zones[k], k)
        key = grid.points.tobytes(), grid.blocks[0].nodes.tobytes(), grid.name * (grid.dimension < dimension)
        repeats.setdefault(key, []).append(k)
    return list(repeats.values())


def _expand(path: Path, content: bytes) -> bytes:
    """Write out repeated values, such as 3*0.5."""
    if b"*" not in content:
        return content
    check_claim(path, sum(int(count) * (len(value) + 1) for count, value in REPEAT.findall(content)), len(content))
    return REPEAT.sub(lambda match: (match[2] + b" ") * int(match[1]), content)


def _variables(text: Cursor) -> list[str]:
    if not text.skip_to(rb"(?i)\bVARIABLES\s*="):
        raise InputError(f"{text.path} is cut short, or does not name its VARIABLES.")
    start = text.content.index(b"=", text.at) + 1
    text.skip_to(NUMBERS)
    names = []
    for word in NAME.findall(decode(text.content[start : text.at])):
        if word.upper().partition("=")[0] in RECORDS:
            break
        names.append(_unquote(word))
    text.at = start
    if within_limit(text.path, len(names), "fields") < 2:
        raise text.error("expected at least the two coordinates among the VARIABLES")
    return names


def _unquote(word: str) -> str:
    return (word[1:-1].replace('\\"', '"') if word[0] in "\"'" else word).strip()


def _listed(text: str, variables: int) -> list[int]:
    """Return the variables, counted from 0, of a list such as [1,3-5]."""
    spans = re.findall(r"(\d+)(?:\s*-\s*(\d+))?", text)
    return [i for i in range(variables) if any(int(low) <= i + 1 <= int(high or low) for low, high in spans)]


def _centred(location: str, variables: int) -> set[int]:
    if "[" not in location:
        return {i for i, word in enumerate(re.findall(r"\w+", location)) if word.startswith("CELL")}
    return {i for listed in re.findall(r"(\[[^\]]*\])\s*=\s*CELL", location) for i in _listed(listed, variables)}


def _zone(data: Cursor, settings: dict[str, str], variables: int, earlier: list[_Zone]) -> _Zone:
    def setting(key: str) -> str:
        return settings.get(key, "").strip('"').upper()

    def source(number: str) -> _Zone:
        if not 0 < int(number or len(earlier)) <= len(earlier):
            raise data.error("the zone shares its data with one that does not precede it")
        return earlier[int(number or 0) - 1]

    kind, packing = setting("ZONETYPE").removeprefix("FE"), setting("DATAPACKING")
    is_ordered = kind in ("", "ORDERED") and not packing.startswith("FE")
    if is_ordered:
        sizes = [data.count(settings.get(key, 1)) for key in "IJK"]
        nodes, cells = within_limit(data.path, prod(sizes), "nodes"), prod(max(size - 1, 1) for size in sizes)
    elif kind and kind not in ELEMENTS:
        raise data.error(f"zones of type {setting('ZONETYPE')} are not read. Save other cells, or a VTU file")
    else:
        nodes = data.count(setting("NODES") or setting("I") or "no NODES", "nodes")
        cells = data.count(setting("ELEMENTS") or setting("J") or "no ELEMENTS", "cells")

    centred = _centred(setting("VARLOCATION"), variables)
    shares = [*re.findall(r"(\[[^\]]*\])\s*=?\s*(\d*)", setting("VARSHARELIST")), (setting("D"), "")]
    columns = {i: source(number).columns[i] for listed, number in shares for i in _listed(listed, variables)}
    passive = _listed(setting("PASSIVEVARLIST"), variables)
    stored = [i for i in range(variables) if i not in columns and i not in passive]
    # Without DATAPACKING, older files are by point and newer ones by block.
    is_unstated_block = not packing and kind and len(Cursor("", data.content, data.at).line().split()) != len(stored)
    if "BLOCK" in packing or centred or is_unstated_block:
        columns |= {i: data.numbers(cells if i in centred else nodes) for i in stored}
    else:
        columns |= dict(zip(stored, data.numbers(nodes * len(stored)).reshape(nodes, len(stored)).T, strict=True))
    if not is_ordered and (setting("CONNECTIVITYSHAREZONE") or "FECONNECT" in setting("D")):
        block = source(setting("CONNECTIVITYSHAREZONE")).block
    elif not is_ordered:
        shape, size = ELEMENTS[kind or "QUADRILATERAL"]
        block = Block(shape, data.numbers(cells * size, int).reshape(cells, size) - 1)
    elif any(len(values) not in (nodes, cells) for values in columns.values()) or not columns:
        raise data.error(f"the zone lacks values for its {nodes} nodes")
    else:
        is_as_before = earlier and all(earlier[-1].settings.get(key) == settings.get(key) for key in LATTICE)
        block = earlier[-1].block if is_as_before else structured(sizes)
    columns |= {i: np.broadcast_to(np.nan, cells if i in centred else nodes) for i in passive}
    return _Zone(settings, block, [columns[i] for i in range(variables)], centred)


def _axes(names: list[str]) -> list[int]:
    """Return the variables that are named like coordinates. A later one called Z is a field, as a mixture fraction."""
    found = ([i for i, name in enumerate(names) if re.fullmatch(AXIS.format(axis), name)] for axis in "xyz")
    axes = [matches[0] for matches in found if matches]
    return [i for i in axes if i <= min(axes) + 2 or i in axes[:2]]


def _grid(path: Path, names: list[str], zone: _Zone, number: int) -> Grid:
    axes = named if len(named := _axes(names)) > 1 else [0, 1]
    if zone.centred & set(axes):
        raise InputError(f"{path}: its coordinates are cell-centred, so it does not say where the nodes are.")
    node_fields: Fields = {}
    cell_fields: Fields = {}
    for i, name in enumerate(names):
        if i not in axes:
            add_field(cell_fields if i in zone.centred else node_fields, name, zone.columns[i])
    title = _unquote(zone.settings.get("T", '""')) or f"zone_{number + 1}"
    return Grid(np.column_stack([zone.columns[i] for i in axes]), [zone.block], node_fields, cell_fields, name=title)
