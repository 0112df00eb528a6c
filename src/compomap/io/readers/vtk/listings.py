"""The files that only list others: ParaView's .pvd and .series, and VTK's multiblock .vtm."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from compomap.errors import InputError
from compomap.io.readers.markup import parse_xml
from compomap.io.text import decode

LISTING = (
    rb"""(?s)\s*(?=<)(?>.*?<VTKFile)[^>]*type\s*=\s*["'](Collection|vtkMulti\w+|vtkPartitioned\w+)"""
    rb"""|\s*\{.*"(file-series-version|files)"\s*:"""
)
MAX_DEPTH = 4
"""Lists of lists of lists do occur. Anything deeper lists itself."""


class Entry(NamedTuple):
    """A listed file, with its block's name and its time if it has them."""

    file: Path
    name: str = ""
    time: float | None = None


def entries(path: Path, content: bytes) -> list[Entry]:
    """Return what the file lists, in its order."""

    def beside(name: str) -> Path:
        return path.parent / name.replace("\\", "/")

    def within(parent: Element, name: str) -> Iterator[Entry]:
        for element in parent:
            own, time = element.get("name") or name, element.get("timestep")
            if element.get("file"):
                yield Entry(beside(element.attrib["file"]), own, float(time) if time else None)
            yield from within(element, own)

    if not content.lstrip().startswith(b"{"):
        return list(within(parse_xml(path, content), ""))
    try:
        files = json.loads(re.sub(r",(?=\s*[\]}])", "", decode(content)))["files"]  # ParaView allows a last comma
        return [Entry(beside(file["name"]), time=float(file.get("time", k))) for k, file in enumerate(files)]
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is cut short, or is no list of files with names and times: {error}.") from None
