"""Meshes that are one cell thick, as which many solvers take a planar problem."""

from collections.abc import Iterator

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.planes import PLANES
from compomap.io.readers.cells import Block, used_by
from compomap.io.readers.grid import Grid, places_of
from compomap.mesh.solids import OPPOSED

CAPS = {
    ("hexahedron", 8): [face for pair in OPPOSED for face in pair],
    ("wedge", 6): [[0, 1, 2], [3, 4, 5]],
}


def front_layer(grid: Grid) -> tuple[Grid, Bools, int] | None:
    """Return the lower face of a mesh that is one cell thick, which nodes are on it, and the axis across it."""
    solids, faces = ([block for block in grid.blocks if block.dimension == dimension] for dimension in (3, 2))
    used = used_by(solids, len(grid.points))
    for normal, axes in PLANES.items():
        height = grid.points[:, normal]
        low, high = height[used].min(), height[used].max()
        front, back = (used & (abs(height - level) <= 1e-3 * (high - low)) for level in (low, high))
        if (front ^ back)[used].all() and all(_spans(block, front) for block in solids):
            index, points = np.cumsum(front) - 1, grid.points[front]
            points[:, normal] = np.clip(0, low, high)
            caps = [Block("polygon", index[_cap(b, front, grid.points[:, axes])], places=b.places) for b in solids]
            named = {name: list(_front_edges(own, front, normal)) for name, own in grid.boundaries.items()}
            return Grid(points, [*caps, *_front_edges(faces, front, normal)], boundaries=named), front, normal
    return None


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


def _front_edges(faces: list[Block], front: Bools, normal: int) -> Iterator[Block]:
    """Yield the edges of the `faces` across the layer. Each has its face's normal on its right."""
    index = np.cumsum(front) - 1
    for block in faces:
        rows = np.flatnonzero(front[block.nodes].sum(axis=1) == 2)
        if len(rows):
            across = block.nodes[rows]
            edges = index[across[front[across]]].reshape(-1, 2)
            is_backwards = (front[across[:, 0]] & front[across[:, -1]]) != (normal == 1)
            yield Block("line", np.where(is_backwards[:, None], edges[:, ::-1], edges), places=places_of(block)[rows])
