"""Analytic snapshots of any size, as SU2 would write them: a curved shock in a duct with a bump and a moving lid."""

from pathlib import Path

import numpy as np
from scipy.stats.qmc import Halton

from compomap.arrays import Floats, Ints
from compomap.io.export.restart import write_binary_restart
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.table import Runs, write_table
from compomap.mesh.mesh import Mesh
from compomap.mesh.solids import Volume

PARAMETERS, LOW, HIGH = ("position", "height"), (0.7, 0.9), (1.3, 1.1)
TESTS = 5
WIDTHS = {2: 0.015, 3: 0.04}
"""Of the shock, in each dimension. It is the same on every mesh, so that the problem stays the same as it grows."""
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
"""Those of a hexahedron, which start with those of a square and of a line."""
SIDES = {"wall": (1, 0), "lid": (1, -1), "inlet": (0, 0), "outlet": (0, -1), "back": (2, 0), "front": (2, -1)}
"""The axis and the end of each boundary."""


def duct(nodes: int, height: float = 1.0, dimension: int = 2) -> Mesh:
    """Return squares or cubes on about that many `nodes`."""
    rows = round((nodes / 2) ** (1 / dimension))
    along, across = np.linspace(0, 2, round(nodes / rows ** (dimension - 1))), np.linspace(0, 1, rows)
    x, t, *z = np.meshgrid(along, *[across] * (dimension - 1), indexing="ij")
    y = t * height + (1 - t) * 0.15 * np.sin(np.pi * x / 2) ** 2
    n = np.arange(x.size).reshape(x.shape)
    boundaries = {name: cells_of(n.take(end, axis)) for name, (axis, end) in SIDES.items() if axis < dimension}
    return (Volume if z else Mesh)(np.stack([x, y, *z], axis=-1).reshape(-1, dimension), cells_of(n), boundaries)


def cells_of(n: Ints) -> Ints:
    """Return the cells of a grid whose nodes have the numbers `n`."""
    parts = (tuple(slice(1, None) if end else slice(-1) for end in corner[: n.ndim]) for corner in CORNERS)
    return np.column_stack([n[part].ravel() for part in parts][: 2**n.ndim])


def flow(points: Floats, position: float, height: float) -> dict[str, Floats]:
    """Return the conserved variables. In 3D the shock is swept and bent along z."""
    x, y, *depth = points.T
    shock = position + 0.2 * height * (y / height - 0.5) ** 2 + sum(0.3 * position * (z - 0.3) ** 2 for z in depth)
    behind = (1 + np.tanh((x - shock) / WIDTHS[points.shape[1]])) / 2
    density, pressure = 1 + 0.6 * position * behind, 1 + position * behind
    along = (1.5 + 0.1 * np.sin(np.pi * x / 2)) / height
    across = along * 0.075 * np.pi * np.sin(np.pi * x) * (1 - y / height)
    momentum = [along, across, *(0.05 * behind * np.sin(np.pi * z) for z in depth)]
    energy = pressure / 0.4 + sum(part**2 for part in momentum) / (2 * density)
    components = {f"Momentum_{axis}": part for axis, part in zip("xyz", momentum, strict=False)}
    return {"Density": density, **components, "Energy": energy}


def write_snapshots(folder: Path, nodes: int, snapshots: int, dimension: int = 2) -> None:
    """Write mesh.su2, runs.csv, and a restart for each of the training `snapshots` and for a few tests."""
    tests = np.random.default_rng(0).uniform(0.1, 0.9, (TESTS, 2))
    units = np.vstack([[[0, 0], [0, 1], [1, 0], [1, 1]], Halton(2, scramble=False).random(snapshots - 3)[1:], tests])
    parameters = LOW + units * np.subtract(HIGH, LOW)
    files = tuple(f"run{index}.dat" for index in range(len(units)))
    for file, (position, height) in zip(files, parameters, strict=True):
        points = duct(nodes, height, dimension).points
        write_binary_restart(folder / file, dict(zip("xyz", points.T, strict=False)) | flow(points, position, height))
    write_mesh(duct(nodes, 1.0, dimension), folder / "mesh.su2")
    write_table(folder / "runs.csv", Runs(files, PARAMETERS, parameters), TESTS)
