"""A prediction as SU2 reads it: a restart file, and the mesh."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.gas import CONSERVED, find_variables
from compomap.errors import InputError
from compomap.io.store.atomic import replacing, write_bytes, write_text
from compomap.mesh.mesh import Mesh

MAGIC, NAME_BYTES = 535532, 33
INCOMPRESSIBLE = ("Pressure", "Velocity_x", "Velocity_y")
TRANSPORTED = (
    *("Nu_Tilde", "Turb_Kin_Energy", "Omega", "LM_gamma", "LM_Re_t"),
    *(f"Conservative_{k}" for k in range(5, 9)),
    *(f"Species_{k}" for k in range(20)),
)
"""What follows the flow's own variables, in this order, as far as the case has them."""
ELEMENT_TYPES = {2: 3, 3: 5, 4: 9}
"""By the number of nodes."""


def restart_variables(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Pick x, y and the solver's unknowns from scalar nodal `columns`, in the order in which SU2 reads them."""

    def present(names: Sequence[str]) -> dict[str, Floats]:
        return {name: list(columns.values())[place] for name, place in find_variables(names, columns).items()}

    flow = present(CONSERVED)
    if missing := [name for name in CONSERVED if name not in flow]:
        if present([*CONSERVED[1:], "Mach"]) or len(present(INCOMPRESSIBLE)) < len(INCOMPRESSIBLE):
            raise InputError(
                f"A restart needs {', '.join(CONSERVED)} at the nodes, and the model lacks {', '.join(missing)}."
            )
        warnings.warn("The model has no conserved variables: the restart suits only incompressible SU2.", stacklevel=2)
        flow = present([*INCOMPRESSIBLE, "Temperature"])
    return {"x": columns["x"], "y": columns["y"]} | flow | present(TRANSPORTED)


def write_binary_restart(path: Path, variables: Mapping[str, Floats]) -> None:
    """Write the header, the padded names, and a row for each node."""
    rows = np.column_stack(list(variables.values())).astype("<f8")
    header = np.array([MAGIC, len(variables), len(rows), 0, 0], "<i4")
    write_bytes(path, header.tobytes() + np.array(list(variables), f"S{NAME_BYTES}").tobytes() + rows.tobytes())


def write_csv_restart(path: Path, variables: Mapping[str, Floats]) -> None:
    """Write what SU2 reads with READ_BINARY_RESTART= NO."""
    header = ",".join(f'"{name}"' for name in ("PointID", *variables))
    rows = np.column_stack([np.arange(len(variables["x"])), *variables.values()])
    with replacing(path) as draft:
        np.savetxt(draft, rows, ["%d", *["%.16e"] * len(variables)], ", ", header=header, comments="")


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
