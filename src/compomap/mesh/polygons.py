"""Polygons of mixed sizes, as rows of nodes that end in -1: the cells of a surface, and the faces of solids."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross
from compomap.compiled import exact_kernel
from compomap.mesh.incidence import ring_sizes, rings_of
from compomap.mesh.mesh import Mesh, area_vectors, find_facets

LOPSIDED = 0.01
"""A quadrilateral is cut the other way if its smaller half is under this share of what it would be then."""


@dataclass(frozen=True, eq=False)
class Surface(Mesh):
    """A user's surface in space whose `cells` are not all triangles."""

    @property
    def dimension(self) -> int:
        return 2

    @cached_property
    def simplices(self) -> Ints:
        """The cells as triangles, each in its cell's orientation."""
        return Mesh(self.points, triangulate(self.points, self.cells)[1]).simplices


def stack(tables: Sequence[Ints]) -> Ints:
    """Join rows of different widths."""
    width = max(table.shape[1] for table in tables)
    lacks = [[(0, 0), (0, width - table.shape[1])] for table in tables]
    return np.vstack([np.pad(t, n, constant_values=-1) if n[1][1] else t for t, n in zip(tables, lacks, strict=True)])


def renumbered(rows: Ints, index: Ints) -> Ints:
    """Return the `rows` with each node's new `index`."""
    return np.append(index, -1)[rows]


def without_repeats(polygons: Ints) -> Ints:
    """Drop each corner that is the same node as the next, as in the faces of a collapsed hexahedron."""
    if len(rows := _with_repeats(polygons)):
        polygons, own = polygons.copy(), polygons[rows]
        dropped = (own == _following(own)) | (own < 0)
        polygons[rows] = np.take_along_axis(np.where(dropped, -1, own), np.argsort(dropped, 1, kind="stable"), axis=1)
    return polygons


@exact_kernel
def _with_repeats(polygons: Ints) -> Ints:
    repeats, width = np.zeros(len(polygons), np.bool_), polygons.shape[1]
    for row in range(len(polygons)):
        for k in range(width):
            following = k + 1 if k + 1 < width and polygons[row, k + 1] >= 0 else 0
            repeats[row] |= polygons[row, k] >= 0 and polygons[row, k] == polygons[row, following]
    return np.flatnonzero(repeats)


def sides(polygons: Ints) -> Ints:
    """Return the polygons' edges, (edges, 2), but for collapsed ones."""
    return sides_of(polygons)[1]


def sides_of(polygons: Ints) -> tuple[Ints, Ints]:
    """Return the polygon of each of their `sides`, and those."""
    ends = _following(polygons)
    proper = (polygons >= 0) & (polygons != ends)
    return np.nonzero(proper)[0], np.column_stack([polygons[proper], ends[proper]])


def uses(facets: Ints) -> Ints:
    """Return how many of the `facets` have the same nodes as each."""
    return ring_sizes(rings_of(facets, np.arange(facets.shape[1])[None]))


def find_polygons(polygons: Ints, among: Ints) -> Ints:
    """Return the row of `among` that has the nodes of each of the `polygons`, or -1."""
    return find_facets(*np.split(stack([polygons, among]) + 1, [len(polygons)]))


def holders(parts: Ints, polygons: Ints) -> Ints:
    """Return the row of `polygons` that has all the nodes of each of the `parts`, or -1."""
    from scipy.sparse import csr_array  # the readers import this module, and should not wait for SciPy

    def incidence(rows: Ints) -> csr_array:
        row, corner = np.nonzero(rows >= 0)
        size = max(parts.max(initial=0), polygons.max(initial=0)) + 1
        return csr_array((np.ones(len(row)), (row, rows[row, corner])), (len(rows), size)).sign()

    own, found = incidence(parts), np.full(len(parts), -1)
    common = (own @ incidence(polygons).T).tocoo()
    is_whole = common.data == np.diff(own.indptr)[common.row]
    found[common.row[is_whole]] = common.col[is_whole]
    return found


def middles(points: Floats, polygons: Ints) -> Floats:
    """Return the mean of each row's nodes."""
    return np.mean(points[polygons], axis=1, where=polygons[..., None] >= 0)


