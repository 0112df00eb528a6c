"""Choosing settings on training snapshots that the whole pipeline has not seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.choosing import fit_registered
from compomap.errors import InputError
from compomap.numerics.folds import level_folds
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.scoring import score
from compomap.settings import Settings
from compomap.snapshots import Snapshots


@dataclass(frozen=True, eq=False)
class Validation:
    """Both ROMs' relative errors (held-out snapshots, regions): on the domain, then on the `boundaries`.

    The fields are scaled by their root mean squares, so that none decides alone. If the settings were refused,
    `refusal` says why, and the registered errors are infinite.
    """

    registered: Floats
    linear: Floats
    boundaries: tuple[str, ...]
    refusal: str = ""


def held_out(parameters: Floats, split: int, seed: int) -> Bools:
    """Pick inner levels of each parameter at random, and others for each `split`."""
    rng, chosen = np.random.default_rng(seed), np.zeros(len(parameters), bool)
    for values in parameters.T:
        if folds := level_folds(values):
            chosen |= folds[rng.permutation(len(folds))[split % len(folds)]]
    if not chosen.any() or np.any(np.ptp(parameters[~chosen], axis=0) == 0):
        raise InputError("The training snapshots are too few to hold some out for tuning.")
    return chosen


def validate_settings(train: Snapshots, settings: Settings, split: int) -> Validation:
    """Build both ROMs without some of the training snapshots, and score them on those."""
    chosen = held_out(train.unit_parameters, split, settings.seed)
    learn, check = train.subset(np.flatnonzero(~chosen)), train.subset(np.flatnonzero(chosen))
    units, scales = learn.box.to_unit(check.parameters), learn.field_scales()
    linear = score(fit_reduced_model(learn).trimmed(), check, units).relative(scales)[:, -1]
    boundaries = tuple(train.mesh.boundaries)
    try:
        rom = fit_registered(learn, settings)
        return Validation(score(rom.mapped, check, units, rom.unmapping).relative(scales)[:, -1], linear, boundaries)
    except InputError as error:
        return Validation(np.full_like(linear, np.inf), linear, boundaries, str(error))


def rank(candidates: Sequence[dict[str, Any]], validations: Sequence[Sequence[Validation]]) -> list[dict[str, Any]]:
    """Order the candidates, best first, given each one's validations.

    The score is the geometric mean of two gains in mean error: on the domain, and on the boundary where the
    linear ROM is worst.
    """
    rows: list[dict[str, Any]] = []
    for changes, splits in zip(candidates, validations, strict=True):
        linear = np.vstack([split.linear for split in splits]).mean(axis=0)
        gains = linear / np.vstack([split.registered for split in splits]).mean(axis=0)
        regions = [0, 1 + int(linear[1:].argmax())] if splits[0].boundaries else [0]
        names = ("domain", *splits[0].boundaries)
        merit = float(np.prod(gains[regions]) ** (1 / len(regions)))
        rows.append({"score": merit, "gains": {names[k]: float(gains[k]) for k in regions}, "settings": changes})
        if refusal := max(split.refusal for split in splits):
            rows[-1]["refused"] = refusal
    return sorted(rows, key=lambda row: row["score"], reverse=True)
