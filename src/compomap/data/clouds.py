"""Values at points that come without cells. They are put on a mesh by position, or get a mesh of their own."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints, norm
from compomap.data.account import leave_out
from compomap.data.frames import Frame
from compomap.data.planes import axes_of, flat_axes, in_plane
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.mesh.boundary import show
from compomap.mesh.lattices import find_lattice
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.polygons import sides
from compomap.mesh.repair.scattered import scattered_triangles

NEAR = 0.3
"""A point is at a node if it is within this share of the shortest edge there. Under a half, no other node is nearer."""
ROUNDED, SLIGHT = 5e-5, 0.01
"""Tables have five digits or more. Off by this share of itself, or that of the edge, a coordinate has not moved."""
FLAT, SAME = 1e-6, 1e-12
"""Against the extent: points this near a plane are in it, and points this near each other are one."""


@dataclass(frozen=True, eq=False)
class Cloud(Solution):
    """A solution in which each point counts, even if no cell uses it."""

    centres: Floats | None = None  # where the `cell_fields` are, until it has a mesh
    frame: Frame | None = None  # if the points are those of a grid


def matched(source: str, cloud: Cloud, mesh: Mesh) -> Cloud:
    """Put the points on the nodes of a `mesh`, or else on its cells. In the nodes' order, they may also move them."""
    assert cloud.points is not None
    points = _in_terms_of(source, cloud.points, mesh)
    used, reach = np.isin(np.arange(len(mesh.points)), mesh.cells), _shortest_edges(mesh)
    if len(points) == len(used) and _only_rounded(points, mesh.points, reach):
        rows, misses = np.arange(len(points)), np.zeros(len(points), bool)
    else:
        distances, rows = KDTree(points).query(mesh.points)
        misses = used & (distances > NEAR * reach)
    if misses.any() and cloud.centres is None and (at_cells := _at_cells(points, mesh)) is not None:
        return replace(cloud, mesh=mesh, points=mesh.points, node_fields={}, cell_fields=_rows(cloud, at_cells))
    if misses.any():
        if len(points) != len(used) or np.any(signed_sizes(points, mesh.simplices) <= 0):
            raise InputError(
                f"{source} has no point at {misses.sum()} of the mesh's {len(used)} nodes, such as "
                f"{show(mesh.points[misses.argmax()])}, and its {len(points)} points are not the cells' centres. "
                "Is it from another mesh, in other units, or written with too few digits?"
            )
        rows = np.arange(len(points))
    _warn_of_left_out(source, cloud, points, rows, reach)
    on_cells = cloud.cell_fields
    points = mesh.points if _only_rounded(points[rows][used], mesh.points[used], reach[used]) else points[rows]
    if cloud.centres is not None:
        if (at_cells := _at_cells(_in_terms_of(source, cloud.centres, mesh), mesh.moved_to(points))) is None:
            raise InputError(f"{source}: its rows for cells are not at the centres of the mesh's cells.")
        on_cells = {name: values[at_cells] for name, values in on_cells.items()}
    return replace(cloud, mesh=mesh, points=points, node_fields=_rows(cloud, rows), cell_fields=on_cells, centres=None)


