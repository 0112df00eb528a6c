"""Checks of a run's inputs that take seconds, so that bad input shows before the long work."""

from compomap.config import tuning_candidates
from compomap.io.ingest import ingest
from compomap.io.table import Runs
from compomap.maps.geometry import build_geometry
from compomap.pipeline import prepare
from compomap.plan import Plan
from compomap.registration.quantities import quantity
from compomap.registration.sensors import scale_sensors
from compomap.rom.scoring import matching
from compomap.snapshots import Snapshots


def check_inputs(plan: Plan) -> None:
    """Read every snapshot, and build the sensor, the polytope, Psi and the landmarks. Raises `InputError`."""
    source = plan.settings.snapshots

    def read(runs: Runs) -> Snapshots:
        return ingest(runs.files, runs.parameter_names, runs.parameters, source.mesh, source.fields)

    tuning_candidates(plan.settings)
    train = read(plan.table.train).centred()
    if plan.table.test.files:
        matching(read(plan.table.test), train)
    scale_sensors(quantity(plan.settings.sensor, train.field_names, train.values, plan.settings.gamma))
    polytope, _ = prepare(train, plan.settings)
    build_geometry(train.mesh, polytope, **plan.settings.psi.plain())
