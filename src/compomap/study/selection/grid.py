"""Whole fits with other settings, to compare with: the grid of the rule `tune`, and the paper's method."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.regression.folds import level_holdouts, validated_axes
from compomap.rom.scoring import Errors, Validation
from compomap.study.selection.search import fit_registered
from compomap.study.settings import Settings
from compomap.study.steps import fit_linear_rom, measure_errors


def held_out(parameters: Floats, holdout: int, seed: int) -> Bools:
    """Pick inner levels of each parameter at random, and others for each `holdout`."""
    rng, chosen = np.random.default_rng(seed), np.zeros(len(parameters), bool)
    for values in parameters.T:
        if levels := level_holdouts(values):
            chosen |= levels[rng.permutation(len(levels))[holdout % len(levels)]]
    if not chosen.any() or np.any(np.ptp(parameters[~chosen], axis=0) == 0):
        raise InputError("The training snapshots are too few to hold some out for tuning.")
    return chosen


def validate_settings(train: Snapshots, settings: Settings, changes: dict[str, Any], holdout: int) -> Validation:
    """Build both ROMs with the `changes`, without some of the training snapshots, and score them on those."""
    levels = validated_axes(train.unit_parameters, train.parameter_names)
    learn, check = train.hold_out(held_out(levels, holdout, settings.seed))
    scales, boundaries = learn.field_scales(), tuple(train.mesh.boundaries)
    linear = measure_errors(fit_linear_rom(learn, settings).trimmed(), learn, check).relative(scales)[:, -1]
    try:
        rom = fit_registered(learn, settings.changed(changes))
        return Validation(measure_errors(rom, learn, check).relative(scales)[:, -1], linear, boundaries)
    except InputError as error:
        return Validation(np.full_like(linear, np.inf), linear, boundaries, str(error))


def score_paper_method(train: Snapshots, test: Snapshots, settings: Settings) -> Errors:
    """Fit by the paper's method, to compare with."""
    return measure_errors(fit_registered(train, settings.by_the_paper()), train, test)


def rank_settings(candidates: Sequence[dict[str, Any]], validations: Sequence[Validation]) -> dict[str, Any]:
    """Order the candidates, best first, given the validations of one after another.

    The score is the geometric mean of two gains in mean error: on the domain, and on the boundary where the
    linear ROM is worst.
    """
    rows: list[dict[str, Any]] = []
    count = len(validations) // len(candidates)
    for index, changes in enumerate(candidates):
        parts = validations[index * count : (index + 1) * count]
        linear = np.vstack([part.linear for part in parts]).mean(axis=0)
        gains = linear / np.vstack([part.registered for part in parts]).mean(axis=0)
        regions = [0, 1 + int(linear[1:].argmax())] if parts[0].boundaries else [0]
        names = ("domain", *parts[0].boundaries)
        merit = float(np.prod(gains[regions]) ** (1 / len(regions)))
        rows.append({"score": merit, "gains": {names[k]: float(gains[k]) for k in regions}, "settings": changes})
        if refusal := max(part.refusal for part in parts):
            rows[-1]["refused"] = refusal
    return {"ranking": sorted(rows, key=lambda row: row["score"], reverse=True)}
