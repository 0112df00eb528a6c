"""The little of OpenFOAM's file syntax that VTK does not pass on: where entries stand, and lists of labels."""

import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from compomap.arrays import Ints
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cursor import Cursor, plain
from compomap.io.readers.grid import MAX_EXPANSION

WIDTHS = {"scalar": 1, "vector": 3, "sphericalTensor": 1, "symmTensor": 6, "tensor": 9}
"""The components of each type of value."""
TOKEN = re.compile(
    rb"""(?:\s|//[^\n]*+|/\*.*?\*/)*+
    (?P<token>List<(?P<type>\w+)>\s*+(?P<count>\d++)\s*+\( | "(?:[^"\\]|\\.)*+" | \#\{.*?\#\} | \$\{[^}]*+\}
    | [{}();] | (?:[^\s{}();"/]|/(?![/*]))++ | \Z)""",
    re.VERBOSE | re.DOTALL,
)
COMMENT = re.compile(rb"(?s)//[^\n]*|/\*.*?\*/")
LIST_END = re.compile(rb"\)\s*+;")


@dataclass(frozen=True)
class Entry:
    """A keyword, and the span of its value, or of what is within its braces."""

    key: str
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class FoamFile:
    """A file's `content`, unpacked."""

    path: Path
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "FoamFile":
        """Read the file, or the compressed one of that name."""
        path = stored(path) or path
        if path.suffix != ".gz":
            return cls(path, plain(read_bytes(path)))
        try:
            with gzip.open(path) as file:
                return cls(path, file.read(MAX_EXPANSION * path.stat().st_size))
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path} cannot be unpacked: {error}.") from None

    @cached_property
    def header(self) -> dict[str, str]:
        """The entries of its dictionary FoamFile."""
        return self.texts(self._head)

    @property
    def is_binary(self) -> bool:
        """Whether its long lists are."""
        return self.header.get("format") == "binary"

    def dtype(self, kind: str) -> np.dtype:
        """Return the type of a binary "label" or "scalar"."""
        machine, (letter, usual) = self.header.get("arch", ""), ("i", 32) if kind == "label" else ("f", 64)
        bits = re.search(rf"{kind}=(32|64)", machine)
        return np.dtype(f"{'>' if 'MSB' in machine else '<'}{letter}{int(bits[1] if bits else usual) // 8}")

    def entries(self, start: int | None = None) -> Iterator[Entry]:
        """Yield the entries from `start`, or from after the header, to the end of their dictionary or list."""
        at = self._head.end + 1 if start is None else start
        while (key := self._token(at))["token"] not in (b"", b"}", b")"):
            first = self._token(at := key.end())
            if key["token"].startswith(b"#"):  # a directive, such as #include, ends with its line
                at = self._closing(first.end(), b")") + 1 if first["token"] == b"(" else self._line_end(at)
            elif key["token"] != b";":
                is_dictionary = first["token"] == b"{"
                begin = first.end() if is_dictionary else first.start("token")
                at = self._closing(begin, b"}" if is_dictionary else b";") + 1
                yield Entry(key["token"].decode(errors="replace").strip('"'), begin, at - 1)

    def texts(self, dictionary: Entry) -> dict[str, str]:
        """Return the values in a dictionary as they are written."""
        values = {entry.key: self.content[entry.start : entry.end] for entry in self.entries(dictionary.start)}
        return {
            key: COMMENT.sub(b"", value).strip().strip(b'"').decode(errors="replace") for key, value in values.items()
        }

    def list_start(self) -> tuple[int | None, int]:
        """Return the length of the list that follows the header, if that is given, and where its items start."""
        first = self._token(self._head.end + 1)
        bracket = self._token(first.end()) if first["token"].isdigit() else first
        if bracket["token"] not in (b"(", b"{"):
            raise self._damaged("a list", first.start("token"))
        return None if bracket is first else int(first["token"]), bracket.end()

    def labels(self) -> Ints:
        """Return the list of whole numbers that the file is."""
        count, start = self.list_start()
        text = self.content if self.is_binary else self.content.replace(b")", b" ")
        return Cursor(self.path, text, start).values(count or 0, self.dtype("label"), self.is_binary)

    @cached_property
    def _head(self) -> Entry:
        key = self._token(0)
        if key["token"] != b"FoamFile" or (brace := self._token(key.end()))["token"] != b"{":
            raise self._damaged("the header FoamFile", key.start("token"))
        return Entry("FoamFile", brace.end(), self._closing(brace.end(), b"}", in_header=True))

    def _token(self, at: int) -> re.Match[bytes]:
        if (match := TOKEN.match(self.content, at)) is None:
            raise self._damaged("the end of a string or comment", at)
        return match

    def _closing(self, at: int, end: bytes, in_header: bool = False) -> int:
        """Return where the `end` stands, outside brackets, strings and comments."""
        start, depth = at, 0
        while (match := self._token(at))["token"] != end or depth:
            token, at = match["token"], match.end()
            if not token or depth < 0 or (match["type"] and in_header):
                raise self._damaged(repr(end.decode()), start)
            depth += token.endswith(b"(") + (token == b"{") - (token in (b")", b"}"))
            if match["type"] and (kind := match["type"].decode()) in (*WIDTHS, "label"):
                if self.is_binary:
                    size = self.dtype("label" if kind == "label" else "scalar").itemsize
                    at = min(at + int(match["count"]) * WIDTHS.get(kind, 1) * size, len(self.content))
                elif depth == 1 and end == b";" and (last := LIST_END.search(self.content, at)):
                    at = last.start()  # far quicker than by token
        return match.start("token")

    def _line_end(self, at: int) -> int:
        return self.content.find(b"\n", at) % (len(self.content) + 1)

    def _damaged(self, what: str, at: int) -> InputError:
        return Cursor(self.path, self.content).error(f"it is cut short or damaged, and lacks {what}", at)


def stored(path: Path) -> Path | None:
    """Return the file, or the compressed one that stands for it, if either is there."""
    return next(filter(Path.is_file, [path, path.with_name(f"{path.name}.gz")]), None)
