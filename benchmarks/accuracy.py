"""Errors, build time and prediction time of compomap and of its peers on LS89."""

import warnings
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

import compomap
from benchmarks import ls89
from benchmarks.peers import PEERS, Candidate, Peer
from benchmarks.search import Search, scales_of, vector_mass
from benchmarks.timing import in_turns, seconds
from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.rom.linear import fit_linear
from compomap.study.selection.search import fit_registered
from compomap.validation.reference import ReferenceSolution

Surrogate = Callable[[Floats], Floats]
"""From one row of parameters to the fields (nodes, fields)."""


def measure() -> list[dict[str, Any]]:
    """Return a row for each surrogate. The first is compomap's default."""
    warnings.simplefilter("ignore", ConvergenceWarning)  # of Gaussian processes whose best noise is none
    train = ls89.read_train()
    test = ls89.read_test(train)
    builders: dict[str, Callable[[Snapshots], Surrogate]] = {
        "compomap": build_default,
        "compomap's linear ROM": build_linear,
    }
    search, searches = Search(train, test, ls89.WALL), {}
    for name, peer in PEERS.items():
        grid = peer.grid(len(train))
        chosen = min(grid, key=lambda candidate: search.held_out(peer, candidate).prod())
        builders[name] = partial(build_peer, peer, chosen)
        best = np.argmin([search.in_hindsight(peer, candidate) for candidate in grid], axis=0)
        hindsight = [e_max(build_peer(peer, grid[k], train), test)[region] for region, k in enumerate(best)]
        searches[name] = {"candidates": len(grid), "chosen": asdict(chosen), "hindsight": hindsight}

    surrogates = {name: build(train) for name, build in builders.items()}  # warms the kernels too
    builds = in_turns({name: partial(_time_build, build) for name, build in builders.items()})
    calls = in_turns({name: partial(ls89.time_prediction, predict, train) for name, predict in surrogates.items()})
    return [
        {"name": name, "errors": e_max(surrogate, test), "build": builds[name], "prediction": calls[name]}
        | searches.get(name, {})
        for name, surrogate in surrogates.items()
    ]


def e_max(surrogate: Surrogate, test: Snapshots) -> list[float]:
    """Return the largest relative error on the domain, and that on the wall."""
    errors = [ReferenceSolution.of(test, index).error(surrogate(row)) for index, row in enumerate(test.parameters)]
    return np.max(errors, axis=0)[[0, 1 + list(test.mesh.boundaries).index(ls89.WALL)]].tolist()


def build_default(train: Snapshots) -> Surrogate:
    """Do all that `compomap.fit` does, and predict through the public interface."""
    model = compomap.Model(fit_registered(train, ls89.settings()))

    def predict(row: Floats) -> Floats:
        flow = model.predict(ls89.named(row, train))
        return np.column_stack([flow[name].values for name in model.fields])

    return predict


def build_linear(train: Snapshots) -> Surrogate:
    """Fit the ROM that the study's gains are measured against."""
    model = fit_linear(train)
    return lambda row: model(train.box.to_unit(row))


def build_peer(peer: Peer, candidate: Candidate, train: Snapshots) -> Surrogate:
    """Fit a peer to the whole fields."""
    scales, shape = scales_of(train, candidate.scaled), train.values.shape[1:]
    vectors = (train.values / scales).reshape(len(train), -1)
    predict = peer.fit(candidate, train.unit_parameters, vectors, vector_mass(train))
    return lambda row: predict(train.box.to_unit(row)[None]).reshape(shape) * scales


def _time_build(build: Callable[[Snapshots], Surrogate]) -> float:
    return seconds(build, ls89.read_train())
