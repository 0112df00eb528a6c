"""OpenFOAM cases, whole or decomposed, through VTK."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.conversion import to_solution, to_solutions
from compomap.io.readers.grid import Fields, Grid, add_boundary, join_fields
from compomap.io.readers.openfoam.case import (
    TIME,
    boundary_files,
    case_of,
    patches_of,
    processors,
    time_folders,
    with_types,
)
from compomap.io.readers.openfoam.files import FoamFile, stored
from compomap.io.readers.openfoam.initial import readable
from compomap.io.readers.series import Series
from compomap.io.readers.via_vtk.process import Call, Part, Setup, VtkSource, require_vtk

FORMAT = "OpenFOAM"
NO_BOUNDARIES = ("empty", "processor")
ONLY_CELLS: list[Call] = [("DisableAllPatchArrays",), ("SetPatchArrayStatus", "internalMesh", 1)]


def open_series(path: Path, _content: bytes) -> Series:
    """A time is read from the processors' folders unless it has been reconstructed with all its fields."""
    case = case_of(path)
    assert case is not None
    whole, parts = time_folders(case) if boundary_files(case) else {}, processors(case)
    if [folder for folder in case.glob("processors*") if folder.is_dir() and time_folders(folder).keys() - whole]:
        raise InputError(f"{path} is an OpenFOAM case in the collated format, which is not read. Run reconstructPar.")
    if not boundary_files(case) and not (parts and boundary_files(parts[0])):
        raise _no_mesh(case)
    require_vtk(path, "an OpenFOAM case")
    split = {
        time: folder
        for time, folder in (time_folders(parts[0]) if parts else {}).items()
        if time not in whole or _fields_in(whole[time]) < _fields_in(folder)
    }
    times = sorted(whole | split)
    patches = patches_of(case) | (patches_of(parts[0]) if parts else {})

    def grids(indices: Sequence[int]) -> Iterator[list[Grid]]:
        for is_split, run in groupby((times[k] if times else 0.0 for k in indices), split.__contains__):
            if is_split or not boundary_files(case):
                yield from _decomposed(path, case, parts, {time: split.get(time) for time in run})
            else:
                with readable(case, chosen := list(run)) as folder:
                    yield from (each for (each,) in _steps(path, [folder], chosen))

    return Series(times or None, lambda ks: (with_types(s, patches) for s in to_solutions(path, FORMAT, grids(ks))))


def read_mesh(case: Path, time: float) -> Solution:
    """Read a case's own mesh, and none of its fields."""
    if not boundary_files(case):
        raise _no_mesh(case)
    return to_solution(case, FORMAT, next(_steps(case, [case], [time], with_fields=False))[0])


def _no_mesh(case: Path) -> InputError:
    if (case / "system").is_dir():
        return InputError(f"{case} is an OpenFOAM case without constant/polyMesh. Make its mesh, as with blockMesh.")
    if TIME.fullmatch(case.name) and (case.parent / "system").is_dir():
        steps = sorted(time_folders(case.parent))
        member = f"#{steps.index(float(case.name))}" if float(case.name) in steps else ""
        return InputError(f"{case} is a time folder of an OpenFOAM case. Name it as {case.parent}{member}.")
    return InputError(f"{case} is a folder, and no OpenFOAM case: it has no constant/polyMesh.")


def _fields_in(folder: Path) -> set[str]:
    return {file.name.removesuffix(".gz") for file in folder.iterdir() if file.is_file()}


def _steps(
    path: Path, cases: Sequence[Path], times: Sequence[float], with_fields: bool = True
) -> Iterator[list[list[Grid]]]:
    """Yield at each time each case's grids: its cells, and the patches that bound the domain."""
    patches, setups = list(map(patches_of, cases)), []
    unwanted = [[name for name, patch in own.items() if patch.get("type") in NO_BOUNDARIES] for own in patches]
    # Patches take longer than all else, and are read once if no time and no region has a mesh of its own.
    is_fixed = all(folder.parent.name == "constant" for folder in cases[0].glob("*/polyMesh"))
    is_fixed &= not any(cases[0].glob("constant/*/polyMesh"))
    for case, names in zip(cases, unwanted, strict=True):
        calls: list[Call] = [("SetFileName", str(case.absolute() / "case.foam"))]  # it need not be there
        calls += [("SetCreateCellToPoint", 0), ("SetSkipZeroTime", False), ("SetTimeValue", times[0])]
        calls += [("UpdateInformation",), ("EnableAllPatchArrays",), ("DisableAllLagrangianArrays",)]
        calls += [("SetPatchArrayStatus", f"patch/{name}", 0) for name in names]
        calls += [("SetPatchArrayStatus", f"group/{kind}", 0) for kind in NO_BOUNDARIES]
        calls += [] if with_fields else [("DisableAllCellArrays",), ("DisableAllPointArrays",)]
        setups.append(Setup("vtkIOGeometry.vtkOpenFOAMReader", calls, ONLY_CELLS * is_fixed))
    first_patches = None
    for parts in VtkSource(path, FORMAT, setups, lenient=True, covered="boundaryField").steps(times):
        if first_patches is None:
            first_patches = [part for part in parts if is_fixed and part.grid.dimension < 3]
        else:
            parts += first_patches
        grids: list[list[Grid]] = [[] for _ in cases]
        for k, _, grid in _without_the_unsplit(parts):
            if grid.dimension > 1 and grid.name not in unwanted[k]:
                # Where a cyclic patch spans two processors, its faces are in a patch that refers to it.
                grids[k].append(replace(grid, name=patches[k].get(grid.name, {}).get("referPatch", grid.name)))
        for case in (case for case, own in zip(cases, grids, strict=True) if not any(g.dimension == 3 for g in own)):
            raise InputError(f"{case}: its polyMesh is damaged, and VTK finds no cells in it.")
        yield grids


