"""The estimate of a model's error: in each region, of all fields together and of each, by cross-validation."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.regression.folds import checks_of
from compomap.rom.estimate import ErrorEstimate
from compomap.rom.jumps import jump_misses
from compomap.rom.parametric import pull_back
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import Truth, ratio, variations_of

STILL = 1e-5
"""What varies by less than this share of itself is still, and its round-off is no error against its variation."""


def estimate_errors(rom: RegisteredRom, train: Snapshots) -> ErrorEstimate:
    """Predict training snapshots with and without their holdouts, and learn from the relative errors.

    The measures are the flattened table (regions, all fields and then each).
    """
    units, fields = train.unit_parameters, train.layout.columns(train.field_names).values()
    sums = np.array(
        [np.ones(len(train.field_names)), *(np.isin(range(len(train.field_names)), own) for own in fields)]
    ).T
    checks, seen, unseen, norms = checks_of(units), {}, [], []
    without = lru_cache(1)(lambda held_out: rom.without(np.array(held_out)))  # its checks follow one another
    for holdout, index in checks:
        truth = Truth.of(train, index)
        norms.append(truth.norms @ sums)
        misses = truth.misses(without(tuple(holdout))(units[index]))
        misses[0] += jump_misses(rom.jumps.without(holdout), train, index) if rom.jumps else 0
        unseen.append(ratio(misses @ sums, norms[-1]).ravel())
        if index not in seen:
            seen[index] = ratio(
                truth.misses(_with_plain_transfer(rom, units[index], train.values[index])) @ sums, norms[-1]
            ).ravel()
    # Part of a registered model's error is the mesh's, and shrinks far more slowly with the gaps than kriging expects.
    kernel = rom.blend.linear.regression.kernel if rom.blend and rom.falls_back else None
    errors = np.array([seen[index] for _, index in checks]), np.array(unseen)
    estimate = ErrorEstimate.fit(units, kernel, checks, *errors)
    variations = ratio(variations_of(train) @ sums, np.mean(norms, axis=0)).ravel()
    return replace(estimate, variations=np.maximum(variations, STILL))


def _with_plain_transfer(rom: RegisteredRom, unit: Floats, values: Floats) -> Floats:
    """Predict a training snapshot without the correction of `pull_back`, which hides the mesh's error just there."""
    if rom.blend and not rom.blend.weights.any():
        return rom(unit)
    hf, phi, fine = rom.reference, rom.deformation(unit), rom.reference.interpolator(rom.refinement, rom.order)
    moving, images = values if rom.standing is None else values - rom.standing, phi(fine.nodes)
    correction = pull_back(moving, hf, fine, phi, images) - hf.interpolator(0, rom.order).read(moving, images)
    return rom.unmapping(unit, phi)(rom.mapped(unit) - correction)


def estimates_at(rom: RegisteredRom, unit: Floats) -> dict[str, Any]:
    """Return all its estimates at a point of the unit box, and those over the variations."""
    assert rom.estimate is not None
    measures, outputs = rom.estimate(unit[None])[0], {out.name: out.estimate(unit[None])[0] for out in rom.outputs}
    estimates = by_name(rom, measures) | {"outputs": {name: error.item() for name, error in outputs.items()}}
    if rom.estimate.variations is None:
        return estimates
    shares = {out.name: (outputs[out.name] / out.estimate.variations).item() for out in rom.outputs}
    return estimates | {"over_variation": by_name(rom, measures / rom.estimate.variations) | {"outputs": shares}}


def by_name(rom: RegisteredRom, measures: Floats) -> dict[str, Any]:
    """Lay out the `measures` of its estimate. Models before format 3 have only the first."""
    if len(measures) == 1:
        return {"domain": float(measures[0])}
    fields, boundaries = rom.layout.columns(rom.field_names), rom.reference.mesh.boundaries
    domain, *others = measures.reshape(-1, 1 + len(fields)).tolist()
    rows = dict(zip(boundaries, others, strict=True))
    return {
        "domain": domain[0],
        "fields": dict(zip(fields, domain[1:], strict=True)),
        "boundaries": {name: row[0] for name, row in rows.items()},
        "fields_on_boundaries": {name: dict(zip(fields, row[1:], strict=True)) for name, row in rows.items()},
    }
