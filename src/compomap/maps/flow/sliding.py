"""The field of matrices Q that makes any velocity slide along the boundary."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, norm
from compomap.maps.flow.strata import Stratum
from compomap.mesh.distances import find_boundary_layer
from compomap.mesh.linear import from_rows, lumped_masses, stiffness
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh
from compomap.numerics.elliptic import elliptic_solver

TOLERANCE = 1e-5


def sliding_matrices(strata: Sequence[Stratum], merging: sparse.csr_array, fade: float) -> Floats:
    """Return Q (nodes, axes, axes): 0 at a corner, and on each other stratum P (I - S) P, where P projects onto it.

    S is I - Q on the stratum's rim, and fades from there by (1 - `fade`^2 Laplacian) S = 0. Without that, the cells
    beside the rim would fold. `merging` (nodes, unknowns) gives periodic images one unknown.
    """
    axes = strata[0].mesh.points.shape[1]
    matrices, identity = np.zeros((merging.shape[1], axes, axes)), np.eye(axes)
    is_known = np.isin(np.arange(len(matrices)), merging.indices[strata[-1].rim])
    rows, columns = np.triu_indices(axes)
    for stratum in reversed(strata):
        masses = merging.T @ lumped_masses(stratum.mesh)
        free, known = np.flatnonzero((masses > 0) & ~is_known), np.flatnonzero(is_known)
        if not len(free):
            continue
        laplacian = merging.T @ stiffness(stratum.locator) @ merging
        screened = (laplacian + sparse.diags_array(masses / fade**2)).tocsr()[free]
        loads = -screened[:, known] @ (identity - matrices[known])[:, rows, columns]
        blocked = np.empty((len(free), axes, axes))
        faded = elliptic_solver(screened[:, free], stratum.mesh.dimension, TOLERANCE)(loads)
        blocked[:, rows, columns] = blocked[:, columns, rows] = faded
        projectors = identity if stratum.fills_space else _projectors(stratum, merging)[free]
        matrices[free], is_known[free] = projectors @ (identity - blocked) @ projectors, True
    return _along_the_layer(strata[0].locator, matrices[merging.indices])


def _along_the_layer(locator: Locator, matrices: Floats) -> Floats:
    """In a boundary layer a node takes the Q of its foot on the wall, and so moves with that, at its own distance.

    A penalty on the distances cannot do this: smooth functions that must not strain the layer can hardly move along it.
    """
    if (layer := find_boundary_layer(mesh := locator.mesh)) is None:
        return matrices
    near, wall = np.flatnonzero(layer.distances < 3 * layer.lengths), Locator(Mesh(mesh.points, mesh.outline))
    feet, shares = wall(mesh.points[near]), np.exp(-((layer.distances[near] / layer.lengths[near]) ** 2))
    of_feet = np.einsum("nc,ncij->nij", feet.weights, matrices[wall.mesh.simplices[feet.cells]])
    matrices[near] += shares[:, None, None] * (of_feet - matrices[near])
    return matrices


def _projectors(stratum: Stratum, merging: sparse.csr_array) -> Floats:
    """Return those onto the tangents at each unknown, from a mean over its simplices that is exact on a sphere.

    The weights are Max's (J. Graphics Tools 4, 1999): the size, over the squared lengths of the edges at the node.
    """
    mesh, corners = stratum.mesh, stratum.locator.corners
    of_cells = np.einsum("sci,scj->sij", corners - corners[:, :1], stratum.locator.hats())
    squares = norm(corners[:, :, None] - corners[:, None]) ** 2 + np.eye(mesh.dimension + 1)
    weights = from_rows(mesh.sizes[:, None] / squares.prod(axis=2), mesh.simplices, len(mesh.points)) @ merging
    means = (weights.T @ of_cells.reshape(len(corners), -1)).reshape(-1, *of_cells.shape[1:])
    tangents = np.linalg.eigh(means)[1][..., -mesh.dimension :]
    return tangents @ tangents.swapaxes(1, 2)
