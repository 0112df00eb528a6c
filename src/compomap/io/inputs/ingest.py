"""From the files of a run table to a snapshot set."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, islice
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.data.clouds import Cloud
from compomap.data.limits import within_limit
from compomap.data.members import with_cells
from compomap.data.memory import require_memory
from compomap.data.merging import merge_solutions, sharing_cells
from compomap.data.remeshed import Joining, on_morphed_mesh_in_space
from compomap.data.snapshots import Snapshots
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.inputs.packets import Packet, unpacked
from compomap.io.inputs.times import require_one_end
from compomap.io.readers import read_solution, read_steps
from compomap.io.readers.references import split_member
from compomap.io.store.netcdf import kind_of
from compomap.io.store.snapshots import read_snapshots
from compomap.mesh.mesh import Mesh
from compomap.mesh.polygons import renumbered

Solutions = list[tuple[str, Solution]]
"""Each with what to call it in a message."""


def ingest(
    files: Sequence[str],
    parameter_names: Sequence[str],
    parameters: Floats | Sequence[Sequence[float]],
    mesh: str | Path | None = None,
    fields: Sequence[str] | None = None,
    meshes: Sequence[str] = (),
    are_tests: bool = False,
    regions: Sequence[str] = (),
    must_fit: bool = False,
    join: Joining = on_morphed_mesh_in_space,
    packets: Sequence[Packet] = (),
) -> Snapshots:
    """Read solvers' files, or members of snapshot sets. `mesh` serves files without one, and names the boundaries.

    A file may have one of its own among the `meshes` instead. Other jobs may have read them into `packets`.
    """
    given = read_mesh_of(Path(mesh)) if mesh else None
    solutions, values = read_all(files, fields, regions, must_fit, given, packets), np.array(parameters, float)
    return merge_solutions(solutions, parameter_names, values, given, fields, read_meshes(meshes), are_tests, join)


def read_mesh_of(path: Path) -> Mesh:
    """Read the mesh of any file that has one, or can be given one."""
    mesh = read_meshed(path).mesh
    assert mesh is not None
    return mesh


def read_meshed(path: Path) -> Solution:
    """Read a file for the sake of its mesh. Of several steps it is the last, and of a snapshot set the reference."""
    if kind_of(path) == "snapshots":
        members = read_snapshots(path)
        mesh = members.layout.users_mesh(members.mesh)
        return Solution("compomap snapshots", mesh, mesh.points, owners=members.layout.owners)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* time steps, and the last is read")
        ((_, solution),) = read_solutions([str(path)])
    return with_cells(str(path), solution)


def read_meshes(files: Sequence[str]) -> list[Mesh | None]:
    """Read each mesh once, however often it is named. An empty name gives None."""
    read = cache(read_mesh_of)
    return [read(Path(file)) if file else None for file in files]


def read_all(
    files: Sequence[str],
    fields: Sequence[str] | None,
    regions: Sequence[str] = (),
    must_fit: bool = False,
    mesh: Mesh | None = None,
    packets: Sequence[Packet] = (),
) -> Solutions:
    """Read the `files`. Unless the `fields` are named, one that only some steps of a series have is left out.

    If their model `must_fit` into this machine's memory, the first file or the `mesh` tells whether it does.
    """
    within_limit("The list of files", len(files), "snapshots")
    first = list(islice(rest := unpacked(packets) if packets else read_solutions(files, regions), 1))
    for _, solution in first * must_fit:
        require_memory(solution, mesh, len(files), fields)
    solutions, paths = sharing_cells(chain(first, rest)), [split_member(file)[0] for file in files]
    require_one_end({file: each.run_times for file, each in solutions if each.run_times})
    steps, counts = Counter(paths), Counter[tuple[Path, str]]()
    for path, (_, solution) in zip(paths, solutions, strict=True):
        counts.update((path, name) for name in solution.node_fields | solution.cell_fields)
    partial = {name: path for (path, name), count in counts.items() if count < steps[path] and not fields}
    for name, path in partial.items():
        leave_out(path, f"the field {name!r}", "some of the chosen steps lack it")

    def common(fields: dict[str, Floats]) -> dict[str, Floats]:
        return {name: values for name, values in fields.items() if name not in partial}

    return [
        (file, replace(each, node_fields=common(each.node_fields), cell_fields=common(each.cell_fields)))
        for file, each in solutions
    ]


def read_solutions(files: Sequence[str], regions: Sequence[str] = ()) -> Iterator[tuple[str, Solution]]:
    """Yield each file's name and content. A series or a set is read once, however many of its members are named."""
    members, wanted = [split_member(file) for file in files], defaultdict[Path, list[int]](list)
    for path, index in members:
        wanted[path] += [] if index is None else [index]
    opened, left = dict[Path, Iterator[Solution]](), {path: len(indices) for path, indices in wanted.items()}
    for file, (path, index) in zip(files, members, strict=True):
        if index is None:
            yield file, next(_of_set(path, [None])) if kind_of(path) == "snapshots" else read_solution(path, regions)
            continue
        if path not in opened:
            opened[path] = (
                _of_set(path, wanted[path]) if kind_of(path) == "snapshots" else read_steps(path, wanted[path], regions)
            )
        left[path] -= 1
        yield file, next(opened[path] if left[path] else opened.pop(path))


def _of_set(path: Path, indices: Sequence[int | None]) -> Iterator[Solution]:
    members = read_snapshots(path)
    for index in indices:
        if index is None or index >= len(members):
            name = path if index is None else f"{path}#{index}"
            raise InputError(f"{name}: name a snapshot of the set, from {path.name}#0 to #{len(members) - 1}.")
        yield as_solution(members.original(index))


def as_solution(single: Snapshots) -> Solution:
    """Return a set of one snapshot in the form that the user gave it."""
    layout, mesh = single.layout, single.layout.users_mesh(single.mesh)
    jumps = None if single.jumps is None else single.jumps[0]
    parts = mesh, mesh.points, *layout.fields(single.field_names, single.values[0], jumps), layout.owners
    if layout.frame is None and jumps is None:
        physics = layout.physics.at(single.parameters[0])
        return Solution("compomap snapshots", *parts, layout.walls, layout.periodic, *_on_faces(single), physics)
    return Cloud("compomap snapshots", *parts, frame=layout.frame)


def _on_faces(single: Snapshots) -> tuple[Ints | None, dict[str, Floats]]:
    """Return the faces with values of their own, on the user's nodes, and those values."""
    layout = single.layout
    if layout.faces is None or layout.nodes is None:
        return None, {}
    values = replace(layout, absent=layout.unstated).masked(
        single.field_names, layout.masked(single.field_names, single.values[0])
    )
    fields, (working, firsts) = (
        layout.split(single.field_names, values[layout.face_nodes(single.mesh)]),
        np.unique(layout.nodes, return_index=True),
    )
    return renumbered(layout.faces, firsts[working >= 0]), {name: fields[name] for name in layout.on_cells}
