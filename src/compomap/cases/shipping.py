"""A study's snapshots as the repository ships them: one compact set, and its run table."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.io.inputs.ingest import ingest
from compomap.io.inputs.table import Runs, write_table
from compomap.io.readers import read_times
from compomap.io.store.json_files import read_json
from compomap.io.store.snapshots import write_snapshots
from compomap.regression.folds import TIME

PARAMETERS = {"ls89": ("H", "Ma"), "wing": ("Mach_inf", "AoA"), "wake": ("speed", TIME)}
ABOUT = {
    "ls89": {
        "title": "Euler flow through the LS89 turbine cascade, at pitch H and isentropic exit Mach number Ma",
        "source": "SU2, JST scheme, on a gmsh mesh. Lengths are in pitches at H = 1; the inlet total pressure is 10/9.",
        "references": "Blade: Arts, Lambert de Rouvroit and Rutherford, VKI Technical Note 174 (1990).",
    },
    "wing": {
        "title": "Euler flow round the ONERA M6 wing, at Mach number Mach_inf and angle of attack AoA in degrees",
        "source": "SU2, JST scheme, on a gmsh mesh. Lengths are in metres; the free stream has p = rho = 1.",
        "references": "Wing: Schmitt and Charpin, AGARD AR-138 (1979).",
    },
    "wake": {
        "title": "Laminar vortex shedding behind a square, over the inflow's speed and time",
        "source": "OpenFOAM's icoFoam, on a blockMesh. The square's side is 1, and the viscosity 0.01.",
    },
}
TRAINING_STEPS, TEST_STEPS = slice(1, None, 2), slice(6, None, 12)
"""Of those that a run of the wake writes after its start: every other, and some between them."""
PRECISION = 2**-12
"""Its fields are rounded to this, so that they pack well."""


def pack_snapshots(
    case: str, restarts: Sequence[str], notes: Sequence[str], mesh: str, tests: int, packed: Path, table: Path
) -> None:
    """Write SU2's `restarts` to the set `packed`, and the `table` beside it. The last `tests` are for testing.

    Each solve's note has its parameters, and any outputs.
    """
    solves, names = [read_json(Path(note)) for note in notes], PARAMETERS[case]
    parameters = np.array([solve["parameters"] for solve in solves])
    outputs = {name: np.array([solve["outputs"][name] for solve in solves]) for name in solves[0].get("outputs", ())}
    _write(case, ingest(restarts, names, parameters, mesh), outputs, tests, packed, table)


def pack_runs(cases: Sequence[str], speeds: Sequence[float], tests: int, packed: Path, table: Path) -> None:
    """Do the same with the wake's OpenFOAM `cases`."""
    runs = []
    for k, (case, speed) in enumerate(zip(cases, speeds, strict=True)):
        steps = [(f"{case}#{step}", [speed, time]) for step, time in enumerate(read_times(Path(case)) or ()) if time]
        runs.append(steps[TRAINING_STEPS if k < len(cases) - tests else TEST_STEPS])
    files, parameters = zip(*chain(*runs), strict=True)
    snapshots = ingest(files, PARAMETERS["wake"], parameters, fields=["U", "p"])
    snapshots = replace(snapshots, values=PRECISION * np.rint(snapshots.values / PRECISION))
    _write("wake", snapshots, {}, sum(map(len, runs[len(cases) - tests :])), packed, table)


def _write(case: str, snapshots: Snapshots, outputs: dict[str, Floats], tests: int, packed: Path, table: Path) -> None:
    write_snapshots(packed, snapshots, compact=True, attributes=ABOUT[case])
    members = tuple(f"{packed.name}#{index}" for index in range(len(snapshots)))
    write_table(table, Runs(members, PARAMETERS[case], snapshots.parameters, outputs), tests)
