"""The snapshots that benchmarks/Snakefile has solved."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.cases import shapes, step
from compomap.arrays import Floats
from compomap.data.gas import quantity
from compomap.io.readers import read_solution
from compomap.mesh.mesh import Mesh

CONSERVED = "Density", "Momentum_x", "Momentum_y", "Energy"


@dataclass(frozen=True, eq=False)
class Solved:
    """Snapshots with the cells of one `mesh`."""

    mesh: Mesh
    parameter_names: tuple[str, ...]
    parameters: Floats  # (snapshots, parameters)
    field_names: tuple[str, ...]
    values: Floats  # (snapshots, fields, nodes)
    points: Floats  # (snapshots, axes, nodes)


def read_step(folder: Path, split: str) -> Solved:
    """Read the conserved variables of the forward step."""
    pairs = list(product(step.MACHS[split], step.STATES[split]))
    parameters = np.array([(mach, step.time_of(state)) for mach, state in pairs])
    values, points = _read(folder / step.RESTART.format(mach=mach, state=state) for mach, state in pairs)
    return Solved(step.tunnel(), step.NAMES, parameters, CONSERVED, values, points)


def read_shapes(folder: Path, split: str, count: int) -> Solved:
    """Read the Mach number round the airfoils of a set with `count` training shapes."""
    numbers = shapes.numbers(count)[split]
    parameters = np.array([shapes.draw_shifts(split, number) for number in numbers])
    values, points = _read(folder / shapes.RESTART.format(split=split, number=number) for number in numbers)
    mach = np.array([[quantity("Mach", CONSERVED, each.T)] for each in values])
    return Solved(shapes.c_grid(parameters[0]), shapes.NAMES, parameters, ("Mach",), mach, points)


def _read(restarts: Iterable[Path]) -> tuple[Floats, Floats]:
    parts = [([each.node_fields[name] for name in CONSERVED], each.points.T) for each in map(read_solution, restarts)]
    values, points = map(np.array, zip(*parts, strict=True))
    return values, points
