"""Snapshots with a new mesh for each shape, as if they had been computed on one moving mesh."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import repeat

import numpy as np

from compomap.arrays import Floats
from compomap.data.resampling import Reading, Sites
from compomap.data.shapes import SHAPE
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.cells import nodes_to_centres
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.correspondence import Correspondence
from compomap.mesh.matching.harmonic import HarmonicMorph
from compomap.mesh.matching.morphing import Morph
from compomap.mesh.matching.surfaces import Membrane
from compomap.mesh.mesh import signed_sizes
from compomap.mesh.polygons import middles
from compomap.mesh.transfer.stencils import Resampling
from compomap.numerics.stacks import new_stack
from compomap.numerics.threads import in_threads
from compomap.regression.parameters import nearest

STEPS = (1, 4, 16)
"""All snapshots are morphed in the same number of steps, or the geometry would jump between them."""
LEAST_STRETCH = 0.1
"""More steps are taken if a cell keeps less of its area, since a predicted mesh could then fold."""
FOLDED = 0.01
"""In space, slivers may fold whatever the morph. They are refused if they are over this share of all cells."""
FOLDS = (
    "The mesh of {} folds near {} when it is morphed onto the domain of {}. Their shapes differ too much: name the "
    "boundaries that belong together, or split the range of the parameters."
)
ON_EDGE = 1e-6
"""A point is on an edge if its third barycentric coordinate is less."""

Joining = Callable[[Sequence[Snapshots], Sequence[str]], Snapshots]
"""From snapshots of different shapes in space, and their sources, to one set."""


@dataclass(frozen=True, eq=False)
class Match:
    """The `points` of a reference mesh in the shape of one snapshot, and its `values` (nodes, fields) there."""

    points: Floats
    field_names: tuple[str, ...]
    values: Floats


def central(originals: Sequence[Snapshots]) -> int:
    """Return the snapshot nearest the middle of the parameters' range. Shapes without any go by their extents."""
    parameters = np.vstack([own.parameters for own in originals])
    if SHAPE in originals[0].parameter_names:
        names = sorted(set.intersection(*(set(own.mesh.boundaries) for own in originals)))
        parts = [[own.mesh.points[own.mesh.boundaries[name].ravel()] for name in names] for own in originals]
        extents = [[[each.min(axis=0), each.max(axis=0), each.mean(axis=0)] for each in own] for own in parts]
        parameters = np.reshape(extents, (len(originals), -1))
        return nearest(parameters, parameters.mean(axis=0))
    ranges = np.ptp(parameters, axis=0)
    return nearest((parameters - parameters.min(axis=0)) / np.where(ranges > 0, ranges, 1), 0.5)


def on_morphed_mesh(originals: Sequence[Snapshots], matches: Sequence[Correspondence], reference: int) -> Snapshots:
    """Morph the mesh of the `reference` snapshot onto the domain of each, and read the fields at its nodes."""
    first = originals[reference]
    morph, goals = Morph(first.mesh, matches[0].nodes), [match.images(curved=True) for match in matches]
    for steps in STEPS:
        shapes = np.array([_centred(first, morph(goal, steps)) for goal in goals])
        stretches = np.array([signed_sizes(shape, first.mesh.simplices) for shape in shapes]) / first.mesh.sizes
        if stretches.min() > LEAST_STRETCH:
            break
    if stretches.min() <= 0:
        worst, cell = divmod(int(stretches.argmin()), stretches.shape[1])
        place = show(first.mesh.points[first.mesh.simplices[cell]].mean(axis=0))
        raise InputError(FOLDS.format(matches[0].reference[0].source, place, matches[worst].target[0].source))
    shifts = [morph.step(match.images(curved=False) - goal) for match, goal in zip(matches, goals, strict=True)]
    values = map(_read, originals, shapes, shapes + shifts - first.mesh.points)
    return joined(originals, first, map(Match, shapes, repeat(first.field_names), values))


