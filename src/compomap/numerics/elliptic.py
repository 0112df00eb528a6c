"""Solves with the matrix of a Laplacian, for many right-hand sides."""

from collections.abc import Callable

from scipy import sparse
from scipy.sparse.linalg import splu

from compomap.arrays import Floats
from compomap.numerics.multigrid import Multigrid

MOST_FACTORED = 8000
"""In a volume a factor fills in, and multigrid is quicker above so many unknowns."""


def elliptic_solver(matrix: sparse.csr_array, dimension: int, tolerance: float) -> Callable[[Floats], Floats]:
    """Return what solves for loads (unknowns, k), on a mesh of that `dimension`. Multigrid stops at the `tolerance`."""
    if dimension == 3 and matrix.shape[0] > MOST_FACTORED:
        return Multigrid.of(matrix, tolerance)
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return splu(sparse.csc_array(matrix), **options).solve
