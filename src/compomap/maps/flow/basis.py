"""Smooth scalar functions on the HF mesh, which are finest where features move."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.linear import adjacency, from_rows, lumped_masses, stiffness
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh
from compomap.mesh.ordering import z_order
from compomap.numerics.elliptic import elliptic_solver

QUIET = 0.02
"""Variations below this share of the largest count for nothing, or the volume of a far field would outweigh all."""
EVERYWHERE = 0.02
"""The share of the density that lies on all nodes alike."""
SHIFT = 0.1
"""It keeps the Laplacian regular, and is below its first eigenvalue where lengths are those of the density."""
DECAY = {2: 1.25, 3: 1.75}
"""That power, by the mesh's dimension. With less, velocities gather in spots. With more, they cannot follow a shock."""
TOLERANCE = 1e-2
"""What multigrid leaves is smooth, and any smooth function will do."""


def density_of(mesh: Mesh, variation: Floats) -> Floats:
    """Return the nodes' shares (nodes,) of the `variation`: half by their volumes, and half by their count."""
    strong = np.maximum(variation - QUIET * variation.max(), 0)
    measures = strong * lumped_masses(mesh), strong
    density = sum(measure / (measure.sum() or 1) for measure in measures) / 2 + EVERYWHERE / len(strong)
    return density / np.sum(density)


def extent_of(points: Floats, density: Floats) -> float:
    """Return twice the median distance from the centre of a `density`. A far field would sway a mean."""
    centre = np.quantile(points, 0.5, axis=0, weights=density, method="inverted_cdf")
    return 2 * float(np.quantile(norm(points - centre), 0.5, weights=density, method="inverted_cdf"))


def smooth_functions(locator: Locator, merging: sparse.csr_array, density: Floats, count: int) -> Floats:
    """Return about `count` Neumann eigenfunctions (nodes, count) of K phi = lambda M phi, with the `density` as M.

    Each is divided by a power of 1 + lambda / lambda_1, so that the coefficients have a Sobolev norm. They are Ritz
    vectors in the span of two solves for each of as many aggregates of nodes, which costs far less than the true ones.
    """
    aggregates = _aggregates(locator.mesh, density, count)
    laplacian, masses = (merging.T @ stiffness(locator) @ merging).tocsr(), merging.T @ density
    loads = (merging.T @ from_rows(density[:, None], aggregates[:, None], aggregates.max() + 1)).toarray(order="F")
    pieces, piece = connected_components(laplacian, directed=False)
    shifted = (laplacian + sparse.diags_array(SHIFT * masses)).tocsr()
    loads /= loads.sum(axis=0)
    loads -= masses[:, None] * (pieces == 1)  # or the solutions would be all but constant
    solve = elliptic_solver(shifted, locator.mesh.dimension, TOLERANCE)
    span = np.hstack([solve(masses[:, None] * solve(loads)), piece[:, None] == np.arange(pieces)])
    del loads, solve
    span /= np.sqrt(masses @ span**2)
    energies, directions = np.linalg.eigh(span.T @ (shifted @ span))
    whitening = (directions / np.sqrt(np.abs(energies)))[:, energies > 1e-10 * energies[-1]]
    inverses, vectors = np.linalg.eigh(whitening.T @ (span.T @ (masses[:, None] * span)) @ whitening)
    eigenvalues = 1 / np.abs(inverses[::-1]) - SHIFT
    first = eigenvalues[min(pieces, len(eigenvalues) - 1)]
    scales = np.sqrt(eigenvalues + SHIFT) / (1 + eigenvalues / first) ** DECAY[locator.mesh.dimension]
    return merging @ (span @ (whitening @ vectors[:, ::-1] * scales))


def _aggregates(mesh: Mesh, density: Floats, count: int) -> Ints:
    """Draw seeds at equal steps of the `density`, and give each node the nearest, by paths within the domain."""
    order = z_order(mesh.points)
    seeds = np.unique(order[np.searchsorted(np.cumsum(density[order]), (np.arange(count) + 1 / np.e) / count)])
    graph = adjacency(mesh.simplices, len(mesh.points)).tocoo()
    lengths = sparse.csr_array((norm(mesh.points[graph.row] - mesh.points[graph.col]), (graph.row, graph.col)))
    nearest = dijkstra(lengths, indices=seeds, return_predecessors=True, min_only=True)[2]
    return np.unique(nearest, return_inverse=True)[1]
