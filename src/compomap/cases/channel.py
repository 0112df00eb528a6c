"""A small analytic example: a front that travels along a channel with a bump."""

from pathlib import Path

import meshio
import numpy as np

from compomap.io.inputs.table import Runs, write_table

COLUMNS, ROWS = 81, 13
TRAIN, TEST = np.linspace(0.6, 1.4, 9), np.array([0.66, 0.93, 1.25])


def write_example(folder: Path) -> None:
    """Write a VTU file for each position of the front, and the run table."""
    x, t = (axis.ravel() for axis in np.meshgrid(np.linspace(0, 2, COLUMNS), np.linspace(0, 1, ROWS), indexing="ij"))
    y = t + (1 - t) * 0.15 * np.sin(np.pi * x / 2) ** 2
    corner = np.arange(len(x)).reshape(COLUMNS, ROWS)[:-1, :-1].reshape(-1, 1)
    cells = [("quad", corner + np.array([0, ROWS, ROWS + 1, 1]))]
    positions = np.concatenate([TRAIN, TEST]).round(6)
    files = tuple(f"run{index:02d}.vtu" for index in range(len(positions)))
    for file, position in zip(files, positions, strict=True):
        step = np.tanh((position + 0.2 * (y - 0.5) ** 2 - x) / 0.04)
        fields = {"Temperature": 400 + 100 * position * step, "Velocity": np.outer(3 - step, [1, 0, 0])}
        meshio.Mesh(np.column_stack([x, y, 0 * x]), cells, fields).write(folder / file)
    write_table(folder / "runs.csv", Runs(files, ("position",), positions[:, None]), len(TEST))
