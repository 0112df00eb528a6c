"""From the processors' pieces back to the mesh that was decomposed."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.io.readers.grid import Grid, join, join_fields, placed
from compomap.io.readers.openfoam.files import FoamFile, stored


def reconstructed(path: Path, whole: Grid, pieces: Mapping[Path, Grid]) -> Grid | None:
    """Return the `whole` grid with the points and the fields of each processor's piece, if their addressing fits it."""
    folders, grids = [part / "constant" / whole.name / "polyMesh" for part in pieces], list(pieces.values())
    files = [[stored(folder / f"{kind}ProcAddressing") for folder in folders] for kind in ("point", "cell")]
    if not all(map(all, files)):
        return None
    nodes, cells = (np.concatenate([FoamFile.read(file).labels() for file in own if file]) for own in files)
    joined = join(path, grids)
    if len(nodes) != len(joined.points) or not np.array_equal(np.unique(nodes), np.arange(len(whole.points))):
        return None
    labels = np.random.default_rng(0).integers(2**40, size=len(whole.points))
    ours, theirs = _marks(whole, labels), _marks(joined, labels[nodes])
    is_cell, count = theirs >= 0, np.sum(ours >= 0)
    if not np.array_equal(np.sort(cells), np.arange(count)) or not np.array_equal(theirs[is_cell], ours[cells]):
        return None
    places = np.cumsum(~is_cell) + count - 1
    places[is_cell] = cells
    faces = [
        replace(b, nodes=nodes[b.nodes], places=places[own]) for b, own in placed(joined.blocks) if b.dimension < 3
    ]
    on_nodes, on_cells = join_fields(path, grids)
    return replace(
        whole,
        points=_placed(joined.points, nodes),
        blocks=[block for block in whole.blocks if block.dimension == 3] + faces,
        node_fields={name: _placed(values, nodes) for name, values in on_nodes.items()},
        cell_fields={name: _placed(values, places) for name, values in on_cells.items()},
        physics=grids[0].physics,
    )


def _marks(grid: Grid, labels: Ints) -> Ints:
    """Return the sum of its nodes' `labels` for each solid cell, which tells it from all others, and -1 for a face."""
    marks = np.full(grid.size, -1)
    for block, places in placed(grid.blocks):
        marks[places] = labels[block.nodes].sum(axis=1) if block.dimension == 3 else -1
    return marks


def _placed(values: Floats, places: Ints) -> Floats:
    placed = np.empty((places.max() + 1, *values.shape[1:]))
    placed[places] = values
    return placed
