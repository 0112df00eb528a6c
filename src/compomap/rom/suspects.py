"""Training snapshots that may be wrong, as an unconverged run is."""

from dataclasses import dataclass, field

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.snapshots import Snapshots
from compomap.regression.outliers import excesses, find_outliers
from compomap.rom.reduced import ReducedModel

SAMPLED_VALUES = 6000
"""Of each snapshot. Its wildest value in each field is added, since a run may blow up in one cell."""
ROUND_OFF = 1e-6
"""A value that varies by less than this share of its field is constant, as far as files in single precision tell."""


@dataclass(frozen=True, eq=False)
class Suspects:
    """Some `rows` of the training set, and the `excesses` of their held-out errors over the other snapshots'."""

    rows: Ints = field(default_factory=lambda: np.empty(0, int))
    excesses: Floats = field(default_factory=lambda: np.empty(0))


def find_suspects(train: Snapshots, mapped: ReducedModel | None = None) -> Suspects:
    """Find them in the snapshots, and in the `mapped` fields with all their modes, where no moving front hides them.

    A poor map can make a sound snapshot stand out there. So it must be the hardest to predict without maps too, and
    there must be runs enough to hold the maps.
    """
    mean, centres = train.values.mean(axis=0), train.unit_parameters
    wildest = [np.abs(values - mean).argmax(axis=0) for values in train.values]
    plain = _scaled(train.values[:, np.union1d(_some_nodes(mean), wildest)])
    found = find_outliers(centres, plain)
    if mapped is not None and not found and len(train) > 2 * centres.shape[1] + 2:
        nodes = _some_nodes(mapped.mean)
        aligned = _scaled(mapped.mean[nodes] + np.tensordot(mapped.regression.values, mapped.modes[:, nodes], 1))
        if found := find_outliers(centres, aligned):
            unmapped = dict(zip(found, excesses(centres, plain, list(found)), strict=True))
            found = {row: excess for row, excess in found.items() if unmapped[row] > 1}
    return Suspects(np.array(list(found), int), np.array(list(found.values()), float))


def _some_nodes(fields: Floats) -> Ints:
    """At random, since a stride could follow one line of a structured mesh."""
    return np.random.default_rng(0).permutation(len(fields))[: max(1, SAMPLED_VALUES // fields.shape[1])]


def _scaled(values: Floats) -> Floats:
    """Return the `values` (snapshots, nodes, fields) that vary as columns, in units that no wild snapshot sets."""
    sizes = np.sqrt(np.mean(values**2, axis=1))
    scales = np.maximum(np.median(sizes, axis=0), ROUND_OFF * np.median(sizes.max(axis=1))) + np.finfo(float).tiny
    columns = (values / scales).reshape(len(values), -1)
    return columns[:, np.ptp(columns, axis=0) > ROUND_OFF]
