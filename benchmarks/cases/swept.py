"""Turbulent transonic flow round a swept section between two planes, which thins along its span.

The wall cells are at y+ of about 1, and the shock crosses a fifth of the chord as the Mach number rises.
"""

from pathlib import Path

import numpy as np

from benchmarks.duct import cells_of
from compomap.cases.su2 import run_su2
from compomap.mesh.solids import Volume

MACHS = {"train": (0.70, 0.72, 0.74, 0.76, 0.78, 0.80), "test": (0.712, 0.751, 0.788)}
REYNOLDS, INCIDENCE, HEIGHT = 2e6, 1.5, 1.2e-5
AROUND, OUTWARDS, ACROSS = 112, 40, 4
SPAN, SWEEP, FAR = 0.3, np.radians(20), 60
RESIDUAL, ITERATIONS = -8.5, 500
RESTART = "swept/{mach}.dat"


def o_grid() -> Volume:
    """Return hexahedra round Karman-Trefftz profiles of unit chord. The span is along y."""
    steps = np.geomspace(4 * HEIGHT, np.log(FAR) / 4, OUTWARDS)
    radii = np.exp(np.append(0, steps.cumsum()))
    angles, spans = 2 * np.pi * (np.arange(AROUND) + 0.5) / AROUND, np.linspace(0, SPAN, ACROSS)
    offsets = np.linspace(0.07, 0.055, ACROSS)
    circles = np.exp(1j * angles)[:, None, None] * radii[:, None] * (1.004 + offsets) - offsets
    ratio = ((circles - 1) / (circles + 1)) ** 1.93
    plane = (1 + ratio) / (1 - ratio)
    plane = (plane - plane[:, 0].real.min(axis=0)) / np.ptp(plane[:, 0].real, axis=0) + np.tan(SWEEP) * spans
    points = np.stack([plane.real, np.broadcast_to(spans, plane.shape), plane.imag], axis=-1).reshape(-1, 3)
    nodes = np.arange(plane.size).reshape(plane.shape)
    nodes = np.concatenate([nodes, nodes[:1]])
    sides = {"wall": nodes[:, 0], "farfield": nodes[:, -1], "root": nodes[..., 0], "tip": nodes[..., -1]}
    return Volume(points, cells_of(nodes), {name: cells_of(own) for name, own in sides.items()})


def solve_flow(mach: float, restart: Path, threads: int = 1) -> None:
    """Write `restart`, by the Spalart-Allmaras model."""
    options = {
        "SOLVER": "RANS",
        "KIND_TURB_MODEL": "SA",
        "CONV_NUM_METHOD_TURB": "SCALAR_UPWIND",
        "MACH_NUMBER": mach,
        "AOA": INCIDENCE,
        "REYNOLDS_NUMBER": REYNOLDS,
        "MARKER_HEATFLUX": "(wall, 0)",
        "MARKER_FAR": "(farfield)",
        "MARKER_SYM": "(root, tip)",
        "CFL_NUMBER": 20,
        "CFL_ADAPT": "YES",
        "CFL_ADAPT_PARAM": "(0.5, 1.1, 10, 500, 0.3)",
        "LINEAR_SOLVER_ITER": 6,
    }
    run_su2(o_grid(), options, restart, RESIDUAL, ITERATIONS, threads, strict=False)
