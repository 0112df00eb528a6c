"""What the pictures of a run show: in space the walls from the side on which most moves, a slice, and sections."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, depth_first_order

from compomap.arrays import Floats, Ints, norm
from compomap.data.gas import of_each
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.boundary import Stretch
from compomap.mesh.linear import adjacency, lumped_masses
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, facet_normals, find_facets
from compomap.quantities.finding import walls_of
from compomap.quantities.walls import sides_of
from compomap.registration.sensors import motion, pick_sensor
from compomap.report.focus import FAINT, Focus, find_bodies, find_focus, find_walls, moves_strongly
from compomap.report.sheets import Sheet, cut, plane_slice, side_view, whole

SECTIONS = 6
BUSY = 0.7
"""Where no wall is known, a boundary is shown if its motion reaches this share of that on the busiest one."""
SPANS = 0.9
"""A wall spans a body if it has this share of its length in x, as either side of an airfoil does."""
SMOOTH = np.cos(np.radians(40))
"""Facets without a name belong to one boundary if their normals agree this well."""


@dataclass(frozen=True, eq=False)
class Profile:
    """A line on a wall. Its points lie between the `ends` (n, 2) of edges, and are plotted at `along` (n,).

    That is the share of its chord along an `axis`, or without one of its length.
    """

    name: str
    ends: Ints
    weights: Floats
    along: Floats
    label: str  # of `along`
    axis: int | None = None

    def __call__(self, fields: Floats) -> Floats:
        """Return `fields` (..., HF nodes) at its points."""
        return np.sum(fields[..., self.ends] * self.weights, axis=-1)

    @classmethod
    def of(cls, name: str, stretch: Stretch) -> "Profile":
        """Return that along a `stretch` of a planar mesh's boundary."""
        ends = np.column_stack([stretch.nodes] * 2)
        return cls(name, ends, np.full(ends.shape, 0.5), stretch.arc, f"Normalised arc length along {name}")

    def moved_to(self, points: Floats) -> "Profile":
        """Return it with the chord that it has when the HF nodes are at `points`."""
        if self.axis is None:
            return self
        places = self(points[:, self.axis])
        return replace(self, along=(places - places.min()) / (np.ptp(places) or 1))


def wall_profiles(mesh: Mesh) -> list[Profile]:
    """Return those along a planar mesh's boundary. One that spans a body, such as an airfoil, goes by x/c."""
    bodies, profiles = find_bodies(mesh), []
    for name, stretch in find_walls(mesh).items():
        profile = Profile.of(name, stretch)
        chords = [np.ptp(mesh.points[body, 0]) for body in bodies if stretch.nodes[0] in body]
        if chords and np.ptp(stretch.points[:, 0]) > SPANS * chords[0]:
            profile = replace(profile, label=f"x/c on {name}", axis=0).moved_to(mesh.points)
        profiles.append(profile)
    return profiles


