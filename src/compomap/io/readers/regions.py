"""The regions of a file: its named parts, zones or blocks, and its cells of each dimension."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from compomap.arrays import Ints
from compomap.data.account import leave_out
from compomap.data.fields import is_field
from compomap.errors import InputError, unknown
from compomap.io.readers.cells import used_by
from compomap.io.readers.grid import Grid, check, keep_cells, keep_nodes, placed

KINDS = {1: "lines", 2: "shells", 3: "solids"}
"""In any file, these name the cells of each dimension."""


def regions_of(grid: Grid) -> dict[str, Ints]:
    """Return the places of each region's cells."""
    return ({grid.name: np.arange(grid.size)} if grid.name else {}) | grid.regions


def _kinds_of(grid: Grid) -> dict[str, Ints]:
    dimensions = np.zeros(grid.size, int)
    for block, places in placed(grid.blocks):
        dimensions[places] = block.dimension
    return {name: np.flatnonzero(dimensions == own) for own, name in KINDS.items() if own in dimensions}


def chosen_grids(path: Path, grids: Sequence[Grid], regions: Sequence[str]) -> Sequence[Grid]:
    """Return the grids with the cells of these `regions` alone, or of all, and with what lies on their boundary."""
    if not regions:
        return grids
    each = [_kinds_of(grid) | regions_of(grid) for grid in grids]
    known = dict.fromkeys(name for own in each for name in own)
    for name in [name for name in regions if name not in known]:
        raise InputError(f"{path}: snapshots.regions: {unknown('region', name, known)}")
    masks = [
        np.isin(np.arange(grid.size), np.concatenate([[], *(own.get(name, []) for name in regions)]))
        for grid, own in zip(grids, each, strict=True)
    ]
    dimension, chosen = max(keep_cells(grid, mask).dimension for grid, mask in zip(grids, masks, strict=True)), []
    for grid, mask in zip(grids, masks, strict=True):
        check(path, grid)
        if grid.dimension < dimension:
            chosen.append(grid)
            continue
        for name in [name for name, places in regions_of(grid).items() if not mask[places].any()]:
            leave_out(path, f"the region {name!r}", "snapshots.regions does not list it", is_expected=True)
        used = used_by(keep_cells(grid, mask).blocks, len(grid.points))
        for block, places in placed(grid.blocks):
            mask[places] |= block.dimension < dimension
        chosen += [keep_nodes(keep_cells(grid, mask), used)] if used.any() else []
    return chosen


def require_one_kind(path: Path, parts: Sequence[Grid]) -> None:
    """Refuse results on shells or lines that stand out from cells of a higher dimension. No one mesh holds both."""
    for grid in parts:
        lower = [block for block in grid.blocks if 0 < block.dimension < grid.dimension]
        if not any(len(block.nodes) for block in lower):
            continue
        check(path, grid)
        apart = used_by(lower, len(grid.points))
        apart &= ~used_by([block for block in grid.blocks if block.dimension == grid.dimension], len(grid.points))
        fields = {name: v for name, v in grid.node_fields.items() if len(v) == len(apart) and is_field(name, v)}
        if any(not np.isnan(values[apart]).all() for values in fields.values()):
            kinds, names = list(_kinds_of(grid)), ", ".join(_kinds_of(grid) | regions_of(grid))
            raise InputError(
                f"{path} has results on {' and '.join(kinds[:-1])} that stand out from its {kinds[-1]}, and a model "
                f"takes cells of one dimension. Choose with snapshots.regions among {names}."
            )
