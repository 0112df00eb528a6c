"""Choosing the settings that a config leaves open, by cross-validation on the training snapshots.

The search changes one setting at a time, and keeps a change only if it pays clearly. Round-off, and with it the
choice of units, then seldom decides.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.maps.geometry import Geometry
from compomap.numerics.folds import make_splits
from compomap.numerics.parameters import spread_out
from compomap.numerics.rbf import polynomials
from compomap.pipeline import fit_settled, geometry_of, problem_of, register_all, rom_of
from compomap.registration.objective import Problem
from compomap.registration.solver import Registration, Solver, first_sweep
from compomap.registration.targets import distributed_target, point_set_target, template_space
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.registered import RegisteredRom
from compomap.rom.scoring import gains_of, relative_errors
from compomap.settings import Settings
from compomap.snapshots import Snapshots

CLEARLY = 1.05
MOST_SNAPSHOTS = 80
"""A larger set is thinned for the search."""
ENOUGH_HELD_OUT = 12
XI_SHARE = 0.015
"""The search starts with this fraction of the mean target before registration."""


@dataclass(frozen=True)
class Choices:
    """The `settings` that were chosen, by dotted name, all `trials` with their held-out gains, and the verdict."""

    settings: dict[str, Any]
    trials: list[dict[str, Any]]
    helps: bool


def fit_registered(train: Snapshots, settings: Settings, report: Callable[[str], object] = str) -> RegisteredRom:
    """Do all that a run does on the way to its model. `report` hears of each trial."""
    geometry = geometry_of(train, settings)
    choices = choose_settings(train, geometry, settings, report)
    return fit_settled(train, geometry, settings.changed(choices.settings), choices.helps)


def choose_settings(
    train: Snapshots, geometry: Geometry, settings: Settings, report: Callable[[str], object] = str
) -> Choices:
    """Choose what `settings` leave open."""
    if not (open_ := settings.open()):
        return Choices({}, [], helps=True)
    train = train.subset(spread_out(train.unit_parameters, MOST_SNAPSHOTS))
    templates = max(1, len(settings.greedy.templates))
    degrees = [d for d in (3, 2, 1, 0) if 3 * polynomials(train.unit_parameters, d).shape[1] <= 2 * len(train)]
    start = {
        "objective.xi": _half_decades(XI_SHARE * _mean_target(problem_of(train, geometry, settings)), 0),
        "polytope.layers": 1,
        "greedy.n_max": templates + 1,
        "greedy.tol_pod": 1e-3,
        "joint.degree": degrees[0],
    }
    search = _Search(train, geometry, settings, report, {name: start[name] for name in open_})
    if not search.splits:
        return Choices(search.best, [], helps=True)

    if len(geometry.polytopes) > 1:
        search.climb("polytope.layers", [3, 5, 7, 9], patience=2)
    xi = search.best.get("objective.xi", 1)
    if not search.climb("objective.xi", [_half_decades(xi, -steps) for steps in (1, 2, 4)]):
        search.climb("objective.xi", [_half_decades(xi, steps) for steps in (1, 2, 4)])
    search.climb("greedy.n_max", templates + np.array([2, 3, 5]))
    if not search.climb(
        "joint.degree", [d for d in (5, 7) if 2 * polynomials(train.unit_parameters, d).shape[1] <= len(train)]
    ):
        search.climb("joint.degree", degrees[1:2])
    search.climb("joint.degree", [0])
    final = settings.changed(search.best)
    if not final.joint.degree or (final.greedy.n_max or 0) > templates + 1:  # or else the modes hardly matter
        search.climb("greedy.tol_pod", [1e-2]) or search.climb("greedy.tol_pod", [1e-4])
    helps = not settings.rom.blend or max(search.gains(search.best, blend=True).values()) > CLEARLY
    return Choices(search.best, search.trials, helps)


@dataclass
class _Search:
    """The `best` values so far. Trials share the first sweep, in which each snapshot is registered on its own."""

    train: Snapshots
    geometry: Geometry
    settings: Settings
    report: Callable[[str], object]
    best: dict[str, Any]
    trials: list[dict[str, Any]] = field(default_factory=list)
    _first: dict[tuple[Any, ...], tuple[Problem, dict[int, Registration]]] = field(default_factory=dict)

    def climb(self, name: str, values: Iterable[Any], patience: int = 1) -> bool:
        """Try the `values` of an open setting in turn, until `patience` of them did not pay. Tells if any did."""
        before = self.best
        for value in np.array(values).tolist() if name in self.best else ():
            if self._score(self.best) * CLEARLY < self._score(self.best | {name: value}):
                self.best = self.best | {name: value}
            elif not (patience := patience - 1):
                break
        return self.best is not before

    @cached_property
    def splits(self) -> list[Bools]:
        """Which snapshots each fit holds out. The first templates always stay."""
        splits = make_splits(self.train.unit_parameters)
        splits[:, list(problem_of(self.train, self.geometry, self.settings).templates)] = False
        return [
            split
            for split, before in zip(splits, np.cumsum([0, *splits.sum(axis=1)]), strict=False)
            if split.any() and before < ENOUGH_HELD_OUT
        ]

    def gains(self, values: dict[str, Any], blend: bool = False) -> dict[str, float]:
        """Return the gains on the held-out snapshots, with these `values` of the open settings."""
        settings = self.settings.changed(values | {"rom.blend": blend, "rom.refinement": 0})
        key = settings.objective.xi, settings.polytope.layers
        if key not in self._first:
            problem = problem_of(self.train, self.geometry, settings)
            self._first[key] = (
                problem,
                first_sweep(problem, self.train.unit_parameters, Solver(**settings.solver.plain())),
            )
        problem, first = self._first[key]
        errors = []
        for split in self.splits:
            rows = np.flatnonzero(~split)
            learn = self.train.subset(rows)
            sweep = register_all(
                learn, problem.subset(rows), settings, dict(enumerate(first[row] for row in rows.tolist()))
            )
            errors.append(self._errors(rom_of(learn, problem.geometry, sweep, settings), learn, split))
        return gains_of(self._linear_errors, np.vstack(errors), tuple(self.train.mesh.boundaries))

    def _score(self, values: dict[str, Any]) -> float:
        for trial in self.trials:
            if trial["settings"] == values:
                return trial["score"]
        gains = self.gains(values)
        self.trials.append(
            {"settings": values, "gains": gains, "score": float(np.exp(np.log(list(gains.values())).mean()))}
        )
        self.report(
            f"{', '.join(f'{name} = {value:g}' for name, value in values.items())}: gain {self.trials[-1]['score']:.2f}"
        )
        return self.trials[-1]["score"]

    @cached_property
    def _linear_errors(self) -> Floats:
        learners = [self.train.subset(np.flatnonzero(~split)) for split in self.splits]
        return np.vstack(
            [
                self._errors(fit_reduced_model(learn), learn, split)
                for learn, split in zip(learners, self.splits, strict=True)
            ]
        )

    def _errors(self, rom: Callable[[Floats], Floats], learn: Snapshots, split: Bools) -> Floats:
        check = self.train.subset(np.flatnonzero(split))
        return relative_errors(rom, check, learn)


def _mean_target(problem: Problem) -> float:
    """Return the snapshots' mean target before registration."""
    sensors, landmarks, terms, first = (
        problem.at_nodes(problem.sensors.values),
        problem.landmarks,
        problem.terms,
        list(problem.templates),
    )
    space = template_space(sensors[first], problem.weights)
    total = terms.distributed * sum(distributed_target(sensor, space, problem.weights)[0] for sensor in sensors)
    if landmarks.size:
        weight = terms.landmark_weight / problem.geometry.polytope.length**2
        total += weight * sum(point_set_target(points, landmarks[first[0]])[0] for points in landmarks)
    return max(total / len(sensors), 1e-20)


def _half_decades(value: float, steps: int) -> float:
    """Return the number 1 or 3 times a power of ten that is some `steps` from the one nearest to `value`."""
    exponent, half = divmod(round(2 * np.log10(value)) + steps, 2)
    return float(f"{3 if half else 1}e{exponent}")
