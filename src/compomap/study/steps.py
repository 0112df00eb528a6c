"""One function for each rule from the snapshots to the model. Jobs call them one at a time, and `sequence` in order.

A step reads only the settings that `rules.READS` lists for it, and none of them is left to choose.
"""

from collections import ChainMap
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from compomap.arrays import Floats, snapped
from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.quantities.finding import walls_of
from compomap.registration import joint, landmarks
from compomap.registration.anneal import blurred
from compomap.registration.greedy import solver
from compomap.registration.greedy import sweeps as greedy
from compomap.registration.greedy.solver import Registration
from compomap.registration.greedy.sweeps import Sweep, Templates
from compomap.registration.landmarks import Landmarks
from compomap.registration.objective import Problem
from compomap.registration.sensors import Sensors, motion, scale_sensors, sensor_fields
from compomap.registration.settings import SolverSettings
from compomap.regression.parameters import nearest
from compomap.rom import parametric
from compomap.rom.linear import fit_linear
from compomap.rom.local import PairMaps, find_pair_maps
from compomap.rom.parametric import MappedFields, ParametricMap
from compomap.rom.reduced import ReducedModel, fit_reduced_model
from compomap.study import assembly, timing
from compomap.study.assembly import Choices
from compomap.study.constructing import construct
from compomap.study.plan import design_of, first_templates, rows_of_part
from compomap.study.settings import Settings
from compomap.surrogate import Surrogate
from compomap.validation import quality
from compomap.validation.out_of_fold import CrossValidation
from compomap.validation.reference import matching
from compomap.validation.scoring import Errors, score

Registrations = dict[int, Registration]
"""By snapshot."""
ROUGH_TOLERANCE, ROUGH_ITERATIONS = 0.1, 30
"""Of a first sweep that only gives the joint alignment its start."""

enrich_templates = greedy.enrich_templates


def build_geometry(train: Snapshots, settings: Settings) -> Constructions:
    """Build the polytopes and Psi, or the basis of flows, or both, to suit where the sensor moves."""
    moving = motion(
        sensor_fields(train.for_maps if train.turn else train, settings.sensor, settings.gamma),
        train.on_clock.unit_parameters,
    )
    return construct(train, moving, settings)


def build_sensors(train: Snapshots, geometry: Constructions, settings: Settings) -> Sensors:
    """Make the distributed sensor of each snapshot. It is blurred if it only gives the joint alignment its start."""
    own = train.for_maps if train.turn else train
    own = own if own.mesh.is_planar else geometry.space(settings.kind, settings.layers).own(own)
    values = scale_sensors(sensor_fields(own, settings.sensor, settings.gamma))
    if settings.start == "sweep":
        space = geometry.space(settings.kind, settings.layers)
        values = blurred(space.family.reference, values, space.stages[0].blur)
    elif settings.sensor_mesh and geometry.planar:
        values = geometry.planar.family.charts[0].smooth(values, settings.sensor_mesh)
    sensors, given = Sensors(own.mesh, snapped(values), train.table_rows), (train.parameter_names, train.parameters)
    if train.shapes:
        return replace(sensors, design=design_of(*given), templates=np.array(first_templates(settings, *given)))
    return sensors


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
    """Join what all registrations share. It is no rule: each job that takes a problem starts with it.

    The jobs are planned for all rows of the table. One that was left out is registered as its nearest neighbour.
    """
    space, design, points = geometry.space(settings.kind, settings.layers), np.array(parameters), landmarks.points
    if sensors.design is not None and sensors.templates is not None:
        rows = np.arange(len(design)) if sensors.rows is None else sensors.rows
        design = sensors.design[np.searchsorted(rows, np.arange(len(design))).clip(max=len(rows) - 1)]
        first_templates = rows[sensors.templates].tolist()
    if sensors.rows is not None and len(sensors.rows) < len(design):
        own = [nearest(design[sensors.rows], row) for row in design]
        sensors, points = replace(sensors, values=sensors.values[own]), points[own]
    return Problem(space, sensors, points, design, tuple(first_templates), settings.objective)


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
    kept = problem.parameters if problem.sensors.rows is None else problem.parameters[problem.sensors.rows]
    template = nearest(kept, problem.parameters[problem.templates[0]])
    return joint.align_jointly(problem, train.for_maps, of_those_kept(sweep, train), settings.joint, template)


def regress_maps(problem: Problem, train: Snapshots, sweep: Sweep, settings: Settings) -> ParametricMap:
    """Make the maps a function of the parameters, and find what they leave standing."""
    space, units = problem.space, train.on_clock.unit_parameters
    sweep = of_those_kept(sweep, train)
    maps = parametric.regress_maps(space, sweep, units, settings.maps, settings.seed, settings.is_paper)
    return (
        parametric.with_standing(maps, space, train.for_maps, settings.rom.order)
        if _has_standing(train, settings)
        else maps
    )


