"""The error against the number of training snapshots."""

from collections.abc import Callable
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError
from compomap.maps.geometry import Geometry
from compomap.numerics.parameters import spread_out
from compomap.pipeline import fit_settled
from compomap.registration.joint import supported_degrees
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.scoring import Truth, matching
from compomap.settings import Settings
from compomap.snapshots import Snapshots


def learn_from(
    count: int, train: Snapshots, test: Snapshots, geometry: Geometry, settings: Settings, helps: bool
) -> dict[str, Any]:
    """Fit both ROMs on `count` well spread snapshots, and return their E_max in each region. The subsets are nested.

    Where they are too few for the settings, `refusal` says why, and the registered ROM's errors are NaN.
    """
    test, subset = matching(test, train), train.subset(spread_out(train.unit_parameters, count))
    degree = settings.joint.degree or 0
    if count < len(train):
        degree = max(supported_degrees(subset.unit_parameters, degree), default=0)

    def e_max(rom: Callable[[Floats], Floats]) -> list[float]:
        units = subset.box.to_unit(test.parameters)
        return np.max([Truth.of(test, k).error(rom(unit)) for k, unit in enumerate(units)], axis=0).tolist()

    linear = e_max(fit_reduced_model(subset))
    point = {"snapshots": len(subset), "joint_degree": degree, "boundaries": list(test.mesh.boundaries)}
    try:
        registered = fit_settled(subset, geometry, settings.changed({"joint.degree": degree}), helps)
    except InputError as error:
        return point | {"linear": linear, "registered": [np.nan] * len(linear), "refusal": str(error)}
    return point | {"linear": linear, "registered": e_max(registered), "refusal": None}
