"""The workflow's steps, one after another in memory. They take settings in which nothing is left to choose."""

from collections.abc import Callable
from dataclasses import replace

from compomap.maps.geometry import Geometry
from compomap.maps.layers import find_geometry
from compomap.plan import first_templates
from compomap.registration.greedy import Sweep, greedy
from compomap.registration.joint import align_jointly
from compomap.registration.landmarks import Landmarks, find_landmarks
from compomap.registration.objective import Problem, Terms
from compomap.registration.sensors import build_sensors, motion, sensor_fields
from compomap.registration.solver import Registration, Solver
from compomap.report.convergence import convergence_warnings
from compomap.rom.blending import assemble_rom
from compomap.rom.parametric import map_snapshots, regress_maps
from compomap.rom.reduced import fit_reduced_model
from compomap.rom.registered import RegisteredRom
from compomap.settings import Settings
from compomap.snapshots import Snapshots


def geometry_of(train: Snapshots, settings: Settings) -> Geometry:
    """Build the polytopes, with their vertices away from where the sensor moves."""
    moving = motion(sensor_fields(train, settings.sensor, settings.gamma), train.unit_parameters)
    return find_geometry(
        train.mesh, moving, settings.snapshots.periodic, settings.psi.plain(), **settings.polytope.plain()
    )


def landmarks_of(train: Snapshots, settings: Settings) -> Landmarks:
    """Find the landmarks."""
    template = first_templates(settings, train.parameter_names, train.parameters)[0]
    return find_landmarks(train, settings.plain()["landmarks"], template, settings.gamma)


def problem_of(train: Snapshots, geometry: Geometry, settings: Settings) -> Problem:
    """Set up the registrations."""
    geometry = geometry.with_layers(settings.polytope.layers or 1)
    return Problem(
        geometry,
        build_sensors(sensor_fields(train, settings.sensor, settings.gamma), geometry.domain, settings.sensor_mesh),
        landmarks_of(train, settings).points,
        tuple(first_templates(settings, train.parameter_names, train.parameters)),
        Terms(**settings.objective.plain()),
    )


def register_all(
    train: Snapshots,
    problem: Problem,
    settings: Settings,
    first: dict[int, Registration] | None = None,
    warn: Callable[[str], object] = str,
) -> Sweep:
    """Run the greedy loop, after the `first` sweep if that is done, and align the result jointly.

    `warn` hears of the registrations that did not converge.
    """
    solver, loop = Solver(**settings.solver.plain()), settings.greedy.model_dump(exclude={"templates"})
    sweeps = greedy(problem, train.unit_parameters, solver, **loop, first=first)
    outcomes = [(sweep.converged, sweep.iterations) for sweep in sweeps]
    for warning in convergence_warnings(outcomes, train.parameter_names, train.parameters, solver.iterations):
        warn(warning)
    return align_jointly(problem, train, sweeps[-1], **settings.joint.plain())


def rom_of(train: Snapshots, geometry: Geometry, sweep: Sweep, settings: Settings, helps: bool = True) -> RegisteredRom:
    """Regress the maps of `sweep`, and fit the model of the mapped fields."""
    rom, domain = settings.rom, geometry.domain
    maps = regress_maps(geometry, sweep, train.unit_parameters, seed=settings.seed, **settings.maps.plain())
    mapped = map_snapshots(train, domain, maps, rom.refinement, rom.order)
    reduced = fit_reduced_model(mapped, rom.r_min, rom.kernel, rom.modes, settings.seed)
    del mapped  # as large as the training set, or larger
    linear = fit_reduced_model(train) if rom.blend else None
    return assemble_rom(train, domain, maps, reduced, rom.refinement, rom.order, linear, helps)


def fit_settled(
    train: Snapshots, geometry: Geometry, settings: Settings, helps: bool = True, warn: Callable[[str], object] = str
) -> RegisteredRom:
    """Register the snapshots, and fit the model."""
    # The problem gets a copy, so that what it derives from the geometry is freed with it.
    sweep = register_all(train, problem_of(train, replace(geometry), settings), settings, warn=warn)
    return rom_of(train, geometry.with_layers(settings.polytope.layers or 1), sweep, settings, helps)
