"""Fits with changed settings and without some of the training snapshots, which share what they can."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.registration.greedy.solver import unregistered
from compomap.registration.greedy.targets import distributed_target, point_set_target
from compomap.registration.objective import Problem
from compomap.registration.trend import trends_of
from compomap.regression.folds import fit_holdouts
from compomap.rom.parametric import ParametricMap, with_standing
from compomap.rom.scoring import gains_of, relative_errors
from compomap.study import steps
from compomap.study.plan import first_templates
from compomap.study.sequence import maps_of, problem_of, rom_of
from compomap.study.settings import Settings

JOINT_ITERATIONS = 30
"""A trial only ranks settings, so it stops the joint alignment early."""
RESERVE = 1.3
"""Maps are cramped if so many times their displacement would meet f_jac, or fail its proof."""


class Trials:
    """The `holdouts` are the snapshots that each fit leaves out, which are never the first templates."""

    def __init__(self, train: Snapshots, geometry: Constructions, settings: Settings) -> None:
        self.train, self.geometry, self.settings, self._results = train, geometry, settings, dict[str, Any]()
        holdouts = fit_holdouts(train.unit_parameters, train.parameter_names)
        holdouts[:, first_templates(settings, train.parameter_names, train.parameters)] = False
        self.holdouts = [holdout for holdout in holdouts if holdout.any()]

    def holdouts_for(self, snapshots: float) -> int:
        """Return how many holdouts it takes to check on so many `snapshots`."""
        before = np.cumsum([0] + [holdout.sum() for holdout in self.holdouts])
        return min(int(np.searchsorted(before, snapshots)), len(self.holdouts))

    def undeformed_target(self, changes: dict[str, Any]) -> float:
        """Return the snapshots' mean target before registration."""
        return _mean_target(self._problem(self.settings.changed(changes)))

    def unexplained(self, holdouts: int) -> float:
        """Return the linear ROM's error on the held-out snapshots, as a share of how much the snapshots differ."""
        by_nodes = np.vstack([self._linear_errors(index) for index in range(holdouts)])[:, -1]
        variance = np.mean(self.train.values.var(axis=0) / self.train.field_scales() ** 2)
        return float(np.sqrt(np.mean(by_nodes**2) / (variance or 1)))

    def misalignment(self, changes: dict[str, Any]) -> float:
        """Return the share of the sensors' squared departure from a trend that the maps of the first holdout leave."""
        settings, rows = self._quicker(changes), np.flatnonzero(~self.holdouts[0])
        problem, maps, units = self._problem(settings), self._maps(settings, 0), self.train.unit_parameters[rows]
        sensors, trends = problem.at_nodes(problem.sensors.values[rows]), trends_of(units)
        moves = zip(rows.tolist(), map(maps, units), strict=True)
        mapped = np.array([problem.mapped_sensor(row, move / problem.space.length) for row, move in moves])
        after, before = (np.sum((u - trends @ (trends.T @ u)) ** 2 @ problem.weights) for u in (mapped, sensors))
        return float(after / (before or 1))

    def worst_target(self, changes: dict[str, Any]) -> float:
        """Return the largest target after the first sweep. A map that fails its proof has achieved nothing."""
        problem, first = self._first_sweep(self.settings.changed(changes))
        space, undeformed = problem.space, unregistered(problem)
        proven = {k: space.family.bijection(space.expand(each.coefficients)).share == 1 for k, each in first.items()}
        return max((first if proven[k] else undeformed)[k].target for k in first)

    def are_cramped(self, changes: dict[str, Any]) -> bool:
        """Tell whether any map of the first sweep is."""
        problem, first = self._first_sweep(self.settings.changed(changes))
        barrier = problem.space.barrier(problem.terms.epsilon, problem.terms.c_exp)
        further = (RESERVE * problem.space.expand(each.coefficients) for each in first.values())
        return any(barrier(each)[0] > 1 or problem.space.family.bijection(each).share < 1 for each in further)

    def gains(self, changes: dict[str, Any], holdouts: int, refined: bool = False) -> dict[str, float]:
        """Return the gains on the first `holdouts`: on the domain, on the worst boundary, and node by node.

        The mesh of the mapped fields is only `refined` on request.
        """
        settings = self._quicker(changes | ({} if refined else {"rom.refinement": 0}))
        before = np.vstack([self._linear_errors(index) for index in range(holdouts)])
        after = np.vstack([self._registered_errors(settings, index) for index in range(holdouts)])
        by_nodes = gains_of(before[:, -1:], after[:, -1:], ())["domain"]
        return gains_of(before[:, :-1], after[:, :-1], tuple(self.train.mesh.boundaries)) | {"nodes": by_nodes}

    def errors(self, changes: dict[str, Any], holdouts: int) -> Floats:
        """Return the errors on the domain behind those `gains`, for one held-out snapshot after another."""
        settings = self._quicker(changes | {"rom.refinement": 0})
        return np.concatenate([self._registered_errors(settings, index)[:, 0] for index in range(holdouts)])

    def _quicker(self, changes: dict[str, Any]) -> Settings:
        iterations = min(JOINT_ITERATIONS, self.settings.joint.iterations)
        return self.settings.changed(
            changes | {"joint.iterations": iterations, "rom.local": False, "rom.fall_back": None}
        )

    def _linear_errors(self, index: int) -> Floats:
        def compute() -> Floats:
            learn, check = self.train.hold_out(self.holdouts[index])
            return _errors(steps.fit_linear_rom(learn, self.settings), learn, check)

        return self._once(compute, "linear", index)

    def _registered_errors(self, settings: Settings, index: int) -> Floats:
        def compute() -> Floats:
            (learn, check), maps = self.train.hold_out(self.holdouts[index]), self._maps(settings, index)
            if settings.rom.standing is False:
                maps = replace(maps, standing=None)
            elif settings.rom.standing and maps.standing is None:
                maps = with_standing(maps, self._problem(settings).space, learn, settings.rom.order)
            return _errors(rom_of(learn, self.geometry, maps, settings, trial=True), learn, check)

        return self._once(compute, "registered", settings.plain(), index)

    def _maps(self, settings: Settings, index: int) -> ParametricMap:
        """The standing part hardly changes them, so they have the one that the config gives."""
        settings = settings.changed({"rom": self.settings.rom.plain()})

        def compute() -> ParametricMap:
            (problem, first), rows = self._first_sweep(settings), np.flatnonzero(~self.holdouts[index])
            known = {k: first[row] for k, row in enumerate(rows.tolist())}
            return maps_of(self.train.subset(rows), problem.subset(rows), settings, known)

        return self._once(compute, "maps", settings.plain(), index)

    def _first_sweep(self, settings: Settings) -> tuple[Problem, steps.Registrations]:
        def compute() -> tuple[Problem, steps.Registrations]:
            problem = replace(self._problem(settings), terms=settings.objective)
            return problem, steps.register_first_sweep(problem, settings)

        return self._once(compute, "first", settings.objective.plain(), settings.kind, settings.layers, settings.start)

    def _problem(self, settings: Settings) -> Problem:
        key = settings.kind, settings.layers, settings.start
        return self._once(lambda: problem_of(self.train, self.geometry, settings), *key)

    def _once(self, compute: Callable[[], Any], *depends_on: Any) -> Any:
        if (key := json.dumps(depends_on)) not in self._results:
            self._results[key] = compute()
        return self._results[key]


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
