"""Structured meshes for the analytic cases."""

import numpy as np
from numpy.typing import NDArray

from compomap.arrays import Ints
from compomap.mesh.mesh import Mesh


def o_grid(plane: NDArray[np.inexact], inner: str, outer: str) -> Mesh:
    """Return quadrilaterals between the nodes x + iy of `plane` (around, outwards), with two named boundaries."""
    a = np.arange(plane.size).reshape(plane.shape)
    b = np.roll(a, -1, axis=0)
    cells = np.stack([a[:, :-1], a[:, 1:], b[:, 1:], b[:, :-1]], axis=-1).reshape(-1, 4)
    boundaries: dict[str, Ints] = {name: np.column_stack([a[:, k], b[:, k]]) for name, k in ((inner, 0), (outer, -1))}
    return Mesh(np.column_stack([plane.real.ravel(), plane.imag.ravel()]), cells, boundaries)
