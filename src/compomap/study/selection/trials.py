"""Trying settings on training snapshots that are held out of the fit."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.planar.geometry import Geometry
from compomap.numerics.holdouts import fit_holdouts
from compomap.registration.objective import Problem
from compomap.registration.targets import distributed_target, point_set_target
from compomap.rom.scoring import gains_of, relative_errors
from compomap.study import steps
from compomap.study.sequence import maps_of, problem_of, rom_of
from compomap.study.settings import Settings

ENOUGH_HELD_OUT, JOINT_ITERATIONS = 12, 30
"""A trial only ranks settings, so it checks on few snapshots, and stops the joint alignment early."""


class Trials:
    """Fits with changed `settings`. They share the first sweep, in which each snapshot is registered on its own.

    Attributes
    ----------
    holdouts
        Which snapshots each fit holds out. The first templates always stay.
    undeformed_target
        The snapshots' mean target before registration.
    """

    def __init__(self, train: Snapshots, geometry: Geometry, settings: Settings) -> None:
        self._train, self.settings, self._layered = train, settings, cache(geometry.with_layers)
        self._problem = cache(lambda n: problem_of(train, geometry, settings.changed({"polytope.layers": n})))
        self._first: dict[tuple[Any, ...], tuple[Problem, steps.Registrations]] = {}
        self._linear: dict[int, Floats] = {}
        problem, holdouts = self._problem(settings.polytope.layers or 1), fit_holdouts(train.unit_parameters)
        holdouts[:, list(problem.templates)] = False
        self.undeformed_target, self.holdouts = (
            _mean_target(problem),
            [holdout for holdout in holdouts if holdout.any()],
        )
        self.thin_holdouts(layers=1)

    def thin_holdouts(self, layers: int) -> None:
        """Keep just enough holdouts. With many `layers` a fit costs more, and fewer must do."""
        before = np.cumsum([0] + [holdout.sum() for holdout in self.holdouts])
        self.holdouts = self.holdouts[: np.searchsorted(before, ENOUGH_HELD_OUT / layers)]

    def unexplained(self) -> float:
        """Return the linear ROM's error on the held-out snapshots, as a share of how much the snapshots differ."""
        train, scales, misses = self._train, self._train.field_scales(), []
        for holdout in self.holdouts:
            rom = steps.fit_linear_rom(train.hold_out(holdout)[0])
            misses += [(rom(train.unit_parameters[k]) - train.values[k]) / scales for k in np.flatnonzero(holdout)]
        return float(np.sqrt(np.mean(np.square(misses)) / (np.mean(train.values.var(axis=0) / scales**2) or 1)))

    def worst_target(self, changes: dict[str, Any]) -> float:
        """Return the largest target after the first sweep."""
        return max(result.target for result in self._first_sweep(self.settings.changed(changes))[1].values())

    def gains(self, changes: dict[str, Any]) -> dict[str, float]:
        """Return the gains on the held-out snapshots: on the domain, on the worst boundary, and node by node."""
        quicker = {"rom.refinement": 0, "joint.iterations": min(JOINT_ITERATIONS, self.settings.joint.iterations)}
        settings = self.settings.changed(changes | quicker | {"rom.fall_back": None})
        before = np.vstack([self._linear_errors(index) for index in range(len(self.holdouts))])
        after = np.vstack([self._registered_errors(settings, holdout) for holdout in self.holdouts])
        by_nodes = gains_of(before[:, -1:], after[:, -1:], ())["domain"]
        return gains_of(before[:, :-1], after[:, :-1], tuple(self._train.mesh.boundaries)) | {"nodes": by_nodes}

    def _linear_errors(self, index: int) -> Floats:
        if index not in self._linear:  # no setting changes them
            learn, check = self._train.hold_out(self.holdouts[index])
            self._linear[index] = _errors(steps.fit_linear_rom(learn), learn, check)
        return self._linear[index]

    def _registered_errors(self, settings: Settings, holdout: Bools) -> Floats:
        (problem, first), rows = self._first_sweep(settings), np.flatnonzero(~holdout)
        (learn, check), known = self._train.hold_out(holdout), {k: first[row] for k, row in enumerate(rows.tolist())}
        maps = maps_of(learn, problem.subset(rows), settings, known)
        return _errors(rom_of(learn, self._layered(maps.layers), maps, settings, trial=True), learn, check)

    def _first_sweep(self, settings: Settings) -> tuple[Problem, steps.Registrations]:
        key = settings.objective, settings.polytope.layers
        if key not in self._first:
            problem = replace(self._problem(key[1] or 1), terms=settings.objective)
            self._first[key] = problem, steps.register_first_sweep(problem, settings)
        return self._first[key]


def _errors(rom: Callable[[Floats], Floats], learn: Snapshots, check: Snapshots) -> Floats:
    """Return (held-out snapshots, regions and then the nodes)."""
    predictions = [rom(unit) for unit in learn.box.to_unit(check.parameters)]
    by_nodes = np.sqrt(np.mean(np.square((predictions - check.values) / learn.field_scales()), axis=(1, 2)))
    return np.column_stack([relative_errors(predictions, check, learn), by_nodes])


def _mean_target(problem: Problem) -> float:
    sensors, landmarks, first = problem.at_nodes(problem.sensors.values), problem.goals, list(problem.templates)
    space, terms = problem.template_space(sensors[first]), problem.terms
    total = terms.distributed * sum(distributed_target(sensor, space, problem.weights)[0] for sensor in sensors)
    if landmarks.size:
        total += terms.landmark_weight * sum(point_set_target(points, landmarks[first[0]])[0] for points in landmarks)
    return max(total / len(sensors), 1e-20)
