"""The LS89 study at its stored settings, and the steps of compomap that are timed on it.

Meshes and geometries cache what they compute, so each timed step starts from snapshots that are read anew.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from benchmarks import ROOT
from benchmarks.timing import seconds, seconds_a_call
from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.io.inputs.ingest import ingest
from compomap.maps.planar.geometry import Geometry
from compomap.registration.greedy import Sweep
from compomap.registration.objective import Problem
from compomap.rom.scoring import matching
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from compomap.study.settings import Settings
from compomap.study.steps import geometry_of, problem_of, register_all

WALL = "blade"
PREDICTIONS = 50


@cache
def settings() -> Settings:
    """Return those of config.yaml."""
    return validate(read_config(ROOT / "config.yaml"), ROOT / "config.yaml")


def read_train() -> Snapshots:
    """Read the training snapshots, whose reference mesh is the one at H = 1."""
    runs = make_plan(settings()).table.train
    return ingest(runs.files, runs.parameter_names, runs.parameters).centred()


def read_test(train: Snapshots) -> Snapshots:
    """Read the test snapshots."""
    runs = make_plan(settings()).table.test
    return matching(ingest(runs.files, runs.parameter_names, runs.parameters), train)


def register(train: Snapshots, geometry: Geometry) -> tuple[Problem, Sweep]:
    """Set up the problem, run all sweeps, and align jointly."""
    problem = problem_of(train, geometry, settings())
    return problem, register_all(train, problem, settings())


def time_registration() -> float:
    """Return the CPU time of `register`."""
    train = read_train()
    return seconds(register, train, geometry_of(train, settings()))


def time_prediction(predict: Callable[[Any], object], train: Snapshots) -> float:
    """Return the CPU time of one call of `predict`, at parameters that never repeat."""
    rows = np.random.default_rng().uniform(train.box.low, train.box.high, (PREDICTIONS, len(train.parameter_names)))
    return seconds_a_call(predict, rows)


def named(parameters: Floats, train: Snapshots) -> dict[str, float]:
    """Return one row of `parameters` as `Model.predict` takes it."""
    return dict(zip(train.parameter_names, parameters.tolist(), strict=True))
