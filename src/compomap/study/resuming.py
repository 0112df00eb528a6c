"""A fit of more snapshots, from the maps and the choices of an earlier model."""

from dataclasses import replace

import numpy as np

from compomap.data.snapshots import Snapshots
from compomap.mesh.cells import same_cells
from compomap.regression.regression import Regression
from compomap.rom import parametric
from compomap.rom.linear import fit_linear
from compomap.study import assembly, steps
from compomap.study.settings import Settings
from compomap.surrogate import Surrogate
from compomap.validation.out_of_fold import CrossValidation

MOST_MORE, BEYOND = 1.5, 0.25
"""Maps are found anew for so many times the snapshots that they have seen, or for one so far beyond their box."""


def snapshots_registered(start: Surrogate) -> int:
    """Return how many its maps have seen."""
    return start.chosen("registered") or len(start.estimate.deviation.centres)


def can_resume(start: Surrogate, train: Snapshots, settings: Settings) -> bool:
    """Tell whether its maps will do for these snapshots."""
    if start.box.names != train.parameter_names or start.field_names != train.field_names or settings.open():
        return False
    hf, seen = start.reference.mesh, snapshots_registered(start)
    is_alike = same_cells(hf, train.mesh) and not (
        train.layout.is_morphed or train.shapes or train.timing or train.turn or settings.is_paper
    )
    is_alike = is_alike and (train.coordinates is not None or np.allclose(hf.points, train.mesh.points))
    is_near = np.abs(start.box.to_unit(train.parameters) - 0.5).max() < 0.5 + BEYOND
    return bool(is_alike and is_near and len(train) <= MOST_MORE * seen)


def resume(start: Surrogate, train: Snapshots, settings: Settings) -> Surrogate:
    """Map all snapshots by its maps, and fit and validate the rest anew."""
    old, train = start.ensemble.common, replace(train, mesh=train.mesh.moved_to(start.reference.mesh.points))
    coefficients = old.maps.regression(start.box.to_unit(train.parameters))
    maps = replace(old.maps, regression=Regression(train.unit_parameters, coefficients, old.maps.regression.kernel))
    if not settings.rom.fall_back:
        mapped = parametric.map_snapshots(train, old.family, maps, settings.rom)
        old = replace(old, maps=maps, mapped=steps.fit_registered_rom(mapped, train, settings).trimmed())
    else:
        old = replace(old, maps=maps, mapped=fit_linear(train), refinement=0)
    local = None
    if settings.rom.local:
        local = assembly.local_frames(
            train, steps.register_neighbours(train, steps.build_geometry(train, settings), settings)
        )
    folds = CrossValidation(train, fit_linear(train).trimmed())
    return assembly.assemble(folds, assembly.ensemble_of(folds, old, local, settings), settings, None)
