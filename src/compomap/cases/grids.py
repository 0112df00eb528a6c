"""Meshes for the analytic cases."""

import numpy as np
from numpy.typing import NDArray

from compomap.arrays import Ints
from compomap.mesh.mesh import Mesh
from compomap.mesh.transfer.common import constrained_triangles


def o_grid(plane: NDArray[np.inexact], inner: str, outer: str) -> Mesh:
    """Return quadrilaterals between the nodes x + iy of `plane` (around, outwards), with two named boundaries."""
    a = np.arange(plane.size).reshape(plane.shape)
    b = np.roll(a, -1, axis=0)
    cells = np.stack([a[:, :-1], a[:, 1:], b[:, 1:], b[:, :-1]], axis=-1).reshape(-1, 4)
    boundaries: dict[str, Ints] = {name: np.column_stack([a[:, k], b[:, k]]) for name, k in ((inner, 0), (outer, -1))}
    return Mesh(np.column_stack([plane.real.ravel(), plane.imag.ravel()]), cells, boundaries)


def enclosed_by(**loops: NDArray[np.inexact]) -> Mesh:
    """Return a mesh with no nodes but those, x + iy, of the named closed `loops`. It is enough to build Psi."""
    plane = np.concatenate(list(loops.values()))
    points, ends = np.column_stack([plane.real, plane.imag]), np.cumsum([len(loop) for loop in loops.values()])
    nodes = np.split(np.arange(len(plane)), ends[:-1])
    boundaries: dict[str, Ints] = {
        name: np.column_stack([loop, np.roll(loop, -1)]) for name, loop in zip(loops, nodes, strict=True)
    }
    return Mesh(points, constrained_triangles(points, np.vstack(list(boundaries.values()))), boundaries)
