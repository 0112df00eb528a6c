"""Reading through the extra `vtk`. VTK prints, and can crash on a damaged file, so it runs in a process of its own."""

import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import numpy as np

from compomap.errors import InputError
from compomap.io.readers.cells import polyhedra, runs
from compomap.io.readers.cursor import Array
from compomap.io.readers.grid import Fields, Grid, add_field, warn
from compomap.io.readers.references import referenced_files
from compomap.io.readers.series import Steps
from compomap.io.readers.vtk.cells import POLYHEDRON, vtk_blocks, vtk_grid, with_faces

INSTALL = "pip install vtk"
PATIENCE, SLOWEST = 30, 1e5
"""A step may take so many seconds, and one more for each so many bytes. VTK reads a hundred times faster."""

Call = tuple[Any, ...]
"""A method's name and its arguments. "GetSelection.Enable" is a method of what the reader's GetSelection returns."""


class Setup(NamedTuple):
    """A `reader`, as in "vtkIOHDF.vtkHDFReader", and the `calls` that prepare it."""

    reader: str
    calls: Sequence[Call]


class Piece(NamedTuple):
    """A data set as the worker sends it."""

    reader: int  # the number of its setup
    names: tuple[str, ...]  # of the blocks that lead to it
    geometry: list[Array] | None  # cell types, points, and offsets and entries of lists; None if as in the last step
    node_fields: list[tuple[str, Array]]
    cell_fields: list[tuple[str, Array]]


class Part(NamedTuple):
    """A piece as a grid, which has the name of its block."""

    reader: int
    names: tuple[str, ...]
    grid: Grid


def require_vtk(path: object, what: str) -> None:
    """Refuse a file that is `what`, unless VTK is installed."""
    if find_spec("vtkmodules") is None:
        raise InputError(f"{path} is {what}, which needs the vtk extra. Install it with: {INSTALL}")


@dataclass(frozen=True)
class VtkSource:
    """The user's `path`, and the readers of its parts."""

    path: Path
    format: str
    setups: Sequence[Setup]
    covered: str | None = None  # warnings with this word are about what the caller makes up for, or does not need

    def times(self) -> list[float] | None:
        """Return the times that the first reader finds, if any."""
        return next(self._answers(None)) or None

    def series(self, times: Sequence[float] | None) -> Steps:
        """Return the steps at these `times`. Named blocks of a lower dimension are their boundaries."""

        def read(indices: Sequence[int]) -> Iterator[list[Grid]]:
            steps = self.steps([times[index] if times else None for index in indices])
            return ([part.grid for part in parts] for parts in steps)

        return Steps(self.format, times, read)

    def steps(self, times: Sequence[float | None]) -> Iterator[list[Part]]:
        """Yield the parts at each time."""
        meshes: dict[int, Grid] = {}
        for pieces in self._answers(times):
            parts = []
            for k, (reader, names, geometry, on_nodes, on_cells) in enumerate(pieces):
                meshes[k] = meshes[k] if geometry is None else self._mesh(*geometry)
                grid = vtk_grid(meshes[k].points, meshes[k].blocks, _named(on_nodes), _named(on_cells))
                parts.append(Part(reader, names, replace(grid, name=names[-1] if names else "")))
            yield parts

    def _mesh(self, types: Array, points: Array, *lists: Array) -> Grid:
        offsets, nodes, *faces = (array.astype(int) for array in lists)
        blocks = vtk_blocks(self.path, types, offsets[:-1], np.diff(offsets), nodes)
        if faces and len(places := np.flatnonzero(types == POLYHEDRON)):
            corners, members = (runs(faces[k + 1], faces[k][:-1], np.diff(faces[k])) for k in (0, 2))
            blocks = with_faces(blocks, polyhedra(corners, members[places], places))
        return Grid(points.astype(float), blocks)

    def _answers(self, times: Sequence[float | None] | None) -> Iterator[Any]:
        require_vtk(self.path, f"in the format {self.format}")
        size = sum(file.stat().st_size for file in [self.path, *referenced_files(self.path)])
        command, said = [sys.executable, "-P", "-m", "compomap.io.readers.via_vtk.worker"], set[str]()
        with TemporaryFile() as request, TemporaryFile() as log:
            pickle.dump((self.setups, times, PATIENCE + size / SLOWEST), request)
            request.seek(0)
            with subprocess.Popen(command, stdin=request, stdout=subprocess.PIPE, stderr=log) as process:
                assert process.stdout is not None
                try:
                    for _ in [None] if times is None else times:
                        try:
                            value, errors, warnings = pickle.load(process.stdout)
                        except (EOFError, pickle.UnpicklingError):
                            code = process.wait()
                            log.seek(0)
                            raise self._failure(_cause(code, log.read().decode(errors="replace"))) from None
                        if errors:
                            raise self._failure(errors[0])
                        if times is not None and not value:
                            raise self._failure([*warnings, "it finds no cells"][0])
                        warnings = [note for note in warnings if not (self.covered and self.covered in note)]
                        for note in sorted(set(warnings) - said) if times else ():
                            warn(self.path, f"VTK says: {note}")
                            said.add(note)
                        yield value
                finally:
                    process.kill()

    def _failure(self, cause: str) -> InputError:
        problem = f"is {self.format} that VTK cannot read: {cause}."
        return InputError(f"{self.path} is cut short or damaged, or {problem}")


def _cause(code: int, log: str) -> str:
    if "Timeout (" in log:
        return "VTK did not come to an end"
    return log.strip().rpartition("\n")[2] if code == 1 else "VTK crashed on it"


def _named(arrays: Sequence[tuple[str, Array]]) -> Fields:
    fields: Fields = {}
    for name, values in arrays:
        add_field(fields, name, values)
    return fields
