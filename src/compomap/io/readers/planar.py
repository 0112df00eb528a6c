"""The plane of a mesh that is stored in three coordinates, flat or one cell thick."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.errors import InputError
from compomap.io.readers.cells import Block
from compomap.io.readers.grid import Grid

PLANES = {2: (0, 1), 1: (0, 2), 0: (1, 2)}
"""The axes of the plane across each axis, in order of preference."""
FLATNESS = 1e-6
CAPS = {
    ("hexahedron", 8): [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [3, 2, 6, 7], [0, 3, 7, 4], [1, 2, 6, 5]],
    ("wedge", 6): [[0, 1, 2], [3, 4, 5]],
}


def plane_axes(path: Path, points: Floats, blocks: list[Block]) -> tuple[int, int]:
    """Return the two axes along which the cells lie."""
    used = points[_used(len(points), blocks)]
    extent = np.ptp(used, axis=0)
    for normal, axes in PLANES.items():
        if extent[normal] <= FLATNESS * max(extent.max(), abs(used[0, normal])):
            return axes
    spans = ", ".join(f"{length:.3g} in {axis}" for axis, length in zip("xyz", extent, strict=True))
    raise InputError(f"{path} is a surface in 3D: it spans {spans}. compomap needs a plane of constant x, y or z.")


def front_layer(path: Path, grid: Grid) -> Grid:
    """Return the lower face of a mesh that is one cell thick, with the cells' places and fields as they are."""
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
                {name: values[front] for name, values in grid.node_fields.items()},
                grid.cell_fields,
                {name: list(_front_edges(named, front, index)) for name, named in grid.boundaries.items()},
            )
    raise InputError(
        f"{path} is a 3D mesh, and compomap works in 2D. It takes solid cells only as one layer of prisms "
        "between two planes of constant x, y or z."
    )


def _used(count: int, blocks: list[Block]) -> Bools:
    used = np.zeros(count, bool)
    for block in blocks:
        used[block.nodes] = True
    return used


def _spans(block: Block, front: Bools) -> bool:
    """Tell whether all cells are prisms with one end on the front."""
    size, on_front = block.nodes.shape[1], front[block.nodes]
    if size < 6 or (2 * on_front.sum(axis=1) != size).any():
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
