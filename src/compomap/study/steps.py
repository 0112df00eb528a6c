"""One function for each rule on the way to the model. Jobs call them one at a time, and `sequence` in order.

A step reads only the settings that `rules.READS` lists for it, and none of them is left to choose.
"""

from collections import ChainMap
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from compomap.arrays import Floats, snapped
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.io.inputs.ingest import ingest
from compomap.io.inputs.table import Runs
from compomap.maps.kinds import Constructions
from compomap.quantities.quantities import QuantitiesOfInterest, find_quantities
from compomap.registration import joint, landmarks
from compomap.registration.anneal import STAGES, blurred
from compomap.registration.greedy import solver
from compomap.registration.greedy import sweeps as greedy
from compomap.registration.greedy.solver import Registration
from compomap.registration.greedy.sweeps import Sweep, Templates
from compomap.registration.landmarks import Landmarks
from compomap.registration.objective import Problem
from compomap.registration.sensors import Sensors, motion, scale_sensors, sensor_fields
from compomap.registration.settings import SolverSettings
from compomap.regression.truncation import FEWEST_MODES
from compomap.rom import parametric, quality
from compomap.rom.blending import assemble_rom
from compomap.rom.bounds import Bounds, find_bounds
from compomap.rom.calibration import estimate_errors
from compomap.rom.jumps import fit_jumps
from compomap.rom.local import PairMaps
from compomap.rom.neighbouring import find_pair_maps, with_local_frames
from compomap.rom.outputs import fit_outputs
from compomap.rom.parametric import ParametricMap
from compomap.rom.reduced import ReducedModel, fit_reduced_model
from compomap.rom.registered import RegisteredRom
from compomap.rom.scales import with_scales
from compomap.rom.scoring import Errors, matching, score
from compomap.rom.suspects import find_suspects
from compomap.study.constructing import construct, periodic_pairs
from compomap.study.plan import first_templates
from compomap.study.settings import Settings

Registrations = dict[int, Registration]
"""By snapshot."""
ROUGH_TOLERANCE, ROUGH_ITERATIONS = 0.1, 30
"""Of a first sweep that only gives the joint alignment its start."""

enrich_templates, measure_maps = greedy.enrich_templates, quality.measure_maps


def ingest_snapshots(runs: Runs, split: str, settings: Settings) -> Snapshots:
    """Read the `runs` of the `split` train or test."""
    source = settings.snapshots
    given = runs.files, runs.parameter_names, runs.parameters, source.mesh, source.fields, runs.meshes
    snapshots = replace(ingest(*given, are_tests=split == "test"), outputs=runs.outputs)
    return training_set(snapshots, settings) if split == "train" else snapshots


def training_set(snapshots: Snapshots, settings: Settings) -> Snapshots:
    """Choose the parameters' scales, and take the central snapshot's mesh as the reference. It is no rule."""
    for name in snapshots.outputs.keys() & snapshots.layout.columns(snapshots.field_names):
        raise InputError(f"snapshots.outputs: {name!r} is the name of a field too. Rename the column.")
    return with_scales(snapshots, settings.snapshots.scales).centred()


def build_geometry(train: Snapshots, settings: Settings) -> Constructions:
    """Build the polytopes and Psi, or the basis of flows, or both, to suit where the sensor moves."""
    moving = motion(sensor_fields(train, settings.sensor, settings.gamma), train.unit_parameters)
    return construct(train.mesh, moving, settings, periodic_pairs(train, settings))


def build_sensors(train: Snapshots, geometry: Constructions, settings: Settings) -> Sensors:
    """Make the distributed sensor of each snapshot. It is blurred if it only gives the joint alignment its start."""
    values = scale_sensors(sensor_fields(train, settings.sensor, settings.gamma))
    if settings.start == "sweep":
        values = blurred(geometry.space(settings.kind, settings.layers).family.reference, values, STAGES[0].blur)
    elif settings.sensor_mesh and geometry.planar:
        values = geometry.planar.family.charts[0].smooth(values, settings.sensor_mesh)
    return Sensors(train.mesh, snapped(values))


def find_landmarks(train: Snapshots, settings: Settings) -> Landmarks:
    """Find the landmarks of each snapshot."""
    template = first_templates(settings, train.parameter_names, train.parameters)[0]
    return landmarks.find_landmarks(train, settings.landmarks, template, settings.gamma)


def pose_problem(
    geometry: Constructions,
    sensors: Sensors,
    landmarks: Landmarks,
    parameters: Floats,
    first_templates: Sequence[int],
    settings: Settings,
) -> Problem:
    """Join what all registrations share. It is no rule: each job that takes a problem starts with it."""
    space = geometry.space(settings.kind, settings.layers)
    return Problem(space, sensors, landmarks.points, np.array(parameters), tuple(first_templates), settings.objective)


