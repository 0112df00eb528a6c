"""Cross-validation of an ensemble: each predictor on the folds, their weights, and the errors of the whole."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from compomap.arrays import Bools, Floats
from compomap.data.snapshots import Snapshots
from compomap.mesh.linear import lumped_masses
from compomap.numerics.stacks import stack_of
from compomap.numerics.threads import in_threads
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.regression.folds import checks_of
from compomap.rom.ensemble import Ensemble
from compomap.rom.reduced import ReducedModel
from compomap.rom.residuals import Residuals
from compomap.rom.runs import TimeSeries
from compomap.validation.scoring import Errors, ErrorTable
from compomap.validation.weighing import Weighing, weigh


class CrossValidation:
    """That of ensembles of the snapshots `train`, beside their `linear` ROM. Each predictor is held out only once.

    A fold refits the regressions. The maps have seen all snapshots, since new ones would cost a whole fit each.
    """

    def __init__(self, train: Snapshots, linear: ReducedModel) -> None:
        self.train, self.linear, self.checks = train, linear, checks_of(train.unit_parameters)
        self.rows = [index for _, index in self.checks]
        self._errors, self._weighings = WeakKeyDictionary[Any, Floats](), WeakKeyDictionary[Ensemble, Weighing]()

    def errors(self, predictor: Any) -> Floats:
        """Return a predictor's out-of-fold errors (checks, nodes, columns)."""
        if predictor not in self._errors:
            values = self.train.values

            def miss(check: tuple[Any, Floats], row: int) -> Floats:
                return (check[0](check[1]) - values[row]).astype(np.float32)

            errors = in_threads(miss, self._without_folds(predictor), self.rows, nodes=values.shape[1])
            self._errors[predictor] = stack_of(errors, (len(self.checks), *values.shape[1:]), np.float32)
        return self._errors[predictor]

    def weighing(self, ensemble: Ensemble) -> Weighing:
        """Weigh the predictors of an `ensemble`. A common frame without maps or modes has been given up."""
        if len(ensemble.predictors) == 1:
            return Weighing(None, self.errors(ensemble.common), np.ones(1))
        if ensemble not in self._weighings:
            plain = (self._plain if ensemble.linear else []) + list(map(self.errors, filter(None, [ensemble.in_time])))
            given_up = plain and not (ensemble.common.maps.modes.any() or ensemble.common.mapped.size)
            frames = [ensemble.common] * (not given_up) + ([ensemble.local] if ensemble.local else [])
            found = weigh(self.train, self.checks, plain, list(map(self.errors, frames)), bool(ensemble.local))
            if given_up and found.weights:
                anchors, count, *rest = found.weights.shares.shape
                rows = (np.insert(each, len(plain) - 1, 0, axis=0) for each in found.weights.shares)
                shares = stack_of(rows, (anchors, count + 1, *rest), np.float32)
                found = replace(found, weights=replace(found.weights, shares=shares))
            self._weighings[ensemble] = found
        return self._weighings[ensemble]

    def forget(self, ensemble: Ensemble) -> None:
        """Free its weighing, which is as large as the snapshots."""
        self._weighings.pop(ensemble, None)

    def predictions(self, ensemble: Ensemble, errors: Floats) -> Iterator[Floats]:
        """Yield the out-of-fold predictions of an `ensemble` whose weighted sum has these `errors`."""
        for row, own, (without, unit) in zip(self.rows, errors, self._without_folds(ensemble), strict=True):
            residual = without.residuals(unit) if without.residuals else 0
            yield without.constrained(unit, self.train.values[row] + own + residual)

    def on_domain(self, predictions: Iterator[Floats]) -> Floats:
        """Return the errors (checks,) of some out-of-fold `predictions`."""
        train = self.train
        pairs = zip(predictions, self.rows, strict=True)
        squares = [train.regions.means((own - train.values[row]) ** 2) for own, row in pairs]
        return train.measure.overall(train.measure(np.array(squares))[:, 0])

    def of_linear(self) -> Iterator[Floats]:
        """Yield the linear ROM's out-of-fold predictions."""
        return self._predicted(self._baseline)

    def completed(self, ensemble: Ensemble) -> Ensemble:
        """Return the `ensemble` with its weights, and with what gives the snapshots back, unless they show noise."""
        if (weights := self.weighing(ensemble).weights) is None:
            return ensemble
        train, ensemble = self.train, replace(ensemble, weights=weights)
        is_exact = ~train.is_noisy

        def rest(values: Floats, unit: Floats) -> Floats:
            return (values - ensemble.unconstrained(unit)).astype(np.float32) * is_exact

        rows = in_threads(rest, train.values, train.unit_parameters, nodes=len(train.mesh.points))
        residuals = stack_of(rows, train.values.shape, np.float32)
        return replace(ensemble, residuals=Residuals(train.unit_parameters, residuals))

    def table(
        self, ensemble: Ensemble, errors: Floats, quantities: QuantitiesOfInterest, jumps: ReducedModel | None
    ) -> ErrorTable:
        """Return the table of a completed `ensemble`, whose weighted sum has these `errors`, and of any `jumps`."""
        train, values = self.train, list[list[float]]()

        def read(predictions: Iterator[Floats]) -> Iterator[list[Floats]]:
            for row, prediction in zip(self.rows, predictions, strict=True):
                named = dict(zip(train.parameter_names, train.parameters[row].tolist(), strict=True))
                values.append(list(quantities(train.mesh_of(row).points, prediction, named).values()))
                yield [prediction]

        list(read(train.values[row] for row in self.rows))
        predictions = self.of_linear(), self.predictions(ensemble, errors)
        both = [Errors.of(train, self.rows, read(each)) for each in predictions]
        if jumps:
            both = [self._with_jumps(each, jumps) for each in both]
        by_rom = np.reshape(values, (3, len(self.rows), len(values[0])))
        return ErrorTable(train.parameters[self.rows], train.measure, both[0], both[1], by_rom.swapaxes(0, 1))

    def _predicted(self, errors: Floats) -> Iterator[Floats]:
        return (self.train.values[row] + own for row, own in zip(self.rows, errors, strict=True))

    def _with_jumps(self, errors: Errors, jumps: ReducedModel) -> Errors:
        """Their weights in L2 are the diagonal of the mass matrix, shared among the nodes in one place."""
        train, squares, mean_squares = self.train, errors.squares.copy(), errors.mean_squares.copy()
        assert train.jumps is not None
        nodes = train.layout.working_nodes[train.layout.jumps]
        weights = 2 / (train.mesh.dimension + 2) * lumped_masses(train.mesh)[nodes] / np.bincount(nodes)[nodes]
        for k, (without, unit) in enumerate(self._without_folds(jumps)):
            own = (without(unit) - train.jumps[self.rows[k]]) ** 2
            squares[k, 0, 0] += weights @ own
            mean_squares[k, 0] += own.sum(axis=0) / len(train.layout.working_nodes)
        return replace(errors, squares=squares, mean_squares=mean_squares)

    def _without_folds(self, model: Any) -> Iterator[tuple[Any, Floats]]:
        """Yield for each check the `model` without its fold, and its parameters. A fold's checks follow one another."""
        for fold, checks in groupby(self.checks, lambda check: check[0].tolist()):
            held_out: Bools = np.array(fold)
            without = model.without(held_out)
            yield from ((without, self.train.unit_parameters[index]) for _, index in checks)

    @cached_property
    def in_time(self) -> TimeSeries | None:
        """The predictor of the snapshots' runs, if they have one."""
        return TimeSeries.of(self.train)

    @cached_property
    def _baseline(self) -> Floats:
        """Where the linear ROM has seen only some of the steps, splines through all of them may do better."""
        if self.in_time is None or self.train.whole is self.train:
            return self._plain[0]
        splines = self.errors(replace(self.in_time, series=self.in_time.series.plain()))
        return min(self._plain[0], splines, key=lambda each: self.on_domain(self._predicted(each)).mean())

    @cached_property
    def _plain(self) -> list[Floats]:
        return list(map(self.errors, self.linear.variants))
