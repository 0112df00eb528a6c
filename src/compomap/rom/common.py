"""The common frame: the paper's registered ROM, in which one family of maps aligns all snapshots."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.turns import Turn
from compomap.maps.space import Bijection, MapFamily
from compomap.mesh.locate.locator import Location
from compomap.mesh.transfer.interpolation import Interpolator
from compomap.regression.time.clock import Clock
from compomap.rom.parametric import ParametricMap
from compomap.rom.predictor import cartesian, read, remembered
from compomap.rom.reduced import ReducedModel


@dataclass(frozen=True, eq=False)
class CommonFrame:
    """The Lagrangian approximation u = s + u~ o Phi^-1, with the standing part s of the `maps` if they have one."""

    family: MapFamily
    maps: ParametricMap
    mapped: ReducedModel  # of u~, on the reference mesh refined `refinement` times
    refinement: int
    order: int  # of its interpolation
    clock: Clock | None = None  # both regressions take its tau for time
    turn: Turn | None = None  # s and u~ have its cylindrical components

    def __call__(self, unit: Floats, at: Location | None = None) -> Floats:
        preimages = self.deformation(unit).inverse(at or self.family.reference.nodes)
        return self.fields(self.interpolator.sample(partial(self.mapped, self.on_clock(unit)), preimages), at)

    def at_nodes(self, units: Floats, nodes: Ints) -> tuple[Floats, float]:
        """Return the fields (rows, nodes, columns) at several points, and the least share that a map keeps."""
        aligned = np.array(list(map(self.clock, units))) if self.clock else units
        maps, at = self.family.bijections(self.maps(aligned)), self.family.reference.nodes[nodes]
        moving = self.interpolator.sample_each(partial(self.mapped, aligned), maps.inverse(at), len(units))
        return self.fields(moving, at), maps.share

    def gradient(self, unit: Floats, at: Location | None = None) -> Floats:
        """With the preimages X = Phi^-1(x), the derivatives of u~(X) are u~'(X) + grad u~(X) . X'."""
        places, mapped = at or self.family.reference.nodes, self.mapped(aligned := self.on_clock(unit))
        preimages, motions = self.deformation(unit).inverse_rates(places, self.maps.gradient(aligned))
        changes = np.array([self.interpolator.read(change, preimages) for change in self.mapped.gradient(aligned)])
        changes += [self.interpolator.slopes(mapped, preimages, motion) for motion in motions]
        changes = cartesian(self.turn, changes, self.family.reference, at)
        return np.tensordot(self.clock.jacobian(unit), changes, 1) if self.clock else changes

    def on_clock(self, unit: Floats) -> Floats:
        """Return the point at which the `maps` and the `mapped` fields are taken."""
        return self.clock(unit) if self.clock else unit

    def without(self, fold: Bools) -> "CommonFrame":
        maps = replace(self.maps, regression=self.maps.regression.without(fold))
        return replace(self, maps=maps, mapped=self.mapped.without(fold), clock=self.clock and self.clock.without(fold))

    def proofs(self, unit: Floats) -> list[Bijection]:
        return [self.deformation(unit)]

    @remembered
    def deformation(self, unit: Floats) -> Bijection:
        """Return the map before the geometric one, with its proof."""
        return self.family.bijection(self.maps(self.on_clock(unit)))

    def fields(self, moving: Floats, at: Location | None = None) -> Floats:
        """Return u, given the values of u~ o Phi^-1."""
        hf, standing = self.family.reference, self.maps.standing
        return cartesian(self.turn, moving if standing is None else moving + read(hf, standing, at), hf, at)

    def moving(self, fields: Floats) -> Floats:
        """Undo that, at the HF nodes."""
        own = self.turn.cylindrical(fields, self.family.reference.mesh.points) if self.turn else fields
        return own if self.maps.standing is None else own - self.maps.standing

    def unused(self) -> "CommonFrame":
        """Return the frame of a model that gives it no weight: its map is the identity, and it has no modes."""
        maps = replace(self.maps, modes=0 * self.maps.modes, standing=None)
        return replace(self, maps=maps, mapped=replace(self.mapped, size=0).trimmed())

    @property
    def interpolator(self) -> Interpolator:
        """That of the mapped fields."""
        return self.family.reference.interpolator(self.refinement, self.order)
