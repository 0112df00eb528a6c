"""The sharp edges of a surface in space, however shallow, and the lines at which its names end."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.linear import adjacency, row_means
from compomap.mesh.mesh import Mesh, facet_normals, opposite_facets

LEAST_TURN, STANDS_OUT, RINGS = np.radians(5), 1.7, 6
"""A sharp edge turns by the first, and by the second times as much as those within some rings do."""


@dataclass(frozen=True, eq=False)
class Creases:
    """Their `edges` (n, 2), with the mean `normals` of the facets at each."""

    edges: Ints
    normals: Floats

    @classmethod
    def of(cls, surface: Mesh) -> "Creases":
        """Find them. The rim counts too."""
        normals, edges = facet_normals(surface.points, surface.simplices), opposite_facets(surface.simplices)
        normals, others = normals / norm(normals)[:, None], surface.neighbours
        turns = np.arccos(np.einsum("ni,nki->nk", normals, normals[others]).clip(-1, 1)) * (others >= 0)
        usual, links = np.zeros(len(surface.points)), row_means(adjacency(surface.simplices, len(surface.points)))
        np.maximum.at(usual, edges, np.minimum(turns, 3 * LEAST_TURN)[..., None])
        for _ in range(RINGS):
            usual = links @ usual
        is_sharp = (turns > LEAST_TURN) & (turns > STANDS_OUT * usual[edges].mean(axis=2))
        own, side = np.nonzero((is_sharp & (others > np.arange(len(others))[:, None])) | (others < 0))
        means = normals[own] + normals[np.where(others[own, side] < 0, own, others[own, side])]
        return cls(edges[own, side], means / (norm(means)[:, None] + 1e-9))

    def lines(self, nodes: Floats, spacing: float = np.inf) -> tuple[Floats, Floats, Floats]:
        """Return points on them, at most that `spacing` apart, with their directions and their normals."""
        starts, spans = nodes[self.edges[:, 0]], np.diff(nodes[self.edges], axis=1)[:, 0]
        counts = 1 + (norm(spans) // spacing).astype(int)
        rows = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows] + 0.5) / counts[rows]
        directions = spans / (norm(spans)[:, None] + np.finfo(float).tiny)
        return starts[rows] + shares[:, None] * spans[rows], directions[rows], self.normals[rows]
