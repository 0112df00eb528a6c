"""compomap on the remeshed house, beside peers that read each run at a test's own cell centres, without a morph."""

from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
from scipy.interpolate import RBFInterpolator

import compomap
from benchmarks import comparing
from benchmarks.cases import house
from compomap.arrays import Floats
from compomap.io.inputs.ingest import ingest
from compomap.io.readers import read_solution

NEIGHBOURS = 16
"""With a linear kernel, since one with a trend runs wild inside a larger house."""


def compare(folder: Path) -> dict[str, Any]:
    """Return each surrogate's errors in the velocity, and the cost of a fit with no setting."""
    train, test = (
        [folder / house.CASE.format(split=split, number=number) for number in range(count)]
        for split, count in house.COUNTS.items()
    )
    known, new = (comparing.by_name(house.RANGES, house.design(split)) for split in house.COUNTS)
    linear, start = compomap.fit(train, known, **comparing.LINEAR), process_time()
    model, cost = compomap.fit(train, known), comparing.cost_since(start)
    runs, truths = ([_velocity(case) for case in cases] for cases in (train, test))
    readers = [RBFInterpolator(*run, neighbors=NEIGHBOURS, kernel="linear") for run in runs]
    values = np.array([np.vstack([read(centres) for centres, _ in truths]) for read in readers])
    ends = np.cumsum([len(centres) for centres, _ in truths])[:-1]

    def of_peer(predictions: Floats) -> dict[str, float]:
        """Each test has a row of predictions on all the tests' cells, and keeps those on its own."""
        own = [np.split(row.reshape(-1, 3), ends)[k] for k, row in enumerate(predictions)]
        return comparing.errors(own, [velocity for _, velocity in truths])

    def of_model(model: compomap.Model) -> dict[str, float]:
        flows = [model.predict({name: new[name][k] for name in new}, mesh=case) for k, case in enumerate(test)]
        return comparing.errors([flow.U.values for flow in flows], [velocity for _, velocity in truths])

    errors = comparing.peers(house.design("train"), values, house.design("test"), of_peer)
    errors |= {"compomap's linear ROM": of_model(linear), "compomap": of_model(model)}
    return house.COUNTS | {"errors": errors} | cost


def _velocity(case: Path) -> tuple[Floats, Floats]:
    """Return the cells' centres, and its values there."""
    read = ingest([str(case)], ["run"], np.zeros((1, 1)))
    return read.layout.at_cells(read.mesh.points), read_solution(case).cell_fields["U"]
