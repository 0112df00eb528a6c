"""Where the error on a test snapshot comes from.

Four steps lead from the snapshot to its prediction, and each adds one approximation. The changes that they make
add up to the error field. Their norms need not add up to its norm. Where local frames take over, their error is a fifth
source.
"""

from itertools import pairwise

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.space import Bijection
from compomap.mesh.linear import Mass
from compomap.numerics.pod import gramian
from compomap.rom.common import CommonFrame
from compomap.rom.ensemble import Ensemble
from compomap.rom.parametric import pull_back
from compomap.rom.predictor import cartesian
from compomap.validation.reference import ReferenceSolution

SOURCES = ("mesh_transfer", "pod_truncation", "coefficient_regression", "map_regression")
MOST_MAP_MODES = 10
"""Each costs a prediction, and later ones are small."""


def sources_of(ensemble: Ensemble) -> tuple[str, ...]:
    """Return their names."""
    return SOURCES + ("local_frames",) * bool(ensemble.local)


def error_sources(ensemble: Ensemble, test: Snapshots, units: Floats) -> Floats:
    """Return the relative size of each source, and then the error itself: (snapshots, sources + 1, regions).

    Each predictor's error counts with its weight. The linear ROM's is of truncation and of the coefficients.
    """
    common, hf, place, sizes = ensemble.common, ensemble.reference, ensemble.predictors.index(ensemble.common), []
    linear_modes, count = ensemble.linear.modes if ensemble.linear else np.empty(0), len(common.mapped.modes)
    modes = np.empty((count + len(linear_modes), *test.values.shape[1:]), np.float32)
    for index, (unit, values) in enumerate(zip(units, test.values, strict=True)):
        reference, mass = ReferenceSolution.of(test, index), Mass.on(test.mesh_of(index).points, test.mesh.simplices)
        weights, moving = ensemble.weights_at(unit), common.moving(values)
        best = _best_map(common, unit, values, weights[place], mass)
        preimages, read = best.inverse(hf.nodes), common.interpolator.read
        mapped = pull_back(moving, hf, common.interpolator, best)
        round_trip = values + weights[place] * (common.fields(read(mapped, preimages)) - values)
        of_local = weights[-1] * (ensemble.local(unit) - values) if ensemble.local else 0
        without_local = ensemble.unconstrained(unit) - of_local
        by_best_map = common.fields(read(common.mapped(common.on_clock(unit)), preimages))
        regressed = without_local + weights[place] * (by_best_map - common(unit))
        for k, mode in enumerate(common.mapped.modes):
            modes[k] = weights[place] * cartesian(common.turn, read(mode, preimages), hf, None)
        for k, mode in enumerate(linear_modes, count):
            modes[k] = weights[:place].sum(axis=0) * mode
        projected = regressed + sum(map(np.multiply, _least_squares(modes, round_trip - regressed, mass), modes))
        stages = [round_trip, projected, regressed, *[without_local] * bool(ensemble.local), ensemble(unit)]
        steps = [reference.distance(before, after) for before, after in pairwise(stages)]
        sizes.append([reference.error(stages[0]), *steps, reference.error(stages[-1])])
    return np.array(sizes)


def _best_map(common: CommonFrame, unit: Floats, values: Floats, weights: Floats, mass: Mass) -> Bijection:
    """Register a snapshot's `values` to the predicted mapped fields, by a Gauss-Newton step in the map's modes."""
    regressed, mapped, family = common.deformation(unit), common.mapped(common.on_clock(unit)), common.family
    # A thousandth of each mode's range is a step for finite differences.
    steps = (1e-3 * common.maps.modes * np.ptp(common.maps.regression.values, axis=0))[..., :MOST_MAP_MODES]
    if not steps.any():
        return regressed

    def error(deformation: Bijection) -> Floats:
        return weights * (
            common.fields(common.interpolator.read(mapped, deformation.inverse(family.reference.nodes))) - values
        )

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
