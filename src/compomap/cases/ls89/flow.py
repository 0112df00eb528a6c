"""One SU2 solve of the Euler equations in the passage."""

import csv
import shutil
import subprocess
from dataclasses import dataclass
from math import nan
from pathlib import Path
from tempfile import TemporaryDirectory

from compomap.cases.ls89.passage import geometric_map
from compomap.errors import InputError
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.store.atomic import replacing
from compomap.mesh.mesh import Mesh

GAMMA = 1.4
TOTAL_PRESSURE, TOTAL_TEMPERATURE = 1e5, 300.0
PRESSURE_UNIT = 0.9 * TOTAL_PRESSURE


class NotConvergedError(RuntimeError):
    """The solver stopped above the residual that was asked for."""


@dataclass(frozen=True)
class Convergence:
    """The log10 of the density residual at the `first` and the `last` of a solve's `iterations`."""

    first: float
    last: float
    iterations: int

    @property
    def orders(self) -> float:
        """By how many orders of magnitude it fell."""
        return self.first - self.last


def su2_options(pitch: float, mach: float, residual: float, iterations: int) -> str:
    """Return SU2's configuration for the isentropic exit Mach number `mach`."""
    outlet_pressure = TOTAL_PRESSURE * (1 + (GAMMA - 1) / 2 * mach**2) ** (-GAMMA / (GAMMA - 1))
    options = {
        "SOLVER": "EULER",
        "GAMMA_VALUE": GAMMA,
        # The free stream is only the initial state and the unit of the results: p0 = 10/9.
        "MACH_NUMBER": 0.2,
        "FREESTREAM_PRESSURE": PRESSURE_UNIT,
        "FREESTREAM_TEMPERATURE": 0.97 * TOTAL_TEMPERATURE,
        "REF_DIMENSIONALIZATION": "FREESTREAM_PRESS_EQ_ONE",
        "MARKER_EULER": "(blade)",
        "MARKER_INLET": f"(inlet, {TOTAL_TEMPERATURE}, {TOTAL_PRESSURE}, 1, 0, 0)",
        "MARKER_OUTLET": f"(outlet, {outlet_pressure})",
        "MARKER_PERIODIC": f"(bottom, top, 0, 0, 0, 0, 0, 0, 0, {pitch}, 0)",
        # Upwind schemes make spurious entropy at the wall, which would blur the wakes.
        "CONV_NUM_METHOD_FLOW": "JST",
        "MUSCL_FLOW": "NO",
        "NUM_METHOD_GRAD": "GREEN_GAUSS",
        "CENTRAL_JACOBIAN_FIX_FACTOR": 2.5,
        "TIME_DISCRE_FLOW": "EULER_IMPLICIT",
        "CFL_NUMBER": 200,
        "LINEAR_SOLVER": "FGMRES",
        "LINEAR_SOLVER_PREC": "ILU",
        "LINEAR_SOLVER_ERROR": 0.1,
        "LINEAR_SOLVER_ITER": 10,
        "ITER": iterations,
        "CONV_FIELD": "RMS_DENSITY",
        "CONV_RESIDUAL_MINVAL": residual,
        "MESH_FILENAME": "mesh.su2",
        "RESTART_FILENAME": "restart",
        "OUTPUT_FILES": "(RESTART)",
        "OUTPUT_WRT_FREQ": iterations,
        "SCREEN_WRT_FREQ_INNER": 20,
        "HISTORY_OUTPUT": "(ITER, RMS_RES)",
    }
    return "".join(f"{key}= {value}\n" for key, value in options.items())


def read_convergence(history: Path) -> Convergence:
    """Read SU2's `history`. SU2 exits with 0 when it runs out of iterations, so its status says nothing."""
    with history.open(encoding="utf-8") as file:
        rows = [{key.strip(' "'): value for key, value in row.items()} for row in csv.DictReader(file)]
    residuals = [float(row["rms[Rho]"]) for row in rows] or [nan]
    return Convergence(residuals[0], residuals[-1], len(rows))


def solve_flow(
    mesh: Mesh,
    pitch: float,
    mach: float,
    restart: Path,
    residual: float,
    iterations: int,
    threads: int = 1,
    strict: bool = True,
) -> Convergence:
    """Solve on `mesh`, moved from H = 1 to `pitch`, and write `restart` only if the solve reached `residual`.

    Unless it is `strict`, a solve that runs out of iterations is kept too, as long as its residual fell.
    """
    if not shutil.which("SU2_CFD"):
        raise InputError("There is no SU2_CFD on the PATH. Install SU2, or let Snakemake do so with --sdm conda.")
    with TemporaryDirectory() as name:
        folder = Path(name)
        write_mesh(mesh.moved_to(geometric_map(mesh.points, pitch)), folder / "mesh.su2")
        (folder / "flow.cfg").write_text(su2_options(pitch, mach, residual, iterations))
        subprocess.run(["SU2_CFD", "--threads", str(threads), "flow.cfg"], cwd=folder, check=True)
        reached = read_convergence(folder / "history.csv")
        if not (reached.last <= residual or (not strict and reached.orders > 0)):
            raise NotConvergedError(
                f"SU2 did not converge: log10 of the density residual is {reached.last:.2f} after "
                f"{reached.iterations} iterations, and must {f'reach {residual}' if strict else 'fall'}."
            )
        with replacing(restart) as draft:  # the temporary folder may be on another file system
            shutil.copyfile(folder / "restart.dat", draft)
    return reached
