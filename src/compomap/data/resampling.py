"""Reading the fields of a mesh in space at the nodes of another, which has about the same domain.

Cell data are read from the cells' centres alone, and a boundary's values from that boundary alone: a wall function
parts the two, and the working mesh's other nodes only hold means.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, norm
from compomap.data.layout import Layout
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.matching.surfaces import FACING, Patch, parts_of, skin_of
from compomap.mesh.mesh import Mesh, area_vectors
from compomap.mesh.polygons import middles
from compomap.mesh.transfer.stencils import spline_matrix

Kind = tuple[bool, bool]


@dataclass(frozen=True, eq=False)
class Sites:
    """Where to read: `points`, of which those in `on` a part of the boundary have the `normals` there."""

    points: Floats
    on: Mapping[str, Ints]
    normals: Floats | None = None  # (points, 3)

    @classmethod
    def of_faces(cls, name: str, points: Floats, faces: Ints) -> "Sites":
        """Return the middles of some polygons of a boundary."""
        normals = area_vectors(points, faces)
        return cls(middles(points, faces), {name: np.arange(len(faces))}, normals / norm(normals)[:, None])

    @classmethod
    def of(cls, mesh: Mesh, points: Floats) -> "Sites":
        """Return the nodes of a `mesh`, which have moved to `points`. One between two parts is on the smaller."""
        skin, normals, part = skin_of(mesh).cells, np.zeros(points.shape), np.full(len(points), -1)
        patches = {name: (skin[rows], Patch.of(points, skin[rows])) for name, rows in parts_of(mesh).items()}
        names = sorted(patches, key=lambda name: -np.sum(patches[name][1].spacings ** 2))
        for k, (facets, patch) in enumerate(map(patches.__getitem__, names)):
            part[facets], normals[facets] = k, patch.normals[:, None]
        on = {name: np.flatnonzero(part == k) for k, name in enumerate(names)}
        return cls(points, on, normals if mesh.dimension == 3 else None)


@dataclass(frozen=True, eq=False)
class Reading:
    """The `matrices` (sites, nodes) of some `kinds` of column: whether it is on cells, and whether of a vector."""

    matrices: dict[Kind, sparse.csr_array]
    kinds: list[Kind]

    @classmethod
    def of(cls, locator: Locator, layout: Layout, field_names: Sequence[str], sites: Sites) -> "Reading":
        """Prepare to read at some `sites`, from the working mesh of a `locator`, whose nodes may have moved.

        A vector on a wall's faces, such as its shear, turns with the wall, and so is not read across a sharp edge.
        """
        mesh, nodes, skin = locator.mesh, locator.coordinates, skin_of(locator.mesh).cells
        vectors, index = set(chain(*layout.vectors.values())), np.arange(len(nodes))
        are_on_cells = layout.are_on_cells(field_names).tolist()
        kinds = [(each, each and name in vectors) for each, name in zip(are_on_cells, field_names, strict=True)]
        cells = len(nodes) - (len(layout.mesh.cells) if layout.on_cells and layout.mesh else 0)
        faces = cells - len(layout.face_nodes(mesh))
        parts = [(sites.on[name], skin[rows]) for name, rows in parts_of(mesh).items() if len(sites.on.get(name, ()))]
        surfaces, matrices = [(own, facets, _on_surface(nodes, facets, sites, own)) for own, facets in parts], {}
        for on_cells in set(are_on_cells):
            pieces = surfaces if not on_cells or layout.faces is not None or mesh.dimension == 2 else []
            outer = np.concatenate([index[:0], *(own for own, *_ in pieces)])
            inner, known = (
                np.setdiff1d(np.arange(len(sites.points)), outer),
                index >= cells if on_cells else index < faces,
            )
            points = sites.points[inner]
            inside = [spline_matrix(mesh.simplices, nodes, points, locator(points), known)] if len(inner) else []
            for kind in {each for each in kinds if each[0] == on_cells}:
                blocks, known = [*inside], index >= faces if on_cells else known
                for _, facets, found in pieces:
                    feet = np.vecmat(found.weights, nodes[facets[found.cells]])
                    blocks.append(spline_matrix(facets, nodes, feet, found, known, kind[1]))
                matrices[kind] = sparse.csr_array(sparse.vstack(blocks))[np.argsort(np.append(inner, outer))]
                matrices[kind].eliminate_zeros()
        return cls(matrices, kinds)

    def __call__(self, values: Floats) -> Floats:
        """Return the `values` (nodes, columns) at the sites, each within the range of those that it is read from.

        An overshoot would hide a bound, and spread the spikes that solvers leave on slivers.
        """
        columns = []
        for kind, own in zip(self.kinds, values.T, strict=True):
            matrix = self.matrices[kind]
            ends = (each.reduceat(own[matrix.indices], matrix.indptr[:-1]) for each in (np.minimum, np.maximum))
            columns.append(np.clip(matrix @ own, *ends))
        return np.column_stack(columns)


def _on_surface(nodes: Floats, facets: Ints, sites: Sites, rows: Ints) -> Location:
    """Find the feet of some sites. The search starts at a facet that faces their way, and so on their side of a fin."""
    patch, guess = Patch.of(nodes, facets), None
    if sites.normals is not None:
        size = 10 * patch.spacings.mean()
        sign = np.sign(np.vdot(sites.normals[rows], patch.normals[KDTree(patch.points).query(sites.points[rows])[1]]))
        features = np.hstack([sites.points[rows], sign * FACING * size * sites.normals[rows]])
        guess = KDTree(patch.features(size)).query(features)[1]
    return Locator(Mesh(nodes, facets))(sites.points[rows], guess)
