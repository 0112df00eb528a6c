"""The constraints that interpolation need not keep: the bounds that training values show, and fractions' volumes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from compomap.arrays import Floats, Ints
from compomap.data.gas import CONSERVED, find_variables, gas_state
from compomap.data.layout import Layout
from compomap.data.planes import users_name
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError, unknown
from compomap.mesh.linear import lumped_masses
from compomap.registration.sensors import overshoot
from compomap.regression.neighbours import Neighbourhoods
from compomap.rom.local import LocalFrames

Interval = tuple[float | None, float | None]
MARGIN = 0.1
"""A positive field may fall to this fraction of its least value in training."""
SAME = 1e-3
"""Extremes that differ by less than this share of a field's range are the same."""
DOUBT = 2
"""A volume that is off by so many times the scatter of its neighbours' is moved half way."""


@dataclass(frozen=True, eq=False)
class Bounds:
    """The `low` and `high` (fields,) ends of each field, and the least `internal_energy` of a conserved gas."""

    low: Floats
    high: Floats
    internal_energy: float | None = None

    def __call__(self, values: Floats, field_names: Sequence[str]) -> Floats:
        """Return the `values` (..., fields), with those beyond a bound put on it."""
        values = values.copy()
        for k in np.flatnonzero(np.isfinite(self.low) | np.isfinite(self.high)):
            values[..., k] = np.clip(values[..., k], self.low[k], self.high[k])
        if self.internal_energy:
            energy = gas_state("Energy", field_names).last
            values[..., energy] = np.maximum(values[..., energy], self.internal_energy + _kinetic(values, field_names))
        return values

    @property
    def fractions(self) -> Ints:
        """The columns of the fields that lie in [0, 1]."""
        return np.flatnonzero((self.low == 0) & (self.high == 1))

    @property
    def ends(self) -> list[Interval]:
        """Those of each field, with None for an open one."""
        low, high = ([float(end) if np.isfinite(end) else None for end in ends] for ends in (self.low, self.high))
        return list(zip(low, high, strict=True))

    def by_name(self, field_names: Sequence[str]) -> dict[str, Interval]:
        """Return those of each field or component that has a bound."""
        return {
            users_name(name): ends for name, ends in zip(field_names, self.ends, strict=True) if ends != (None, None)
        }


def find_bounds(train: Snapshots, given: Mapping[str, Interval] | None = None, infer: bool = True) -> Bounds:
    """Return the `given` bounds, and if it may `infer` them, for other fields those that their values show.

    These never change a training value. A gas in conserved variables keeps a positive density and pressure.
    """
    names, conserved = train.field_names, find_variables(CONSERVED, train.field_names)
    ends = np.array([_shown_by_values(train, k) if infer else (-np.inf, np.inf) for k in range(len(names))], float)
    if is_gas := infer and len(conserved) == len(CONSERVED):
        density = conserved["Density"]
        ends[density, 0] = max(ends[density, 0], _floor(train.values[..., density].min()))
    columns = {users_name(name): [k] for k, name in enumerate(names)} | train.layout.columns(names)
    for name, (low, high) in (given or {}).items():
        if name not in columns:
            raise InputError(f"snapshots.bounds: {unknown('field', name, columns)}")
        ends[columns[name]] = -np.inf if low is None else low, np.inf if high is None else high
    low, high = ends.T.copy()
    if not is_gas or low[density] <= 0:
        return Bounds(low, high)
    least = min(np.min(values[:, conserved["Energy"]] - _kinetic(values, names)) for values in train.values)
    return Bounds(low, high, MARGIN * float(least) if least > 0 else None)


def _shown_by_values(train: Snapshots, column: int) -> tuple[float, float]:
    """An extreme that most snapshots reach is a bound, and otherwise a positive scalar stays positive.

    One end alone counts only where features move enough to overshoot it: a field that just grows may change its sign.
    """
    values, field_of = train.values[..., column], train.measure.field_of
    if np.sum(field_of == field_of[column]) > 1:  # a component's sign depends on the axes
        return -np.inf, np.inf
    lows, highs = values.min(axis=1), values.max(axis=1)
    if not (same := SAME * (highs.max() - lows.min())):
        return -np.inf, np.inf
    digits = 3 - int(np.floor(np.log10(same)))  # 1 - 1e-9 is 1
    keeps_low, keeps_high = np.mean([lows - lows.min() < same, highs.max() - highs < same], axis=1) > 0.5
    low = round(float(lows.min()), digits) + 0.0 if keeps_low else _floor(lows.min())
    high = round(float(highs.max()), digits) if keeps_high else np.inf
    if keeps_low and keeps_high:
        return low, high
    excess = overshoot(values, train.unit_parameters) - same
    return low if excess > lows.min() - low else -np.inf, high if excess > 0 else np.inf


def _floor(least: float) -> float:
    return MARGIN * least if least > 0 else -np.inf


def _kinetic(values: Floats, field_names: Sequence[str]) -> Floats:
    """Return rho |u|^2 / 2 + rho k of a gas in conserved variables."""
    state = gas_state("Energy", field_names)
    density = values[..., state.density]
    turbulent = sum(density * values[..., k] for k in state.turbulent)
    return sum(values[..., k] ** 2 for k in state.vector) / (2 * density) + turbulent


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
        (weights, support), fractions = self.around.weights(unit), nodal[:, self.columns]
        if not support:
            return values
        filled, room = (np.sum(self.masses * u, axis=0) for u in (fractions, fractions * (1 - fractions)))
        lack, doubt = weights @ self.amounts - filled, np.average(self._scatter, axis=0, weights=weights**2)
        shift = support * lack**5 / ((lack**4 + DOUBT**4 * doubt**2) * room + np.finfo(float).tiny)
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
