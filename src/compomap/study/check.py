"""Checks of a run's inputs that take seconds, so that bad input shows before the long work."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from compomap.data.account import sentences
from compomap.data.remeshed import Carrier, central, on_morphed_mesh_in_space
from compomap.data.snapshots import Snapshots
from compomap.errors import about
from compomap.maps.kinds import Constructions
from compomap.registration.sensors import pick_sensor, sensor_fields
from compomap.study import assembly, reading, steps
from compomap.study.cautions import about_inputs, about_suspects
from compomap.study.config import tuning_candidates
from compomap.study.plan import Plan
from compomap.study.resuming import on_mesh_of
from compomap.study.selection.search import still_open
from compomap.study.settings import Settings
from compomap.validation.reference import matching


class Checked(NamedTuple):
    """The `findings`, and by the name of its job each of the `results` that a run need not compute again.

    A `reference` is the file whose mesh in space is still to be matched with the others' shapes.
    """

    findings: list[str]
    results: dict[str, object]
    reference: str | None = None


def check_inputs(plan: Plan, is_local: bool = True, is_run: bool = False, kept: Constructions | None = None) -> Checked:
    """Read every snapshot, and build the sensor, the geometry and the landmarks.

    A run that `is_local` must fit into this machine's memory. If this `is_run`, jobs are left to match shapes in space,
    and the geometry may be a `kept` one. A cluster reads a large set in jobs, and only its first files are read here.
    """
    settings, results, runs = plan.settings, dict[str, object](), plan.table.train
    tuning_candidates(settings)
    if is_run and not is_local and (parts := plan.parts("train")):
        first = replace(runs, files=runs.files[:2], parameters=runs.parameters[:2], outputs={}, meshes=runs.meshes[:2])
        if not reading.read_runs(first, False, settings, _unmatched).originals:
            return Checked([f"The first files are sound. {len(parts)} jobs will read them all."], {})
    train = reading.read_runs(runs, False, settings, _unmatched if is_run else on_morphed_mesh_in_space, is_local)
    if len(train) < len(train.originals):
        text = f"Each shape has its own mesh. Jobs will match the {len(train.originals)} with the reference's."
        return Checked([text], {}, runs.files[central(train.originals)])
    train = reading.of_table(train, runs, settings)
    on_kept = kept and on_mesh_of(kept, train, settings)
    train = results["ingest_snapshots/train"] = on_kept or train
    for sentence in examine(train, plan.table.train.sources, settings):
        warnings.warn(sentence, stacklevel=2)
    findings = describe(train, settings)
    if plan.table.test.files:
        test = results["ingest_snapshots/test"] = reading.ingest_snapshots(
            plan.table.test, "test", settings, train=train
        )
        matching(test, train)
    with about("sensor"):
        sensor_fields(train, settings.sensor, settings.gamma)
    with about("landmarks"):
        steps.find_landmarks(train, settings)
    with about(settings.snapshots.mesh or plan.table.train.files[0]):
        geometry = kept if kept and on_kept else steps.build_geometry(train, settings)
    results |= {} if on_kept else {"build_geometry": geometry}

    mesh = train.layout.users_mesh(train.mesh)
    kind = "common mesh" if train.originals else "mesh" if train.coordinates is None else "moving mesh"
    kind = "mesh that is morphed onto each shape" if train.layout.is_morphed else kind
    findings = [
        f"The {kind} has {len(mesh.points):,} nodes. Boundaries: {', '.join(mesh.boundaries) or 'none is named'}.",
        f"Fields: {', '.join(train.layout.columns(train.field_names))}.",
        *findings,
        f"Sensor: {settings.sensor or pick_sensor(train, settings.gamma)}.",
        *[f"The polytope has {len(planar.polytope.space.dofs)} elements." for planar in [geometry.planar] if planar],
        f"Maps: {' or '.join(geometry.kinds)}.",
        f"Cross-validation will choose {', '.join(still_open(geometry, settings)) or 'only kernels and weights'}.",
    ]
    return Checked(findings[:-1] if on_kept else findings, results)


def _unmatched(originals: Sequence[Snapshots], sources: Sequence[str]) -> Snapshots:
    """Refuse shapes of another topology, and return the central one, with all as its originals."""
    first = originals[reference := central(originals)]
    membrane = Carrier(first, sources[reference]).membrane
    for own, source in zip(originals, sources, strict=True):
        membrane.require_like(own.mesh, source)
    return replace(first, originals=tuple(originals))


def examine(train: Snapshots, sources: Sequence[str], settings: Settings) -> list[str]:
    """Say what is doubtful in the training set."""
    return about_inputs(train, settings.snapshots) + about_suspects(train.suspects, sources)


def describe(train: Snapshots, settings: Settings) -> list[str]:
    """Say what was found in it: scales, bounds, walls and friction, and what is left out."""
    box, bounds = train.box, assembly.bounds_of(train, settings).by_name(train.field_names)
    ranges, operating = zip(box.scales.items(), box.low, box.high, strict=True), train.layout.operating_pressure
    return [
        *(f"{name} runs from {low:g} to {high:g}, on a {scale} scale." for (name, scale), low, high in ranges),
        *[f"Predictions keep {', '.join(_inequality(name, *ends) for name, ends in bounds.items())}."] * bool(bounds),
        *[f"The pressure lacks an operating pressure of {operating:g}."] * bool(operating),
        *assembly.quantities_of(train, settings).describe(),
        *sentences(train.layout.left_out),
    ]


def _inequality(name: str, low: float | None, high: float | None) -> str:
    if low is None or high is None:
        return f"{name} >= {low:.3g}" if high is None else f"{name} <= {high:.3g}"
    return f"{low:.3g} <= {name} <= {high:.3g}"
