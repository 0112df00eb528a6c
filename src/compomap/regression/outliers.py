"""Samples that the others cannot predict, though they predict one another.

Sample i has the standardised held-out error z_i = |(P Y)_i| / sqrt(P_ii), with the precision P of kriging. A bad sample
spoils its neighbours' errors too. So the likely ones are set aside, and judged by the rest.
"""

from typing import NamedTuple

import numpy as np

from compomap.arrays import Floats
from compomap.regression.folds import folds_of, levels_of
from compomap.regression.regression import Regression
from compomap.regression.selection import kriging_kernel

EXCESS = 6.0
"""An outlier's z is so many times the largest of the rest. A kink or a front alone stays below half of that."""
RUIN = 3.0
"""It ruins the others if their held-out errors are so many times larger with it than without."""
NEGLIGIBLE = 1e-3
"""Errors below this share of the samples' variation do not count."""
MOST_OUTLIERS = 3


class Outlier(NamedTuple):
    """The `excess` of its z over the largest of the rest, and whether it `ruins` their held-out errors."""

    excess: float
    ruins: bool


def find_outliers(centres: Floats, values: Floats) -> dict[int, Outlier]:
    """Return the outliers among `values` (samples, m) at `centres` in the unit box.

    Two on one level of a grid are a kink or a jump of the flow. So may be a sample that no fold holds out, such as a
    run's start from rest. They count only if they lie far beyond all values of the others.
    """
    values = values - np.median(values, axis=0)
    if len(centres) < 2 * centres.shape[1] + 3 or not values.any():
        return {}
    sizes = np.linalg.norm(values, axis=1, keepdims=True)
    tamed = values / np.maximum(sizes / (np.median(sizes) or sizes.max()) / 2, 1)  # no wild sample sets the lengths
    precision = Regression(centres, values, kriging_kernel("matern_3_2", centres, tamed)).precision
    levels, is_inner, found = levels_of(centres), folds_of(centres).any(axis=0), dict[int, Outlier]()
    loads = precision @ values
    before = np.sum(_held_out(precision, loads)[1] ** 2, axis=1)
    for widely in (False, True):
        rest, own, weights, aside = np.arange(len(centres)), precision, loads, dict[int, Floats]()
        for _ in range(np.clip(len(centres) // 5, 1, MOST_OUTLIERS)):
            z = _held_out(own, weights)[0]
            k = int(np.argmax(z**2 @ (1 / (np.sum(z**2, axis=0) + 1e-12) if widely else np.ones(z.shape[1]))))
            aside[int(rest[k])], kept = z[k], np.arange(len(rest)) != k
            factors = own[kept, k : k + 1] / own[k, k]  # the Schur complement is the precision of the rest
            own, weights = own[np.ix_(kept, kept)] - factors * own[k, kept], weights[kept] - factors * weights[k]
            rest = rest[kept]
            (z, errors), spread = _held_out(own, weights), NEGLIGIBLE * np.linalg.norm(values[rest].std(axis=0))
            floor = spread * np.sqrt(np.abs(np.diag(own)).min()) + np.finfo(float).eps * sizes.max()
            excesses = {row: _excess(each, z, floor) for row, each in aside.items()}
            if min(excesses.values()) > EXCESS:
                ruins = before[rest].sum() > RUIN**2 * (np.sum(errors**2) + len(rest) * spread**2)
                wild = np.max(np.abs(values), axis=1) > EXCESS * RUIN * np.abs(values[rest]).max()
                apart = all(len(set(column)) == len(aside) for column in levels[list(aside)].T)
                named = wild | (is_inner & apart)
                found |= {row: Outlier(excess, bool(ruins)) for row, excess in excesses.items() if named[row]}
    return dict(sorted(found.items()))


def _held_out(precision: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return z and the held-out errors themselves, both (samples, m)."""
    diagonal = np.abs(np.diag(precision))[:, None] + 1e-30
    return np.abs(weights) / np.sqrt(diagonal), weights / diagonal


def _excess(own: Floats, others: Floats, floor: float) -> float:
    """Compare z in the norm, and column by column: a fault in a quarter of those counts though a shock hides it."""
    in_norm = np.linalg.norm(own) / (np.linalg.norm(others, axis=1).max() + floor)
    return float(max(in_norm, np.quantile(own / (others.max(axis=0) + floor / np.sqrt(len(own))), 0.75)))
