"""Shapes without parameters: the leading modes of some boundaries' places stand in for them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.errors import InputError
from compomap.mesh.mesh import Mesh

SHAPE = "shape"
"""The parameter that numbers the snapshots until their modes are known. Those are shape_1, shape_2 and so on."""
LEAST_SHARE, ABOVE_NOISE = 0.02, 4
"""A mode counts if it is this share of the first, and so many times the median of the later half."""
UNLIKE = 3
"""A shape is unlike the training ones if the modes leave so many times as much of it as of any of those."""


@dataclass(frozen=True, eq=False)
class Shapes:
    """The places of the `nodes` of some `boundaries`: a `mean`, and `modes`. Shapes are matched from the `base`."""

    boundaries: tuple[str, ...]
    nodes: Ints
    base: Floats  # (all nodes, axes)
    mean: Floats
    modes: Floats  # (m, nodes, axes), of root mean square 1
    largest_rest: float  # what they leave of a training shape, over the `variation`
    variation: float

    @classmethod
    def of(cls, mesh: Mesh, coordinates: Floats | None, boundaries: Sequence[str]) -> "Shapes":
        """Return those of the `coordinates` (snapshots, nodes, axes) of a `mesh`."""
        nodes = np.unique(np.concatenate([mesh.boundary(name).ravel() for name in boundaries]))
        if coordinates is None or not np.ptp(places := coordinates[:, nodes], axis=0).any():
            raise InputError(f"snapshots.shape: {', '.join(boundaries)} has the same shape in all snapshots.")
        flat = (places - (mean := places.mean(axis=0))).reshape(len(places), -1) / np.sqrt(len(nodes))
        left, sizes, right = np.linalg.svd(flat, full_matrices=False)
        floor = max(LEAST_SHARE * sizes[0], ABOVE_NOISE * np.median(sizes[len(sizes) // 2 :]))
        count, variation = (
            int(np.clip(np.sum(sizes > floor), 1, len(places) // 2)),
            np.sqrt(np.mean(np.sum(flat**2, 1))),
        )
        signs = np.sign(right[np.arange(count), np.abs(right[:count]).argmax(axis=1)])
        modes = (signs[:, None] * right[:count]).reshape(count, *mean.shape) * np.sqrt(len(nodes))
        rest = max(np.linalg.norm(left[:, count:] * sizes[count:], axis=1).max() / variation, LEAST_SHARE)
        return cls(tuple(boundaries), nodes, mesh.points, mean, modes, float(rest), float(variation))

    @property
    def names(self) -> tuple[str, ...]:
        """Those of the modes' coefficients."""
        return tuple(f"{SHAPE}_{k + 1}" for k in range(len(self.modes)))

    def __call__(self, points: Floats) -> tuple[Floats, float]:
        """Return the coefficients of the shape with all nodes at `points`, and what they leave, over the variation."""
        departures = points[self.nodes] - self.mean
        coefficients = np.tensordot(self.modes, departures, 2) / len(self.nodes)
        rest = departures - np.tensordot(coefficients, self.modes, 1)
        return coefficients, float(np.linalg.norm(rest) / np.sqrt(len(rest)) / self.variation)
