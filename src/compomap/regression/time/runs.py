"""The runs among some snapshots: which parameter is time, and which steps are enough for the work that grows fast."""

from collections.abc import Sequence

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.regression.folds import TIME

FEWEST_STEPS, FEWEST_UNNAMED = 5, 12
"""Each run has so many steps along the parameter `time`. With the second number, any parameter is taken for time."""


def time_axis(names: Sequence[str], parameters: Floats) -> int | None:
    """Return the parameter along which the snapshots form runs, if any."""
    lengths = [min(map(len, runs_along(parameters, axis))) for axis in range(len(names))]
    if TIME in names:
        return names.index(TIME) if lengths[names.index(TIME)] >= FEWEST_STEPS else None
    return int(np.argmax(lengths)) if max(lengths) >= FEWEST_UNNAMED else None


def runs_along(parameters: Floats, axis: int) -> list[Ints]:
    """Return the rows of each run, in the order of time."""
    runs = np.unique(np.delete(np.pad(parameters, [(0, 0), (0, 1)]), axis, axis=1), axis=0, return_inverse=True)[1]
    return np.split(np.lexsort([parameters[:, axis], runs]), np.cumsum(np.bincount(runs))[:-1])


def thinned(runs: Sequence[Ints], total: int) -> Ints:
    """Return about so many rows, with each run's first and last."""
    each = max(2 * FEWEST_STEPS, total // len(runs))
    return np.unique(np.concatenate([rows[np.linspace(0, len(rows) - 1, each).round().astype(int)] for rows in runs]))
