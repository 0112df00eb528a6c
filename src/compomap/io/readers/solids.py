"""Blocks of solid cells as one mesh of linear cells. High-order ones are split through their nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, product
from pathlib import Path

import numpy as np

from compomap.arrays import Bools, Floats, Ints, norm
from compomap.data.account import leave_out
from compomap.errors import InputError
from compomap.io.readers.cells import Block, in_order
from compomap.io.readers.grid import Grid, placed, places_of
from compomap.mesh.mesh import Mesh, area_vectors
from compomap.mesh.polygons import find_polygons, middles, renumbered, reversed_polygons, stack
from compomap.mesh.repair.weld import ROUND_OFF
from compomap.mesh.solids import CORNERS, FACES, OBLIQUE, Volume, faces_of

PARTS = {
    "tetra": [
        *("000 100 010 001", "110 101 111 011"),
        *("011 100 010 110", "011 100 110 101", "011 100 101 001", "011 100 001 010"),  # the octahedron between
    ],
    "wedge": ["000 100 010 001 101 011", "100 110 010 101 111 011"],
    "hexahedron": ["000 100 110 010 001 101 111 011"],
}
"""The linear cells that tile a lattice of nodes, by the steps to their corners."""
QUADRATIC = {("hexahedron", 20), ("wedge", 15), ("pyramid", 13), ("pyramid", 14)}
"""Cells with nodes on their edges that fill no lattice. They become polyhedra."""
SAMPLE = 200
"""So many cells of a block tell the order of its nodes."""


def solid_mesh(path: Path, grid: Grid) -> tuple[Mesh, Ints]:
    """Return the mesh, and the place of the file's cell that each of its cells is part of."""
    blocks = _with_volume(path, [block for block in grid.blocks if block.dimension == 3], grid.points)
    named = {
        name: [(_corners(b), places) for b, places in placed(faces) if b.dimension == 2 and len(places)]
        for name, faces in grid.boundaries.items()
    }
    boundaries = {name: in_order(*zip(*faces, strict=True))[0] for name, faces in named.items() if faces}
    for block in blocks:
        if block.faces is None and block.nodes.shape[1] < CORNERS.get(block.shape, np.inf):
            raise InputError(
                f"{path}: cell {places_of(block)[0]} has {block.nodes.shape[1]} nodes, and is a solid of a kind that "
                "is not read, or a polyhedron without its faces."
            )
    curved = [block for block in blocks if block.faces is None and block.nodes.shape[1] > CORNERS[block.shape]]
    if odd := [b for b in curved if not _degree(b) and (b.shape, b.nodes.shape[1]) not in QUADRATIC]:
        problem = f"a {odd[0].shape} of {odd[0].nodes.shape[1]} nodes cannot be split"
        leave_out(path, "each node between the cells' corners", f"{problem}. It gets its nearest corner's values")
        blocks = [replace(b, nodes=b.nodes[:, : CORNERS.get(b.shape)]) for b in blocks]
    elif curved:
        parts, sides = zip(*(_split(block, grid.points) for block in curved), strict=True)
        blocks = [block for block in blocks if block not in curved] + list(parts)
        boundaries = {name: _split_faces(faces, sides) for name, faces in boundaries.items()}

    cells, places = in_order([block.nodes for block in blocks], [places_of(block) for block in blocks])
    polyhedra = [block for block in blocks if block.faces is not None]
    if not polyhedra:
        return (Mesh if cells.shape[1] == 4 else Volume)(grid.points, cells, boundaries), places
    faces, owners = in_order(*zip(*(_closed_faces(path, block, grid.points) for block in polyhedra), strict=True))
    return Volume(grid.points, cells, boundaries, faces, np.searchsorted(places, owners)), places


