"""Walls of no thickness. Files give both sides the same nodes, and a field needs nodes of its own on each."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.mesh.mesh import Mesh, area_vectors, keys_of
from compomap.mesh.polygons import find_polygons, middles, reversed_polygons, stack, uses
from compomap.mesh.solids import Volume, facets_of


@dataclass(frozen=True, eq=False)
class Slit:
    """A `mesh` with nodes on both sides of its thin walls, the old node of each, and some `faces` on it."""

    mesh: Mesh
    sources: Ints
    faces: Ints


def slit(mesh: Mesh, walls: Collection[str], faces: Ints) -> Slit | None:
    """Part the mesh along the facets that are named once from each side, and along `walls` inside it, if it has any.

    A facet that is listed twice, among the boundaries or the `faces`, belongs to the cell that its normal points from.
    """
    if not mesh.boundaries or mesh.dimension != mesh.points.shape[1]:
        return None
    boundaries, listed = dict(mesh.boundaries), stack(list(mesh.boundaries.values()))
    two_sided, facets = listed[_are_opposed(mesh.points, listed)], facets_of(mesh)[1] if walls else listed[:0]
    facets = facets[np.isin(facets, np.append(listed, -1)).all(axis=1)].astype(int)
    inner = facets[uses(facets) == 2] if walls else facets
    for name in boundaries.keys() & walls:
        own = boundaries[name]
        lone = own[(find_polygons(own, inner) >= 0) & (find_polygons(own, two_sided) < 0)]
        boundaries[name], two_sided = np.vstack([own, reversed_polygons(lone)]), stack([two_sided, lone])
    if not len(two_sided):
        return None
    return _Parting(mesh, two_sided).apply(boundaries, faces)


def _normals(points: Floats, facets: Ints) -> Floats:
    if points.shape[1] == 3:
        return area_vectors(points, facets)
    return (points[facets[:, 1]] - points[facets[:, 0]])[:, ::-1] * [1, -1]


def _are_opposed(points: Floats, facets: Ints) -> Bools:
    """Tell which facets are listed the other way round too."""
    _, first, group = np.unique(keys_of(facets + 1), return_index=True, return_inverse=True)
    normals = _normals(points, facets)
    return np.isin(group, group[np.vecdot(normals, normals[first[group]]) < 0])


class _Parting:
    """The corners of cells on the `cuts`. Those round one node that no cut parts get one new node."""

    def __init__(self, mesh: Mesh, cuts: Ints) -> None:
        from scipy.sparse import coo_array, csgraph  # the readers import this module, and should not wait for SciPy

        self.mesh, self.count = mesh, len(mesh.points)
        # A file may have parted some nodes already, and a boundary that was found by position may mix the two sides.
        self.places = np.append(np.unique(mesh.points, axis=0, return_inverse=True)[1], -1)
        self.cells, self.facets = facets_of(mesh)
        on_cut = np.isin(self.places[self.facets], self.places[cuts[cuts >= 0]])
        row, corner = np.nonzero(on_cut)
        nodes, near = self.facets[row, corner].astype(int), self.facets[row].astype(int)
        self.corners, own = np.unique(self.cells[row] * self.count + nodes, return_inverse=True)
        is_open = find_polygons(self.places[near], self.places[cuts]) < 0
        joints = np.unique(np.column_stack([keys_of(near + 1), nodes]), axis=0, return_inverse=True)[1]
        links, size = (own[is_open], len(self.corners) + joints[is_open]), len(self.corners) + len(joints)
        fans = csgraph.connected_components(coo_array((np.ones(is_open.sum()), links), (size, size)), False)[1]
        _, first, fan = np.unique(fans[: len(self.corners)], return_index=True, return_inverse=True)
        old, is_new = self.corners[first] % self.count, np.ones(len(first), bool)
        is_new[np.unique(old, return_index=True)[1]] = False
        self.nodes = np.where(is_new, self.count + np.cumsum(is_new) - 1, old)[fan]
        self.sources = np.append(np.arange(self.count), old[is_new])

    def apply(self, boundaries: dict[str, Ints], faces: Ints) -> Slit:
        """Return the parted mesh with these `boundaries`."""
        mesh, named = self.mesh, {name: self._sided(rows) for name, rows in boundaries.items()}
        cells = self._of(np.arange(len(mesh.cells)), mesh.cells)
        parted = replace(mesh, points=mesh.points[self.sources], cells=cells, boundaries=named)
        if isinstance(parted, Volume):
            parted = replace(parted, faces=self._of(parted.face_cells, parted.faces))
        return Slit(parted, self.sources, self._sided(faces))

    def _of(self, cells: Ints, rows: Ints) -> Ints:
        """Return the new nodes of `rows` of old ones, each of which is part of one of the `cells`."""
        wanted = cells[:, None].astype(int) * self.count + rows
        at = np.searchsorted(self.corners, wanted).clip(max=len(self.corners) - 1)
        return np.where((self.corners[at] == wanted) & (rows >= 0), self.nodes[at], rows)

    def _sided(self, rows: Ints) -> Ints:
        points, places = self.mesh.points, self.places
        touched = np.flatnonzero(np.isin(places[rows], places[self.corners % self.count]).any(axis=1))
        if not len(touched):
            return rows
        listed = rows[touched]
        near = np.flatnonzero(find_polygons(places[self.facets], places[listed]) >= 0)
        keys = places[listed], places[self.facets[near]]
        one, other = near[find_polygons(*keys)], near[::-1][find_polygons(keys[0], keys[1][::-1])]
        outwards = middles(points, listed) - middles(points, self.mesh.cells[self.cells[one]])
        own = np.where(np.vecdot(_normals(points, listed), outwards) > 0, one, other)
        # The cell's own node at each listed corner keeps the facet's direction.
        theirs = np.pad(self.facets[own], [(0, 0), (0, 1)], constant_values=-1)
        slots = np.argmax(places[listed][:, :, None] == places[theirs][:, None], axis=2)
        found, rows = find_polygons(*keys) >= 0, rows.copy()
        rows[touched[found]] = self._of(self.cells[own], np.take_along_axis(theirs, slots, axis=1))[found]
        return rows
