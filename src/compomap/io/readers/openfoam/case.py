"""The folders of an OpenFOAM case, and the types of its patches."""

import math
import os
import re
from pathlib import Path

from compomap.io.readers.openfoam.files import FoamFile, stored

TIME = re.compile(r"-?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
WALLS = ("wall", "mappedWall")
PROPERTIES = (
    *("transportProperties", "physicalProperties", "thermophysicalProperties"),
    *("turbulenceProperties", "momentumTransport"),
)
BACKUP = re.compile(r"^\.|(~|\.(orig|org|bak|BAK|old|save))$")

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


def regions_in(case: Path) -> list[str]:
    """Return those that have a mesh. The one without a name is ""."""
    names = ["", *sorted(folder.parent.name for folder in case.glob("constant/*/polyMesh"))]
    return [name for name in names if stored(case / "constant" / name / "polyMesh/boundary")]


def mesh_folders(case: Path, region: str, name: str) -> dict[float, Path]:
    """Return the folders polyMesh that have a file of this `name`, by the time from which on each holds."""
    folders = {-math.inf: case / "constant"} | time_folders(case)
    meshes = {time: folder / region / "polyMesh" for time, folder in folders.items()}
    return {time: mesh for time, mesh in meshes.items() if time == -math.inf or stored(mesh / name)}


def patches_in(mesh: Path) -> Patches:
    """Return those of a folder polyMesh."""
    file = FoamFile.read(mesh / "boundary")
    return {entry.key: file.texts(entry) for entry in file.entries(file.list_start()[1])}


def field_files(folder: Path) -> dict[str, Path]:
    """Return the file of each name in a time folder. NAME.orig stands for a NAME that is not there."""
    files = {file.name.removesuffix(".gz"): file for file in sorted(folder.glob("*"), reverse=True) if file.is_file()}
    originals = {name.removesuffix(".orig"): file for name, file in files.items() if name.endswith(".orig")}
    return {name: file for name, file in sorted((originals | files).items()) if not BACKUP.search(name)}


def files_of(case: Path) -> list[Path]:
    """Return the files of its meshes, its fluid and its fields."""
    found: list[Path] = []
    for root in [case, *processors(case)]:
        for folder in (root / "constant" / region for region in regions_in(root)):
            found += [*sorted((folder / "polyMesh").iterdir()), *filter(None, (stored(folder / n) for n in PROPERTIES))]
        for parent, folders, names in (each for time in time_folders(root).values() for each in os.walk(time)):
            folders[:] = sorted(set(folders) - {"uniform"})
            found += [Path(parent, name) for name in sorted(names)]
    return found


def types_of(patches: Patches) -> tuple[tuple[str, ...], tuple[tuple[str, str], ...]]:
    """Return the walls among the `patches`, and the periodic pairs."""
    partners = {n: patch.get("neighbourPatch", "") for n, patch in patches.items() if "cyclic" in patch.get("type", "")}
    order = list(partners)
    walls = tuple(name for name, patch in patches.items() if patch.get("type") in WALLS)
    return walls, tuple((name, other) for k, (name, other) in enumerate(partners.items()) if other in order[k + 1 :])
