"""The standard deviation of a prediction at each node: the estimate of its field's error, laid out over the domain.

Equal parts lie where the folds erred, widely round there, and on the predicted features, whose place is in doubt.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.validation.weighing import neighbourhood_means

EVERYWHERE = 0.55
"""The share of the variance that lies on all nodes alike."""


@dataclass(frozen=True, eq=False)
class Deviations:
    """The snapshots' `mean`, the root mean square `errors` of the folds, and each column's field's `variations`."""

    mean: Floats  # (nodes, columns), in single precision
    errors: Floats
    variations: Floats  # (columns,)

    @classmethod
    def of(cls, train: Snapshots, errors: Floats) -> "Deviations":
        """Return those of out-of-fold `errors` (checks, nodes, columns)."""
        near, measure = neighbourhood_means(train.mesh), train.measure
        variations = measure.variations[0, measure.field_of]
        squares = sum(np.square(each / variations) for each in errors) / len(errors)
        return cls(np.float32(train.values.mean(axis=0)), np.float32(np.sqrt(near @ squares)), variations)  # type: ignore[arg-type]

    def __call__(
        self, values: Floats, near: sparse.csr_array, fields: dict[str, list[int]], sizes: dict[str, float]
    ) -> Floats:
        """Return it (nodes, columns) for predicted `values`, given each of the `fields`' error over its variation."""
        departures = (values - self.mean) / self.variations
        steep = np.sqrt(near @ np.maximum(near @ departures**2 - (near @ departures) ** 2, 0))
        deviations = np.empty(values.shape)
        for name, columns in fields.items():
            usual = np.square(self.errors[:, columns], dtype=float)
            parts = usual, steep[:, columns] ** 2 * np.sqrt(usual), usual**0.25
            shares = sum(part / (part.sum(axis=1).mean() or 1) for part in parts) / len(parts)
            shares = (1 - EVERYWHERE) * shares + EVERYWHERE / len(columns)
            deviations[:, columns] = sizes[name] * self.variations[columns] * np.sqrt(shares)
        return deviations


def carried(formula: Callable[[Floats], Floats], values: Floats, stds: Floats) -> Floats:
    """Return the deviations of a `formula` in `values` (..., columns), by small steps in one column at a time."""
    slopes = [1e3 * (formula(values + 1e-3 * stds * each) - formula(values)) for each in np.eye(values.shape[-1])]
    return np.sqrt(np.nan_to_num(np.square(slopes), posinf=0).sum(axis=0))
