"""The polytope through given vertices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from compomap.arrays import Floats, Ints, cross, norm
from compomap.errors import InputError
from compomap.fem.space import Space
from compomap.fem.triangle import lobatto_points
from compomap.maps.compositional.polytope import Polytope
from compomap.maps.compositional.triangulation import triangulate_polytope
from compomap.mesh.boundary import Stretch, edge_names, find_corners, nearest_node, show
from compomap.mesh.matching.outline import Outline
from compomap.mesh.mesh import Mesh
from compomap.mesh.periodic import PeriodicPair, pair_boundaries

STRAIGHT = 1e-6
"""A facet is straight if its nodes are this near its chord, relative to their coordinates' size. That is
above the round-off of single precision. Far from the origin, a hundred chords take the place of that size."""


@dataclass(frozen=True, eq=False)
class Boundary(Outline):
    """The boundary of an HF `mesh`, with the pairs of names that are `periodic`, and may be `free_seams`."""

    periodic: Sequence[Sequence[str]] = ()
    free_seams: bool = False

    @cached_property
    def pairs(self) -> list[PeriodicPair]:
        """The matched nodes of the periodic sides."""
        return [pair_boundaries(self.mesh, *names) for names in self.periodic]

    @cached_property
    def junctions(self) -> set[int]:
        """The nodes where the boundary's name changes."""
        names = [np.array(edge_names(self.mesh, loop)) for loop in self.loops]
        return {int(n) for loop, name in zip(self.loops, names, strict=True) for n in loop[name != np.roll(name, 1)]}

    @cached_property
    def corners(self) -> set[int]:
        """The nodes where the boundary is not smooth."""
        return {int(node) for loop in self.loops for node in loop[find_corners(self.mesh.points[loop])]}

    @cached_property
    def periods(self) -> Floats:
        """The distinct shifts between the two sides of the free seams, (periods, 2)."""
        periods: list[Floats] = []
        for pair in self.pairs if self.free_seams else ():
            if all(min(norm(pair.shift - other), norm(pair.shift + other)) > 1e-4 * norm(other) for other in periods):
                periods.append(pair.shift)
        return np.reshape(periods, (-1, 2))

    def pins(self) -> set[int]:
        """Return the junctions that must stay. A free seam is no wall, and the wall that it cuts goes on."""
        seams = {name for names in self.periodic for name in names} if self.free_seams else set()

        def walls(node: int) -> set[str]:
            images = list(self.with_images({node}))
            return {name for name, edges in self.mesh.boundaries.items() if np.isin(edges, images).any()} - seams

        return {node for node in self.junctions if not seams or len(walls(node)) > 1}

    def nearest_nodes(self, vertices: Mapping[str, Sequence[Sequence[float]]]) -> set[int]:
        """Return the nodes nearest to some points on each named boundary."""
        return {nearest_node(self.mesh, name, point) for name, points in vertices.items() for point in points}

    def with_images(self, nodes: set[int]) -> set[int]:
        """Return `nodes` and their periodic images."""
        for pair in self.pairs:
            nodes = nodes | {node for both in pair.partners.items() if nodes.intersection(both) for node in both}
        return nodes

    def on_both_sides(self, values: Floats) -> Floats:
        """Give periodic images the larger of their two nodal `values`."""
        values = values.copy()
        for pair in self.pairs:
            both = np.array(list(pair.partners.items()))
            values[both] = values[both].max(axis=1, keepdims=True)
        return values

    def split(self, chosen: set[int]) -> list[Stretch]:
        """Cut the loops at the `chosen` nodes."""
        chains = []
        for loop in self.loops:
            cuts = np.flatnonzero(np.isin(loop, list(chosen)))
            ends = np.append(cuts[1:], cuts[:1] + len(loop))
            chains += [loop[np.arange(start, end + 1) % len(loop)] for start, end in zip(cuts, ends, strict=True)]
        return [Stretch(chain, self.mesh.points[chain]) for chain in chains]

    def polygon(self, pieces: list[Stretch]) -> tuple[Floats, Ints]:
        """Return the first point of each piece, (n, 2), and the facets (n, 2) between those."""
        number = {int(piece.nodes[0]): index for index, piece in enumerate(pieces)}
        facets = np.array([[number[piece.nodes[0]], number[piece.nodes[-1]]] for piece in pieces])
        return np.array([piece.points[0] for piece in pieces]), facets

    def polytope(self, pieces: list[Stretch], interior: Floats, degree: int, length: float | None) -> Polytope:
        """Return the polytope whose facets stand for `pieces`, with the further vertices `interior` (n, 2)."""
        corners, facets = self.polygon(pieces)
        if length is None:
            length = float(norm(self.pairs[0].shift) if self.pairs else np.sqrt(self.mesh.sizes.sum()))
        return Polytope(
            space=Space(triangulate_polytope(np.vstack([corners, interior]), facets), degree, self.periods),
            facets=facets,
            arcs=np.array([CubicSpline(piece.arc, piece.points)(lobatto_points(degree)) for piece in pieces]),
            curved=np.array([_is_curved(piece) for piece in pieces]),
            periodic=_periodic_facets(pieces, self.pairs),
            junctions=np.flatnonzero(np.isin([piece.nodes[0] for piece in pieces], list(self.pins()))),
            length=length,
        )


