"""Trying settings on training snapshots that are held out of the fit."""

from collections.abc import Callable
from typing import Any

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.maps.geometry import Geometry
from compomap.numerics.folds import make_splits
from compomap.pipeline import problem_of, register_all, rom_of
from compomap.registration.objective import Problem
from compomap.registration.solver import Registration, Solver, first_sweep
from compomap.registration.targets import distributed_target, point_set_target
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.scoring import gains_of, relative_errors
from compomap.settings import Settings
from compomap.snapshots import Snapshots

ENOUGH_HELD_OUT = 12
JOINT_ITERATIONS = 30


class Trials:
    """Fits with changed `settings`. They share the first sweep, in which each snapshot is registered on its own.

    Attributes
    ----------
    splits
        Which snapshots each fit holds out. The first templates always stay.
    target_at_rest
        The snapshots' mean target before registration.
    """

    def __init__(self, train: Snapshots, geometry: Geometry, settings: Settings) -> None:
        self._train, self._geometry, self.settings = train, geometry, settings
        self._first: dict[tuple[Any, ...], tuple[Problem, dict[int, Registration]]] = {}
        self._linear: dict[int, Floats] = {}
        problem, splits = problem_of(train, geometry, settings), make_splits(train.unit_parameters)
        splits[:, list(problem.templates)] = False
        self.target_at_rest, self.splits = _mean_target(problem), [split for split in splits if split.any()]
        self.thin_splits(layers=1)

    def thin_splits(self, layers: int) -> None:
        """Keep just enough splits. With many `layers` a fit costs more, and fewer must do."""
        before = np.cumsum([0] + [split.sum() for split in self.splits])
        self.splits = self.splits[: np.searchsorted(before, ENOUGH_HELD_OUT / layers)]

    def unexplained(self) -> float:
        """Return the linear ROM's error on the held-out snapshots, as a share of how much the snapshots differ."""
        train, scales, misses = self._train, self._train.field_scales(), []
        for split in self.splits:
            rom = fit_reduced_model(train.subset(np.flatnonzero(~split)))
            misses += [(rom(train.unit_parameters[k]) - train.values[k]) / scales for k in np.flatnonzero(split)]
        return float(np.sqrt(np.mean(np.square(misses)) / (np.mean(train.values.var(axis=0) / scales**2) or 1)))

    def worst_target(self, changes: dict[str, Any]) -> float:
        """Return the largest target after the first sweep."""
        return max(result.target for result in self._first_sweep(self.settings.changed(changes))[1].values())

    def gains(self, changes: dict[str, Any]) -> dict[str, float]:
        """Return the gains on the held-out snapshots: on the domain, on the worst boundary, and node by node."""
        quicker = {"rom.refinement": 0, "joint.iterations": min(JOINT_ITERATIONS, self.settings.joint.iterations)}
        settings = self.settings.changed(changes | quicker)
        before = np.vstack([self._linear_errors(index) for index in range(len(self.splits))])
        after = np.vstack([self._registered_errors(settings, split) for split in self.splits])
        by_nodes = gains_of(before[:, -1:], after[:, -1:], ())["domain"]
        return gains_of(before[:, :-1], after[:, :-1], tuple(self._train.mesh.boundaries)) | {"nodes": by_nodes}

    def _linear_errors(self, index: int) -> Floats:
        if index not in self._linear:  # no setting changes them
            learn = self._train.subset(np.flatnonzero(~self.splits[index]))
            self._linear[index] = self._errors(fit_reduced_model(learn), learn, self.splits[index])
        return self._linear[index]

    def _registered_errors(self, settings: Settings, split: Bools) -> Floats:
        (problem, first), rows = self._first_sweep(settings), np.flatnonzero(~split)
        learn, known = self._train.subset(rows), {place: first[row] for place, row in enumerate(rows.tolist())}
        sweep = register_all(learn, problem.subset(rows), settings, known)
        return self._errors(rom_of(learn, problem.geometry, sweep, settings), learn, split)

    def _errors(self, rom: Callable[[Floats], Floats], learn: Snapshots, split: Bools) -> Floats:
        """Return (held-out snapshots, regions and then the nodes)."""
        check = self._train.subset(np.flatnonzero(split))
        predictions = [rom(unit) for unit in learn.box.to_unit(check.parameters)]
        by_nodes = np.sqrt(np.mean(np.square((predictions - check.values) / learn.field_scales()), axis=(1, 2)))
        return np.column_stack([relative_errors(predictions, check, learn), by_nodes])

    def _first_sweep(self, settings: Settings) -> tuple[Problem, dict[int, Registration]]:
        key = settings.objective, settings.polytope.layers
        if key not in self._first:
            problem, solver = problem_of(self._train, self._geometry, settings), Solver(**settings.solver.plain())
            self._first[key] = problem, first_sweep(problem, self._train.unit_parameters, solver)
        return self._first[key]


def _mean_target(problem: Problem) -> float:
    sensors, landmarks, first = problem.at_nodes(problem.sensors.values), problem.goals, list(problem.templates)
    space, terms = problem.template_space(sensors[first]), problem.terms
    total = terms.distributed * sum(distributed_target(sensor, space, problem.weights)[0] for sensor in sensors)
    if landmarks.size:
        total += terms.landmark_weight * sum(point_set_target(points, landmarks[first[0]])[0] for points in landmarks)
    return max(total / len(sensors), 1e-20)
