"""The estimate of a model's error: in each region, of all fields together and of each, from its out-of-fold errors."""

from dataclasses import replace

import numpy as np

from compomap.arrays import Floats
from compomap.regression.estimate import ErrorEstimate
from compomap.rom.ensemble import Ensemble
from compomap.validation.out_of_fold import CrossValidation
from compomap.validation.reference import ratio
from compomap.validation.scoring import Errors, ErrorTable


def calibrate(folds: CrossValidation, ensemble: Ensemble, table: ErrorTable, shrink: Floats | float) -> ErrorEstimate:
    """Learn from the `table`, whose squares `shrink` by a further factor at the real gaps.

    The estimate's measures are the flattened table (regions, all fields and then each of the user's). They are relative
    L2 errors, each a fixed multiple of the error over the variation.
    """
    train, measure, errors = folds.train, table.measure, table.model
    rows, own = np.unique(folds.rows, return_inverse=True)
    comes_back = ensemble.residuals is not None and not train.is_noisy.any()
    predictions = ([train.values[row] if comes_back else ensemble(train.unit_parameters[row])] for row in rows)
    seen = Errors.of(train, rows, predictions).mean_squares[own]
    fields = table.fields

    def measured(squares: Floats) -> Floats:
        each = measure(squares)
        return np.concatenate([measure.overall(each)[..., None], each[..., fields]], axis=-1).reshape(len(each), -1)

    sums = np.column_stack([np.ones(len(errors.field_of)), np.eye(len(fields))[errors.field_of]])
    in_l2 = ratio(errors.squares[:, 0].mean(axis=0) @ sums, errors.norms.mean(axis=0) @ sums).ravel()
    typical = np.sqrt(np.mean(measured(errors.mean_squares) ** 2, axis=0))
    factors = np.divide(in_l2, typical, out=np.ones_like(in_l2), where=(typical > 0) & (in_l2 > 0))
    unseen = seen + np.maximum(errors.mean_squares - seen, 0) * shrink
    known = [factors * measured(each) for each in (seen, unseen, table.linear.mean_squares)]
    estimate = ErrorEstimate.fit(train.unit_parameters, folds.checks, known[0], known[1], linear=known[2])
    return replace(estimate, variations=factors)
