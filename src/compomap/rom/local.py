"""Local frames: each snapshot is carried to the wanted parameters by its own map, and the nearest few are blended."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.maps.space import Bijection, MapFamily
from compomap.mesh.locate.locator import Location
from compomap.regression.neighbours import Neighbourhoods, partners

NOTICEABLE = 0.2
"""A snapshot with less weight may have its map scaled down without a warning."""


@dataclass(frozen=True, eq=False)
class PairMaps:
    """The flows that take the features of the first snapshot of some `pairs` to those of the second."""

    family: MapFamily
    pairs: Ints  # (pairs, 2)
    coefficients: Floats  # (pairs, m)
    modes: Floats  # (nodes, axes, m): velocities


class Carried(NamedTuple):
    """The `fields` (n, fields) that local frames predict, and their `trust`, from 0 to 1."""

    fields: Floats
    trust: Floats

    def over(self, others: Floats) -> Floats:
        """Blend them with the fields of the common frame."""
        return others + self.trust * (self.fields - others)


@dataclass(frozen=True, eq=False)
class LocalFrames:
    """u(x) = sum_k w_k u_k(x_k), where x_k is the point of snapshot k that its map takes to x."""

    maps: PairMaps
    centres: Floats  # (snapshots, parameters), in the unit box
    values: Floats  # (snapshots, nodes, fields)
    trust: Floats  # in that shape, from 0 to 1: their weight beside the common frame, round each snapshot

    @classmethod
    def trusted(cls, maps: PairMaps, centres: Floats, values: Floats) -> "LocalFrames":
        """Return frames that count everywhere."""
        return cls(maps, centres, values, np.ones(values.shape, np.float32))

    @cached_property
    def around(self) -> Neighbourhoods:
        """Those of its snapshots."""
        return Neighbourhoods(self.centres)

    def __call__(self, unit: Floats, location: Location | None = None) -> Carried:
        """Predict at the HF nodes, or at a `location` among them."""
        hf, (weights, say) = self.maps.family.reference, self.around.weights(unit)
        if not len(rows := np.flatnonzero(weights)):
            return Carried(*np.zeros((2, len((location or hf.nodes).cells), self.values.shape[2])))
        trust = say * np.average(self.trust[rows], axis=0, weights=weights[rows] ** 2)
        trust = hf.interpolator(0, 1).read(trust, location) if location else trust
        fields, moving = np.zeros(trust.shape), np.flatnonzero(trust.any(axis=1))
        points, carried, presence = self.maps.family.track((location or hf.nodes)[moving]), [], []
        for row in rows.tolist():
            velocity = self._way_back(row, unit)
            origins = points(self.maps.family.bijection(velocity).share * velocity)
            carried.append(hf.interpolator(0, 2).read(self.values[row], origins.location))
            presence.append(1 / (1 + (origins.escapes[:, None] / self._cell) ** 2))
        # What has not yet come into one snapshot, or has left it, the others stand in for.
        weights, shares = weights[rows], np.array(presence)
        votes = weights[:, None, None] ** 2 * shares
        stand_in = np.sum(votes * carried, axis=0) / votes.sum(axis=0)
        fields[moving] = stand_in + np.tensordot(weights, shares * (carried - stand_in), 1)
        return Carried(fields, trust)

    def proofs(self, unit: Floats) -> list[Bijection]:
        """Return the maps of the snapshots that weigh in a prediction."""
        rows = np.flatnonzero(self.around.weights(unit)[0] > NOTICEABLE)
        return [self.maps.family.bijection(self._way_back(row, unit)) for row in rows.tolist()]

    def carry(self, row: int, nodal: Floats, unit: Floats) -> Floats:
        """Move any `nodal` values (nodes, columns) as the features of one snapshot move on the way to `unit`."""
        hf = self.maps.family.reference
        return hf.interpolator(0, 1).read(nodal, self.maps.family.bijection(self._way_back(row, unit))(hf.nodes))

    def without(self, held_out: Bools) -> "LocalFrames":
        """Return the frames of the other snapshots, with the pairs among those."""
        kept, places = ~held_out[self.maps.pairs].any(axis=1), np.cumsum(~held_out) - 1
        maps = replace(self.maps, pairs=places[self.maps.pairs[kept]], coefficients=self.maps.coefficients[kept])
        return LocalFrames(maps, *(each[~held_out] for each in (self.centres, self.values, self.trust)))

    def _way_back(self, row: int, unit: Floats) -> Floats:
        pairs, others, signs = partners(self.maps.pairs, row)
        coefficients = (signs * self.around.expansion(row, others, unit)) @ self.maps.coefficients[pairs]
        return self.maps.modes @ -coefficients

    @cached_property
    def _cell(self) -> float:
        """The size of a usual one."""
        mesh = self.maps.family.reference.mesh
        return float(np.median(mesh.sizes) ** (1 / mesh.dimension))
