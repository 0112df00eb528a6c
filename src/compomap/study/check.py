"""Checks of a run's inputs that take seconds, so that bad input shows before the long work."""

import warnings
from collections.abc import Sequence

from compomap.data.account import sentences
from compomap.data.snapshots import Snapshots
from compomap.errors import about
from compomap.registration.sensors import pick_sensor, sensor_fields
from compomap.study import assembly, steps
from compomap.study.cautions import about_inputs, about_suspects
from compomap.study.config import tuning_candidates
from compomap.study.plan import Plan
from compomap.study.selection.search import still_open
from compomap.study.settings import Settings
from compomap.validation.reference import matching


def check_inputs(plan: Plan, is_local: bool = True) -> tuple[list[str], dict[str, object]]:
    """Read every snapshot, and build the sensor, the geometry and the landmarks.

    Returns what was found, and by the name of its job each result that a run need not compute again.
    A run that `is_local` must fit into this machine's memory.
    """
    settings, results = plan.settings, dict[str, object]()
    tuning_candidates(settings)
    train = results["ingest_snapshots/train"] = steps.ingest_snapshots(plan.table.train, "train", settings, is_local)
    for sentence in examine(train, plan.table.train.sources, settings):
        warnings.warn(sentence, stacklevel=2)
    findings = describe(train, settings)
    if plan.table.test.files:
        test = results["ingest_snapshots/test"] = steps.ingest_snapshots(plan.table.test, "test", settings, train=train)
        matching(test, train)
    with about("sensor"):
        sensor_fields(train, settings.sensor, settings.gamma)
    with about("landmarks"):
        steps.find_landmarks(train, settings)
    with about(settings.snapshots.mesh or plan.table.train.files[0]):
        geometry = results["build_geometry"] = steps.build_geometry(train, settings)

    mesh = train.layout.users_mesh(train.mesh)
    kind = "common mesh" if train.originals else "mesh" if train.coordinates is None else "moving mesh"
    kind = "mesh that is morphed onto each shape" if train.layout.is_morphed else kind
    return [
        f"The {kind} has {len(mesh.points):,} nodes. Boundaries: {', '.join(mesh.boundaries) or 'none is named'}.",
        f"Fields: {', '.join(train.layout.columns(train.field_names))}.",
        *findings,
        f"Sensor: {settings.sensor or pick_sensor(train, settings.gamma)}.",
        *[f"The polytope has {len(planar.polytope.space.dofs)} elements." for planar in [geometry.planar] if planar],
        f"Maps: {' or '.join(geometry.kinds)}.",
        f"Cross-validation will choose {', '.join(still_open(geometry, settings)) or 'only kernels and weights'}.",
    ], results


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
