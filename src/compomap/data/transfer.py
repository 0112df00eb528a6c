"""From a model's own mesh to other points, and to another mesh of its domain."""

from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Floats
from compomap.data.layout import Layout
from compomap.data.planes import XY, axes_of, in_plane
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.mesh.cells import cell_edges, grouping
from compomap.mesh.linear import interpolation_matrix
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh

NUDGE = 1e-4
"""A node on a jump is moved this share of the way into its own cells, which tells its side."""


@dataclass(frozen=True, eq=False)
class OtherMesh:
    """Where to predict: the `points` of a mesh's used nodes and then of its cells' centres, and the way back."""

    points: Floats
    layout: Layout
    inside: Floats  # (nodes, axes): all its nodes, each a little within its cells

    @classmethod
    def of(cls, given: Solution, own: Mesh, layout: Layout) -> "OtherMesh":
        """Prepare the mesh of a solution, for a model with its `own` mesh and this `layout`."""
        assert given.mesh is not None
        if _kind(given.mesh) != _kind(own):
            raise InputError(f"The mesh is {_kind(given.mesh)}, and the model's is {_kind(own)}.")
        mesh = in_plane(given.mesh, XY)
        cell, node, _ = cell_edges(mesh)
        centres, used = grouping(cell) @ mesh.points[node], np.isin(np.arange(len(mesh.points)), node)
        inside = mesh.points + NUDGE * (grouping(node, len(used)) @ (centres[cell] - mesh.points[node]))
        points = np.vstack([mesh.points[used], centres[: len(centres) * bool(layout.on_cells)]])
        nodes = np.where(used, np.cumsum(used) - 1, -1)
        parts = {"mesh": mesh, "nodes": nodes, "owners": given.owners, "jumps": np.arange(len(used)), "frame": None}
        parts |= {"faces": None, "absent": {}, "unstated": {}}
        return cls(points, replace(layout, **parts), inside)  # type: ignore[arg-type]


def _kind(mesh: Mesh) -> str:
    if mesh.is_planar:
        return f"in the {''.join('xyz'[axis] for axis in axes_of(mesh))} plane"
    return "a volume" if mesh.dimension == 3 else "a surface in space"


def within_cells(points: Floats, mesh: Mesh, values: Floats) -> Floats:
    """Interpolate `values` (nodes, fields) linearly in the cells of a user's `mesh`, which need not share nodes."""
    return interpolation_matrix(Locator(Mesh(mesh.points, mesh.simplices)), points) @ values
