"""The run table: which file holds which parameter values."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import compress
from pathlib import Path

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.account import Account
from compomap.io.inputs.parameters import (
    NOTES,
    as_switch,
    choose_parameters,
    column_account,
    require_enough,
    require_no_kinds,
)
from compomap.io.inputs.patterns import is_input, located, mesh_column, with_matches
from compomap.io.inputs.repeats import same_files, without_repeats
from compomap.io.inputs.sheet import MISSING, Sheet, as_text, read_sheet
from compomap.io.inputs.times import Times, steps_of
from compomap.io.store.atomic import replacing
from compomap.regression.folds import TIME

FAILED = re.compile(r"fail(ed|ure)?|diverged|crashed|aborted|error|(not |un)converged", re.IGNORECASE)
DATE_OR_TIME = re.compile(r"\d+([-/.])\d+\1\d+|\d+:\d\d")


@dataclass(frozen=True, eq=False)
class Runs:
    """The `files` of some simulations, and their `parameters` (runs, parameters), and their `outputs` (runs,) by name.

    `sources` say where each stands in the table. If it has the column, `meshes` hold each one's own, or "".
    """

    files: tuple[str, ...]
    parameter_names: tuple[str, ...]
    parameters: Floats
    outputs: dict[str, Floats] = field(default_factory=dict)
    sources: tuple[str, ...] = ()
    meshes: tuple[str, ...] = ()
    left_out: Account = field(default_factory=dict)  # the table's other columns

    @classmethod
    def of(
        cls,
        files: list[str],
        parameter_names: list[str],
        parameters: list[list[float]],
        outputs: dict[str, list[float]],
        meshes: Sequence[str] = (),
        left_out: Account | None = None,
    ) -> "Runs":
        """Undo `plain`."""
        results = {name: np.array(values) for name, values in outputs.items()}
        return cls(
            tuple(files), tuple(parameter_names), np.array(parameters), results, (), tuple(meshes), left_out or {}
        )

    def plain(self) -> dict[str, object]:
        """Return all that shapes a snapshot set, as lists."""
        return {
            "files": list(self.files),
            "parameter_names": list(self.parameter_names),
            "parameters": self.parameters.tolist(),
            "outputs": {name: values.tolist() for name, values in self.outputs.items()},
            "left_out": self.left_out,
        } | ({"meshes": list(self.meshes)} if self.meshes else {})


@dataclass(frozen=True, eq=False)
class RunTable:
    """The runs to learn from, and the runs to score on."""

    train: Runs
    test: Runs


def read_table(
    path: Path,
    parameters: Sequence[str] | None = None,
    outputs: Sequence[str] = (),
    times: Times = None,
    fields: Sequence[str] | None = None,
    has_shape: bool = False,
) -> RunTable:
    """Read a run table. Without `parameters`, they are the columns of numbers that vary alone, but for `outputs`.

    With `times`, a row is a whole run, and gives a snapshot for each of them. Repeats are told by the `fields`.
    """
    sheet = with_matches(_without_failures(read_sheet(path, ["file"], ["split"])))
    splits = [cell.lower() for cell in sheet.columns.get("split", ["train"] * len(sheet.lines))]
    for row in [row for row, split in enumerate(splits) if split not in ("train", "test")]:
        raise sheet.error(row, f"the split must be train or test, not {splits[row]!r}")
    places = [f"line {line}" for line in sheet.lines]
    steps = steps_of(path, places, [located(path.parent, cell) for cell in sheet.columns["file"]], times)
    train = np.array([splits[row] == "train" for row in steps.runs], bool)
    require_enough(path, int(train.sum()))

    mesh = mesh_column(sheet.columns)
    meshes = meshes_in(path.parent, sheet.columns.get(mesh, []))
    results = {name: sheet.numbers(name, ". Each run needs a value of each of snapshots.outputs") for name in outputs}
    others = [name for name in sheet.columns if name not in ("file", "split", *outputs, *[mesh] * bool(meshes))]
    # A column that mostly looks numeric is a parameter: a typing error must not turn it into a column of notes.
    switches = [name for name in others if as_switch(sheet.columns[name]) is not None and not NOTES.fullmatch(name)]
    numeric = [
        name
        for name in others
        if 2 * sum(map(_looks_numeric, sheet.columns[name])) > len(sheet.lines) or name in switches
    ]
    for name in [name for name in others if name not in numeric and not parameters]:
        require_no_kinds(path, name, sheet.columns[name])
    listed = [name for name in parameters or () if name != TIME or steps.times is None or name in others]
    advice = ". Correct it, or name the parameters in snapshots.parameters"
    candidates = {name: sheet.numbers(name, advice)[steps.runs] for name in (listed if parameters else numeric)}
    why = "snapshots.parameters does not list it" if parameters else "it holds no numbers"
    ignored = {name: why for name in others if name not in candidates}
    ignored |= {mesh: "it names no file that is there"} if mesh in ignored else {}
    columns, dropped = choose_parameters(path, candidates, train, bool(parameters), steps.runs, steps.times, has_shape)

    values, places = np.column_stack(list(columns.values())), [places[row] for row in steps.runs]
    kept = without_repeats(path, places, steps.items, values, train, partial(same_files, fields=fields))
    require_enough(path, int(np.sum(kept & train)))

    def runs(chosen: Bools) -> Runs:
        files = tuple(compress(steps.items, chosen))
        sources = [f"{_from(path.parent, f)} ({path.name}, {at})" for f, at in zip(steps.items, places, strict=True)]
        own = {name: column[steps.runs[chosen]] for name, column in results.items()}
        their_meshes = tuple(meshes[row] for row in steps.runs[chosen] if meshes)
        return Runs(
            files,
            tuple(columns),
            values[chosen],
            own,
            tuple(compress(sources, chosen)),
            their_meshes,
            column_account(ignored | dropped),
        )

    return RunTable(runs(kept & train), runs(kept & ~train))


def meshes_in(folder: Path, cells: Sequence[str]) -> list[str]:
    """Return the paths in a column `mesh`, unless none is there: it may as well hold notes, or numbers."""
    paths = [located(folder, cell) if not MISSING.fullmatch(cell) else "" for cell in cells]
    return paths if any(path and is_input(Path(path)) for path in set(paths)) else []


def has_failed(file: str, folder: Path) -> bool:
    """Tell whether a run's `file` only says that there is none."""
    return not file or bool((MISSING.fullmatch(file) or FAILED.fullmatch(file)) and not (folder / file).exists())


