"""Walks from a guess to a point's cell. They fill in the arrays of a `Location`.

A periodic mesh repeats at the `shifts` (k, axes), which are the combinations `wraps` (k, periods) of its periods. The
first is zero.
"""

import numpy as np

from compomap.arrays import Floats, Ints, Vector
from compomap.compiled import kernel
from compomap.mesh.locate.simplices import (
    ROUND_OFF,
    Weights,
    barycentric,
    dot,
    least_of,
    minus,
    nearest_in,
    note,
    row_of,
    times,
    without_frame,
)

LONGEST_WALK = 1000
"""One through a boundary layer takes hundreds of steps, and still far less time than a search among its thin cells."""
GRAZE = 1e-4
"""A walk ends at a wall if the point is beyond it by less than this fraction of the cell, as sliding points are."""
AROUND, BESIDE = 100, 0.05
"""In a volume, so many cells are tried round that wall, and this fraction will do. A moved mesh's tree is dear."""
FAR = 3.0
"""A point this many cells from its guess looks for a better start: beyond a seam, or where the last point ended."""
CIRCLING = 8
"""A slide that has taken so many steps may be circling a node, and ends after as many that bring it no nearer."""
WALL = -1
"""Among the `links` of a cell. Those below it count the seam facets, downwards."""


@kernel
def _from_first(x: Vector, nodes: Floats, simplices: Ints, cell: int) -> Vector:
    return minus(x, row_of(nodes, simplices[cell, 0]))


@kernel
def _way_out(w: Weights, links: Ints, cell: int) -> int:
    """Return the link across the facet that the point is furthest beyond, but a wall only if there is no other."""
    least, link = -ROUND_OFF, WALL
    for corner in range(links.shape[1]):
        if w[corner] < least and links[cell, corner] != WALL:
            least, link = w[corner], links[cell, corner]
    return link


@kernel
def _nearest_repeat(x: Vector, nodes: Floats, simplices: Ints, shifts: Floats, cell: int) -> tuple[float, int]:
    """Return the squared distance to the nearest repeat of a cell's first corner, and its shift."""
    best, nearest = np.inf, 0
    for k in range(len(shifts)):
        offset = _from_first(minus(x, row_of(shifts, k)), nodes, simplices, cell)
        if dot(offset, offset) < best:
            best, nearest = dot(offset, offset), k
    return best, nearest


@kernel
def _round(x: Vector, nodes: Floats, simplices: Ints, links: Ints, start: int) -> tuple[int, float, Weights]:
    """Look round the cell at which a wall has stopped a walk, as sharp edges in a volume do.

    Returns the cell that holds the point or is just beside it, or else -1, and the squared distance and the weights.
    """
    seen, promises, size = np.full(AROUND, start), np.zeros(AROUND), 1
    found, best, weights, is_beside = -1, np.inf, (1.0, 0.0, 0.0, 0.0), False
    for tried in range(AROUND):
        if tried == size:
            break
        place = 0
        for k in range(size):
            place = k if promises[k] > promises[place] else place
        cell, promises[place] = seen[place], -np.inf
        w = without_frame(x, nodes, simplices, cell)
        if least_of(w) >= -ROUND_OFF:
            return cell, 0.0, w
        for corner in range(links.shape[1]):
            is_new = links[cell, corner] > WALL and size < AROUND
            for k in range(size if is_new else 0):
                is_new &= seen[k] != links[cell, corner]
            if is_new:
                seen[size], promises[size], size = links[cell, corner], least_of(w) - w[corner], size + 1
        if least_of(w) > -1:
            is_beside |= least_of(w) > -BESIDE
            squared, w = nearest_in(x, nodes, simplices, cell)
            if squared < best:
                found, best, weights = cell, squared, w
    return found if is_beside else -1, best, weights


