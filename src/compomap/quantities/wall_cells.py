"""The viscous stress on a wall as a finite-volume solver has it: from the face's velocity, and that of its cell."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.mesh import Mesh, facet_normals, opposite_facets
from compomap.quantities.sides import parts_of
from compomap.quantities.walls import Flow


@dataclass(frozen=True, eq=False)
class WallCells:
    """A wall's `facets` and the `centres` of their cells, those cells' `hulls`, and the `sums` over each one's."""

    facets: Ints
    centres: Ints
    hulls: Ints
    sums: sparse.csr_array

    @classmethod
    def of(cls, mesh: Mesh, stencils: Ints) -> "WallCells":
        """Return those behind some `stencils` of a centroid triangulation."""
        facets, centres, _ = parts_of(stencils)
        simplices = mesh.simplices[np.isin(mesh.simplices.max(axis=1), centres)]
        rows = np.arange(len(simplices))
        sums = sparse.csr_array((np.ones(len(rows)), (simplices.max(axis=1), rows)))[centres]
        return cls(facets, centres, opposite_facets(simplices)[rows, simplices.argmax(axis=1)], sums)

    def on(self, places: Ints) -> "WallCells":
        """Return them with each node numbered by its one of the `places`, which keep their order."""
        return WallCells(places[self.facets], places[self.centres], places[self.hulls], self.sums)

    def strain_rates(self, points: Floats, values: Floats, flow: Flow) -> Floats:
        """Return (G + G^T - 2/3 tr G) n (facets, d), with n into the flow.

        Along n the gradient G is the difference between the face and the cell's centroid, and along the wall it is the
        cell's own, by Gauss's theorem.
        """
        d, areas, corners = points.shape[1], facet_normals(points, self.hulls), points[self.hulls]
        tips, middles = self.sums.T @ points[self.centres] / self.sums.sum(axis=0)[:, None], corners.mean(axis=1)
        cones = np.vecdot(areas, middles - tips)[:, None] / d
        volumes = self.sums @ cones
        centroids = self.sums @ (cones * (tips + d * middles) / (d + 1)) / volumes
        fluxes = areas[:, :, None] * flow.velocity(values[self.hulls]).mean(axis=1)[:, None]
        gradients = (self.sums @ fluxes.reshape(len(areas), -1) / volumes).reshape(-1, d, d)

        n = -facet_normals(points, self.facets)
        n, faces = n / norm(n)[:, None], self.facets.max(axis=1)
        change = flow.velocity(values[self.centres]) - flow.velocity(values[faces])
        across = change / np.vecdot(centroids - points[faces], n)[:, None]
        gradients += n[:, :, None] * (across - np.vecmat(n, gradients))[:, None]
        return across + np.matvec(gradients, n) - 2 / 3 * np.linalg.trace(gradients)[:, None] * n
