"""Boundaries that are translates of one another."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from compomap.arrays import Floats, norm
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.linear import from_rows
from compomap.mesh.locate.locator import Locator
from compomap.mesh.locate.walking import WALL
from compomap.mesh.mesh import Mesh

MATCH_TOLERANCE = 1e-2
"""How far a node may lie from its partner's translate, in lengths of the shortest edge."""


@dataclass(frozen=True, eq=False)
class PeriodicPair:
    """A boundary whose nodes, moved by `shift`, are their `partners` on another boundary."""

    shift: Floats
    partners: dict[int, int]


def pair_boundaries(mesh: Mesh, first: str, second: str) -> PeriodicPair:
    """Match the nodes of two periodic boundaries."""
    sources, images = np.unique(mesh.boundary(first)), np.unique(mesh.boundary(second))
    problem = f"The boundaries {first!r} and {second!r} are not a periodic pair:"
    if first == second:
        raise InputError(f"{problem} they are the same.")
    if len(sources) != len(images):
        raise InputError(f"{problem} they have {len(sources)} and {len(images)} nodes.")
    shift = mesh.points[images].mean(axis=0) - mesh.points[sources].mean(axis=0)
    distances, nearest = KDTree(mesh.points[images]).query(mesh.points[sources] + shift)
    if distances.max() > MATCH_TOLERANCE * norm(np.diff(mesh.points[mesh.boundary(first)], axis=1)).min():
        raise InputError(
            f"{problem} no translation takes one to the other, and the node at "
            f"{show(mesh.points[sources[distances.argmax()]])} misses by {distances.max():.3g}."
        )
    return PeriodicPair(shift, dict(zip(sources.tolist(), images[nearest].tolist(), strict=True)))


def merging_of(locator: Locator) -> sparse.csr_array:
    """Return the matrix (nodes, unknowns) that gives periodic images one unknown."""
    mesh, images = locator.mesh, np.empty((2, 0), int)
    seams = mesh.outline[locator.topology.links[0][mesh.neighbours < 0] < WALL]
    nodes, points = np.unique(seams), mesh.points
    for period in locator.periods if len(seams) else ():
        distances, partners = KDTree(points[nodes]).query(points[nodes] + period)
        found = distances < norm(np.diff(points[seams], axis=1)).min() / 4
        images = np.hstack([images, [nodes[found], nodes[partners[found]]]])
    graph = sparse.csr_array((np.ones(images.shape[1]), tuple(images)), shape=(len(points),) * 2)
    count, unknowns = connected_components(graph, directed=False)
    return from_rows(np.ones((len(points), 1)), unknowns[:, None], count)
