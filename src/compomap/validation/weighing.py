"""The one rule for the weights of an ensemble: w_e is proportional to V_e^-3.

V_e is predictor e's mean squared out-of-fold error near a node, and near a point of the parameters. Inverse variances
would suit independent errors. These share their causes, and then the best predictor deserves nearly all the weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.mesh.incidence import nodes_round
from compomap.mesh.linear import adjacency
from compomap.mesh.mesh import Mesh
from compomap.numerics.stacks import new_stack
from compomap.numerics.threads import all_in_threads
from compomap.regression.folds import Checks
from compomap.regression.neighbours import MOST_PARAMETERS, Neighbourhoods
from compomap.regression.parameters import shepard, spread_out
from compomap.rom.weights import Weights, as_shares

POWER = 3
PASSES = 10
"""So often V is averaged over each node's neighbours. A single node's is noisy."""
ANCHORS = 8
"""The weights are kept at so many points of the parameters."""
ROUGH, SMOOTHEST = 0.1, 1 / 8
"""A fold has twice the real gaps. Where the linear ROM misses less than the first share of a node's variation, its
error shrinks faster with the gaps than that of a mapped field, by up to the second factor."""
LOCAL = 0.2
"""That of local frames shrinks by this power of the share of the variance that they miss."""
BLOCK, MOST_VALUES, TINY = 1024, 2**25, np.float32(1e-16)
"""So many nodes are weighed at a time, and so many values smoothed."""


@dataclass(frozen=True, eq=False)
class Weighing:
    """The `weights`, and the `errors` (checks, nodes, columns) of the sum with those that the other folds give."""

    weights: Weights | None
    errors: Floats
    shrinkage: Floats  # (checks, regions, columns): the share of their squares that smooth parts leave at real gaps


def weigh(
    train: Snapshots, checks: Checks, plain: Sequence[Floats], frames: Sequence[Floats], has_local: bool
) -> Weighing:
    """Weigh predictors by their out-of-fold errors (checks, nodes, columns): the `plain` ones, and those with maps.

    If the last are local frames, they have no weight beyond the reach of the snapshots.
    """
    centres, rows, every = train.unit_parameters, [index for _, index in checks], [*plain, *frames]
    varies = has_local or centres.shape[1] <= MOST_PARAMETERS
    anchors = centres[spread_out(centres, ANCHORS)]
    mixing, nearness = shepard(centres, anchors, len(anchors)), shepard(anchors, centres[rows], len(anchors))
    for_model = np.vstack([nearness[: len(anchors) * varies], np.full(len(rows), 1 / len(rows))])
    others = np.array([~fold[rows] | fold[rows].all() for fold, _ in checks])  # a lone fold has only itself to go by
    for_checks = (mixing[rows] @ nearness if varies else 1) * others
    means = np.vstack([for_checks / for_checks.sum(axis=1, keepdims=True), for_model]).astype(np.float32)

    near, (count, nodes, columns) = neighbourhood_means(train.mesh), every[0].shape
    parts, fields = [slice(start, start + BLOCK) for start in range(0, nodes, BLOCK)], train.measure.field_of
    scales = train.measure.variations[0, fields].astype(np.float32)
    members = np.eye(fields.max() + 1, dtype=np.float32)[fields]  # a vector has one weight, or turning it would matter
    shape = members.shape[1], len(every), nodes, len(means)
    variances, spreads = new_stack(shape, np.float32), np.empty((nodes, members.shape[1]), np.float32)

    def terms_at(part: slice) -> Floats:
        return (np.array([each[:, part] for each in every]) / scales).clip(-1e9, 1e9)

    def gather(part: slice) -> None:
        variances[:, :, part] = np.moveaxis(terms_at(part) ** 2 @ members, [3, 1], [0, 3]) @ means.T
        spreads[part] = train.values[:, part].var(axis=0) / scales.astype(float) ** 2 @ members

    def smooth(squares: Floats) -> None:
        for own in np.array_split(squares, 1 + squares.size // MOST_VALUES, axis=1):
            smoothed = np.ascontiguousarray(own)
            for _ in range(PASSES):
                smoothed = near @ smoothed
            own[:] = smoothed + TINY

    shares = new_stack((len(for_model), len(every) - 1, nodes, columns), np.float32)
    errors, expected = (new_stack((count, nodes, columns), np.float32) for _ in range(2))

    def blend(part: slice) -> None:
        own, spread = np.ascontiguousarray(variances[:, :, part].transpose(1, 3, 2, 0)), spreads[part]
        weights, shrinking = _weights(own, spread, len(plain))
        if has_local:  # its error grows with the gaps too, unless it is lost altogether
            shrinking[-1] = ((own[-1] / spread) ** LOCAL).clip(SMOOTHEST, 1)
        shares[:, :, part] = as_shares(weights[:, count:]).swapaxes(0, 1) @ members.T
        terms = terms_at(part) * scales * (weights[:, :count] / weights[:, :count].sum(axis=0) @ members.T)
        errors[:, part], expected[:, part] = (
            terms.sum(axis=0),
            np.sum(terms * (shrinking[:, :count] @ members.T), axis=0),
        )

    for step, items in (gather, parts), (smooth, [spreads, *variances.reshape(-1, *shape[2:])]), (blend, parts):
        all_in_threads(step, items)
    shares[-1, -1] *= not has_local
    before, after = (
        np.array(all_in_threads(lambda each: train.regions.means(np.square(each, dtype=float)), own))
        for own in (errors, expected)
    )
    shrinkage = np.minimum(np.divide(after, before, out=np.ones_like(after), where=before > 0), 1)
    return Weighing(Weights(shares, *((Neighbourhoods.of(centres), mixing) if varies else ())), errors, shrinkage)


def _weights(variances: Floats, spread: Floats, plain: int) -> tuple[Floats, Floats]:
    """Return those of `variances` (predictors, ...), of which so many are `plain`, and how their errors shrink."""
    shrinking = np.ones_like(variances)
    shrinking[:plain] = np.sqrt(np.sqrt(variances[:plain] / spread) / ROUGH).clip(SMOOTHEST, 1)
    variances = variances * shrinking**2
    weights = (variances.min(axis=0) / variances) ** POWER
    weights[0] += np.float32(1e-20)
    return weights, shrinking


def neighbourhood_means(mesh: Mesh) -> sparse.csr_array:
    """Return the matrix that averages over a node and its neighbours. A boundary node sees only the boundary."""
    count, (starts, nodes) = len(mesh.points), nodes_round(mesh.simplices, len(mesh.points))
    is_inner = np.isin(np.arange(count), mesh.outline, invert=True).astype(np.float32)
    links = sparse.csr_array((is_inner.repeat(np.diff(starts)), nodes, starts.astype(nodes.dtype)), (count, count))
    links = sparse.csr_array(links + adjacency(mesh.outline, count))
    sizes = np.diff(links.indptr)
    links.data = (1 / np.maximum(sizes, 1)).astype(np.float32).repeat(sizes)
    return links
