"""Training snapshots that may be wrong, as an unconverged run is."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.measure import SAMPLED_NODES
from compomap.data.snapshots import Snapshots
from compomap.data.suspects import Suspects
from compomap.numerics.threads import all_in_threads
from compomap.regression.outliers import find_outliers
from compomap.rom.reduced import ReducedModel


def without_ruinous(train: Snapshots, trusted: Collection[int] = ()) -> Snapshots:
    """Name the suspects that are not `trusted`, and leave out those that ruin the others' held-out errors."""
    parts = np.array_split(train.values[:: -(-len(train) // 9)], 1 + len(train.mesh.points) // 10_000, axis=1)
    median = np.vstack(all_in_threads(partial(np.median, axis=0), parts))
    wildest = [np.abs(values - median).argmax(axis=0) for values in train.values]  # a run may blow up in one cell
    nodes = np.union1d(_some_nodes(median), wildest)
    outliers = find_outliers(train.unit_parameters, _scaled(train, train.values[:, nodes]))
    found = {row: each for row, each in outliers.items() if row not in trusted}
    excesses, ruins = (np.array([each[k] for each in found.values()], kind) for k, kind in enumerate((float, bool)))
    suspects = Suspects(np.array(list(found), int), excesses, ruins, np.array(list(trusted), int))
    kept = train.subset(suspects.rows_of(len(train) - ruins.sum())) if ruins.any() else train
    return replace(kept, suspects=suspects) if found or trusted else train


def with_mapped_suspects(train: Snapshots, mapped: ReducedModel) -> Suspects:
    """Add those in the `mapped` fields, where no moving front hides them. They stay, as a poor map may be the cause."""
    known, rows, nodes = train.suspects, train.table_rows, _some_nodes(mapped.mean)
    aligned = mapped.mean[nodes] + np.tensordot(mapped.regression.values, mapped.modes[:, nodes], 1)
    outliers = find_outliers(train.on_clock.unit_parameters, _scaled(train, aligned))
    found = {rows[k]: each.excess for k, each in outliers.items() if rows[k] not in {*known.rows, *known.trusted}}
    more = Suspects(np.array(list(found), int), np.array(list(found.values())), np.zeros(len(found), bool))
    return Suspects(**{name: np.append(own, getattr(more, name)) for name, own in vars(known).items()})


def _some_nodes(fields: Floats) -> Ints:
    return np.random.default_rng(0).permutation(len(fields))[:SAMPLED_NODES]


def _scaled(train: Snapshots, values: Floats) -> Floats:
    """Return the `values` (snapshots, nodes, columns) that vary, as columns, in variations that no wild one sets."""
    measure, values = train.measure, values - np.median(values, axis=0)
    squares = np.mean(values**2, axis=1) @ np.eye(len(measure.names))[measure.field_of]
    variations = np.sqrt(np.quantile(squares, 0.7, axis=0, method="lower"))[measure.field_of]
    counts = measure.counts[measure.field_of]
    scales = np.where(variations > 0, variations, measure.scales)
    columns = (values[..., counts] / scales[counts]).reshape(len(values), -1)
    return columns[:, np.ptp(columns, axis=0) > 1e-6]
