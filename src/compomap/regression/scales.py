"""The scale of each parameter: linear, or log(x + c), which lies between that and the logarithm."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError, unknown
from compomap.regression.kriging import MOST_SAMPLES, likelihood_of
from compomap.regression.parameters import ParameterBox, spread_out
from compomap.regression.selection import EVIDENCE


def choose_scales(names: tuple[str, ...], parameters: Floats, values: Floats, given: Mapping[str, str]) -> ParameterBox:
    """Return the box with the `given` scales, and for the other parameters those that suit the `values` (samples, m).

    A scale minimises -2 log L + n log(widest gap). The likelihood alone sees only the n samples, and would open a gap
    wherever two of them differ much. The shifts c fall by half decades from the parameter's range.
    """
    box = ParameterBox.of_design(names, parameters)
    for name in given:
        if name not in names:
            raise InputError(f"snapshots.scales: {unknown('parameter', name, names)}")
    logarithmic = np.array([scale == "log" for scale in (box.scales | dict(given)).values()])
    for k in np.flatnonzero(logarithmic & (box.low * box.high <= 0)):
        raise InputError(f"snapshots.scales: {names[k]!r} reaches or crosses zero, so its scale cannot be log.")
    box = replace(box, logarithmic=logarithmic, shifts=np.zeros(len(names)))
    rows = spread_out(box.to_unit(parameters), MOST_SAMPLES)

    def rescaled(axis: int, shift: float | None) -> ParameterBox:
        are_logs, shifts = np.array(box.logarithmic), np.array(box.shifts)
        are_logs[axis], shifts[axis] = shift is not None, shift or 0
        return replace(box, logarithmic=are_logs, shifts=shifts)

    def cost(candidate: ParameterBox) -> float:
        units = candidate.to_unit(parameters[rows])
        gaps = np.diff(np.sort(units, axis=0), axis=0).max(axis=0)
        return likelihood_of("matern_5_2", units, values[rows]).maximum[0] + len(rows) * float(np.log(gaps).sum())

    is_open = box.wide & [name not in given for name in names] & np.ptp(values, axis=0).any()
    for axis in np.flatnonzero(is_open).tolist():
        near, far = sorted([box.low[axis], box.high[axis]], key=abs)
        shifts = [(far - near) / 10 ** (k / 2) for k in range(1, min(5, int(2 * np.log10(far / near))))]
        candidates = [rescaled(axis, shift) for shift in (None, 0, *shifts)]
        costs = np.array(list(map(cost, candidates)))
        costs[int(logarithmic[axis])] -= EVIDENCE  # for the scale in which the runs were spaced
        box = candidates[int(costs.argmin())]
    return box
