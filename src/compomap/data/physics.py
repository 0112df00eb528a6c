"""What files state about their flow beside its fields."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from compomap.arrays import Floats

ROUNDED = 1e-3
"""Solvers' settings are typed with few digits."""


@dataclass(frozen=True)
class Physics:
    """Each entry is None where the files are silent."""

    kinematic: tuple[str, ...] | None = None  # the fields whose dimensions are those of a pressure over a density
    viscosity: float | None = None  # kinematic where the pressure is; times each parameter to its one of the `powers`
    powers: tuple[float, ...] = ()
    is_laminar: bool | None = None
    operating_pressure: float | None = None  # which a gauge pressure lacks
    axisymmetric: bool | None = None  # about the x axis

    def at(self, parameters: Floats) -> "Physics":
        """Return that of one run."""
        if not self.powers or self.viscosity is None:
            return self
        factor = np.prod(np.abs(parameters) ** np.array(self.powers))
        return replace(self, viscosity=self.viscosity * float(factor), powers=())

    def text(self) -> str | None:
        """Return it as JSON, unless it says nothing."""
        return None if self == Physics() else json.dumps(asdict(self))

    @classmethod
    def of_text(cls, text: str) -> "Physics":
        """Undo `text`."""
        entries: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in json.loads(text).items()}
        return cls(**entries)


def common_physics(runs: Sequence[Physics], parameters: Floats) -> Physics:
    """Return what holds for all `runs`. A viscosity may be a product of powers of their `parameters`, as U L / Re."""
    shared = {key: own for key, own in vars(runs[0]).items() if all(getattr(run, key) == own for run in runs)}
    if all(run.kinematic is not None for run in runs):
        shared["kinematic"] = tuple(sorted({name for run in runs for name in run.kinematic or ()}))
    if "viscosity" in shared or not all(run.viscosity for run in runs):
        return Physics(**shared)
    logs, positive = np.log([run.viscosity or 0 for run in runs]), np.flatnonzero(parameters.min(axis=0) > 0)
    for columns in [*positive[:, None], positive]:
        terms = np.column_stack([np.ones(len(runs)), np.log(parameters[:, columns])])
        factor, *own = np.linalg.lstsq(terms, logs)[0]
        if len(runs) > terms.shape[1] and np.abs(terms @ [factor, *own] - logs).max() < ROUNDED:
            powers = np.bincount(columns, own, parameters.shape[1])
            return replace(Physics(**shared), viscosity=float(np.exp(factor)), powers=tuple(powers.tolist()))
    return Physics(**shared)
