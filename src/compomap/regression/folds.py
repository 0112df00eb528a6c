"""Which samples to hold out in cross-validation."""

from collections.abc import Sequence

import numpy as np

from compomap.arrays import Bools, Floats

TIME = "time"
"""The parameter along which samples form runs."""
HOLDOUTS_PER_PARAMETER = 10
MOST_FITS, MOST_CHECKS = 5, 72
Checks = list[tuple[Bools, int]]
"""Holdouts, each with one of its samples."""


def run_axes(centres: Floats, names: Sequence[str]) -> Bools:
    """Tell which of the parameters, with these `names`, set a run apart: all but time, if there are several runs."""
    others = np.array([name != TIME for name in names] or [True] * centres.shape[1])
    are_runs = others.any() and 1 < len(np.unique(centres[:, others].round(9), axis=0)) < len(centres)
    return others if are_runs else np.ones_like(others)


def level_holdouts(values: Floats) -> list[Bools]:
    """Split the samples by the levels of one parameter's `values`, leaving out the two outermost."""
    level = np.unique(values.round(9), return_inverse=True)[1]
    inner = (level > 0) & (level < level.max())
    holdouts = [inner & (level % HOLDOUTS_PER_PARAMETER == k) for k in range(HOLDOUTS_PER_PARAMETER)]
    return [holdout for holdout in holdouts if holdout.any()]


def regression_holdouts(centres: Floats) -> Bools:
    """Return which samples each holdout has, (holdouts, samples).

    A holdout takes whole levels of one parameter. On a grid, leaving out single samples would mislead: their
    neighbours along the densest axis give them away, while a new parameter value lies between the grid lines.
    With no inner levels, each sample is a holdout.
    """
    holdouts = [holdout for values in centres.T for holdout in level_holdouts(values)]
    return np.unique(holdouts, axis=0) if holdouts else np.eye(len(centres), dtype=bool)


def validated_axes(centres: Floats, names: Sequence[str]) -> Floats:
    """Return the columns of `centres` whose levels are held out: not time, if some run lies between others.

    A step between two others of its run says little of a new run.
    """
    of_runs = centres[:, run_axes(centres, names)]
    return of_runs if any(map(level_holdouts, of_runs.T)) else centres


def checks_of(centres: Floats, names: Sequence[str] = ()) -> Checks:
    """Pair holdouts with each of their samples, where each pair costs a prediction. Many are thinned evenly.

    With the parameters' `names` they are whole runs. The blend and the estimate give none, and so get levels of time
    as well: they must know the error between steps too.
    """
    holdouts = regression_holdouts(validated_axes(centres, names))
    pairs = np.argwhere(holdouts)
    thinned = pairs[np.unique(np.linspace(0, len(pairs) - 1, MOST_CHECKS).astype(int))]
    return [(holdouts[holdout], index) for holdout, index in thinned]


def telling_holdouts(centres: Floats) -> Bools:
    """Return those, but for parameters with only three levels: between the outer two, all kernels are alike."""
    holdouts = [holdout for values in centres.T if len(levels := level_holdouts(values)) > 1 for holdout in levels]
    return np.unique(holdouts, axis=0) if holdouts else np.eye(len(centres), dtype=bool)


def fit_holdouts(centres: Floats, names: Sequence[str] = ()) -> Bools:
    """Return a few sets of samples to hold out, (holdouts, samples), where each costs a whole fit.

    On a grid each takes some inner levels. No sample on the edge of a scattered set is held out, and the rest always
    span the parameters' range. With too few samples there is none. They are whole runs, if any can be spared.
    """
    if not (axes := run_axes(centres, names)).all():
        runs, run_of = np.unique(centres[:, axes].round(9), axis=0, return_inverse=True)
        if len(holdouts := _spanning(centres, list(_fit_holdouts(runs)[:, run_of]))):
            return holdouts
    return _fit_holdouts(centres)


def _fit_holdouts(centres: Floats) -> Bools:
    gridded = [values for values in centres.T if 2 * len(np.unique(values.round(9))) <= len(centres)]
    holdouts = [holdout for values in gridded for holdout in level_holdouts(values)]
    if not holdouts:
        inner = np.all((centres > centres.min(axis=0)) & (centres < centres.max(axis=0)), axis=1)
        order = np.lexsort(centres.round(9).T[::-1])
        holdouts = list(np.eye(len(centres), dtype=bool)[order[inner[order]] if inner.any() else order])
    unions = [np.any(holdouts[k::MOST_FITS], axis=0) for k in range(min(MOST_FITS, len(holdouts)))]
    return _spanning(centres, unions)


def _spanning(centres: Floats, holdouts: list[Bools]) -> Bools:
    """Keep those without which the samples still span the parameters' range."""
    whole = [s for s in holdouts if not s.all() and np.allclose(np.ptp(centres[~s], axis=0), np.ptp(centres, axis=0))]
    return np.array(whole, bool).reshape(-1, len(centres))
