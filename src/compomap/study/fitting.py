"""`compomap.fit`: a run's checks, search, steps and warnings, in memory."""

import json
import warnings
from collections.abc import Sequence
from dataclasses import replace

from tqdm.auto import tqdm

from compomap.data.snapshots import Snapshots
from compomap.io.store.provenance import Recipe, digest_of_arrays
from compomap.study.cautions import about_suspects, trusted_rows
from compomap.study.check import describe, examine
from compomap.study.reading import training_set
from compomap.study.resuming import can_resume, resume, snapshots_registered
from compomap.study.selection.search import fit_registered
from compomap.study.settings import METHOD, Settings
from compomap.surrogate import Surrogate
from compomap.validation.verdict import FALLS_BACK


def fit_in_memory(
    snapshots: Snapshots, sources: Sequence[str], settings: Settings, start: Surrogate | None = None
) -> Surrogate:
    """Return the model, with its provenance. What the checks find is said before the long work, and only then."""
    labels = [source.removesuffix(", from 0)").rsplit(" (row ", 1) for source in sources]
    train, late = training_set(snapshots, settings, trusted_rows(labels, settings.snapshots.trust)), list[str]()
    early = examine(train, sources, settings)
    for sentence in early:
        warnings.warn(sentence, stacklevel=3)
    registered = len(train)
    if start and can_resume(start, train, settings):
        rom, registered = resume(start, train, settings), snapshots_registered(start)
    else:
        describe(train, settings)  # refuses bad bounds, walls and reference values
        with tqdm(desc="Fitting", unit=" trials", leave=False, disable=None) as progress:
            rom = fit_registered(train, settings, lambda _: progress.update(), late.append)
    late += about_suspects(rom.suspects, sources)
    for sentence in late + [FALLS_BACK] * (rom.ensemble.falls_back and not settings.rom.fall_back):
        if sentence not in early:
            warnings.warn(sentence, stacklevel=3)

    keys = {"periodic", "scales", "bounds", "walls", "times", "trust", "clocks", "regions", "shape"}
    keys |= {"axisymmetric", "operating_pressure"}
    given = settings.snapshots.model_dump(mode="json", include=keys)
    record = Recipe("fit", settings.pick([*METHOD, "forces"]) | given).record()
    arrays = train.parameters, train.values, train.coordinates, train.mesh.points, train.mesh.cells
    digest = digest_of_arrays(*arrays, *train.outputs.values())
    choices = json.dumps(
        json.loads(rom.choices) | {"warnings": list(dict.fromkeys(early + late)), "registered": registered}
    )
    return replace(rom, choices=choices, provenance=json.dumps(record | {"inputs": {"snapshots": digest}}))
