"""SU2's restart files: binary, CSV, and the older tab-separated ones."""

import csv
import re
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.limits import within_limit
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.cursor import Cursor
from compomap.io.readers.grid import check_finite
from compomap.io.readers.series import Steps
from compomap.io.text import decode

MAGIC = np.int32(535532).tobytes()
HEADER_BYTES, NAME_BYTES = 20, 33


def open_steps(path: Path, content: bytes) -> Steps:
    """Read a restart, which has values at the nodes and no cells."""
    fields, points = variables(path, content), None
    if "z" in fields and np.ptp(fields["z"]) == 0:
        del fields["z"]
    if {"x", "y"} <= set(fields):
        points = np.column_stack([fields.pop(axis) for axis in "xyz" if axis in fields])
        check_finite(path, points)
    return Steps.one("SU2", Solution("SU2 restart", None, points, fields))


def variables(path: Path, content: bytes) -> dict[str, Floats]:
    """Return each variable's values in the order of the nodes, the coordinates among them."""
    names, rows = (_binary if content.startswith(MAGIC) else _text)(path, content)
    if not rows.size:
        raise InputError(f"{path} is cut short: it holds no values.")
    if len(set(names)) < len(names):
        raise InputError(f"{path}: the variable {max(names, key=names.count)!r} appears twice.")
    if "PointID" in names:
        rows = rows[np.argsort(rows[:, names.index("PointID")], kind="stable")]
    return dict(zip(names, rows.T.copy(), strict=True))


def _binary(path: Path, content: bytes) -> tuple[list[str], Floats]:
    if len(content) < HEADER_BYTES:
        raise InputError(f"{path} is cut short within its header.")
    _, count, nodes = np.frombuffer(content, "<u4", 3).tolist()
    start = HEADER_BYTES + NAME_BYTES * within_limit(path, count, "fields")
    size = start + 8 * count * within_limit(path, nodes, "nodes")
    if len(content) < size:
        raise InputError(f"{path} is cut short: it has {len(content)} bytes, and its header announces {size}.")
    padded = np.frombuffer(content, f"S{NAME_BYTES}", count, HEADER_BYTES)
    names = [decode(name.partition(b"\0")[0]).strip('" ') for name in padded]
    return names, np.frombuffer(content, "<f8", count * nodes, start).reshape(nodes, count)


def _text(path: Path, content: bytes) -> tuple[list[str], Floats]:
    cursor = Cursor(path, content)
    header = cursor.line()
    if not header.lstrip('" ').startswith("PointID"):
        raise InputError(f"{path}: not an SU2 restart file" + ("." if content else ": it is empty."))
    columns = next(csv.reader([header], delimiter="\t" if "\t" in header else ",", skipinitialspace=True))
    names = [name.strip('", ') for name in columns if name.strip(", ")]
    within_limit(path, len(names), "fields")
    body = content[cursor.at :].replace(b",", b" ")
    if b"=" in body:  # older files end in metadata
        body = re.sub(rb"(?m)^[^\n=]*=.*", b"", body)
    cursor.content = content[: cursor.at] + body
    rows = cursor.rows(within_limit(path, len(re.findall(rb"(?m)^[ \t]*(\S)", body)), "nodes"))
    bad = ~rows.valid | (rows.sizes != len(names))
    if bad.any():
        raise cursor.error(f"expected {len(names)} numbers", rows.offsets[bad.argmax()])
    return names, rows.values.reshape(-1, len(names))
