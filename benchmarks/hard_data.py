"""The snapshots that benchmarks/Snakefile has solved."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.cases import shapes, step, swept
from compomap.arrays import Floats, Ints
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
    scored: Ints | slice = field(default_factory=lambda: slice(None))  # the nodes at which errors count

    @property
    def truths(self) -> Floats:
        """The values there."""
        return self.values[..., self.scored]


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


def read_swept(folder: Path, split: str) -> Solved:
    """Read the conserved variables round the swept section, to be scored on its wall."""
    mesh, names, machs = swept.o_grid(), (*CONSERVED, "Momentum_z"), swept.MACHS[split]
    values, points = _read((folder / swept.RESTART.format(mach=mach) for mach in machs), names)
    return Solved(mesh, ("Ma",), np.array(machs)[:, None], names, values, points, np.unique(mesh.boundaries["wall"]))


def _read(restarts: Iterable[Path], names: tuple[str, ...] = CONSERVED) -> tuple[Floats, Floats]:
    parts = [([each.node_fields[name] for name in names], each.points.T) for each in map(read_solution, restarts)]
    values, points = map(np.array, zip(*parts, strict=True))
    return values, points
