"""The parameter values at which a user asks for predictions."""

import re
import warnings
from datetime import date
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.errors import InputError, unknown
from compomap.io.inputs.parameters import as_switch
from compomap.io.inputs.sheet import as_number
from compomap.io.inputs.times import as_days
from compomap.regression.parameters import ParameterBox

INTERVALS, MOST_STEPS = 50, 10_000
"""A range without a step has so many intervals. Over MOST_STEPS are a typing error that would fill the disk."""


def read_query(parameters: Any, box: ParameterBox, stacklevel: int = 4) -> tuple[Floats, bool]:
    """Return the values (rows, parameters), and whether they came as arrays. Warns of those outside the `box`.

    A number stands for all rows. A data frame may have other columns too, as a run table has.
    """
    if not hasattr(parameters, "keys"):
        raise InputError(f"Give the parameters by name, as a dict with the keys {', '.join(box.names)}.")
    for name in () if hasattr(parameters, "columns") else set(parameters.keys()) - set(box.names):
        raise unknown("parameter", str(name), box.names)
    columns = [_numbers(parameters, name) for name in box.names]
    lengths = {name: len(column) for name, column in zip(box.names, columns, strict=True) if column.ndim}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"The parameters need one value for each row, and at least one row: {found}.")
    rows = np.column_stack(np.broadcast_arrays(*columns))
    for name, values, low, high in zip(box.names, rows.T, box.low, box.high, strict=True):
        if len(outside := values[(values < low) | (values > high)]):
            others = f" So are {len(outside) - 1} more of its values." * (len(outside) > 1)
            warnings.warn(
                f"{name} = {outside[0]:g} is outside the training range, {low:g} to {high:g}.{others}",
                stacklevel=stacklevel,
            )
    return rows, bool(lengths)


def read_range(name: str, text: str, low: float, high: float) -> Floats:
    """Return the values of START:STOP:STEP, with STOP if a step lands on it. The ends default to `low` and `high`."""
    parts = [as_number(part) if part else None for part in (text + ":" * (text.count(":") < 2)).split(":")]
    if len(parts) != 3 or not np.isfinite([part or 0 for part in parts]).all():
        raise InputError(f"Expected a range of numbers as {name}=START:STOP:STEP, found {text!r}.")
    start, stop = (end if part is None else part for part, end in zip(parts, (low, high), strict=False))
    step = (stop - start) / INTERVALS if parts[2] is None else parts[2]
    if stop <= start or step <= 0:
        raise InputError(f"{name}={text} must rise, but it runs from {start:g} to {stop:g} in steps of {step:g}.")
    if (count := np.floor((stop - start) / step + 1e-9) + 1) > MOST_STEPS:
        raise InputError(f"{name}={text} has {count:.0f} values, and at most {MOST_STEPS} are written.")
    return np.clip([float(f"{value:.14g}") for value in start + step * np.arange(count)], start, stop)


def _plain(values: Any) -> Any:
    """Return True and False, dates and durations as the numbers that those of the snapshots became."""
    array = np.asarray(values)
    if array.dtype.kind in "OU" and (switch := as_switch(list(map(str, array.flat)))) is not None:
        return switch.reshape(array.shape)
    if isinstance(values, date) or (isinstance(values, str) and re.fullmatch(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?", values)):
        array = np.asarray(np.datetime64(values))
    return as_days(array) if array.dtype.kind in "mM" else values


def _numbers(parameters: Any, name: str) -> Floats:
    if name not in parameters:
        raise InputError(f"The parameter {name!r} has no value.")
    try:
        values = np.asarray(np.nan if np.iscomplexobj(parameters[name]) else _plain(parameters[name]), float)
    except (TypeError, ValueError):
        values = np.asarray(np.nan)
    if values.ndim > 1:
        raise InputError(
            f"The parameter {name!r} must be a number or a row of them, and not of the shape {values.shape}."
        )
    if not np.isfinite(values).all():
        row = np.isfinite(values).argmin()
        shown = f"{values.flat[row]} in row {row}" if values.ndim else repr(parameters[name])
        raise InputError(f"The parameter {name!r} must be a finite number, not {shown}.")
    return values
