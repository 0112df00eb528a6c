"""Moving a volume's inner nodes with its boundary, by Laplace's equation in which small cells are stiff."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints
from compomap.mesh.linear import adjacency, from_rows, lumped_masses, row_means
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.numerics.elliptic import elliptic_solver

TOLERANCE = 1e-5
LEAST_STRETCH, MOST_SMOOTHINGS = 0.1, 60
"""Round a cell that keeps less of its volume, the moves are smoothed, at most so often."""


@dataclass(frozen=True, eq=False)
class HarmonicMorph:
    """Moves `mesh` with its `boundary` nodes, which on a surface are all."""

    mesh: Mesh
    boundary: Ints

    def __call__(self, goals: Floats) -> Floats:
        """Return all nodes, given the `goals` of the boundary's."""
        points, cells, moves = self.mesh.points, self.mesh.simplices, np.zeros_like(self.mesh.points)
        moves[self.boundary] = goals - points[self.boundary]
        if len(self._free):
            moves[self._free] = self._solve(-(self._stiffness @ moves)[self._free])
        rows = np.arange(len(cells))
        for _ in range(MOST_SMOOTHINGS):
            is_flat = signed_sizes(points + moves, cells[rows]) < LEAST_STRETCH * self.mesh.sizes[rows]
            if not len(nodes := np.unique(cells[rows[is_flat]])):
                break
            moves[nodes] = self._means[nodes] @ moves
            rows = np.unique(self._cells_at[nodes].indices)
        return points + moves

    @cached_property
    def _stiffness(self) -> sparse.csr_array:
        mesh, hats = self.mesh, Locator(self.mesh).hats()
        weights = sparse.diags_array(mesh.sizes / np.cbrt(lumped_masses(mesh))[mesh.simplices].mean(axis=1))
        slopes = [from_rows(hats[..., axis], mesh.simplices, len(mesh.points)) for axis in range(3)]
        return sparse.csr_array(sum(each.T @ weights @ each for each in slopes))

    @cached_property
    def _free(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.mesh.points)), self.boundary)

    @cached_property
    def _solve(self) -> Callable[[Floats], Floats]:
        return elliptic_solver(self._stiffness[self._free][:, self._free], 3, TOLERANCE)

    @cached_property
    def _means(self) -> sparse.csr_array:
        """Of each node's neighbours. One on the boundary has only those on it."""
        mesh, count = self.mesh, len(self.mesh.points)
        is_inner = sparse.diags_array(np.isin(np.arange(count), self._free) * 1.0)
        skin = mesh.outline if mesh.dimension == 3 else mesh.simplices
        return row_means(sparse.csr_array(is_inner @ adjacency(mesh.simplices, count) + adjacency(skin, count)).sign())

    @cached_property
    def _cells_at(self) -> sparse.csr_array:
        cells = self.mesh.simplices
        return sparse.csr_array(from_rows(np.ones(cells.shape, bool), cells, len(self.mesh.points)).T)
