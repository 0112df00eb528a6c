"""The steps and the blocks of a .pvd, .series or .vtm file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from compomap.data.solution import Solution
from compomap.errors import InputError, read_bytes
from compomap.io.readers import read_solution
from compomap.io.readers.cursor import plain
from compomap.io.readers.detect import reader_for
from compomap.io.readers.grid import Grid, same_geometry
from compomap.io.readers.openfoam.case import patches_in, regions_in, types_of
from compomap.io.readers.series import Steps
from compomap.io.readers.vtk import xml as vtk_xml
from compomap.io.readers.vtk.listings import MAX_DEPTH, Entry, entries


def open_steps(path: Path, content: bytes) -> Steps:
    """The files of one time are the parts of a step. Named blocks of a lower dimension are its boundaries."""
    listed = entries(path, content)
    if not listed:
        raise InputError(f"{path} lists no files.")
    by_time: dict[float, list[Entry]] = {}
    for entry in listed:
        by_time.setdefault(entry.time or 0.0, []).append(entry)
    steps, has_times = list(by_time.values()), any(entry.time is not None for entry in listed)

    def read(indices: Sequence[int]) -> Iterator[list[Grid] | Solution]:
        are_single = all(len(step) == 1 for step in steps)
        if are_single and _open(path, listed[0].file)[0] not in ("vtk.xml", "vtk.collection"):
            return (read_solution(steps[index][0].file) for index in indices)
        case = path.absolute().parent.parent  # foamToVTK writes into the case
        patches = [patches_in(case / "constant" / region / "polyMesh") for region in regions_in(case)]
        walls, periodic = types_of({name: patch for own in patches for name, patch in own.items()})
        known: vtk_xml.Known = {}
        pooled = (_pooled(_grids(path, steps[index], known)) for index in indices)
        return ([replace(grid, walls=walls, periodic=periodic) for grid in grids] for grids in pooled)

    return Steps("VTK series" if has_times else "VTK multiblock", list(by_time) if has_times else None, read)


def _open(path: Path, file: Path) -> tuple[str, bytes]:
    if not file.is_file():
        raise InputError(f"{path} lists {file}, which is missing.")
    content = plain(read_bytes(file))
    return reader_for(file, content), content


def _grids(path: Path, listed: Sequence[Entry], known: vtk_xml.Known, depth: int = 0) -> Iterator[Grid]:
    for file, name, _ in listed:
        reader, content = _open(path, file)
        if reader == "vtk.xml":
            yield from (replace(grid, name=name) for grid in vtk_xml.grids_of(file, content, known))
        elif reader == "vtk.collection" and depth < MAX_DEPTH:
            yield from _grids(file, entries(file, content), known, depth + 1)
        else:
            raise InputError(f"{path} lists {file} as a part, and that is none of VTK's XML data files.")


def _pooled(grids: Iterator[Grid]) -> list[Grid]:
    """Parts on the same cells pool their fields. After a solver's restart a time comes twice, and the later holds."""
    pooled: list[Grid] = []
    for grid in grids:
        twins = (k for k, other in enumerate(pooled) if same_geometry(other, grid))
        if grid.cell_fields | grid.node_fields and (k := next(twins, None)) is not None:
            nodes, cells = pooled[k].node_fields | grid.node_fields, pooled[k].cell_fields | grid.cell_fields
            pooled[k] = replace(pooled[k], node_fields=nodes, cell_fields=cells)
        else:
            pooled.append(grid)
    return pooled
