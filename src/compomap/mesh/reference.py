"""The HF mesh in its reference shape, on which all maps act, and its fields at the points that they move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import kernel
from compomap.mesh.interpolation import Interpolator
from compomap.mesh.locate import Location, Locator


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

    def interpolator(self, refinement: int, order: int) -> Interpolator:
        """Return the interpolation of that `order`, from the nodes of the mesh refined `refinement` times."""
        points, key = self.mesh.points if self.straightened is None else self.straightened, (refinement, order)
        return self._interpolators.setdefault(key, Interpolator(self.mesh, points, *key))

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
        halving = interpolator.halving
        self._mesh = interpolator.six_nodes, locator.frames, halving.indptr, halving.indices, halving.data
        self._nodal, self._cells = packed(fields.T), np.empty(0, np.int64)

    def __call__(self, location: Location) -> tuple[Floats, Floats]:
        """Return the values (fields, n) and the gradients (fields, 2, n)."""
        if (count := len(location.cells)) != len(self._cells):
            self._cells, self._frames = np.full(count, -1), np.empty((4, count))
            self._quadratics = np.empty((self._nodal.shape[1], 6, count))
        _enter(self._nodal, *self._mesh, location.cells, self._cells, self._frames, self._quadratics)
        return _read(self._quadratics, self._frames, location.weights.T.copy())


@kernel
def _enter(
    nodal: Floats,
    six_nodes: Ints,
    frames: Floats,
    starts: Ints,
    columns: Ints,
    factors: Floats,
    cells: Ints,
    last_cells: Ints,
    own_frames: Floats,
    quadratics: Floats,
) -> None:
    """For points in new cells, note the corners' values, and four times each edge's rise above its chord."""
    for p in np.flatnonzero(cells != last_cells):
        cell = last_cells[p] = cells[p]
        for k in range(4):
            own_frames[k, p] = frames[cell, 1 + k // 2, k % 2]
        for f in range(nodal.shape[1]):
            total = 0.0
            for corner in range(3):
                quadratics[f, corner, p] = nodal[six_nodes[cell, corner], f]
                total += quadratics[f, corner, p]
            for corner in range(3):
                middle, row = 0.0, six_nodes[cell, 3 + corner]
                for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
                    middle += factors[entry] * nodal[np.uint64(columns[entry]), f]
                quadratics[f, 3 + corner, p] = 4 * middle - 2 * (total - quadratics[f, corner, p])


@kernel
def _read(quadratics: Floats, frames: Floats, weights: Floats) -> tuple[Floats, Floats]:
    fields, count = len(quadratics), weights.shape[1]
    values, gradients = np.empty((fields, count)), np.empty((fields, 2, count))
    for f in range(fields):
        for p in range(count):
            a, b, c = weights[0, p], weights[1, p], weights[2, p]
            at_a, at_b, at_c = quadratics[f, 0, p], quadratics[f, 1, p], quadratics[f, 2, p]
            bc, ca, ab = quadratics[f, 3, p], quadratics[f, 4, p], quadratics[f, 5, p]
            values[f, p] = a * (at_a + b * ab) + b * (at_b + c * bc) + c * (at_c + a * ca)
            by_a, by_b, by_c = at_a + b * ab + c * ca, at_b + c * bc + a * ab, at_c + a * ca + b * bc
            gradients[f, 0, p] = (by_b - by_a) * frames[0, p] + (by_c - by_a) * frames[2, p]
            gradients[f, 1, p] = (by_b - by_a) * frames[1, p] + (by_c - by_a) * frames[3, p]
    return values, gradients
