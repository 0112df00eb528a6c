"""Calibrating the estimate of a model's error, by cross-validation."""

import numpy as np

from compomap.data.snapshots import Snapshots
from compomap.rom.blending import held_out_snapshots
from compomap.rom.estimate import ErrorEstimate
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import Truth


def estimate_errors(rom: RegisteredRom, train: Snapshots) -> ErrorEstimate:
    """Predict training snapshots with and without their holdouts, and learn from the errors."""
    units = train.unit_parameters
    checks, seen, unseen = list(held_out_snapshots(units)), {}, []
    for holdout, index in checks:
        truth = Truth.of(train, index)
        unseen.append(truth.error(rom.without(holdout)(units[index]))[0])
        if index not in seen:
            seen[index] = truth.error(rom(units[index]))[0]
    return ErrorEstimate.fit(units, checks, np.array([seen[index] for _, index in checks]), np.array(unseen))
