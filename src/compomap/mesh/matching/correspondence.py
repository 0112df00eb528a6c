"""Which boundary point of one planar shape is which of another.

Anchors go to anchors, and the stretches between them follow in proportion to their arc length. The anchors are the
ends of named boundaries, the corners that all shapes have, and the tips of slender bodies.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linear_sum_assignment

from compomap.arrays import Bools, Floats, Ints, cross, norm
from compomap.errors import InputError
from compomap.mesh.boundary import SHARP, Stretch, boundary_loops, edge_names, find_corners, show, turns
from compomap.mesh.matching.outline import named_edges
from compomap.mesh.mesh import Mesh

LEAST_TURNS = np.radians(np.arange(2.3, 180, 5))
"""Corners count from the first of these at which all shapes agree. No round angle lies on one."""
DISTINCT = 10
"""A sharp corner that turns so many times as much as its neighbours is no coarsely meshed nose."""
SLENDER = 0.6
"""A loop has tips if 4 pi area / perimeter^2 is less, as for an ellipse with axes of over 3.4 to 1."""
TIP_DEPTH = 0.003
"""A tip is the mean of the points within about this share of the furthest one's distance, so no one node decides."""
SAMPLES = np.linspace(0, 1, 4096, endpoint=False)


@dataclass(frozen=True, eq=False)
class Loop:
    """A closed boundary of the shape called `source`. Places on it are arc lengths, with the period 1."""

    source: str
    nodes: Ints
    points: Floats
    names: list[str]  # of the edge that leaves each node

    @cached_property
    def arc(self) -> Floats:
        """The place of each node, and then 1."""
        return self._polygon.arc

    @cached_property
    def area(self) -> float:
        """That within, which is negative for a hole."""
        offsets = self.points - self.centre
        return float(cross(offsets, np.roll(offsets, -1, axis=0)).sum() / 2)

    @cached_property
    def centre(self) -> Floats:
        """The mean along the arc."""
        return self.on_edges(SAMPLES).mean(axis=0)

    @cached_property
    def corners(self) -> Floats:
        """The turn at each node that is a corner, and 0 at the others."""
        return turns(self.points) * find_corners(self.points)

    @cached_property
    def name_ends(self) -> Bools:
        """Where the name changes."""
        return np.array(self.names) != np.roll(self.names, 1)

    def on_edges(self, places: Floats) -> Floats:
        """Return the points (n, 2) of the polygon."""
        return self._polygon.at(places % 1)

    def on_curve(self, places: Floats) -> Floats:
        """Return those of cubic splines through the nodes, from corner to corner, which depend far less on the mesh."""
        breaks, count = np.flatnonzero((self.corners != 0) | self.name_ends), len(self.nodes)
        if not len(breaks):
            return CubicSpline(self.arc, self._polygon.points, bc_type="periodic")(places)
        arc, points = np.append(self.arc[:-1], self.arc + 1), np.vstack([self.points, self._polygon.points])
        places, found = np.where(places % 1 < arc[breaks[0]], 1, 0) + places % 1, np.empty((len(places), 2))
        for start, end in pairwise([*breaks, breaks[0] + count]):
            within = places >= arc[start]
            found[within] = CubicSpline(arc[start : end + 1], points[start : end + 1])(places[within])
        return found

    @cached_property
    def _polygon(self) -> Stretch:
        return Stretch(np.append(self.nodes, self.nodes[0]), np.vstack([self.points, self.points[0]]))


