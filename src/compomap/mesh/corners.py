"""The corners of a boundary loop."""

import numpy as np

from compomap.arrays import Bools, Floats, cross

SHARP, FAINT = np.radians(60), np.radians(5)
"""A coarse mesh of a smooth curve turns by less than the first, and a corner by more than the second."""
CONTRAST = 3.0
MOST_KINKS = 12
"""A loop with more mild corners is a curve that was meshed as a polygon."""


def angles(first: Floats, second: Floats) -> Floats:
    """Return the angles from one set of vectors (..., 2) to another, between -pi and pi."""
    return np.arctan2(cross(first, second), np.sum(first * second, axis=-1))


def turns(loop: Floats) -> Floats:
    """Return the angle by which the closed polygon `loop` (n, 2) turns left at each node."""
    leaving = np.roll(loop, -1, axis=0) - loop
    return angles(np.roll(leaving, 1, axis=0), leaving)


def find_corners(loop: Floats) -> Bools:
    """Tell which nodes of `loop` (n, 2) turn sharply, or far more than their neighbours do."""
    turn = np.abs(turns(loop)).round(6)
    sharp = turn > SHARP + 1e-5
    mild = np.where(sharp, 0, turn)
    before, after = np.roll(mild, 1), np.roll(mild, -1)
    alone = mild > np.maximum(FAINT, CONTRAST * np.maximum(before, after))
    # The two ends of a chamfer that is one edge long hide each other.
    chamfer = np.minimum(mild, after) > np.maximum(4 * FAINT, CONTRAST * np.maximum(before, np.roll(mild, -2)))
    kinks = alone | chamfer | np.roll(chamfer, 1)
    return sharp | (kinks if kinks.sum() <= MOST_KINKS else kinks & (turn > SHARP / 2))
