"""What a delivered model has beyond its fields. The many trial fits do without."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compomap.registration.landmarks import Detector
from compomap.rom.blending import held_out_snapshots
from compomap.rom.estimate import ErrorEstimate
from compomap.rom.gauges import find_gauges
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import Truth
from compomap.snapshots import Snapshots


def finish(rom: RegisteredRom, train: Snapshots, landmarks: Sequence[Detector], gamma: float) -> RegisteredRom:
    """Add the estimate of the error, and the gauges."""
    return replace(rom, estimate=estimate_errors(rom, train), gauges=find_gauges(train, landmarks, gamma))


def estimate_errors(rom: RegisteredRom, train: Snapshots) -> ErrorEstimate:
    """Predict training snapshots with and without their folds, and learn from the errors."""
    units = train.unit_parameters
    checks, seen, unseen = list(held_out_snapshots(units)), {}, []
    for fold, index in checks:
        truth = Truth.of(train, index)
        unseen.append(truth.error(rom.without(fold)(units[index]))[0])
        if index not in seen:
            seen[index] = truth.error(rom(units[index]))[0]
    return ErrorEstimate.fit(units, checks, np.array([seen[index] for _, index in checks]), np.array(unseen))
