"""What the page adds to the linear ROM: a copy of the other predictors, or true predictions at set values."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.numerics.pod import pod
from compomap.regression.folds import TIME
from compomap.regression.kernels import Kernel
from compomap.regression.parameters import ParameterBox
from compomap.regression.regression import Regression
from compomap.report.explorer.display import Display
from compomap.report.explorer.preimages import Preimages, fit_preimages
from compomap.report.explorer.sampling import fit_samples
from compomap.report.explorer.series import SeriesTable, tabulate
from compomap.rom.reduced import ReducedModel
from compomap.rom.weights import as_weights
from compomap.surrogate import Surrogate

TOLERANCE, MOST_VALUES = 0.02, 8_000_000
"""Of the rest of the ensemble: the error as a share of the gap between the ROMs, and the size of all its modes."""
FEWEST_SET, MOST_SET, MOST_LEVELS = 30, 200, 41
"""So many predictions stand in for a copy, as far as that size allows, with at most so many values of a parameter."""


@dataclass(frozen=True, eq=False)
class Copy:
    """linear + `weights` (common - linear) + `of_series` (`series` - linear) + `rest`, at the display's nodes.

    The common frame is read at the `preimages`. If there are `set_values`, the rest has a sample for each of them.
    """

    mapped: ReducedModel
    standing: Floats | None = None
    preimages: Preimages | None = None
    weights: Floats | None = None
    of_series: Floats | None = None
    series: SeriesTable | None = None
    rest: ReducedModel | None = None
    set_values: Floats | None = None  # (samples, parameters)

    @classmethod
    def of(cls, model: Surrogate, display: Display, linear: ReducedModel, scales: Floats) -> "Copy | None":
        """Return that for any parameters, unless the scripts cannot follow the model."""
        ensemble, common, nodes = model.ensemble, model.ensemble.common, display.nodes
        if common.turn or (model.series and model.series.unclocked is not None):
            return None
        standing = None if common.maps.standing is None else common.maps.standing[nodes]
        copy = cls(display.mapped, standing, fit_preimages(model, display) if common.maps.modes.any() else None)
        if ensemble.weights is None:
            return copy
        every, place = as_weights(ensemble.weights.shares[-1])[:, nodes], ensemble.predictors.index(common)
        copy, at = replace(copy, weights=every[place]), model.reference.nodes[nodes]
        if ensemble.in_time:
            copy = replace(copy, of_series=every[place - 1], series=tabulate(ensemble.in_time, nodes, scales))

        def sample(unit: Floats) -> Floats:
            blend = copy._blend(model, nodes, unit, linear(unit), common(unit, at))
            return (ensemble.unconstrained(unit, at) - blend) / scales

        count, simplices = len(model.box.names), len(model.reference.mesh.simplices)
        cost, most = simplices * (2 ** (count - 1) if ensemble.local else 1), MOST_VALUES // (len(nodes) * len(scales))
        fit = fit_samples(sample, count, cost, TOLERANCE, most)
        return replace(copy, rest=replace(fit, mean=fit.mean * scales, modes=fit.modes * scales))

    @classmethod
    def at_set_values(
        cls, model: Surrogate, display: Display, linear: ReducedModel, scales: Floats, more: Floats
    ) -> "Copy":
        """Return the model's own predictions on a lattice of the parameters, and at `more` rows of them."""
        count = int(np.clip(MOST_VALUES // linear.mean.size, FEWEST_SET, MOST_SET))
        rows, at = np.vstack([lattice(model.box, count), more]), model.reference.nodes[display.nodes]
        samples = np.array([model.ensemble(unit, at) - linear(unit) for unit in model.box.to_unit(rows)])
        basis = pod(samples, 1e-9, precision=np.float32, scales=scales)
        table = Regression(np.zeros((len(rows), 1)), basis.coefficients, Kernel("polynomial", 0))
        rest = ReducedModel(0 * linear.mean, basis.modes * scales, table, len(basis.modes), np.zeros(0))
        unused = replace(display.mapped, mean=0 * display.mapped.mean, size=0).trimmed()
        return cls(unused, weights=0 * linear.mean, rest=rest, set_values=rows)

    def __call__(self, model: Surrogate, nodes: Ints, unit: Floats, plain: Floats) -> Floats:
        """Return about what the scripts make of it before its rounding, given the linear ROM's `plain` values.

        Nodes in a boundary layer count as exact, since the scripts hold them at their distance from the wall.
        """
        common, hf = model.ensemble.common, model.reference
        moving = common(unit, at := hf.nodes[nodes])
        if (known := self.preimages) is not None:
            places = hf.mesh.points[nodes] + (known.shifts(unit) * known.sizes)[:, : hf.mesh.points.shape[1]]
            read = common.fields(
                common.interpolator.read(common.mapped(common.on_clock(unit)), hf(places, at.cells)), at
            )
            moving = np.where(np.isin(range(len(nodes)), known.in_layer)[:, None], moving, read)
        return model.ensemble.bounded(
            self._blend(model, nodes, unit, plain, moving) + (self.rest(unit) if self.rest else 0)
        )

    def _blend(self, model: Surrogate, nodes: Ints, unit: Floats, plain: Floats, moving: Floats) -> Floats:
        blend = moving if self.weights is None else plain + self.weights * (moving - plain)
        if model.ensemble.in_time and self.of_series is not None:
            return blend + self.of_series * (model.ensemble.in_time(unit, nodes) - plain)
        return blend


def lattice(box: ParameterBox, most: int) -> Floats:
    """Return at most about so many round rows: a grid, which is finer in time, or of many parameters a cross."""
    count, extra = len(box.names), np.where(np.equal(box.names, TIME), 4, 1)
    if count <= 3:
        levels = np.clip(extra * (most / extra.prod()) ** (1 / count), 3, MOST_LEVELS).astype(int)
        units = np.array(list(product(*(np.linspace(0, 1, each) for each in levels))))
    else:
        steps = np.linspace(-0.5, 0.5, 1 + 2 * int(np.clip(most // count // 2, 1, MOST_LEVELS // 2)))
        units = 0.5 + np.kron(np.eye(count), steps[:, None])
    rows = box.from_unit(units)
    digits = [3 - np.floor(np.log10(1 / box.slopes(row))).astype(int) for row in rows]
    rounded = [list(map(round, row.tolist(), own.tolist())) for row, own in zip(rows, digits, strict=True)]
    return np.unique(np.clip(rounded, box.low, box.high), axis=0)
