"""How much the regressed maps distort the mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from compomap.arrays import Bools, Floats
from compomap.numerics.threads import in_threads
from compomap.registration.penalties import quality_ratio
from compomap.regression.parameters import ParameterBox
from compomap.rom.ensemble import Ensemble


@dataclass(frozen=True, eq=False)
class MapQuality:
    """The maps at some `parameters`."""

    parameters: Floats
    ratios: Floats  # the worst cell's q_msh over its undeformed one
    jacobians: Floats  # the least of the layers' proven bounds
    in_sample: Bools
    shares: Floats  # of its displacement that each map kept: less than 1 if it was scaled down


def measure_maps(ensemble: Ensemble, box: ParameterBox, train: ArrayLike, test: ArrayLike) -> MapQuality:
    """Measure the maps at the training and the test parameters. The proofs cover those of local frames too."""
    train, test = (np.reshape(rows, (-1, len(box.names))) for rows in (train, test))
    parameters, hf = np.vstack([train, test]), ensemble.reference

    def measure(unit: Floats) -> list[float]:
        maps = [phi := ensemble.common.deformation(unit), *ensemble.proofs(unit)]
        ratio = quality_ratio(hf.mesh, hf.points(phi(hf.nodes))).max()
        return [ratio, min(min(each.bounds) for each in maps), min(each.share for each in maps)]

    rows = list(in_threads(measure, box.to_unit(parameters), nodes=len(hf.mesh.points)))
    ratios, jacobians, shares = np.transpose(rows)
    return MapQuality(parameters, ratios, jacobians, np.arange(len(parameters)) < len(train), shares)
