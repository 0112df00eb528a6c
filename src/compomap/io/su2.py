"""SU2's native mesh, and its binary and CSV restart files."""

from pathlib import Path

from compomap.arrays import Floats
from compomap.errors import read_bytes
from compomap.io.readers import su2_mesh, su2_restart
from compomap.io.readers.cursor import plain
from compomap.io.readers.su2_mesh import LINE, TRIANGLE
from compomap.mesh.mesh import Mesh


def read_mesh(path: Path) -> Mesh:
    """Read a single-zone 2D mesh of triangles and quadrilaterals, with its boundary names."""
    mesh = su2_mesh.read(path, plain(read_bytes(path))).mesh
    assert mesh is not None
    return mesh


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
    return su2_restart.variables(path, plain(read_bytes(path)))
