"""Errors where no snapshot is set aside for testing: whole fits without some of the training snapshots."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compomap.maps.geometry import Geometry
from compomap.numerics.folds import make_splits
from compomap.pipeline import fit_settled
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.scoring import Errors, score
from compomap.settings import Settings
from compomap.snapshots import Snapshots


def cross_validate(
    train: Snapshots, geometry: Geometry, settings: Settings, helps: bool, split: int
) -> tuple[Errors, Errors]:
    """Return the linear and the registered ROM's errors on one `split`, which no map and no mode has seen."""
    held_out = make_splits(train.unit_parameters)[split]
    learn, check = train.subset(np.flatnonzero(~held_out)), train.subset(np.flatnonzero(held_out))
    rom, units = fit_settled(learn, geometry, settings, helps), learn.box.to_unit(check.parameters)
    return score(fit_reduced_model(learn), check, units), score(rom.mapped, check, units, rom.unmapping)


def gather_errors(splits: Sequence[Errors]) -> Errors:
    """Join the errors of all splits. Beyond the modes that a split's model uses, its errors stay as they are."""
    size = max(errors.size for errors in splits)
    misses = [errors.misses[:, np.minimum(np.arange(size + 1), errors.size)] for errors in splits]
    return replace(splits[0], misses=np.vstack(misses), norms=np.vstack([e.norms for e in splits]), size=size)
