"""OpenFOAM's file syntax: where entries stand, and their words and lists."""

import gzip
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cells import runs
from compomap.io.readers.cursor import Array, Cursor, plain
from compomap.io.readers.grid import MAX_EXPANSION

WIDTHS = {"scalar": 1, "vector": 3, "sphericalTensor": 1, "symmTensor": 6, "tensor": 9}
"""The components of each type of value."""
SYMMETRIC = [0, 3, 5, 1, 4, 2]
"""OpenFOAM's xx, xy, xz, yy, yz and zz among VTK's xx, yy, zz, xy, yz and xz, which is the order of a prediction."""
TOKEN = re.compile(
    rb"""(?:\s|//[^\n]*+|/\*.*?\*/)*+
    (?P<token>List<(?P<type>\w+)>\s*+(?P<count>\d++)\s*+\( | "(?:[^"\\]|\\.)*+" | \#\{.*?\#\}
    | \$\{\{.*?\}\} | \$\{[^}]*+\} | [{}();] | (?:[^\s{}();"/]|/(?![/*]))++ | \Z)""",
    re.VERBOSE | re.DOTALL,
)
COMMENT = re.compile(rb"(?s)//[^\n]*|/\*.*?\*/")
LIST_END = re.compile(rb"\)\s*+;")
BRACKETS = bytes.maketrans(b"()", b"  ")

Words = list[str | Floats]
"""A value, in which a long list of numbers is one word."""


@dataclass(frozen=True)
class Entry:
    """A keyword or a directive, and the span of its value, or of what is within its braces."""

    key: str
    start: int
    end: int
    is_dictionary: bool = False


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
        return self.texts(self._head) if self.has_header else {}

    @property
    def has_header(self) -> bool:
        """Whether it starts with that. A file that others include need not."""
        return (first := TOKEN.match(self.content)) is not None and first["token"] == b"FoamFile"

    @property
    def body(self) -> int:
        """Where what follows the header starts."""
        return self._head.end + 1 if self.has_header else 0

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
        at = self.body if start is None else start
        while (key := self._token(at))["token"] not in (b"", b"}", b")"):
            first, name = self._token(at := key.end()), key["token"].decode(errors="replace").strip('"')
            if name.startswith("#"):  # a directive ends with its string, its list or its line
                at = first.end() if first["token"].startswith(b'"') else self._line_end(at)
                at = self._closing(first.end(), b")") + 1 if first["token"] == b"(" else at
                yield Entry(name, key.end(), at)
            elif key["token"] != b";":
                is_dictionary = first["token"] == b"{"
                begin = first.end() if is_dictionary else first.start("token")
                at = self._closing(begin, b"}" if is_dictionary else b";") + 1
                yield Entry(name, begin, at - 1, is_dictionary)

    def words(self, entry: Entry) -> Words:
        """Return an entry's value."""
        words, at = Words(), entry.start
        while (match := self._token(at))["token"] and match.end() <= entry.end:
            at, kind = match.end(), (match["type"] or b"").decode()
            if kind in WIDTHS:
                values, at = self._list(at, int(match["count"]) * WIDTHS[kind], "scalar", entry.end)
                words.append(values)
            elif kind and self.is_binary:
                break
            else:
                words.append(match["token"].decode(errors="replace"))
        return words

    def texts(self, dictionary: Entry) -> dict[str, str]:
        """Return the values in a dictionary as they are written."""
        values = {entry.key: self.content[entry.start : entry.end] for entry in self.entries(dictionary.start)}
        return {
            key: COMMENT.sub(b"", value).strip().strip(b'"').decode(errors="replace") for key, value in values.items()
        }

    def list_start(self, at: int | None = None) -> tuple[int, int]:
        """Return the length of the list that follows `at` or the header, and where its items start."""
        first = self._token(self._head.end + 1 if at is None else at)
        bracket = self._token(first.end()) if first["token"].isdigit() else first
        if bracket["token"] not in (b"(", b"{"):
            raise self._damaged("a list", first.start("token"))
        return 0 if bracket is first else int(first["token"]), bracket.end()

    def labels(self) -> Ints:
        """Return the list of whole numbers that the file is."""
        count, start = self.list_start()
        if self.content[start - 1 : start] == b"{":
            return np.broadcast_to(int(self._token(start)["token"]), count)
        return self._list(start, count, "label")[0]

    def points(self) -> Floats:
        """Return the list of vectors that the file is."""
        count, start = self.list_start()
        return self._list(start, 3 * count, "scalar")[0].reshape(-1, 3)

    def faces(self, first: int) -> Ints:
        """Return the list of faces that the file is, from the `first` on."""
        count, start = self.list_start()
        if self.header.get("class") == "faceCompactList":
            ends, at = self._list(start, count, "label")
            count, start = self.list_start(self.content.index(b")", at - 1) + 1)
            return runs(self._list(start, count, "label")[0], ends[first:-1], np.diff(ends[first:]))
        text = COMMENT.sub(b"", self.content[start:]).replace(b"(", b" ").replace(b")", b" -1 ")
        labels = np.fromstring(text, int, sep=" ")  # each face's size, its nodes, and -1
        starts = np.append(0, np.flatnonzero(labels < 0) + 1)[first:count]
        return runs(labels, starts + 1, labels[starts])

    def _list(self, start: int, count: int, kind: str, end: int | None = None) -> tuple[Array, int]:
        """Return so many numbers from `start` on, and where they end."""
        if self.is_binary:
            cursor = Cursor(self.path, self.content, start)
            return cursor.values(count, self.dtype(kind), True), cursor.at + 1
        lines = b"\n" * self.content.count(b"\n", 0, start)  # so that a message names the right one
        text = self.content[start:end]
        cursor = Cursor(self.path, lines + (COMMENT.sub(b"", text) if end else text).translate(BRACKETS), len(lines))
        values = cursor.numbers(count, int if kind == "label" else float)
        return values, end or start + cursor.at - len(lines)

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
