"""An OpenFOAM dictionary as the solver sees it: with its included files, its macros and its arithmetic."""

import ast
import math
import operator
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from compomap.errors import InputError
from compomap.io.readers.openfoam.files import COMMENT, Entry, FoamFile, Words, stored

Dictionary = dict[str, Any]
"""Each value is a dictionary, or words."""
INCLUDES = "#include", "#sinclude", "#includeIfPresent"
MOST_INCLUDES = 200
MACRO = re.compile(r"\$(?:\[(?:\(\w+\))?([^]]+)\]|\{([^{}]+)\}|(?:<\w+>)?([!:/.]*\w+(?:[./]\w+)*))")
SUM = re.compile(r"""(?s)\#(?:eval|calc)\s*(?:"(.*?)"|\#\{(.*?)\#\}|\{((?:[^{}]|\{[^{}]*\})*)\})|\$\{\{(.*?)\}\}""")
OPERATIONS: dict[Any, Any] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh", "hypot")},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan", "atan2")},
    **{"pow": np.power, "sqr": np.square, "min": np.minimum, "max": np.maximum, "mag": np.linalg.norm},
    **{"degToRad": np.radians, "radToDeg": np.degrees, "pi": lambda: math.pi, "vector": lambda *parts: np.array(parts)},
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.USub: operator.neg, ast.UAdd: operator.pos},
}


def read_dictionary(file: FoamFile, case: Path) -> Dictionary:
    """Return a file of a `case`. A macro or a sum that has no value stays as it is written."""
    _Reading(case).fill(file, None, [found := Dictionary()])
    return found


def word(dictionary: Dictionary, key: str) -> str:
    """Return the last word of a value, or ""."""
    words = dictionary.get(key)
    return words[-1].strip('"') if isinstance(words, list) and words and isinstance(words[-1], str) else ""


class _Reading:
    def __init__(self, case: Path) -> None:
        self.case, self.included = case.absolute(), 0

    def fill(self, file: FoamFile, start: int | None, scopes: list[Dictionary]) -> None:
        """Enter the entries from `start` on into the last of the `scopes`, which lies within those before it."""
        own = scopes[-1]
        for entry in file.entries(start):
            if entry.key in INCLUDES:
                self._include(file, entry, scopes)
            elif entry.key.startswith("#if"):
                raise InputError(f"{file.path} has an {entry.key}. Resolve it with `foamDictionary -expand`.")
            elif entry.is_dictionary:
                own[entry.key] = dict(own[entry.key]) if isinstance(own.get(entry.key), dict) else {}
                self.fill(file, entry.start, [*scopes, own[entry.key]])
            elif isinstance(other := _meaning(entry.key, scopes), dict):
                own |= other
            elif not entry.key.startswith("#"):  # OpenFOAM's own includes only repeat the types of patches
                own[entry.key] = _value(file, entry, scopes)

    def _include(self, file: FoamFile, entry: Entry, scopes: list[Dictionary]) -> None:
        name, self.included = word({"": file.words(entry)}, ""), self.included + 1
        name = re.sub(r"<case>|\$\{?FOAM_CASE\}?|<(constant|system)>", lambda m: f"{self.case}/{m[1] or ''}", name)
        if self.included > MOST_INCLUDES:
            raise InputError(f"{file.path} includes itself.")
        if other := stored(file.path.parent / name):
            self.fill(FoamFile.read(other), None, scopes)
        elif entry.key == "#include":
            raise InputError(f"{file.path} includes {name}, and there is no such file.")


def _value(file: FoamFile, entry: Entry, scopes: Sequence[Dictionary]) -> Words | Dictionary:
    words = file.words(entry)
    if any(isinstance(each, str) and each.startswith(("#eval", "#calc", "${{")) for each in words):
        text = COMMENT.sub(b"", file.content[entry.start : entry.end]).decode(errors="replace")
        worked = SUM.sub(lambda found: _worked_out(found, scopes), text).encode()
        words = FoamFile(file.path, worked).words(Entry("", 0, len(worked)))
    meanings = [_meaning(each, scopes) if isinstance(each, str) else None for each in words]
    if len(words) == 1 and isinstance(meanings[0], dict):
        return meanings[0]
    return [
        part for each, own in zip(words, meanings, strict=True) for part in (own if isinstance(own, list) else [each])
    ]


def _meaning(text: str, scopes: Sequence[Dictionary]) -> Words | Dictionary | None:
    """Return what a macro stands for, if the `text` is one."""
    if not (macro := MACRO.fullmatch(text)):
        return None
    name = macro[macro.lastindex or 0]
    for found in [scopes[0]] if name[0] in "!:/" else reversed(scopes):
        if name in found:
            return found[name]
        value: Any = found
        for part in re.findall(r"[^!:/.]+", name):
            value = value.get(part) if isinstance(value, dict) else None
        if value is not None:
            return value
    return None


def _worked_out(found: re.Match[str], scopes: Sequence[Dictionary]) -> str:
    def written(macro: re.Match[str]) -> str:
        words = _meaning(macro[0], scopes)
        numbers = list(_numbers(words)) if isinstance(words, list) else []
        return f"vector({', '.join(numbers)})" if len(numbers) > 1 else f"({''.join(numbers) or macro[0]})"

    text = MACRO.sub(written, " ".join(found[found.lastindex or 0].split())).replace("Foam::", "")
    try:
        value = np.atleast_1d(_evaluated(ast.parse(text, mode="eval").body))
    except (SyntaxError, KeyError, TypeError, ValueError):
        return found[0]
    return str(value[0]) if len(value) == 1 else f"({' '.join(map(str, value))})"


def _numbers(words: Words) -> Iterator[str]:
    """Yield those after any dimensions."""
    text = " ".join(each for each in words if isinstance(each, str)).rpartition("]")[2]
    return (each for each in text.split() if re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", each, re.IGNORECASE))


def _evaluated(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.BinOp(left=left, op=op, right=right):
            return OPERATIONS[type(op)](_evaluated(left), _evaluated(right))
        case ast.UnaryOp(op=op, operand=operand):
            return OPERATIONS[type(op)](_evaluated(operand))
        case ast.Call(func=ast.Name(id=name), args=arguments):
            return OPERATIONS[name](*map(_evaluated, arguments))
    raise ValueError("no arithmetic")
