"""From the solutions of a study, wherever they came from, to scalar nodal fields on one working mesh."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.data.fields import Field, require_same_fields
from compomap.data.jumps import find_jumps, sharing_nodes
from compomap.data.layout import Layout
from compomap.data.members import Member, Working, coincide, members_of, without_mask
from compomap.data.physics import common_physics
from compomap.data.placing import Placing
from compomap.data.planes import XY, in_plane, working_names
from compomap.data.remeshed import Joining, central, on_morphed_mesh, on_morphed_mesh_in_space
from compomap.data.snapshots import Snapshots
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.mesh.cells import centroid_triangulation, same_cells
from compomap.mesh.linear import interpolation_matrix
from compomap.mesh.locate.locator import Locator
from compomap.mesh.matching.correspondence import match_outlines
from compomap.mesh.matching.outline import name_like, of_one_domain
from compomap.mesh.matching.skins import are_of_other_shapes
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.polygons import holders, renumbered
from compomap.mesh.repair.hanging import conforming
from compomap.mesh.repair.weld import weld
from compomap.mesh.solids import outer_faces
from compomap.mesh.transfer.common import common_mesh
from compomap.numerics.stacks import Pool, new_stack, stack_of

OTHER_DOMAIN = "{} and the given mesh are not of one domain"


def merge_solutions(
    solutions: Sequence[tuple[str, Solution]],
    parameter_names: Sequence[str],
    parameters: Floats,
    mesh: Mesh | None = None,
    fields: Sequence[str] | None = None,
    meshes: Sequence[Mesh | None] = (),
    are_tests: bool = False,
    join: Joining = on_morphed_mesh_in_space,
) -> Snapshots:
    """Check and join `solutions`, each with a name for messages.

    The `mesh` serves those that carry none, and names the boundaries of the others. Each may have one of its own
    among the `meshes` instead. If they `are_tests`, it need not have the shape of any: the training set names those.
    """
    meshes = [own or mesh for own in meshes or [None] * len(solutions)]
    members, mesh = members_of(solutions, meshes, fields), mesh if mesh and mesh.boundaries else meshes[0]
    first, names = members[0], tuple(parameter_names)
    for member in members:
        require_same_fields(member.source, member.fields, first.source, first.fields)
        if member.axes != first.axes:
            raise InputError(f"{member.source} and {first.source} lie in different planes.")
    if _share_connectivity(members):
        snapshots = _on_shared_mesh(without_mask(members), list(first.fields), names, parameters, are_tests)
        if mesh is not None and not same_cells(mesh, first.mesh):
            with suppress(*[InputError] * (are_tests and first.mesh.is_planar)):
                snapshots = _named(snapshots, mesh, first.source)
        return _with_types(snapshots, solutions)
    originals = [
        _on_shared_mesh([member], list(first.fields), names, parameters[[k]], are_tests)
        for k, member in enumerate(members)
    ]
    for member, own in zip(members, originals, strict=True):
        for name in own.layout.absent.keys() - set.intersection(*(set(each.layout.absent) for each in originals)):
            if not own.layout.on_boundary_alone(name, own.mesh):
                raise InputError(
                    f"{member.source}: {name} is nan in a part of the mesh, and in other snapshots it is not."
                )
    for member in [member for member, own in zip(members, originals, strict=True) if own.jumps is not None][:1]:
        problem = "has coincident nodes with different values, which are averaged since the snapshots' meshes differ"
        warnings.warn(f"{member.source} {problem}.", stacklevel=2)
    sources = [member.source for member in members]
    if all(own.mesh.is_planar for own in originals) and not of_one_domain([own.mesh for own in originals]):
        return _with_types(_on_moving_mesh(originals, sources, mesh), solutions)
    if not any(own.mesh.is_planar for own in originals) and are_of_other_shapes([own.mesh for own in originals]):
        return _with_types(join(originals, sources), solutions)
    if mesh is not None:
        with suppress(*[InputError] * (are_tests and first.mesh.is_planar)):
            originals[0] = _named(originals[0], mesh, first.source)
    return _with_types(_on_common_mesh(originals, sources), solutions)


def _with_types(snapshots: Snapshots, solutions: Sequence[tuple[str, Solution]]) -> Snapshots:
    """Keep what the files say of the flow, and what the first says of the boundaries that are left."""
    (source, first), names = solutions[0], snapshots.mesh.boundaries.keys()
    for name in [name for name in (first.mesh.boundaries if first.mesh else ()) if name not in names]:
        leave_out(source, f"the boundary {name!r}", "it is inside the domain, or has another name", is_expected=True)
    physics = common_physics([each.physics for _, each in solutions], snapshots.parameters)
    walls, pairs = [name for name in first.walls if name in names], [p for p in first.periodic if set(p) <= names]
    layout = replace(snapshots.layout, walls=tuple(walls), periodic=tuple(pairs), physics=physics)
    return replace(snapshots, layout=layout)


def sharing_cells(solutions: Iterable[tuple[str, Solution]]) -> list[tuple[str, Solution]]:
    """Collect `solutions` as they are read, with one copy of equal cells, and with large fields in files."""
    collected, pool = list[tuple[str, Solution]](), Pool()
    for source, solution in solutions:
        last = collected[-1][1].mesh if collected else None
        if last and solution.mesh and not last.is_planar and same_cells(solution.mesh, last):
            points = last.points if np.array_equal(last.points, solution.mesh.points) else pool(solution.mesh.points)
            mesh = replace(last, points=points, boundaries=solution.mesh.boundaries)
            own = points if solution.points is solution.mesh.points else solution.points
            solution = replace(solution, mesh=mesh, points=own)
        elif solution.mesh is None and solution.points is not None:
            solution = replace(solution, points=pool(solution.points))
        on_nodes, on_cells = (
            {k: pool(v) for k, v in own.items()} for own in (solution.node_fields, solution.cell_fields)
        )
        collected.append((source, replace(solution, node_fields=on_nodes, cell_fields=on_cells)))
    return collected


def _share_connectivity(members: Sequence[Member]) -> bool:
    """Where cells share no nodes, equal lists of cells say little: the same nodes must coincide too."""
    first = members[0].mesh
    if not all(member.mesh is first or same_cells(member.mesh, first) for member in members):
        return False
    moved = [member.mesh for member in members if not np.array_equal(member.mesh.points, first.points)]
    if not moved:
        return True
    index = weld(first, walls := members[0].walls)[1]
    return index.max() + 1 == len(index) or all(np.array_equal(weld(mesh, walls)[1], index) for mesh in moved)


def _on_shared_mesh(
    members: Sequence[Member],
    fields: Sequence[Field],
    parameter_names: tuple[str, ...],
    parameters: Floats,
    are_tests: bool,
) -> Snapshots:
    """Put the fields on the working mesh, which has the centres of cells and faces too if any field lives on those."""
    first = members[0]
    on_cells = tuple(field.name for field in fields if field.on_cells)
    with_faces = bool(on_cells) and any(member.faces is not None for member in members)
    working = Working.of(first.source, first.mesh, bool(on_cells), with_faces, first.walls)
    placing, mesh, index = Placing(members, working, are_tests), working.mesh, working.index
    scalars = [name for field in fields for name in field.components or [field.name]]
    renamed = working_names(scalars, first.axes, first.in_space)
    names = tuple(renamed.values())
    values, shapes, pool = new_stack((len(members), len(mesh.points), len(names))), list[Floats](), Pool()
    columns = np.split(values, np.cumsum([len(field.components) or 1 for field in fields])[:-1], axis=2)
    supports = {field.name: placing.place(field, own) for field, own in zip(fields, columns, strict=True)}
    for k, member in enumerate(members):
        is_new = not shapes or not np.array_equal(member.points, first.points)
        shapes.append(pool(placing.coordinates(member)) if is_new else shapes[0])
        if is_new and (folded := np.sum(signed_sizes(shapes[k], mesh.simplices) <= 0)):
            raise InputError(
                f"{member.source}: its coordinates fold {folded} cells of the mesh. Is it from another mesh?"
            )

    vectors = {field.name: tuple(renamed[name] for name in field.components) for field in fields if field.components}
    absent = {name: own.absent for name, own in supports.items() if own.absent.any()}
    unstated = {name: own.unstated for name, own in supports.items() if own.unstated.any()}
    layout = Layout(vectors, on_cells, axes=first.axes, frame=first.frame, level=first.level)
    layout = replace(layout, faces=working.faces, absent=absent, unstated=unstated)
    if mesh is not first.mesh:
        layout = replace(layout, mesh=first.mesh, nodes=index, owners=first.owners if on_cells else None)
    coordinates = (
        None
        if all(coincide(shape, shapes[0]) for shape in shapes)
        else stack_of(shapes, (len(shapes), *shapes[0].shape))
    )
    mesh = mesh.moved_to(shapes[0].copy())
    snapshots = Snapshots(mesh, parameter_names, parameters, names, values, coordinates, layout)
    return _with_jumps(snapshots, members, fields, sharing_nodes(index, first.is_loose))


def _with_jumps(snapshots: Snapshots, members: Sequence[Member], fields: Sequence[Field], nodes: Ints) -> Snapshots:
    """Keep what the working mesh loses of the values at some of the user's `nodes`."""
    if not len(nodes) or all(field.on_cells for field in fields):
        return snapshots

    def own(member: Member, field: Field) -> Floats:
        values = member.fields[field]
        return np.full((len(nodes), values.shape[1]), np.nan) if field.on_cells else values[nodes]

    means = snapshots.values[:, snapshots.layout.working_nodes[nodes]]
    is_jump, jumps = find_jumps([np.hstack([own(member, field) for field in fields]) for member in members], means)
    if not is_jump.any():
        return snapshots
    return replace(snapshots, layout=replace(snapshots.layout, jumps=nodes[is_jump]), jumps=jumps)


