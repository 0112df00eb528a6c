"""Hanging nodes, which solvers leave where they refine one cell and not its neighbour."""

import numpy as np
from scipy import sparse

from compomap.arrays import Ints, cross, norm
from compomap.mesh.mesh import Mesh, opposite_facets

STRAIGHT = 1e-4
"""How far a hanging node may lie beside its edge, in lengths of that edge."""


def conforming(mesh: Mesh) -> Mesh:
    """Split the triangles that have a node on an edge. The nodes stay, and without any such, so does `mesh`."""
    while len((found := _hanging(mesh))[0]):
        cell, corner, node = found
        triangles, halves = mesh.triangles.copy(), mesh.triangles[cell]
        triangles[cell, (corner + 1) % 3] = halves[np.arange(len(cell)), (corner + 2) % 3] = node
        mesh = Mesh(mesh.points, np.vstack([triangles, halves]), mesh.boundaries)
    return mesh


def _hanging(mesh: Mesh) -> tuple[Ints, Ints, Ints]:
    """Return triangles, each once, with the corner across from a hanging node, and that node.

    Such an edge has no neighbour, and the next edge without one runs back along it.
    """
    cell, corner = np.nonzero(mesh.neighbours < 0)
    start, end = opposite_facets(mesh.triangles)[cell, corner].T
    leaving = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(len(mesh.points),) * 2)
    edge, node = (leaving if mesh.is_planar else leaving + leaving.T)[end].nonzero()  # a surface may turn either way
    along, offset = mesh.points[end[edge]] - mesh.points[start[edge]], mesh.points[node] - mesh.points[start[edge]]
    squared = np.sum(along**2, axis=1)
    areas = np.abs(cross(along, offset)) if mesh.is_planar else norm(np.cross(along, offset))
    fraction, beside = np.sum(along * offset, axis=1) / squared, areas / squared
    beside[node == mesh.triangles[cell, corner][edge]] = np.inf
    hangs = np.flatnonzero((beside < STRAIGHT) & (np.abs(fraction - 0.5) < 0.5 - STRAIGHT))
    hangs = hangs[np.unique(cell[edge[hangs]], return_index=True)[1]]
    return cell[edge[hangs]], corner[edge[hangs]], node[hangs]
