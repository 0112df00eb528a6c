"""A prediction as a restart file for SU2."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.gas import find_variables
from compomap.errors import InputError
from compomap.io.store.atomic import replacing, write_bytes

MAGIC, NAME_BYTES = 535532, 33
SST = ("Turb_Kin_Energy", "Omega")
TRANSPORTED = (
    *("Nu_Tilde", *SST, "LM_gamma", "LM_Re_t"),
    *(f"Conservative_{k}" for k in range(5, 9)),
    *(f"Species_{k}" for k in range(20)),
    "Radiative_Energy(P1)",
)
"""What follows the flow's own variables, in this order, as far as the case has them."""
UNIFORM = 1e-6
"""The relative range of a uniform field that was stored in single precision."""


def restart_variables(columns: Mapping[str, Floats], dimension: int = 2) -> dict[str, Floats]:
    """Pick the coordinates and the solver's unknowns from scalar nodal `columns`, in the order of SU2's restarts."""
    axes = "xyz"[:dimension]
    conserved = ["Density", *(f"Momentum_{axis}" for axis in axes), "Energy"]
    incompressible = ["Pressure", *(f"Velocity_{axis}" for axis in axes)]
    flow, transported = _present(conserved, columns), _present(TRANSPORTED, columns)
    if missing := [name for name in conserved if name not in flow]:
        flow = _present(incompressible, columns)
        if _present([*conserved[1:], "Mach"], columns) or len(flow) < len(incompressible):
            raise InputError(
                f"A restart needs {', '.join(conserved)} at the nodes, and the model lacks {', '.join(missing)}."
            )
        energy = _energy_unknown(columns)
        solver = f"that solves for {', '.join(energy)}" if energy else "without the energy equation"
        warnings.warn(
            f"The model has no conserved variables: the restart suits only incompressible SU2 {solver}.", stacklevel=2
        )
        flow |= energy
    if len(lone := set(SST) & set(transported)) == 1:  # an omega alone may be the vorticity
        warnings.warn(f"SST needs {' and '.join(SST)}, so the restart holds neither.", stacklevel=2)
        del transported[lone.pop()]
    return {axis: columns[axis] for axis in axes} | flow | transported


def _present(names: Sequence[str], columns: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: list(columns.values())[place] for name, place in find_variables(names, columns).items()}


def _energy_unknown(columns: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the unknown of the energy equation, if it was solved: Enthalpy, or in older SU2 Temperature.

    SU2 also writes a temperature that it does not solve for. That one is uniform, and follows Pressure_Coefficient.
    """
    if enthalpy := _present(["Enthalpy"], columns):
        return enthalpy
    places = find_variables(["Temperature", "Pressure_Coefficient"], columns)
    if places.get("Temperature", np.inf) > places.get("Pressure_Coefficient", len(columns)):
        return {}
    temperature = list(columns.values())[places["Temperature"]]
    return {"Temperature": temperature} if np.ptp(temperature) > UNIFORM * np.abs(temperature).max() else {}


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
