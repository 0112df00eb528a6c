"""VTKHDF, through VTK."""

from pathlib import Path

import h5py

from compomap.io.readers.grid import check_claim
from compomap.io.readers.series import Steps
from compomap.io.readers.via_vtk.process import Setup, VtkSource


def open_steps(path: Path, content: bytes) -> Steps:
    """Named blocks of a lower dimension are boundaries."""
    has_steps = False

    def look(name: str, node: h5py.HLObject) -> None:
        nonlocal has_steps
        has_steps |= name.rpartition("/")[2] == "Steps"
        if isinstance(node, h5py.Dataset) and not node.is_virtual:
            check_claim(f"{path}, {name},", node.nbytes, len(content))

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(look)
    source = VtkSource(path, "VTKHDF", [Setup("vtkIOHDF.vtkHDFReader", [("SetFileName", str(path.resolve()))])])
    return source.series(source.times() if has_steps else None)
