"""The wing study: its costs beside one cold flow solve, and its gains over SciPy, with the volume and without."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import numpy as np

import compomap
from benchmarks import ROOT
from benchmarks.ls89 import named, time_prediction
from benchmarks.rbf import gains_over_best
from benchmarks.solve import su2_version
from benchmarks.timing import child_seconds, in_turns, seconds
from compomap.cases.config import Config
from compomap.cases.wing.flow import solve_flow
from compomap.data.snapshots import Snapshots
from compomap.mesh.mesh import Mesh
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from compomap.study.reading import ingest_snapshots
from compomap.study.selection.search import choose_settings
from compomap.study.sequence import Fitting
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry

WALL = "wing"


@cache
def settings() -> Config:
    """Return those of wing.yaml."""
    return validate(Config, read_config(ROOT / "wing.yaml"), ROOT / "wing.yaml")


def read(split: str) -> Snapshots:
    """Read the snapshots anew, since meshes cache what they compute."""
    return ingest_snapshots(getattr(make_plan(settings()).table, split), split, settings())


def measure(read: Callable[[str], Snapshots] = read) -> dict[str, Any]:
    """Return the CPU times and the gains. The whole fit is timed once, and the rest in turns."""
    train, test, case = read("train"), read("test"), settings().wing
    chosen = choose_settings(train, build_geometry(train, settings()), settings())  # warms the kernels too
    settled, skin = settings().changed(chosen["settings"]), fit(skin_of(train))
    start = process_time()
    model = fit(train)
    whole = process_time() - start
    with TemporaryDirectory() as name:
        model.save(Path(name, "model.nc"))
        model = compomap.load(Path(name, "model.nc"))
        centre = np.mean(case.mach), np.mean(case.angle), Path(name, "restart.dat"), case.residual, case.iterations
        times = in_turns(
            {
                "solve": lambda: child_seconds(solve_flow, train.mesh, *centre),
                "registration": lambda: seconds(register, read("train"), settled),
                "prediction": lambda: time_prediction(lambda row: model.predict(named(row, train)), train),
            }
        )
    volume, alone = gains_of(model, train, test), gains_of(skin, skin_of(train), skin_of(test))
    gains = {"domain": volume["domain"], "wing": volume[WALL], "skin": alone["domain"]}
    return {"seconds": times | {"fit": whole}, "snapshots": len(train), "su2": su2_version(), "gains": gains}


def register(train: Snapshots, settled: Settings) -> None:
    """Take all steps from the geometry to the regressed maps."""
    Fitting(train, build_geometry(train, settled)).maps(settled)


def fit(train: Snapshots) -> compomap.Model:
    """Fit from arrays, with no setting but the study's reference values of forces."""
    fields = dict(zip(train.field_names, np.moveaxis(train.values, 2, 0), strict=True))
    parameters = dict(zip(train.parameter_names, train.parameters.T, strict=True))
    mesh = train.mesh.points, train.mesh.cells, train.mesh.boundaries
    return compomap.fit(fields, parameters, mesh, forces=settings().forces.plain())


def skin_of(snapshots: Snapshots) -> Snapshots:
    """Return the snapshots on the wing's surface alone."""
    nodes, triangles = np.unique(snapshots.mesh.boundary(WALL), return_inverse=True)
    return snapshots.at_nodes(Mesh(snapshots.mesh.points[nodes], triangles), nodes)


def gains_of(model: compomap.Model, train: Snapshots, test: Snapshots) -> dict[str, float]:
    """Return the gains of the model's public predictions."""

    def predict(row: np.ndarray) -> np.ndarray:
        flow = model.predict(named(row, train))
        return np.column_stack([flow[name] for name in train.field_names])

    return gains_over_best(predict, train, test)
