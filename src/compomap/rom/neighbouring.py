"""Fitting local frames: the maps between neighbours, and how far to trust them round each snapshot."""

from dataclasses import replace

import numpy as np

from compomap.arrays import Floats, Ints, snapped
from compomap.data.snapshots import Snapshots
from compomap.maps.space import MapFamily, MapSpace
from compomap.numerics.pod import pod
from compomap.registration.pairs import register_pairs
from compomap.registration.sensors import moving_fields
from compomap.registration.settings import ObjectiveSettings
from compomap.regression.folds import regression_holdouts
from compomap.rom.blending import Referee
from compomap.rom.bounds import find_bounds
from compomap.rom.local import LocalFrames, PairMaps
from compomap.rom.registered import RegisteredRom

BENEFIT = 1.5
"""Their held-out gain counts so many times: a holdout's double gaps cost them more than the common frame."""


def find_pair_maps(
    space: MapSpace, family: MapFamily, train: Snapshots, terms: ObjectiveSettings, rows: Ints | slice = slice(None)
) -> PairMaps:
    """Register the neighbours among some `rows`. The maps of the `family` have twice the layers of the `space`."""
    columns = moving_fields(train) or [0]
    fields = train.values[rows][..., columns] / train.field_scales()[columns]
    fractions = np.flatnonzero(np.isin(columns, find_bounds(train).fractions)).tolist()
    pairs, coefficients = register_pairs(space, snapped(train.unit_parameters[rows]), snapped(fields), terms, fractions)
    basis = pod(coefficients)
    modes = space.length * space.expand(basis.modes.T)
    return PairMaps(family, pairs, basis.coefficients, modes)


def with_local_frames(rom: RegisteredRom, train: Snapshots, maps: PairMaps) -> RegisteredRom:
    """Return the `rom` with the frames that the `maps` give, wherever they beat it on held-out snapshots."""
    local = LocalFrames.trusted(maps, train.unit_parameters, train.values)
    squares, referee = _held_out_squares(rom, local, train), Referee(train)
    trust, checked = np.zeros_like(local.trust), np.array(list(squares))
    for index, unit in enumerate(local.centres):
        nearest = local.around.nearest(index, checked).tolist()
        # No holdout has the corners of the box. Their neighbours' errors count in place, and moved with the features.
        moved = [np.array([local.carry(k, each, unit) for each in squares[k]]) for k in nearest if k != index]
        common, own = np.mean([*(squares[k] for k in nearest), *moved], axis=0)
        trust[index] = referee.weights(common, own / BENEFIT**2)
    return replace(rom, local=replace(local, trust=trust)) if trust.any() else rom


def _held_out_squares(rom: RegisteredRom, local: LocalFrames, train: Snapshots) -> dict[int, Floats]:
    """Return the mean squared errors (2, nodes, fields) of both, at each snapshot that can be held out."""
    holdouts, squares = regression_holdouts(train.unit_parameters), dict[int, Floats]()
    for holdout in holdouts:
        common, own = rom.without(holdout), local.without(holdout)
        for index in np.flatnonzero(holdout).tolist():
            before = common(unit := train.unit_parameters[index])
            misses = np.array([before, rom.bounded(own(unit).over(before))]) - train.values[index]
            squares[index] = squares.get(index, 0) + misses**2 / holdouts[:, index].sum()
    return squares
