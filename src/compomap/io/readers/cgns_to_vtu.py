"""A program that writes each zone and boundary patch of a CGNS file as VTU, and lists them in listing.json."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def convert(source: str, folder: Path) -> None:
    """Convert the last time step, or exit with VTK's complaint."""
    from vtkmodules.vtkFiltersCore import vtkAppendFilter
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    output, steps, notes = _read(source, with_patches=True)
    left_out = notes["WarningEvent"] + notes["ErrorEvent"]
    if notes["ErrorEvent"]:  # a boundary condition that VTK cannot read need not cost the solution
        output, steps, notes = _read(source, with_patches=False)
    if notes["ErrorEvent"]:
        sys.exit(notes["ErrorEvent"][0])
    listing: dict[str, Any] = {"steps": steps, "zones": [], "patches": {}, "warnings": sorted(set(left_out))}
    for number, (names, data) in enumerate(_leaves(output, ())):
        unstructured, writer = vtkAppendFilter(), vtkXMLUnstructuredGridWriter()
        unstructured.AddInputData(data)
        writer.SetInputConnection(unstructured.GetOutputPort())
        writer.SetFileName(str(folder / f"{number}.vtu"))
        writer.Write()
        if names[-2:-1] == ("Patches",):
            listing["patches"][f"{number}.vtu"] = names[-1]
        else:
            listing["zones"].append(f"{number}.vtu")
    (folder / "listing.json").write_text(json.dumps(listing))


def _read(source: str, with_patches: bool) -> tuple[Any, int, dict[str, list[str]]]:
    """Return the data, the number of time steps, and VTK's errors and warnings."""
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
    from vtkmodules.vtkIOCGNSReader import vtkCGNSReader

    notes: dict[str, list[str]] = {"ErrorEvent": [], "WarningEvent": []}

    def note(_reader: Any, event: str, message: str) -> None:
        notes[event].append(message.strip(". \n").partition("): ")[2].replace("\n", " "))

    note.CallDataType = "string0"  # type: ignore[attr-defined]
    reader: Any = vtkCGNSReader()
    for event in notes:
        reader.AddObserver(event, note)
    reader.SetFileName(source)
    reader.UpdateInformation()
    reader.EnableAllBases()
    reader.EnableAllPointArrays()
    reader.EnableAllCellArrays()
    reader.SetLoadBndPatch(with_patches)
    times = reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) or (0.0,)
    reader.UpdateTimeStep(times[-1])
    return reader.GetOutput(), len(times), notes


def _leaves(data: Any, names: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield each data set with the names of the blocks that lead to it."""
    if data is not None and data.IsA("vtkMultiBlockDataSet"):
        for i in range(data.GetNumberOfBlocks()):
            yield from _leaves(data.GetBlock(i), (*names, data.GetMetaData(i).Get(data.NAME())))
    elif data is not None:
        yield names, data


if __name__ == "__main__":
    convert(sys.argv[1], Path(sys.argv[2]))
