"""The steps in the order of the workflow's rules, in memory."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.registration.convergence import convergence_warnings
from compomap.registration.greedy.sweeps import Sweep
from compomap.registration.objective import Problem
from compomap.rom.common import CommonFrame
from compomap.rom.ensemble import Ensemble
from compomap.rom.parametric import ParametricMap
from compomap.study import assembly, steps
from compomap.study.assembly import Choices
from compomap.study.plan import design_of, first_templates
from compomap.study.rules import READS
from compomap.study.settings import METHOD, Settings
from compomap.surrogate import Surrogate
from compomap.validation.out_of_fold import CrossValidation

Listener = Callable[[str], object]
OF_THE_MAPS = tuple(name for name in METHOD if name != "rom")
OF_THE_FRAME = *OF_THE_MAPS, *READS["regress_maps"], *READS["map_snapshots"], *READS["fit_registered_rom"]


class Fitting:
    """Fits of the snapshots `train` with any settings. They share each result that their settings agree on."""

    def __init__(self, train: Snapshots, geometry: Constructions, is_paper: bool = False) -> None:
        self.train, self.geometry, self._is_paper, self._results = train, geometry, is_paper, dict[str, Any]()

    @cached_property
    def folds(self) -> CrossValidation:
        """The cross-validation, with the linear ROM."""
        method = Settings.of_method({"method": "paper" if self._is_paper else "auto"})
        return CrossValidation(self.train, steps.fit_linear_rom(replace(self.train, timing=None), method).trimmed())

    def problem(self, settings: Settings) -> Problem:
        """Take the steps from the geometry to the registration problem."""
        train = self.train
        sensors, landmarks = steps.build_sensors(train, self.geometry, settings), steps.find_landmarks(train, settings)
        templates = first_templates(settings, train.parameter_names, train.parameters)
        design = design_of(train.parameter_names, train.parameters)
        return steps.pose_problem(self.geometry, replace(sensors, rows=None), landmarks, design, templates, settings)

    def sweeps(self, settings: Settings) -> tuple[Problem, list[Sweep], Sweep]:
        """Return the problem, the sweeps of Algorithm 1, and the joint alignment."""

        def compute() -> tuple[Problem, list[Sweep], Sweep]:
            problem, templates = self.problem(settings), None
            sweeps = [steps.compress_maps([steps.register_first_sweep(problem, settings)], settings)]
            rule = len(problem.templates), settings.objective.distributed
            while not settings.greedy.ends_after(len(sweeps), sweeps[-1].targets, *rule):
                templates = steps.enrich_templates(problem, sweeps[-1], templates)
                registrations = steps.register_later_sweep(problem, sweeps[-1], templates, settings)
                sweeps.append(steps.compress_maps([registrations], settings))
            return problem, sweeps, steps.align_jointly(problem, self.train, sweeps[-1], settings)

        return self._once(compute, settings, OF_THE_MAPS)

    def maps(self, settings: Settings) -> ParametricMap:
        """Take the steps on to the regressed maps."""
        problem, _, joint = self.sweeps(settings)
        return steps.regress_maps(problem, self.train, joint, settings)

    def common(self, settings: Settings) -> CommonFrame:
        """Take those on to the common frame."""

        def compute() -> CommonFrame:
            maps, train = self.maps(settings), self.train
            aligned = steps.map_snapshots(train, self.geometry, maps, settings)
            mapped = steps.fit_registered_rom(aligned, train, settings)
            return assembly.common_frame(self.geometry, maps, mapped, train, settings)

        return self._once(compute, settings, OF_THE_FRAME)

    def ensemble(self, settings: Settings) -> Ensemble:
        """Join all predictors, still without their weights."""

        def local() -> Any:
            return assembly.local_frames(self.train, steps.register_neighbours(self.train, self.geometry, settings))

        def compute() -> Ensemble:
            frames = self._once(local, settings, ["objective"]) if settings.rom.local else None
            return assembly.ensemble_of(self.folds, self.common(settings), frames, settings)

        return self._once(compute, settings, METHOD)

    def fields(self, settings: Settings) -> Ensemble:
        """Return all that predicts the fields."""
        return self.folds.completed(self.ensemble(settings))

    def model(self, settings: Settings, choices: Choices | None = None) -> Surrogate:
        """Take all steps."""
        return assembly.assemble(self.folds, self.ensemble(settings), settings, choices)

    def _once(self, compute: Callable[[], Any], settings: Settings, reads: Iterable[str]) -> Any:
        if (key := json.dumps(settings.pick(reads))) not in self._results:
            self._results[key] = compute()
        return self._results[key]


def warnings_of(train: Snapshots, sweeps: Iterable[Sweep], joint: Sweep | None, settings: Settings) -> list[str]:
    """Say what did not converge."""
    outcome, limits = vars(joint) if joint else None, (settings.solver.iterations, settings.joint.iterations)
    rows = [vars(steps.of_those_kept(sweep, train)) for sweep in sweeps]
    return convergence_warnings(rows, outcome, train.parameter_names, train.parameters, *limits)
