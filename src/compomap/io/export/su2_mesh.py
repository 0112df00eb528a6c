"""A mesh in SU2's native format."""

import warnings
from pathlib import Path

from compomap.io.store.atomic import write_text
from compomap.mesh.mesh import Mesh

ELEMENT_TYPES = {2: 3, 3: 5, 4: 9}
"""By the number of nodes."""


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
