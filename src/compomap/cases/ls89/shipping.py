"""The LS89 snapshots as the repository ships them: one compact set, and its run table."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from compomap.io.inputs.ingest import ingest
from compomap.io.inputs.table import Runs, write_table
from compomap.io.store.snapshots import write_snapshots

PARAMETERS = ("H", "Ma")
ABOUT = {
    "title": "Euler flow through the LS89 turbine cascade, at pitch H and isentropic exit Mach number Ma",
    "source": "SU2, JST scheme, on a gmsh mesh. Lengths are in pitches at H = 1; the inlet total pressure is 10/9.",
    "references": "Blade: Arts, Lambert de Rouvroit and Rutherford, VKI Technical Note 174 (1990).",
}


def pack_snapshots(
    restarts: Sequence[str], mesh: str, parameters: Sequence[Sequence[float]], tests: int, packed: Path, table: Path
) -> None:
    """Write SU2's `restarts` to the set `packed`, and the `table` beside it. The last `tests` are for testing."""
    write_snapshots(packed, ingest(restarts, PARAMETERS, parameters, mesh), compact=True, attributes=ABOUT)
    members = tuple(f"{packed.name}#{index}" for index in range(len(restarts)))
    write_table(table, Runs(members, PARAMETERS, np.array(parameters)), tests)
