"""Rows of the run table that may be wrong, as an unconverged run is."""

from dataclasses import dataclass, field

import numpy as np

from compomap.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Suspects:
    """Some training `rows`, the `excesses` of their held-out errors over the others', and which are `left_out`.

    The rows that the user has `trusted` are none.
    """

    rows: Ints = field(default_factory=lambda: np.empty(0, int))
    excesses: Floats = field(default_factory=lambda: np.empty(0))
    left_out: Bools = field(default_factory=lambda: np.empty(0, bool))
    trusted: Ints = field(default_factory=lambda: np.empty(0, int))

    def rows_of(self, kept: int) -> Ints:
        """Return the row of each of so many snapshots that are `kept`."""
        return np.delete(np.arange(kept + self.left_out.sum()), self.rows[self.left_out])