def register_first_sweep(
    problem: Problem, settings: Settings, batch: Iterable[int] | None = None, warm_starts: Iterable[Registrations] = ()
) -> Registrations:
    """Register a `batch` of snapshots, or all, in the whole space. Other batches may hold their `warm_starts`."""
    if settings.start == "identity":
        return solver.unregistered(problem, batch)
    limits, earlier = settings.solver, ChainMap(*warm_starts)
    if not settings.start:
        return solver.first_sweep(problem, limits, batch, earlier)
    most = min(ROUGH_ITERATIONS, limits.iterations)
    rough = SolverSettings(iterations=most, tolerance=ROUGH_TOLERANCE, c_inf=limits.c_inf)
    starts = solver.first_sweep(problem, rough, batch, earlier)
    return {k: replace(each, converged=each.converged or each.iterations >= most) for k, each in starts.items()}


def compress_maps(batches: Iterable[Registrations], settings: Settings) -> Sweep:
    """Compress the maps of one sweep by POD."""
    return greedy.compress_maps(ChainMap(*batches), settings.greedy.tol_pod or 0)


def register_later_sweep(
    problem: Problem, previous: Sweep, templates: Templates, settings: Settings, batch: Iterable[int] | None = None
) -> Registrations:
    """Register a `batch` of snapshots, or all, in the modes of the `previous` sweep, each from its own projection."""
    return {
        k: solver.register(problem, k, templates.values, previous.coefficients[k], settings.solver, previous.modes)
        for k in batch or range(len(problem.parameters))
    }


def align_jointly(problem: Problem, train: Snapshots, sweep: Sweep, settings: Settings) -> Sweep:
    """Align all snapshots at once, starting from the last `sweep`."""
    return joint.align_jointly(problem, train, sweep, settings.joint, _has_standing(train, settings))


def regress_maps(problem: Problem, train: Snapshots, sweep: Sweep, settings: Settings) -> ParametricMap:
    """Make the maps a function of the parameters, and find what they leave standing."""
    space, units = problem.space, train.unit_parameters
    maps = parametric.regress_maps(space, sweep, units, settings.maps, settings.seed, settings.is_paper)
    return parametric.with_standing(maps, space, train, settings.rom.order) if _has_standing(train, settings) else maps


def register_neighbours(train: Snapshots, geometry: Constructions, settings: Settings) -> PairMaps:
    """Register neighbouring snapshots to each other, for local frames."""
    return find_pair_maps(*geometry.between_neighbours(train.mesh), train, settings.objective)


def map_snapshots(train: Snapshots, geometry: Constructions, maps: ParametricMap, settings: Settings) -> Snapshots:
    """Align the training fields by the regressed `maps`."""
    return parametric.map_snapshots(train, geometry.family(maps.kind, maps.layers), maps, settings.rom)


def fit_linear_rom(train: Snapshots, settings: Settings) -> ReducedModel:
    """Fit the baseline. No setting holds it back."""
    return fit_reduced_model(train, paper=settings.is_paper)


def fit_registered_rom(mapped: Snapshots, settings: Settings) -> ReducedModel:
    """Fit the `mapped` fields. What the maps leave of a front looks like noise to kriging, but still helps."""
    given = settings.rom.r_min, settings.rom.kernel, settings.rom.modes, settings.seed
    return fit_reduced_model(mapped, *given, paper=settings.is_paper, fewest=FEWEST_MODES)


def assemble_model(
    train: Snapshots,
    geometry: Constructions,
    maps: ParametricMap,
    mapped: ReducedModel,
    settings: Settings,
    linear: ReducedModel | None = None,
    trial: bool = False,
    pairs: PairMaps | None = None,
) -> RegisteredRom:
    """Join the parts, and blend them with the `linear` ROM and with the local frames of any `pairs`.

    A `trial` gets only what predicts the fields.
    """
    family = geometry.family(maps.kind, maps.layers)
    rom = assemble_rom(train, family, maps, mapped, settings.rom, linear, settings.is_paper)
    rom = replace(rom, bounds=bounds_of(train, settings))
    rom = with_local_frames(rom, train, pairs) if pairs else rom
    if trial:
        return rom
    rom = replace(rom, jumps=fit_jumps(train, settings.is_paper))
    return replace(
        rom,
        estimate=estimate_errors(rom, train),
        quantities=quantities_of(train, settings),
        outputs=fit_outputs(train.unit_parameters, train.outputs, settings.is_paper),
        suspects=find_suspects(train, mapped),
    )


def bounds_of(train: Snapshots, settings: Settings) -> Bounds:
    """Find the fields' bounds; the paper has only those that are given. It is no rule."""
    return find_bounds(train, settings.snapshots.bounds, guess=not settings.is_paper)


def quantities_of(train: Snapshots, settings: Settings) -> QuantitiesOfInterest:
    """Find what can be read off the fields. It is no rule: `check` and the model both need it."""
    walls = (train.layout.walls or None) if settings.snapshots.walls is None else settings.snapshots.walls
    return find_quantities(train, settings.landmarks, settings.gamma, walls, settings.forces)


def measure_errors(rom: RegisteredRom | ReducedModel, train: Snapshots, test: Snapshots) -> Errors:
    """Score a model that learnt from `train`."""
    test, units = matching(test, train), train.box.to_unit(test.parameters)
    return score(rom, test, units) if isinstance(rom, ReducedModel) else score(rom.mapped, test, units, rom.unmapping)


def _has_standing(train: Snapshots, settings: Settings) -> bool:
    return not train.mesh.is_planar if settings.rom.standing is None else settings.rom.standing