def _with_volume(path: Path, blocks: list[Block], points: Floats) -> list[Block]:
    """Leave out the cells that have collapsed onto an axis or into a face."""
    kept, heights = [], points @ OBLIQUE
    for block in blocks:
        is_flat = np.zeros(len(block.nodes), bool)
        if block.faces is None and block.nodes.shape[1] == CORNERS.get(block.shape):
            gaps = np.diff(np.sort(heights[block.nodes], axis=1), axis=1)
            rows = np.flatnonzero(gaps.min(axis=1) <= ROUND_OFF * np.abs(heights).max())  # two corners may coincide
            cells, faces = faces_of(Volume(points, block.nodes[rows])) if len(rows) else (rows, block.nodes[rows])
            arms = middles(points, faces) - points[block.nodes[rows[cells], 0]]
            volumes = np.bincount(cells, np.vecdot(area_vectors(points, faces), arms), len(rows))
            is_flat[rows] = np.abs(volumes) <= ROUND_OFF * np.ptp(points[block.nodes[rows]], axis=1).max(axis=1) ** 3
        if is_flat.any():
            leave_out(path, f"a set of {is_flat.sum()} {block.shape} cells", "they have no volume")
            block = replace(block, nodes=block.nodes[~is_flat], places=places_of(block)[~is_flat])
        kept += [block] if len(block.nodes) else []
    if not kept:
        raise InputError(f"{path}: none of its solid cells has a volume.")
    return kept


def _corners(faces: Block) -> Ints:
    return faces.nodes[:, : {"triangle": 3, "quad": 4}.get(faces.shape)]


def _closed_faces(path: Path, block: Block, points: Floats) -> tuple[Ints, Ints]:
    """Return the faces of polyhedra, and their cells' places. Files need not turn a cell's faces all one way."""
    assert block.faces is not None
    cells, slots = np.nonzero(block.faces[..., 0] >= 0)
    faces = block.faces[cells, slots]
    areas = area_vectors(points, faces)

    def are_open(vectors: Floats) -> Bools:
        sums = np.column_stack([np.bincount(cells, along, len(block.nodes)) for along in vectors.T]).astype(float)
        return norm(sums) >= 1e-9 * np.bincount(cells, norm(vectors), len(block.nodes))

    # On the true nodes, two opposite faces that are both turned would still cancel.
    rows = np.flatnonzero(are_open(area_vectors(np.random.default_rng(0).random(points.shape), faces))[cells])
    signs = np.ones((len(faces), 1))
    outwards = middles(points, faces[rows]) - points[block.nodes[cells[rows]]].mean(axis=1)
    signs[rows, 0] = np.sign(np.vecdot(areas[rows], outwards))
    signs[are_open(signs * areas)[cells]] = 1  # a concave cell's mean does not see all its faces
    for cell in np.flatnonzero(are_open(signs * areas))[:1]:
        raise InputError(f"{path}: the faces of cell {places_of(block)[cell]} do not close it, or point both ways.")
    return np.where(signs < 0, reversed_polygons(faces), faces), places_of(block)[cells]


def _steps(part: str) -> Ints:
    return np.array([list(map(int, corner)) for corner in part.split()])


def _lattice(shape: str, degree: int) -> Ints:
    steps = np.array(list(product(range(degree + 1), repeat=3)))
    return steps[steps[:, : {"tetra": 3, "wedge": 2, "hexahedron": 1}[shape]].sum(axis=1) <= degree]


def _degree(block: Block) -> int:
    """Return the degree of cells whose nodes fill a lattice, or else 0."""
    if block.shape not in PARTS or block.degrees:
        return 0
    degree = next(p for p in count(1) if len(_lattice(block.shape, p)) >= block.nodes.shape[1])
    return degree if len(_lattice(block.shape, degree)) == block.nodes.shape[1] else 0


def _shape_functions(shape: str, unit: Floats) -> Floats:
    """Return the corners' weights (n, corners) at points of the unit cell."""
    x, y, z = unit.T
    if shape == "tetra":
        return np.column_stack([1 - x - y - z, x, y, z])
    base = [1 - x - y, x, y] if shape == "wedge" else [(1 - x) * (1 - y), x * (1 - y), x * y, (1 - x) * y]
    return np.column_stack([weight * height for height in (1 - z, z) for weight in base])


