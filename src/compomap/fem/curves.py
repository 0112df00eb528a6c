"""A proof that Bezier curves neither cross nor touch. Each lies within the convex hull of its control points."""

from math import comb

import numpy as np

from compomap.arrays import Bools, Floats, Ints, cross
from compomap.mesh.boundary import angles

DEEPEST, MOST_PAIRS = 30, 20_000
ROUND_OFF = 1e-13


def meeting_curves(curves: Floats) -> Ints:
    """Return the pairs (m, 2) of `curves` (n, degree + 1, 2) that are not proven apart. A loop pairs one with itself.

    A curve may end exactly where another starts. Pairs whose hulls overlap are halved, until they part.
    """
    pairs = np.transpose(np.triu_indices(len(curves)))
    first, second = curves[pairs.T]
    for _ in range(DEEPEST):
        doubtful = ~_apart(first, second)
        pairs, first, second = pairs[doubtful], first[doubtful], second[doubtful]
        if not len(pairs) or len(pairs) > MOST_PAIRS + len(curves) ** 2:
            break
        pairs = np.tile(pairs, (4, 1))
        first, second = np.concatenate(_halves(first)[[0, 0, 1, 1]]), np.concatenate(_halves(second)[[0, 1, 0, 1]])
    return np.unique(pairs, axis=0)


def _halves(curves: Floats) -> Floats:
    """Return the control points (2, n, degree + 1, 2) of each curve's halves, which share their middle exactly."""
    count = curves.shape[1]
    left = np.array([[comb(row, k) / 2**row for k in range(count)] for row in range(count)])
    points = np.vstack([left, left[-2::-1, ::-1]]) @ curves
    return np.stack([points[:, :count], points[:, count - 1 :]])


def _apart(first: Floats, second: Floats) -> Bools:
    """Tell which pairs of curves have no point in common, other than the one that joins them."""
    chords = first[:, -1:] - first[:, :1]
    advances = np.all(np.sum(np.diff(first, axis=1) * chords, axis=-1) > 0, axis=1)
    either_way = [_beside(*pair) | _fan_out(*pair) for pair in ((first, second), (second, first))]
    return np.where((first == second).all(axis=(1, 2)), advances, either_way[0] | either_way[1])


def _beside(first: Floats, second: Floats) -> Bools:
    """Tell whether a line along or across the chord of the first curve separates the two hulls."""
    chords = first[:, -1:] - first[:, :1]
    offsets = np.stack([first, second]) - first[:, :1]
    levels = np.stack([cross(chords, offsets), np.sum(chords * offsets, axis=-1)], axis=1)
    gaps = levels.min(axis=-1) - levels[::-1].max(axis=-1)
    return gaps.max(axis=(0, 1)) > ROUND_OFF * np.abs(levels).max(axis=(0, 1, 3))


def _fan_out(first: Floats, second: Floats) -> Bools:
    """Tell whether the second curve starts at the end of the first, and their hulls lie in separate cones from it."""
    back, ahead = first[:, :-1] - first[:, -1:], second[:, 1:] - first[:, -1:]
    own, other = angles(back[:, :1], back), angles(back[:, :1], ahead) % (2 * np.pi)
    narrow = np.maximum(np.ptp(own, axis=1), np.ptp(other, axis=1)) < np.pi / 2
    gaps = np.minimum(other.min(axis=1) - own.max(axis=1), 2 * np.pi + own.min(axis=1) - other.max(axis=1))
    return (first[:, -1] == second[:, 0]).all(axis=1) & narrow & (gaps > ROUND_OFF)
