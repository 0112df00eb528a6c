"""Which cells share a node or a facet. These take a few bytes an entry, where sorting keys would take dozens."""

import numpy as np

from compomap.arrays import Ints
from compomap.compiled import kernel

MIX = np.uint64(0x9E3779B97F4A7C15)


def indices(count: int, most: int) -> Ints:
    """Return room for so many numbers up to `most`, in 32 bits if they fit."""
    return np.empty(count, np.int32 if most < 2**31 else np.int64)


def cells_at(cells: Ints, nodes: int) -> tuple[Ints, Ints]:
    """Return where the cells of each of so many `nodes` start, and those cells in rising order."""
    rows = indices(cells.size, len(cells))
    return _cells_at(cells, nodes, rows), rows


def nodes_round(cells: Ints, nodes: int) -> tuple[Ints, Ints]:
    """Return the same of the nodes that share a cell with each, itself among them."""
    around, starts = cells_at(cells, nodes), np.zeros(nodes + 1, np.int64)
    _nodes_round(cells, *around, starts, indices(0, nodes))
    _nodes_round(cells, *around, starts, others := indices(starts[-1], nodes))
    return starts, others


def rings_of(cells: Ints, table: Ints) -> Ints:
    """Number the facets `cells[:, table]` in turn, and return for each the next with the same nodes, round and round.

    A corner of -1 does not count.
    """
    count = len(cells) * len(table)
    rings = indices(count, count)
    _rings(np.ascontiguousarray(cells), table, int(cells.max(initial=0)) + 1, indices(count, count), rings)
    return rings


@kernel
def ring_sizes(rings: Ints) -> Ints:
    """Return how many facets have the nodes of each."""
    sizes = np.ones_like(rings)
    for facet, following in enumerate(rings):
        while following != facet:
            sizes[facet], following = sizes[facet] + 1, rings[following]
    return sizes


@kernel
def cells_across(rings: Ints, facets: int, joins_branches: bool) -> Ints:
    """Return the cell beyond each facet, of cells with so many `facets`. Without just one other it is -1."""
    across = np.empty_like(rings)
    for facet, other in enumerate(rings):
        across[facet] = other // facets if other != facet and (joins_branches or rings[other] == facet) else -1
    return across


@kernel
def _cells_at(cells: Ints, nodes: int, rows: Ints) -> Ints:
    starts = np.zeros(nodes + 2, np.int64)
    for cell in range(len(cells)):
        for corner in range(cells.shape[1]):
            starts[cells[cell, corner] + 2] += 1
    starts = np.cumsum(starts)
    for cell in range(len(cells)):
        for corner in range(cells.shape[1]):
            rows[starts[cells[cell, corner] + 1]] = cell
            starts[cells[cell, corner] + 1] += 1
    return starts[:-1]


@kernel
def _nodes_round(cells: Ints, cell_starts: Ints, rows: Ints, starts: Ints, others: Ints) -> None:
    """Fill the `starts`, and the `others` if they have room."""
    seen = np.full(len(starts) - 1, -1)
    for node in range(len(seen)):
        end = starts[node]
        for entry in range(cell_starts[node], cell_starts[node + 1]):
            for corner in range(cells.shape[1]):
                other = cells[rows[entry], corner]
                if seen[other] != node:
                    if len(others):
                        others[end] = other
                    seen[other], end = node, end + 1
        starts[node + 1] = end


@kernel
def _highest(cells: Ints, table: Ints, cell: int, facet: int) -> int:
    highest = 0
    for corner in range(table.shape[1]):
        highest = max(highest, cells[cell, table[facet, corner]])
    return highest


@kernel
def _rings(cells: Ints, table: Ints, nodes: int, order: Ints, rings: Ints) -> None:
    """Group the facets by their highest node, and within a group by a hash of 64 bits that ignores the order."""
    starts, n = np.zeros(nodes + 2, np.int64), len(table)
    for cell in range(len(cells)):
        for facet in range(n):
            starts[_highest(cells, table, cell, facet) + 2] += 1
    size, starts = 2 * starts.max(), np.cumsum(starts)
    for cell in range(len(cells)):
        for facet in range(n):
            group = _highest(cells, table, cell, facet) + 1
            order[starts[group]] = cell * n + facet
            starts[group] += 1
    keys, firsts = np.empty(2 * size + 2, np.uint64), np.empty(2 * size + 2, np.int64)
    for group in range(nodes):
        mask = 1
        while mask < 2 * (starts[group + 1] - starts[group]):
            mask = 2 * mask + 1
        firsts[: mask + 1] = -1
        for entry in range(starts[group], starts[group + 1]):
            own, key = order[entry], np.uint64(0)
            cell, facet = own // n, own % n
            for corner in range(table.shape[1]):
                mixed = np.uint64(cells[cell, table[facet, corner]] + 1) * MIX
                mixed = (mixed ^ (mixed >> np.uint64(31))) * MIX
                key += mixed ^ (mixed >> np.uint64(29))
            slot = np.int64(key >> np.uint64(1)) & mask
            while firsts[slot] >= 0 and keys[slot] != key:
                slot = (slot + 1) & mask
            if firsts[slot] < 0:
                keys[slot], firsts[slot], rings[own] = key, own, own
            else:
                rings[own], rings[firsts[slot]] = rings[firsts[slot]], own
