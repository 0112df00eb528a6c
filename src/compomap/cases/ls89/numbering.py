"""The numbers of the solves. One that is done keeps its number when parameters are added, and so is reused."""

import json
from collections.abc import Sequence
from itertools import count
from pathlib import Path


def number_solves(parameters: Sequence[Sequence[float]], folder: Path) -> list[int]:
    """Return a number for each row of `parameters`. Each solve in `folder` has left its own in NUMBER.json.

    New rows take the free numbers in order, so a job that asks again in the middle of a run gets the same answer.
    """
    notes = {int(note.stem): json.loads(note.read_text(encoding="utf-8")) for note in folder.glob("[0-9]*.json")}
    numbers = {tuple(note["parameters"]): number for number, note in sorted(notes.items())}
    free = (number for number in count() if number not in notes)
    numbers |= {row: next(free) for row in dict.fromkeys(map(tuple, parameters)) if row not in numbers}
    return [numbers[tuple(row)] for row in parameters]
