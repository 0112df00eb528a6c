"""Where the error on a test snapshot comes from.

Four steps lead from the snapshot to its prediction, and each adds one approximation. The changes that they make
add up to the error field. Their norms need not add up to its norm. Where local frames take over, their error is a fifth
source.
"""

from itertools import pairwise

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.snapshots import Snapshots
from compomap.maps.space import Bijection
from compomap.mesh.linear import Mass, shared_out
from compomap.mesh.locate.locator import Location
from compomap.numerics.pod import gramian
from compomap.rom.common import CommonFrame
from compomap.rom.ensemble import Ensemble
from compomap.rom.parametric import pull_back
from compomap.rom.predictor import cartesian
from compomap.rom.reduced import combine
from compomap.validation.reference import ReferenceSolution

SOURCES = ("mesh_transfer", "pod_truncation", "coefficient_regression", "map_regression")
MOST_MAP_MODES = 10
"""Each costs a prediction, and later ones are small."""
MOST_NODES = 100_000
"""On a larger mesh, the best map and the best coefficients are those for a sample of so many nodes."""


def sources_of(ensemble: Ensemble) -> tuple[str, ...]:
    """Return their names."""
    return SOURCES + ("local_frames",) * bool(ensemble.local)


def error_sources(ensemble: Ensemble, test: Snapshots, units: Floats) -> Floats:
    """Return the relative size of each source, and then the error itself: (snapshots, sources + 1, regions).

    Each predictor's error counts with its weight. The linear ROM's is of truncation and of the coefficients.
    """
    return np.array([_sources(ensemble, test, index, unit) for index, unit in enumerate(units)])


def _sources(ensemble: Ensemble, test: Snapshots, index: int, unit: Floats) -> list[Floats]:
    common, hf, place = ensemble.common, ensemble.reference, ensemble.predictors.index(ensemble.common)
    reference, values, read = ReferenceSolution.of(test, index), test.values[index], common.interpolator.read
    weights, (some, mass) = ensemble.weights_at(unit), _quadrature(test.mesh_of(index).points, test.mesh.simplices)
    weights, at = np.broadcast_to(weights, (len(weights), *values.shape)), hf.nodes[some]
    of_linear, of_common = weights[:place].sum(axis=0), weights[place].copy()
    of_local = weights[-1] * (ensemble.local(unit) - values) if ensemble.local else 0
    del weights
    best = _best_map(common, unit, at, values[some], of_common[some], mass)
    preimages, mapped = best.inverse(hf.nodes), pull_back(common.moving(values), hf, common.interpolator, best)
    round_trip = values + of_common * (common.fields(read(mapped, preimages)) - values)
    whole, mapped = ensemble.unconstrained(unit), common.mapped(common.on_clock(unit))
    regressed = whole - of_local + of_common * (common.fields(read(mapped, preimages)) - common(unit))

    own, linear = common.mapped.modes, ensemble.linear.modes if ensemble.linear else np.empty((0, *values.shape))
    modes, sources = np.empty((len(own) + len(linear), len(some), values.shape[1]), np.float32), preimages[some]
    for k, mode in enumerate(own):
        modes[k] = of_common[some] * cartesian(common.turn, read(mode, sources), hf, at)
    for k, mode in enumerate(linear, len(own)):
        modes[k] = of_linear[some] * mode[some]
    first, second = np.split(_least_squares(modes, (round_trip - regressed)[some], mass)[None], [len(own)], axis=1)
    projected = regressed + of_common * cartesian(common.turn, read(combine(first, own)[0], preimages), hf, None)
    projected += of_linear * combine(second, linear)[0]
    stages = [round_trip, projected, regressed, *([whole - of_local] if ensemble.local else [])]
    stages.append(ensemble.constrained(unit, whole))
    steps = [reference.distance(before, after) for before, after in pairwise(stages)]
    return [reference.error(stages[0]), *steps, reference.error(stages[-1])]


def _quadrature(points: Floats, simplices: Ints) -> tuple[Ints, Mass]:
    """Return the nodes on which fits are made, and the L2 product of values at those."""
    if len(points) <= MOST_NODES:
        return np.arange(len(points)), Mass.on(points, simplices)
    some = np.sort(np.random.default_rng(0).permutation(len(points))[:MOST_NODES])
    masses = shared_out(simplices, Mass.on(points, simplices).sizes, len(points))[some]
    return some, Mass(np.arange(MOST_NODES).repeat(2).reshape(-1, 2), masses)


def _best_map(
    common: CommonFrame, unit: Floats, at: Location, values: Floats, weights: Floats, mass: Mass
) -> Bijection:
    """Register a snapshot's `values` to the predicted mapped fields, by a Gauss-Newton step in the map's modes."""
    regressed, mapped, family = common.deformation(unit), common.mapped(common.on_clock(unit)), common.family
    # A thousandth of each mode's range is a step for finite differences.
    steps = (1e-3 * common.maps.modes * np.ptp(common.maps.regression.values, axis=0))[..., :MOST_MAP_MODES]
    if not steps.any():
        return regressed

    def error(deformation: Bijection) -> Floats:
        return weights * (common.fields(common.interpolator.read(mapped, deformation.inverse(at)), at) - values)

    start, before = regressed.share * common.maps(common.on_clock(unit)), error(regressed)
    nudged = (family.bijection(start + step) for step in np.moveaxis(steps, -1, 0))
    slopes = np.array([(error(deformation) - before).astype(np.float32) for deformation in nudged])
    best = family.bijection(start - steps @ _least_squares(slopes, before, mass))
    return best if mass.squared_norms(error(best)).sum() < mass.squared_norms(before).sum() else regressed


def _least_squares(basis: Floats, goal: Floats, mass: Mass) -> Floats:
    """Return the coefficients (m,) of the `basis` (m, nodes, fields) that come nearest to `goal` in L2."""
    if not len(basis):
        return np.empty(0)
    weighted = mass @ goal
    return np.linalg.lstsq(gramian(basis, mass), [np.vdot(fields, weighted) for fields in basis], rcond=1e-12)[0]