@dataclass(frozen=True, eq=False)
class Carrier:
    """Matches and morphs the mesh in space of a `reference` snapshot onto others, each by itself."""

    reference: Snapshots
    source: str

    def __call__(self, own: Snapshots, source: str) -> Match:
        """Return the reference's nodes in the shape of one snapshot, and its fields there."""
        mesh = self.reference.mesh
        if source == self.source:
            return Match(mesh.points, own.field_names, own.values[0])
        points = self._morph(self.membrane.onto(own.mesh, source))
        stretches = signed_sizes(points, mesh.simplices)
        if np.mean(stretches <= 0) > FOLDED:
            place = show(mesh.points[mesh.simplices[stretches.argmin()]].mean(axis=0))
            raise InputError(FOLDS.format(self.source, place, source))
        reading = Reading.of(Locator(own.mesh), own.layout, own.field_names, Sites.of(mesh, points))
        return Match(points, own.field_names, reading(own.values[0]))

    @cached_property
    def membrane(self) -> Membrane:
        """The reference's skin."""
        return Membrane(self.reference.mesh, self.source)

    @cached_property
    def _morph(self) -> HarmonicMorph:
        return HarmonicMorph(self.reference.mesh, self.membrane.nodes)


def on_morphed_mesh_in_space(originals: Sequence[Snapshots], sources: Sequence[str]) -> Snapshots:
    """Join volumes or surfaces on the mesh of the central one."""
    first = originals[reference := central(originals)]
    return joined(originals, first, in_threads(Carrier(first, sources[reference]), originals, sources))


def joined(originals: Sequence[Snapshots], first: Snapshots, matches: Iterable[Match]) -> Snapshots:
    """Return the snapshots on the moving mesh of the `first`, given their `matches`."""
    shapes, values = (new_stack((len(originals), *each.shape)) for each in (first.mesh.points, first.values[0]))
    for k, match in enumerate(matches):
        shapes[k], values[k] = match.points, match.values[:, list(map(match.field_names.index, first.field_names))]
    parameters = np.vstack([own.parameters for own in originals])
    layout = replace(first.layout, jumps=None, frame=None, is_morphed=True)
    moving = replace(first, parameters=parameters, values=values, coordinates=shapes, layout=layout)
    return replace(moving, originals=tuple(originals), jumps=None)


def _centred(reference: Snapshots, points: Floats) -> Floats:
    """Put the centres of cell data back in the middle of their cells."""
    layout = reference.layout
    if not layout.on_cells or layout.mesh is None:
        return points
    nodes = points[: len(points) - len(layout.mesh.cells) - len(layout.face_nodes(reference.mesh))]
    faces = [] if layout.faces is None else [middles(nodes, layout.faces)]
    return np.vstack([nodes, *faces, nodes_to_centres(layout.mesh) @ layout.at_nodes(points)])


def _read(own: Snapshots, points: Floats, on_polygon: Floats) -> Floats:
    """Return the fields at `points`, within the range of each: an overshoot would hide its bounds.

    A curved wall may be many wall cells from its edges. So cells are found from the points `on_polygon`, whose walls
    lie on those edges, and a field that is zero there stays so.
    """
    values, location, layout = own.values[0], Locator(own.mesh)(on_polygon), own.layout
    centres = (
        len(values)
        - len(layout.face_nodes(own.mesh))
        - (len(layout.mesh.cells) if layout.on_cells and layout.mesh else 0)
    )
    columns, found = layout.columns(own.field_names), np.empty((len(points), values.shape[1]))
    on_cells = np.isin(range(values.shape[1]), [k for name in layout.on_cells for k in columns[name]])
    for chosen, known in (on_cells, slice(centres, None)), (~on_cells, slice(centres)):
        if chosen.any():
            found[:, chosen] = Resampling.of(own.mesh, own.mesh.points, points, location, known)(values[:, chosen])
    corners = values[own.mesh.simplices[location.cells]]
    if layout.faces is not None:  # the boundary has values of its own, which a wall function parts from those inside
        on_outline = np.isin(own.mesh.simplices[location.cells], own.mesh.outline) | (location.weights < ON_EDGE)
        found = np.where(np.all(on_outline, axis=1, keepdims=True), np.vecmat(location.weights, corners), found)
    is_zero = corners == 0
    vanishes = np.all(is_zero | (location.weights[..., None] < ON_EDGE), axis=1)
    return np.where(vanishes, 0, np.clip(found, values.min(axis=0), values.max(axis=0)))
