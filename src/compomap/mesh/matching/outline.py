"""Comparing the outlines of two meshes by their geometry alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, foot, norm
from compomap.errors import InputError
from compomap.mesh.boundary import angles, boundary_loops, edge_names, show
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.skins import CORNER, SLACK, name_in_space
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Outline:
    """The boundary of `mesh`, loop after loop. Edge k runs from `nodes[k]` to `nodes[following[k]]`."""

    mesh: Mesh

    @cached_property
    def loops(self) -> list[Ints]:
        """The nodes of each loop."""
        return boundary_loops(self.mesh)

    @cached_property
    def nodes(self) -> Ints:
        """The start of each edge."""
        return np.concatenate(self.loops)

    @cached_property
    def loop_of(self) -> Ints:
        """The loop of each edge."""
        return np.repeat(np.arange(len(self.loops)), list(map(len, self.loops)))

    @cached_property
    def following(self) -> Ints:
        """The edge after each edge."""
        return next_in_loop(self.loop_of)

    @cached_property
    def points(self) -> Floats:
        """The start of each edge, (edges, 2)."""
        return self.mesh.points[self.nodes]

    @cached_property
    def vectors(self) -> Floats:
        """Each edge from its start to its end, (edges, 2)."""
        return self.points[self.following] - self.points

    @cached_property
    def names(self) -> list[str]:
        """The boundary name of each edge, or ''."""
        return [name for loop in self.loops for name in edge_names(self.mesh, loop)]

    @cached_property
    def slack(self) -> Floats:
        """How far the true boundary may lie from each edge: four times the sagitta that its turns suggest."""
        turns = np.abs(angles(self.vectors, self.vectors[self.following]))
        turns[turns > CORNER] = 0
        return norm(self.vectors) * (SLACK + np.maximum(turns, turns[np.argsort(self.following)]) / 2)

    def project(self, other: "Outline") -> tuple[Ints, Floats, Floats]:
        """Return the edge nearest to the middle of each of `other`'s edges, the fraction along it, and the distance."""
        return self.nearest(other.points + other.vectors / 2, other.vectors)

    def nearest(self, points: Floats, tangents: Floats) -> tuple[Ints, Floats, Floats]:
        """Return the edge nearest to each of `points`, the fraction along it, and the distance.

        Edges that run against the points' `tangents` do not count: they are the far side of a thin body.
        """
        edges = []
        for rows in np.array_split(np.arange(len(points)), 1 + len(points) * len(self.nodes) // 2**20):
            _, distances = foot(points[rows, None] - self.points, self.vectors)
            edges.append(np.where(tangents[rows] @ self.vectors.T > 0, distances, np.inf).argmin(axis=1))
        edge = np.concatenate(edges)
        return edge, *foot(points - self.points[edge], self.vectors[edge])


def next_in_loop(loops: Ints) -> Ints:
    """Return the index that follows each, going round the runs of equal entries in the sorted `loops`."""
    following = np.arange(1, len(loops) + 1)
    last = np.append(np.diff(loops) != 0, True)
    following[last] = np.searchsorted(loops, loops[last])
    return following


def named_edges(edges: Ints, names: list[str], order: Mesh) -> dict[str, Ints]:
    """Group `edges` (n, 2) by their `names`, in the order of the boundaries of the mesh `order`."""
    return {name: edges[np.equal(names, name)] for name in order.boundaries if name in names}


def require_same_domain(first: Outline, second: Outline, problem: str, margin: float = 0) -> None:
    """Refuse outlines that differ by more than their resolution explains, and a `margin` of so many edge lengths.

    `problem` opens the message.
    """
    if len(first.loops) != len(second.loops):
        raise InputError(f"{problem}: they have {len(first.loops)} and {len(second.loops)} boundary loops.")
    for one, other in ((first, second), (second, first)):
        edge, _, distances = one.project(other)
        excess = distances - one.slack[edge] - other.slack - margin * norm(other.vectors)
        if excess.max() > 0:
            worst = excess.argmax()
            raise InputError(
                f"{problem}: near {show(other.points[worst])} their boundaries lie {distances[worst]:.3g} apart."
            )


def of_one_domain(meshes: Sequence[Mesh]) -> bool:
    """Tell whether planar meshes all have the domain of the first."""
    first = Outline(meshes[0])
    try:
        for mesh in meshes[1:]:
            require_same_domain(Outline(mesh), first, "")
    except InputError:
        return False
    return True


def at_like_height(points: Floats, own: Mesh, other: Mesh) -> Floats:
    """Shift the `points` beside the walls of their `own` mesh, so that they lie as far from those of an `other`.

    Two polygons of one curve may be many wall cells apart. Walls that are over a quarter of an edge apart stay so.
    """
    ours, theirs = (Locator(Mesh(mesh.points, mesh.outline)) for mesh in (own, other))
    feet = ours.points(nearest := ours(points))
    shifts, lengths = theirs.points(theirs(feet)) - feet, ours.mesh.sizes[nearest.cells]
    return points + shifts * ((nearest.distances < lengths) & (norm(shifts) < lengths / 4))[:, None]


def name_like(mesh: Mesh, named: Mesh, problem: str, margin: float = 0) -> Mesh:
    """Return `mesh` with the boundary names of `named`, another mesh of its domain to within a `margin`."""
    if not (mesh.is_planar and named.is_planar):
        return name_in_space(mesh, named, problem)
    outline, model = Outline(mesh), Outline(named)
    require_same_domain(outline, model, problem, margin)
    names = [model.names[edge] for edge in model.project(outline)[0]]
    edges = np.column_stack([outline.nodes, outline.nodes[outline.following]])
    return replace(mesh, boundaries=named_edges(edges, names, named))