def reversed_polygons(polygons: Ints) -> Ints:
    """Return them the other way round."""
    slots, sizes = np.arange(polygons.shape[1]), np.sum(polygons >= 0, axis=1, keepdims=True)
    return np.take_along_axis(polygons, np.where(slots < sizes, sizes - 1 - slots, slots), axis=1)


def triangulate(points: Floats, polygons: Ints, ranks: Ints | None = None) -> tuple[Ints, Ints]:
    """Cut polygons in space into triangles of the same orientation. Returns the polygon of each, and the triangles.

    The cuts do not depend on where a polygon starts or which way it runs, so the cells on its two sides agree. A
    quadrilateral is cut through its node of least rank, by default of least number, if its shape allows.
    """
    polygons = without_repeats(polygons)
    sizes, owners, triangles = np.sum(polygons >= 0, axis=1), [np.empty(0, int)], [np.empty((0, 3), polygons.dtype)]
    for size in np.unique(sizes[sizes > 2]):
        rows = np.flatnonzero(sizes == size)
        nodes = polygons[rows, :size]
        parts = nodes[:, None] if size == 3 else _cut(points, nodes, nodes if ranks is None else ranks[nodes])
        owners.append(rows.repeat(size - 2))
        triangles.append(parts.reshape(-1, 3))
    return np.concatenate(owners), np.vstack(triangles)


def clip_ears(polygons: Ints, points: Floats) -> Ints:
    """Triangulate polygons (cells, corners), which may be concave or have corners in line, by their best ears."""
    if polygons.shape[1] < 3:
        raise ValueError(f"a polygon has {polygons.shape[1]} corners")
    triangles, rows = [], np.arange(len(polygons))
    axes = np.array([[0, 1]]) if points.shape[1] == 2 else np.argsort(np.abs(area_vectors(points, polygons)))[:, :2]
    while (size := polygons.shape[1]) > 3:
        tip = np.take_along_axis(points[polygons] - points[polygons[:, :1]], axes[:, None], axis=2)
        before, after = np.roll(tip, 1, axis=1), np.roll(tip, -1, axis=1)
        area = cross(tip, after).sum(axis=1, keepdims=True)
        edges = [(before, tip), (tip, after), (after, before)]
        # An ear is as good as the least of its area and its clearance from the other corners, as an area too.
        score = np.sign(area) * cross(tip - before, after - tip)
        for shift in range(2, size - 1):
            other = np.roll(tip, shift, axis=1)
            score = np.minimum(score, np.max([np.sign(area) * cross(other - a, b - a) for a, b in edges], axis=0))
        best = score.argmax(axis=1)[:, None]
        triangles.append(polygons[rows[:, None], (best + np.arange(-1, 2)) % size])
        polygons = polygons[np.arange(size) != best].reshape(-1, size - 1)
    return np.stack([*triangles, polygons], axis=1)


def _following(polygons: Ints) -> Ints:
    following = np.roll(polygons, -1, axis=1)
    return np.where(following < 0, polygons[:, :1], following)


def _cut(points: Floats, nodes: Ints, ranks: Ints) -> Ints:
    """Return the triangles (polygons, corners - 2, 3) of polygons of one size."""
    rows, size, first = np.arange(len(nodes)), nodes.shape[1], ranks.argmin(axis=1)
    step = np.where(ranks[rows, (first + 1) % size] < ranks[rows, first - 1], 1, -1)
    nodes = np.take_along_axis(nodes, (first[:, None] + step[:, None] * np.arange(size)) % size, axis=1)
    if size == 4:
        normals = area_vectors(points, nodes)
        whole = np.einsum("ni,ni->n", normals, normals)
        halves = (np.einsum("ni,ni->n", area_vectors(points, nodes[:, k : k + 3]), normals) for k in (0, 1))
        own, other = (np.minimum(half, whole - half) for half in halves)
        nodes = np.where((own < LOPSIDED * other)[:, None], np.roll(nodes, 1, axis=1), nodes)
    triangles = nodes[:, [[0, 1, 2], [0, 2, 3]]] if size == 4 else clip_ears(nodes, points)
    return np.where(step[:, None, None] > 0, triangles, triangles[..., ::-1])
