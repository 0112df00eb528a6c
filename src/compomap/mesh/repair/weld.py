"""One connected mesh out of what a file holds: pieces, blocks, grids with a cut, or cells that share no nodes."""

from collections.abc import Collection, Iterable

import numpy as np

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.mesh.mesh import Mesh, keys_of
from compomap.mesh.polygons import Surface, find_polygons, renumbered, sides, stack, uses, without_repeats
from compomap.mesh.solids import Volume, facets_of

# Two nodes coincide if their distance is this small against the shortest edge at each, and against the coordinates.
EDGE_TOLERANCE, SIZE_TOLERANCE = 1e-4, 1e-6
ROUND_OFF = 1e-14


def weld(mesh: Mesh, walls: Collection[str] | None = ()) -> tuple[Mesh, Ints]:
    """Merge coincident boundary nodes, and drop the nodes that no cell uses.

    The two sides of a thin wall stay apart: those of the `walls`, and named facets within one piece. With None, no
    boundary is a wall. Nodes and cells keep their order. Named facets that are inside afterwards are dropped.

    Returns the welded mesh, which is `mesh` itself if nothing changes, and each node's index in it, or -1.
    """
    is_solid = mesh.dimension == 3
    facets = facets_of(mesh)[1]
    outline = facets[uses(facets) == 1]
    candidates = np.unique(outline[outline >= 0])
    edges = sides(facets[np.isin(np.arange(len(mesh.points) + 1), candidates)[facets].any(axis=1)])
    twin = _first_twins(mesh.points, edges, candidates)
    if walls is not None and (seams := _beside_thin_walls(mesh, outline, twin, walls)) is not None:
        twin = _first_twins(mesh.points, edges, np.unique(seams[seams >= 0]))
    kept = np.zeros(len(mesh.points), bool)
    kept[twin[mesh.cells[mesh.cells >= 0]]] = True
    index = np.where(kept[twin], np.cumsum(kept)[twin] - 1, -1)

    outline = without_repeats(renumbered(outline, index))
    outline = outline[(uses(outline) == 1) & (outline[:, mesh.dimension - 1] >= 0)]
    named = {name: renumbered(rows, index) for name, rows in mesh.boundaries.items()}
    named = {name: rows[find_polygons(without_repeats(rows), outline) >= 0] for name, rows in named.items()}
    if kept.all() and all(0 < len(named[name]) == len(rows) for name, rows in mesh.boundaries.items()):
        return mesh, index
    points, cells = mesh.points[kept], renumbered(mesh.cells, index)
    boundaries = {name: rows for name, rows in named.items() if len(rows)}
    if isinstance(mesh, Volume):
        return Volume(points, cells, boundaries, renumbered(mesh.faces, index), mesh.face_cells), index
    kind = Surface if isinstance(mesh, Surface) else Mesh
    return kind(points, cells if is_solid else collapse(cells), boundaries), index


def collapse(cells: Ints) -> Ints:
    """Turn the quadrilaterals that repeat a corner into triangles. Without any left, the result is (cells, 3)."""
    if cells.shape[1] != 4:
        return cells
    repeated = cells == np.roll(cells, 1, axis=1)
    rows = np.flatnonzero((repeated.sum(axis=1) == 1) & (cells[:, 3] >= 0))
    repeated = repeated[rows]
    repeated[repeated[:, 0]] = [False, False, False, True]  # keep the first corner first
    cells = cells.copy()
    cells[rows, :3], cells[rows, 3] = cells[rows][~repeated].reshape(-1, 3), -1
    return cells if (cells[:, 3] >= 0).any() else cells[:, :3].copy()


def _beside_thin_walls(mesh: Mesh, outline: Ints, twin: Ints, walls: Collection[str]) -> Ints | None:
    """If some coincident facets of the `outline` are thin walls, return the others, which are to be welded."""
    from scipy.sparse import coo_array, csgraph

    _, pair, counts = np.unique(keys_of(renumbered(outline, twin) + 1), return_inverse=True, return_counts=True)
    if not mesh.boundaries or counts.max(initial=0) < 2:
        return None

    def among(names: Iterable[str]) -> Bools:
        return find_polygons(outline, stack([outline[:0], *(mesh.boundaries[name] for name in names)])) >= 0

    corners = np.where(mesh.cells < 0, mesh.cells[:, :1], mesh.cells)
    links = corners[:, 0].repeat(corners.shape[1]), corners.ravel()
    pieces = csgraph.connected_components(coo_array((np.ones(corners.size), links), (len(twin),) * 2), False)[1]
    named = np.column_stack([pair, pieces[outline[:, 0]]])[among(mesh.boundaries)]
    groups, sizes = np.unique(named, axis=0, return_counts=True)
    is_thin = np.isin(pair, [*groups[sizes > 1, 0], *pair[among(mesh.boundaries.keys() & walls)]]) & (counts[pair] > 1)
    return outline[(counts[pair] > 1) & ~is_thin] if is_thin.any() else None


def _first_twins(points: Floats, edges: Ints, candidates: Ints) -> Ints:
    """Return for each node the first of the `candidates` that it coincides with, or else the node itself."""
    # The readers import this module for `collapse`, and should not wait for SciPy.
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    twin = np.arange(len(points))
    if not len(candidates):
        return twin
    size = np.abs(points[candidates]).max()
    lengths = norm(points[edges[:, 0]] - points[edges[:, 1]])
    proper = lengths > ROUND_OFF * size  # the others are collapsed, as at the pole of a polar grid
    reach = np.full(len(points), SIZE_TOLERANCE * size)
    np.minimum.at(reach, edges[proper].ravel(), EDGE_TOLERANCE * lengths[proper].repeat(2))
    reach = np.maximum(reach[candidates], ROUND_OFF * size)

    near = KDTree(points[candidates]).query_ball_point(points[candidates], reach)
    pairs = np.repeat(np.arange(len(near)), list(map(len, near))), np.concatenate(near)
    reaches = coo_array((np.ones(len(pairs[0])), pairs)).tocsr()
    _, group = csgraph.connected_components(reaches.multiply(reaches.T), directed=False)
    twin[candidates] = candidates[np.unique(group, return_index=True)[1][group]]
    return twin
