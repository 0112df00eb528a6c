"""Whether one frame serves: a few held-out snapshots are predicted from their neighbours alone, to compare."""

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.registration.settings import ObjectiveSettings
from compomap.regression.folds import TIME
from compomap.regression.neighbours import Neighbourhoods, partners
from compomap.rom.local import LocalFrames
from compomap.rom.neighbouring import find_pair_maps
from compomap.rom.scoring import ROUND_OFF, relative_errors

MOST_PARAMETERS = 3
"""With more, a snapshot has too many neighbours, and all are far."""
PROBES = 3
LEAST_GAIN, LEAST_OVER_TIME = 1.25, 0.8
"""At one probe. A lone pair knows nothing of acceleration, which matters most in a run over time."""


def wants_local_frames(
    train: Snapshots, geometry: Constructions, terms: ObjectiveSettings, holdouts: list[Bools], errors: Floats
) -> bool:
    """Tell whether they beat the common frame at any of a few snapshots, from its worst to its median.

    `errors` are its own on the domain, for the snapshots of one of the `holdouts` after another.
    """
    centres, checks = train.unit_parameters, np.argwhere(holdouts)
    if centres.shape[1] > MOST_PARAMETERS:
        return False
    links, least = Neighbourhoods(centres).links, LEAST_OVER_TIME if TIME in train.parameter_names else LEAST_GAIN
    worse = np.argsort(-np.float32(errors), kind="stable")[: max(PROBES, len(errors) // 2 + 1)]
    space, family = geometry.between_neighbours(train.mesh)
    for check in worse[np.unique(np.linspace(0, len(worse) - 1, PROBES).astype(int))]:
        holdout, index = checks[check]
        rows = np.setdiff1d(partners(links, index)[1], np.flatnonzero(holdouts[holdout]))
        if len(rows) > 1:
            maps = find_pair_maps(space, family, train, terms, rows)
            local = LocalFrames.trusted(maps, centres[rows], train.values[rows])
            error = relative_errors([local(centres[index]).fields], train.subset(np.array([index])), train)[0, 0]
            if errors[check] > least * error + ROUND_OFF:
                return True
    return False