def _split(block: Block, points: Floats) -> tuple[Block, tuple[Ints, Ints]]:
    """Return the linear cells, and the corners (faces, 4) and the parts (faces, parts, 4) of the cells' faces."""
    corners = CORNERS[block.shape]
    faces = [[corner for corner in face if corner >= 0] for face in FACES[corners]]
    if degree := _degree(block):
        lattice = _lattice(block.shape, degree)
        weights, node = _shape_functions(block.shape, lattice / degree), {tuple(p): k for k, p in enumerate(lattice)}
        steps = (start + _steps(part) for start in lattice for part in PARTS[block.shape])
        found = ([node.get(tuple(corner), -1) for corner in own] for own in steps)
        parts = np.array([part for part in found if min(part) >= 0])
        inner = stack([renumbered(np.array(FACES[corners]), part) for part in parts])
        on_face = [np.append(weights[:, face].sum(axis=1) > 1 - 1e-9, True) for face in faces]
        tiles = [inner[on[inner].all(axis=1)] for on in on_face]
    else:
        weights, tiles = _quadratic_faces(faces, corners, block.nodes.shape[1])
    nodes = np.pad(block.nodes[:, _slots(block, points, weights)], [(0, 0), (0, 1)], constant_values=-1)
    most = max(map(len, tiles))
    table = np.array([np.pad(t, [(0, most - len(t)), (0, 4 - t.shape[1])], constant_values=-1) for t in tiles])
    whole = np.pad(block.nodes, [(0, 0), (0, 1)], constant_values=-1)[:, FACES[corners]]
    sides = whole.reshape(-1, whole.shape[2]), nodes[:, table].reshape(-1, most, 4)
    if not degree:
        return replace(block, shape="solid", faces=nodes[:, stack(tiles)]), sides
    return Block(block.shape, nodes[:, parts].reshape(-1, corners), places=places_of(block).repeat(len(parts))), sides


def _quadratic_faces(faces: list[list[int]], corners: int, size: int) -> tuple[Floats, list[Ints]]:
    """Return the corners' weights at each node, and the linear parts of each face."""
    between = {frozenset([corner]): corner for corner in range(corners)}

    def node(*ends: int) -> int:
        return between.setdefault(frozenset(ends), len(between))

    def parts(face: list[int]) -> Iterator[Ints]:
        middles = [node(a, b) for a, b in zip(face, face[1:] + face[:1], strict=True)]
        centre = [node(*face)] if size == 14 and len(face) == 4 else []
        yield np.array([[middles[k - 1], corner, middles[k], *centre] for k, corner in enumerate(face)])
        yield from () if centre else [np.array([middles])]

    tiles = [stack(list(parts(face))) for face in faces]
    return np.array([np.isin(range(corners), list(ends)) / len(ends) for ends in between]), tiles


def _slots(block: Block, points: Floats, weights: Floats) -> Ints:
    """Find where the block lists the node that has each row of `weights` of the corners.

    Every format has its own order after the corners, and the nodes' places tell it for all of them.
    """
    from scipy.optimize import linear_sum_assignment

    actual = points[block.nodes[:: 1 + len(block.nodes) // SAMPLE]]
    actual = actual - actual.mean(axis=1, keepdims=True)
    ideal = weights @ actual[:, : weights.shape[1]]
    return linear_sum_assignment(np.einsum("cai,cbi->ab", ideal, actual), maximize=True)[1]


def _split_faces(faces: Ints, sides: Sequence[tuple[Ints, Ints]]) -> Ints:
    """Replace the `faces` of high-order cells by their linear parts."""
    found = []
    for whole, parts in sides:
        rows = find_polygons(faces, whole)
        faces, tiles = faces[rows < 0], parts[rows[rows >= 0]].reshape(-1, 4)
        found.append(tiles[tiles[:, 0] >= 0])
    faces = stack([faces, *found])
    return faces[:, : np.sum(faces >= 0, axis=1).max()]
