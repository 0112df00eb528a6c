"""Values at the nodes from those of the cells, without the blur of a mean. Maps read fields between the centres."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from compomap.arrays import Floats
from compomap.mesh.cells import centres_to_nodes
from compomap.mesh.mesh import Mesh
from compomap.mesh.solids import outer_faces


def reconstruction(mesh: Mesh, to_centres: sparse.csr_array) -> Callable[[Floats], Floats]:
    """Return the function from values (cells, fields) to those at the nodes, given the mean that leads back.

    What a mean to the nodes and back loses is added once more, except at the boundary, where the mean is one-sided.
    No value leaves the range that its field has in the cells.
    """
    means = centres_to_nodes(mesh, to_centres @ mesh.points)
    on_boundary = np.isin(np.arange(len(mesh.points)), outer_faces(mesh) if mesh.dimension == 3 else mesh.outline)
    is_inner = (to_centres @ on_boundary == 0)[:, None]

    def at_nodes(values: Floats) -> Floats:
        plain = means @ values
        sharp = plain + means @ (is_inner * (values - to_centres @ plain))
        return np.clip(sharp, values.min(axis=0), values.max(axis=0))

    return at_nodes
