"""SU2's native mesh, and its binary and CSV restart files."""

import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.errors import InputError, read_bytes
from compomap.mesh.mesh import Mesh

LINE, TRIANGLE, QUADRILATERAL = 3, 5, 9
CORNERS = {LINE: 2, TRIANGLE: 3, QUADRILATERAL: 4}
RESTART_MAGIC = np.int32(535532).tobytes()
HEADER_BYTES, NAME_BYTES = 20, 33

Lines = Iterator[tuple[int, str]]


def read_mesh(path: Path) -> Mesh:
    """Read a single-zone 2D mesh of triangles and quadrilaterals, with its boundary names."""
    text = read_bytes(path).decode("utf-8-sig", errors="replace").splitlines()
    stripped = ((number, line.partition("%")[0].strip()) for number, line in enumerate(text, 1))
    lines = ((number, line) for number, line in stripped if line)
    points, cells, name, announced, markers = None, None, "", "0", 0
    boundaries: dict[str, Ints] = {}
    for number, line in lines:
        key, _, value = (part.strip() for part in line.partition("="))
        if key == "NDIME" and value != "2":
            raise InputError(f"{path}: the mesh has {value} dimensions, and compomap works in 2.")
        if key == "NZONE" and value != "1":
            raise InputError(f"{path}: the mesh has {value} zones, and compomap reads one.")
        if key == "NPOIN":
            points = _points(path, _block(path, number, value, lines))
        elif key == "NELEM":
            cells = _elements(path, _block(path, number, value, lines), (TRIANGLE, QUADRILATERAL))
        elif key == "NMARK":
            announced = value
        elif key == "MARKER_TAG":
            name = value
        elif key == "MARKER_ELEMS":
            edges = _elements(path, _block(path, number, value, lines), (LINE,))
            boundaries[name] = np.vstack([boundaries.get(name, edges[:0]), edges])
            markers += 1
    if points is None or cells is None or not len(cells):
        raise InputError(f"{path}: not an SU2 mesh, or cut short: NPOIN or NELEM is missing.")
    if announced.isdecimal() and markers < int(announced):
        raise InputError(f"{path} is cut short: it announces {announced} boundaries, and {markers} follow.")
    highest = max(nodes.max(initial=0) for nodes in (cells, *boundaries.values()))
    if highest >= len(points):
        raise InputError(f"{path}: an element uses node {highest}, but there are {len(points)} nodes.")
    return Mesh(points, cells, boundaries)


def _block(path: Path, number: int, header: str, lines: Lines) -> list[tuple[int, str]]:
    """Take as many lines as the `header` on line `number` announces."""
    count = (header.split() or [""])[0]
    if not count.isdecimal():
        raise InputError(f"{path}, line {number}: expected a count, found {header!r}.")
    block = list(islice(lines, int(count)))
    if len(block) < int(count):
        raise InputError(f"{path} is cut short: line {number} announces {count} rows, and {len(block)} follow.")
    return block


def _points(path: Path, block: list[tuple[int, str]]) -> Floats:
    points = np.full((len(block), 2), np.nan)
    for point, (number, line) in zip(points, block, strict=True):
        try:
            point[0], point[1] = map(float, line.split()[:2])
        except ValueError:
            raise InputError(f"{path}, line {number}: expected x and y, found {line!r}.") from None
    if not np.isfinite(points).all():
        number = block[np.isfinite(points).all(axis=1).argmin()][0]
        raise InputError(f"{path}, line {number}: a coordinate is not finite.")
    return points


def _elements(path: Path, block: list[tuple[int, str]], kinds: tuple[int, ...]) -> Ints:
    elements = np.full((len(block), 4), -1)
    width = CORNERS[kinds[0]]
    for element, (number, line) in zip(elements, block, strict=True):
        kind, *nodes = (int(word) if word.isdecimal() else -1 for word in line.split())
        if kind not in kinds or len(nodes) < CORNERS[kind] or min(nodes) < 0:
            expected = " or ".join(map(str, kinds))
            raise InputError(f"{path}, line {number}: expected an element of type {expected}, found {line!r}.")
        element[: CORNERS[kind]] = nodes[: CORNERS[kind]]
        width = max(width, CORNERS[kind])
    return elements[:, :width].copy()


def write_mesh(mesh: Mesh, path: Path) -> None:
    """Write `mesh` in SU2's format, with its cells as triangles."""
    lines = ["NDIME= 2", f"NELEM= {len(mesh.triangles)}"]
    lines += [f"{TRIANGLE} {a} {b} {c}" for a, b, c in mesh.triangles]
    lines += [f"NPOIN= {len(mesh.points)}", *(f"{x:.17g} {y:.17g}" for x, y in mesh.points)]
    lines += [f"NMARK= {len(mesh.boundaries)}"]
    for name, edges in mesh.boundaries.items():
        lines += [
            f"MARKER_TAG= {name}",
            f"MARKER_ELEMS= {len(edges)}",
            *(f"{LINE} {a} {b}" for a, b in edges),
        ]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def read_restart(path: Path) -> dict[str, Floats]:
    """Read a restart file, binary or CSV. Returns each variable's values at the nodes, x and y among them."""
    content = read_bytes(path)
    names, rows = (_binary_restart if content.startswith(RESTART_MAGIC) else _csv_restart)(path, content)
    if len(set(names)) < len(names):
        raise InputError(f"{path}: the variable {max(names, key=names.count)!r} appears twice.")
    if "PointID" in names:
        rows = rows[np.argsort(rows[:, names.index("PointID")], kind="stable")]
    return dict(zip(names, rows.T, strict=True))


def _binary_restart(path: Path, content: bytes) -> tuple[list[str], Floats]:
    if len(content) < HEADER_BYTES:
        raise InputError(f"{path} is cut short within its header.")
    _, variables, nodes = np.frombuffer(content, "<u4", 3).tolist()
    start = HEADER_BYTES + NAME_BYTES * variables
    size = start + 8 * variables * nodes
    if len(content) < size:
        raise InputError(f"{path} is cut short: it has {len(content)} bytes, and its header announces {size}.")
    padded = np.frombuffer(content, f"S{NAME_BYTES}", variables, HEADER_BYTES)
    names = [name.partition(b"\0")[0].decode(errors="replace").strip('" ') for name in padded]
    return names, np.frombuffer(content, "<f8", variables * nodes, start).reshape(nodes, variables)


def _csv_restart(path: Path, content: bytes) -> tuple[list[str], Floats]:
    header, *lines = content.decode("utf-8-sig", errors="replace").splitlines() or [""]
    if not header.lstrip('" ').startswith("PointID"):
        raise InputError(f"{path}: not an SU2 restart file" + ("." if content else ": it is empty."))
    delimiter = "," if "," in header else "\t"
    names = [name.strip('" ') for name in next(csv.reader([header], delimiter=delimiter)) if name.strip()]
    rows = []
    for number, line in enumerate(lines, 2):
        if not line.strip() or "=" in line:  # older files end in metadata
            continue
        try:
            rows.append(np.array(line.replace(",", " ").split(), float).reshape(len(names)))
        except ValueError:
            raise InputError(f"{path}, line {number}: expected {len(names)} numbers.") from None
    return names, np.reshape(rows, (-1, len(names)))
