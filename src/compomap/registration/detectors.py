"""Detectors of features in a profile along a boundary. They give arc lengths, or NaN if there is none."""

import numpy as np

from compomap.arrays import Floats


def find_shock(arc: Floats, profile: Floats, level: float = 1.0, drop: float = 1e-2) -> float:
    """Return where `profile` falls through `level` by more than `drop` across one facet.

    The test is the paper's, on the facets' means. Of several such places the steepest wins, and the position
    is interpolated between two facets, where the paper takes the midpoint of the first.
    """
    means, middles = (profile[:-1] + profile[1:]) / 2, (arc[:-1] + arc[1:]) / 2
    falls = -np.diff(profile)[:-1]
    crossings = np.flatnonzero((means[:-1] > level) & (means[1:] <= level) & (falls > drop))
    if not len(crossings):
        return np.nan
    j = crossings[np.argmax(falls[crossings] / np.diff(arc)[crossings])]
    return float(np.interp(level, means[[j + 1, j]], middles[[j + 1, j]]))


def find_first_peaks(arc: Floats, profile: Floats, count: int, threshold: float = 0.3) -> Floats:
    """Return the first `count` peaks of `profile`, each at the top of the parabola through three nodes.

    A peak counts if its height over the profile's first value is above `threshold` times the largest, and if
    it is no mere ripple on the flank of another. With too few peaks it is unclear which are which: all are NaN.
    """
    from scipy.signal import find_peaks  # slow to import, and most jobs that import this module never come here

    heights = profile - profile[0]
    least = threshold * heights.max()
    peaks = find_peaks(heights, height=least, prominence=least / 10)[0][:count]
    if len(peaks) < count:
        return np.full(count, np.nan)
    slopes, middles = np.diff(profile) / np.diff(arc), (arc[:-1] + arc[1:]) / 2
    return np.array([np.interp(0, slopes[[j, j - 1]], middles[[j, j - 1]]) for j in peaks])