def build_polytope(
    mesh: Mesh,
    vertices: Mapping[str, Sequence[Sequence[float]]],
    interior: Sequence[Sequence[float]] = (),
    periodic: Sequence[Sequence[str]] = (),
    degree: int = 10,
    length: float | None = None,
    free_seams: bool = False,
) -> Polytope:
    """Build the polytope of the HF `mesh`, or refuse one that is not admissible.

    Parameters
    ----------
    vertices
        Points on each named boundary, which move to the nearest node. The nodes where the boundary's name
        changes are added, and so are all periodic images.
    interior
        Further vertices of the coarse mesh.
    periodic
        Pairs of boundary names.
    length
        By default the first period, or else the square root of the area.
    free_seams
        Whether points may cross the periodic sides.
    """
    boundary = Boundary(mesh, periodic, free_seams)
    chosen = boundary.with_images(boundary.junctions | boundary.nearest_nodes(vertices))
    for loop in boundary.loops:
        _require_a_polygon(mesh, loop, mesh.points[loop[np.isin(loop, list(chosen))]])
    return boundary.polytope(boundary.split(chosen), np.reshape(interior, (-1, 2)), degree, length)


def _require_a_polygon(mesh: Mesh, loop: Ints, corners: Floats) -> None:
    def area(polygon: Floats) -> float:
        return cross(polygon - polygon[0], np.roll(polygon, -1, axis=0) - polygon[0]).sum() / 2

    if len(corners) < 3:
        raise InputError(
            f"The polytope is inadmissible: the loop of the boundary {edge_names(mesh, loop)[0]!r}, through "
            f"{show(mesh.points[loop[0]])}, has {len(corners)} vertices and needs at least 3. "
            "Give more in polytope.vertices."
        )
    if area(corners) / area(mesh.points[loop]) < STRAIGHT:
        raise InputError(
            f"The polytope is inadmissible: the vertices {', '.join(map(show, corners))} enclose no "
            "area, or turn the other way than their boundary. Spread them round it."
        )


def _is_curved(piece: Stretch) -> bool:
    chord = piece.points[-1] - piece.points[0]
    offsets = cross(chord / norm(chord), piece.points - piece.points[0])
    return bool(np.abs(offsets).max() > STRAIGHT * min(np.abs(piece.points).max(), 100 * norm(chord)))


def _periodic_facets(pieces: list[Stretch], pairs: list[PeriodicPair]) -> Ints:
    by_first_edge = {tuple(piece.nodes[:2].tolist()): index for index, piece in enumerate(pieces)}
    matches = []
    for pair in pairs:
        for index, piece in enumerate(pieces):
            before_last, last = piece.nodes[-2:].tolist()
            if before_last in pair.partners and last in pair.partners:
                matches.append((index, by_first_edge[pair.partners[last], pair.partners[before_last]]))
    return np.array(matches, int).reshape(-1, 2)
