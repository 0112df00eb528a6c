"""EnSight 6 and Gold, by their case file, through VTK."""

import re
from pathlib import Path

from compomap.io.readers.series import Steps
from compomap.io.readers.via_vtk.process import Setup, VtkSource


def open_steps(path: Path, content: bytes) -> Steps:
    """Parts of a lower dimension are boundaries."""
    calls = [("SetCaseFileName", str(path.absolute())), ("SetApplyTetrahedralize", False)]
    source = VtkSource(path, "EnSight", [Setup("vtkIOEnSight.vtkGenericEnSightReader", calls)])
    return source.series(source.times() if re.search(rb"(?m)^\s*TIME\b", content) else None)