def write_table(path: Path, runs: Runs, tests: int) -> None:
    """Write a run table whose last `tests` rows are for testing."""
    splits = ["train"] * (len(runs.files) - tests) + ["test"] * tests
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["file", *map(as_text, [*runs.parameter_names, *runs.outputs]), "split"])
        numbers = np.column_stack([runs.parameters, *runs.outputs.values()])
        writer.writerows(zip(map(as_text, runs.files), *numbers.T.tolist(), splits, strict=True))


def _without_failures(sheet: Sheet) -> Sheet:
    failed = [has_failed(file, sheet.path.parent) for file in sheet.columns["file"]]
    states = [cells for name, cells in sheet.columns.items() if name.lower() in ("status", "state")]
    for row, is_out in enumerate(failed):
        if is_out:
            sheet.warn(row, "it names no file, and is left out as a failed run")
        for state in [cells[row] for cells in states if not is_out and FAILED.fullmatch(cells[row])]:
            sheet.warn(row, f"the run is marked {state!r}, but is used. To leave it out, empty its cell `file`")
    return sheet.take([row for row, is_out in enumerate(failed) if not is_out])


def _looks_numeric(cell: str) -> bool:
    return bool(re.match(r"\W*\d", cell)) and not DATE_OR_TIME.match(cell)


def _from(folder: Path, file: str) -> str:
    return str(Path(file).relative_to(folder)) if Path(file).is_relative_to(folder) else file
