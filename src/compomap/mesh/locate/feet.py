"""The feet of points on a curve or a surface, in one kernel that others can call."""

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.mesh.locate.simplices import blend
from compomap.mesh.locate.striding import over_surface
from compomap.mesh.locate.walking import slide

SlideTables = tuple[Floats, Ints, Floats, Floats, Floats, Ints, Ints, Floats, Floats]
"""A slide's nodes, simplices, frames, shifts, wraps, links and seams, the normals if it strides, and the periods."""
Feet = tuple[Ints, Floats, Floats, Floats]
"""The arrays of a `Location`."""


@kernel
def find_feet(points: Floats, tables: SlideTables, guess: Ints) -> Feet:
    """Slide to them from the cells of a `guess`."""
    nodes, simplices, frames, shifts, wraps, links, seams, normals, periods = tables
    n, cells = len(points), guess.copy()
    weights, distances, turns = np.empty((n, simplices.shape[1])), np.zeros(n), np.zeros((n, len(periods)))
    rows = over_surface(points, frames, normals, links, cells, weights, distances) if len(normals) else np.arange(n)
    slide(points, nodes, simplices, frames, shifts, wraps, links, seams, rows, cells, weights, distances, turns)
    return cells, weights, distances, turns


@kernel
def places_of(feet: Feet, tables: SlideTables) -> Floats:
    """Return their coordinates."""
    points, turns, periods = blend(tables[0], tables[1], feet[0], feet[1]), feet[3], tables[-1]
    for k in range(len(periods)):
        for p in range(len(points)):
            for axis in range(points.shape[1]):
                points[p, axis] += turns[p, k] * periods[k, axis]
    return points
