"""The flow passage round one blade, its dependence on the pitch H, and the parameters of the study's solves."""

from collections.abc import Sequence
from itertools import count
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.io.store.json_files import read_json

INLET, OUTLET = -0.6, 1.6
TURN_START, TURN_END = 0.0, 0.9
BAND = 0.25
"""The paper's H-tilde: the height of the two bands that stretch with H. They do not touch the blade."""


def bottom_curve(x: Floats) -> Floats:
    """Return f_btm, the height of the lower periodic boundary at H = 1."""
    t = np.clip((x - TURN_START) / (TURN_END - TURN_START), 0, 1)
    return -0.48 - 1.15 * t**4 * (15 - 24 * t + 10 * t**2)


def geometric_map(points: Floats, pitch: float) -> Floats:
    """Return Psi_geo(points): from the passage at H = 1 to the one at H = `pitch`."""
    x, y = points.T
    height = y - bottom_curve(x)
    depth_in_band = height - np.clip(height, BAND, 1 - BAND)
    return np.column_stack([x, y + (pitch - 1) / (2 * BAND) * depth_in_band])


def study_parameters(ranges: Sequence[Sequence[float]], grid: Sequence[int], tests: int, seed: int) -> Floats:
    """Return the rows (H, Ma) of a regular training grid, followed by `tests` random ones."""
    low, high = np.transpose(ranges)
    axes = np.meshgrid(*map(np.linspace, low, high, grid), indexing="ij")
    train = np.column_stack([axis.ravel() for axis in axes])
    test = np.random.default_rng(seed).uniform(low, high, (tests, len(low)))
    return np.vstack([train, test]).round(6)


def number_solves(parameters: Sequence[Sequence[float]], folder: Path) -> list[int]:
    """Return a number for each row of `parameters`. Each solve in `folder` has left its own in NUMBER.json.

    So it is reused when parameters are added. New rows take the free numbers in order, so a job that asks again in
    the middle of a run gets the same answer.
    """
    notes = {int(note.stem): read_json(note) for note in folder.glob("[0-9]*.json")}
    numbers = {tuple(note["parameters"]): number for number, note in sorted(notes.items())}
    free = (number for number in count() if number not in notes)
    numbers |= {row: next(free) for row in dict.fromkeys(map(tuple, parameters)) if row not in numbers}
    return [numbers[tuple(row)] for row in parameters]
