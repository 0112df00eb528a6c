"""Readers of what solvers write. `read_solution` tells the formats apart by their content."""

from pathlib import Path

import numpy as np

from compomap.errors import read_bytes
from compomap.io.readers.solution import Solution


def read_solution(path: Path) -> Solution:
    """Read the mesh and the fields of a file in any known format."""
    content = read_bytes(path)
    if b"<VTKFile" in content[:4096]:
        from compomap.io.readers import vtk_xml

        return vtk_xml.read(path, content)
    from compomap.io import su2

    if b"NDIME" in content[:4096]:
        mesh = su2.read_mesh(path)
        return Solution("SU2 mesh", mesh, mesh.points)
    fields = su2.read_restart(path)
    points = np.column_stack([fields.pop("x"), fields.pop("y")]) if {"x", "y"} <= set(fields) else None
    return Solution("SU2 restart", None, points, fields)
