"""One layer of a flow, x + v(x) / N, which is linear on each simplex. It moves the mesh, and keeps its connectivity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm
from compomap.compiled import kernel
from compomap.maps.flow.strata import FLAT, Stratum
from compomap.maps.flow.walls import Gaps, Walls
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.mesh import signed_sizes


@dataclass(frozen=True, eq=False)
class Passage:
    """Points that went through a layer: from `start` to `end`, closing some `gaps`. It aimed at the `points`."""

    start: Location
    end: Location
    gaps: Gaps | None
    points: Floats


@dataclass(frozen=True, eq=False)
class Layer:
    """It takes the nodes of the `strata` to `points`. `walls` are the curved ones, if any."""

    strata: list[Stratum]
    walls: Walls | None
    points: Floats
    is_open: bool = False  # whether it takes points across the boundary, and leaves them at its nearest point

    @cached_property
    def before(self) -> list[Locator]:
        """The strata as they are."""
        return [stratum.locator for stratum in self.strata]

    @cached_property
    def after(self) -> list[Locator]:
        """And as the layer leaves them."""
        return [locator.moved(self.points) for locator in self.before]

    def forward(self, start: Location, guess: Ints | None = None) -> Passage:
        """Take points to where the moved mesh has them, and find them in the reference mesh."""
        return self._pass(start, self.after, self.before, guess)

    def backward(self, start: Location, guess: Ints | None = None) -> Passage:
        """Find points in the moved mesh. Their barycentric coordinates there are those of their preimages."""
        return self._pass(start, self.before, self.after, guess)

    def escapes(self, passage: Passage) -> Floats:
        """Return how far beyond the boundary it would have taken the points of a `passage`."""
        distances = passage.end.distances
        return distances * (self.is_open & (distances > self._grazing))

    def jacobians(self) -> list[float]:
        """Return the least Jacobian on each stratum. It is 0 where a gap is too wide to close.

        That of a curved stratum is of the moved simplices, projected onto those that their centres land on.
        """
        least = []
        for stratum, before, after in zip(self.strata, self.before, self.after, strict=True):
            if stratum.fills_space:
                least.append(np.min(signed_sizes(self.points, stratum.mesh.simplices) / stratum.mesh.sizes))
                continue
            count, corners = stratum.mesh.simplices.shape
            centres = Location(np.arange(count), np.full((count, corners), 1 / corners), np.zeros(count))
            landings = before(after.points(centres), centres.cells)
            normals = stratum.directions.take(landings.cells, axis=0)
            projected = np.einsum("ni,ni->n", stratum.oriented(self.points), normals)
            ratios = projected / (norm(normals) * stratum.mesh.sizes)
            if self.walls and stratum is self.walls.stratum:
                widths = landings.distances
                if self.is_open:  # what has gone past the wall's end is no gap
                    offsets = after.points(centres) - before.points(landings)
                    across = cross(normals, offsets) if corners == 2 else np.vecdot(normals, offsets)
                    widths = np.abs(across) / norm(normals)
                ratios[2 * widths > self.walls.reaches] = 0
            least.append(ratios.min())
        return list(map(float, least))

    @cached_property
    def _grazing(self) -> float:
        """A wall that counts as flat lets points out by so much."""
        return 0.0 if len(self.strata) == 1 else FLAT * float(np.abs(self.points - self.before[0].coordinates).max())

    def _pass(self, start: Location, source: list[Locator], target: list[Locator], guess: Ints | None) -> Passage:
        points, cells, gaps = source[0].points(start), start.cells, None
        if self.walls:
            gaps = self.walls.close(points, cells, source[1], target[1])
            guess = None if self.walls.has_baffle else guess  # it might be on the other side
            if guess is None and self.strata[0].fills_space:
                cells = _at_landings(cells, gaps.rows, gaps.shares, gaps.landings.cells, self.walls.cells)
        return Passage(start, target[0](points, cells if guess is None else guess), gaps, points)


@kernel
def _at_landings(cells: Ints, rows: Ints, shares: Floats, landings: Ints, wall_cells: Ints) -> Ints:
    """Start those within a quarter of a wall's reach where they land. A straight walk would run into a convex wall."""
    starts = cells.copy()
    for k, row in enumerate(rows):
        starts[row] = wall_cells[landings[k]] if shares[k] > 15 / 16 else cells[row]
    return starts