@dataclass(frozen=True, eq=False)
class Correspondence:
    """For each of the `reference` loops, one of the `target`, and the places of their `anchors`, (2, anchors) each."""

    reference: list[Loop]
    target: list[Loop]
    anchors: list[Floats]

    @property
    def nodes(self) -> Ints:
        """The reference's boundary nodes."""
        return np.concatenate([loop.nodes for loop in self.reference])

    def images(self, curved: bool) -> Floats:
        """Return where those go, (nodes, 2): onto the target's edges, or if `curved` its splines."""
        place = Loop.on_curve if curved else Loop.on_edges
        return np.vstack([place(theirs, _carry(ours.arc[:-1], *both)) for ours, theirs, both in self._loops])

    def names(self, order: Mesh) -> dict[str, Ints]:
        """Return the target's edges under the reference's names, in the order of the boundaries of a mesh."""
        edges, names = [], list[str]()
        for ours, theirs, both in self._loops:
            middles = _carry((theirs.arc[:-1] + theirs.arc[1:]) / 2, *both[::-1]) % 1
            names += [ours.names[edge] for edge in np.searchsorted(ours.arc[:-1], middles, side="right") - 1]
            edges.append(np.column_stack([theirs.nodes, np.roll(theirs.nodes, -1)]))
        return named_edges(np.vstack(edges), names, order)

    @property
    def _loops(self) -> list[tuple[Loop, Loop, Floats]]:
        return list(zip(self.reference, self.target, self.anchors, strict=True))


def match_outlines(meshes: Sequence[Mesh], sources: Sequence[str], reference: int = 0) -> list[Correspondence]:
    """Match one mesh's boundary with that of each. Names count only if all the meshes have the same."""
    by_names = all(mesh.boundaries.keys() == meshes[0].boundaries.keys() for mesh in meshes)
    named = [
        [Loop(source, nodes, mesh.points[nodes], edge_names(mesh, nodes)) for nodes in boundary_loops(mesh)]
        for mesh, source in zip(meshes, sources, strict=True)
    ]
    shapes = named if by_names else [[replace(k, names=[""] * len(k.nodes)) for k in loops] for loops in named]
    paired = [_pair_loops(shapes[reference], loops) for loops in shapes]
    anchors = [_anchors(alike, reference) for alike in zip(*paired, strict=True)]
    return [Correspondence(named[reference], loops, [each[k] for each in anchors]) for k, loops in enumerate(paired)]


def _pair_loops(ours: list[Loop], theirs: list[Loop]) -> list[Loop]:
    """Order `theirs` like `ours`: holes go to holes, names to the same names, and the rest as near as can be."""
    pair = f"{theirs[0].source} and {ours[0].source}"
    if len(ours) != len(theirs):
        raise InputError(f"{pair} have {len(theirs)} and {len(ours)} boundary loops, so neither morphs onto the other.")
    kinds = [[(loop.area > 0, sorted(set(loop.names))) for loop in loops] for loops in (ours, theirs)]
    if sorted(kinds[0]) != sorted(kinds[1]):
        first, second = ("; ".join(", ".join(map(repr, names)) for _, names in each) for each in kinds[::-1])
        raise InputError(f"{pair} have other boundaries on their rims and holes: ({first}) and ({second}).")
    costs = np.array([[np.sum((a.centre - b.centre) ** 2) for b in theirs] for a in ours])
    costs[np.array([[a != b for b in kinds[1]] for a in kinds[0]])] = np.inf
    return [theirs[k] for k in linear_sum_assignment(costs)[1]]


def _anchors(loops: Sequence[Loop], reference: int) -> list[Floats]:
    """Return the places (2, anchors) on the `reference` loop and on each, rising through one period."""
    ours, marks = loops[reference], _shared_marks(loops, reference)
    is_slender = 4 * np.pi * abs(ours.area) < SLENDER * norm(np.diff(ours.on_edges(SAMPLES), axis=0)).sum() ** 2
    if len(marks[reference]):
        places = [loop.arc[own] for loop, own in zip(loops, marks, strict=True)]
    else:
        start = ours.arc[norm(ours.points - ours.centre).argmax()]
        places = [np.array([start + _phase(ours, loop)]) for loop in loops]
        if is_slender:
            places = [
                np.array([_tip(loop, own[0], own[0] + 1, loop.on_edges(own)[0])])
                for loop, own in zip(loops, places, strict=True)
            ]
    places = [own[0] + np.append((own - own[0]) % 1, 1) for own in places]
    for k in range(len(places[reference]) - 1)[::-1] if is_slender else ():
        ends = ours.on_edges(places[reference][k : k + 2])
        place = _tip(ours, places[reference][k], places[reference][k + 1], ends.mean(axis=0))
        tip = ours.on_edges(np.array([place]))[0]
        if norm(tip - ends.mean(axis=0)) > 4 * norm(ends[1] - ends[0]):  # the stretch goes out and comes back
            places = [
                np.insert(own, k + 1, _tip(loop, own[k], own[k + 1], loop.on_edges(own[k : k + 2]).mean(axis=0)))
                for loop, own in zip(loops, places, strict=True)
            ]
    return [np.array([places[reference], own]) for own in places]


