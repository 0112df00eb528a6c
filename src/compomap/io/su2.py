"""SU2's native mesh, and its binary and CSV restart files."""

import warnings
from pathlib import Path

from compomap.arrays import Floats
from compomap.atomic import write_text
from compomap.errors import read_bytes
from compomap.io.readers import su2_mesh, su2_restart
from compomap.io.readers.cursor import plain
from compomap.mesh.mesh import Mesh

ELEMENT_TYPES = {2: 3, 3: 5, 4: 9}
"""By the number of nodes."""


def read_mesh(path: Path) -> Mesh:
    """Read a single-zone 2D mesh of triangles and quadrilaterals, with its boundary names."""
    mesh = su2_mesh.read(path, plain(read_bytes(path))).mesh
    assert mesh is not None
    return mesh


def write_mesh(mesh: Mesh, path: Path) -> None:
    """Write `mesh` with its cells as they are: SU2 solves other equations on split quadrilaterals."""

    def section(key: str, elements: list[list[int]]) -> list[str]:
        corners = [[node for node in element if node >= 0] for element in elements]
        return [f"{key}= {len(corners)}", *(" ".join(map(str, [ELEMENT_TYPES[len(c)], *c])) for c in corners)]

    if not mesh.boundaries:
        warnings.warn("The mesh has no named boundaries, which SU2 needs. Name them in snapshots.mesh.", stacklevel=2)
    lines = ["NDIME= 2", *section("NELEM", mesh.cells.tolist()), f"NPOIN= {len(mesh.points)}"]
    lines += [*(f"{x!r} {y!r}" for x, y in mesh.points.tolist()), f"NMARK= {len(mesh.boundaries)}"]
    for name, edges in mesh.boundaries.items():
        lines += [f"MARKER_TAG= {name}", *section("MARKER_ELEMS", edges.tolist())]
    write_text(path, "\n".join(lines) + "\n")


def read_restart(path: Path) -> dict[str, Floats]:
    """Read a restart file, binary or CSV. Returns each variable's values at the nodes, x and y among them."""
    return su2_restart.variables(path, plain(read_bytes(path)))
