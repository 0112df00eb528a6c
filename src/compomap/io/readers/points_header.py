"""The header of a table of points: the first line that names two coordinates."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from compomap.io.text import decode

COORDINATES = [
    re.compile(rf"{form}( *[\[(].*)?", re.IGNORECASE)
    for form in (
        r"(points|cellcenters|coordinates)[:_](?P<axis>[012])",  # ParaView
        r"(?P<axis>[xyz])[-_ ]?(coord(inate)?|pos(ition)?)",  # Fluent
        r"(coord(inate)?s?|points?|position|centroid)[_ \[]?(?P<axis>[xyz])\]?",
        r"(?-i:(?P<axis>[xyz]))",  # beside these, a capital Z is a mixture fraction
        r"(?P<axis>[xyz])",
    )
]
"""How programs name them, perhaps with a unit. The first form that a header has twice holds."""
MOST_LINES = 200
"""So many may stand before the header."""
SPACED = re.compile(r'"[^"]*"|\S+(?: +[\[(][^\])]*[\])]+)?(?: @ (?:\S+: )?[^\s=]+=\S+(?:(?<=[,;]) [^\s=]+=\S+)*)?')
"""One name between spaces, with its unit, and with COMSOL's step: `u (m/s) @ t=0.1, p=2`."""


@dataclass(frozen=True)
class Header:
    """The `names` of the columns, and COMSOL's label of the step that each is of, or ""."""

    line: int  # from 0
    delimiter: str  # "" for spaces
    names: list[str]
    steps: list[str]
    axes: list[int | None]  # the columns of x, y and perhaps z; a table in the xz plane may lack y


def is_point_table(head: bytes) -> bool:
    """Tell one by the start of its file."""
    is_wide = head[:2] in (b"\xff\xfe", b"\xfe\xff")
    text = decode(head[: len(head) // 2 * 2] if is_wide else head.rpartition(b"\n")[0] or head)
    return find_header(re.split(r"\r\n?|\n", text)) is not None


def find_header(lines: Sequence[str]) -> Header | None:
    """Return the header among the first `lines`, if there is one."""
    for number, line in enumerate(lines[:MOST_LINES]):
        if re.fullmatch(r"% *Coordinates\s*", line):  # COMSOL's sectionwise form, which has cells
            return None
        is_remark, text = line.lstrip()[:1] in ("#", "%"), line.strip(" ").lstrip("#%").strip(" ")
        below = next((each for each in lines[number + 1 : number + MOST_LINES] if each.strip(" \t,;")), "0")
        if is_remark and below.lstrip()[:1] in ("#", "%"):
            continue
        for delimiter in ("\t", ";", ",", ""):
            names = _split(text, delimiter)
            if line.startswith("%") and names[:2] == ["r", "z"]:  # an axisymmetric COMSOL model
                names[:2] = "x", "y"
            if axes := _axes(names):
                names = [names[0] or "#", *names[1:]]  # pandas gives its row numbers no name
                parts = [name.partition(" @ ") for name in names]
                return Header(number, delimiter, [part[0] for part in parts], [part[2] for part in parts], axes)
    return None


def _split(text: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [name.strip('"') for name in SPACED.findall(text)]
    try:
        return [name.strip() for name in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _axes(names: list[str]) -> list[int | None]:
    for form in COORDINATES:
        found = {
            k: "xyz012".index(m["axis"].lower()) % 3 for k, name in enumerate(names) if (m := form.fullmatch(name))
        }
        columns = {axis: k for k, axis in reversed(found.items())}
        if len(columns) > 1:
            return [columns.get(axis) for axis in range(max(columns) + 1)]
    return []
