"""What the user must hear of, though it stops no run."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath

import numpy as np

from compomap.data.snapshots import Snapshots
from compomap.data.suspects import Suspects
from compomap.errors import InputError
from compomap.io.inputs.parameters import doubts_about
from compomap.rom.constraints import SAME, find_bounds
from compomap.study.settings import SnapshotSettings


def about_inputs(train: Snapshots, source: SnapshotSettings) -> list[str]:
    """Say if the parameters are too many, and name the given bounds that the snapshots themselves break."""
    sentences = doubts_about(dict(zip(train.parameter_names, train.parameters.T, strict=True)))
    bounds, names = find_bounds(train, source.bounds, infer=False), train.field_names
    if not source.bounds:
        return sentences
    least, most = train.values.min(axis=0).min(axis=0), train.values.max(axis=0).max(axis=0)
    for k in np.flatnonzero(np.maximum(bounds.low - least, most - bounds.high) > SAME * (most - least)):
        sentences.append(
            f"{names[k]} runs from {least[k]:g} to {most[k]:g} in the training snapshots, beyond snapshots.bounds. "
            "Predictions will be cut off there."
        )
    return sentences


def about_suspects(suspects: Suspects, sources: Sequence[str]) -> list[str]:
    """Name the suspect snapshots by their `sources`."""
    outcomes = (
        "It stays in the model until you remove it; if it is sound, add runs near it.",
        "It would ruin the predictions round it, and is left out. If it is sound, list it in snapshots.trust.",
    )
    return [
        f"{sources[row]} does not fit the other snapshots: its held-out error is {excess:.3g} times their largest. "
        f"Check that it converged, and has the right parameters. {outcomes[bool(left_out)]}"
        for row, excess, left_out in zip(suspects.rows, suspects.excesses, suspects.left_out, strict=True)
    ]


def trusted_rows(labels: Sequence[Sequence[str]], trust: Iterable[str]) -> list[int]:
    """Return the rows that `trust` names: by one of their `labels`, by the end of its path, or by a file of steps."""
    names, rows = [[form for label in own for form in (label, label.rpartition("#")[0])] for own in labels], list[int]()
    for entry in trust:
        wanted = PurePath(entry).parts
        found = [k for k, own in enumerate(names) if any(PurePath(n).parts[-len(wanted) :] == wanted for n in own)]
        if not (wanted and found):
            raise InputError(f"snapshots.trust: {entry!r} is the file of no training snapshot.")
        rows += found
    return rows
