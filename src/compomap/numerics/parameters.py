"""The parameter domain, and the order in which to visit its samples."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints

DIGITS = 9
"""Distances are rounded, so that on a grid the index breaks ties, and round-off does not."""


@dataclass(frozen=True, eq=False)
class ParameterBox:
    """The parameters' `names`, and the range from `low` to `high` that the training set spans."""

    names: tuple[str, ...]
    low: Floats
    high: Floats

    @classmethod
    def around(cls, names: tuple[str, ...], values: Floats) -> "ParameterBox":
        """Return the smallest box that holds `values` (samples, parameters)."""
        return cls(names, values.min(axis=0), values.max(axis=0))

    def to_unit(self, values: Floats) -> Floats:
        """Scale `values` (..., parameters) to the unit box, in which all distances are taken."""
        return (values - self.low) / (self.high - self.low)


def nearest(samples: Floats, point: Floats | float) -> int:
    """Return the index of the sample nearest to `point`."""
    return int(np.linalg.norm(samples - point, axis=1).round(DIGITS).argmin())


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
    chosen = list({nearest(samples, 0.5), *samples.argmin(axis=0).tolist(), *samples.argmax(axis=0).tolist()})
    gaps = np.linalg.norm(samples[:, None] - samples[chosen], axis=-1).min(axis=1)
    while len(chosen) < min(count, len(samples)):
        chosen.append(int(gaps.round(DIGITS).argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(samples - samples[chosen[-1]], axis=1))
    return np.sort(chosen)


def subset_sizes(samples: Floats) -> list[int]:
    """Return rising sizes for `spread_out`, each two thirds of the next, from about the least that a fit needs."""
    least = min(len(samples), 2 * samples.shape[1] + 2)
    return sorted({size for k in range(8) if (size := round(len(samples) * (2 / 3) ** k)) >= least})
