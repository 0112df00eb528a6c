"""Results beside the fields, such as a solver's own CL. Each has its own regression, and its own estimate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Floats
from compomap.regression.estimate import ErrorEstimate
from compomap.regression.folds import checks_of
from compomap.regression.regression import Regression
from compomap.regression.selection import choose_kernel


@dataclass(frozen=True, eq=False)
class Output:
    """`mean` plus a `regression` with one column. The `estimate` is of the absolute error."""

    name: str
    mean: float
    regression: Regression
    estimate: ErrorEstimate

    def __call__(self, units: Floats) -> Floats:
        """Return the values (n,) at `units` (n, parameters)."""
        return self.mean + self.regression(units)[:, 0]


def fit_outputs(centres: Floats, outputs: Mapping[str, Floats], paper: bool = False) -> tuple[Output, ...]:
    """Fit the `outputs` (samples,) over the `centres`. The `paper` has only RBFs."""
    return tuple(_fit(name, centres, values, paper) for name, values in outputs.items())


def _fit(name: str, centres: Floats, values: Floats, paper: bool) -> Output:
    departures, checks = values[:, None] - values.mean(), checks_of(centres)
    regression = Regression(centres, departures, choose_kernel(centres, departures, only_rbfs=paper))
    rows = [index for _, index in checks]
    seen = regression(centres[rows]) - departures[rows]
    unseen = np.vstack([regression.without(fold)(centres[[k]]) for fold, k in checks]) - departures[rows]
    estimate = ErrorEstimate.fit(centres, checks, np.abs(seen), np.abs(unseen), regression.kernel)
    variation = values.std(keepdims=True) + np.finfo(float).tiny
    return Output(name, float(values.mean()), regression, replace(estimate, variations=variation))