def _named(snapshots: Snapshots, given: Mesh, source: str) -> Snapshots:
    """Take the boundary names of a mesh with other cells, which must have the shape of one of the snapshots."""
    named, problem = Working.of("snapshots.mesh", given).mesh, OTHER_DOMAIN.format(source)
    if not named.boundaries:
        return snapshots
    for index in range(1, len(snapshots) if snapshots.coordinates is not None else 0):
        with suppress(InputError):
            return _with_boundaries(snapshots, name_like(snapshots.mesh_of(index), named, problem).boundaries)
    return _with_boundaries(snapshots, name_like(snapshots.mesh, named, problem).boundaries)


def _with_boundaries(snapshots: Snapshots, boundaries: dict[str, Ints]) -> Snapshots:
    layout = snapshots.layout
    if layout.mesh is not None and layout.nodes is not None:
        facets = _users_facets(layout, boundaries, len(snapshots.mesh.points))
        layout = replace(layout, mesh=replace(layout.mesh, boundaries=facets))
    return replace(snapshots, mesh=replace(snapshots.mesh, boundaries=boundaries), layout=layout)


def _users_facets(layout: Layout, boundaries: dict[str, Ints], count: int) -> dict[str, Ints]:
    """Return the `boundaries` of a working mesh of `count` nodes on the user's mesh."""
    assert layout.mesh is not None and layout.nodes is not None  # noqa: PT018
    if layout.faces is not None:
        first = count - len(layout.mesh.cells) - len(layout.faces)
        boundaries = {name: layout.faces[np.unique(own.max(axis=1)) - first] for name, own in boundaries.items()}
    if layout.mesh.dimension == 3 and layout.faces is None:
        faces = outer_faces(layout.mesh)
        rows = {name: np.unique(holders(own, renumbered(faces, layout.nodes))) for name, own in boundaries.items()}
        return {name: faces[own[own >= 0]] for name, own in rows.items()}
    working, firsts = np.unique(layout.nodes, return_index=True)
    return {name: renumbered(facets, firsts[working >= 0]) for name, facets in boundaries.items()}


