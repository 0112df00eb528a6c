"""Euler flow at Mach 0.8 round a NACA 0012 with seven shape parameters.

The shapes, and the grid's size and extent, are those of Geo-FNO's airfoil benchmark, by Li, Huang and others:
github.com/neuraloperator/Geo-FNO.
"""

from math import ceil
from pathlib import Path

import numpy as np

from benchmarks.cases.lattice import edges_along, quadrilaterals
from compomap.arrays import Floats, Ints
from compomap.cases.su2 import run_su2
from compomap.mesh.mesh import Mesh

MACH = 0.8
COUNT = 100
"""Of training shapes, by default. The published figures are from 1,000."""
LARGEST_SHIFT = 0.05
"""Of a control point, in chords."""
BOX_X, BOX_HEIGHT = np.linspace(-0.25, 1.25, 4), 0.2
"""The control points stand at these x, in a row below the chord and a row above."""
NAMES = "lower_1", "lower_2", "lower_3", "upper_0", "upper_1", "upper_2", "upper_3"
"""The control points that move: all but the lower front one."""
SIDE, WAKE, LAYERS = 60, 50, 50
"""The cells along one side, along the wake, and outwards."""
FAR = 40
RESIDUAL, ITERATIONS = -7, 1000
"""At this residual the Mach number has settled to about 1e-4."""
RESTART = "shapes/{split}/{number}.dat"


def numbers(count: int) -> dict[str, range]:
    """Return those of `count` training shapes, and of a fifth as many tests."""
    return {"train": range(count), "test": range(ceil(count / 5))}


def draw_shifts(split: str, number: int) -> Floats:
    """Return a random shape. Each has its own seed, so a larger set starts with the smaller one."""
    return np.random.default_rng([int(split == "test"), number]).uniform(-LARGEST_SHIFT, LARGEST_SHIFT, len(NAMES))


def half_thickness(x: Floats) -> Floats:
    """Return that of the NACA 0012, with a closed trailing edge."""
    return 0.6 * (0.2969 * np.sqrt(x) + np.polyval([-0.1036, 0.2843, -0.3516, -0.126, 0], x))


def deformed(x: Floats, y: Floats, shifts: Floats) -> Floats:
    """Return y after the free-form deformation that interpolates the `shifts`: cubic in x, and linear in y."""
    lower, upper = (np.polyval(np.polyfit(BOX_X, row, 3), x) for row in np.append(0, shifts).reshape(2, -1))
    return y + lower + (upper - lower) * (y / BOX_HEIGHT + 0.5)


def c_grid(shifts: Floats) -> Mesh:
    """Return the grid of straight lines from the airfoil and its wake to the far field, which does not move."""
    s = np.linspace(-1, 1, 2 * SIDE + 1)
    x = 1.05 * s**2 / (abs(s) + 0.05)  # even, but for the nose
    wall = x + 1j * deformed(x, np.sign(s) * half_thickness(x), shifts)
    wake = wall[-1] + (FAR - wall[-1]) * _stretched(WAKE)[1:]
    top = np.linspace(1, FAR, WAKE + 1)[1:] + 1j * FAR
    inner = np.concatenate([wake[::-1], wall, wake])
    outer = np.concatenate([top[::-1].conj(), 1 - FAR * np.exp(-0.5j * np.pi * s), top])
    plane = (inner + np.outer(_stretched(LAYERS), outer - inner)).ravel()

    nodes = np.arange(plane.size).reshape(LAYERS + 1, -1) - (WAKE + 1)
    nodes[0, : WAKE + 1] = nodes[0, ::-1][: WAKE + 1]  # both sides of the wake share their nodes
    rim = np.concatenate([nodes[:-1, 0], nodes[-1], nodes[-2::-1, -1]])
    boundaries: dict[str, Ints] = {"airfoil": edges_along(nodes[0, WAKE:-WAKE]), "farfield": edges_along(rim)}
    return Mesh(np.column_stack([plane.real, plane.imag])[WAKE + 1 :], quadrilaterals(nodes), boundaries)


def solve_flow(shifts: Floats, restart: Path, threads: int = 1) -> None:
    """Write `restart` if the solve converges."""
    options = {
        "MACH_NUMBER": MACH,
        "MARKER_EULER": "(airfoil)",
        "MARKER_FAR": "(farfield)",
        "CFL_NUMBER": 1000,
        "LINEAR_SOLVER_ITER": 6,
    }
    run_su2(c_grid(shifts), options, restart, RESIDUAL, ITERATIONS, threads)


def _stretched(cells: int) -> Floats:
    """Return shares of the way to the far field. Like the published grid, three quarters lie within a chord."""
    s, even = np.linspace(0, 1, cells + 1), cells / SIDE / FAR
    return even * s + (1 - even) * s**16
