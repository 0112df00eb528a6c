"""Which steps of a run become snapshots."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.errors import InputError, about
from compomap.io.inputs.patterns import matches, numbers_in
from compomap.io.readers import read_times
from compomap.io.readers.references import split_member
from compomap.io.store.netcdf import kind_of
from compomap.regression.folds import TIME
from compomap.sections import Count, Number, Section

SAME_TIME = 0.01
"""A step is at a given time if it is within this share of the gap to the next step. Solvers round their times."""


class TimeRange(Section):
    """The steps between two times."""

    start: Number | None = None
    """The earliest time; by default that of the first step."""
    stop: Number | None = None
    """The latest time, which is included; by default that of the last step."""
    every: Count = 1
    """Every so many of those steps are taken."""


def _explained(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    value = value.values if hasattr(value, "dims") else value
    try:
        return validate([value] if isinstance(value, int | float) else value)
    except ValidationError:  # it would list what is wrong for each of the forms
        forms = "all, last, a list of times, or {start: TIME, stop: TIME, every: STEPS} with a whole number of steps"
        raise ValueError(f"expected {forms}, found {value!r}") from None


Times = Annotated[
    Literal["all", "last"] | Annotated[list[Number], Field(min_length=1)] | TimeRange | None, WrapValidator(_explained)
]


@dataclass(frozen=True, eq=False)
class Steps:
    """The snapshots of some runs: the `items` that hold them, which of the `runs` each is of, and their `times`."""

    items: list[Any]
    runs: Ints
    times: Floats | None  # None where time is no parameter


def steps_of(source: object, places: Sequence[str], runs: Sequence[Any], times: Times) -> Steps:
    """Return the snapshots of `runs`, which are names of files or xarray datasets, at `places` in the `source`."""
    found, ends = [], dict[str, Sequence[float]]()
    for row, (place, run) in enumerate(zip(places, runs, strict=True)):
        with about(f"{source}, {place}"):
            steps = _of_file(run, times, ends) if isinstance(run, str) else _of_dataset(run, times)
        found += [(item, row, time) for item, time in steps]
    require_one_end(ends if times in (None, "last") else {})
    values = None if times in (None, "last") else np.array([time for *_, time in found], float)
    return Steps([item for item, *_ in found], np.array([row for _, row, _ in found], int), values)


def require_one_end(runs: Mapping[str, Sequence[float]]) -> None:
    """Refuse a run that ends before the time at which most do, given the times of each.

    A steady solver that has converged ends at an iteration of its own, at which the others wrote nothing.
    """
    ends = np.array([times[-1] for times in runs.values()])
    usual = np.median(ends) if len(ends) else 0.0
    complete = [times for times in runs.values() if np.isclose(times[-1], usual, rtol=1e-4, atol=0)]
    for name, times in runs.items() if 2 * len(complete) > len(runs) else ():
        has_converged = usual % 1 == times[-1] % 1 == 0 and not any(times[-1] in other for other in complete)
        if times[-1] < usual - SAME_TIME * abs(usual) and not has_converged:
            raise InputError(
                f"{name} ends at {times[-1]:g}, and most runs at {usual:g}. If it stopped early, finish or remove it, "
                f"or choose a time that all have with snapshots.times. If it is right, name its last step itself, as "
                f"in {Path(name).name}#{len(times) - 1}."
            )


def choose_steps(name: str, there: Sequence[float], times: Times) -> dict[int, float]:
    """Return the index and the time of each step to take, among those that are `there` in rising order."""
    # A solver that is restarted writes some times again.
    steps = np.flatnonzero(np.append(np.diff(there) > 0, True))
    if len(steps) < len(there) and times != "last":
        warnings.warn(f"{name} has several steps at one time, of which the last is taken.", stacklevel=2)
    values = np.array(there, float)[steps]
    gaps = np.concatenate([[np.inf], np.diff(values), [np.inf]])
    slack = SAME_TIME * np.minimum(gaps[1:], gaps[:-1]) if len(values) > 1 else 1e-6 * np.abs(values)
    span = f"Its {len(values)} steps run from {values[0]:g} to {values[-1]:g}"
    if isinstance(times, list):
        nearest = [int(np.abs(values - time).argmin()) for time in times]
        for time, k in zip(times, nearest, strict=True):
            if abs(values[k] - time) > slack[k]:
                raise InputError(f"{name} has no step at time {time:g}. {span}, and the nearest is {values[k]:.8g}.")
        return dict(sorted(zip(steps[nearest].tolist(), times, strict=True)))
    chosen = np.arange(len(values))[-1 if times == "last" else 0 :]
    if isinstance(times, TimeRange):
        start, stop = (default if t is None else t for t, default in ((times.start, -np.inf), (times.stop, np.inf)))
        chosen = chosen[(values >= start - slack) & (values <= stop + slack)][:: times.every]
        if not len(chosen):
            raise InputError(f"{name} has no step between the times {start:g} and {stop:g}. {span}.")
    return dict(zip(steps[chosen].tolist(), values[chosen].tolist(), strict=True))


def _of_file(name: str, times: Times, ends: dict[str, Sequence[float]]) -> list[tuple[str, float]]:
    """A run's own times go into `ends`, unless the `name` picks one."""
    if not (files := matches(name)):
        raise InputError(f"no file matches {name}.")
    if len(files) > 1:
        return _of_numbered_files(name, files, times, ends)
    path, member = split_member(files[0])
    if times is None:  # its reader warns if there are several steps
        return [(files[0], 0.0)]
    there = None if kind_of(path) == "snapshots" else read_times(Path(files[0]))
    if there is None and times != "last":
        raise InputError(
            f"{files[0]} has no time steps, and `times` asks for some. Name a series, or files as in u_*.vtu."
        )
    if there is None or member is not None:
        return [(files[0], there[0] if there else 0.0)]
    ends[files[0]] = there
    return [(f"{files[0]}#{index}", time) for index, time in choose_steps(files[0], there, times).items()]


