"""A mesh and its fields as a VTU file. meshio cannot write polyhedra among other cells."""

import json
import zlib
from base64 import b64encode
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Comment, Element, SubElement, tostring

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.planes import axes_of, level_of
from compomap.io.store.atomic import write_bytes
from compomap.mesh.mesh import Mesh
from compomap.mesh.solids import Volume, corner_counts

POLYGON, POLYHEDRON = 7, 42
TYPES = {1: {2: 3}, 2: {3: 5, 4: 9}, 3: {0: POLYHEDRON, 4: 10, 5: 14, 6: 13, 8: 12}}
"""VTK's type of a cell, which is also SU2's, by its dimension and its number of corners."""


def cell_types(corners: Ints, dimension: int) -> Ints:
    """Return VTK's types of cells with so many `corners`."""
    return np.select([corners == count for count in TYPES[dimension]], list(TYPES[dimension].values()), POLYGON)


def write_vtu(
    path: Path,
    mesh: Mesh,
    on_nodes: Mapping[str, Floats],
    on_cells: Mapping[str, Floats],
    notes: Mapping[str, object] | None = None,
) -> None:
    """Write the cells as they are, and in their order. Some `notes` on the whole go into a comment."""
    points = np.full((len(mesh.points), 3), level_of(mesh))
    points[:, axes_of(mesh) if mesh.is_planar else slice(None)] = mesh.points  # vectors are still in the user's axes
    cells = {
        "connectivity": mesh.cells[mesh.cells >= 0],
        "offsets": np.cumsum(np.sum(mesh.cells >= 0, axis=1)),
        "types": cell_types(corner_counts(mesh), mesh.dimension).astype(np.uint8),
    }
    if isinstance(mesh, Volume) and len(mesh.faces):
        cells |= _face_streams(mesh)
    settings = {"version": "1.0", "byte_order": "LittleEndian", "header_type": "UInt64"}
    root = Element("VTKFile", settings, type="UnstructuredGrid", compressor="vtkZLibDataCompressor")
    sizes = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(mesh.cells))}
    if notes:
        root.append(Comment(json.dumps(notes, default=str).replace("--", r"-\u002d")))
    piece = SubElement(SubElement(root, "UnstructuredGrid"), "Piece", sizes)
    sections: dict[str, Mapping[str, Floats | Ints]] = {"Points": {"Points": points}, "Cells": cells}
    for tag, arrays in (sections | {"PointData": on_nodes, "CellData": on_cells}).items():
        SubElement(piece, tag).extend([_array(name, values) for name, values in arrays.items()])
    write_bytes(path, b'<?xml version="1.0"?>\n' + tostring(root))


def _face_streams(mesh: Volume) -> dict[str, Ints]:
    """Return each polyhedron's number of faces, followed by each face's size and nodes; and where each cell's end."""
    counts = np.bincount(mesh.face_cells, minlength=len(mesh.cells))
    heads = np.where(np.diff(mesh.face_cells, prepend=-1) > 0, counts[mesh.face_cells], -1)
    rows = np.column_stack([heads, np.sum(mesh.faces >= 0, axis=1), mesh.faces])
    ends = np.cumsum(np.bincount(mesh.face_cells, np.sum(rows >= 0, axis=1), len(counts))).astype(int)
    return {"faces": rows[rows >= 0], "faceoffsets": np.where(counts > 0, ends, -1)}


def _array(name: str, values: Floats | Ints) -> Element:
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    element = Element("DataArray", type=kind, Name=name, format="binary")
    if values.ndim > 1:
        element.set("NumberOfComponents", str(values.shape[1]))
    packed = zlib.compress(values.astype(values.dtype.newbyteorder("<")).tobytes(), 1)
    header = np.array([1, values.nbytes, values.nbytes, len(packed)], "<u8")  # of one compressed block
    element.text = (b64encode(header.tobytes()) + b64encode(packed)).decode()
    return element
