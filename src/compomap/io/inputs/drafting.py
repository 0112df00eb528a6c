"""A first run table for the files in a folder, with the numbers in their names as parameters."""

import csv
import io
import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from compomap.data.clouds import Cloud
from compomap.data.fields import choose_fields
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.inputs.parameters import FEWEST_SNAPSHOTS
from compomap.io.inputs.patterns import DIGITS, is_input, numbers_in
from compomap.io.inputs.sheet import as_text
from compomap.io.readers import open_series
from compomap.io.readers.references import pieces_of, referenced_files

Names = list[str]
"""Of files that differ only in their numbers, from the folder."""


@dataclass(frozen=True)
class Draft:
    """The text of a `table`, the settings under `snapshots` that go with it, and what to tell the user."""

    table: str
    settings: dict[str, str]
    remarks: list[str]


@dataclass(frozen=True, eq=False)
class _Family:
    """Files with like names, and the last of the `steps` of one of them."""

    names: Names
    sample: Solution
    steps: int

    @property
    def has_fields(self) -> bool:
        with suppress(InputError):
            return bool(choose_fields("", self.sample, None))
        return False

    @property
    def merit(self) -> tuple[int, ...]:
        """A solver may write each run in several forms. The best has the whole domain, and its own mesh."""
        mesh, points = self.sample.mesh, self.sample.points
        return len(self.names), self.steps > 1, 0 if points is None else len(points), mesh is not None


def draft_table(source: Path, folder: Path) -> Draft:
    """List the largest family of solutions under `source`, for a table in `folder`."""
    if not source.is_dir():
        raise InputError(f"{source} is no folder.")
    source = source.resolve()
    source, found = (source.parent, [source]) if is_input(source) else (source, list(_walk(source)))
    families = _families(source, found)
    if not (solutions := [family for family in families if family.has_fields]):
        raise InputError(f"{source} holds no solution that compomap reads. `compomap inspect FILE` says why not.")
    runs = _with_unnumbered(max(solutions, key=lambda family: family.merit), solutions)

    def seen(name: str) -> str:
        return Path(os.path.relpath(source / name, folder.resolve())).as_posix()

    numbers = _parameters(runs.names)
    order = sorted(range(len(runs.names)), key=lambda row: ([own[row] for own in numbers.values()], runs.names[row]))
    columns = {"file": [as_text(seen(name)) for name in runs.names]}
    columns |= {as_text(name): [f"{value:.15g}" for value in values] for name, values in numbers.items()}
    settings = {"times": "all"} if runs.steps > 1 and len(order) < FEWEST_SNAPSHOTS else {}
    remarks = [f"It lists {len(order)} run{'s' * (len(order) > 1)}, such as {runs.names[order[0]]}."]
    if numbers:
        remarks += [f"From their names come the parameters {', '.join(numbers)}. Check their names and values."]
    elif len(order) > 1:
        columns["parameter"] = [""] * len(order)
        remarks += ["Their names hold no numbers that vary. Fill in a column for each parameter."]
    if runs.steps > 1:
        remarks += [
            "All steps are taken." if settings else "Of each run the last step is taken, unless you set `times`."
        ]
    meshes = _meshes(runs, [family for family in families if family.sample.mesh and not family.has_fields])
    if len(set(meshes)) == 1:
        settings["mesh"] = seen(meshes[0])
        remarks += [f"Their mesh is {meshes[0]}."]
    elif meshes:
        columns["mesh"] = [as_text(seen(name)) for name in meshes]
    elif runs.sample.mesh is None and not isinstance(runs.sample, Cloud):
        remarks += ["They carry no mesh. Name it in the config."]
    if others := [name for family in solutions for name in family.names if name not in runs.names]:
        remarks += [f"Left out: {', '.join(others[:3])}" + f" and {len(others) - 3} more" * (len(others) > 3) + "."]
    text = io.StringIO()
    rows = [[cells[row] for cells in columns.values()] for row in order]
    csv.writer(text, lineterminator="\n").writerows([list(columns), *rows])
    return Draft(text.getvalue(), settings, remarks)


def _walk(source: Path) -> Iterator[Path]:
    """Yield the files and the OpenFOAM cases that are not hidden. What is in a case belongs to it."""
    for parent, folders, files in os.walk(source):
        cases = [name for name in folders if is_input(Path(parent, name))]
        folders[:] = sorted(name for name in folders if name not in cases and not name.startswith("."))
        paths = [Path(parent, name) for name in sorted(cases + files) if not name.startswith(".")]
        yield from (path for path in paths if is_input(path))


def _families(source: Path, paths: list[Path]) -> list[_Family]:
    """Group the files that can be read, but for those in which others keep their steps or pieces."""
    parts = {part.resolve() for path in paths if not path.is_dir() for part in referenced_files(path)}
    parts -= {first.resolve() for path in paths for first in pieces_of(path)[:1] if first != path}
    groups: dict[tuple[str, ...], Names] = defaultdict(list)
    for name in [path.relative_to(source).as_posix() for path in paths if path.resolve() not in parts]:
        groups[tuple(re.split(f"-*{DIGITS}", name))].append(name)
    families = []
    for names in groups.values():
        for name in names[:3]:  # the first may be a failed run's
            with suppress(InputError), warnings.catch_warnings(action="ignore"):
                series = open_series(source / name)
                steps = len(series.times or [0])
                families.append(_Family(names, next(series.read([steps - 1])), steps))
                break
    return families


def _with_unnumbered(best: _Family, solutions: list[_Family]) -> _Family:
    """Too few for a study may be runs with names such as baseline.vtu and wide.vtu."""
    kin = [family for family in solutions if family.sample.format == best.sample.format]
    names = [name for family in kin for name in family.names]
    return best if len(best.names) >= FEWEST_SNAPSHOTS else _Family(names, best.sample, best.steps)


def _parameters(names: Names) -> dict[str, list[float]]:
    """Name each number that varies after the word before it, unless that is the unit of the number before."""
    texts, numbers = numbers_in(names) or ([], [])
    columns: dict[str, list[float]] = {}
    for k, values in enumerate(numbers):
        if len(set(values)) > 1 and values not in columns.values():
            before = re.search(r"([^\W\d_]+)[_= ]?$", texts[k])
            is_unit = before and k > 0 and before.start() == 0 and not texts[k].isalpha()
            word = re.match(r"([^\W\d_]+)", texts[k + 1]) if is_unit or not before else before
            name = word[1] if word else "parameter"
            taken = name in columns or name.lower() in ("file", "split", "mesh")
            columns[f"{name}_{len(columns) + 1}" if taken else name] = values
    return columns


def _meshes(runs: _Family, families: list[_Family]) -> Names:
    """Return the mesh of each run that needs one, if the folder leaves no doubt."""
    if runs.sample.mesh is not None:
        return []
    points = runs.sample.points
    fitting = [f for f in families if points is None or f.sample.points is None or len(f.sample.points) == len(points)]
    names = [name for family in fitting or families for name in family.names]
    beside: dict[Path, Names] = defaultdict(list)
    for name in names:
        beside[Path(name).parent].append(name)
    if all(len(beside[Path(name).parent]) == 1 for name in runs.names):
        return [beside[Path(name).parent][0] for name in runs.names]
    by_numbers = {tuple(re.findall(DIGITS, Path(name).with_suffix("").as_posix())): name for name in names}
    keys = [tuple(re.findall(DIGITS, Path(name).with_suffix("").as_posix())) for name in runs.names]
    if len(names) > 1 and all(key in by_numbers for key in keys):
        return [by_numbers[key] for key in keys]
    return names * len(runs.names) if len(names) == 1 else []
