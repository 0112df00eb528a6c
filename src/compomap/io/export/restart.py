"""A prediction as a restart file for SU2."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.gas import CONSERVED, find_variables
from compomap.errors import InputError
from compomap.io.store.atomic import replacing, write_bytes

MAGIC, NAME_BYTES = 535532, 33
INCOMPRESSIBLE = ("Pressure", "Velocity_x", "Velocity_y")
TRANSPORTED = (
    *("Nu_Tilde", "Turb_Kin_Energy", "Omega", "LM_gamma", "LM_Re_t"),
    *(f"Conservative_{k}" for k in range(5, 9)),
    *(f"Species_{k}" for k in range(20)),
)
"""What follows the flow's own variables, in this order, as far as the case has them."""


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