def triangulated(source: str, cloud: Cloud) -> Cloud:
    """Make cells between the points. A point that repeats an earlier one stays, as a node that no cell uses."""
    assert cloud.points is not None
    if cloud.cell_fields:
        raise InputError(f"{source} has rows for nodes and for cells, and so needs its mesh.")
    extent = np.ptp(cloud.points, axis=0)
    axes = tuple(np.flatnonzero(~flat_axes(cloud.points)).tolist())
    points = np.ascontiguousarray(cloud.points[:, axes])
    pairs = KDTree(points).query_pairs(SAME * extent.max(), output_type="ndarray") if axes else np.empty((0, 2), int)
    distinct = np.setdiff1d(np.arange(len(points)), pairs[:, 1])
    mesh = find_lattice(points[distinct]) if len(axes) > 1 else None
    if mesh is None and len(axes) == 3:
        raise InputError(f"{source} has points in space that are on no grid along the axes, and so needs its mesh.")
    if mesh is None and len(axes) == 2:
        mesh = Mesh(points, scattered_triangles(points[distinct]))
    if mesh is None or not len(mesh.cells) or signed_sizes(points[distinct], mesh.cells[:, :3]).sum() < _least(points):
        raise InputError(f"{source}: its {len(points)} points lie on a line, and span no area.")
    if any(not np.allclose(v[pairs[:, 0]], v[pairs[:, 1]], equal_nan=True) for v in cloud.node_fields.values()):
        found = f"{source} has other values at the same place, in {len(points) - len(distinct)} repeated points."
        advice = "They are kept as jumps. If the table holds several snapshots, give each a file."
        warnings.warn(f"{found} {advice}", stacklevel=2)
    mesh = replace(mesh, points=points, cells=distinct[mesh.cells])
    level = float(np.delete(cloud.points[0], axes).sum())
    return replace(cloud, mesh=in_plane(mesh, (axes[0], axes[1]), level) if len(axes) == 2 else mesh, points=points)


def _least(points: Floats) -> float:
    return FLAT * float(np.prod(np.sort(np.ptp(points, axis=0))[-2:]))


def _rows(cloud: Cloud, rows: Ints) -> dict[str, Floats]:
    return {name: values[rows] for name, values in cloud.node_fields.items()}


def _in_terms_of(source: str, points: Floats, mesh: Mesh) -> Floats:
    if points.shape[1] < mesh.points.shape[1]:
        raise InputError(f"{source} has only the coordinates x and y, and the mesh lies in space.")
    return points[:, axes_of(mesh)] if points.shape[1] > mesh.points.shape[1] else points


def _shortest_edges(mesh: Mesh) -> Floats:
    """Return the distance from each node to the nearest that follows it in a cell, or precedes it."""
    edges, shortest = sides(mesh.cells), np.full(len(mesh.points), np.inf)
    lengths = norm(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]])
    np.minimum.at(shortest, edges[lengths > 0], lengths[lengths > 0, None])
    return np.where(np.isfinite(shortest), shortest, shortest.min())


def _only_rounded(points: Floats, nodes: Floats, reach: Floats) -> bool:
    slack = np.minimum(ROUNDED * np.abs(nodes), 2 * ROUNDED * np.ptp(nodes, axis=0).max())
    return bool(np.all(np.abs(points - nodes) <= np.maximum(slack, SLIGHT * reach[:, None])))


def _at_cells(points: Floats, mesh: Mesh) -> Ints | None:
    """Return the point of each cell, if each has its own near its middle. A solver's centroid is not quite there."""
    if len(points) != len(mesh.cells):
        return None
    corners, is_corner = mesh.points[mesh.cells], mesh.cells >= 0
    middles = np.mean(corners, axis=1, where=is_corner[..., None])
    reach = NEAR * np.max(norm(corners - middles[:, None]), axis=1, where=is_corner, initial=0)
    distances, rows = KDTree(points).query(middles)
    if np.all(distances <= reach) and len(np.unique(rows)) == len(rows):
        return rows
    return np.arange(len(rows)) if np.all(norm(points - middles) <= reach) else None


def _warn_of_left_out(source: str, cloud: Cloud, points: Floats, rows: Ints, reach: Floats) -> None:
    """Nothing is lost with a point that repeats one that is taken."""
    if len(spare := np.setdiff1d(np.arange(len(points)), rows)):
        distances, nodes = KDTree(points[rows]).query(points[spare])
        lost = distances > NEAR * reach[nodes]
        for values in cloud.node_fields.values():
            lost |= ~np.isclose(values[spare], values[rows[nodes]], equal_nan=True).reshape(len(spare), -1).all(axis=1)
        if lost.any():
            what = f"a set of {lost.sum()} points, such as {show(points[spare[lost.argmax()]])},"
            leave_out(source, what, "they are at no node of the mesh, or share one with a point of other values")
