"""The first time folder of a case is written by hand, with directives that VTK does not know, such as #includeEtc."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from compomap.errors import InputError
from compomap.io.readers.openfoam.case import time_folders
from compomap.io.readers.openfoam.files import FoamFile


@contextmanager
def readable(case: Path, times: Sequence[float]) -> Iterator[Path]:
    """Give the case, or if need be one of links to it, whose first fields lack their boundary conditions."""
    folders = time_folders(case)
    files = list(folders[min(folders)].iterdir()) if folders and min(folders) in times else []
    plain = {file: content for file in files if (content := _without_conditions(file))}
    if not plain:
        yield case
        return
    with TemporaryDirectory() as name:
        (first := Path(name, files[0].parent.name)).mkdir()
        for other in (other for other in case.iterdir() if other.name != first.name):
            Path(name, other.name).symlink_to(other.absolute())
        for file in files:
            if file in plain:
                (first / file.name.removesuffix(".gz")).write_bytes(plain[file])
            else:
                (first / file.name).symlink_to(file.absolute())
        yield Path(name)


def _without_conditions(path: Path) -> bytes | None:
    """Return a field with an empty boundaryField, if that has a directive."""
    with suppress(InputError):  # what is no field, or is damaged, is left to VTK
        file = FoamFile.read(path)
        for entry in file.entries() if b"#" in file.content else ():
            if entry.key == "boundaryField" and b"#" in file.content[entry.start : entry.end]:
                return file.content[: entry.start] + file.content[entry.end :]
    return None
