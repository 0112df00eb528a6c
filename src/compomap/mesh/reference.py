"""The HF mesh in its reference shape, on which all maps act, and its fields at the points that they move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.mesh.distances import BoundaryLayer, find_boundary_layer
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.transfer.interpolation import Interpolator
from compomap.mesh.transfer.refinement import EDGES


@dataclass(frozen=True, eq=False)
class ReferenceMesh(Locator):
    """Locates points, and interpolates fields at them.

    `straightened` (nodes, 2) are coordinates in which the walls are straight, if there are any. Quadratic
    interpolation recovers its gradients in those, since a wall's sagitta may be many times a wall cell's height.
    """

    straightened: Floats | None = None

    @property
    def nodes(self) -> Location:
        """Where the mesh's own nodes lie."""
        return self.interpolator(0, 1).nodes

    @cached_property
    def boundary_layer(self) -> BoundaryLayer | None:
        """That of the mesh, if it has one."""
        return find_boundary_layer(self.mesh)

    def interpolator(self, refinement: int, order: int) -> Interpolator:
        """Return the interpolation of that `order`, from the nodes of the mesh refined `refinement` times."""
        key = refinement, order
        return self._interpolators.setdefault(key, Interpolator(self.mesh, self.straightened, *key))

    def probe(self, fields: Floats, order: int) -> "Probe":
        """Return what interpolates `fields` (fields, nodes), with their gradients, at points that move little."""
        return Probe(fields, self.interpolator(0, order), self)

    @cached_property
    def _interpolators(self) -> dict[tuple[int, int], Interpolator]:
        return {}


class Probe:
    """Reads `fields` (fields, nodes) of the HF mesh of `locator`, as its `interpolator` would.

    Each point keeps the quadratic interpolant of the cell that it was last in. Most stay there, and so a reading seldom
    touches the mesh, and costs the same on any size of it.
    """

    def __init__(self, fields: Floats, interpolator: Interpolator, locator: Locator) -> None:
        self._locator, self._source = locator, interpolator.quadratics
        self._shape = locator.mesh.dimension + 1, locator.mesh.points.shape[1]
        self._edges, self._cells = EDGES[self._shape[0]], np.empty(0, np.int64)
        self._nodal = np.require(fields.T, requirements=("C", "W"))

    def __call__(self, location: Location) -> tuple[Floats, Floats]:
        """Return the values (fields, n) and the gradients (fields, axes, n)."""
        if (count := len(cells := location.cells)) != len(self._cells):
            self._cells, self._frames = np.full(count, -1), np.empty((*self._shape, count))
            self._quadratics = np.empty((self._nodal.shape[1], self._shape[0] + len(self._edges), count))
        entered = _enter(*self._locator.frames_at(cells), cells, self._cells, self._frames)
        self._source.note(self._nodal, cells, entered, self._quadratics)
        return _read(self._quadratics, self._edges, self._frames, location.weights.T.copy())


@kernel
def _enter(frames: Floats, rows: Ints, cells: Ints, last_cells: Ints, own_frames: Floats) -> Ints:
    """Return the points that are in new cells, and note those and their frames."""
    entered = np.flatnonzero(cells != last_cells)
    for p in entered:
        last_cells[p] = cells[p]
        for corner in range(1, frames.shape[1]):
            for axis in range(frames.shape[2]):
                own_frames[corner, axis, p] = frames[rows[p], corner, axis]
    return entered


@kernel
def _read(quadratics: Floats, edges: Ints, frames: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The loops over the points are the innermost, so that they vectorise."""
    fields, (n, axes, count) = len(quadratics), frames.shape
    values, gradients, by_weights = np.zeros((fields, count)), np.zeros((fields, axes, count)), np.empty((n, count))
    for f in range(fields):
        for corner in range(n):
            for p in range(count):
                by_weights[corner, p] = quadratics[f, corner, p]
                values[f, p] += weights[corner, p] * quadratics[f, corner, p]
        for edge in range(len(edges)):
            a, b, rises = weights[edges[edge, 0]], weights[edges[edge, 1]], quadratics[f, n + edge]
            by_a, by_b = by_weights[edges[edge, 0]], by_weights[edges[edge, 1]]
            for p in range(count):
                values[f, p] += a[p] * b[p] * rises[p]
                by_a[p] += b[p] * rises[p]
                by_b[p] += a[p] * rises[p]
        for corner in range(1, n):
            for axis in range(axes):
                for p in range(count):
                    gradients[f, axis, p] += (by_weights[corner, p] - by_weights[0, p]) * frames[corner, axis, p]
    return values, gradients
