"""Errors of whole fits on part of the training set: cross-validation, and the learning curve."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.maps.kinds import Constructions
from compomap.registration.joint import supported_degrees
from compomap.regression.folds import fit_holdouts
from compomap.regression.parameters import spread_out
from compomap.rom.scoring import Errors, Truth, matching
from compomap.study.sequence import fit_settled
from compomap.study.settings import Settings
from compomap.study.steps import fit_linear_rom, measure_errors


def cross_validate(train: Snapshots, geometry: Constructions, settings: Settings, holdout: int) -> tuple[Errors, ...]:
    """Return the linear and the registered ROM's errors on one `holdout`, which no map and no mode has seen."""
    learn, check = train.hold_out(fit_holdouts(train.unit_parameters, train.parameter_names)[holdout])
    roms = fit_linear_rom(learn, settings), fit_settled(learn, geometry, settings, trial=True)
    return tuple(measure_errors(rom, learn, check) for rom in roms)


def gather_errors(parts: Sequence[Errors]) -> Errors:
    """Join the errors of all holdouts. Beyond the modes that a holdout's model uses, its errors stay as they are."""
    size = max(errors.size for errors in parts)
    misses = [errors.misses[:, np.minimum(np.arange(size + 1), errors.size)] for errors in parts]
    return replace(parts[0], misses=np.vstack(misses), norms=np.vstack([e.norms for e in parts]), size=size)


def learn_from_subset(
    subset: int, train: Snapshots, test: Snapshots, geometry: Constructions, settings: Settings
) -> dict[str, Any]:
    """Fit both ROMs on a `subset` of so many well spread snapshots, and return their E_max in each region.

    The subsets are nested. Where one is too small for the settings, `refusal` says why, and its errors are NaN.
    """
    test, learn = matching(test, train), train.subset(spread_out(train.unit_parameters, subset))
    degree = settings.joint.degree or 0
    if subset < len(train):
        degree = max(supported_degrees(learn.unit_parameters, degree), default=0)

    def e_max(rom: Callable[[Floats], Floats]) -> list[float]:
        units = learn.box.to_unit(test.parameters)
        return np.max([Truth.of(test, k).error(rom(unit)) for k, unit in enumerate(units)], axis=0).tolist()

    linear = e_max(fit_linear_rom(learn, settings))
    point = {"snapshots": len(learn), "joint_degree": degree, "boundaries": list(test.mesh.boundaries)}
    try:
        registered = fit_settled(learn, geometry, settings.changed({"joint.degree": degree}), trial=True)
    except InputError as error:
        return point | {"linear": linear, "registered": [np.nan] * len(linear), "refusal": str(error)}
    return point | {"linear": linear, "registered": e_max(registered), "refusal": None}
