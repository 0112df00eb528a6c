"""Plot3D's grids and solutions, through VTK."""

from dataclasses import replace
from pathlib import Path

from compomap.errors import InputError
from compomap.io.readers.series import Series
from compomap.io.readers.via_vtk.plot3d_files import grid_of, layout_of
from compomap.io.readers.via_vtk.process import Call, Setup, VtkSource


def open_series(path: Path, content: bytes) -> Series:
    """Read a grid, or a solution on the grid beside it. Cells at blanked nodes are dropped."""
    own = layout_of(path, content)
    assert own is not None
    file, grid = (path, own) if own.is_grid else grid_of(path, own)
    if replace(own, is_grid=True, has_blanks=grid.has_blanks) != grid:
        raise InputError(f"{path} and its grid {file.name} differ in precision or layout. Save both alike.")
    calls: list[Call] = [("SetXYZFileName", str(file.absolute()))]
    calls += [] if own.is_grid else [("SetQFileName", str(path.absolute()))]
    calls += [("SetBinaryFile", bool(grid.order)), ("SetByteOrder", int(grid.order != ">"))]
    calls += [("SetMultiGrid", grid.is_multiblock), ("SetHasByteCount", grid.has_marks)]
    calls += [("SetDoublePrecision", grid.is_double), ("SetIBlanking", grid.has_blanks)]
    calls += [("SetTwoDimensionalGeometry", len(grid.sizes[0]) == 2)]
    return VtkSource(path, "Plot3D", [Setup("vtkIOParallel.vtkMultiBlockPLOT3DReader", calls)]).series(None)
