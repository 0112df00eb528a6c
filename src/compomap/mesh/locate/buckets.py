"""Where to start the walk to a point that has moved far."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import distance_transform_edt

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import kernel
from compomap.mesh.locate.locator import Locator

PER_CELL, MOST = 8, 2**20
"""So many buckets keep a walk to a few steps where the mesh is finest, and cost little to fill."""


@dataclass(frozen=True, eq=False)
class Buckets:
    """A grid of squares of one `size` from the corner `low`, over a planar mesh."""

    low: Floats
    size: float
    cells: Ints  # (columns, rows): a triangle in or near each

    @classmethod
    def of(cls, locator: Locator) -> "Buckets":
        """Give each bucket a triangle whose centre it holds, or else that of the nearest bucket with one."""
        mesh = locator.mesh
        low, extent = mesh.points.min(axis=0), np.ptp(mesh.points, axis=0)
        count = min(PER_CELL * len(mesh.simplices), MOST)
        size = float(max(np.sqrt(extent.prod() / count), extent.max() / count))
        cells = np.full((extent / size).astype(int) + 1, -1, np.int32)
        places = ((mesh.points[mesh.simplices].mean(axis=1) - low) / size).astype(int)
        cells[*places.T] = np.arange(len(places))
        nearest = distance_transform_edt(cells < 0, return_distances=False, return_indices=True)
        return cls(low, size, cells[*nearest])

    def guess(self, points: Floats, before: Floats, cells: Ints) -> Ints:
        """Return a triangle near each of the `points`. One within a bucket of `before` starts from its `cells`."""
        return _guess(self.cells, self.low, self.size, packed(points), packed(before), cells.astype(np.int64))


@kernel
def _guess(buckets: Ints, low: Floats, size: float, points: Floats, before: Floats, cells: Ints) -> Ints:
    for p in range(len(points)):
        if max(abs(points[p, 0] - before[p, 0]), abs(points[p, 1] - before[p, 1])) > size:
            column = min(max(int((points[p, 0] - low[0]) / size), 0), buckets.shape[0] - 1)
            row = min(max(int((points[p, 1] - low[1]) / size), 0), buckets.shape[1] - 1)
            cells[p] = buckets[column, row]
    return cells
