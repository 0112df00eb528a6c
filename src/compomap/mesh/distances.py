"""Distances from the boundary, and the boundary layers and baffles that a mesh has."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh
from compomap.mesh.repair.weld import EDGE_TOLERANCE

THIN = 0.1
"""A wall cell is thin if its height is below this fraction of its shortest edge on the wall."""


@dataclass(frozen=True, eq=False)
class BoundaryLayer:
    """Each node's distance from the walls, and the length of the nearest wall cell if that is thin, or else 0."""

    distances: Floats
    lengths: Floats


def wall_distances(mesh: Mesh, facets: Ints) -> tuple[Floats, Ints]:
    """Return each node's distance from some boundary `facets`, and the nearest of them."""
    feet = Locator(Mesh(mesh.points, facets))(mesh.points)
    feet.distances[facets] = 0
    return feet.distances, feet.cells


def on_baffles(points: Floats, facets: Ints) -> Bools:
    """Tell which boundary `facets` have their corners in the same places as others', as on a wall without thickness."""
    (nodes, places), corners = np.unique(facets, return_inverse=True), points[facets]
    gaps = KDTree(points[nodes]).query(points[nodes], [2])[0][places.reshape(facets.shape), 0]
    return gaps.max(axis=1) < EDGE_TOLERANCE * norm(corners - np.roll(corners, 1, axis=1)).min(axis=1)


def find_boundary_layer(mesh: Mesh) -> BoundaryLayer | None:
    """Return it, if the mesh fills its space and has thin cells on its boundary."""
    if mesh.dimension < mesh.points.shape[1]:
        return None
    corners = mesh.points[mesh.outline]
    lengths = norm(corners - np.roll(corners, 1, axis=1)).min(axis=1)
    heights = mesh.dimension * mesh.sizes[np.nonzero(mesh.neighbours < 0)[0]] / Mesh(mesh.points, mesh.outline).sizes
    if not (thin := heights < THIN * lengths).any():
        return None
    distances, nearest = wall_distances(mesh, mesh.outline)
    return BoundaryLayer(distances, (thin * lengths)[nearest])
