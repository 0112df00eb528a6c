"""Checks of a run's inputs that take seconds, so that bad input shows before the long work."""

from compomap.errors import about
from compomap.registration.sensors import pick_sensor, scale_sensors, sensor_fields
from compomap.rom.scoring import matching
from compomap.study import steps
from compomap.study.config import tuning_candidates
from compomap.study.plan import Plan


def check_inputs(plan: Plan) -> tuple[list[str], dict[str, object]]:
    """Read every snapshot, and build the sensor, the polytope, Psi and the landmarks.

    Returns what was found, and by the name of its job each result that a run need not compute again.
    """
    settings, results = plan.settings, dict[str, object]()
    tuning_candidates(settings)
    train = results["ingest_snapshots/train"] = steps.ingest_snapshots(plan.table.train, "train", settings)
    if plan.table.test.files:
        test = results["ingest_snapshots/test"] = steps.ingest_snapshots(plan.table.test, "test", settings)
        matching(test, train)
    with about("sensor"):
        scale_sensors(sensor_fields(train, settings.sensor, settings.gamma))
    with about("landmarks"):
        steps.find_landmarks(train, settings)
    with about(settings.snapshots.mesh or plan.table.train.files[0]):
        geometry = results["build_geometry"] = steps.build_geometry(train, settings)

    mesh = train.layout.users_mesh(train.mesh)
    kind = "common mesh" if train.originals else "mesh" if train.coordinates is None else "moving mesh"
    return [
        f"The {kind} has {len(mesh.points):,} nodes. Boundaries: {', '.join(mesh.boundaries) or 'none is named'}.",
        f"Fields: {', '.join(train.layout.columns(train.field_names))}.",
        f"Sensor: {settings.sensor or pick_sensor(train, settings.gamma)}.",
        f"The polytope has {len(geometry.polytope.space.dofs)} elements.",
        f"Cross-validation will choose {', '.join(settings.open()) or 'only the kernels'}.",
    ], results
