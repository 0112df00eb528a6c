"""Which samples to hold out in cross-validation."""

import numpy as np

from compomap.arrays import Bools, Floats

FOLDS_PER_PARAMETER = 10
SPLITS = 5


def level_folds(values: Floats) -> list[Bools]:
    """Split the samples by the levels of one parameter's `values`, leaving out the two outermost."""
    level = np.unique(values.round(9), return_inverse=True)[1]
    inner = (level > 0) & (level < level.max())
    folds = [inner & (level % FOLDS_PER_PARAMETER == k) for k in range(FOLDS_PER_PARAMETER)]
    return [fold for fold in folds if fold.any()]


def make_folds(centres: Floats) -> Bools:
    """Return which samples each fold holds out, (folds, samples).

    A fold holds out whole levels of one parameter. On a grid, leaving out single samples would mislead: their
    neighbours along the densest axis give them away, while a new parameter value lies between the grid lines.
    With no inner levels, each sample is a fold.
    """
    folds = [fold for values in centres.T for fold in level_folds(values)]
    return np.unique(folds, axis=0) if folds else np.eye(len(centres), dtype=bool)


def make_splits(centres: Floats) -> Bools:
    """Return a few sets of samples to hold out, (splits, samples), where each costs a whole fit.

    On a grid each takes some inner levels. No sample on the edge of a scattered set is held out, and the rest always
    span the parameters' range. With too few samples there is no split.
    """
    gridded = [values for values in centres.T if 2 * len(np.unique(values.round(9))) <= len(centres)]
    folds = [fold for values in gridded for fold in level_folds(values)]
    if not folds:
        inner = np.all((centres > centres.min(axis=0)) & (centres < centres.max(axis=0)), axis=1)
        order = np.lexsort(centres.round(9).T[::-1])
        folds = list(np.eye(len(centres), dtype=bool)[order[inner[order]] if inner.any() else order])
    splits = [np.any(folds[k::SPLITS], axis=0) for k in range(min(SPLITS, len(folds)))]
    whole = [s for s in splits if not s.all() and np.allclose(np.ptp(centres[~s], axis=0), np.ptp(centres, axis=0))]
    return np.array(whole, bool).reshape(-1, len(centres))
