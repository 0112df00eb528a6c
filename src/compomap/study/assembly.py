"""From the fitted parts to a model: its ensemble, its validation, and all that it gives beside the fields."""

import json
from dataclasses import replace
from typing import Any, TypedDict

from compomap.data.gas import operating_pressure_of
from compomap.data.physics import Physics
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.maps.kinds import Constructions
from compomap.numerics.stacks import stack_of
from compomap.numerics.threads import together
from compomap.quantities.finding import find_quantities
from compomap.quantities.outputs import fit_outputs
from compomap.quantities.own import OwnQuantities, digest_of
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.quantities.symmetry import balances_about_axis
from compomap.registration.sensors import pick_sensor
from compomap.regression.folds import FEWEST_TO_VALIDATE
from compomap.regression.neighbours import Neighbourhoods
from compomap.rom.common import CommonFrame
from compomap.rom.constraints import Bounds, find_bounds
from compomap.rom.ensemble import Ensemble
from compomap.rom.linear import fit_geometry, fit_jumps
from compomap.rom.local import LocalFrames, PairMaps
from compomap.rom.parametric import ParametricMap, refinement_of
from compomap.rom.reduced import ReducedModel
from compomap.study.settings import METHOD, Settings
from compomap.surrogate import Surrogate
from compomap.validation.calibration import calibrate
from compomap.validation.deviations import Deviations
from compomap.validation.out_of_fold import CrossValidation
from compomap.validation.suspects import with_mapped_suspects


class Choices(TypedDict):
    """The `settings` that were chosen, by dotted name, and all `trials` with their out-of-fold gains.

    The out-of-fold errors are `optimism` times larger if each fold has the trial that the other folds would choose.
    """

    settings: dict[str, Any]
    trials: list[dict[str, Any]]
    optimism: float


def common_frame(
    geometry: Constructions, maps: ParametricMap, mapped: ReducedModel, train: Snapshots, settings: Settings
) -> CommonFrame:
    """Join the `maps` and the `mapped` fields, with only the modes that predictions use."""
    family = geometry.family(maps.kind, maps.layers)
    return CommonFrame(
        family, maps, mapped.trimmed(), refinement_of(family, settings.rom), settings.rom.order, train.clock, train.turn
    )


def local_frames(train: Snapshots, pairs: PairMaps) -> LocalFrames:
    """Join the snapshots and the maps between them."""
    return LocalFrames(
        pairs, Neighbourhoods.of(train.on_clock.unit_parameters), train.for_maps.values, train.clock, train.turn
    )


def ensemble_of(folds: CrossValidation, common: CommonFrame, local: LocalFrames | None, settings: Settings) -> Ensemble:
    """Return the predictors that the `settings` ask for, still without their weights."""
    train, rom = folds.train, settings.rom
    linear, common = folds.linear if rom.blend else None, common.unused() if rom.fall_back else common
    return Ensemble(
        train.field_names, common, train.layout, linear, local, bounds=bounds_of(train, settings), in_time=folds.in_time
    )


def assemble(folds: CrossValidation, predictors: Ensemble, settings: Settings, choices: Choices | None) -> Surrogate:
    """Weigh the `predictors`, validate the result, and add the rest."""
    train, paper, weighing = folds.train, settings.is_paper, folds.weighing(predictors)
    ensemble, quantities = together(lambda: folds.completed(predictors), lambda: quantities_of(train, settings))
    jumps, errors = fit_jumps(train), weighing.errors
    if choices and choices["optimism"] > 1:
        errors = stack_of((each * choices["optimism"] for each in errors), errors.shape, errors.dtype)
    table = folds.table(ensemble, errors, quantities, jumps)
    sensor = {} if settings.sensor else {"sensor": pick_sensor(train, settings.gamma)}
    given = settings.model_dump(mode="json", include={*METHOD, "forces"}, exclude_defaults=not paper)
    record = {
        "settings": given | sensor,
        "noise": train.noise(),
        "chosen": sensor | (choices["settings"] if choices else {}),
    }
    return Surrogate(
        train.box,
        ensemble,
        calibrate(folds, ensemble, table, 1.0 if jumps else weighing.shrinkage),
        jumps=jumps,
        geometry=fit_geometry(train, paper),
        quantities=quantities,
        outputs=fit_outputs(train.unit_parameters, train.outputs, paper),
        deviations=Deviations.of(train, errors),
        shapes=train.shapes,
        suspects=with_mapped_suspects(train, ensemble.common.mapped),
        out_of_fold=table if len(train) >= FEWEST_TO_VALIDATE else None,
        choices=json.dumps(record | {"trials": choices["trials"] if choices else []}),
    )


def bounds_of(train: Snapshots, settings: Settings) -> Bounds:
    """Find the fields' bounds; the paper has only those that are given."""
    return find_bounds(train.whole, settings.snapshots.bounds, infer=not settings.is_paper)


def physics_of(train: Snapshots, settings: Settings) -> Physics:
    """Return what the settings say of the flow, or else the files, or else its balances."""
    source, physics = settings.snapshots, train.layout.physics
    if source.axisymmetric and not train.mesh.is_planar:
        raise InputError("snapshots.axisymmetric needs a planar mesh.")
    given = source.model_dump(include={"axisymmetric", "operating_pressure"}, exclude_none=True)
    physics = replace(physics, **given)
    if physics.axisymmetric is None and balances_about_axis(train):
        physics = replace(physics, axisymmetric=True)
    if physics.operating_pressure is None:
        physics = replace(physics, operating_pressure=operating_pressure_of(train))
    return physics


def quantities_of(train: Snapshots, settings: Settings) -> QuantitiesOfInterest:
    """Find what can be read off the fields."""
    walls = (train.layout.walls or None) if settings.snapshots.walls is None else settings.snapshots.walls
    found, given = (
        find_quantities(train, settings.landmarks, settings.gamma, walls, settings.forces),
        settings.quantities,
    )
    if not given:
        return found
    files = {name: each.function.rpartition(":")[0] for name, each in given.items() if isinstance(each.function, str)}
    digests = {name: digest_of(file) for name, file in files.items() if file}
    own = OwnQuantities(train.mesh, train.field_names, train.layout, settings.gamma, given, digests)
    row = dict(zip(train.parameter_names, train.parameters[0].tolist(), strict=True))
    taken = {*found(train.mesh.points, train.values[0], row), *train.outputs, *train.layout.columns(train.field_names)}
    for name in taken & own(train.mesh_of(0).points, train.values[0]).keys():
        raise InputError(f"quantities.{name}: a field, an output or a load has that name too.")
    return replace(found, own=own)
