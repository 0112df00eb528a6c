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
from compomap.cases.config import Config
from compomap.data.snapshots import Snapshots
from compomap.maps.kinds import Constructions
from compomap.registration.objective import Problem
from compomap.rom.parametric import ParametricMap
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from compomap.study.reading import ingest_snapshots
from compomap.study.sequence import Fitting
from compomap.study.steps import build_geometry
from compomap.validation.reference import matching

WALL = "blade"
PREDICTIONS = 50


@cache
def settings() -> Config:
    """Return those of config.yaml."""
    return validate(Config, read_config(ROOT / "config.yaml"), ROOT / "config.yaml")


def read_train() -> Snapshots:
    """Read the training snapshots, whose reference mesh is the one at H = 1."""
    return ingest_snapshots(make_plan(settings()).table.train, "train", settings())


def read_test(train: Snapshots) -> Snapshots:
    """Read the test snapshots."""
    return matching(ingest_snapshots(make_plan(settings()).table.test, "test", settings()), train)


def register(train: Snapshots, geometry: Constructions) -> tuple[Problem, ParametricMap]:
    """Set up the problem, run all sweeps, align jointly, and regress the maps."""
    fitting = Fitting(train, geometry)
    return fitting.sweeps(settings())[0], fitting.maps(settings())


def time_registration() -> float:
    """Return the CPU time of `register`."""
    train = read_train()
    return seconds(register, train, build_geometry(train, settings()))


def time_prediction(predict: Callable[[Any], object], train: Snapshots) -> float:
    """Return the CPU time of one call of `predict`, at parameters that never repeat."""
    rows = np.random.default_rng().uniform(train.box.low, train.box.high, (PREDICTIONS, len(train.parameter_names)))
    return seconds_a_call(predict, rows)


def named(parameters: Floats, train: Snapshots) -> dict[str, float]:
    """Return one row of `parameters` as `Model.predict` takes it."""
    return dict(zip(train.parameter_names, parameters.tolist(), strict=True))
