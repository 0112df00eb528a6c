"""The polytope from the HF mesh alone: corners, few vertices on the curves, and refinement until Psi is valid."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm
from compomap.errors import InputError
from compomap.fem.curves import meeting_curves
from compomap.fem.piecewise import PolynomialMap
from compomap.maps.compositional.facets import Cutter
from compomap.maps.compositional.geometry import Geometry, chart_geometry
from compomap.maps.compositional.interior import Interior
from compomap.maps.compositional.polytope import Polytope
from compomap.maps.compositional.psi import boundary_curves, boundary_misses, solve_psi
from compomap.maps.compositional.settings import PolytopeSettings, PsiSettings
from compomap.maps.compositional.triangulation import crossing_facets
from compomap.maps.compositional.vertices import Boundary
from compomap.mesh.boundary import Flaw, Stretch, angles, show
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh

GOOD_JACOBIAN, GOOD_MISS = 0.08, 0.24
FAIR_JACOBIAN, MANY_ELEMENTS = 0.05, 36
"""The first is enough for a polytope of more elements than the second: f_jac is a mean, and so gives way there."""
ROUNDS, MOST_ELEMENTS = 12, 400


def find_polytope(
    boundary: Boundary,
    vertices: Mapping[str, Sequence[Sequence[float]]],
    motion: Floats,
    settings: PolytopeSettings,
    constants: PsiSettings,
    patience: float = np.inf,
) -> Geometry:
    """Complete the given `vertices` and the interior ones to a polytope, with its chart and Psi for the `constants`.

    `motion` (HF nodes,), from 0 to 1, says where features move, and so where a pinned vertex would be in the way.
    Each round halves the facets that are at fault. If no round is good, the best valid one is taken.
    Until one is valid, the rounds together may have as many elements as the `patience` allows.
    """
    degree, inside = settings.degree, np.reshape(settings.interior, (-1, 2))
    search = _Search(boundary, boundary.on_both_sides(motion), degree)
    chosen = search.first_vertices(boundary.nearest_nodes(vertices))
    valid: list[tuple[float, Geometry]] = []
    for _ in range(ROUNDS):
        try:
            chosen = search.untangle(chosen, inside)
            pieces = boundary.split(chosen)
            polytope = boundary.polytope(pieces, search.room(pieces).fill(inside), degree, settings.length)
            if (patience := patience - len(polytope.space.dofs)) < 0 and not valid:
                raise InputError("It would need too many elements.")
        except InputError as error:
            cause = error
            break
        psi = solve_psi(polytope, constants)
        merit, faulty = _judge(boundary.mesh, pieces, polytope, psi)
        try:
            valid.append((merit, chart_geometry(boundary.mesh, polytope, psi, settings.map_degree)))
            if not faulty:
                break
        except InputError as error:
            cause = error
            if isinstance(error, Flaw) and not faulty:
                faulty = {_nearest(pieces, error.place)} - {-1}
        if not faulty or len(psi.space.dofs) > MOST_ELEMENTS:
            break
        chosen = search.halve(chosen, [pieces[k] for k in sorted(faulty)])
    if not valid:
        raise InputError(f"No polytope was found for the degree {degree}. {cause}")
    return max(valid, key=lambda found: found[0])[1]


def _judge(mesh: Mesh, pieces: Sequence[Stretch], polytope: Polytope, psi: PolynomialMap) -> tuple[float, set[int]]:
    """Return the merit of Psi, which is at least 1 for a good one, and the pieces to halve for a better one."""
    nodes, misses = boundary_misses(psi, polytope, mesh)
    jacobians = np.minimum(psi.smallest_jacobians(), 2 * psi.jacobian_bounds())  # the proof is wanted, not its slack
    jacobians /= FAIR_JACOBIAN if len(jacobians) > MANY_ELEMENTS else GOOD_JACOBIAN
    groups = [[k] for k, piece in enumerate(pieces) if np.isin(piece.nodes[1:-1], nodes[misses > GOOD_MISS]).any()]
    groups += [_facets_at(polytope, int(element)).tolist() for element in np.flatnonzero(jacobians < 1)]
    groups += meeting_curves(boundary_curves(psi, polytope)).tolist()
    merit = min(jacobians.min(), GOOD_MISS / max(misses.max(), 1e-9))
    return merit, {_most_bent(pieces, group) for group in groups} - {-1}


@dataclass(frozen=True, eq=False)
class _Search:
    """Chooses the boundary nodes that become vertices."""

    boundary: Boundary
    motion: Floats
    degree: int

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.boundary.mesh)

    def room(self, pieces: list[Stretch]) -> Interior:
        """Return the room for further vertices, within the polygon of the `pieces`."""
        directions = np.array([piece.points[[1, -2]] - piece.points[[0, -1]] for piece in pieces])
        corners, facets = self.boundary.polygon(pieces)
        directions[facets[:, 1], 1] = directions[:, 1].copy()
        return Interior(self._locator, corners, facets, directions)

    def first_vertices(self, given: set[int]) -> set[int]:
        """Return the `given` nodes, the junctions, the corners, and the cuts of the smooth stretches between."""
        boundary, points = self.boundary, self.boundary.mesh.points
        chosen = given | boundary.junctions | boundary.corners
        for loop in boundary.loops:
            if chosen.isdisjoint(loop.tolist()):  # start where least moves, and there on the left
                x, y = (points[loop] / np.ptp(points[loop])).round(9).T
                chosen.add(int(loop[np.lexsort([y, x, self.motion[loop].round(1)])[0]]))
        chosen = boundary.with_images(chosen)
        return self._add(chosen, boundary.split(chosen), halves=False)

    def halve(self, chosen: set[int], pieces: Iterable[Stretch]) -> set[int]:
        """Add a vertex on each of the `pieces`."""
        return self._add(chosen, pieces, halves=True)

    def untangle(self, chosen: set[int], interior: Floats) -> set[int]:
        """Add vertices until the polygon is simple, and has every vertex on the same side as the domain has."""
        while True:
            pieces = self.boundary.split(chosen)
            corners, facets = self.boundary.polygon(pieces)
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
                chosen = self.boundary.with_images(chosen | set(piece.nodes[cuts].tolist()))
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


def _nearest(pieces: Sequence[Stretch], place: Floats) -> int:
    """Return the piece nearest to a point, or -1 if none has a node to cut at."""
    distances = {k: norm(piece.points[1:-1] - place).min() for k, piece in enumerate(pieces) if len(piece.nodes) > 2}
    return min(distances, key=distances.__getitem__, default=-1)


def _most_bent(pieces: Sequence[Stretch], among: Iterable[int]) -> int:
    """Return the piece that strays furthest from its chord, or -1 if none has a node to cut at."""

    def sagitta(index: int) -> float:
        points = pieces[index].points - pieces[index].points[0]
        return float(f"{np.abs(cross(points[-1], points)).max() / norm(points[-1]):.5e}")

    return int(max((k for k in among if len(pieces[k].nodes) > 2), key=sagitta, default=-1))
