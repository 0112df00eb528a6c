"""A prediction on one of the user's boundaries: on its nodes and faces, in the order of the files."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import sparse

from compomap.arrays import Floats, Ints
from compomap.data.datasets import at_points, with_centres
from compomap.data.layout import Layout
from compomap.data.planes import axes_of, in_plane, level_of
from compomap.mesh.linear import row_means
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.polygons import Surface, holders, middles, renumbered


@dataclass(frozen=True, eq=False)
class Boundary:
    """Its `facets` on a user's mesh, their `nodes`, and the `mesh` of those alone."""

    facets: Ints
    nodes: Ints
    mesh: Mesh

    @classmethod
    def of(cls, users: Mesh, name: str) -> "Boundary":
        """Return a named one."""
        facets = users.boundary(name)
        nodes = np.unique(facets[facets >= 0])
        cells = np.where(facets < 0, -1, np.searchsorted(nodes, facets))
        mesh = (Surface if cells.shape[1] > 3 else Mesh)(users.points[nodes], cells)
        return cls(facets, nodes, in_plane(mesh, axes_of(users), level_of(users)))

    def means(self, layout: Layout, working: Mesh, parts: Ints, values: Floats) -> Floats:
        """Return the mean on each facet of `values` on some `parts` of the `working` mesh's outline, or NaN."""
        own = self.facets if layout.nodes is None else renumbered(self.facets, layout.nodes)
        if layout.faces is None:
            faces: Ints = np.arange(len(own))
            of_parts = holders(parts, own)
        else:
            faces, of_parts = holders(own, layout.faces), parts.max(axis=1) - layout.face_nodes(working)[0]
        rows, count = np.flatnonzero(of_parts >= 0), max(faces.max(), of_parts.max(initial=0)) + 2
        sizes = sparse.csr_array(
            (signed_sizes(working.points, parts[rows]), (of_parts[rows], rows)), (count, len(parts))
        )
        return np.where(np.diff(sizes.indptr)[faces, None] > 0, row_means(sizes)[faces] @ values, np.nan)

    def dataset(self, points: Floats, on_nodes: dict[str, Floats], on_faces: dict[str, Floats]) -> xr.Dataset:
        """Return the fields that exist on it, where its nodes are at `points`."""
        fields = {name: values for name, values in (on_nodes | on_faces).items() if not np.isnan(values).all()}
        flow = at_points(fields, points, on_faces)
        return with_centres(flow, middles(points, self.mesh.cells)) if "cell" in flow.dims else flow