@dataclass(frozen=True, eq=False)
class Views:
    """The views of the snapshots `train`. Unless the `walls` are named, the flow tells them."""

    train: Snapshots
    given_sensor: str | None = None
    gamma: float = 1.4
    walls: Sequence[str] | None = None
    periods: Floats | None = None  # if they are given, the seams are left out, since points cross them

    @cached_property
    def sensor(self) -> str:
        """The given one, or else the default."""
        return self.given_sensor or pick_sensor(self.train, self.gamma)

    @cached_property
    def sensors(self) -> Floats:
        """Its fields, (snapshots, nodes)."""
        return of_each(self.sensor, self.train, self.gamma)

    @cached_property
    def on_walls(self) -> tuple[str, Floats]:
        """The name and the fields of what walls show: the pressure, or else the sensor, which may be 0 on them."""
        with suppress(InputError):
            if np.ptp(pressures := of_each("Pressure", self.train, self.gamma), axis=0).any():
                return "Pressure", pressures
        return self.sensor, self.sensors

    @cached_property
    def surface(self) -> tuple[Ints, Ints]:
        """The triangles that show, and their simplices. In a volume they are the walls, or the busiest boundaries."""
        mesh = self.train.mesh
        if mesh.dimension == 2:
            return mesh.triangles, np.arange(len(mesh.triangles))
        solid = np.ones(len(mesh.outline), bool)
        if self.periods is not None and len(self.periods):
            solid = find_facets(mesh.outline, Locator(mesh, self.periods).walls) >= 0
            solid |= not solid.any()
        shown = solid & np.isin(mesh.labels(mesh.outline), [list(mesh.boundaries).index(name) for name in self._walls])
        if not shown.any():
            patches, moving = _patches(mesh), solid * (self._moving[mesh.outline].mean(axis=1) + 1e-12)
            peaks = np.array([np.quantile(moving[patches == k], 0.99) for k in range(patches.max() + 1)])
            shown = (peaks >= BUSY * peaks.max())[patches]
        return mesh.outline[shown], np.nonzero(mesh.neighbours < 0)[0][shown]

    @cached_property
    def sides(self) -> list[tuple[Sheet, int]]:
        """That surface from each side on which it shows, with the sign of that. The busiest side is first."""
        mesh = self.train.mesh
        if mesh.is_planar:
            return [(whole(mesh), 1)]
        seen = [(side_view(mesh, *self.surface, axis, sign), sign) for axis, sign in product((2, 1, 0), (1, -1))]
        sides = [(sheet, sign) for sheet, sign in seen if sheet]
        totals = np.array([self._weights(sheet).sum() for sheet, _ in sides])
        return [sides[k] for k in np.argsort(-np.round(totals / totals.max(), 6), kind="stable")]

    @cached_property
    def sheets(self) -> list[Sheet]:
        """The first of those sides, and in a volume the slice through the middle of its motion, along that motion."""
        side, mesh = self.sides[0][0], self.train.mesh
        return [side, plane_slice(mesh, self._axes[1], self._levels([0.5])[0])] if mesh.dimension == 3 else [side]

    @cached_property
    def of_sensor(self) -> list[Sheet]:
        """Those of the `sheets` on which the sensor moves: on a no-slip wall a speed does not."""
        moves = moves_strongly(motion(self.sensors, self.train.unit_parameters)).astype(float)
        return [sheet for sheet in self.sheets if sheet(moves).any()] or self.sheets[-1:]

    @cached_property
    def profiles(self) -> list[Profile]:
        """Sections of the surface, along the motion and spread across it. In the plane, the busiest wall."""
        if self.train.mesh.is_planar:
            return [max(wall_profiles(self.train.mesh), key=self._interest)]
        return self.sections(SECTIONS)

    def sections(self, count: int) -> list[Profile]:
        """Return about so many of those sections."""
        first, last = self._levels([0.005, 0.995])
        return list(
            {each.name: each for each in map(self._section, np.linspace(first, last, 2 * count + 1)[1::2])}.values()
        )

    def focus(self, sheet: Sheet, fields: Floats, periods: Floats | None = None) -> Focus:
        """Return where `fields` (snapshots, HF nodes) move on a `sheet`."""
        periods = None if periods is None else sheet.periods(periods)
        return find_focus(sheet.mesh, sheet(fields), self.train.unit_parameters, periods)

    @cached_property
    def _walls(self) -> Sequence[str]:
        named = (self.train.layout.walls or None) if self.walls is None else self.walls
        return walls_of(self.train) if named is None else [name for name in sides_of(self.train) if name in named]

    def _interest(self, profile: Profile) -> tuple[bool, float]:
        """In the plane, a wall on which something moves comes before any other boundary."""
        mesh, nodes = self.train.mesh, profile.ends[:, 0]
        is_wall = any(np.isin(nodes, mesh.boundaries[name]).all() for name in self._walls)
        lengths = norm(np.diff(mesh.points[nodes], axis=0))
        moving = np.trapezoid(self._moving[nodes] ** 4, np.append(0, lengths.cumsum())) / lengths.sum()
        return is_wall and self._moving[nodes].max() > FAINT, moving

    @cached_property
    def _moving(self) -> Floats:
        return motion(self.on_walls[1], self.train.unit_parameters)

    def _weights(self, sheet: Sheet) -> Floats:
        """Return each node's part in the motion, or in the area if nothing moves."""
        return lumped_masses(sheet.mesh) * (sheet(self._moving) ** 4 + 1e-12)

    @cached_property
    def _axes(self) -> tuple[int, int]:
        """Of the first side's axes, that along which features move, and the other. They move across their fronts."""
        side = self.sides[0][0]
        flat, fields = Locator(side.mesh), side(self.on_walls[1])
        weights = side.mesh.sizes * side(self._moving)[side.mesh.triangles].mean(axis=1) ** 4
        slopes = np.sum([weights @ np.abs(flat.gradients(field)) for field in fields - fields.mean(axis=0)], axis=0)
        return side.axes if slopes[0] >= slopes[1] else side.axes[::-1]

    def _levels(self, shares: Sequence[float]) -> Floats:
        """Return the places across the motion that have these `shares` of it on one side."""
        side = self.sides[0][0]
        places, weights = side(self.train.mesh.points[:, self._axes[1]]), self._weights(side)
        centres, weights = (values[side.mesh.triangles].mean(axis=1) for values in (places, weights))
        return np.quantile(centres, shares, weights=weights, method="inverted_cdf")

    def _section(self, level: float) -> Profile:
        """Of the lines in which a plane cuts the surface, return that with most motion on the first side."""
        (along, across), points, triangles = self._axes, self.train.mesh.points, self.surface[0]
        middles = points[triangles, across].mean(axis=1)
        if not np.any(np.ptp(np.sign(points[triangles, across] - level), axis=1) == 2):  # between two bodies
            level = middles[np.abs(middles - level).argmin()]
        found = cut(points, triangles, across, level)
        links = adjacency(found.pieces, len(found.ends))
        shows = self.sides[0][0].interpolation.sum(axis=0) > 0
        motions = np.sum(((shows + 1e-6) * (self._moving**4 + 1e-12))[found.ends] * found.weights, axis=1)
        lines = connected_components(links)[1]
        members = np.flatnonzero(lines == np.bincount(lines, motions).argmax())
        start = members[np.bincount(found.pieces.ravel())[members].argmin()]  # an end, if it has one
        order = depth_first_order(links, start, return_predecessors=False)
        order = np.append(order, start) if len(order) > 2 and links[order[-1], start] else order
        name, label = f"{'xyz'[across]} = {found.level:.3g}", f"{'xyz'[along]}/c"
        return Profile(name, found.ends[order], found.weights[order], np.empty(0), label, along).moved_to(points)


def _patches(mesh: Mesh) -> Ints:
    """Number the facets of a volume's outline by their boundaries. What has no name is cut at its sharp edges."""
    labels, normals = mesh.labels(mesh.outline), facet_normals(mesh.points, mesh.outline)
    normals /= norm(normals)[:, None]
    neighbours = Mesh(mesh.points, mesh.outline).neighbours
    first, second = np.nonzero(neighbours >= 0)[0], neighbours[neighbours >= 0]
    smooth = (labels[first] >= 0) | (np.sum(normals[first] * normals[second], axis=1) > SMOOTH)
    joined = smooth & (labels[first] == labels[second])
    links = sparse.coo_array((np.ones(joined.sum()), (first[joined], second[joined])), shape=(len(labels),) * 2)
    return connected_components(links, directed=False)[1].astype(np.int64)