def _shared_marks(loops: Sequence[Loop], reference: int) -> list[Ints]:
    """Return each loop's name ends and corners, in matching order. Mild corners, and coarse noses, may come and go."""
    ours = loops[reference]
    for least in [*LEAST_TURNS, np.pi]:
        marks = [np.flatnonzero(loop.name_ends | (np.abs(loop.corners) > least)) for loop in loops]
        matched = [_in_step(ours, marks[reference], loop, own) for loop, own in zip(loops, marks, strict=True)]
        odd = [loop for loop, own in zip(loops, matched, strict=True) if own is None]
        if not odd:
            break
    else:
        first, second = (", ".join(repr(k.names[n]) for n in np.flatnonzero(k.name_ends)) for k in (odd[0], ours))
        raise InputError(
            f"The boundaries follow one another as {first} in {odd[0].source}, and as {second} in {ours.source}."
        )
    for loop in loops:
        turn = np.abs(turns(loop.points))
        mild = np.where(turn > SHARP, 0, turn)
        distinct = turn > np.maximum(SHARP, DISTINCT * np.maximum(np.roll(mild, 1), np.roll(mild, -1)))
        if np.any(distinct & ~loop.name_ends & (turn <= least)):
            counts = [int(np.sum(np.abs(each.corners) > SHARP)) for each in loops]
            most, fewest = loops[int(np.argmax(counts))], loops[-1 - int(np.argmin(counts[::-1]))]
            raise InputError(
                f"The corners of {most.source} and {fewest.source} cannot be matched: on the boundary loop through "
                f"{show(most.points[0])} they have {max(counts)} and {min(counts)} sharp ones"
                f"{', which turn otherwise' * (max(counts) == min(counts))}. "
                "Let a named boundary end at each, in every mesh."
            )
    return [own for own in matched if own is not None]


def _in_step(ours: Loop, our_marks: Ints, theirs: Loop, marks: Ints) -> Ints | None:
    """Turn `marks` round until each is of the kind of one of `our_marks`, and as near to it as can be."""

    def kinds(loop: Loop, nodes: Ints) -> list[tuple[str, float]]:
        return [(loop.names[k], 0 if loop.name_ends[k] else np.sign(loop.corners[k])) for k in nodes]

    wanted, offsets = kinds(ours, our_marks), ours.points[our_marks] - ours.centre
    fitting = [own for k in range(max(len(marks), 1)) if kinds(theirs, own := np.roll(marks, k)) == wanted]
    return max(fitting, key=lambda own: np.sum((theirs.points[own] - theirs.centre) * offsets), default=None)


def _phase(ours: Loop, theirs: Loop) -> float:
    """Return the shift t that minimises the integral of |theirs(s + t) - ours(s)|^2."""
    first, second = (np.fft.fft((loop.on_edges(SAMPLES) - loop.centre) @ [1, 1j]) for loop in (ours, theirs))
    overlaps = np.fft.ifft(first.conj() * second).real
    before, peak, after = overlaps.take(overlaps.argmax() + np.arange(-1, 2), mode="wrap")
    return float(overlaps.argmax() + (after - before) / (4 * peak - 2 * before - 2 * after)) / len(SAMPLES)


def _tip(loop: Loop, start: float, end: float, origin: Floats) -> float:
    """Return the place between `start` and `end` that is furthest from a point."""
    places = start + (end - start) * SAMPLES
    distances = norm(loop.on_curve(places) - origin)
    return float(np.average(places, weights=np.exp((distances / distances.max() - 1) / TIP_DEPTH)))


def _carry(places: Floats, ours: Floats, theirs: Floats) -> Floats:
    """Take places on one loop to another, given the anchors on both."""
    return np.interp(ours[0] + (places - ours[0]) % 1, ours, theirs)
