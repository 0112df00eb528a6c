"""The start-up of supersonic flow over a forward step, after Woodward and Colella (1984).

The tunnel is 3 by 1. The flow starts uniform, with a pressure and a speed of sound of 1.
"""

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.cases.lattice import edges_along, quadrilaterals
from compomap.cases.su2 import COMMON, GAMMA
from compomap.errors import InputError
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.store.atomic import replacing
from compomap.mesh.mesh import Mesh

NAMES = "Mach_inf", "time"
MACHS = {"train": (2.6, 3.0, 3.4), "test": (2.8, 3.2)}
TIME_STEP, STEPS = 0.0025, 50
"""The solver's step, and how many lie between two written states."""
STATES = {"train": range(2, 21, 2), "test": range(3, 21, 4)}
"""The states that are used. Each of the tests lies halfway between two others."""
RESTART = "step/{mach}/{state}.dat"
RISE = 10
"""The cells up the step, which is 0.2 high and begins at x = 0.6."""


def tunnel() -> Mesh:
    """Return a mesh of squares."""
    y, x = np.indices((5 * RISE + 1, 15 * RISE + 1))
    face = 3 * RISE
    is_fluid = (x <= face) | (y >= RISE)
    nodes = np.where(is_fluid, np.cumsum(is_fluid).reshape(x.shape) - 1, -1)
    cells = quadrilaterals(nodes)
    lines = {
        "inlet": nodes[:, 0],
        "outlet": nodes[RISE:, -1],
        "top": nodes[-1],
        "floor": nodes[0, : face + 1],
        "face": nodes[: RISE + 1, face],
        "step": nodes[RISE, face:],
    }
    points = np.column_stack([x[is_fluid], y[is_fluid]]) / (5 * RISE)
    return Mesh(points, cells[cells.min(axis=1) >= 0], {name: edges_along(line) for name, line in lines.items()})


def time_of(state: int) -> float:
    """Return its time. SU2 counts from 0, and writes after the step."""
    return TIME_STEP * (STEPS * state + 1)


def solve_flow(mach: float, states: Sequence[int], restarts: Sequence[Path], threads: int = 1) -> None:
    """March explicitly, and write each of the `states` to its one of `restarts`."""
    if not shutil.which("SU2_CFD"):
        raise InputError("There is no SU2_CFD on the PATH.")
    options = COMMON | {
        "REF_DIMENSIONALIZATION": "DIMENSIONAL",
        "FLUID_MODEL": "IDEAL_GAS",
        "GAS_CONSTANT": 1 / GAMMA,
        "FREESTREAM_PRESSURE": 1,
        "FREESTREAM_TEMPERATURE": 1,
        "MACH_NUMBER": mach,
        "MARKER_EULER": "(top, floor, face, step)",
        "MARKER_FAR": "(inlet)",
        "MARKER_SUPERSONIC_OUTLET": "(outlet)",
        "CONV_NUM_METHOD_FLOW": "SLAU2",  # with HLLC or Roe, mass piles up on the face
        "MUSCL_FLOW": "YES",
        "SLOPE_LIMITER_FLOW": "VAN_ALBADA_EDGE",
        "TIME_DOMAIN": "YES",
        "TIME_MARCHING": "TIME_STEPPING",
        "TIME_DISCRE_FLOW": "RUNGE-KUTTA_EXPLICIT",
        "RK_ALPHA_COEFF": "(0.5, 1)",
        "TIME_STEP": TIME_STEP,
        "MAX_TIME": time_of(max(states) + 1),
        "TIME_ITER": STEPS * max(states) + 1,
        "INNER_ITER": 1,
        "OUTPUT_WRT_FREQ": STEPS,
    }
    with TemporaryDirectory() as name:
        write_mesh(tunnel(), Path(name, "mesh.su2"))
        Path(name, "flow.cfg").write_text("".join(f"{key}= {value}\n" for key, value in options.items()))
        subprocess.run(["SU2_CFD", "--threads", str(threads), "flow.cfg"], cwd=name, check=True)
        for state, restart in zip(states, restarts, strict=True):
            with replacing(restart) as draft:
                shutil.copyfile(Path(name, f"restart_{STEPS * state:05}.dat"), draft)
