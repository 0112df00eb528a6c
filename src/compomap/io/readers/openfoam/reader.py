"""OpenFOAM cases, whole or decomposed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.account import leave_out
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.readers.cells import Block
from compomap.io.readers.conversion import to_solution
from compomap.io.readers.grid import Grid
from compomap.io.readers.openfoam.case import (
    TIME,
    case_of,
    field_files,
    mesh_folders,
    patches_in,
    processors,
    regions_in,
    time_folders,
    types_of,
)
from compomap.io.readers.openfoam.decomposed import reconstructed
from compomap.io.readers.openfoam.fields import read_field
from compomap.io.readers.openfoam.files import FoamFile
from compomap.io.readers.openfoam.polymesh import PolyMesh, read_meshes
from compomap.io.readers.openfoam.properties import physics_of
from compomap.io.readers.series import Steps
from compomap.io.readers.via_vtk.process import require_vtk

FORMAT = "OpenFOAM"


def open_steps(path: Path, _content: bytes) -> Steps:
    """A time is read from the processors' folders unless it has been reconstructed with all its fields."""
    case = case_of(path)
    assert case is not None
    whole, parts = time_folders(case) if regions_in(case) else {}, processors(case)
    if [folder for folder in case.glob("processors*") if folder.is_dir() and time_folders(folder).keys() - whole]:
        command = f"reconstructPar -fileHandler collated{' -allRegions' * any(regions_in(case))}"
        raise InputError(f"{path} is an OpenFOAM case in the collated format, which is not read. Run `{command}`.")
    if not regions_in(case) and not (parts and regions_in(parts[0])):
        raise _no_mesh(case)
    require_vtk(path, "an OpenFOAM case")
    split = {
        time: folder
        for time, folder in (time_folders(parts[0]) if parts else {}).items()
        if time not in whole or _fields_in(whole[time]) < _fields_in(folder)
    }
    times, reader = sorted(whole | split), _Case(path, case)

    def steps(indices: Sequence[int]) -> Iterator[list[Grid]]:
        for time in (times[k] if times else 0.0 for k in indices):
            is_split = time in split or not regions_in(case)
            yield reader.decomposed(parts, time, split.get(time)) if is_split else reader.whole(time, whole.get(time))

    return Steps(FORMAT, times or None, steps)


def read_mesh(case: Path, time: float) -> tuple[Solution, dict[str, int]]:
    """Read a case's own mesh, and none of its fields. Also returns the number of cells of each region in turn."""
    if not regions_in(case):
        raise _no_mesh(case)
    grids = _Case(case, case).whole(time, None)
    sizes = {grid.name: sum(len(block.nodes) for block in grid.blocks if block.dimension == 3) for grid in grids}
    return to_solution(case, FORMAT, grids), sizes


def _no_mesh(case: Path) -> InputError:
    if (case / "system").is_dir():
        return InputError(f"{case} is an OpenFOAM case without constant/polyMesh. Make its mesh, as with blockMesh.")
    if TIME.fullmatch(case.name) and (case.parent / "system").is_dir():
        steps = sorted(time_folders(case.parent))
        member = f"#{steps.index(float(case.name))}" if float(case.name) in steps else ""
        return InputError(f"{case} is a time folder of an OpenFOAM case. Name it as {case.parent}{member}.")
    return InputError(f"{case} is a folder, and no OpenFOAM case: it has no constant/polyMesh.")


def _fields_in(folder: Path) -> set[tuple[str, str]]:
    regions = ["", *(each.name for each in folder.iterdir() if each.name not in ("uniform", "polyMesh"))]
    return {(region, name) for region in regions for name in field_files(folder / region)}


