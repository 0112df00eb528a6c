"""Points under a flow, and the adjoint, which runs back through the cells that each visited."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints, Vector
from compomap.compiled import kernel
from compomap.maps.flow.layer import Layer, Passage
from compomap.maps.flow.walls import Gaps
from compomap.mesh.locate.locator import Location, Locator

AT_A_NODE = 1 - 1e-12
"""The barycentric coordinate of a point that a corner of an open boundary holds, so that it cannot even slide."""


@dataclass(frozen=True, eq=False)
class MovedPoints:
    """The `passages` of some points through a `layer`, one after another, and the way `up` to the HF mesh."""

    layer: Layer
    passages: list[Passage]
    up: Callable[[Location], Location]

    @property
    def location(self) -> Location:
        return self.up(self.passages[-1].end)

    @property
    def points(self) -> Floats:
        return self.layer.before[0].points(self.passages[-1].end)

    @property
    def escapes(self) -> Floats:
        """How far each has gone beyond an open boundary."""
        return np.sum([self.layer.escapes(passage) for passage in self.passages], axis=0)

    def adjoint(self, gradient: Floats) -> Floats:
        """Turn a gradient by `points` into one by the velocity."""
        before, after, by_nodes = self.layer.before[0], self.layer.after[0], np.zeros_like(self.layer.points)
        gradient = _along(before, before, self.passages[-1].end.cells, gradient)  # a surface ignores its normal
        for passage in reversed(self.passages):
            if self.layer.is_open and len(held := np.flatnonzero(self.layer.escapes(passage))):
                normals = passage.points[held] - before.points(passage.end[held])
                normals /= passage.end.distances[held, None]
                gradient[held] -= normals * np.sum(normals * gradient[held], axis=1, keepdims=True)
                gradient[held[passage.end.weights[held].max(axis=1) > AT_A_NODE]] = 0
            if passage.gaps:
                _through_gaps(passage.gaps, gradient, by_nodes)
            _spread(before.mesh.simplices, passage.start.cells, passage.start.weights, gradient, by_nodes)
            gradient = _along(before, after, passage.start.cells, gradient)
        return by_nodes / len(self.passages)


@dataclass(frozen=True, eq=False)
class TrackedPoints:
    """Points `at` fixed places, which pass so many `times` through the layer of a displacement."""

    layer_of: Callable[[Floats], Layer]
    times: int
    at: Location
    up: Callable[[Location], Location]

    def __call__(self, displacement: Floats, last: MovedPoints | None = None) -> MovedPoints:
        """Move them. The walk in each layer starts where the `last` motion's ended."""
        layer, passages = self.layer_of(displacement), list[Passage]()
        for k in range(self.times):
            guess = last.passages[k].end.cells if last and layer.strata[0].fills_space else None
            passages.append(layer.forward(passages[-1].end if k else self.at, guess))
        return MovedPoints(layer, passages, self.up)


def _through_gaps(gaps: Gaps, gradient: Floats, by_nodes: Floats) -> None:
    """Turn the `gradient` by the points after closing into that before, and add that by the moved wall to `by_nodes`.

    With the projectors P and P' onto both walls, and the wall's own motion dw, df = P dy + (I - P) dw and df' = P' df.
    The turning of the wall under a point's foot is left out: it is of second order in the angle between facets.
    """
    source, target, feet = gaps.source, gaps.target, gaps.feet
    walls = source.mesh.simplices, source.frames, source.coordinates, target.frames, target.coordinates
    closed = gaps.rows, feet.cells, feet.weights, gaps.landings.cells, gaps.widths, gaps.shares, gaps.slopes
    _undo_closing(*walls + closed, gradient, by_nodes)


def _along(before: Locator, after: Locator, cells: Ints, gradient: Floats) -> Floats:
    """Multiply by the transposed Jacobian of the map that takes some `cells` from `before` to `after`."""
    return _transposed(before.frames, after.coordinates, before.mesh.simplices, cells, np.ascontiguousarray(gradient))


@kernel
def _turned(frames: Floats, nodes: Floats, simplices: Ints, cell: int, x: float, y: float, z: float) -> Vector:
    """Do so for one gradient. In the plane its third component is zero."""
    first, a, b, c = np.uint64(simplices[cell, 0]), 0.0, 0.0, 0.0
    for corner in range(1, simplices.shape[1]):
        node = np.uint64(simplices[cell, corner])
        rise = x * (nodes[node, 0] - nodes[first, 0]) + y * (nodes[node, 1] - nodes[first, 1])
        rise += z * (nodes[node, -1] - nodes[first, -1])
        a, b, c = (
            a + rise * frames[cell, corner, 0],
            b + rise * frames[cell, corner, 1],
            c + rise * frames[cell, corner, -1],
        )
    return a, b, c * (nodes.shape[1] - 2)


@kernel
def _transposed(frames: Floats, nodes: Floats, simplices: Ints, cells: Ints, gradient: Floats) -> Floats:
    result, in_space = np.empty_like(gradient), nodes.shape[1] - 2
    for i, cell in enumerate(cells):
        x, y, z = _turned(frames, nodes, simplices, cell, gradient[i, 0], gradient[i, 1], in_space * gradient[i, -1])
        result[i, -1], result[i, 0], result[i, 1] = z, x, y
    return result


@kernel
def _undo_closing(
    facets: Ints,
    source_frames: Floats,
    source: Floats,
    target_frames: Floats,
    target: Floats,
    rows: Ints,
    feet: Ints,
    weights: Floats,
    landings: Ints,
    widths: Floats,
    shares: Floats,
    slopes: Floats,
    gradient: Floats,
    by_nodes: Floats,
) -> None:
    axes = source.shape[1]
    for k, row in enumerate(rows):
        x, y, z = gradient[row, 0], gradient[row, 1], (axes - 2) * gradient[row, -1]
        a, b, c = _turned(target_frames, target, facets, landings[k], x, y, z)
        by_foot = shares[k] * (a - x), shares[k] * (b - y), shares[k] * (c - z)
        along = _turned(source_frames, source, facets, feet[k], by_foot[0], by_foot[1], by_foot[2])
        by_share = x * widths[k, 0] + y * widths[k, 1] + z * widths[k, -1]
        for axis in range(axes):
            by_point = along[axis] + by_share * slopes[k, axis]
            gradient[row, axis] += by_point
            for corner in range(facets.shape[1]):
                by_nodes[facets[feet[k], corner], axis] += weights[k, corner] * (by_foot[axis] - by_point)


@kernel
def _spread(simplices: Ints, cells: Ints, weights: Floats, gradient: Floats, by_nodes: Floats) -> None:
    for i in range(len(cells)):
        for corner in range(simplices.shape[1]):
            node, weight = np.uint64(simplices[cells[i], corner]), weights[i, corner]
            for axis in range(gradient.shape[1]):
                by_nodes[node, axis] += weight * gradient[i, axis]
