"""The step that all formats share, from the grids of a file to a mesh of linear cells with its fields."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.planes import Axes, Layer, axes_of, in_plane
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.cells import Block, in_order, split_cells, split_lines
from compomap.io.readers.grid import Fields, Grid, add_boundary, join, join_fields, places_of, same_geometry, warn
from compomap.io.readers.solids import solid_mesh
from compomap.mesh.mesh import Mesh
from compomap.mesh.polygons import Surface, sides, uses
from compomap.mesh.repair.weld import ROUND_OFF, collapse
from compomap.mesh.solids import OPPOSED, faces_of

PLANES = {2: (0, 1), 1: (0, 2), 0: (1, 2)}
"""The axes of the plane across each axis, in order of preference."""
FLATNESS = 1e-6
CAPS = {
    ("hexahedron", 8): [face for pair in OPPOSED for face in pair],
    ("wedge", 6): [[0, 1, 2], [3, 4, 5]],
}


@dataclass(frozen=True, eq=False)
class _Conversion:
    """The mesh of some grids, and where their values go on it."""

    mesh: Mesh
    points: Floats  # (nodes, 3), as in the file
    nodes: Bools | slice  # which of the file's nodes and cells the mesh has
    cells: Ints
    owners: Ints | None


def to_solution(path: Path, format: str, grids: Sequence[Grid]) -> Solution:
    """Return the solution that the `grids` of the file `path` make up."""
    return next(to_solutions(path, format, [grids]))


def to_solutions(path: Path, format: str, steps: Iterable[Sequence[Grid]]) -> Iterator[Solution]:
    """Yield the solution of each step's grids. The mesh is converted again only if it has changed."""
    last: Sequence[Grid] = ()
    for grids in steps:
        dimension = max([2, *(grid.dimension for grid in grids)])
        patches = [grid for grid in grids if grid.name and grid.dimension < dimension]
        parts = [grid for grid in grids if grid not in patches]
        if not (last and len(last) == len(grids) and all(map(same_geometry, grids, last))):
            last, made = grids, _convert(path, format, parts or patches, patches if parts else [])
        on_nodes, on_cells = join_fields(path, parts)
        # Where a name is both, the cell data are the solver's own, and the point data were interpolated from them.
        node_fields = {
            name: values[made.nodes]
            for name, values in on_nodes.items()
            if name not in on_cells and not _is_coordinate(name, values[made.nodes], made.points)
        }
        cell_fields = {name: values[made.cells] for name, values in on_cells.items()}
        if not made.mesh.is_planar:
            node_fields, cell_fields = apart_from_z(node_fields), apart_from_z(cell_fields)
        yield Solution(format, made.mesh, made.mesh.points, node_fields, cell_fields, made.owners)


def _convert(path: Path, format: str, parts: Sequence[Grid], patches: Sequence[Grid]) -> _Conversion:
    parts = [replace(part, boundaries={name: [*named] for name, named in part.boundaries.items()}) for part in parts]
    for patch in patches:
        add_boundary(path, parts, patch.name, patch)
    grid, front = join(path, parts), None
    if grid.dimension < 2:
        found = "only lines, and no" if grid.dimension else "no"
        hint = " In Gmsh, mesh the surface or volume, and put it in a physical group." * format.startswith("Gmsh")
        raise InputError(f"{path} holds {found} triangles, quadrilaterals or solid cells.{hint}")
    node_sets = {name: np.isin(np.arange(len(grid.points)), members) for name, members in grid.node_sets.items()}
    if grid.dimension == 3:
        grid, front = _front_layer(grid)
    mesh, places = solid_mesh(path, grid) if grid.dimension == 3 else _sheet_mesh(path, grid)
    nodes = slice(None) if front is None else front
    # A set that is the whole front or back of a layer bounds nothing in the plane.
    node_sets = {name: own[nodes] for name, own in node_sets.items() if front is None or len(set(own[front])) > 1}
    mesh = _with_node_sets(path, mesh, node_sets)
    if front is not None:
        mesh = Layer(mesh.points, mesh.cells, mesh.boundaries, axes_of(mesh), front)
    is_first = np.diff(places, prepend=-1) > 0
    owners = None if is_first.all() else np.cumsum(is_first) - 1
    return _Conversion(mesh, grid.points, nodes, places[is_first], owners)


