"""The NetCDF format of the timelines of runs."""

import numpy as np

from compomap.io.store.netcdf import Contents, Variables
from compomap.regression.time.ends import End
from compomap.regression.time.timeline import Timeline


def encode_lines(lines: tuple[Timeline, ...]) -> Variables:
    """The runs' times follow one another. A run without a cycle has NaN for it."""
    return {
        "times": ("step", np.concatenate([line.times for line in lines])),
        "lengths": ("run", np.array([len(line.times) for line in lines])),
        "ends": ("run side of_end", np.array([[line.first, line.last] for line in lines], float)),
        "orders": ("run", np.array([line.order for line in lines])),
        "cycles": (
            "run of_cycle",
            np.array([np.full(4, np.nan) if each.cycle is None else each.cycle for each in lines]),
        ),
    }


def decode_lines(contents: Contents) -> tuple[Timeline, ...]:
    """Undo `encode_lines`."""
    times = np.split(contents["times"], np.cumsum(contents["lengths"])[:-1])
    parts = zip(times, contents["ends"].tolist(), contents["orders"].tolist(), contents["cycles"], strict=True)
    return tuple(
        Timeline(own, End(*a), End(*b), order, None if np.isnan(cycle[0]) else cycle)
        for own, (a, b), order, cycle in parts
    )
