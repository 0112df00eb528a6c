"""The LS89 blade as a closed cubic B-spline.

The profile is from Arts, Lambert de Rouvroit and Rutherford, VKI Technical Note 174 (1990).
"""

import json
from pathlib import Path

import numpy as np
from scipy.interpolate import BSpline

from compomap.arrays import Floats

DEGREE = 3
PITCH_MM = 57.5
"""The nominal pitch, which is the unit of length of the mesh."""


def closed_spline(breaks: Floats, control_points: Floats) -> BSpline:
    """Return the spline of period 1 with increasing `breaks` (n,) from 0, and `control_points` (n, ...)."""
    knots = np.concatenate([breaks[-DEGREE:] - 1, breaks, breaks[: DEGREE + 1] + 1])
    coefficients = np.concatenate([control_points, control_points[:DEGREE]])
    return BSpline(knots, coefficients, DEGREE, extrapolate="periodic")


def read_blade(path: str | Path) -> BSpline:
    """Read the blade, in pitches. It runs from the leading edge along the suction side."""
    blade = json.loads(Path(path).read_text(encoding="utf-8"))
    return closed_spline(np.array(blade["breaks"]), np.array(blade["control_points_mm"]) / blade["pitch_mm"])
