"""Moving a planar mesh's inner nodes with its boundary, as those of an elastic solid.

Each cell's stiffness is inversely proportional to its area, so small cells move almost rigidly. Poisson's ratio is 0,
which squeezes cells least beside a body that moves.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints
from compomap.mesh.linear import from_rows
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.numerics.elliptic import elliptic_solver


@dataclass(frozen=True, eq=False)
class Morph:
    """Moves `mesh` with its `boundary` nodes."""

    mesh: Mesh
    boundary: Ints

    def __call__(self, goals: Floats, steps: int = 1) -> Floats:
        """Return all nodes (nodes, 2), given the `goals` of the boundary's. They may fold cells.

        One step is linear in the goals. With more `steps`, the cells that shrink stiffen on the way.
        """
        points = self.step((goals - self.mesh.points[self.boundary]) / steps)
        if steps == 1 or signed_sizes(points, self.mesh.simplices).min() <= 0:
            return points
        return Morph(Mesh(points, self.mesh.simplices), self.boundary)(goals, steps - 1)

    def step(self, shifts: Floats) -> Floats:
        """Return all nodes, once the boundary's have moved by `shifts`."""
        moves = np.zeros_like(self.mesh.points)
        moves[self.boundary] = shifts
        if len(self._free):
            moves.flat[self._free] = self._solve(-(self._stiffness @ moves.ravel())[self._free])
        return self.mesh.points + moves

    @cached_property
    def _stiffness(self) -> sparse.csr_array:
        """The matrix of the sum over the cells of 2 |strain|^2, with the unknowns node by node."""
        hats, columns, size = Locator(self.mesh).hats(), 2 * self.mesh.simplices, self.mesh.points.size
        (ux, uy), (vx, vy) = ([from_rows(hats[..., j], columns + i, size) for j in range(2)] for i in range(2))
        shear = uy + vx
        return sparse.csr_array(2 * (ux.T @ ux + vy.T @ vy) + shear.T @ shear)

    @cached_property
    def _free(self) -> Ints:
        return np.flatnonzero(np.repeat(np.isin(np.arange(len(self.mesh.points)), self.boundary, invert=True), 2))

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats]:
        return elliptic_solver(self._stiffness[self._free][:, self._free], 2, 0)