def _with_node_sets(path: Path, mesh: Mesh, node_sets: dict[str, Bools]) -> Mesh:
    """Name the facets of the outline that have all their nodes in a node set, unless a boundary has that name."""
    names, named = [name for name in node_sets if name not in mesh.boundaries], {}
    if not names:
        return mesh
    facets = faces_of(mesh)[1] if mesh.dimension == 3 else sides(mesh.cells)
    outline = facets[uses(facets) == 1]
    for name in names:
        if len(own := outline[np.append(node_sets[name], True)[outline].all(axis=1)]):
            named[name] = own
        else:
            warn(path, f"the node set {name!r} is left out, since it holds no boundary edge or face")
    return replace(mesh, boundaries=mesh.boundaries | named)


def apart_from_z(fields: Fields) -> Fields:
    """Rename a field called z, since in space a prediction's coordinate has that name."""
    return {"z (2)" if name == "z" else name: values for name, values in fields.items()}


def _sheet_mesh(path: Path, grid: Grid) -> tuple[Mesh, Ints]:
    """Return a plane's or a surface's linear cells, and the place of the file's cell that each is part of."""
    blocks = [block for block in grid.blocks if block.dimension == 2]
    axes = _plane_axes(grid.points, blocks)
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
        warn(path, f"the cells whose corners coincide are left out, {gone.sum()} of {len(gone)}")
        cells, order = cells[~gone], order[~gone]
    cells = collapse(cells)
    lines = {name: [split_lines(b) for b in named if b.dimension == 1] for name, named in grid.boundaries.items()}
    boundaries = {name: np.vstack(edges) for name, edges in lines.items() if edges}
    if axes:
        return in_plane(Mesh(points, cells, boundaries), axes), order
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


def _plane_axes(points: Floats, blocks: list[Block]) -> Axes | None:
    """Return the two axes along which the cells lie, if they do."""
    used = points[_used(len(points), blocks)]
    extent = np.ptp(used, axis=0)
    for normal, axes in PLANES.items():
        if extent[normal] <= FLATNESS * max(extent.max(), abs(used[0, normal])):
            return axes
    return None


def _front_layer(grid: Grid) -> tuple[Grid, Bools | None]:
    """Return the lower face of a mesh that is one cell thick, and which nodes are on it. Any other mesh stays."""
    solids = [block for block in grid.blocks if block.dimension == 3]
    used = _used(len(grid.points), solids)
    for normal, axes in PLANES.items():
        height = grid.points[:, normal]
        low, high = height[used].min(), height[used].max()
        front, back = (used & (abs(height - level) <= 1e-3 * (high - low)) for level in (low, high))
        if (front ^ back)[used].all() and all(_spans(block, front) for block in solids):
            index, points = np.cumsum(front) - 1, grid.points[front]
            points[:, normal] = low
            return Grid(
                points,
                [Block("polygon", index[_cap(b, front, grid.points[:, axes])], places=b.places) for b in solids],
                boundaries={name: list(_front_edges(named, front, index)) for name, named in grid.boundaries.items()},
            ), front
    return grid, None


def _used(count: int, blocks: list[Block]) -> Bools:
    used = np.zeros(count, bool)
    for block in blocks:
        used[block.nodes] = True
    return used


def _spans(block: Block, front: Bools) -> bool:
    """Tell whether all cells are prisms with one end on the front."""
    size, on_front = block.nodes.shape[1], front[block.nodes]
    if size < 6 or block.shape in ("tetra", "pyramid") or (2 * on_front.sum(axis=1) != size).any():
        return False
    faces = CAPS.get((block.shape, size))
    return faces is None or bool(np.any(on_front[:, faces].all(axis=2), axis=1).all())


def _cap(block: Block, front: Bools, points: Floats) -> Ints:
    """Return each prism's corners on the front, in order round the face."""
    nodes = block.nodes
    if (block.shape, nodes.shape[1]) in CAPS:
        faces = np.array(CAPS[block.shape, nodes.shape[1]])
        return np.take_along_axis(nodes, faces[front[nodes][:, faces].all(axis=2).argmax(axis=1)], axis=1)
    corners = nodes[front[nodes]].reshape(len(nodes), -1)
    spokes = points[corners] - points[corners].mean(axis=1, keepdims=True)
    return np.take_along_axis(corners, np.arctan2(spokes[..., 1], spokes[..., 0]).argsort(axis=1), axis=1)


def _front_edges(faces: list[Block], front: Bools, index: Ints) -> Iterator[Block]:
    for block in faces:
        across = block.nodes[front[block.nodes].sum(axis=1) == 2]
        if len(across):
            yield Block("line", index[across[front[across]]].reshape(-1, 2))
