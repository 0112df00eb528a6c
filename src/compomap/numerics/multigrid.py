"""Conjugate gradients with PyAMG's hierarchy, for several right-hand sides at once. Its own cycles take one each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.numerics.threads import all_in_threads

WIDTH = 8
"""So many right-hand sides fill a line of the processor's cache, and share each pass over the matrix."""
MOST_CYCLES = 80


@dataclass(frozen=True, eq=False)
class Multigrid:
    """Solves with the matrix of the first of some `levels`, to a relative `tolerance`."""

    levels: list[Any]
    coarsest: Floats  # the inverse of the last one's
    tolerance: float

    @classmethod
    def of(cls, matrix: sparse.csr_array, tolerance: float) -> "Multigrid":
        """Return that of a symmetric, positive definite `matrix`."""
        import pyamg  # slow to import

        indexed = sparse.csr_array((matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)))
        levels = pyamg.ruge_stuben_solver(indexed, max_coarse=300, max_levels=30).levels
        return cls(levels, np.linalg.pinv(levels[-1].A.toarray(), hermitian=True), tolerance)

    def __call__(self, loads: Floats) -> Floats:
        """Return the solutions of `loads` (unknowns, k)."""
        count = loads.shape[1]

        def solve(k: int) -> Floats:
            block = np.pad(loads[:, k : k + WIDTH], [(0, 0), (0, max(0, k + WIDTH - count))])
            return self._solve(np.ascontiguousarray(block))

        return np.hstack(all_in_threads(solve, range(0, count, WIDTH)))[:, :count]

    def _solve(self, residuals: Floats) -> Floats:
        def dot(first: Floats, second: Floats) -> Floats:
            return np.einsum("nk,nk->k", first, second) + np.finfo(float).tiny

        solutions, directions = np.zeros_like(residuals), np.zeros_like(residuals)
        before: Floats = np.ones(WIDTH)
        goals = self.tolerance**2 * dot(residuals, residuals) + np.finfo(float).tiny
        for _ in range(MOST_CYCLES):
            if np.all(dot(residuals, residuals) <= goals):
                break
            now = dot(residuals, cycled := self._cycle(0, residuals))
            directions, before = cycled + now / before * directions, now
            steps = now / dot(directions, images := self.levels[0].A @ directions)
            solutions += steps * directions
            residuals -= steps * images
        return solutions

    def _cycle(self, depth: int, loads: Floats) -> Floats:
        if depth == len(self.levels) - 1:
            return self.coarsest @ loads
        level, solutions = self.levels[depth], np.zeros_like(loads)
        given = level.A.indptr, level.A.indices, level.A.data, loads, solutions
        _relax(*given, False)
        solutions += level.P @ self._cycle(depth + 1, level.R @ (loads - level.A @ solutions))
        _relax(*given, True)
        return solutions


@kernel
def _relax(starts: Ints, columns: Ints, factors: Floats, loads: Floats, solutions: Floats, backwards: bool) -> None:
    """Take one sweep of Gauss and Seidel."""
    for k in range(len(loads)):
        row, diagonal = len(loads) - 1 - k if backwards else k, 0.0
        a, b, c, d = loads[row, 0], loads[row, 1], loads[row, 2], loads[row, 3]
        e, f, g, h = loads[row, 4], loads[row, 5], loads[row, 6], loads[row, 7]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            j, w = np.uint64(columns[entry]), factors[entry]
            diagonal += w * (columns[entry] == row)
            a, b, c, d = (
                a - w * solutions[j, 0],
                b - w * solutions[j, 1],
                c - w * solutions[j, 2],
                d - w * solutions[j, 3],
            )
            e, f, g, h = (
                e - w * solutions[j, 4],
                f - w * solutions[j, 5],
                g - w * solutions[j, 6],
                h - w * solutions[j, 7],
            )
        for column, rest in enumerate((a, b, c, d, e, f, g, h)):
            solutions[row, column] += rest / diagonal
