"""The parameters that fit a few readings, with the model's own error in the likelihood."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.stats import chi2, qmc

from compomap.arrays import Floats
from compomap.data.gas import quantity
from compomap.errors import InputError, unknown
from compomap.surrogate import Surrogate

SAMPLES, STARTS = 32, 5
"""So many points for each unknown are looked at, and a search starts from the best that lie apart."""
UNLIKELY, AS_LIKELY = 1e-3, 6.0
"""A misfit with the first chance fits nowhere. Places whose misfits differ by less than the second fit alike."""
UNIFORM = 12
"""The precision of a uniform prior on the unit interval."""
CORRELATED = 3
"""The model errs alike at about so many readings, which therefore count as one in that part of the variance."""


@dataclass(frozen=True, eq=False)
class Inference:
    """The likeliest `parameters`, their `std`, the `flow` there, and any `others` that fit about as well."""

    parameters: dict[str, float]
    std: dict[str, float]
    flow: xr.Dataset
    others: list[dict[str, float]]


def infer(
    model: Any,
    rom: Surrogate,
    read: Callable[[Floats, Any], Floats],
    points: ArrayLike,
    readings: Mapping[str, ArrayLike],
    noise: Mapping[str, ArrayLike],
    known: Mapping[str, float],
) -> Inference:
    """Do as `Model.infer` says. `read` gives the working columns of the `model` at some points."""
    box, count = rom.box, len(read(np.full(len(rom.box.names), 0.5), points))
    for name in known.keys() - set(box.names):
        raise unknown("parameter", name, box.names)
    for name in noise.keys() - readings.keys():
        raise unknown("reading", name, readings)
    if not len(free := np.flatnonzero([name not in known for name in box.names])):
        raise InputError("All parameters are known, so there is none to infer.")
    given = {name: np.array(own, float) for name, own in readings.items()}
    for name in [name for name, own in given.items() if own.shape[:1] != (count,)]:
        raise InputError(f"{name} needs one reading for each of the {count} points.")
    truth = np.concatenate([np.empty(0), *map(np.ravel, given.values())])
    if not (exists := np.isfinite(truth)).any():
        raise InputError("There is no reading.")
    base = box.to_unit(np.array([known.get(name, low) for name, low in zip(box.names, box.low, strict=True)], float))
    gamma, columns = rom.quantities.gamma if rom.quantities else 1.4, rom.layout.columns(rom.field_names)

    def unit_of(place: Floats) -> Floats:
        unit = base.copy()
        unit[free] = place
        return unit

    def sensed(values: Floats) -> Floats:
        parts = [
            values[:, columns[name]]
            if own.ndim == 2 and own.shape[1] == len(columns.get(name, ()))
            else quantity(name, rom.field_names, values, gamma, rom.layout.operating_pressure)
            for name, own in given.items()
        ]
        return np.concatenate(list(map(np.ravel, parts)))[exists]

    def doubts(place: Floats) -> Floats:
        values, at = read(unit := unit_of(place), points), rom.map(unit).locate(points)
        sizes = rom.reference.interpolator(0, 1).read(rom.std(unit, rom(unit)), at)
        return np.linalg.norm(
            [sensed(values + sizes * each) - sensed(values) for each in np.eye(sizes.shape[1])], axis=0
        )

    sizes = np.concatenate([np.broadcast_to(noise.get(name, 0.0), own.shape).ravel() for name, own in given.items()])
    places, covariance = likeliest(
        lambda place: sensed(read(unit_of(place), points)) - truth[exists], doubts, sizes[exists], len(free)
    )

    def named(place: Floats) -> dict[str, float]:
        return dict(zip(box.names, box.from_unit(unit_of(place)).clip(box.low, box.high).tolist(), strict=True)) | dict(
            known
        )

    flow, stds = model.predict(best := named(places[0]), std=True), np.zeros(len(base))
    for step in np.linalg.cholesky(covariance).T:
        ahead, behind = (model.predict(named(places[0] + sign * step)) for sign in (1, -1))
        for name in columns:
            flow[f"{name}_std"].data = np.hypot(flow[f"{name}_std"].data, (ahead[name].data - behind[name].data) / 2)
    stds[free] = np.sqrt(np.diag(covariance))
    stds /= box.slopes(np.array(list(best.values())))
    return Inference(best, dict(zip(box.names, stds.tolist(), strict=True)), flow, list(map(named, places[1:])))


def likeliest(
    misses: Callable[[Floats], Floats], doubts: Callable[[Floats], Floats], noise: Floats, unknowns: int
) -> tuple[Floats, Floats]:
    """Return the places (n, unknowns) in the unit box that fit, the best first, and the covariance at that.

    `misses` are the predictions less the readings at a place, and `doubts` the model's deviations there.
    """

    def scale_at(place: Floats) -> Floats:
        return np.hypot(noise, np.sqrt(min(CORRELATED, len(noise))) * doubts(place)) + np.finfo(float).tiny

    def descend(place: Floats) -> tuple[float, Floats]:
        for _ in range(2):
            scale = scale_at(place)
            found = least_squares(lambda at: misses(at) / scale, place, bounds=(0, 1), diff_step=1e-4, xtol=1e-5)  # noqa: B023
            place = found.x
        return 2 * found.cost, place

    samples, starts = qmc.Halton(unknowns, rng=0).random(SAMPLES * unknowns), list[Floats]()
    usual = np.mean([scale_at(place) for place in samples[:3]], axis=0)
    for place in sorted(samples, key=lambda each: np.sum((misses(each) / usual) ** 2)):
        starts += [place] * (len(starts) < STARTS and all(np.abs(place - each).max() > 0.15 for each in starts))
    (least, best), *rest = sorted(map(descend, starts), key=lambda each: each[0])
    ends = [(np.clip(best + step, 0, 1), np.clip(best - step, 0, 1)) for step in 0.01 * np.eye(unknowns)]
    slopes = np.array([(misses(a) - misses(b)) / np.sum(a - b) for a, b in ends]) / scale_at(best)
    freedom, places = max(len(noise) - unknowns, 1), [best]
    precision = slopes @ slopes.T / max(1, least / freedom) + UNIFORM * np.eye(unknowns)
    for misfit, place in rest:
        is_apart = all((place - each) @ precision @ (place - each) > 9 for each in places)
        places += [place] * bool(is_apart and misfit < least + AS_LIKELY)
    if chi2.sf(least, freedom) < UNLIKELY:
        times = np.sqrt(least / freedom)
        text = f"No parameters in the training range fit the readings: the best miss them by {times:.3g} deviations."
        warnings.warn(text, stacklevel=4)
    elif len(places) > 1:
        warnings.warn(f"The readings fit {len(places)} places about as well. More sensors may tell.", stacklevel=4)
    return np.array(places), np.linalg.inv(precision)