def _without_the_unsplit(parts: list[Part]) -> list[Part]:
    """Leave out the mesh from which the regions were cut, which stays in the case."""
    sizes = {True: 0, False: 0}
    for _, names, grid in parts:
        sizes[names[0] == "defaultRegion"] += grid.size * (grid.dimension == 3)
    return [part for part in parts if part.names[0] != "defaultRegion" or sizes[True] != sizes[False]]


def _decomposed(
    path: Path, case: Path, parts: Sequence[Path], folders: dict[float, Path | None]
) -> Iterator[list[Grid]]:
    """Yield the processors' grids as the one that was decomposed, so that how it was does not matter.

    A mesh that was made or refined in parallel has no such one, and stays in pieces.
    """
    needed = {patch["neighbProcNo"] for part in parts for patch in patches_of(part).values() if "neighbProcNo" in patch}
    for number in sorted(needed - {part.name[9:] for part in parts}):
        raise InputError(f"{path} lacks the folder processor{number}.")
    for lost in (part / folder.name for folder in folders.values() if folder for part in parts):
        if not lost.is_dir():
            raise InputError(f"{path} lacks the folder {lost}. Was the solver stopped while it wrote?")
    nodes, cells = _addressing(parts, "point"), _addressing(parts, "cell")
    whole = _whole_mesh(path, case) if len(cells) and boundary_files(case) else None
    for pieces in _steps(path, parts, list(folders)):
        solids = [grid for own in pieces for grid in own if grid.dimension == 3]
        points = np.vstack([grid.points for grid in solids])
        is_remeshed = any(stored(folder / "polyMesh/faces") for folder in folders.values() if folder)
        if whole is None or is_remeshed or not _fits(whole, nodes, cells, len(points), sum(g.size for g in solids)):
            yield [grid for own in pieces for grid in _with_boundaries(path, own)]
            continue
        on_nodes, on_cells = join_fields(path, solids)
        fields = _in_order(on_nodes, nodes), _in_order(on_cells, cells)
        yield [Grid(_placed(points, nodes), whole.blocks, *fields, whole.boundaries)]


def _addressing(parts: Sequence[Path], kind: str) -> Ints:
    """Return the whole mesh's number of each point or cell of the processors, or nothing."""
    files = [part / f"constant/polyMesh/{kind}ProcAddressing" for part in parts]
    return np.concatenate([FoamFile.read(f).labels() for f in files]) if all(map(stored, files)) else np.empty(0, int)


def _whole_mesh(path: Path, case: Path) -> Grid | None:
    grids = _with_boundaries(path, next(_steps(path, [case], [0.0], with_fields=False))[0])
    return grids[0] if len(grids) == 1 else None


def _with_boundaries(path: Path, grids: Sequence[Grid]) -> list[Grid]:
    solids = [grid for grid in grids if grid.dimension == 3]
    for patch in (grid for grid in grids if grid.dimension < 3):
        add_boundary(path, solids, patch.name, patch)
    return solids


def _fits(whole: Grid, nodes: Ints, cells: Ints, node_count: int, cell_count: int) -> bool:
    has_all = np.array_equal(np.unique(nodes), np.arange(len(whole.points)))
    is_permutation = np.array_equal(np.sort(cells), np.arange(whole.size))
    return has_all and is_permutation and (len(nodes), len(cells)) == (node_count, cell_count)


def _in_order(fields: Fields, places: Ints) -> Fields:
    return {name: _placed(values, places) for name, values in fields.items()}


def _placed(values: Floats, places: Ints) -> Floats:
    placed = np.empty((places.max() + 1, *values.shape[1:]))
    placed[places] = values
    return placed
