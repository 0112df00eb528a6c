"""POD + regression of nodal fields. The linear ROM, the mapped fields and the geometry are all such models."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.compiled import kernel
from compomap.data.snapshots import Snapshots
from compomap.mesh.linear import Mass
from compomap.numerics.pod import Pod, pod
from compomap.regression.folds import folds_of
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.regression.selection import choose_kernel, significant
from compomap.rom.settings import RomSettings

NEGLIGIBLE = 0.01
"""The share of the held-out error that dropped modes may add to a snapshot."""
BLOCK = 2048
"""So many values of each sum stay in the processor's first cache while the modes pass."""


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """Fields as `mean` plus regressed coefficients times `modes`."""

    mean: Floats  # (nodes, fields)
    modes: Floats  # (modes, nodes, fields), in single precision, which is ample for departures from the mean
    regression: Regression  # of the coefficients; those that failed the R-squared filter are zero
    size: int  # how many of the modes a prediction uses
    eigenvalues: Floats  # (snapshots,)
    r_min: float | None = None  # the filter's threshold, if it is on
    second: Kernel | None = None  # another kernel, for the nodes that it suits better

    def __call__(self, unit: Floats, nodes: Ints | None = None) -> Floats:
        """Return the fields (..., nodes, fields) at one point of the unit box or several, at all nodes or some."""
        mean = self.mean if nodes is None else self.mean.take(nodes, axis=0)
        return mean + self._sums(self.regression.at(unit), nodes)

    def gradient(self, unit: Floats) -> Floats:
        """Return their derivatives (parameters, nodes, fields) there."""
        return combine(self.regression.gradient(unit), self.modes[: self.size])

    def without(self, fold: Bools) -> "ReducedModel":
        """Return the model with its regression fitted anew, without the snapshots of a `fold`."""
        return replace(self, regression=self.regression.without(fold))

    @cached_property
    def variants(self) -> list["ReducedModel"]:
        """The model with each of its kernels."""
        kernels = [self.second] if self.second else []
        return [self, *(replace(self, regression=replace(self.regression, kernel=each)) for each in kernels)]

    def trimmed(self) -> "ReducedModel":
        """Return the model without the modes that predictions do not use."""
        regression = replace(self.regression, values=self.regression.values[:, : self.size])
        return replace(self, modes=self.modes[: self.size], regression=regression)

    @cached_property
    def _sums(self) -> "Sums":
        return Sums(self.modes[: self.size])


class Sums:
    """Does `combine` with some `arrays`. Nodes that come twice running, as the quantities' do, get their own copy."""

    def __init__(self, arrays: Floats) -> None:
        self._arrays = arrays
        self._last: tuple[Ints | None, Floats | None] = None, None

    def __call__(self, coefficients: Floats, nodes: Ints | None) -> Floats:
        known, own = self._last
        if nodes is None or nodes is not known:
            self._last = self._last if nodes is None else (nodes, None)
            return combine(coefficients, self._arrays, nodes)
        if own is None:
            self._last = nodes, (own := self._arrays.take(nodes, axis=-2))
        return combine(coefficients, own)


def fit_reduced_model(
    snapshots: Snapshots,
    scales: Floats,
    paper: bool = False,
    settings: RomSettings | None = None,
    seed: int = 0,
    is_noisy: bool = False,
    kernel: Kernel | None = None,
) -> ReducedModel:
    """Fit `snapshots`, with the fields divided by `scales`. The `paper` has only RBFs.

    Unless they are given, the kernel comes from cross-validation, and only negligible modes are dropped.
    The paper's modes, and a given number of them, are the best in L2.
    """
    centres, given = snapshots.unit_parameters, settings or RomSettings()
    product = Mass(snapshots.mesh.simplices, snapshots.mesh.sizes) if paper or given.modes else None
    mean, basis = pod_of(snapshots, scales, product)
    kernel = kernel or choose_kernel(centres, basis.coefficients, given.kernel, paper, is_noisy)
    whole = Regression(centres, basis.coefficients, kernel)
    coefficients = whole.values * significant(centres, whole.values, whole.kernel, given.r_min, seed)
    error = np.linalg.norm(whole.held_out_errors(folds_of(centres)), axis=1).mean()
    tails = np.sqrt(np.cumsum(coefficients[:, ::-1] ** 2, axis=1)).max(axis=0)
    size = min(given.modes or int(np.sum(tails > NEGLIGIBLE * error)), len(basis.modes))
    return ReducedModel(mean, basis.modes, replace(whole, values=coefficients), size, basis.eigenvalues, given.r_min)


