"""A set of simulations on one working mesh."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.layout import Layout
from compomap.data.measure import Measure, Regions
from compomap.data.shapes import SHAPE, Shapes
from compomap.data.suspects import Suspects
from compomap.mesh.cells import same_cells
from compomap.mesh.mesh import Mesh
from compomap.numerics.stacks import stack_of
from compomap.regression.parameters import ParameterBox, nearest

if TYPE_CHECKING:  # slow to import
    from compomap.data.turns import Turn
    from compomap.regression.time.clock import Clock
    from compomap.regression.time.series import Series


@dataclass(frozen=True, eq=False)
class Timing:
    """The `series` of snapshots that are runs in time. If they were thinned, they are these `rows` of a `whole`."""

    series: "Series"
    rows: Ints
    whole: "Snapshots | None" = None


@dataclass(frozen=True, eq=False)
class Snapshots:
    """Scalar nodal fields at several parameter values."""

    mesh: Mesh  # the connectivity and the boundaries, on the points of one of the snapshots
    parameter_names: tuple[str, ...]
    parameters: Floats  # (snapshots, parameters)
    field_names: tuple[str, ...]
    values: Floats  # (snapshots, nodes, fields)
    coordinates: Floats | None = None  # (snapshots, nodes, axes), or None where all have the mesh's own
    layout: Layout = field(default_factory=Layout)  # the way back to the user's nodes, cells and vectors
    originals: tuple["Snapshots", ...] = ()  # if `values` came from other meshes, each as it came, in a set of one
    logarithmic: Bools | None = None  # (parameters,): which have a logarithmic scale, if any
    outputs: dict[str, Floats] = field(default_factory=dict)  # results beside the fields, such as CL: (snapshots,)
    jumps: Floats | None = None  # (snapshots, `layout.jumps`, fields): those nodes' values less their working nodes'
    shifts: Floats | None = None  # (parameters,): the c of each scale log(x + c)
    suspects: Suspects = field(default_factory=Suspects)  # among the rows of the table that it was read from
    timing: Timing | None = None
    shapes: Shapes | None = None  # if the last parameters are their modes
    turn: "Turn | None" = None  # if its periodic sides are turned

    def __len__(self) -> int:
        return len(self.parameters)

    @cached_property
    def box(self) -> ParameterBox:
        """The range of the parameters."""
        return ParameterBox.around(self.parameter_names, self.parameters, self.logarithmic, self.shifts)

    @cached_property
    def unit_parameters(self) -> Floats:
        """The parameters, scaled to the unit box."""
        return self.box.to_unit(self.parameters)

    @property
    def whole(self) -> "Snapshots":
        """The snapshots before any dense steps were thinned."""
        return (self.timing.whole if self.timing else None) or self

    @property
    def table_rows(self) -> Ints:
        """The row of each in the table that it was read from."""
        rows = self.suspects.rows_of(len(self.whole))
        return rows[self.timing.rows] if self.timing else rows

    @property
    def clock(self) -> "Clock | None":
        """That of runs in time, if one helps."""
        return self.timing.series.clock if self.timing else None

    @cached_property
    def on_clock(self) -> "Snapshots":
        """The snapshots with the clock's tau for their time. Maps in space align what it leaves."""
        if (clock := self.clock) is None:
            return self
        parameters, others = self.parameters.copy(), np.arange(len(self.parameter_names)) != clock.axis
        parameters[:, clock.axis] = list(map(clock.tau, self.unit_parameters))
        logarithmic = None if self.logarithmic is None else self.logarithmic & others
        return replace(self, parameters=parameters, logarithmic=logarithmic, timing=None)

    @cached_property
    def for_maps(self) -> "Snapshots":
        """Those, with vectors and tensors in cylindrical components if they cross turned sides."""
        if self.turn is None:
            return self.on_clock
        return replace(self.on_clock, values=self.turn.cylindrical(self.values, self.mesh.points), turn=None)

    @cached_property
    def regions(self) -> Regions:
        """The domain and the boundaries."""
        return Regions.of(self.mesh, list(self.mesh.boundaries), self.layout, self.field_names)

    @cached_property
    def measure(self) -> Measure:
        """That of a training set."""
        return Measure.of(self.values, self.field_names, self.layout, self.mesh.points, self.regions)

    @cached_property
    def is_noisy(self) -> Bools:
        """Which columns are of fields that scatter about a smooth function of the parameters."""
        if self.layout.is_morphed and not self.mesh.is_planar:  # each new mesh in space has its own errors
            return np.ones(len(self.field_names), bool)
        from compomap.regression.selection import shows_noise  # slow to import

        pairs = zip(self.measure.counts, self._columns, strict=True)
        by_field = [counts and shows_noise(self.unit_parameters, self.sample(own)) for counts, own in pairs]
        return np.array(by_field)[self.measure.field_of]

    def noise(self) -> dict[str, float]:
        """Return the size of that scatter in each such field, over its variation."""
        from compomap.regression.selection import noise_of  # slow to import

        return {
            name: noise_of(self.unit_parameters, self.sample(own))
            for name, counts, own in zip(self.measure.names, self.measure.counts, self._columns, strict=True)
            if counts and self.is_noisy[own[0]]
        }

    @property
    def _columns(self) -> list[Ints]:
        return [np.flatnonzero(self.measure.field_of == k) for k in range(len(self.measure.names))]

    def sample(self, columns: Ints | None = None) -> Floats:
        """Return some values (snapshots, m) of some `columns`, or of all that count: less their mean, and scaled."""
        scales, counts = self.measure.scales, self.measure.counts[self.measure.field_of]
        wanted = np.flatnonzero(counts) if columns is None else columns
        values = np.hstack([self.values[:, self.regions.sample(k), k] / scales[k] for k in wanted.tolist()])
        return values - values.mean(axis=0)

    def mesh_of(self, index: int) -> Mesh:
        """Return the working mesh in the shape of one snapshot."""
        return self.mesh if self.coordinates is None else self.mesh.moved_to(self.coordinates[index])

    def has_nodes_of(self, other: "Snapshots") -> bool:
        """Tell whether two sets share a connectivity. The same solid cells are split otherwise in another shape."""
        ours, theirs = self.layout, other.layout
        if same_cells(self.mesh, other.mesh):
            return True
        if self.mesh.dimension < 3 or ours.mesh is None or theirs.mesh is None or ours.nodes is None:
            return False
        centres = {len(each.mesh.points) - ours.nodes.max() - 1 for each in (self, other)}
        alike = same_cells(ours.mesh, theirs.mesh) and np.array_equal(ours.nodes, np.asarray(theirs.nodes))
        return alike and centres in ({0}, {len(ours.mesh.cells) + len(ours.face_nodes(self.mesh))})

    def subset(self, indices: Ints) -> "Snapshots":
        """Return some of the snapshots, on the same reference mesh."""
        rows = np.arange(len(self))[indices]

        def taken(stack: Floats) -> Floats:
            return stack_of(map(stack.__getitem__, rows), (len(rows), *stack.shape[1:]), stack.dtype)

        return replace(
            self,
            parameters=self.parameters[indices],
            values=taken(self.values),
            coordinates=None if self.coordinates is None else taken(self.coordinates),
            originals=tuple(self.originals[index] for index in rows if self.originals),
            outputs={name: values[indices] for name, values in self.outputs.items()},
            jumps=None if self.jumps is None else self.jumps[indices],
            suspects=Suspects(),
            timing=None,
        )

    def hold_out(self, chosen: Bools) -> tuple["Snapshots", "Snapshots"]:
        """Return the snapshots to learn from, and the `chosen` ones to check on."""
        return self.subset(np.flatnonzero(~chosen)), self.subset(np.flatnonzero(chosen))

    def original(self, index: int) -> "Snapshots":
        """Return one snapshot on its own mesh, never interpolated, as a set of one."""
        if self.originals:
            return self.originals[index]
        bare = replace(self, values=self.values[:, :0], coordinates=None).subset(np.array([index]))
        return replace(bare, mesh=self.mesh_of(index), values=self.values[index][None])

    def with_values(self, mesh: Mesh, values: Floats) -> "Snapshots":
        """Return other `values` of the same fields and parameters, on another working `mesh`."""
        layout = Layout(self.layout.vectors, walls=self.layout.walls, periodic=self.layout.periodic)
        bare = replace(self, coordinates=None, layout=layout, originals=(), outputs={}, jumps=None, timing=None)
        return replace(bare, mesh=mesh, values=values)

    def at_nodes(self, mesh: Mesh, nodes: Ints) -> "Snapshots":
        """Return the snapshots on a `mesh` that has just some `nodes` of the working one."""
        coordinates = None if self.coordinates is None else self.coordinates[:, nodes]
        timing = self.timing and replace(self.timing, whole=self.timing.whole and self.whole.at_nodes(mesh, nodes))
        return replace(self.with_values(mesh, self.values[:, nodes]), coordinates=coordinates, timing=timing)

    def with_shapes(self, boundaries: Sequence[str]) -> "Snapshots":
        """Put the modes of those boundaries' places in the stead of the parameter that numbers the snapshots."""
        shapes = Shapes.of(self.mesh, self.coordinates, boundaries)
        return self.with_modes(shapes, np.array([shapes(self.mesh_of(index).points)[0] for index in range(len(self))]))

    def with_modes(self, shapes: Shapes, modes: Floats) -> "Snapshots":
        """Do so, given their coefficients (snapshots, m) in some `shapes`."""
        kept = np.not_equal(self.parameter_names, SHAPE)
        names, rows = (
            (*compress(self.parameter_names, kept), *shapes.names),
            np.hstack([self.parameters[:, kept], modes]),
        )
        originals = [replace(own, parameter_names=names, parameters=rows[[k]]) for k, own in enumerate(self.originals)]
        return replace(self, parameter_names=names, parameters=rows, originals=tuple(originals), shapes=shapes)

    def centred(self) -> "Snapshots":
        """Take the geometry of the snapshot nearest the centroid of the parameters as the reference."""
        mesh = self.mesh_of(nearest(self.unit_parameters, 0.5))
        return replace(self, mesh=mesh if mesh is self.mesh else mesh.moved_to(np.array(mesh.points)))

    def root_mean_squares(self) -> Floats:
        """Return each field's, or 1 where it is zero: the paper's scales. Components share that of their vector."""
        squares = np.einsum("snf,snf->f", self.values, self.values) / np.prod(self.values.shape[:2])
        for columns in self.layout.columns(self.field_names).values():
            squares[columns] = squares[columns].sum()
        return np.sqrt(np.where(squares > 0, squares, 1.0))
