"""The polytope from the HF mesh alone: corners, few vertices on the curves, and refinement until Psi is valid."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm
from compomap.errors import InputError
from compomap.fem.piecewise import PolynomialMap
from compomap.maps.facets import Cutter
from compomap.maps.interior import Interior
from compomap.maps.polytope import Polytope
from compomap.maps.psi import boundary_misses, solve_psi
from compomap.maps.triangulation import crossing_facets
from compomap.maps.vertices import Outline
from compomap.mesh.boundary import Stretch, show
from compomap.mesh.corners import angles
from compomap.mesh.locate import Locator

GOOD_JACOBIAN, GOOD_MISS = 0.08, 0.24
ROUNDS = 12


def find_polytope(
    outline: Outline,
    vertices: Mapping[str, Sequence[Sequence[float]]],
    interior: Sequence[Sequence[float]],
    motion: Floats,
    degree: int,
    length: float | None,
    constants: Mapping[str, float],
) -> tuple[Polytope, PolynomialMap]:
    """Complete the given `vertices` and `interior` ones to a polytope. Returns its Psi too, for the `constants`.

    `motion` (HF nodes,), from 0 to 1, says where features move, and so where a pinned vertex would be in the way.
    """
    search, locator = _Search(outline, outline.on_both_sides(motion), degree), Locator(outline.mesh)
    chosen, inside = search.first_vertices(outline.nearest_nodes(vertices)), np.reshape(interior, (-1, 2))
    for _ in range(ROUNDS):
        chosen = search.untangle(chosen, inside)
        pieces = outline.split(chosen)
        directions = np.array([piece.points[[1, -2]] - piece.points[[0, -1]] for piece in pieces])
        corners, facets = outline.polygon(pieces)
        directions[facets[:, 1], 1] = directions[:, 1].copy()
        room = Interior(locator, corners, facets, directions)
        polytope = outline.polytope(pieces, room.fill(inside), degree, length)
        psi = solve_psi(polytope, **constants)

        nodes, misses = boundary_misses(psi, polytope, outline.mesh)
        faulty = {k for k, piece in enumerate(pieces) if np.isin(piece.nodes[1:-1], nodes[misses > GOOD_MISS]).any()}
        squeezed = np.flatnonzero(psi.smallest_jacobians() < GOOD_JACOBIAN)
        faulty |= {_most_bent(pieces, _facets_at(polytope, int(element))) for element in squeezed} - {-1}
        if not faulty:
            break
        chosen = search.halve(chosen, [pieces[k] for k in sorted(faulty)])
    return polytope, psi


@dataclass(frozen=True, eq=False)
class _Search:
    """Chooses the boundary nodes that become vertices."""

    outline: Outline
    motion: Floats
    degree: int

    def first_vertices(self, given: set[int]) -> set[int]:
        """Return the `given` nodes, the junctions, the corners, and the cuts of the smooth stretches between."""
        outline, points = self.outline, self.outline.mesh.points
        chosen = given | outline.junctions | outline.corners
        for loop in outline.loops:
            if chosen.isdisjoint(loop.tolist()):  # start where least moves, and there on the left
                x, y = (points[loop] / np.ptp(points[loop])).round(9).T
                chosen.add(int(loop[np.lexsort([y, x, self.motion[loop].round(1)])[0]]))
        chosen = outline.with_images(chosen)
        return self._add(chosen, outline.split(chosen), halves=False)

    def halve(self, chosen: set[int], pieces: Iterable[Stretch]) -> set[int]:
        """Add a vertex on each of the `pieces`."""
        return self._add(chosen, pieces, halves=True)

    def untangle(self, chosen: set[int], interior: Floats) -> set[int]:
        """Add vertices until the polygon is simple, and has every vertex on the same side as the domain has."""
        while True:
            pieces = self.outline.split(chosen)
            corners, facets = self.outline.polygon(pieces)
            groups = [*crossing_facets(corners, facets), *_doubled(facets)]
            groups += [[k] for k, piece in enumerate(pieces) if _sweeps_over(piece, np.vstack([corners, interior]))]
            if not groups:
                return chosen
            if (worst := _most_bent(pieces, groups[0])) < 0:
                raise InputError(f"The mesh's boundary crosses itself near {show(corners[groups[0][0]])}.")
            chosen = self.halve(chosen, [pieces[worst]])

    def _add(self, chosen: set[int], pieces: Iterable[Stretch], halves: bool) -> set[int]:
        for piece in pieces:
            if chosen.isdisjoint(piece.nodes[1:-1].tolist()):  # or else its periodic image has been cut
                cutter = Cutter(piece, self.motion[piece.nodes], self.degree)
                cuts = [cutter.halve()] if halves else cutter.cuts()
                chosen = self.outline.with_images(chosen | set(piece.nodes[cuts].tolist()))
        return chosen


def _doubled(facets: Ints) -> Ints:
    """Return the pairs of facets that join the same two vertices."""
    return np.argwhere((facets[:, None] == facets[:, ::-1]).all(axis=-1))


def _sweeps_over(piece: Stretch, points: Floats) -> bool:
    """Tell whether any of the `points` lies between a piece of the boundary and its chord, or on that chord."""
    points = points[(points[:, None] != piece.points[[0, -1]]).any(axis=-1).all(axis=-1)]
    rays = piece.points - points[:, None]
    round_arc, round_chord = angles(rays[:, :-1], rays[:, 1:]).sum(axis=1), angles(rays[:, 0], rays[:, -1])
    return bool(np.any((np.abs(round_arc - round_chord) > np.pi) | (np.abs(round_chord) > np.pi - 1e-3)))


def _facets_at(polytope: Polytope, element: int) -> Ints:
    """Return the curved facets of an element; if it has none, those that touch it, or else the nearest."""
    mesh = polytope.space.mesh
    shared = np.isin(polytope.facets, mesh.triangles[element]).sum(axis=1) * polytope.curved
    if shared.any():
        return np.flatnonzero(shared == shared.max())
    distances = norm(polytope.arcs - mesh.points[mesh.triangles[element]].mean(axis=0)).min(axis=1)
    return np.argsort(np.where(polytope.curved, distances, np.inf))[:1]


def _most_bent(pieces: Sequence[Stretch], among: Iterable[int]) -> int:
    """Return the piece that strays furthest from its chord, or -1 if none has a node to cut at."""

    def sagitta(index: int) -> float:
        points = pieces[index].points - pieces[index].points[0]
        return float(f"{np.abs(cross(points[-1], points)).max() / norm(points[-1]):.5e}")

    return int(max((k for k in among if len(pieces[k].nodes) > 2), key=sagitta, default=-1))
