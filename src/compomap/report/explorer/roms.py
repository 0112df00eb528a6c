"""The parts of the ROMs as plain data: what `web/model.js` predicts from."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.regression.regression import Regression
from compomap.report.explorer.packing import Entry, Pack
from compomap.report.explorer.preimages import TOLERANCE, Preimages
from compomap.rom.reduced import ReducedModel


def export_regression(pack: Pack, regression: Regression) -> dict[str, Any]:
    """Describe a regression by its weights."""
    return {
        "kernel": regression.kernel.name,
        "metrics": [each.tolist() for each in regression.kernel.metrics(regression.centres.shape[1])],
        "centres": [] if regression.kernel.name == "polynomial" else regression.centres.tolist(),
        "terms": regression.terms.tolist(),
        "weights": pack.exact(regression.weights),
    }


def export_reduced(pack: Pack, model: ReducedModel, steps: Floats) -> dict[str, Any]:
    """Describe a model."""
    return {"regression": export_regression(pack, model.regression), "columns": export_columns(pack, model, steps)}


def export_table(pack: Pack, model: ReducedModel, steps: Floats) -> dict[str, Any]:
    """Describe a model by the coefficients of its samples, mode by mode, and not by their regression."""
    table = [pack.rounded(column, 1e-4 * np.abs(column).max() + 1e-100) for column in model.regression.values.T]
    return {"table": table, "columns": export_columns(pack, model, steps)}


def export_columns(pack: Pack, model: ReducedModel, steps: Floats) -> list[list[Entry]]:
    """Each mode adds to a field's error about as much as rounding to its `steps` would."""
    return [
        [pack.rounded(row, step / amplitude) for row, amplitude in _rows(model, column)]
        for column, step in enumerate(steps)
    ]


def as_unpacked(model: ReducedModel, steps: Floats) -> ReducedModel:
    """Return the model that the browser has after `export_reduced`."""
    finer = steps / _amplitudes(model)[:, None, None]
    return replace(model, mean=np.rint(model.mean / steps) * steps, modes=np.rint(model.modes / finer) * finer)


def weighted_rows(model: ReducedModel, scales: Floats) -> Iterator[Floats]:
    """Yield the mean and the modes of each field, each as large as it is in a typical prediction, over `scales`."""
    for column, scale in enumerate(scales):
        yield from (row * (amplitude / scale) for row, amplitude in _rows(model, column))


def spreads(model: ReducedModel) -> Floats:
    """Return how much each field varies with the parameters: its RMS departure from the mean, or else its round-off."""
    squares = np.einsum("m,mnf,mnf->f", _amplitudes(model) ** 2, model.modes, model.modes) / len(model.mean)
    return np.sqrt(squares) + 1e-7 * np.abs(model.mean).max(axis=0) + 1e-100


def export_preimages(pack: Pack, preimages: Preimages) -> dict[str, Any]:
    """Describe the inverse map. Rounding all its modes adds under a third of the TOLERANCE to its error."""
    shifts, depths, shares = preimages.shifts, preimages.depths, preimages.shares
    steps = np.full(shifts.mean.shape[1], TOLERANCE / np.sqrt(1 + shifts.size))
    return {
        "shifts": export_reduced(pack, shifts, steps),
        "sizes": [pack.exact(np.log2(column).astype(int)) for column in preimages.sizes.T],
        "shares": export_regression(pack, shares) if shares.values.min() < 1 else None,
        "layer": None if depths is None else {"depths": pack.exact(depths), "nodes": pack.exact(preimages.in_layer)},
    }


def _rows(model: ReducedModel, column: int) -> list[tuple[Floats, float]]:
    return list(zip([model.mean[:, column], *model.modes[..., column]], [1.0, *_amplitudes(model)], strict=True))


def _amplitudes(model: ReducedModel) -> Floats:
    return np.sqrt(np.mean(model.regression.values**2, axis=0)) + 1e-100
