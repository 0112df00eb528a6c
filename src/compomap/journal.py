"""The outputs of a run whose jobs have started and not succeeded. Each is an empty file, so none is half written.

Snakemake has such marks too, but overlooks those behind a checkpoint, and drops those of failed jobs. If an earlier
run left results downstream, it then takes them for up to date.
"""

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote, unquote

from compomap.locks import STATE


def begin(folder: Path, outputs: Iterable[str]) -> None:
    """Note that a job is about to make `outputs`."""
    _journal(folder).mkdir(parents=True, exist_ok=True)
    for output in outputs:
        _entry(folder, output).touch()


def end(folder: Path, outputs: Iterable[str]) -> None:
    """Note that it succeeded."""
    for output in outputs:
        _entry(folder, output).unlink(missing_ok=True)


def unfinished(folder: Path) -> list[Path]:
    """Return the outputs that were begun and not ended."""
    return [folder / unquote(entry.name) for entry in _journal(folder).glob("*")]


def _journal(folder: Path) -> Path:
    return folder / STATE / "unfinished"


def _entry(folder: Path, output: str) -> Path:
    return _journal(folder) / quote(str(Path(output).relative_to(folder)), safe="")
