"""Detectors of features: shocks and peaks along a boundary, by arc length or NaN, and clouds of points."""

import numpy as np
from scipy.spatial.distance import cdist

from compomap.arrays import Floats
from compomap.mesh.locate.locator import Locator

EM_ITERATIONS = 200


def find_shock(arc: Floats, profile: Floats, level: float = 1.0, drop: float = 1e-2) -> float:
    """Return where `profile` falls through `level` by more than `drop` across one facet.

    The test is the paper's, on the facets' means. Of several such places the steepest wins, and the position
    is interpolated between two facets, where the paper takes the midpoint of the first.
    """
    means, middles = (profile[:-1] + profile[1:]) / 2, (arc[:-1] + arc[1:]) / 2
    falls = profile[:-2] - profile[1:-1]
    crossings = np.flatnonzero((means[:-1] > level) & (means[1:] <= level) & (falls > drop))
    if not len(crossings):
        return np.nan
    j = crossings[np.argmax(falls[crossings] / (arc[crossings + 1] - arc[crossings]))]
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


def pick_points(locator: Locator, field: Floats, criterion: str, threshold: float, most: int) -> Floats:
    """Return the centres of the cells where a criterion is above `threshold` of the way from its least to its most.

    The criterion is the `field`'s "value", or the length of its "gradient". At most `most` points are kept,
    evenly spread.
    """
    score = locator.steepness(field) if criterion == "gradient" else field[locator.mesh.simplices].mean(axis=1)
    points = locator.corners[score > score.min() + threshold * np.ptp(score)].mean(axis=1)
    if len(points) <= most:
        return points
    kept, gaps = [0], np.full(len(points), np.inf)
    for _ in range(most - 1):
        gaps = np.minimum(gaps, np.linalg.norm(points - points[kept[-1]], axis=1))
        kept.append(int(gaps.argmax()))
    return points[kept]


def coherent_point_drift(
    template: Floats, goal: Floats, beta: float = 2.0, stiffness: float = 2.0, outliers: float = 0.0
) -> Floats:
    """Move `template` (m, axes) smoothly onto `goal` (n, axes), and return the moved points.

    This is the non-rigid method of Myronenko and Song, "Point set registration: coherent point drift" (2010).
    Both clouds are centred, and measured in the template's radius. `beta` is the width of the Gaussian that
    couples the motions, `stiffness` their lambda, and `outliers` the expected fraction of stray points.
    """
    radius = np.sqrt(template.var(axis=0).sum())
    if radius == 0:
        return np.broadcast_to(goal.mean(axis=0), template.shape).copy()
    y, x = (template - template.mean(axis=0)) / radius, (goal - goal.mean(axis=0)) / radius
    coupling = np.exp(-cdist(y, y, "sqeuclidean") / (2 * beta**2))
    moved, squared = y, cdist(y, x, "sqeuclidean")
    axes = template.shape[1]
    variance = squared.mean() / axes
    for _ in range(EM_ITERATIONS):
        likelihood = np.exp(-squared / (2 * variance))
        stray = (2 * np.pi * variance) ** (axes / 2) * outliers / (1 - outliers) * len(y) / len(x)
        posterior = likelihood / (likelihood.sum(axis=0) + stray + np.finfo(float).tiny)
        mass = posterior.sum(axis=1)[:, None]
        system = mass * coupling + stiffness * variance * np.eye(len(y))
        moved = y + coupling @ np.linalg.solve(system, posterior @ x - mass * y)
        squared = cdist(moved, x, "sqeuclidean")
        previous, variance = variance, np.sum(posterior * squared) / (axes * mass.sum())
        if variance < 1e-10 or abs(variance - previous) < 1e-5 * previous:
            break
    return goal.mean(axis=0) + radius * moved
