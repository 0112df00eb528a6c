"""The other files in which an XDMF or a parallel VTK file keeps its data."""

import re
from contextlib import suppress
from pathlib import Path

from compomap.errors import InputError, read_bytes
from compomap.io.readers.cursor import plain
from compomap.io.readers.detect import HEAD
from compomap.io.readers.markup import parse_xml

REFERRING = re.compile(rb"""<Xdmf|<VTKFile[^>]*type=["']P(?!olyData)""")


def data_file(path: Path, name: str) -> Path:
    """Return the file that the XDMF file `path` calls `name`. If the two were moved together, it lies beside."""
    source = path.parent / name.replace("\\", "/")
    return source if source.is_file() else path.parent / source.name


def referenced_files(path: Path) -> list[Path]:
    """Return those that are there. Whatever is amiss is left for the file's reader to name."""
    with suppress(InputError, OSError), path.open("rb") as file:
        if REFERRING.search(plain(file.read(HEAD))):
            root = parse_xml(path, plain(read_bytes(path)))
            items = [(item.get("Format", "").upper(), (item.text or "").strip()) for item in root.iter("DataItem")]
            names = [
                text.rpartition(":")[0] if kind == "HDF" else text for kind, text in items if kind in ("HDF", "BINARY")
            ]
            pieces = [path.parent / piece.get("Source", "") for piece in root.iter("Piece")]
            return list(filter(Path.is_file, dict.fromkeys(pieces + [data_file(path, name) for name in names])))
    return []