def pod_of(snapshots: Snapshots, scales: Floats, product: Mass | None = None) -> tuple[Floats, Pod]:
    """Return the mean, and the POD of the departures from it over the `scales`. Its modes are in the fields' units."""
    mean = snapshots.values.mean(axis=0, dtype=float)
    basis = pod(snapshots.values, product=product, precision=np.float32, mean=mean, scales=scales)
    np.multiply(basis.modes, scales, out=basis.modes)
    return mean, basis


def combine(coefficients: Floats, arrays: Floats, nodes: Ints | None = None) -> Floats:
    """Return the sums of `arrays` (m, ...) in single precision, times `coefficients` (m,) or each row of those.

    They may be restricted to some `nodes`, which are along the last axis but one.
    """
    if coefficients.ndim == 1:
        return combine(coefficients[None], arrays, nodes)[0]
    if nodes is not None and len(coefficients) > 1:
        return combine(coefficients, arrays.take(nodes, axis=-2))
    if nodes is not None:
        *between, count, columns = arrays.shape[1:]
        parts = np.ascontiguousarray(arrays).reshape(len(arrays), math.prod(between), count * columns)
        sums = _gather(np.ascontiguousarray(coefficients[0]), parts, nodes, columns)
        return sums.reshape(1, *between, len(nodes), columns)
    flat = np.ascontiguousarray(arrays).reshape(len(arrays), math.prod(arrays.shape[1:]))
    return _combine(np.ascontiguousarray(coefficients), flat).reshape(-1, *arrays.shape[1:])


@kernel
def _combine(coefficients: Floats, modes: Floats) -> Floats:
    """Multiply in double precision, without a copy of the modes. Single would put its noise into every prediction.

    Four modes at a time keep the memory busy.
    """
    sums = np.zeros((len(coefficients), modes.shape[1]))
    for start in range(0, modes.shape[1], BLOCK):
        part = slice(start, start + BLOCK)
        for row in range(len(coefficients)):
            total, own, m = sums[row, part], coefficients[row], 0
            while m < len(modes):
                if m + 3 < len(modes) and own[m] and own[m + 3]:
                    a, b, c, d = own[m], own[m + 1], own[m + 2], own[m + 3]
                    s, t, u, v = modes[m, part], modes[m + 1, part], modes[m + 2, part], modes[m + 3, part]
                    for k in range(len(total)):
                        total[k] += a * s[k] + b * t[k] + c * u[k] + d * v[k]
                    m += 4
                else:
                    a, s = own[m], modes[m, part]
                    for k in range(len(total) if a else 0):
                        total[k] += a * s[k]
                    m += 1
    return sums


@kernel
def _gather(coefficients: Floats, modes: Floats, nodes: Ints, columns: int) -> Floats:
    """Do the same for one row, at some `nodes` of `modes` (m, parts, nodes times `columns`)."""
    places = np.empty(len(nodes) * columns, np.uint64)
    for k in range(len(nodes)):
        for column in range(columns):
            places[k * columns + column] = nodes[k] * columns + column
    sums = np.zeros((modes.shape[1], len(places)))
    for m in np.flatnonzero(coefficients):
        for part in range(modes.shape[1]):
            total, mode, coefficient = sums[part], modes[m, part], coefficients[m]
            for k in range(len(places)):
                total[k] += coefficient * mode[places[k]]
    return sums
