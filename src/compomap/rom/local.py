"""Local frames: each snapshot is carried to the wanted parameters by its own map, and the nearest few are blended."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from compomap.arrays import Bools, Floats, Ints, snapped
from compomap.data.snapshots import Snapshots
from compomap.data.turns import Turn
from compomap.maps.space import Bijection, MapFamily, MapSpace
from compomap.mesh.locate.locator import Location
from compomap.numerics.pod import pod
from compomap.registration.pairs import register_pairs
from compomap.registration.sensors import moving_fields
from compomap.registration.settings import ObjectiveSettings
from compomap.regression.neighbours import Neighbourhoods, partners
from compomap.regression.time.clock import Clock
from compomap.rom.predictor import cartesian, differences, remembered

NOTICEABLE = 0.2
"""A snapshot with less weight may have its map scaled down without a warning."""


@dataclass(frozen=True, eq=False)
class PairMaps:
    """The flows that take the features of the first snapshot of some `pairs` to those of the second."""

    family: MapFamily
    pairs: Ints  # (pairs, 2)
    coefficients: Floats  # (pairs, m)
    modes: Floats  # (nodes, axes, m): velocities


def find_pair_maps(
    space: MapSpace, family: MapFamily, train: Snapshots, terms: ObjectiveSettings, rows: Ints | slice = slice(None)
) -> PairMaps:
    """Register the neighbours among some `rows`. The maps of the `family` have twice the layers of the `space`."""
    columns = moving_fields(train := space.own(train)) or [0]
    fields = (train.values[rows][..., columns] - train.values[0, 0, columns]) / train.measure.scales[columns]
    pairs, coefficients = register_pairs(space, snapped(train.unit_parameters[rows]), snapped(fields), terms)
    basis = pod(coefficients)
    return PairMaps(family, pairs, basis.coefficients, space.length * space.expand(basis.modes.T))


class Flow(NamedTuple):
    """A snapshot's `row` and `weight` in a prediction, and the proven `velocity` and `map` of the way back to it."""

    row: int
    weight: float
    velocity: Floats
    map: Bijection


@dataclass(frozen=True, eq=False)
class LocalFrames:
    """u(x) = sum_k w_k u_k(x_k), where x_k is the point of snapshot k that its map takes to x."""

    maps: PairMaps
    around: Neighbourhoods
    values: Floats  # (snapshots, nodes, columns)
    clock: Clock | None = None  # the neighbourhoods have its tau for time
    turn: Turn | None = None  # the values have its cylindrical components

    def __call__(self, unit: Floats, at: Location | None = None) -> Floats:
        """Beyond the reach of all snapshots it is zero, and so is its weight."""
        hf, flows = self.maps.family.reference, self._flows(unit)
        if not flows:
            return np.zeros((len((at or hf.nodes).cells), self.values.shape[2]))
        points, carried, presence = self.maps.family.track(at or hf.nodes), [], []
        for flow in flows:
            origins = points(flow.velocity)
            carried.append(hf.interpolator(0, 2).read(self.values[flow.row], origins.location))
            presence.append(1 / (1 + (origins.escapes[:, None] / self._cell) ** 2))
        # Where a feature has not yet come into one snapshot, or has left it, the others give the fallback value.
        weights, shares = np.array([flow.weight for flow in flows]), np.array(presence)
        votes = weights[:, None, None] ** 2 * shares
        fallback = np.sum(votes * carried, axis=0) / votes.sum(axis=0)
        return cartesian(self.turn, fallback + np.tensordot(weights, shares * (carried - fallback), 1), hf, at)

    def gradient(self, unit: Floats, at: Location | None = None) -> Floats:
        return differences(lambda step: self(unit + step, at), len(unit))

    def without(self, fold: Bools) -> "LocalFrames":
        kept, places = ~fold[self.maps.pairs].any(axis=1), np.cumsum(~fold) - 1
        maps = replace(self.maps, pairs=places[self.maps.pairs[kept]], coefficients=self.maps.coefficients[kept])
        return LocalFrames(
            maps, self.around.without(fold), self.values[~fold], self.clock and self.clock.without(fold), self.turn
        )

    def proofs(self, unit: Floats) -> list[Bijection]:
        return [flow.map for flow in self._flows(unit) if flow.weight > NOTICEABLE]

    @remembered
    def _flows(self, unit: Floats) -> list[Flow]:
        """Return that of each snapshot with a weight."""
        unit = self.clock(unit) if self.clock else unit
        weights, flows = self.around.weights(unit)[0], list[Flow]()
        for row in np.flatnonzero(np.abs(weights) > 1e-12).tolist():
            pairs, others, signs = partners(self.maps.pairs, row)
            coefficients = -signs * self.around.expansion(row, others, unit) @ self.maps.coefficients[pairs]
            velocity = np.tensordot(self.maps.modes, coefficients, 1)
            phi = self.maps.family.bijection(velocity)
            flows.append(Flow(row, float(weights[row]), phi.share * velocity, phi))
        return flows

    @cached_property
    def _cell(self) -> float:
        """The size of a usual one."""
        mesh = self.maps.family.reference.mesh
        return float(np.median(mesh.sizes) ** (1 / mesh.dimension))
