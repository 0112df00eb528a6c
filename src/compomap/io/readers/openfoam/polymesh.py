"""The topology of a polyMesh. VTK assembles its cells. Its patches keep the mesh's own nodes, which VTK's do not."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.errors import InputError
from compomap.io.readers.cells import Block, groups
from compomap.io.readers.grid import Grid, placed
from compomap.io.readers.openfoam.case import patches_in
from compomap.io.readers.openfoam.files import FoamFile, stored
from compomap.io.readers.via_vtk.process import Call, Setup, VtkSource
from compomap.mesh.polygons import find_polygons, middles

FILES = "points", "faces", "owner", "neighbour", "boundary"
ONLY_CELLS: list[Call] = [
    ("UpdateInformation",),
    ("DisableAllPatchArrays",),
    ("SetPatchArrayStatus", "internalMesh", 1),
]


@dataclass(frozen=True, eq=False)
class Patch:
    """Its `entries` in polyMesh/boundary, its `faces`, which point out of the domain, and the cell behind each."""

    entries: dict[str, str]
    faces: Ints
    owners: Ints

    @property
    def type(self) -> str:
        """Such as wall or cyclic."""
        return self.entries.get("type", "")

    def blocks(self, first: int) -> list[Block]:
        """Return its faces as cells, whose places count from the `first`."""
        sizes = np.sum(self.faces >= 0, axis=1)
        return [Block("polygon", self.faces[rows, : sizes[rows[0]]], places=first + rows) for rows in groups(sizes)]


@dataclass(frozen=True, eq=False)
class PolyMesh:
    """The `cells`, and the `patches` that have faces, but for those across a planar case or between processors."""

    cells: Grid
    patches: dict[str, Patch]

    @cached_property
    def inner(self) -> list[str]:
        """The cyclic patches that lie on their partners, as at a fan."""
        partners = {name: self.patches.get(own.entries.get("neighbourPatch", "")) for name, own in self.patches.items()}
        pairs = [(name, other.faces) for name, other in partners.items() if other]
        return [name for name, theirs in pairs if find_polygons(self.patches[name].faces, theirs).min() >= 0]

    def centres(self, points: Floats) -> Floats:
        """Return the mean of each cell's corners."""
        centres = np.empty((self.cells.size, 3))
        for block, places in placed(self.cells.blocks):
            centres[places] = middles(points, block.nodes)
        return centres


def read_meshes(path: Path, folders: Sequence[Path]) -> list[PolyMesh]:
    """Read some `folders` polyMesh of the case at `path`."""
    with TemporaryDirectory() as scratch:
        setups = [_setup(folder, Path(scratch, str(k))) for k, folder in enumerate(folders)]
        cells = {part.reader: part.grid for part in next(VtkSource(path, "OpenFOAM", setups).steps([None]))}
    for folder in [folder for k, folder in enumerate(folders) if k not in cells]:
        raise InputError(f"{folder} is damaged, and VTK finds no cells in it.")
    return [PolyMesh(cells[k], _patches(folder)) for k, folder in enumerate(folders)]


def _setup(folder: Path, case: Path) -> Setup:
    """Make a `case` that has only this mesh."""
    (mesh := case / "constant/polyMesh").mkdir(parents=True)
    for file in filter(None, (stored(folder / name) for name in FILES)):
        (mesh / file.name).symlink_to(file.absolute())
    return Setup("vtkIOGeometry.vtkOpenFOAMReader", [("SetFileName", str(case / "case.foam")), *ONLY_CELLS])


def _patches(folder: Path) -> dict[str, Patch]:
    listed = {name: own for name, own in patches_in(folder).items() if own.get("type") not in ("empty", "processor")}
    spans = {name: (int(own["startFace"]), int(own["nFaces"])) for name, own in listed.items() if int(own["nFaces"])}
    if not spans:
        return {}
    first = min(start for start, _ in spans.values())
    faces, owners = FoamFile.read(folder / "faces").faces(first), FoamFile.read(folder / "owner").labels()
    return {
        name: Patch(listed[name], faces[start - first :][:count].copy(), owners[start:][:count].copy())
        for name, (start, count) in spans.items()
    }
