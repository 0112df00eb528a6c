"""The settings of the LS89 flow solves, and of their comparison with measurements."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from compomap.runner.environment import ROOT
from compomap.sections import NO_SWITCH, Count, Natural, Number, Positive, Section


class Ls89Settings(Section):
    """The rule `solve_ls89`, which makes the LS89 snapshots."""

    pitch: tuple[Positive, Positive] = (0.95, 1.05)
    """The range of H."""
    mach: tuple[Positive, Positive] = (0.9, 0.95)
    """The range of Ma, the isentropic exit Mach number."""
    grid: tuple[Count, Count] = (11, 6)
    """The training grid."""
    tests: Natural = 20
    """The number of random test parameters."""
    seed: Natural = 89
    """Their seed."""
    coarsening: Positive = 1.0
    """A factor on all edge lengths of the mesh."""
    residual: Number = -11.5
    """The log10 of the density residual that a solve must reach."""
    iterations: Count = 4000
    """The most iterations of a solve."""


class ExperimentSettings(Section):
    """The rule `experiment`, which compares the SU2 set-up of `ls89` with measurements on the blade."""

    mach: Annotated[float, Field(gt=0, le=2), NO_SWITCH] | None = None
    """The isentropic exit Mach number of the measurements."""
    measurements: Path | None = None
    """A Tecplot or CSV file with the columns x and y, in mm from the leading edge, and isentropic_mach."""

    def check(self) -> None:
        """Refuse measurements that cannot be read, or do not lie on the blade, before they cost a solve."""
        if self.measurements:
            from compomap.cases.ls89.blade import read_blade  # they need SciPy, which parsing the workflow does not
            from compomap.cases.ls89.taps import read_taps

            read_taps(self.measurements, read_blade(ROOT / "resources/ls89/blade.json"))
