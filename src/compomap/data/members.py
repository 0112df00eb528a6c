"""One snapshot on its mesh, before it joins the others. Every command puts a solution on a mesh through this module."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints, norm
from compomap.data.account import leave_out
from compomap.data.clouds import Cloud, matched, triangulated
from compomap.data.fields import Field, choose_fields
from compomap.data.frames import Frame
from compomap.data.planes import XY, Axes, Layer, axes_of, in_plane, level_of, varies_across
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.mesh.boundary import boundary_loops
from compomap.mesh.cells import same_cells, working_mesh
from compomap.mesh.lattices import without_nodes
from compomap.mesh.mesh import Mesh
from compomap.mesh.polygons import renumbered
from compomap.mesh.repair.weld import weld

ROUND_OFF = 6e-6
"""The relative error of coordinates that were stored in single precision, or with six digits."""


@dataclass(frozen=True, eq=False)
class Member:
    """One snapshot as it came from its `source`."""

    source: str
    mesh: Mesh
    points: Floats
    owners: Ints | None
    fields: dict[Field, Floats]
    axes: Axes
    in_space: bool  # whether the solver worked in 3D
    is_loose: bool  # whether the nodes that no cell uses count too
    frame: Frame | None
    faces: Ints | None = None  # those with values, which follow the cells' in a cell field
    walls: Collection[str] | None = ()  # which keep their two sides; None if no boundary does
    level: float = 0.0


@dataclass(frozen=True, eq=False)
class Working:
    """A user's mesh made fit to work on."""

    welded: Mesh
    index: Ints  # (user's nodes,): each one's node of `welded`, or -1
    mesh: Mesh  # conforming, with the nodes of `welded` and then any centres
    to_centres: sparse.csr_array
    faces: Ints | None  # the outline of `welded`, if its faces have centres too

    @classmethod
    def of(
        cls,
        source: object,
        given: Mesh,
        centred: bool = False,
        with_faces: bool = False,
        walls: Collection[str] | None = (),
    ) -> "Working":
        """Weld the mesh, join its hanging nodes, split solids, and if `centred` add the cells' centroids."""
        try:
            welded, index = weld(given, walls)
            mesh, to_centres, faces = working_mesh(welded, centred, with_faces)
            if len(mesh.simplices) and mesh.is_planar:
                boundary_loops(mesh)
        except InputError as error:
            raise InputError(f"The mesh of {source} is not valid. {error}") from None
        return cls(welded, index, mesh, to_centres, faces)


def on_mesh(source: str, solution: Solution, given: Mesh | None, earlier: Mesh | None = None) -> Solution:
    """Return a solution with its own mesh, or else on the `given` one. Its `points` may move that mesh.

    Without either, a cloud takes the cells of an `earlier` one if it can, or else gets its own.
    """
    if solution.mesh is not None:
        return solution
    if isinstance(solution, Cloud):
        if given is not None:
            return matched(source, solution, given)
        if earlier is not None and solution.points is not None and len(solution.points) == len(earlier.points):
            with suppress(InputError):
                return matched(source, solution, earlier)
        return triangulated(source, solution)
    if given is None:
        raise InputError(f"{source} carries no mesh. Name one in snapshots.mesh, or in a column `mesh`.")
    if isinstance(given, Layer) and given.whole and varies_across(given, solution.node_fields):
        given = given.whole
    solution = solution.on(given)
    points = given.points if solution.points is None else solution.points
    for count in {len(points), *map(len, solution.node_fields.values())} - {len(given.points)}:
        raise InputError(f"{source} has {count} nodes, and the mesh has {len(given.points)}.")
    if points.shape != given.points.shape:
        raise InputError(f"{source} has only the coordinates x and y, and the mesh lies in space.")
    return replace(solution, mesh=given, points=points)


def with_cells(source: str, solution: Solution) -> Solution:
    """Return a solution that is named for the sake of its mesh."""
    if solution.mesh is None and not isinstance(solution, Cloud):
        raise InputError(f"{source} is not a mesh: it has no cells, and its format is {solution.format}.")
    return on_mesh(source, solution, None)


def members_of(
    solutions: Sequence[tuple[str, Solution]], meshes: Sequence[Mesh | None], names: Sequence[str] | None
) -> list[Member]:
    """Put each solution on its own mesh or on its one of the `meshes`, and take the fields with these `names`."""
    meshed, members = list[Solution](), []
    for (source, read), given in zip(solutions, meshes, strict=True):
        meshed.append(on_mesh(source, read, given, meshed[-1].mesh if meshed else None))
    if any(each.mesh and each.mesh.dimension == 3 for each in meshed):  # some may not vary through their one layer yet
        meshed = [each.thickened() for each in meshed]
    if not names and all(not np.ptp(each.node_fields.get("z", [0, 1])) for each in meshed):
        leave_out(solutions[0][0], "the variable 'z'", "it only places the plane", is_expected=True)
        meshed = [replace(each, node_fields={k: v for k, v in each.node_fields.items() if k != "z"}) for each in meshed]
    for (source, read), solution, given in zip(solutions, meshed, meshes, strict=True):
        mesh = solution.mesh
        assert mesh is not None
        given = given.whole if isinstance(given, Layer) and mesh.dimension == 3 else given
        in_space = not mesh.is_planar or (read.points is not None and read.points.shape[1] == 3)
        points, axes, level = mesh.points if solution.points is None else solution.points, axes_of(mesh), level_of(mesh)
        if given is not None and given is not mesh and same_cells(mesh, given):
            mesh = replace(given, boundaries=given.boundaries or mesh.boundaries)
        points = mesh.points if coincide(points, mesh.points) else points
        fields, frame = choose_fields(source, solution, names), getattr(solution, "frame", None)
        parts = in_plane(mesh, XY), points, solution.owners, fields, axes, in_space
        stated = solution.faces, None if frame else solution.walls, level
        members.append(Member(source, *parts, isinstance(solution, Cloud), frame, *stated))
    return members


def coincide(points: Floats, others: Floats) -> bool:
    """Tell whether only round-off parts two sets of points. Far from the origin, a true shift would look like it."""
    if points is others or np.array_equal(points, others):
        return True
    extent = np.ptp(others, axis=0).max()
    return bool(np.all(norm(points - others) <= np.clip(ROUND_OFF * norm(others), 1e-12 * extent, 1e-4 * extent)))


def without_mask(members: Sequence[Member]) -> Sequence[Member]:
    """Take out the nodes at which all fields are NaN in all `members`, which share their cells, and the cells there."""
    first = members[0]
    if any(field.on_cells for field in first.fields) or len(getattr(first.mesh, "faces", ())):
        return members
    mask = np.ones(len(first.points), bool)
    for values in (values for member in members for values in member.fields.values()):
        if len(values) != len(mask) or not (mask := mask & np.isnan(values).any(axis=1)).any():
            return members
    if not np.append(mask, False)[first.mesh.cells].any():
        return members
    mesh, index = without_nodes(first.mesh, mask)
    if not len(mesh.cells):
        return members
    why = "all fields are NaN there in every snapshot"
    leave_out(first.source, f"a mask of {mask.sum()} nodes", why, is_expected=first.frame is not None)
    frame = first.frame or Frame.of_nodes(first.points, np.arange(len(mask)))
    frame = replace(frame, nodes=renumbered(frame.nodes, index))
    shared = {"mesh": mesh, "owners": None, "is_loose": True, "frame": frame}
    return [
        replace(each, points=each.points[~mask], fields={f: v[~mask] for f, v in each.fields.items()}, **shared)  # type: ignore[arg-type]
        for each in members
    ]
