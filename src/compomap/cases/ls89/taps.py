"""Measurements on the LS89 blade, from a Tecplot or a CSV file.

They are in the frame of VKI Technical Note 174: millimetres from the leading edge, with x along the axis,
and the trailing edge near (36.5, -52.3).
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline
from scipy.spatial import KDTree

from compomap.arrays import Floats, norm
from compomap.cases.ls89.blade import PITCH_MM
from compomap.errors import InputError, read_bytes
from compomap.io.inputs.sheet import read_sheet
from compomap.io.readers import tecplot
from compomap.io.readers.cursor import plain
from compomap.mesh.boundary import show

COLUMNS = ("x", "y", "isentropic_mach")
OFF_BLADE_MM = 0.5
"""Ten times the error of the blade's spline, and well below the thickness of its trailing edge."""
LEAST_REACH_MM = 5.0
"""In metres, inches, chords or pitches, all taps lie nearer than this to the leading edge, and so seem on the blade."""
MOST_MACH = 3.0
FRAME = "x and y must be in mm from the leading edge, with the trailing edge near (36.5, -52.3)"


@dataclass(frozen=True, eq=False)
class Taps:
    """Pressure taps at `points` (taps, 2) in mm, and the isentropic Mach number `mach` (taps,) measured at each."""

    points: Floats
    mach: Floats


def read_taps(path: Path, blade: BSpline) -> Taps:
    """Read the taps, and check that they lie on the `blade`. A repeated row, as closes a loop, counts once."""
    rows, places = _read_rows(path)
    if not len(rows):
        raise InputError(f"{path} has no taps under its header.")
    for place, row in zip(places, rows, strict=True):
        if not np.isfinite(row).all():
            raise InputError(f"{path}, {place}: its {COLUMNS[np.isfinite(row).argmin()]} is not a number.")
        if not 0 <= row[2] <= MOST_MACH:
            raise InputError(f"{path}, {place}: {row[2]:g} is no isentropic Mach number from 0 to {MOST_MACH:g}.")
    if (reach := norm(rows[:, :2]).max()) < LEAST_REACH_MM:
        raise InputError(f"{path}: all taps lie within {reach:.2g} of the origin, as in other units. {FRAME}.")
    gaps = KDTree(PITCH_MM * blade(np.linspace(0, 1, 20_000))).query(rows[:, :2])[0]
    for tap in np.flatnonzero(gaps > OFF_BLADE_MM):
        raise InputError(f"{path}, {places[tap]}: {show(rows[tap])} is {gaps[tap]:.3g} mm off the blade. {FRAME}.")
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    return Taps(rows[:, :2], rows[:, 2])


def _read_rows(path: Path) -> tuple[Floats, list[str]]:
    """Return the COLUMNS (rows, 3), and where in the file each row is."""
    content = plain(read_bytes(path))
    if re.search(rb"(?im)^[ \t]*VARIABLES\s*=", content):
        names, columns = zip(*tecplot.read_columns(path, content), strict=True)
        rows = np.column_stack([columns[names.index(name)] for name in _find_columns(path, names)])
        return rows, [f"tap {number + 1}" for number in range(len(rows))]
    sheet = read_sheet(path, [*COLUMNS, "x [mm]", "y [mm]", "x (mm)", "y (mm)"])
    rows = np.column_stack([sheet.numbers(name) for name in _find_columns(path, sheet.columns)])
    return rows, [f"line {line}" for line in sheet.lines]


def _find_columns(path: Path, names: Iterable[str]) -> list[str]:
    """Return the file's names of the COLUMNS. Letter case, punctuation and the unit mm make no difference."""

    def bare(name: str) -> str:
        return re.sub(r"[\W_]|mm\W*$", "", name.lower())

    known, found = list(names), []
    for column in COLUMNS:
        matches = [name for name in known if bare(name) == bare(column)]
        if len(matches) != 1:
            count = "more than one" if matches else "no"
            raise InputError(f"{path} has {count} column {column!r}. Its columns are {', '.join(known)}.")
        found += matches
    return found