class _Case:
    """Reads the times of a case, and each mesh only once for all that share it."""

    def __init__(self, path: Path, case: Path) -> None:
        self.path, self.case, self._folders = path, case, cache(mesh_folders)
        self._meshes = lru_cache(2)(lambda folders: read_meshes(path, folders))
        self._points = lru_cache(2)(lambda folders: [FoamFile.read(each / "points").points() for each in folders])
        self._physics = cache(lambda regions: physics_of(case, regions))

    def whole(self, time: float, folder: Path | None) -> list[Grid]:
        """Return each region's grid at a `time`, with the fields in a `folder`."""
        return self._grids([self.case], time, folder)[0]

    def decomposed(self, parts: Sequence[Path], time: float, folder: Path | None) -> list[Grid]:
        """Return the processors' grids as those that were decomposed, so that how they were does not matter.

        A mesh that was made or refined in parallel, or renumbered since, has no such one, and stays in pieces.
        """
        patches = [
            own
            for part in parts
            for r in regions_in(part)
            for own in patches_in(part / "constant" / r / "polyMesh").values()
        ]
        needed = {patch["neighbProcNo"] for patch in patches if "neighbProcNo" in patch}
        for number in sorted(needed - {part.name[9:] for part in parts}):
            raise InputError(f"{self.path} lacks the folder processor{number}.")
        for lost in [part / folder.name for part in parts if folder and not (part / folder.name).is_dir()]:
            raise InputError(f"{self.path} lacks the folder {lost}. Was the solver stopped while it wrote?")
        pieces, grids = self._grids(parts, time, folder), list[Grid]()
        wholes = {grid.name: grid for grid in self.whole(-np.inf, None)} if regions_in(self.case) else {}
        for name in dict.fromkeys(grid.name for own in pieces for grid in own):
            own = {part: grid for part, each in zip(parts, pieces, strict=True) for grid in each if grid.name == name}
            joined = reconstructed(self.path, wholes[name], own) if name in wholes else None
            grids += [joined] if joined else own.values()
        return grids

    def _grids(self, roots: Sequence[Path], time: float, folder: Path | None) -> list[list[Grid]]:
        """Return those of each root's regions, but for the mesh from which they were cut, which stays in the case."""
        regions = regions_in(roots[0])
        places = [(root, region) for root in roots for region in regions]
        meshes, points = self._meshes(self._at(places, "faces", time)), self._points(self._at(places, "points", time))
        sizes = np.reshape([mesh.cells.size for mesh in meshes], (len(roots), -1)).sum(axis=0)
        is_cut = regions[0] == "" and sizes[0] == sizes[1:].sum()
        physics, grids = self._physics(tuple(regions[bool(is_cut) :])), {root: list[Grid]() for root in roots}
        for (root, region), mesh, own in zip(places, meshes, points, strict=True):
            if region or not is_cut:
                grid = self._grid(mesh, own, root / folder.name / region if folder else None)
                grids[root].append(
                    replace(grid, name=region, physics=replace(physics, kinematic=grid.physics.kinematic))
                )
        return list(grids.values())

    def _at(self, places: Sequence[tuple[Path, str]], name: str, time: float) -> tuple[Path, ...]:
        found = [self._folders(*place, name) for place in places]
        return tuple(own[max(start for start in own if start <= time)] for own in found)

    def _grid(self, mesh: PolyMesh, points: Floats, folder: Path | None) -> Grid:
        """The patches' faces follow the cells."""
        blocks, boundaries, start = list(mesh.cells.blocks), dict[str, list[Block]](), mesh.cells.size
        for name, patch in mesh.patches.items():
            blocks += (own := patch.blocks(start))
            start += len(patch.faces)
            if name in mesh.inner:
                leave_out(self.case, f"the boundary {name!r}", "it lies inside the domain", is_expected=True)
            else:  # where a cyclic patch spans two processors, its faces are in a patch that refers to it
                boundaries.setdefault(patch.entries.get("referPatch", name), []).extend(own)
        walls, periodic = types_of({name: patch.entries for name, patch in mesh.patches.items()})
        grid, kinematic = Grid(points, blocks, boundaries=boundaries, walls=walls, periodic=periodic), []
        files = field_files(folder) if folder else {}
        if folder and (folder / "lagrangian").is_dir():
            leave_out(self.case, "the folder 'lagrangian'", "particles are on no mesh")
        for name, file in files.items():
            if name.endswith("_0") and name[:-2] in files:
                leave_out(self.case, f"the field {name!r}", "it is that of the step before", is_expected=True)
            elif field := read_field(file, name, self.case, mesh, points):
                (grid.node_fields if field.on_nodes else grid.cell_fields)[name] = field.values
                kinematic += [name] * field.is_kinematic
        return replace(grid, physics=replace(grid.physics, kinematic=tuple(kinematic)))