def register_neighbours(train: Snapshots, geometry: Constructions, settings: Settings) -> PairMaps:
    """Register neighbouring snapshots to each other, for local frames."""
    return find_pair_maps(*geometry.between_neighbours(closed_walls(train)), train.for_maps, settings.objective)


def map_part(
    train: Snapshots, geometry: Constructions, maps: ParametricMap, settings: Settings, part: int, among: int
) -> MappedFields:
    """Align the training fields of one `part` of a large set, `among` so many."""
    family, rows = geometry.family(maps.kind, maps.layers), rows_of_part(part, among, len(train.for_maps))
    return parametric.map_fields(train.for_maps, family, maps, settings.rom, rows)


def map_snapshots(
    train: Snapshots,
    geometry: Constructions,
    maps: ParametricMap,
    settings: Settings,
    parts: Sequence[MappedFields] = (),
) -> Snapshots:
    """Align the training fields by the regressed `maps`, or join the `parts` that are so."""
    return parametric.map_snapshots(train.for_maps, geometry.family(maps.kind, maps.layers), maps, settings.rom, parts)


def fit_linear_rom(train: Snapshots, settings: Settings) -> ReducedModel:
    """Fit the baseline. No setting holds it back, and it gets more of dense steps than the maps do."""
    if settings.is_paper:
        return fit_reduced_model(train, train.root_mean_squares(), True)
    return fit_linear(timing.for_the_baseline(train))


def fit_registered_rom(mapped: Snapshots, train: Snapshots, settings: Settings) -> ReducedModel:
    """Fit the `mapped` fields."""
    if settings.is_paper:
        return fit_reduced_model(mapped, mapped.root_mean_squares(), True, settings.rom, settings.seed)
    is_noisy = bool(train.on_clock.is_noisy.any())
    return fit_reduced_model(mapped, train.measure.scales, False, settings.rom, settings.seed, is_noisy)


def assemble_model(
    train: Snapshots,
    geometry: Constructions,
    maps: ParametricMap,
    mapped: ReducedModel,
    linear: ReducedModel,
    settings: Settings,
    pairs: PairMaps | None = None,
    choices: Choices | None = None,
) -> Surrogate:
    """Weigh the common frame, the `linear` ROM and the local frames of any `pairs`, and validate the result."""
    folds = CrossValidation(train, (linear if train.whole is train else fit_linear(train)).trimmed())
    common = assembly.common_frame(geometry, maps, mapped, train, settings)
    predictors = assembly.ensemble_of(folds, common, assembly.local_frames(train, pairs) if pairs else None, settings)
    return assembly.assemble(folds, predictors, settings, choices)


def score_part(rom: Surrogate | ReducedModel, train: Snapshots, test: Snapshots, part: int, among: int) -> Errors:
    """Score a model that learnt from `train` on one `part` of the `test` set, `among` so many."""
    predictor, rows = rom.ensemble if isinstance(rom, Surrogate) else rom, rows_of_part(part, among, len(test))
    return score(predictor, matching(test, train), train.box.to_unit(test.parameters), rows)


def measure_errors(
    rom: Surrogate | ReducedModel, train: Snapshots, test: Snapshots, parts: Sequence[Errors] = ()
) -> Errors:
    """Score it on all of that, or join the scores of its `parts`."""
    return Errors.joined(parts) if parts else score_part(rom, train, test, 0, 1)


def measure_maps(rom: Surrogate, train: ArrayLike | Snapshots, test: ArrayLike | Snapshots) -> quality.MapQuality:
    """Measure the maps at the training and the test parameters."""
    rows = [each.parameters if isinstance(each, Snapshots) else each for each in (train, test)]
    return quality.measure_maps(rom.ensemble, rom.box, *rows)


def closed_walls(train: Snapshots) -> Sequence[str]:
    """Return those that no feature may cross: in space all, since the search for points beyond them is slow."""
    return () if train.mesh.is_planar else train.layout.walls or walls_of(train)


def of_those_kept(sweep: Sweep, train: Snapshots) -> Sweep:
    """Return a `sweep` over the table's rows without those that were left out. It is no rule."""
    if len(sweep.coefficients) == len(train):
        return sweep
    rows = train.table_rows
    names = "coefficients", "targets", "iterations", "converged"
    return replace(sweep, **{name: getattr(sweep, name)[rows] for name in names})


def _has_standing(train: Snapshots, settings: Settings) -> bool:
    return not train.mesh.is_planar if settings.rom.standing is None else settings.rom.standing
