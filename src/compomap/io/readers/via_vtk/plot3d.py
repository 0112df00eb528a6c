"""Plot3D's grids and solutions, through VTK."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from compomap.errors import InputError, read_bytes
from compomap.io.readers.series import Steps
from compomap.io.readers.via_vtk.plot3d_files import grid_of, layout_of, plain_numbers
from compomap.io.readers.via_vtk.process import Call, Setup, VtkSource


def open_steps(path: Path, content: bytes) -> Steps:
    """Read a grid, or a solution on the grid beside it. Cells at blanked nodes are dropped."""
    own = layout_of(path, content)
    assert own is not None
    file, grid = (path, own) if own.is_grid else grid_of(path, own)
    if replace(own, is_grid=True, has_blanks=grid.has_blanks) != grid:
        raise InputError(f"{path} and its grid {file.name} differ in precision or layout. Save both alike.")
    calls: list[Call] = [("SetBinaryFile", bool(grid.order)), ("SetByteOrder", int(grid.order != ">"))]
    calls += [("SetMultiGrid", grid.is_multiblock), ("SetHasByteCount", grid.has_marks)]
    calls += [("SetDoublePrecision", grid.is_double), ("SetIBlanking", grid.has_blanks)]
    calls += [("SetTwoDimensionalGeometry", len(grid.sizes[0]) == 2)]
    with TemporaryDirectory() as folder:
        files = {"SetXYZFileName": file} | ({} if own.is_grid else {"SetQFileName": path})
        calls += [
            (method, str(each.absolute() if grid.order else _plain(each, folder))) for method, each in files.items()
        ]
        source = VtkSource(path, "Plot3D", [Setup("vtkIOParallel.vtkMultiBlockPLOT3DReader", calls)])
        return Steps.one("Plot3D", [part.grid for part in next(source.steps([None]))])


def _plain(file: Path, folder: str) -> Path:
    """Return a copy of a text file with its numbers as VTK reads them."""
    (copy := Path(folder, file.name)).write_bytes(plain_numbers(file, read_bytes(file)))
    return copy