def _of_numbered_files(
    pattern: str, files: list[str], times: Times, ends: dict[str, Sequence[float]]
) -> list[tuple[str, float]]:
    """Each file is a step. Its time is the one that it stores, or else the number in its name."""
    varying = [numbers for numbers in (numbers_in(files) or ([], []))[1] if len(set(numbers)) > 1]
    if not varying or any(numbers != varying[0] for numbers in varying):
        raise InputError(
            f"{pattern} matches {len(files)} files, such as {Path(files[0]).name} and {Path(files[-1]).name}. "
            "They would be the steps of one run, but differ in more than one number."
        )
    numbers, files = map(list, zip(*sorted(zip(varying[0], files, strict=True)), strict=True))
    if times is None:
        advice = "Choose steps with snapshots.times"
        warnings.warn(f"{pattern} matches {len(files)} files, and the last is read. {advice}.", stacklevel=2)
    if times in (None, "last"):
        ends[pattern] = numbers
        return [(files[-1], 0.0)]
    stored = [read_times(Path(file)) for file in files] if read_times(Path(files[0])) else []
    if any(own and len(own) > 1 for own in stored):
        raise InputError(f"{pattern} matches {len(files)} files, which hold several steps themselves. Give each a row.")
    own_times = [own[0] for own in stored if own]
    there = own_times if len(own_times) == len(files) and np.all(np.diff(own_times) > 0) else numbers
    return [(files[index], time) for index, time in choose_steps(pattern, there, times).items()]


def _of_dataset(run: Any, times: Times) -> list[tuple[Any, float]]:
    if times is None or (times == "last" and TIME not in getattr(run, "dims", ())):
        return [(run, 0.0)]
    run = with_times(run, times)
    return [(run.isel({TIME: k}, drop=True), time) for k, time in enumerate(run[TIME].values.tolist())]


def in_days(data: Any) -> Any:
    """Return a dataset with its dates as days since 1970, its durations in seconds, and no bounds of coordinates."""
    variables = getattr(data, "variables", {})
    stated = [each.attrs.get("bounds", each.encoding.get("bounds")) for each in variables.values()]
    for name in [name for name in variables if name in stated or re.fullmatch(r".+_(bnds|bounds)", str(name))]:
        if name in stated or str(name).rpartition("_")[0] in variables:
            leave_out("The data", f"the variable {name!r}", "it only bounds a coordinate", is_expected=True)
            data = data.drop_vars(name)
    for name, each in getattr(data, "coords", {}).items():
        if each.dtype.kind in "mM":
            data = data.assign_coords({name: (each.dims, as_days(each.values))})
    return data


def as_days(values: Any) -> Floats:
    """Return an array of dates as days since 1970, and one of durations in seconds."""
    if values.dtype.kind == "M":
        return (values - np.datetime64(0, "s")) / np.timedelta64(1, "D")
    return values / np.timedelta64(1, "s")


def with_times(data: Any, times: Times) -> Any:
    """Return the chosen steps of an xarray dataset."""
    data = in_days(data)
    if TIME not in getattr(data, "dims", ()) or data[TIME].dtype.kind not in "iuf":
        raise InputError(f"`times` needs files with time steps, or datasets with a dimension {TIME!r} of numbers.")
    data = data.assign_coords({TIME: data[TIME].values}).sortby(TIME)
    chosen = choose_steps("The dataset", data[TIME].values.tolist(), times)
    return data.isel({TIME: list(chosen)}).assign_coords({TIME: list(chosen.values())})
