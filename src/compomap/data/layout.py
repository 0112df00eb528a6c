"""How the user's nodes, cells and fields relate to the scalar nodal fields that the method works on."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.account import Account
from compomap.data.frames import Frame
from compomap.data.physics import Physics
from compomap.data.planes import XY, Axes, in_plane, users_name
from compomap.mesh.cells import centres_at, grouping
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Layout:
    """The default says that the user's mesh and fields are the working ones."""

    vectors: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the working fields of each vector
    on_cells: tuple[str, ...] = ()  # the user's cell fields; with any, the working nodes end in the cells' centres
    mesh: Mesh | None = None  # the user's mesh, where it is not the working one
    nodes: Ints | None = None  # (user's nodes,), with `mesh`: the working node of each, or -1 if no cell uses it
    owners: Ints | None = None  # (cells of `mesh`,): the file's cell that each is part of, if any was split
    axes: Axes = XY  # the plane of the user's mesh
    walls: tuple[str, ...] = ()  # the boundaries that the files themselves call walls, and periodic pairs
    periodic: tuple[tuple[str, str], ...] = ()
    jumps: Ints | None = None  # the user's nodes whose values are not those of their working nodes, if any
    frame: Frame | None = None  # the shape of the user's arrays, if they are no lists of the mesh's nodes
    is_morphed: bool = False  # whether each shape had a new mesh, onto which this one was morphed
    faces: Ints | None = None  # the outline's own faces, if they have values. Their centres come before the cells'
    absent: dict[str, Bools] = field(default_factory=dict)  # the working nodes at which some fields do not exist
    unstated: dict[str, Bools] = field(
        default_factory=dict
    )  # the faces' centres at which some have their cells' values
    level: float = 0.0  # where its plane crosses the third axis
    physics: Physics = field(default_factory=Physics)
    left_out: Account = field(default_factory=dict)

    @property
    def operating_pressure(self) -> float:
        """What the files' pressure lacks of the absolute one."""
        return self.physics.operating_pressure or 0.0

    def columns(self, field_names: Sequence[str]) -> dict[str, list[int]]:
        """Return each of the user's fields, with the places of its components among the working `field_names`."""
        vector_of = {component: name for name, components in self.vectors.items() for component in components}
        columns: dict[str, list[int]] = {}
        for column, name in enumerate(field_names):
            columns.setdefault(vector_of.get(name, users_name(name)), []).append(column)
        return columns

    def are_on_cells(self, field_names: Sequence[str]) -> Bools:
        """Tell which of the working `field_names` belong to the user's cell fields."""
        columns = self.columns(field_names)
        return np.isin(range(len(field_names)), [k for name in self.on_cells for k in columns[name]])

    def field_of(self, field_names: Sequence[str], column: int) -> str:
        """Return the user's field that a working column is part of."""
        return next(name for name, own in self.columns(field_names).items() if column in own)

    def on_boundary_alone(self, name: str, working: Mesh) -> bool:
        """Tell whether one of the user's fields exists nowhere else."""
        return name in self.absent and bool(np.isin(np.flatnonzero(~self.absent[name]), working.outline).all())

    def value_nodes(self, working: Mesh, simplices: Ints) -> Ints:
        """Return the node that holds the value of cell data on each of the `working` mesh's simplices or facets."""
        is_stated = self.faces is not None and simplices.shape[1] == working.dimension
        return simplices.max(axis=1, initial=0) if is_stated else centres_at(working, simplices)

    def face_nodes(self, working: Mesh) -> Ints:
        """Return the `working` mesh's nodes at the centres of the `faces`."""
        if self.faces is None or self.mesh is None:
            return np.empty(0, int)
        return np.arange(-len(self.faces), 0) + len(working.points) - len(self.mesh.cells)

    def masked(self, field_names: Sequence[str], values: Floats) -> Floats:
        """Return the working `values` (nodes, columns) with NaN where a field does not exist."""
        values, columns = values.copy() if self.absent else values, self.columns(field_names)
        for name, is_absent in self.absent.items():
            values[np.flatnonzero(is_absent)[:, None], columns[name]] = np.nan
        return values

    def split(self, field_names: Sequence[str], values: Floats) -> dict[str, Floats]:
        """Return the user's fields, (n,) or (n, components), from the working `values` (n, fields)."""
        columns = self.columns(field_names)
        return {name: values[:, places if name in self.vectors else places[0]] for name, places in columns.items()}

    def users_mesh(self, working: Mesh) -> Mesh:
        """Return the user's mesh, in the shape that the `working` mesh has."""
        if self.mesh is None or self.nodes is None:
            return in_plane(working, self.axes, self.level)
        points = np.where(self.nodes[:, None] >= 0, working.points[self.nodes], self.mesh.points)
        return in_plane(self.mesh.moved_to(points), self.axes, self.level)

    @cached_property
    def working_nodes(self) -> Ints:
        """With `mesh`, the working node of each of its nodes. One that no cell uses takes the nearest one's."""
        assert self.mesh is not None
        assert self.nodes is not None
        nodes, used = self.nodes.copy(), self.nodes >= 0
        if not used.all():
            from scipy.spatial import KDTree  # slow to import, and every job imports this module

            nodes[~used] = nodes[used][KDTree(self.mesh.points[used]).query(self.mesh.points[~used])[1]]
        return nodes

    def at_nodes(self, values: Floats, jumps: Floats | None = None) -> Floats:
        """Return working `values` at the user's nodes, with any `jumps` added."""
        if self.mesh is None:
            return values
        values = values[self.working_nodes]
        if jumps is not None:
            values[self.jumps] += jumps
        return values

    def at_cells(self, values: Floats) -> Floats:
        """Return working `values` on the cells of the user's files."""
        assert self.mesh is not None, "only a layout with cell data has centres"
        at_centres = values[-len(self.mesh.cells) :]
        return at_centres if self.owners is None else grouping(self.owners) @ at_centres

    def fields(
        self, field_names: Sequence[str], values: Floats, jumps: Floats | None = None
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Return the user's node fields and cell fields, from the working `values` (nodes, fields) and any `jumps`."""
        values = self.masked(field_names, values)
        on_nodes, working = self.split(field_names, self.at_nodes(values, jumps)), self.split(field_names, values)
        on_cells = {name: self.at_cells(working[name]) for name in self.on_cells}
        return {name: field for name, field in on_nodes.items() if name not in on_cells}, on_cells
