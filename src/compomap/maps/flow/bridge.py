"""Between the HF mesh and a coarser mesh of the same domain, on which flows live."""

from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import Probe, ReferenceMesh


@dataclass(frozen=True, eq=False)
class Bridge:
    """The `own` mesh has some `nodes` of the `hf` one, and each HF node has one of its nodes near it: the `heirs`.

    Every search starts at a cell beside its point, and so keeps that on its own side of a thin wall.
    """

    hf: ReferenceMesh
    own: ReferenceMesh
    nodes: Ints
    heirs: Ints

    def down(self, at: Location) -> Location:
        """Find places of the HF mesh in the own one."""
        if self not in at.stencils:
            heirs = self.heirs[self.hf.mesh.simplices[at.cells, at.weights.argmax(axis=1)]]
            at.stencils[self] = self.own(self.hf.points(at), self.own.nodes.cells[heirs])
        return at.stencils[self]

    def up(self, at: Location, guess: Ints | None = None) -> Location:
        """Find places of the own mesh in the HF one."""
        guess = _guesses(self._within, at.cells, at.weights) if guess is None else guess
        return self.hf(self.own.points(at), guess)

    @cached_property
    def _within(self) -> Ints:
        """The HF cell (own cells, 4, 4) amid the places that are nearest to one own corner, and next to another."""
        corners = self.nodes[self.own.mesh.simplices]
        places, within = self.hf.coordinates[corners], np.zeros((len(corners), 4, 4), np.int64)
        middles = self.hf(places.mean(axis=1), self.hf.nodes.cells[corners[:, 0]]).cells
        for first, second in permutations(range(4), 2):
            points = (5 * places.sum(axis=1) + 20 * places[:, first] + 8 * places[:, second]) / 48
            within[:, first, second] = self.hf(points, middles).cells
        return within


@kernel
def _guesses(within: Ints, cells: Ints, weights: Floats) -> Ints:
    guesses = np.empty_like(cells)
    for p, cell in enumerate(cells):
        first, second = (0, 1) if weights[p, 0] >= weights[p, 1] else (1, 0)
        for k in range(2, 4):
            second = first if weights[p, k] > weights[p, first] else k if weights[p, k] > weights[p, second] else second
            first = k if weights[p, k] > weights[p, first] else first
        guesses[p] = within[cell, first, second]
    return guesses


class BridgedProbe:
    """Reads HF fields with a `probe`, at places of the own mesh, whose unit is that `length`."""

    def __init__(self, bridge: Bridge, probe: Probe, length: float) -> None:
        self._bridge, self._probe, self._length = bridge, probe, length
        self._cells: Ints | None = None

    def __call__(self, location: Location) -> tuple[Floats, Floats]:
        """Return the values (fields, n) and the gradients (fields, axes, n)."""
        self._cells = (found := self._bridge.up(location, self._cells)).cells
        values, gradients = self._probe(found)
        return values, np.multiply(gradients, self._length)
