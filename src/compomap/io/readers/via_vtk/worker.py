"""A program that runs VTK's readers for `vtk_process`. It takes a pickled request, and answers with pickles.

Each answer is a value, with VTK's errors and warnings on the way to it.
"""

import faulthandler
import os
import pickle
import re
import sys
from collections.abc import Iterator, Sequence
from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersCore import vtkAppendFilter

from compomap.io.readers.cursor import Array
from compomap.io.readers.via_vtk.process import Call, Piece, Setup
from compomap.io.text import decode


def serve(setups: Sequence[Setup], times: Sequence[float | None] | None, patience: float) -> None:
    """Answer with the pieces at each of the `times`, or without any, with the times that there are."""
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # VTK's readers print
        notes = _listen()
        faulthandler.dump_traceback_later(patience, exit=True)  # some loop for ever on a damaged file
        readers = list(map(_reader, setups))
        for value in [_times(readers[0])] if times is None else _steps(readers, times):
            faulthandler.cancel_dump_traceback_later()
            pickle.dump((value, *notes), answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
            for each in notes:
                each.clear()
            faulthandler.dump_traceback_later(patience, exit=True)


def _listen() -> tuple[list[str], list[str]]:
    """Return the lists that collect VTK's errors and warnings."""
    notes: dict[str, list[str]] = {"ErrorEvent": [], "WarningEvent": []}

    def note(_window: Any, event: str, message: str | bytes) -> None:
        text = re.sub(r"(?s)^.*?, line \d+\n(\w+ \(\w+\): )?", "", _text(message))
        notes[event].append(" ".join(text.split()).rstrip(".!"))

    note.CallDataType = "string0"  # type: ignore[attr-defined]
    window: Any = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    for event in notes:
        window.AddObserver(event, note)
    return notes["ErrorEvent"], notes["WarningEvent"]


def _reader(setup: Setup) -> Any:
    module, _, name = setup.reader.partition(".")
    reader = getattr(import_module(f"vtkmodules.{module}"), name)()
    _call(reader, setup.calls)
    return reader


def _call(reader: Any, calls: Sequence[Call]) -> None:
    for method, *arguments in calls:
        *getters, last = method.split(".")
        getattr(reduce(lambda owner, getter: getattr(owner, getter)(), getters, reader), last)(*arguments)


def _times(reader: Any) -> list[float]:
    reader.UpdateInformation()
    return list(reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) or ())


def _steps(readers: Sequence[Any], times: Sequence[float | None]) -> Iterator[list[Piece]]:
    earlier: dict[int, list[Array]] = {}
    for time in times:
        pieces: list[Piece] = []
        for number, reader in enumerate(readers):
            reader.Update() if time is None else reader.UpdateTimeStep(time)
            for names, data in _leaves(reader.GetOutputDataObject(0), ()):
                geometry, last = _geometry(data), earlier.get(len(pieces), [])
                if is_new := len(last) != len(geometry) or not all(map(np.array_equal, geometry, last)):
                    earlier[len(pieces)] = [array.copy() for array in geometry]
                    geometry.insert(0, np.fromiter(map(data.GetCellType, range(data.GetNumberOfCells())), int))
                fields = _fields(data.GetPointData()), _fields(data.GetCellData())
                pieces.append(Piece(number, names, geometry if is_new else None, *fields))
        yield pieces


def _leaves(data: Any, names: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each data set that has cells, as points and cells, with the names of the blocks that lead to it."""
    if data is None:
        return
    if data.IsA("vtkDataObjectTree"):
        members = data.NewTreeIterator()
        members.VisitOnlyLeavesOff()
        members.TraverseSubTreeOff()
        members.InitTraversal()
        while not members.IsDoneWithTraversal():
            name = members.HasCurrentMetaData() and members.GetCurrentMetaData().Get(data.NAME())
            yield from _leaves(members.GetCurrentDataObject(), (*names, _text(name)) if name else names)
            members.GoToNextItem()
    elif not data.IsA("vtkDataSet"):
        sys.exit(f"it holds a {data.GetClassName()}, which is not read. Save it as an unstructured grid")
    elif data.IsA("vtkUnstructuredGrid"):
        yield from [(names, data)] * bool(data.GetNumberOfCells())
    elif data.GetNumberOfCells():
        unstructured = vtkAppendFilter()
        unstructured.SetOutputPointsPrecision(vtkAppendFilter.DOUBLE_PRECISION)
        unstructured.AddInputData(data)
        unstructured.Update()
        yield from _leaves(unstructured.GetOutput(), names)


def _geometry(grid: Any) -> list[Array]:
    lists = [grid.GetCells(), grid.GetPolyhedronFaces(), grid.GetPolyhedronFaceLocations()]
    parts = [
        part for each in lists if each is not None for part in (each.GetOffsetsArray(), each.GetConnectivityArray())
    ]
    return list(map(vtk_to_numpy, [grid.GetPoints().GetData(), *parts]))


def _fields(data: Any) -> list[tuple[str, Array]]:
    arrays = (data.GetArray(k) for k in range(data.GetNumberOfArrays()))
    return [(_text(array.GetName() or ""), vtk_to_numpy(array)) for array in arrays if array is not None]


def _text(name: str | bytes) -> str:
    """VTK gives bytes for what is not UTF-8."""
    return name if isinstance(name, str) else decode(name)


if __name__ == "__main__":
    serve(*pickle.load(sys.stdin.buffer))
