"""The folds of cross-validation. They follow from the distances between the samples, and from no parameter's name."""

from collections.abc import Sequence

import numpy as np

from compomap.arrays import Bools, Floats, Ints

TIME = "time"
"""The parameter along which samples form runs, where they are counted or suggested."""
TWINS = 0.2
"""Samples within this share of the usual gap give each other away."""
MOST_FOLDS, MOST_CHECKS = 10, 48
"""Each fold of a parameter costs a regression, and each check a prediction."""
FEWEST_TO_VALIDATE = 3
Checks = list[tuple[Bools, int]]
"""Folds, each with one of its samples."""


def clusters(points: Floats) -> Ints:
    """Number the groups of twins among `points` (samples, d), in lexical order.

    The usual gap is the median edge of their minimum spanning tree, by length. Points that are dense over a longer
    stretch are no twins.
    """
    from scipy.cluster.hierarchy import fcluster, linkage  # slow to import

    distinct, own = np.unique(points.round(9), axis=0, return_inverse=True)
    if len(distinct) < 3:
        return own
    tree = linkage(distinct, "single")
    reach = TWINS * np.quantile(tree[:, 2], 0.5, weights=tree[:, 2], method="inverted_cdf")
    labels, firsts = fcluster(tree, reach, "distance"), np.arange(len(distinct))
    for rows in (np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)):
        if np.linalg.norm(np.ptp(distinct[rows], axis=0)) < reach:
            firsts[rows] = rows[0]
    return np.unique(firsts, return_inverse=True)[1][own]


def levels_of(centres: Floats) -> Ints:
    """Number the levels of each parameter from 0, (samples, parameters). Values that are twins share one."""
    return np.column_stack([clusters(values[:, None]) for values in centres.T])


def on_levels(centres: Floats) -> Floats:
    """Return the design that the `centres` follow: each value is replaced by the mean of its level."""
    pairs = zip(centres.T, levels_of(centres).T, strict=True)
    return np.column_stack([(np.bincount(level, values) / np.bincount(level))[level] for values, level in pairs])


def folds_of(centres: Floats) -> Bools:
    """Return which samples each fold holds out, (folds, samples).

    A parameter whose levels repeat gives a fold for each inner level, be that a line of a grid, a run, or one instant
    of all runs. A single sample would be given away by the others on its level, while a new value lies between the
    levels. Along other parameters samples are held out singly. Twins count as one. Where no sample lies between
    others, all are held out in turn.
    """
    _, firsts, own = np.unique(clusters(centres), return_index=True, return_inverse=True)
    levels, each = levels_of(centres[firsts]), np.arange(len(firsts))
    is_inner, repeat = (levels > 0) & (levels < levels.max(axis=0)), 2 * (levels.max(axis=0) + 1) <= len(firsts)
    groupings = [(levels[:, axis], is_inner[:, axis]) for axis in np.flatnonzero(repeat)]
    groupings += [] if repeat.all() else [(each, is_inner[:, ~repeat].all(axis=1))]
    if not any(inner.any() for _, inner in groupings):
        groupings = [(each, np.ones(len(each), bool))]
    folds = [inner & (groups % MOST_FOLDS == k) for groups, inner in groupings for k in range(MOST_FOLDS)]
    return np.unique([fold[own] for fold in folds if fold.any()], axis=0)


def checks_of(centres: Floats) -> Checks:
    """Pair the folds with each of their samples. Many pairs are thinned evenly."""
    pairs = np.argwhere(folds := folds_of(centres))
    thinned = pairs[np.unique(np.linspace(0, len(pairs) - 1, MOST_CHECKS).round().astype(int))]
    return [(folds[fold], index) for fold, index in thinned.tolist()]


def run_axes(centres: Floats, names: Sequence[str]) -> Bools:
    """Tell which of the parameters, with these `names`, set a run apart: all but time, if there are several runs."""
    others = np.array([name != TIME for name in names])
    are_runs = others.any() and 1 < len(np.unique(centres[:, others].round(9), axis=0)) < len(centres)
    return others if are_runs else np.ones_like(others)
