"""How much the regressed maps distort the mesh."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.registration.penalties import quality_ratio
from compomap.rom.registered import RegisteredRom


@dataclass(frozen=True, eq=False)
class MapQuality:
    """At each of the `parameters`: the worst cell's q_msh over its own at rest, and N_p's least sampled Jacobian."""

    parameters: Floats
    ratios: Floats
    jacobians: Floats
    in_sample: Bools


def measure_maps(rom: RegisteredRom, train: Floats, test: Floats) -> MapQuality:
    """Measure the maps at the training and the test parameters."""
    parameters = np.vstack([train, test])
    units, mesh = rom.box.to_unit(parameters), rom.domain.locator.mesh
    return MapQuality(
        parameters,
        ratios=np.array([quality_ratio(mesh, rom.deformed_nodes(unit)).max() for unit in units]),
        jacobians=np.array([rom.smallest_jacobian(unit) for unit in units]),
        in_sample=np.arange(len(parameters)) < len(train),
    )
