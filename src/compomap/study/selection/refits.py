"""Whole fits to compare with: the grid of the rule `tune`, the paper's method, and the learning curve."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.maps.kinds import Constructions
from compomap.registration.joint import supported_degree
from compomap.regression.folds import folds_of
from compomap.regression.parameters import spread_out
from compomap.study.selection.search import fit_registered
from compomap.study.sequence import Fitting
from compomap.study.settings import Settings
from compomap.study.steps import fit_linear_rom, measure_errors
from compomap.validation.reference import ReferenceSolution, matching
from compomap.validation.scoring import Errors


def validate_settings(train: Snapshots, settings: Settings, changes: dict[str, Any], holdout: int) -> dict[str, Any]:
    """Build both ROMs with the `changes` and without one of the folds, and return their mean errors on it by region.

    If the settings are refused, `refusal` says why.
    """
    folds = np.random.default_rng(settings.seed).permutation(folds_of(train.unit_parameters))
    learn, check = train.hold_out(folds[holdout % len(folds)])
    if not np.ptp(learn.parameters, axis=0).all():
        raise InputError("The training snapshots are too few to hold some out for tuning.")

    def by_region(rom: Any) -> list[float]:
        errors: Floats = train.measure(measure_errors(rom, learn, check).mean_squares)
        return train.measure.overall(errors).mean(axis=0).tolist()

    found = {"linear": by_region(fit_linear_rom(learn, settings).trimmed()), "boundaries": list(train.mesh.boundaries)}
    try:
        return found | {"registered": by_region(fit_registered(learn, settings.changed(changes)))}
    except InputError as error:
        return found | {"refusal": str(error)}


def score_paper_method(train: Snapshots, test: Snapshots, settings: Settings) -> Errors:
    """Fit by the paper's method, to compare with."""
    return measure_errors(fit_registered(train, settings.by_the_paper()), train, test)


def rank_settings(candidates: Sequence[dict[str, Any]], validations: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Order the candidates, best first, given the validations of one after another.

    The score is the geometric mean of two gains in mean error: on the domain, and on the boundary where the
    linear ROM is worst.
    """
    rows: list[dict[str, Any]] = []
    count = len(validations) // len(candidates)
    for index, changes in enumerate(candidates):
        parts = validations[index * count : (index + 1) * count]
        linear = np.mean([part["linear"] for part in parts], axis=0)
        gains = linear / np.mean([part.get("registered", linear + np.inf) for part in parts], axis=0)
        regions = [0, 1 + int(linear[1:].argmax())] if parts[0]["boundaries"] else [0]
        names = ("domain", *parts[0]["boundaries"])
        merit = float(np.prod(gains[regions]) ** (1 / len(regions)))
        rows.append({"score": merit, "gains": {names[k]: float(gains[k]) for k in regions}, "settings": changes})
        if refusal := max(part.get("refusal", "") for part in parts):
            rows[-1]["refused"] = refusal
    return {"ranking": sorted(rows, key=lambda row: row["score"], reverse=True)}


def learn_from_subset(
    subset: int, train: Snapshots, test: Snapshots, geometry: Constructions, settings: Settings
) -> dict[str, Any]:
    """Fit both ROMs on a `subset` of so many well spread snapshots, and return their E_max in each region.

    The subsets are nested. Where one is too small for the settings, `refusal` says why, and its errors are NaN.
    """
    test, learn = matching(test, train), train.subset(spread_out(train.unit_parameters, subset))
    degree = settings.joint.degree or 0
    if subset < len(train):
        degree = supported_degree(learn.unit_parameters, degree)

    def e_max(rom: Callable[[Floats], Floats]) -> list[float]:
        units = learn.box.to_unit(test.parameters)
        return np.max([ReferenceSolution.of(test, k).error(rom(unit)) for k, unit in enumerate(units)], axis=0).tolist()

    fitting = Fitting(learn, geometry, settings.is_paper)
    linear = e_max(fitting.folds.linear)
    point = {"snapshots": len(learn), "joint_degree": degree, "boundaries": list(test.mesh.boundaries)}
    try:
        registered = fitting.fields(settings.changed({"joint.degree": degree}))
    except InputError as error:
        return point | {"linear": linear, "registered": [np.nan] * len(linear), "refusal": str(error)}
    return point | {"linear": linear, "registered": e_max(registered), "refusal": None}
