"""Fluent's data, of which VTK passes on neither those on faces nor those of 2 or over 3 components."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.physics import Physics
from compomap.io.readers.cursor import Cursor
from compomap.io.readers.grid import Fields, Grid

SECTION = re.compile(rb"\(([23]?)300\s*\((\d+)\s+(\d+)\s+(\d+)\s+\d+\s+\d+\s+(\d+)\s+(\d+)\)\s*\(")
"""The precision, the variable, the zone, the components, and the first and last cell or face."""
TRIANGLE = """(2 2)
(10 (0 1 3 0 2))\n(12 (0 1 1 0))\n(13 (0 1 3 0))\n(10 (1 1 3 1 2)(\n0 0\n1 0\n0 1\n))\n(12 (2 1 1 1 1))
(13 (3 1 3 3 2)(\n1 2 1 0\n2 3 1 0\n3 1 1 0\n))\n(39 (2 fluid cell)())\n(39 (3 wall rim)())
"""
NAMES = {
    "SV_P": "pressure",
    "SV_U": "x-velocity",
    "SV_V": "y-velocity",
    "SV_W": "z-velocity",
    "SV_DENSITY": "density",
    "SV_T": "temperature",
    "SV_K": "turb-kinetic-energy",
    "SV_O": "specific-diss-rate",
}
"""What Fluent calls the stored variables of the flow when it exports them."""


def legacy_sections(path: Path, content: bytes) -> Iterator[tuple[int, int, Floats]]:
    """Yield the number of a variable, that of a zone, and the values (cells or faces, components)."""
    text = Cursor(path, content)
    while found := SECTION.search(content, text.at):
        variable, zone, width, first, last = map(int, found.groups()[1:])
        count, text.at = max(last - first + 1, 0), found.end()
        if found[1]:
            values = text.values(count * width, "<f4" if found[1] == b"2" else "<f8", True)
        else:
            values = Cursor(path, content[text.at : content.index(b")", text.at)]).numbers(count * width)
        yield variable, zone, values.reshape(count, width)


def write_key(case: Path, variables: list[int]) -> None:
    """Write a `case` of one cell, in which each variable holds its own number. VTK then tells their names."""
    case.write_text(TRIANGLE)
    sections = (f"(300 ({number} 2 1 0 0 1 1)\n({number}.0 \n))\n" for number in variables)
    case.with_suffix(".dat").write_text('(0 "key")\n(33 (1 3 3))\n' + "".join(sections))


def names_in(key: Grid) -> dict[int, str]:
    """Return the variables' names, given what VTK reads from `write_key`'s case."""
    return {int(values.item()): name for name, values in key.cell_fields.items() if not name.startswith("unnamed")}


def hdf_fields(data: Path, kind: str, spans: dict[str, range]) -> dict[str, Fields]:
    """Return the fields on the "cells" or "faces" of some zones, given the numbers of each one's."""
    import h5py

    fields: dict[str, Fields] = {zone: {} for zone in spans}
    with h5py.File(data, "r", locking=False) as file:
        for phase, results in file["results/1"].items():
            for stored, sections in results.get(kind, {}).items():
                name = NAMES.get(stored, stored) + f"-{phase}" * (phase != "phase-1")
                for section in sections.values() if isinstance(sections, h5py.Group) else ():
                    first, last = (int(np.ravel(section.attrs[key])[0]) for key in ("minId", "maxId"))
                    for zone, span in spans.items():
                        if first <= span.start and span.stop <= last + 1:
                            fields[zone][name] = section[span.start - first : span.stop - first]
    return fields


def physics_in(settings: bytes, has_axis: bool) -> Physics:
    """Return what a case's `settings` say."""
    pressure = re.search(rb"\(operating-pressure\s+([-+.\de]+)\)", settings)
    stated = re.search(rb"\(rp-axi\?[\s.]+#([tf])\)", settings)
    is_axisymmetric = stated[1] == b"t" if stated else has_axis or None
    return Physics(operating_pressure=float(pressure[1]) if pressure else None, axisymmetric=is_axisymmetric)
