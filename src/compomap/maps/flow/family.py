"""The flow map (id + v / N)^N: N Euler steps along a velocity v that is linear on each simplex of a mesh."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.maps.flow.bridge import Bridge
from compomap.maps.flow.layer import Layer, Passage
from compomap.maps.flow.strata import Stratum, find_strata
from compomap.maps.flow.tracking import TrackedPoints
from compomap.maps.flow.walls import Walls
from compomap.maps.proofs import largest_proven
from compomap.maps.space import Bijections
from compomap.mesh.locate.locator import Location
from compomap.mesh.mesh import Mesh
from compomap.mesh.ordering import OrderedMesh
from compomap.mesh.reference import ReferenceMesh
from compomap.numerics.threads import all_in_threads

STEP = 1e-6
"""In the unit box, for the rates of the inverse. It is long against round-off, and short against a cell."""
BLOCK = 10_000
"""So many points pass all layers together, while their cells are still in the processor's cache."""


@dataclass(frozen=True, eq=False)
class Domain:
    """What a `reference` mesh allows a flow to do, however many layers it has.

    If it `is_open`, points may cross the boundary, but for the parts whose labels are `held`.
    """

    reference: ReferenceMesh
    is_open: bool = False
    held: tuple[int, ...] = ()

    @classmethod
    def of(cls, mesh: Mesh, periods: Floats, may_order: bool = True) -> "Domain":
        """Return that of a `mesh`. In space, the order of its simplices halves the time of a map."""
        ordered = mesh if mesh.is_planar or not may_order else OrderedMesh(mesh.points, mesh.cells, mesh.boundaries)
        return cls(ReferenceMesh(ordered, periods))

    @cached_property
    def strata(self) -> list[Stratum]:
        """The parts that points stay on."""
        return (
            [Stratum(self.reference)] if self.is_open and not self.held else find_strata(self.reference, self.is_held)
        )

    def layer(self, step: Floats) -> Layer:
        """Return the one that moves the nodes by `step`."""
        return Layer(self.strata, self._walls, self.reference.coordinates + step, self.is_open)

    def tables(self) -> tuple[object, ...]:
        """Work out what the first map and the first reading would, while all other threads waited."""
        return self._walls and self._walls.facets_near, self.reference.interpolator(0, 2).quadratics

    @cached_property
    def _walls(self) -> Walls | None:
        cells = self.reference.wall_cells[self.is_held] if self.is_open else self.reference.wall_cells
        return next((Walls(self.reference.mesh, rim, cells) for rim in self.strata[1:2] if rim.is_curved.any()), None)

    @cached_property
    def is_held(self) -> Bools | None:
        """If it is open, whether each of the `walls` of its mesh is."""
        return np.isin(self.reference.mesh.labels(self.reference.walls), self.held) if self.is_open else None


@dataclass(frozen=True, eq=False)
class FlowMaps:
    """The family of flows in a `domain`, in so many `layers`. A displacement is the nodal values (nodes, axes) of v.

    A `bridge` leads to the HF mesh, if that is not the domain's. Both may be unrolled from a `turned` one.
    """

    domain: Domain
    layers: int
    bridge: Bridge | None = None
    turned: ReferenceMesh | None = None
    kind = "flow"

    @property
    def reference(self) -> ReferenceMesh:
        """The HF mesh."""
        return self.turned or self.unrolled

    @property
    def unrolled(self) -> ReferenceMesh:
        """The same in the coordinates of the domain."""
        return self.bridge.hf if self.bridge else self.domain.reference

    def down(self, at: Location) -> Location:
        """Return places of the HF mesh as those of the domain's."""
        return self.bridge.down(at) if self.bridge else at

    def up(self, at: Location) -> Location:
        """Undo that."""
        at = self.bridge.up(at) if self.bridge else at
        return replace(at, turns=None) if self.turned else at

    def track(self, at: Location) -> TrackedPoints:
        """Return the points `at` some places of the HF mesh, for maps to move."""
        return TrackedPoints(
            lambda velocity: self.domain.layer(velocity / self.layers), self.layers, self.down(at), self.up
        )

    def bijection(self, displacement: Floats) -> "FlowMap":
        """Prove the map of a `displacement`. If that fails, scale it down until it passes."""
        return largest_proven(lambda share: FlowMap(self, share * displacement, share))

    def bijections(self, displacements: Floats) -> Bijections:
        """Do so for several. Each moves a mesh of its own, so nothing is won by taking them together."""
        maps = list(map(self.bijection, displacements))
        return Bijections(min(phi.share for phi in maps), lambda at: Location.joined([phi.inverse(at) for phi in maps]))


@dataclass(frozen=True, eq=False)
class FlowMap:
    """The map of the `family` with that `velocity`, which is the `share` of the displacement that was asked for."""

    family: FlowMaps
    velocity: Floats
    share: float

    @property
    def bounds(self) -> list[float]:
        """The least Jacobian of each layer, in the domain or along its boundary."""
        return [float(np.min(self._jacobians))] * self.family.layers

    @property
    def min_jacobian(self) -> float:
        """That of the layers' product, before the gaps at curved walls are closed."""
        return self._jacobians[0] ** self.family.layers

    def __call__(self, location: Location) -> Location:
        """Move points of the HF mesh."""
        return self._through(self._layer.forward, location)

    def inverse(self, location: Location) -> Location:
        """Move them back."""
        return self._through(self._layer.backward, location)

    def inverse_rates(self, location: Location, rates: Floats) -> tuple[Location, Floats]:
        """Differentiate that too, by a forward difference in which each point starts from the cells of its path."""
        own, path = self.family.domain.reference, [location := self.family.down(location)]
        for _ in range(self.family.layers):
            path.append(self._layer.backward(path[-1]).end)
        moves = []
        for rate in rates:
            layer, nudged = replace(self, velocity=self.velocity + STEP * self.share * rate)._layer, location
            for end in path[1:]:
                nudged = layer.backward(nudged, end.cells).end
            moves.append((own.points(nudged) - own.points(path[-1])) / STEP)
        end = self.family.up(path[-1])
        return end, np.einsum("nci,kni->knc", self.family.unrolled.hats(end.cells), moves)

    def _through(self, passage: Callable[[Location], Passage], location: Location) -> Location:
        if not self.velocity.any():
            return location
        order, location, count = location.order, self.family.down(location), len(location.cells)
        turns = None if self.family.turned or not len(periods := self.family.reference.periods) else periods
        ends = Location(
            np.empty(count, np.int64),
            np.empty(location.weights.shape),
            np.empty(count),
            None if turns is None else np.empty((count, len(turns))),
            order,  # neighbours stay so
        )

        def carry(rows: Ints) -> None:
            part = location[rows]
            for _ in range(self.family.layers):
                part = passage(part).end
            ends.put(rows, self.family.up(part))

        all_in_threads(carry, np.array_split(order, 1 + count // BLOCK))
        return ends

    @cached_property
    def _layer(self) -> Layer:
        return self.family.domain.layer(self.velocity / self.family.layers)

    @cached_property
    def _jacobians(self) -> list[float]:
        return self._layer.jacobians() if self.velocity.any() else [1.0]
