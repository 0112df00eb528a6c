"""A plume that turns through 240 degrees in an annulus. Some vertex of any one polytope is in its way."""

import numpy as np

from compomap.arrays import Floats
from compomap.cases.grids import o_grid
from compomap.data.snapshots import Snapshots

SIGMA = 5.0
TRAIN = np.linspace(0, 240, 25)
MIDPOINTS = (TRAIN[1:] + TRAIN[:-1]) / 2


def plumes(angles: Floats, around: int = 240, across: int = 8) -> Snapshots:
    """Return Gaussian plumes from wall to wall, at these `angles` in degrees."""
    plane = np.outer(np.exp(2j * np.pi * np.arange(around) / around), np.linspace(0.5, 1, across + 1))
    offsets = np.angle(plane.ravel() * np.exp(-1j * np.radians(angles))[:, None], deg=True)
    values = np.exp(-((offsets / SIGMA) ** 2) / 2)
    return Snapshots(o_grid(plane, "hub", "rim"), ("angle",), angles[:, None], ("plume",), values[..., None])
