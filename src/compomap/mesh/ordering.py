"""Orders in which points or cells that follow one another lie near."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class OrderedMesh(Mesh):
    """Its cells are as they came, and its simplices in `z_order` and 32 bits, so that walks stay in the cache."""

    @cached_property
    def simplices(self) -> Ints:
        simplices = Mesh(self.points, self.cells).simplices
        order = np.argsort(np.argsort(z_order(self.points))[simplices].min(axis=1), kind="stable")
        return simplices.astype(np.int32)[order]


def z_order(points: Floats) -> Ints:
    """Order the points along Morton's curve. The odd scale keeps round-off from mattering on a regular mesh."""
    cells = ((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * 2**22 / np.e + 1 / np.pi).astype(int)
    axes = points.shape[1]
    keys = sum(((cells >> bit) & 1) @ 2 ** np.arange(axes) << axes * bit for bit in range(21))
    return np.argsort(keys, kind="stable")
