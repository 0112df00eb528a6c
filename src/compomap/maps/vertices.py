"""The polytope through given vertices."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from compomap.arrays import Floats, Ints, cross, norm
from compomap.errors import InputError
from compomap.fem.space import Space
from compomap.fem.triangle import triangle
from compomap.maps.polytope import Polytope
from compomap.maps.triangulation import triangulate
from compomap.mesh.boundary import Stretch, boundary_loops, edge_names, nearest_node, show
from compomap.mesh.mesh import Mesh
from compomap.mesh.periodic import PeriodicPair, pair_boundaries

STRAIGHT = 1e-6
"""A facet is straight if its nodes are this near its chord, relative to their coordinates' size. That is
above the round-off of single precision."""


def build_polytope(
    mesh: Mesh,
    vertices: Mapping[str, Sequence[Sequence[float]]],
    interior: Sequence[Sequence[float]] = (),
    periodic: Sequence[Sequence[str]] = (),
    degree: int = 10,
    length: float | None = None,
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
    """
    pairs = [pair_boundaries(mesh, *names) for names in periodic]
    loops = boundary_loops(mesh)
    names = [np.array(edge_names(mesh, loop)) for loop in loops]
    junctions = {int(n) for loop, name in zip(loops, names, strict=True) for n in loop[name != np.roll(name, 1)]}
    chosen = junctions | {nearest_node(mesh, name, p) for name, points in vertices.items() for p in points}
    for pair in pairs:
        chosen |= {node for nodes in pair.partners.items() if chosen.intersection(nodes) for node in nodes}

    rings = [_split(mesh, loop, chosen) for loop in loops]
    pieces = [piece for ring in rings for piece in ring]
    number = {int(piece.nodes[0]): index for index, piece in enumerate(pieces)}
    facets = np.array([[number[piece.nodes[0]], number[piece.nodes[-1]]] for piece in pieces])
    points = np.vstack([[piece.points[0] for piece in pieces], np.reshape(interior, (-1, 2))])
    _require_same_orientation(mesh, loops, rings)

    element = triangle(degree)
    lobatto = element.nodes[element.edge_nodes(0, 1), 1]
    if length is None:
        length = float(norm(pairs[0].shift) if pairs else np.sqrt(mesh.areas.sum()))
    return Polytope(
        space=Space(triangulate(points, facets), degree),
        facets=facets,
        arcs=np.array([CubicSpline(piece.arc, piece.points)(lobatto) for piece in pieces]),
        curved=np.array([_is_curved(piece) for piece in pieces]),
        periodic=_periodic_facets(pieces, pairs),
        junctions=np.array(sorted(number[node] for node in junctions), int),
        length=length,
    )


def _split(mesh: Mesh, loop: Ints, chosen: set[int]) -> list[Stretch]:
    """Cut a boundary loop at the `chosen` nodes."""
    cuts = np.flatnonzero(np.isin(loop, list(chosen)))
    if len(cuts) < 3:
        name = edge_names(mesh, loop)[0]
        raise InputError(
            f"The polytope is inadmissible: the loop of the boundary {name!r}, through "
            f"{show(mesh.points[loop[0]])}, has {len(cuts)} vertices and needs at least 3. "
            "Give more in polytope.vertices."
        )
    ends = np.append(cuts[1:], cuts[0] + len(loop))
    chains = [loop[np.arange(start, end + 1) % len(loop)] for start, end in zip(cuts, ends, strict=True)]
    return [Stretch(chain, mesh.points[chain]) for chain in chains]


def _require_same_orientation(mesh: Mesh, loops: list[Ints], rings: list[list[Stretch]]) -> None:
    def area(polygon: Floats) -> float:
        return cross(polygon - polygon[0], np.roll(polygon, -1, axis=0) - polygon[0]).sum() / 2

    for loop, ring in zip(loops, rings, strict=True):
        corners = np.array([piece.points[0] for piece in ring])
        if area(corners) / area(mesh.points[loop]) < STRAIGHT:
            raise InputError(
                f"The polytope is inadmissible: the vertices {', '.join(map(show, corners))} enclose no "
                "area, or turn the other way than their boundary. Spread them round it."
            )


def _is_curved(piece: Stretch) -> bool:
    chord = piece.points[-1] - piece.points[0]
    offsets = cross(chord / norm(chord), piece.points - piece.points[0])
    return bool(np.abs(offsets).max() > STRAIGHT * np.abs(piece.points).max())


def _periodic_facets(pieces: list[Stretch], pairs: list[PeriodicPair]) -> Ints:
    by_first_edge = {tuple(piece.nodes[:2].tolist()): index for index, piece in enumerate(pieces)}
    matches = []
    for pair in pairs:
        for index, piece in enumerate(pieces):
            before_last, last = piece.nodes[-2:].tolist()
            if before_last in pair.partners and last in pair.partners:
                matches.append((index, by_first_edge[pair.partners[last], pair.partners[before_last]]))
    return np.array(matches, int).reshape(-1, 2)
