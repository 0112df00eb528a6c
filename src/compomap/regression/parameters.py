"""The parameter domain, and the order in which to visit its samples."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from compomap.arrays import Bools, Floats, Ints

DIGITS = 9
"""Distances are rounded, so that on a grid the index breaks ties, and round-off does not."""
LEAST_RATIO = 3.0
"""Over a narrower range a logarithm is all but linear."""
TANGENT_BELOW = 0.1
"""Below this share of its end nearest zero a logarithm goes on along its tangent, so that any value has a place."""


@dataclass(frozen=True, eq=False)
class ParameterBox:
    """The parameters' `names`, the range from `low` to `high` that the training set spans, and the scale of each."""

    names: tuple[str, ...]
    low: Floats
    high: Floats
    logarithmic: Bools | None = None  # (parameters,), or None if all are linear
    shifts: Floats | None = None  # (parameters,): the c of each scale log(x + c), or None if all are 0

    @classmethod
    def around(cls, names: tuple[str, ...], values: Floats, *scales: Any) -> "ParameterBox":
        """Return the smallest box that holds `values` (samples, parameters)."""
        return cls(names, values.min(axis=0), values.max(axis=0), *scales)

    @classmethod
    def of_design(cls, names: tuple[str, ...], values: Floats) -> "ParameterBox":
        """Return that box, with a logarithmic scale where it spaces the levels clearly more evenly."""
        linear = cls.around(names, values)
        units = [box.to_unit(values).T for box in (linear, replace(linear, logarithmic=linear.wide))]
        before, after = (np.array(list(map(_unevenness, columns))) for columns in units)
        return replace(linear, logarithmic=after < before / 2)

    @property
    def scales(self) -> dict[str, str]:
        """By name, "log" or "linear"."""
        return {name: "log" if k in self._logs else "linear" for k, name in enumerate(self.names)}

    @property
    def wide(self) -> Bools:
        """Which parameters keep their sign over a range that a logarithm would change."""
        small, large = np.sort(np.abs([self.low, self.high]), axis=0)
        return (self.low * self.high > 0) & (large >= LEAST_RATIO * small)

    def to_unit(self, values: Floats) -> Floats:
        """Scale `values` (..., parameters) to the unit box, in which all distances are taken."""
        low, high = self._ends
        return (self._warped(values) - low) / (high - low)

    def from_unit(self, units: Floats) -> Floats:
        """Undo `to_unit`, inside the box."""
        low, high = self._ends
        values = low + units * (high - low)
        values[..., self._logs] = self._nearest_zero * np.exp(values[..., self._logs]) - self._shifts
        return values

    def slopes(self, values: Floats) -> Floats:
        """Return the derivative of `to_unit` (parameters,), at one point."""
        slopes, (low, high) = np.ones(len(values)), self._ends
        slopes[self._logs] /= self._nearest_zero * np.maximum(self._ratios(values), TANGENT_BELOW)
        return slopes / (high - low)

    def _warped(self, values: Floats) -> Floats:
        warped = np.array(values, float)
        ratios = self._ratios(warped)
        warped[..., self._logs] = np.log(np.maximum(ratios, TANGENT_BELOW)) + np.minimum(ratios / TANGENT_BELOW - 1, 0)
        return warped

    def _ratios(self, values: Floats) -> Floats:
        return (values[..., self._logs] + self._shifts) / self._nearest_zero

    @cached_property
    def _shifts(self) -> Floats:
        return np.zeros(len(self._logs)) if self.shifts is None else self.shifts[self._logs]

    @cached_property
    def _ends(self) -> Floats:
        return self._warped(np.array([self.low, self.high]))

    @cached_property
    def _logs(self) -> Ints:
        return np.flatnonzero([] if self.logarithmic is None else self.logarithmic)

    @cached_property
    def _nearest_zero(self) -> Floats:
        return np.where(self.low > 0, self.low, self.high)[self._logs] + self._shifts


def _unevenness(units: Floats) -> float:
    """Return how far the levels lie from evenly spaced ones, at most."""
    levels = np.unique(units.round(DIGITS))
    return float(np.abs(levels - np.linspace(0, 1, len(levels))).max().round(DIGITS))


def nearest(samples: Floats, point: Floats | float) -> int:
    """Return the index of the sample nearest to `point`."""
    return int(np.linalg.norm(samples - point, axis=1).round(DIGITS).argmin())


def shepard(points: Floats, samples: Floats, count: int) -> Floats:
    """Return Shepard's weights (points, samples), rounded off over the spacing of `count` points in the unit box."""
    dimension = samples.shape[1]
    squares = np.sum((points[:, None] - samples) ** 2, axis=2) * count ** (2 / dimension)
    weights = (1 + squares) ** -(1 + dimension / 2)
    return weights / weights.sum(axis=1, keepdims=True)


def warm_start_tree(samples: Floats, root: int) -> tuple[Ints, Ints]:
    """Order `samples` from `root`, each next one being the nearest to those before it.

    Returns the order, and for each sample the nearest earlier one, which is -1 for the root.
    """
    order, parents = [root], np.full(len(samples), -1)
    gaps, waiting = np.full(len(samples), np.inf), np.arange(len(samples)) != root
    while waiting.any():
        distances = np.linalg.norm(samples - samples[order[-1]], axis=1).round(DIGITS)
        closer = waiting & (distances < gaps)
        gaps[closer], parents[closer] = distances[closer], order[-1]
        order.append(int(np.where(waiting, gaps, np.inf).argmin()))
        waiting[order[-1]] = False
    return np.array(order), parents


def divide_tree(order: list[int], parents: list[int], parts: int) -> list[list[int]]:
    """Cut a `warm_start_tree` into a trunk, and at most so many `parts` of like size that hang from it alone."""
    sizes, limit = np.ones(len(order), int), -(-len(order) // parts)
    for k in order[:0:-1]:
        sizes[parents[k]] += sizes[k]
    loads, part_of = np.zeros(parts, int), {-1: -1}
    for k in sorted(order, key=lambda k: -sizes[k]):  # a parent is larger than its children
        part_of[k] = part_of[parents[k]]
        if part_of[k] < 0 and sizes[k] <= limit:
            part_of[k] = int(loads.argmin())
            loads[part_of[k]] += sizes[k]
    return [members for part in range(-1, parts) if (members := [k for k in order if part_of[k] == part])]


def spread_out(samples: Floats, count: int) -> Ints:
    """Return `count` of the `samples`, by index, each the furthest from those before. They span the whole range."""
    if count >= len(samples):
        return np.arange(len(samples))
    chosen = list({nearest(samples, 0.5), *samples.argmin(axis=0).tolist(), *samples.argmax(axis=0).tolist()})
    gaps = np.linalg.norm(samples[:, None] - samples[chosen], axis=-1).min(axis=1)
    while len(chosen) < count:
        chosen.append(int(gaps.round(DIGITS).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(samples - samples[chosen[-1]], axis=1))
    return np.sort(chosen)


def subset_sizes(samples: Floats) -> list[int]:
    """Return rising sizes for `spread_out`, each two thirds of the next, from about the least that a fit needs."""
    least = min(len(samples), 2 * samples.shape[1] + 2)
    return sorted({size for k in range(8) if (size := round(len(samples) * (2 / 3) ** k)) >= least})