def _on_common_mesh(originals: Sequence[Snapshots], sources: Sequence[str]) -> Snapshots:
    """Interpolate snapshots that each have their own mesh. The first one's boundary names hold for all."""
    first, named = originals[0], []
    for own, source in zip(originals, sources, strict=True):
        problem = f"{source} and {sources[0]} have neither the same cells nor the same domain"
        named.append(_with_boundaries(own, name_like(own.mesh, first.mesh, problem).boundaries))
    finest = max(named, key=lambda own: len(own.mesh.points))
    is_plain = first.mesh.is_planar and not any(own.layout.faces is not None or own.layout.absent for own in named)
    mesh, layout = _union(named) if is_plain else (finest.mesh, finest.layout)
    values = [interpolation_matrix(Locator(own.mesh), mesh.points) @ own.values[0] for own in named]
    parameters = np.vstack([own.parameters for own in named])
    common = replace(first, mesh=mesh, parameters=parameters, values=np.array(values), jumps=None)
    return replace(common, layout=replace(layout, jumps=None, frame=None), originals=tuple(named))


def _on_moving_mesh(originals: Sequence[Snapshots], sources: Sequence[str], given: Mesh | None) -> Snapshots:
    """Join planar snapshots of different shapes. Those without boundary names take the `given` mesh's, or another's."""
    meshes, reference = [own.mesh for own in originals], central(originals)
    named = [(mesh, source) for mesh, source in zip(meshes, sources, strict=True) if mesh.boundaries]
    if given is not None and given.boundaries:
        named = [(Working.of("snapshots.mesh", given).mesh, "snapshots.mesh")]
    for mesh, source in named[1:]:
        if mesh.boundaries.keys() != named[0][0].boundaries.keys():
            raise InputError(
                f"{source} has the boundaries {', '.join(mesh.boundaries)}, and {named[0][1]} has "
                f"{', '.join(named[0][0].boundaries)}. Shapes are matched by these names, so they must be the same."
            )
    model, source = named[0] if named else (meshes[0], sources[0])
    if any(mesh.boundaries.keys() != model.boundaries.keys() for mesh in meshes):
        # Carried names end only near the right place, so the corners alone match the shapes.
        carried = match_outlines([model, *meshes], [source, *sources])[1:]
        meshes = [replace(mesh, boundaries={}) for mesh in meshes]
        originals = [_with_boundaries(own, each.names(model)) for own, each in zip(originals, carried, strict=True)]
    return on_morphed_mesh(originals, match_outlines(meshes, sources, reference), reference)


def _union(originals: Sequence[Snapshots]) -> tuple[Mesh, Layout]:
    """Return a planar working mesh that is everywhere about as fine as the finest, with its layout."""
    meshes = [conforming(weld(in_plane(own.layout.users_mesh(own.mesh), XY))[0]) for own in originals]
    common, layout = common_mesh(meshes), originals[0].layout
    if common is meshes[0]:
        return originals[0].mesh, layout
    if not layout.on_cells:
        return common, Layout(layout.vectors, axes=layout.axes, level=layout.level)
    layout = replace(layout, mesh=common, nodes=np.arange(len(common.points)), owners=None)
    return centroid_triangulation(common), layout
