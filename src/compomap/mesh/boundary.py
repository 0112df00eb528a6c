"""The boundary as ordered chains of nodes, and their corners."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints, cross, norm
from compomap.errors import InputError
from compomap.mesh.mesh import Mesh

SHARP, FAINT = np.radians(60), np.radians(5)
"""A coarse mesh of a smooth curve turns by less than the first, and a corner by more than the second."""
CONTRAST = 3.0
MOST_KINKS = 12
"""A loop with more mild corners is a curve that was meshed as a polygon."""


class Flaw(InputError):
    """A fault near the point `place` (2,), which one more vertex there may mend."""

    def __init__(self, message: str, place: Floats) -> None:
        super().__init__(message)
        self.place = place


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive boundary `nodes` (n,) at `points` (n, 2). A closed stretch repeats its first node."""

    nodes: Ints
    points: Floats

    @cached_property
    def arc(self) -> Floats:
        """The arc length at each node, from 0 to 1."""
        length = np.concatenate([[0], np.cumsum(norm(np.diff(self.points, axis=0)))])
        return length / length[-1]

    def at(self, arc: Floats) -> Floats:
        """Return the points (..., 2) at the normalised arc lengths `arc` (...)."""
        return np.stack([np.interp(arc, self.arc, axis) for axis in self.points.T], axis=-1)


def boundary_loops(mesh: Mesh) -> list[Ints]:
    """Return the nodes of each closed boundary loop in order, with the domain on the left."""
    following = dict(mesh.outline.tolist())
    if len(following) < len(mesh.outline):
        node = np.bincount(mesh.outline[:, 0]).argmax()
        raise InputError(f"The boundary touches itself at {show(mesh.points[node])}.")
    loops = []
    while following:
        loop = [min(following)]
        while (node := following.pop(loop[-1], -1)) != loop[0]:
            if node < 0:
                raise InputError(f"The mesh's cells overlap near {show(mesh.points[loop[-1]])}.")
            loop.append(node)
        loops.append(np.array(loop))
    return loops


def edge_names(mesh: Mesh, loop: Ints) -> list[str]:
    """Return the boundary name of the edge that leaves each node of `loop`, or '' where it has none."""
    names = {frozenset(edge): name for name, edges in mesh.boundaries.items() for edge in edges.tolist()}
    return [names.get(frozenset(edge), "") for edge in zip(loop, np.roll(loop, -1), strict=True)]


def nearest_node(mesh: Mesh, boundary: str, point: Sequence[float]) -> int:
    """Return the node of `boundary` nearest to `point`, which must be within two edge lengths of it."""
    edges = mesh.boundary(boundary)
    distances = norm(mesh.points[edges] - np.asarray(point))
    edge, end = np.unravel_index(distances.argmin(), distances.shape)
    node = int(edges[edge, end])
    if distances.min() > 2 * norm(np.subtract(*mesh.points[edges[edge]])):
        raise InputError(
            f"The point {show(point)} is not on the boundary {boundary!r}, "
            f"whose nearest node is at {show(mesh.points[node])}."
        )
    return node


def find_stretch(mesh: Mesh, boundary: str, along: Sequence[Sequence[float]] | None = None) -> Stretch:
    """Return the part of `boundary` that runs through the points `along`, the short way between each two.

    Without `along` it is the whole boundary, from its leftmost end, or its leftmost node if it is closed.
    """
    nodes, closed = _chain(mesh, boundary)
    if along is not None:
        stops = [int(np.flatnonzero(nodes == nearest_node(mesh, boundary, point))[0]) for point in along]
        legs = np.diff(stops)
        if closed:
            turns = np.rint(np.diff(Stretch(nodes, mesh.points[nodes]).arc[stops])).astype(int)
            legs -= turns * (len(nodes) - 1)
        if not (np.all(legs > 0) or np.all(legs < 0)):
            raise InputError(f"The points `along` do not follow one another on the boundary {boundary!r}.")
        walk = stops[0] + np.sign(legs[0]) * np.arange(abs(legs.sum()) + 1)
        nodes = nodes[walk % (len(nodes) - closed)]
    return Stretch(nodes, mesh.points[nodes])


def _chain(mesh: Mesh, boundary: str) -> tuple[Ints, bool]:
    """Return the nodes of a named boundary in order, and whether it is closed."""
    count = len(mesh.boundary(boundary))
    for loop in boundary_loops(mesh):
        named = np.array(edge_names(mesh, loop)) == boundary
        starts = np.flatnonzero(named & ~np.roll(named, 1))
        if named.sum() == count and len(starts) <= 1:
            closed = len(starts) == 0
            start = mesh.points[loop, 0].argmin() if closed else starts[0]
            nodes = loop[(start + np.arange(count + 1)) % len(loop)]
            first, last = mesh.points[nodes[[0, -1]]].tolist()
            return (nodes if first <= last else nodes[::-1]), closed
    raise InputError(f"The boundary {boundary!r} is not one connected piece of the domain's outline.")


def show(point: Floats | Sequence[float]) -> str:
    """Format a point for a message."""
    return f"({', '.join(f'{x:.5g}' for x in point)})"


def describe_facet(ends: Floats) -> str:
    """Name the edge between two points in a message."""
    return f"the edge from {show(ends[0])} to {show(ends[1])}"


def describe_element(points: Floats, triangles: Ints, element: int) -> str:
    """Name an element in a message."""
    return f"element {element}, with vertices {', '.join(map(show, points[triangles[element]]))},"


def angles(first: Floats, second: Floats) -> Floats:
    """Return the angles from one set of vectors (..., 2) to another, between -pi and pi."""
    return np.arctan2(cross(first, second), np.sum(first * second, axis=-1))


def turns(loop: Floats) -> Floats:
    """Return the angle by which the closed polygon `loop` (n, 2) turns left at each node."""
    leaving = np.roll(loop, -1, axis=0) - loop
    return angles(np.roll(leaving, 1, axis=0), leaving)


def find_corners(loop: Floats) -> Bools:
    """Tell which nodes of `loop` (n, 2) turn sharply, or far more than their neighbours do."""
    turn = np.abs(turns(loop)).round(6)
    halves = (turn == 0) & (np.roll(turn, 1) > 0) & (np.roll(turn, -1) > 0)  # an edge's middle says nothing of a curve
    corners = np.zeros(len(loop), bool)
    corners[~halves] = _stand_out(turn[~halves])
    return corners


def _stand_out(turn: Floats) -> Bools:
    sharp = turn > SHARP + 1e-5
    mild = np.where(sharp, 0, turn)
    before, after = np.roll(mild, 1), np.roll(mild, -1)
    alone = mild > np.maximum(FAINT, CONTRAST * np.maximum(before, after))
    # The two ends of a chamfer that is one edge long hide each other.
    chamfer = np.minimum(mild, after) > np.maximum(4 * FAINT, CONTRAST * np.maximum(before, np.roll(mild, -2)))
    kinks = alone | chamfer | np.roll(chamfer, 1)
    return sharp | (kinks if kinks.sum() <= MOST_KINKS else kinks & (turn > SHARP / 2))
