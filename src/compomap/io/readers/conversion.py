"""The step that all formats share, from the grids of a file to a mesh of linear cells with its fields."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.account import leave_out
from compomap.data.fields import apart_from, is_field
from compomap.data.planes import PLANES, Layer, flat_axes, in_plane, level_of, varies_across
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.cells import Block, in_order, split_cells, split_lines, used_by
from compomap.io.readers.grid import Fields, Grid, join_fields, places_of, same_geometry
from compomap.io.readers.layers import front_layer
from compomap.io.readers.patches import Patches, linear_faces
from compomap.io.readers.regions import chosen_grids, require_one_kind
from compomap.io.readers.solids import solid_mesh
from compomap.mesh.mesh import Mesh
from compomap.mesh.polygons import Surface
from compomap.mesh.repair.slits import slit
from compomap.mesh.repair.weld import ROUND_OFF, collapse
from compomap.mesh.solids import outer_faces


@dataclass(frozen=True, eq=False)
class _Conversion:
    """The mesh of some grids, and where their values go on it."""

    mesh: Mesh
    nodes: Ints  # which of the file's nodes and cells the mesh has
    cells: Ints
    owners: Ints | None
    faces: Ints  # on the mesh, of the file's cells of one dimension less
    face_cells: Ints
    has_gaps: bool  # whether cells of no size were left out


def to_solution(path: Path, format: str, grids: Sequence[Grid]) -> Solution:
    """Return the solution that the `grids` of the file `path` make up."""
    return next(to_solutions(path, format, [grids]))


def to_solutions(
    path: Path, format: str, steps: Iterable[Sequence[Grid] | Solution], regions: Sequence[str] = ()
) -> Iterator[Solution]:
    """Yield the solution of each step's grids, or of some `regions`. The mesh is converted only when it changes."""
    last: Sequence[Grid] = ()
    for step in steps:
        if isinstance(step, Solution):
            yield step
            continue
        grids = chosen_grids(path, step, regions)
        dimension = max(grid.dimension for grid in grids) if grids else 0
        parts, lower = [g for g in grids if g.dimension == dimension], [g for g in grids if g.dimension < dimension]
        if not (last and len(last) == len(grids) and all(map(same_geometry, grids, last))):
            require_one_kind(path, parts)
            walls = tuple(dict.fromkeys(name for grid in grids for name in grid.walls))
            last, patches = grids, Patches.on(path, parts, lower)
            planar, solid = _convert(path, format, patches.grid, walls)
        on_nodes, on_cells = join_fields(path, [*parts, *lower])
        # Where a name is both, the cell data are the solver's own, and the point data were interpolated from them.
        for name in [name for name in on_nodes if name in on_cells]:
            if np.isnan(on_cells[name][(planar or solid).cells]).all():
                leave_out(path, f"the copy of {name!r} on faces", "the field is on the nodes too")
                del on_cells[name]
            else:
                leave_out(path, f"the copy of {name!r} on the nodes", "the field is on the cells too", is_expected=True)
                del on_nodes[name]
        on_nodes = patches.at_nodes(path, on_nodes)
        on_nodes = {name: v for name, v in on_nodes.items() if not _is_coordinate(name, v, patches.grid.points)}
        is_planar = planar and not (isinstance(planar.mesh, Layer) and varies_across(planar.mesh, _true(on_nodes)))
        made = planar if planar and is_planar else solid
        yield _solution(path, format, made, on_nodes, on_cells, grids)


def _true(fields: Fields) -> Fields:
    return {name: values for name, values in fields.items() if is_field(name, values)}


def _solution(
    path: Path, format: str, made: _Conversion, on_nodes: Fields, on_cells: Fields, grids: Sequence[Grid]
) -> Solution:
    mesh, axes, names = made.mesh, "xyz"[: made.mesh.points.shape[1]], made.mesh.boundaries.keys()
    node_fields = apart_from(axes, {name: values[made.nodes] for name, values in on_nodes.items()})
    cell_fields = apart_from(axes, {name: values[made.cells] for name, values in on_cells.items()})
    on_faces = apart_from(axes, {name: values[made.face_cells] for name, values in on_cells.items()})
    for name, values in _true(on_cells).items():
        if not np.isnan(np.delete(values, np.append(made.cells, made.face_cells), axis=0)).all():
            why = "those cells are neither in the domain nor on its boundary"
            leave_out(path, f"a part of the field {name!r}", why, is_expected=isinstance(mesh, Layer) or made.has_gaps)
    on_faces = {name: values for name, values in on_faces.items() if not np.isnan(values).all()}
    walls = tuple(name for name in names if any(name in grid.walls for grid in grids))
    pairs = tuple(dict.fromkeys(pair for grid in grids for pair in grid.periodic if set(pair) <= names))
    solution = Solution(format, mesh, mesh.points, node_fields, cell_fields, made.owners, walls, pairs)
    return replace(solution, faces=made.faces if on_faces else None, face_fields=on_faces, physics=grids[0].physics)


