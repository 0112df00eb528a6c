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
from compomap.mesh.linear import adjacency, row_means
from compomap.mesh.mesh import Mesh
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
BLOCK, TINY = 8192, np.float32(1e-16)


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
    shares = np.empty((len(for_model), len(every) - 1, nodes, columns), np.float32)
    errors, expected = (np.empty((count, nodes, columns), np.float32) for _ in range(2))
    for field, scale in enumerate(train.measure.variations[0]):  # a vector has one weight, or turning it would matter
        own = np.flatnonzero(train.measure.field_of == field)
        spread = np.sum([train.values[..., k].var(axis=0) for k in own], axis=0)[None] / scale**2
        spread = _smoothed(near, spread.astype(np.float32))[0] + TINY
        squares = (sum(_over(each[..., k], scale) ** 2 for k in own) for each in every)
        variances = [_smoothed(near, means @ each) + TINY for each in squares]
        for part in (slice(start, start + BLOCK) for start in range(0, nodes, BLOCK)):
            weights, shrinking = _weights(np.array([each[:, part] for each in variances]), spread[part], len(plain))
            if has_local:  # its error grows with the gaps too, unless it is lost altogether
                shrinking[-1] = ((variances[-1][:, part] / spread[part]) ** LOCAL).clip(SMOOTHEST, 1)
            shares[:, :, part, own] = as_shares(weights[:, count:]).swapaxes(0, 1)[..., None]
            for k in own:
                terms = np.array([_over(each[:, part, k], scale) for each in every]) * np.float32(scale)
                terms *= weights[:, :count] / weights[:, :count].sum(axis=0)
                errors[:, part, k], expected[:, part, k] = (
                    terms.sum(axis=0),
                    np.sum(terms * shrinking[:, :count], axis=0),
                )
    shares[-1, -1] *= not has_local
    before = np.array([train.regions.means(np.square(each, dtype=float)) for each in errors])
    after = np.array([train.regions.means(np.square(each, dtype=float)) for each in expected])
    shrinkage = np.minimum(np.divide(after, before, out=np.ones_like(after), where=before > 0), 1)
    return Weighing(Weights(shares, *((Neighbourhoods.of(centres), mixing) if varies else ())), errors, shrinkage)


def _over(errors: Floats, scale: float) -> Floats:
    return (errors / np.float32(scale)).clip(-1e9, 1e9)


def _weights(variances: Floats, spread: Floats, plain: int) -> tuple[Floats, Floats]:
    """Return those of `variances` (predictors, k, nodes), of which so many are `plain`, and how their errors shrink."""
    shrinking = np.ones_like(variances)
    shrinking[:plain] = np.sqrt(np.sqrt(variances[:plain] / spread) / ROUGH).clip(SMOOTHEST, 1)
    variances = variances * shrinking**2
    weights = (variances.min(axis=0) / variances) ** POWER
    weights[0] += np.float32(1e-20)
    return weights, shrinking


def _smoothed(near: sparse.csr_array, squares: Floats) -> Floats:
    squares = np.ascontiguousarray(squares.T)
    for _ in range(PASSES):
        squares = near @ squares
    return np.ascontiguousarray(squares.T)


def neighbourhood_means(mesh: Mesh) -> sparse.csr_array:
    """Return the matrix that averages over a node and its neighbours. A boundary node sees only the boundary."""
    count = len(mesh.points)
    inner = sparse.diags_array(np.isin(np.arange(count), mesh.outline, invert=True).astype(float))
    links = sparse.csr_array(inner @ adjacency(mesh.simplices, count) + adjacency(mesh.outline, count))
    return row_means(links.sign()).astype(np.float32)
