"""Neighbours among samples of the parameters, and smooth interpolation from the nearest few."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from compomap.arrays import Bools, Floats, Ints
from compomap.regression.folds import on_levels
from compomap.regression.parameters import DIGITS

MOST_PARAMETERS = 3
"""With more, a sample has too many neighbours, and all are far."""
REACH = 1.25
"""A sample counts up to so many times as far as its neighbours lie, along each axis."""
CANDIDATES = 100
"""A sample's neighbours are among so many nearest."""
TIE = 1e-4
"""Squared distances that differ by less are equal."""
OPPOSITE = -0.5
"""The cosine below which two neighbours lie on opposite sides of a sample."""
RIDGE, FAINT = 1e-6, 1e-4
"""Beside the weight of a neighbour, which is about 0.04. Below the first no slope is fitted, and below the second the
samples are out of reach."""
BENDING = 0.3
"""The size to expect of a second-order term, beside one of first order."""
NOISE = 0.06
"""The share by which a value may miss the expansion, one gap away. It grows with the cube of the distance."""


@dataclass(frozen=True, eq=False)
class Neighbourhoods:
    """Those of `centres` (samples, parameters) in the unit box. Distances are counted in the gaps of each axis."""

    centres: Floats
    design: Floats  # the centres on their levels, which decides who is whose neighbour

    @classmethod
    def of(cls, centres: Floats) -> "Neighbourhoods":
        """Return those of the `centres`, whose jitter does not count."""
        return cls(centres, on_levels(centres))

    def without(self, fold: Bools) -> "Neighbourhoods":
        """Return those of the other samples."""
        return Neighbourhoods(self.centres[~fold], self.design[~fold])

    @cached_property
    def gaps(self) -> Floats:
        """The step between levels of each parameter. Those without repeated levels share the samples evenly."""
        levels = np.array([len(np.unique(values.round(DIGITS))) for values in self.design.T], float)
        if (scattered := 2 * levels > len(self.centres)).any():
            levels[scattered] = (len(self.centres) / levels[~scattered].prod()) ** (1 / scattered.sum())
        return 1 / np.maximum(levels - 1, 1)

    @cached_property
    def places(self) -> Floats:
        """The centres, counted in gaps."""
        return self.centres / self.gaps

    @cached_property
    def links(self) -> Ints:
        """The pairs (n, 2) on whose diameter's ball lies no other sample: the Gabriel graph, or a grid's lines."""
        places = self.design / self.gaps
        distances, nearest = KDTree(places).query(places, range(1, min(CANDIDATES, len(places)) + 1))
        pairs = []
        for index, (squares, others) in enumerate(zip(distances**2, nearest, strict=True)):
            between = cdist(places[others], places[others], "sqeuclidean")
            detours = np.where(np.minimum(squares[:, None], between) > TIE, squares[:, None] + between, np.inf)
            is_linked = (detours.min(axis=0) > squares + TIE) & (others != index)
            pairs += [sorted([index, other]) for other in others[is_linked]]
        return np.unique(np.array(pairs, int).reshape(-1, 2), axis=0)

    @cached_property
    def second_neighbours(self) -> Ints:
        """The pairs (n, 2) that face each other across a common neighbour."""
        pairs = set()
        for index, place in enumerate(self.design):
            others = partners(self.links, index)[1]
            directions = (self.design[others] - place) / self.gaps
            directions /= np.linalg.norm(directions, axis=1, keepdims=True) + np.finfo(float).tiny
            for other, cosines in zip(others, (directions @ directions.T).round(DIGITS), strict=True):
                if cosines.min() < OPPOSITE:
                    pairs.add(tuple(sorted([other, others[cosines.argmin()]])))
        return np.array(sorted(pairs - set(map(tuple, self.links))), int).reshape(-1, 2)

    def weights(self, unit: Floats) -> tuple[Floats, Floats]:
        """Return those (..., samples) of moving least squares at points, and their support, which fades beyond reach.

        They are continuously differentiable, exact for linear functions, and 1 at their own sample.
        """
        offsets = self.places - (unit / self.gaps)[..., None, :]
        scaled = offsets / self._reaches
        closeness = np.maximum(1 - np.sqrt(np.vecdot(scaled, scaled)), 0) ** 2 / (np.vecdot(offsets, offsets) + 1e-18)
        total = closeness.sum(axis=-1)
        shares = closeness / (total + (total == 0))[..., None]
        middle = shares[..., None, :] @ offsets
        offsets -= middle
        spread = offsets.mT @ (closeness[..., None] * offsets)
        slope = np.linalg.solve(spread + RIDGE * np.eye(len(self.gaps)), middle.mT)
        return shares - closeness * (offsets @ slope)[..., 0], total**2 / (total**2 + FAINT**2)

    def expansion(self, index: int, others: Ints, unit: Floats, bending: float = BENDING) -> Floats:
        """Return the weights (others,) that give at `unit` a quadratic through some `others`, and zero at `index`."""
        known, wanted = self.places[others] - self.places[index], unit / self.gaps - self.places[index]
        products, towards = known @ known.T, known @ wanted
        noise = np.diag((NOISE * (np.diag(products) ** 1.5 + 1e-6)) ** 2)
        return np.linalg.solve(products + (bending * products) ** 2 + noise, towards + (bending * towards) ** 2)

    @cached_property
    def _reaches(self) -> Floats:
        """(samples, parameters). Scattered neighbours lie off the axes, so the ellipsoid is widened to hold them."""
        reaches = np.ones(self.centres.shape)
        for index, place in enumerate(self.places):
            offsets = np.vstack([np.eye(len(place)), np.abs(self.places[partners(self.links, index)[1]] - place)])
            reaches[index] = offsets.max(axis=0) * np.linalg.norm(offsets / offsets.max(axis=0), axis=1).max()
        return REACH * reaches


def partners(pairs: Ints, index: int) -> tuple[Ints, Ints, Ints]:
    """Return the rows of the `pairs` that hold a sample, its partner in each, and 1 where it comes first, else -1."""
    rows, sides = np.nonzero(pairs == index)
    return rows, pairs[rows, 1 - sides], 1 - 2 * sides
