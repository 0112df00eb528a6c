"""The penalty f_wall: in a boundary layer's cells, a node keeps its distance from the wall as it slides."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, foot, norm
from compomap.maps.space import MapFamily, Tracker
from compomap.mesh.mesh import Mesh
from compomap.mesh.probe import Probe

THIN = 0.1
"""A wall cell is thin if its height is below this fraction of its length. The layer reaches that high."""
TOLERANCE = 0.01
"""The relative change of distance that costs 1."""
MOST_NODES = 800


@dataclass(frozen=True, eq=False)
class WallPenalty:
    """The mean squared change in the wall `distances` of some `nodes`, which the `probe` reads anywhere."""

    nodes: Tracker
    distances: Floats
    probe: Probe

    def __call__(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the penalty, and its gradient by the nodal values `displacement`."""
        moved = self.nodes(displacement)
        (distances,), (slopes,) = self.probe(moved.location)
        changes = (distances / self.distances - 1) / TOLERANCE
        by_distances = 2 * changes / (TOLERANCE * self.distances * len(changes))
        return float(np.mean(changes**2)), moved.adjoint((by_distances * slopes).T)


def wall_penalty(family: MapFamily) -> WallPenalty | None:
    """Return f_wall, if the HF mesh has a boundary layer."""
    reference, mesh = family.reference, family.reference.mesh
    ends = mesh.points[mesh.outline]
    lengths = norm(ends[:, 1] - ends[:, 0])
    thin = 2 * mesh.areas[np.nonzero(mesh.neighbours < 0)[0]] < THIN * lengths**2
    if not thin.any():
        return None
    distances, nearest = wall_distances(mesh)
    inside = np.flatnonzero(thin[nearest] & (distances < THIN * lengths[nearest]) & (distances > 0))
    chosen = inside[(np.arange(len(inside)) * np.sqrt(2) % 1) * len(inside) < MOST_NODES]  # in no step with the rows
    if not len(chosen):
        return None
    return WallPenalty(family.track(reference.nodes[chosen]), distances[chosen], reference.probe(distances[None], 1))


def wall_distances(mesh: Mesh) -> tuple[Floats, Ints]:
    """Return each node's distance from the boundary, and the nearest edge of the outline."""
    start, end = mesh.points[mesh.outline.T]
    edges = KDTree((start + end) / 2).query(mesh.points, k=3)[1]
    distances = foot(mesh.points[:, None] - start[edges], (end - start)[edges])[1]
    distances[mesh.outline[:, 0]] = 0
    return distances.min(axis=1), np.take_along_axis(edges, distances.argmin(axis=1)[:, None], axis=1)[:, 0]
