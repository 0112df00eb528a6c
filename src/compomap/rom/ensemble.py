"""The prediction: u = constraints(sum_e w_e(mu, x) u_e + r)."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.data.layout import Layout
from compomap.maps.space import Bijection
from compomap.mesh.locate.locator import Location
from compomap.mesh.reference import ReferenceMesh
from compomap.rom.common import CommonFrame
from compomap.rom.constraints import Bounds, Volumes
from compomap.rom.local import LocalFrames
from compomap.rom.predictor import Nodal, Predictor, differences, read
from compomap.rom.reduced import ReducedModel
from compomap.rom.residuals import Residuals
from compomap.rom.runs import TimeSeries
from compomap.rom.weights import Weights, as_weights


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The predictors of the fields. Without `weights` there is only the `common` frame, as in the paper."""

    field_names: tuple[str, ...]
    common: CommonFrame
    layout: Layout = field(default_factory=Layout)  # the way back to the user's mesh and fields
    linear: ReducedModel | None = None
    local: LocalFrames | None = None
    weights: Weights | None = None
    residuals: Residuals | None = None
    bounds: Bounds | None = None
    in_time: TimeSeries | None = None

    @property
    def reference(self) -> ReferenceMesh:
        """The HF mesh in its reference shape."""
        return self.common.family.reference

    @cached_property
    def predictors(self) -> list[Predictor]:
        """The linear ROM with each of its kernels, any time series, the common frame, and any local frames."""
        models = [*(self.linear.variants if self.linear else ()), *filter(None, [self.in_time])]
        plain: list[Predictor] = [Nodal(self.reference, each) for each in models]
        return [*plain, self.common, *([self.local] if self.local else [])]

    @property
    def falls_back(self) -> bool:
        """Whether no predictor with maps has any weight, and none registers in time."""
        return not (self.in_time and self.in_time.series.registers) and all(
            isinstance(each, Nodal) for each in self._used.values()
        )

    def __call__(self, unit: Floats, at: Location | None = None) -> Floats:
        whole = self.unconstrained(unit) if at and self._volumes else None
        return self.constrained(unit, self.unconstrained(unit, at), whole)

    def at_nodes(self, units: Floats, nodes: Ints) -> tuple[Floats, float]:
        """Return the fields (rows, nodes, columns) at several points, and the least share that a map keeps.

        Local frames and runs in time draw on other snapshots at each point, and so take them one by one.
        """
        if self.local or self.in_time:
            at = self.reference.nodes[nodes]
            rows, kept = zip(*((self(unit, at), self.share(unit)) for unit in units), strict=True)
            return np.array(rows), min(kept)
        found = [
            (each.model(units, nodes), 1.0) if isinstance(each, Nodal) else self.common.at_nodes(units, nodes)
            for each in self._used.values()
        ]
        (values, *others), kept = zip(*found, strict=True)
        if self.weights:
            shares = self.weights(units, nodes)
            for k, own in zip(list(self._used)[1:], others, strict=True):
                values += shares[:, k - 1] * (own - values)
        return self.bounded(values + self.residuals(units, nodes) if self.residuals else values), min(kept)

    def share(self, unit: Floats) -> float:
        """Return the least share of its displacement that a map keeps, in order to be proven."""
        return min((phi.share for phi in self.proofs(unit)), default=1.0)

    def gradient(self, unit: Floats, at: Location | None = None) -> Floats:
        """The constraints are differenced along the tangent of the sum."""
        values, changes = self._with_gradient(unit, at)
        whole = self._with_gradient(unit, None) if at and self._volumes else None

        def correction(step: Floats) -> Floats:
            moved = values + np.tensordot(step, changes, 1)
            return self.constrained(unit + step, moved, whole and whole[0] + np.tensordot(step, whole[1], 1)) - moved

        return changes + differences(correction, len(unit))

    def without(self, fold: Bools) -> "Ensemble":
        """The weights stay. `validation.weighing` has those that the other folds give."""
        parts = {name: getattr(self, name) for name in ("common", "linear", "local", "residuals", "in_time")}
        return replace(self, **{name: part and part.without(fold) for name, part in parts.items()})

    def proofs(self, unit: Floats) -> list[Bijection]:
        return [phi for each in self._used.values() for phi in each.proofs(self.recalled(unit))]

    def recalled(self, unit: Floats) -> Floats:
        """Return the point itself, or for a forecast the one that it repeats."""
        return self.in_time.series.recalled(unit) if self.in_time else unit

    def weights_at(self, unit: Floats) -> Floats:
        """Return w (predictors, nodes, columns)."""
        return as_weights(self._shares(self.recalled(unit), None))

    def unconstrained(self, unit: Floats, at: Location | None = None) -> Floats:
        """Return the weighted sum, and r. A forecast is the time series', with what the others added to it before."""
        if not self._is_of_series(unit):
            return self._sum(unit, at)
        assert self.in_time is not None
        series, before, share = Nodal(self.reference, self.in_time), self.recalled(unit), self.in_time.share(unit)
        return series(unit, at) + ((1 - share) * (self._sum(before, at) - series(before, at)) if share < 1 else 0)

    def _is_of_series(self, unit: Floats) -> bool:
        return self.in_time is not None and (self.in_time.share(unit) > 0 or self.recalled(unit) is not unit)

    def _sum(self, unit: Floats, at: Location | None) -> Floats:
        shares, values = self._shares(unit, at), self.predictors[0](unit, at)
        for k, predictor in list(self._used.items())[1:]:
            values += shares[k - 1] * (predictor(unit, at) - values)
        return values + Nodal(self.reference, self.residuals)(unit, at) if self.residuals else values

    def constrained(self, unit: Floats, values: Floats, whole: Floats | None = None) -> Floats:
        """Return `values` (n, columns) within the bounds, with the volumes kept. They may be part of a `whole`."""
        values = self.bounded(values)
        if self._volumes is None:
            return values
        unit = self.common.on_clock(self.recalled(unit))
        return self._volumes.keep(unit, values, values if whole is None else self.bounded(whole))

    def bounded(self, values: Floats) -> Floats:
        """Return `values` (n, columns) within the bounds."""
        return self.bounds(values, self.field_names) if self.bounds else values

    def _with_gradient(self, unit: Floats, at: Location | None) -> tuple[Floats, Floats]:
        if self._is_of_series(unit):
            return self.unconstrained(unit, at), differences(
                lambda step: self.unconstrained(unit + step, at), len(unit)
            )
        first, shares = self.predictors[0], self._shares(unit, at)
        values, changes = first(unit, at), first.gradient(unit, at)
        slopes = self.weights.gradient(unit) if self.weights else shares
        for k, predictor in list(self._used.items())[1:]:
            gap, own = predictor(unit, at) - values, np.array([read(self.reference, s, at) for s in slopes[k - 1]])
            changes += shares[k - 1] * (predictor.gradient(unit, at) - changes) + own * gap
            values += shares[k - 1] * gap
        if self.residuals:
            rest = Nodal(self.reference, self.residuals)
            return values + rest(unit, at), changes + rest.gradient(unit, at)
        return values, changes

    def _shares(self, unit: Floats, at: Location | None) -> Floats:
        if self.weights is None:
            return np.empty((0, 1, 1))
        if at is None:
            return self.weights(unit)
        stencil = self.reference.interpolator(0, 1).stencil(at)
        return np.array(list(map(stencil, self.weights(unit, stencil.nodes))))

    @cached_property
    def _used(self) -> dict[int, Predictor]:
        """Those with any weight, by their place among all."""
        others = np.flatnonzero(self.weights.shares.any(axis=(0, 2, 3))) + 1 if self.weights else ()
        return {k: self.predictors[k] for k in (0, *others)}

    @cached_property
    def _volumes(self) -> Volumes | None:
        if not (self.local and self.bounds and len(self.bounds.fractions)):
            return None
        return Volumes.of(self.local, self.bounds.fractions, self.layout, self.field_names)
