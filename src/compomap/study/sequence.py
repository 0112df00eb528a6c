"""The steps in the order of the workflow's rules, in memory."""

from collections.abc import Callable, Iterable

from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.registration.convergence import convergence_warnings
from compomap.registration.greedy.sweeps import Sweep
from compomap.registration.objective import Problem
from compomap.rom.parametric import ParametricMap
from compomap.rom.registered import RegisteredRom
from compomap.study import steps
from compomap.study.plan import design_of, first_templates
from compomap.study.settings import Settings

Listener = Callable[[str], object]


def problem_of(train: Snapshots, geometry: Constructions, settings: Settings) -> Problem:
    """Take the steps from the geometry to the registration problem."""
    sensors, landmarks = steps.build_sensors(train, geometry, settings), steps.find_landmarks(train, settings)
    templates = first_templates(settings, train.parameter_names, train.parameters)
    design = design_of(train.parameter_names, train.parameters)
    return steps.pose_problem(geometry, sensors, landmarks, design, templates, settings)


def maps_of(
    train: Snapshots,
    problem: Problem,
    settings: Settings,
    first: steps.Registrations | None = None,
    warn: Listener = str,
) -> ParametricMap:
    """Take those on to the regressed maps. The `first` sweep may be done. `warn` hears what did not converge."""
    sweeps, templates = [steps.compress_maps([first or steps.register_first_sweep(problem, settings)], settings)], None
    rule = len(problem.templates), settings.objective.distributed
    while not settings.greedy.ends_after(len(sweeps), sweeps[-1].targets, *rule):
        templates = steps.enrich_templates(problem, sweeps[-1], templates)
        registrations = steps.register_later_sweep(problem, sweeps[-1], templates, settings)
        sweeps.append(steps.compress_maps([registrations], settings))
    joint = steps.align_jointly(problem, train, sweeps[-1], settings)
    for warning in warnings_of(train, sweeps, joint, settings):
        warn(warning)
    return steps.regress_maps(problem, train, joint, settings)


def warnings_of(train: Snapshots, sweeps: Iterable[Sweep], joint: Sweep | None, settings: Settings) -> list[str]:
    """Say what did not converge."""
    outcome, limits = vars(joint) if joint else None, (settings.solver.iterations, settings.joint.iterations)
    return convergence_warnings(map(vars, sweeps), outcome, train.parameter_names, train.parameters, *limits)


def rom_of(
    train: Snapshots, geometry: Constructions, maps: ParametricMap, settings: Settings, trial: bool = False
) -> RegisteredRom:
    """Take those on to the model."""
    mapped = steps.fit_registered_rom(steps.map_snapshots(train, geometry, maps, settings), settings)
    linear = steps.fit_linear_rom(train, settings) if settings.rom.blend else None
    pairs = steps.register_neighbours(train, geometry, settings) if settings.rom.local else None
    return steps.assemble_model(train, geometry, maps, mapped, settings, linear, trial, pairs)


def fit_settled(
    train: Snapshots, geometry: Constructions, settings: Settings, trial: bool = False, warn: Listener = str
) -> RegisteredRom:
    """Take all steps after the geometry."""
    maps = maps_of(train, problem_of(train, geometry, settings), settings, warn=warn)
    return rom_of(train, geometry, maps, settings, trial)
