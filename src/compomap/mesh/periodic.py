"""Boundaries that are translates of one another."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, norm
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.mesh import Mesh

MATCH_TOLERANCE = 1e-2
"""How far a node may lie from its partner's translate, in lengths of the shortest edge."""


@dataclass(frozen=True, eq=False)
class PeriodicPair:
    """A boundary whose nodes, moved by `shift` (2,), are their `partners` on another boundary."""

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
