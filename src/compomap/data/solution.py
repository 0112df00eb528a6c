"""What one file holds, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from compomap.arrays import Floats, Ints
from compomap.data.physics import Physics
from compomap.data.planes import XY, Axes, Layer, axes_of
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Solution:
    """The mesh and the fields of one file. Nodes and cells are in the file's order."""

    format: str  # its name, for people
    mesh: Mesh | None  # None without cells, as in a restart; a high-order cell is split into linear ones
    points: Floats | None  # (nodes, 2 or 3), if the file has coordinates
    node_fields: dict[str, Floats] = field(default_factory=dict)  # (nodes,) or (nodes, components)
    cell_fields: dict[str, Floats] = field(default_factory=dict)  # likewise, on the file's cells
    owners: Ints | None = None  # (mesh's cells,): the file's cell that each is part of, if any was split
    walls: tuple[str, ...] = ()  # the boundaries that the file itself calls walls, and periodic pairs
    periodic: tuple[tuple[str, str], ...] = ()
    faces: Ints | None = None  # facets of the mesh at which the file gives values of their own
    face_fields: dict[str, Floats] = field(default_factory=dict)  # those of some `cell_fields`, or NaN
    physics: Physics = field(default_factory=Physics)
    run_times: Sequence[float] | None = None  # those of all the file's steps, if it was taken for being the last

    @property
    def axes(self) -> Axes:
        """Which of the file's x, y and z span the plane, for vectors too."""
        return XY if self.mesh is None else axes_of(self.mesh)

    def on(self, mesh: Mesh) -> "Solution":
        """Return a solution without cells in the terms of a planar `mesh`: in its plane, and at its nodes."""
        if self.mesh is not None or not mesh.is_planar:
            return self

        def front(values: Floats) -> Floats:
            is_whole = isinstance(mesh, Layer) and mesh.whole is not None and len(values) == len(mesh.whole.points)
            return values[mesh.front] if isinstance(mesh, Layer) and is_whole else values

        points = None if self.points is None else front(self.points)
        if points is not None and points.shape[1] == 3:
            points = points[:, axes_of(mesh)]
        return replace(self, points=points, node_fields={name: front(v) for name, v in self.node_fields.items()})

    def thickened(self) -> "Solution":
        """Return one that was read as planar on the whole of its mesh, which is one cell thick."""
        if not isinstance(layer := self.mesh, Layer) or layer.whole is None:
            return self
        fields = {name: values[layer.below] for name, values in self.node_fields.items()}
        parts = {"mesh": layer.whole, "points": layer.whole.points, "owners": None, "faces": None, "face_fields": {}}
        return replace(self, node_fields=fields, **parts)  # type: ignore[arg-type]
