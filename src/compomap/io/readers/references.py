"""The files behind a name: that of a step, and those in which a file keeps its data."""

import glob
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from compomap.errors import read_bytes
from compomap.io.readers.cursor import plain
from compomap.io.readers.detect import HEAD, reader_for
from compomap.io.readers.markup import parse_xml
from compomap.io.readers.openfoam.case import case_of, files_of
from compomap.io.readers.via_vtk.fluent_files import case_and_data
from compomap.io.readers.via_vtk.plot3d_files import grid_of, layout_of
from compomap.io.readers.vtk.listings import MAX_DEPTH, entries
from compomap.io.text import decode

REFERRING = re.compile(rb"""<Xdmf|<VTKFile[^>]*type=["']P(?!olyData)""")


def split_member(file: str) -> tuple[Path, int | None]:
    """Split `set.nc#3`, which names one snapshot of a set or one step of a series, into the path and the index."""
    member = re.fullmatch(r"(.*)#(\d+)", file)
    if member and not Path(file).exists():
        return Path(member[1]), int(member[2])
    return Path(file), None


def data_file(path: Path, name: str) -> Path:
    """Return the file that the XDMF file `path` calls `name`. If the two were moved together, it lies beside."""
    source = path.parent / name.replace("\\", "/")
    return source if source.is_file() else path.parent / source.name


def pieces_of(path: Path) -> list[Path]:
    """Return the files of all ranks, if the name is that of one, as in out.e.4.0. Otherwise it is the only one."""
    name = re.fullmatch(r"(.*\.[a-z][\w-]*)\.([1-9]\d{0,5})\.(\d+)", path.name)
    if not name or len(name[2]) != len(name[3]) or int(name[3]) >= int(name[2]):
        return [path]
    return [path.with_name(f"{name[1]}.{name[2]}.{rank:0{len(name[2])}}") for rank in range(int(name[2]))]


def referenced_files(path: Path) -> list[Path]:
    """Return those that are there, however indirectly named. Whatever is amiss is left for the reader to name."""
    found, lists = {path: None}, [path]
    for _ in range(MAX_DEPTH + 1):
        listed, lists = lists, []
        for file in listed:
            with suppress(OSError, ValueError, LookupError, RuntimeError):
                named, may_refer = _named_by(file)
                new = {each: None for each in named if each not in found and each.is_file()}
                found |= new
                lists += new if may_refer else ()
    return list(found)[1:]


def _named_by(path: Path) -> tuple[Iterable[Path], bool]:
    """Return the files, and whether those may name others."""
    if case := case_of(path):
        return files_of(case), False
    with path.open("rb") as file:
        head = plain(file.read(HEAD))
    reader = reader_for(path, head)
    if reader == "vtk.collection":
        return [entry.file for entry in entries(path, plain(read_bytes(path)))], True
    if reader == "exodus":
        return pieces_of(path), False
    if reader == "via_vtk.fluent":
        return filter(None, case_and_data(path, head)), False
    if reader == "via_vtk.plot3d" and (layout := layout_of(path, head)) and not layout.is_grid:
        return [grid_of(path, layout)[0]], False
    if reader == "via_vtk.ensight":
        words = (word.strip('"') for word in re.findall(r'"[^"\n]+"|\S*[^\s\d.:/-]\S*', decode(head)))
        patterns = (glob.escape(str(path.parent / word)).replace("[*]", "?") for word in dict.fromkeys(words))
        return [Path(file) for pattern in patterns for file in sorted(glob.glob(pattern))], False  # noqa: PTH207
    return _in_markup(path) if REFERRING.search(head) else [], False


def _in_markup(path: Path) -> list[Path]:
    root = parse_xml(path, plain(read_bytes(path)))
    items = [(item.get("Format", "").upper(), (item.text or "").strip()) for item in root.iter("DataItem")]
    names = {text.rpartition(":")[0] if kind == "HDF" else text: 0 for kind, text in items if kind in ("HDF", "BINARY")}
    pieces = [path.parent / piece.get("Source", "") for piece in root.iter("Piece")]
    return pieces + [data_file(path, name) for name in names]
