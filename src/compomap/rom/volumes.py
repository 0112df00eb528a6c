"""Keeping the volume that a fraction fills. Maps between neighbours stretch it, and bounds cut it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints
from compomap.data.layout import Layout
from compomap.mesh.linear import lumped_masses
from compomap.regression.neighbours import Neighbourhoods
from compomap.rom.local import LocalFrames

DOUBT = 2
"""A volume that is off by so many times the scatter of its neighbours' is moved half way."""


@dataclass(frozen=True, eq=False)
class Volumes:
    """The `amounts` (snapshots, fractions) that some `columns` fill, by their `masses` (nodes, fractions)."""

    around: Neighbourhoods
    columns: Ints
    masses: Floats
    amounts: Floats

    @classmethod
    def of(cls, local: LocalFrames, columns: Ints, layout: Layout, field_names: Sequence[str]) -> "Volumes":
        """Return those of the frames' snapshots, on the reference mesh. Cell data are summed by cells."""
        mesh, on_cells = local.maps.family.reference.mesh, layout.are_on_cells(field_names)[columns]
        at_centres = np.bincount(mesh.simplices.max(axis=1), mesh.sizes)  # a simplex's highest node
        masses = np.where(on_cells, at_centres[:, None], lumped_masses(mesh)[:, None])
        amounts = np.einsum("snf,nf->sf", local.values[..., columns], masses)
        return cls(local.around, columns, masses, amounts)

    def keep(self, unit: Floats, values: Floats, nodal: Floats) -> Floats:
        """Return `values` (n, fields) of the prediction `nodal`, with each fraction u as u + c u (1 - u).

        That shifts its interfaces until it fills what its neighbours do, as far as those agree on that.
        """
        (weights, say), fractions = self.around.weights(unit), nodal[:, self.columns]
        if not say:
            return values
        filled, room = (np.sum(self.masses * u, axis=0) for u in (fractions, fractions * (1 - fractions)))
        lack, doubt = weights @ self.amounts - filled, np.average(self._scatter, axis=0, weights=weights**2)
        shift = say * lack**5 / ((lack**4 + DOUBT**4 * doubt**2) * room + np.finfo(float).tiny)
        values, own = values.copy(), values[:, self.columns]
        values[:, self.columns] += np.tanh(shift) * own * (1 - own)
        return values

    @cached_property
    def _scatter(self) -> Floats:
        """The largest square by which the amounts round each snapshot miss a linear function."""
        places, squares = self.around.places, []
        for rows in KDTree(places).query(places, min(len(places), 3 * places.shape[1] + 1))[1]:
            terms = np.column_stack([np.ones(len(rows)), places[rows]])
            squares.append(np.max((self.amounts[rows] - terms @ np.linalg.lstsq(terms, self.amounts[rows])[0]) ** 2, 0))
        return np.array(squares)
