"""The folders of an OpenFOAM case, and the types of its patches."""

import os
import re
from dataclasses import replace
from pathlib import Path

from compomap.data.solution import Solution
from compomap.io.readers.openfoam.files import FoamFile, stored

TIME = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
WALLS = ("wall", "mappedWall")

Patches = dict[str, dict[str, str]]
"""The entries of each patch in polyMesh/boundary."""


def case_of(path: Path) -> Path | None:
    """Return the folder of the case that `path` names: the folder itself, its .foam file or its controlDict."""
    if path.is_dir():
        return path
    if path.suffix.lower() in (".foam", ".openfoam") and path.is_file():
        return path.parent
    return path.absolute().parents[1] if path.name == "controlDict" and path.is_file() else None


def time_folders(case: Path) -> dict[float, Path]:
    """Return them by their times. Those that hold only a solver's notes have no step."""
    folders = (folder for folder in sorted(case.iterdir()) if TIME.fullmatch(folder.name) and folder.is_dir())
    return {float(f.name): f for f in folders if any(each.name != "uniform" for each in f.iterdir())}


def processors(case: Path) -> list[Path]:
    """Return the folders of a decomposed case in their order."""
    numbered = (folder for folder in case.glob("processor*") if folder.name[9:].isdecimal())
    return sorted(numbered, key=lambda folder: int(folder.name[9:]))


def boundary_files(case: Path) -> list[Path]:
    """Return that of the mesh, or of each region's."""
    meshes = [case / "constant/polyMesh", *sorted(case.glob("constant/*/polyMesh"))]
    return [file for mesh in meshes if (file := stored(mesh / "boundary"))]


def patches_of(case: Path) -> Patches:
    """Return the patches of all regions."""
    files = map(FoamFile.read, boundary_files(case))
    return {entry.key: file.texts(entry) for file in files for entry in file.entries(file.list_start()[1])}


def files_of(case: Path) -> list[Path]:
    """Return the files of its meshes and fields."""
    found: list[Path] = []
    for root in [case, *processors(case)]:
        found += [file for boundary in boundary_files(root) for file in sorted(boundary.parent.iterdir())]
        for parent, folders, names in (each for time in time_folders(root).values() for each in os.walk(time)):
            folders[:] = sorted(set(folders) - {"uniform"})
            found += [Path(parent, name) for name in sorted(names)]
    return found


def with_types(solution: Solution, patches: Patches) -> Solution:
    """Say which boundaries the `patches` make walls, and which periodic pairs."""
    assert solution.mesh is not None
    named = {name: patches[name] for name in solution.mesh.boundaries if name in patches}
    partners = {n: patch.get("neighbourPatch", "") for n, patch in named.items() if "cyclic" in patch.get("type", "")}
    order = list(partners)
    walls = tuple(name for name, patch in named.items() if patch.get("type") in WALLS)
    pairs = tuple((name, other) for k, (name, other) in enumerate(partners.items()) if other in order[k + 1 :])
    return replace(solution, walls=walls, periodic=pairs)
