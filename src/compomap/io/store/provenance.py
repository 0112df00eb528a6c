"""What an output was made from: versions, settings, and the SHA-256 of each input.

A record has no time, host or absolute path, so that a rerun gives the same file, and a file can be shared.
"""

import hashlib
import json
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from compomap import __version__
from compomap.errors import InputError

FORMAT_VERSION = 4
LIBRARIES = "numpy", "scipy", "numba", "netCDF4", "matplotlib", "gmsh"
OF_THE_MACHINE = "contents", "output"
"""Settings that say where, and not how."""


@dataclass(frozen=True)
class Recipe:
    """A `step` with its `settings` and the files that are its `inputs`. Those in `folder` are named from there."""

    step: str
    settings: Mapping[str, Any]
    inputs: tuple[str, ...] = ()
    folder: Path | None = None
    digests: Mapping[str, str] = field(default_factory=dict)  # of the inputs, as far as they are known

    @cached_property
    def plain(self) -> dict[str, Any]:
        """The recipe as it is recorded."""
        known = self.settings.get("contents", {})  # the hashes that decided on this step
        names = _names(known or self.inputs, self.folder)
        digests = {
            name: known.get(file) or self.digests.get(file) or digest_of_file(file) for file, name in names.items()
        }
        return {"step": self.step, "settings": _portable(self.settings, names), "inputs": digests}

    def record(self) -> dict[str, Any]:
        """Return the versions and the recipe."""
        return {"versions": versions(), **self.plain}


_recipes: dict[Path, Recipe] = {}


def declare(outputs: Iterable[str | Path], recipe: Recipe) -> None:
    """Say how this process makes `outputs`, so that whatever writes them can record it."""
    _recipes.update(dict.fromkeys(map(Path, outputs), recipe))


def record_of(path: str | Path) -> dict[str, Any]:
    """Return the record for a file that is being written: the versions alone, if nobody declared it."""
    recipe = _recipes.get(Path(path))
    return recipe.record() if recipe else {"versions": versions()}


def text_of(path: str | Path) -> str:
    """Return that record as JSON."""
    return json.dumps(record_of(path))


@cache
def versions() -> dict[str, Any]:
    """Return the versions of compomap, its formats, Python, and the main libraries that are installed."""
    libraries = {name: found.version for name in LIBRARIES for found in list(distributions(name=name))[:1]}
    return {"compomap": __version__, "format": FORMAT_VERSION, "python": sys.version.split()[0], **libraries}


def digest_of_arrays(*arrays: Any) -> str:
    """Return one SHA-256 of data that came in no file. Arrays that are None are left out."""
    digest = hashlib.sha256()
    for rows in (array for array in arrays if array is not None):
        digest.update(repr(rows.shape).encode())
        for block in rows if rows.ndim > 2 else [rows]:  # a copy of all snapshots might not fit
            digest.update(block.tobytes())
    return digest.hexdigest()


def digest_of_file(file: str | Path) -> str:
    """Return a file's SHA-256."""
    try:
        with Path(file).open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None


def _names(files: Iterable[str], folder: Path | None) -> dict[str, str]:
    """Name files from `folder`, and those outside it by as few of their last parts as tell all apart."""
    paths, root = {file: Path(file).absolute() for file in files}, folder and folder.absolute()
    inside = {file: path.relative_to(root).parts for file, path in paths.items() if root and path.is_relative_to(root)}
    names: dict[str, str] = {}
    for depth in range(1, max((len(path.parts) for path in paths.values()), default=0) + 1):
        names = {file: "/".join(inside.get(file) or path.parts[1:][-depth:]) for file, path in paths.items()}
        if len(set(names.values())) == len(set(paths.values())):
            break
    return names


def _portable(value: Any, names: Mapping[str, str]) -> Any:
    if isinstance(value, Mapping):
        return {key: _portable(item, names) for key, item in value.items() if key not in OF_THE_MACHINE}
    if isinstance(value, list | tuple):
        return [_portable(item, names) for item in value]
    if isinstance(value, str | Path):
        text = str(value)
        file, mark, member = (text, "", "") if text in names else text.rpartition("#")
        if file in names:
            return names[file] + mark + member
        return Path(text).name if text.startswith(os.sep) else text
    return value
