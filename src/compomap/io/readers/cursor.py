"""Reading lines and long runs of numbers from a file's bytes, with errors that name the place."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from compomap.arrays import Ints
from compomap.errors import InputError
from compomap.limits import within_limit

WINDOW = 1 << 22
"""The bytes scanned at a time, which bounds the memory that scanning takes."""
SPACE, NEWLINE = b" \n"
_LINE, _WORD = re.compile(rb"\s*([^\n]*)\n?"), re.compile(rb"\s*(\S*)")

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Rows:
    """Lines of numbers: all `values`, and for each line its start among them, its size and its offset in the file."""

    values: Array
    starts: Ints
    sizes: Ints
    offsets: Ints


@dataclass
class Cursor:
    """A position `at` in the `content` of the file `path`, which moves on as it is read."""

    path: Path | str
    content: bytes
    at: int = 0

    def place(self, offset: int | None = None) -> str:
        """Name the line at `offset`, by default the one just read; in a binary file, the byte."""
        offset = max(self.at - 1, 0) if offset is None else offset
        if self.content.find(b"\0", 0, offset) >= 0:
            return f"byte {offset}"
        return f"line {self.content.count(NEWLINE, 0, offset) + 1}"

    def error(self, cause: str, offset: int | None = None) -> InputError:
        """Return the error for a fault at `offset`."""
        return InputError(f"{self.path}, {self.place(offset)}: {cause}.")

    def expected(self, what: str, offset: int) -> InputError:
        """Return the error for a line that does not hold `what`."""
        return self.error(f"expected {what}, found {Cursor(self.path, self.content, offset).line()[:80]!r}", offset)

    def line(self) -> str:
        """Read the next line that is not blank, or '' at the end."""
        return self._take(_LINE)

    def word(self) -> str:
        """Read the next word, or '' at the end."""
        return self._take(_WORD)

    def peek(self) -> str:
        """Return the start of the next line without moving on."""
        return Cursor(self.path, self.content[self.at : self.at + 256]).line()

    def count(self, word: str | int, what: str | None = None) -> int:
        """Return the count of `what` that a header gives, if it is within the limits."""
        if not str(word).isdecimal():
            raise self.error(f"expected a count, found {word!r}" if word else "the file is cut short")
        return within_limit(self.path, int(word), what) if what else int(word)

    def binary(self, count: int, dtype: DTypeLike) -> Array:
        """Read `count` binary values."""
        size, left = count * np.dtype(dtype).itemsize, len(self.content) - self.at
        if not 0 <= size <= left:
            raise self._cut_short(f"{size} bytes", left)
        self.at += size
        return np.frombuffer(self.content, dtype, count, self.at - size)

    def numbers(self, count: int, kind: type = float) -> Array:
        """Read `count` numbers written as text, on however many lines."""
        parts, left, start = [np.empty(0, kind)], count, self.at
        while left > 0:
            text = self._window(start, 32 * left, _WORD)
            if not text:
                raise self._cut_short(f"{count} numbers", count - left)
            words = _word_starts(text)
            if len(words) >= left:
                text = text[: _end(_WORD, text, words[left - 1])]
                words = words[:left]
            values, bad = _convert(text, len(words), kind)
            if bad:
                raise self.expected("a whole number" if kind is int else "a number", start + words[bad[0]])
            parts.append(values)
            left, start = left - len(words), start + len(text)
        self.at = start
        return np.concatenate(parts)

    def rows(self, count: int, kind: type = float) -> Rows:
        """Read `count` lines of numbers, of any lengths. What is not a number becomes NaN, or -1 among integers."""
        values, sizes, offsets = [np.empty(0, kind)], [np.empty(0, int)], [np.empty(0, int)]
        left, start = count, self.at
        while left > 0:
            text = self._window(start, 64 * left, _LINE)
            if not text:
                raise self._cut_short(f"{count} rows", count - left)
            words = _word_starts(text)
            line = np.searchsorted(np.flatnonzero(np.frombuffer(text, np.uint8) == NEWLINE), words)
            firsts = np.flatnonzero(np.diff(line, prepend=-1))
            if len(firsts) > left:
                text, words, firsts = text[: words[firsts[left]]], words[: firsts[left]], firsts[:left]
            values.append(_convert(text, len(words), kind)[0])
            sizes.append(np.diff(firsts, append=len(words)))
            offsets.append(start + words[firsts])
            left, start = left - len(firsts), start + len(text)
        self.at, size = start, np.concatenate(sizes)
        return Rows(np.concatenate(values), np.cumsum(size) - size, size, np.concatenate(offsets))

    def _take(self, pattern: re.Pattern[bytes]) -> str:
        start, self.at = self.at, _end(pattern, self.content, self.at)
        return decode(self.content[start : self.at].strip())

    def _window(self, start: int, size: int, unit: re.Pattern[bytes]) -> bytes:
        """Return about `size` bytes from `start` on, up to the end of a word or line."""
        return self.content[start : _end(unit, self.content, start + min(size, WINDOW))]

    def _cut_short(self, announced: str, found: int) -> InputError:
        return InputError(f"{self.path} is cut short: {self.place()} announces {announced}, and {found} follow.")


def decode(text: bytes) -> str:
    """Decode a name or a line as UTF-8, or else as older Windows programs write it."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _end(pattern: re.Pattern[bytes], content: bytes, start: int) -> int:
    match = pattern.match(content, start)
    return match.end() if match else start


def _word_starts(text: bytes) -> Ints:
    is_ink = np.frombuffer(b" " + text, np.uint8) > SPACE
    return np.flatnonzero(is_ink[1:] > is_ink[:-1])


def _convert(text: bytes, count: int, kind: type) -> tuple[Array, list[int]]:
    """Return the `count` numbers of `text`, and the indices of the words that are none."""
    with suppress(ValueError):
        values = np.fromstring(text, kind, sep=" ")
        if len(values) == count:
            return values, []
    values, bad = np.full(count, -1 if kind is int else np.nan), []
    for index, word in enumerate(re.findall(rb"[^\0- ]+", text)):
        try:
            values[index] = kind(word.lower().replace(b"d", b"e"))  # Fortran writes 1.0D+00
        except (ValueError, OverflowError):
            bad.append(index)
    return values, bad
