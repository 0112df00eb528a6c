"""A coarser mesh on some of a mesh's nodes, with the same boundary and the same grading."""

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Ints
from compomap.compiled import kernel
from compomap.mesh.mesh import Mesh, opposite_facets
from compomap.mesh.transfer.common import constrained_delaunay


def thin(mesh: Mesh, most: int) -> tuple[Mesh, Ints]:
    """Return a mesh with at most `most` inner nodes, and which nodes of `mesh` it has. A small one is left as it is.

    Each pass keeps about a quarter: all boundary nodes, and inner ones that are no neighbours of one another.
    """
    kept = np.arange(len(mesh.points))
    while len(mesh.points) - len(mesh.outline) > most:
        rim, edges = mesh.outline[:, 0], opposite_facets(mesh.triangles).reshape(-1, 2)
        graph = sparse.csr_array((np.ones(len(edges), bool), tuple(edges.T)))
        free = np.ones(len(mesh.points), bool)
        free[rim] = free[graph[rim].indices] = False
        nodes, index = np.concatenate([rim, _apart(graph.indptr, graph.indices, free)]), np.full(len(free), -1)
        index[nodes] = np.arange(len(nodes))
        boundaries: dict[str, Ints] = {name: index[named] for name, named in mesh.boundaries.items()}
        mesh, kept = constrained_delaunay(mesh.points[nodes], index[mesh.outline], boundaries), kept[nodes]
    return mesh, kept


@kernel
def _apart(starts: Ints, neighbours: Ints, free: Bools) -> Ints:
    """Take each node that is still `free`, and rule out its neighbours."""
    for node in range(len(free)):
        if free[node]:
            for entry in range(starts[node], starts[node + 1]):
                free[neighbours[entry]] = False
    return np.flatnonzero(free)