@kernel
def walk(
    points: Floats,
    nodes: Floats,
    simplices: Ints,
    frames: Floats,
    shifts: Floats,
    wraps: Floats,
    links: Ints,
    seams: Ints,
    rows: Ints,
    cells: Ints,
    weights: Floats,
    distances: Floats,
    turns: Floats,
) -> int:
    """Step from `cells` across the facet that each point of some `rows` is furthest beyond. Count those lost, with -1.

    `seams` (facets, 2) holds the cell beyond each seam facet, and the shift to it.
    """
    lost = last = 0
    for i in rows:
        x, cell, crossings = row_of(points, i), cells[i], 0
        last = cells[i - 1] if i and cells[i - 1] >= 0 else last
        cells[i] = -1
        for step in range(LONGEST_WALK):
            w = barycentric(x, frames, cell) if len(frames) else without_frame(x, nodes, simplices, cell)
            least = least_of(w)
            if least >= -ROUND_OFF:
                cells[i] = cell
                note(w, weights, i)
                break
            link = _way_out(w, links, cell)
            if step == 0 and least < -FAR:
                squared, shift = _nearest_repeat(x, nodes, simplices, shifts, cell)
                offset = _from_first(x, nodes, simplices, last)
                cell, shift = (last, 0) if dot(offset, offset) <= squared else (cell, shift)
            elif least < -LONGEST_WALK:
                break
            elif link > WALL:
                cell = link
                continue
            elif link < WALL and crossings < 2:  # one that comes back lies in the gap between the two sides
                cell, shift, crossings = seams[WALL - 1 - link, 0], seams[WALL - 1 - link, 1], crossings + 1
            else:
                if least > -GRAZE:
                    squared, w = nearest_in(x, nodes, simplices, cell)
                    cells[i], distances[i] = cell, np.sqrt(squared)
                    note(w, weights, i)
                elif simplices.shape[1] == 4:
                    cells[i], squared, w = _round(x, nodes, simplices, links, cell)
                    distances[i] = np.sqrt(squared)
                    note(w, weights, i)
                break
            x = minus(x, row_of(shifts, shift))
            for k in range(turns.shape[1]):
                turns[i, k] += wraps[shift, k]
        lost, last = lost + (cells[i] < 0), cell
    return lost


@kernel
def slide(
    points: Floats,
    nodes: Floats,
    simplices: Ints,
    frames: Floats,
    shifts: Floats,
    wraps: Floats,
    links: Ints,
    seams: Ints,
    rows: Ints,
    cells: Ints,
    weights: Floats,
    distances: Floats,
    turns: Floats,
) -> None:
    """Walk likewise on a curve or a surface, to each point's foot. None is lost, or leaps to a thin body's far side."""
    for i in rows:
        cell, before, best, in_vain = cells[i], -1, np.inf, 0
        shift = _nearest_repeat(row_of(points, i), nodes, simplices, shifts, cell)[1] if len(shifts) > 1 else 0
        for step in range(LONGEST_WALK):
            x = minus(row_of(points, i), row_of(shifts, shift))
            w = barycentric(x, frames, cell) if len(frames) else without_frame(x, nodes, simplices, cell)
            link = _way_out(w, links, cell)
            following = seams[WALL - 1 - link, 0] if link < WALL else link
            if following in (WALL, before) or step >= CIRCLING:
                if least_of(w) < -ROUND_OFF:
                    squared, w = nearest_in(x, nodes, simplices, cell)
                else:
                    miss = x
                    for corner in range(simplices.shape[1]):
                        miss = minus(miss, times(w[corner], row_of(nodes, simplices[cell, corner])))
                    squared = dot(miss, miss)
                in_vain += 1
                if squared < best * (1 - ROUND_OFF):
                    best, in_vain, cells[i], distances[i] = squared, 0, cell, np.sqrt(squared)
                    note(w, weights, i)
                    for k in range(turns.shape[1]):
                        turns[i, k] = wraps[shift, k]
                if following == WALL or in_vain >= (1 if following == before else CIRCLING):
                    break
            cell, before = following, cell
            if link < WALL:
                shift = _nearest_repeat(row_of(points, i), nodes, simplices, shifts, cell)[1]
