"""Analytic snapshots of any size, as SU2 would write them: a curved shock in a duct with a bump and a moving lid."""

from pathlib import Path

import numpy as np
from scipy.stats.qmc import Halton

from compomap.arrays import Floats
from compomap.data.gas import CONSERVED
from compomap.io.export.restart import write_binary_restart
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.table import Runs, write_table
from compomap.mesh.mesh import Mesh

PARAMETERS, LOW, HIGH = ("position", "height"), (0.7, 0.9), (1.3, 1.1)
TESTS = 5
WIDTH = 0.015
"""Of the shock. It is the same on every mesh, so that the problem stays the same as it grows."""


def duct(nodes: int, height: float = 1.0) -> Mesh:
    """Return square cells on about that many `nodes`."""
    rows = round(np.sqrt(nodes / 2))
    x, t = np.meshgrid(np.linspace(0, 2, round(nodes / rows)), np.linspace(0, 1, rows), indexing="ij")
    y = t * height + (1 - t) * 0.15 * np.sin(np.pi * x / 2) ** 2
    n = np.arange(x.size).reshape(x.shape)
    cells = np.stack([n[:-1, :-1], n[1:, :-1], n[1:, 1:], n[:-1, 1:]], axis=-1).reshape(-1, 4)
    sides = {"wall": n[:, 0], "lid": n[:, -1], "inlet": n[0], "outlet": n[-1]}
    boundaries = {name: np.column_stack([side[:-1], side[1:]]) for name, side in sides.items()}
    return Mesh(np.column_stack([x.ravel(), y.ravel()]), cells, boundaries)


def flow(points: Floats, position: float, height: float) -> dict[str, Floats]:
    """Return the conserved variables."""
    x, y = points.T
    behind = (1 + np.tanh((x - position - 0.2 * height * (y / height - 0.5) ** 2) / WIDTH)) / 2
    density, pressure = 1 + 0.6 * position * behind, 1 + position * behind
    along = (1.5 + 0.1 * np.sin(np.pi * x / 2)) / height
    across = along * 0.075 * np.pi * np.sin(np.pi * x) * (1 - y / height)
    energy = pressure / 0.4 + (along**2 + across**2) / (2 * density)
    return dict(zip(CONSERVED, (density, along, across, energy), strict=True))


def write_snapshots(folder: Path, nodes: int, snapshots: int) -> None:
    """Write mesh.su2, runs.csv, and a restart for each of the training `snapshots` and for a few tests."""
    tests = np.random.default_rng(0).uniform(0.1, 0.9, (TESTS, 2))
    units = np.vstack([[[0, 0], [0, 1], [1, 0], [1, 1]], Halton(2, scramble=False).random(snapshots - 3)[1:], tests])
    parameters = LOW + units * np.subtract(HIGH, LOW)
    files = tuple(f"run{index}.dat" for index in range(len(units)))
    for file, (position, height) in zip(files, parameters, strict=True):
        points = duct(nodes, height).points
        write_binary_restart(folder / file, {"x": points[:, 0], "y": points[:, 1]} | flow(points, position, height))
    write_mesh(duct(nodes), folder / "mesh.su2")
    write_table(folder / "runs.csv", Runs(files, PARAMETERS, parameters), TESTS)