def _convert(path: Path, format: str, grid: Grid, walls: Sequence[str]) -> tuple[_Conversion | None, _Conversion]:
    """Return the planar form of a mesh that is one cell thick, and its own."""
    if grid.dimension < 2:
        found = "only lines, and no" if grid.dimension else "no"
        hint = " In Gmsh, mesh the surface or volume, and put it in a physical group." * format.startswith("Gmsh")
        raise InputError(f"{path} holds {found} triangles, quadrilaterals or solid cells.{hint}")
    everything, layer = np.arange(len(grid.points), dtype=np.int32), front_layer(grid) if grid.dimension == 3 else None
    sets = {name: np.isin(everything, members) for name, members in grid.node_sets.items()}
    if layer is None:
        return None, _on_mesh(path, grid, everything, sets, walls)
    lacks_faces = any(block.shape == "solid" and block.faces is None for block in grid.blocks)
    whole = None if lacks_faces else _on_mesh(path, grid, everything, sets, walls)
    flat, front, normal = layer
    # A set that is the whole front or back of a layer bounds nothing in the plane.
    sets = {name: own[front] for name, own in sets.items() if len(set(own[front])) > 1}
    planar = _on_mesh(path, flat, everything[front], sets, walls)
    mesh = planar.mesh
    if whole is None:
        return None, planar
    for name in [name for name in whole.mesh.boundaries if name not in mesh.boundaries]:
        leave_out(path, f"the boundary {name!r}", "the mesh is read as planar", is_expected=True)
    parts = mesh.points, mesh.cells, mesh.boundaries, PLANES[normal], level_of(mesh), planar.nodes, whole.mesh
    return replace(planar, mesh=Layer(*parts)), whole


def _on_mesh(path: Path, grid: Grid, nodes: Ints, node_sets: dict[str, Bools], walls: Sequence[str]) -> _Conversion:
    """Make the mesh of a `grid`, whose nodes are those `nodes` of the file."""
    mesh, places = solid_mesh(path, grid) if grid.dimension == 3 else _sheet_mesh(path, grid)
    mesh, (faces, face_cells) = _with_node_sets(path, mesh, node_sets), linear_faces(grid)
    if parted := slit(mesh, walls, faces):
        mesh, nodes, faces = parted.mesh, nodes[parted.sources], parted.faces
    is_first = np.diff(places, prepend=-1) > 0
    owners = None if is_first.all() else np.cumsum(is_first) - 1
    count = sum(len(block.nodes) for block in grid.blocks if block.dimension == grid.dimension)
    return _Conversion(mesh, nodes, places[is_first], owners, faces, face_cells, is_first.sum() < count)


def _with_node_sets(path: Path, mesh: Mesh, node_sets: dict[str, Bools]) -> Mesh:
    """Name the facets of the outline that have all their nodes in a node set, unless a boundary has that name."""
    names, named = [name for name in node_sets if name not in mesh.boundaries], {}
    if not names:
        return mesh
    outline = outer_faces(mesh)
    for name in names:
        if len(own := outline[np.append(node_sets[name], True)[outline].all(axis=1)]):
            named[name] = own
        else:
            leave_out(path, f"the node set {name!r}", "it holds no boundary edge or face")
    return replace(mesh, boundaries=mesh.boundaries | named)


def _sheet_mesh(path: Path, grid: Grid) -> tuple[Mesh, Ints]:
    """Return a plane's or a surface's linear cells, and the place of the file's cell that each is part of."""
    blocks = [block for block in grid.blocks if block.dimension == 2]
    used = grid.points[used_by(blocks, len(grid.points))]
    normal = next((axis for axis in PLANES if flat_axes(used)[axis]), None)
    axes = None if normal is None else PLANES[normal]
    points = np.ascontiguousarray(grid.points[:, axes]) if axes else grid.points
    tables, places = [], []
    for block in blocks:
        whole = np.zeros(len(block.nodes), bool) if axes else _is_star_shaped(block, points)
        if whole.any():
            tables.append(block.nodes[whole])
            places.append(places_of(block)[whole])
        if not whole.all():
            parts = split_cells(replace(block, nodes=block.nodes[~whole]), points)
            tables.append(parts.reshape(-1, parts.shape[2]))
            places.append(places_of(block)[~whole].repeat(parts.shape[1]))
    cells, order = in_order(tables, places)
    if (gone := _is_collapsed(cells, points)).any() and not gone.all():
        leave_out(path, f"a set of {gone.sum()} of the {len(gone)} cells", "their corners coincide")
        cells, order = cells[~gone], order[~gone]
    cells = collapse(cells)
    lines = {name: [split_lines(b) for b in named if b.dimension == 1] for name, named in grid.boundaries.items()}
    boundaries = {name: np.vstack(edges) for name, edges in lines.items() if edges}
    if axes:
        return in_plane(Mesh(points, cells, boundaries), axes, float(used[0, normal])), order
    return (Mesh if cells.shape[1] == 3 else Surface)(points, cells, boundaries), order


def _is_collapsed(cells: Ints, points: Floats) -> Bools:
    """Tell which cells have fewer than three edges of any length."""
    corners = np.where(cells < 0, cells[:, :1], cells)
    lengths = sum(abs(along[corners] - along[np.roll(corners, 1, axis=1)]) for along in points.T)
    return np.sum(lengths > ROUND_OFF * np.abs(points).max(), axis=1) < 3


def _is_star_shaped(block: Block, points: Floats) -> Bools:
    """Tell which cells in space are polygons that can stay whole, since their centres see all their edges."""
    if block.shape != "polygon" or block.nodes.shape[1] < 5:
        return np.zeros(len(block.nodes), bool)
    spokes = points[block.nodes] - points[block.nodes].mean(axis=1, keepdims=True)
    fans = np.cross(spokes, np.roll(spokes, -1, axis=1))
    return np.einsum("nci,ni->nc", fans, fans.sum(axis=1)).min(axis=1) > 0


def _is_coordinate(name: str, values: Floats, points: Floats) -> bool:
    """Tell a copy of a coordinate from a field of the same name, such as a mixture fraction Z."""
    if name.lower() not in ("x", "y", "z") or values.ndim > 1:
        return False
    return np.allclose(values, points[:, "xyz".index(name.lower())], rtol=1e-5, atol=0)
