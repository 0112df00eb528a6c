"""Snapshots from what a notebook holds: xarray datasets, NumPy arrays or paths."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import xarray as xr

from compomap.arrays import Floats
from compomap.data.account import accounting, leave_out
from compomap.data.memory import require_memory
from compomap.data.merging import merge_solutions
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError, unknown
from compomap.io.inputs.datasets import numbered, run_dimension, split_arrays, split_dataset, split_set
from compomap.io.inputs.ingest import Solutions, read_all, read_meshes
from compomap.io.inputs.meshes import as_mesh, as_numbers
from compomap.io.inputs.parameters import (
    NOTES,
    as_switch,
    choose_parameters,
    column_account,
    require_enough,
    require_no_kinds,
)
from compomap.io.inputs.patterns import mesh_column
from compomap.io.inputs.repeats import same_fields, same_files, without_repeats
from compomap.io.inputs.table import has_failed, meshes_in
from compomap.io.inputs.times import Steps, Times, in_days, steps_of, with_times
from compomap.io.inputs.wrapping import wrapped
from compomap.mesh.mesh import Mesh
from compomap.regression.folds import TIME

SOURCE = "The data"


def snapshots_from(
    data: Any,
    parameters: Any = None,
    mesh: Any = None,
    fields: Sequence[str] | None = None,
    outputs: Any = None,
    times: Times = None,
    regions: Sequence[str] = (),
    periodic: Sequence[Sequence[str]] = (),
    shape: Sequence[str] = (),
) -> tuple[Snapshots, list[str]]:
    """Check and join training snapshots, as `ingest` does for the files of a run table. docs/api.md lists the forms.

    Returns what to call each in a message too.
    """
    with accounting() as account:
        snapshots, sources = _snapshots(data, parameters, mesh, fields, outputs, times, regions, periodic, bool(shape))
    snapshots = snapshots.with_shapes(shape) if shape else snapshots
    return replace(snapshots, layout=replace(snapshots.layout, left_out=account)), sources


def _snapshots(
    data: Any,
    parameters: Any,
    mesh: Any,
    fields: Sequence[str] | None,
    outputs: Any,
    times: Times,
    regions: Sequence[str],
    periodic: Sequence[Sequence[str]],
    has_shape: bool,
) -> tuple[Snapshots, list[str]]:
    given, fields = as_mesh(mesh), [fields] if isinstance(fields, str) else fields
    data = _as_dataset(data)
    if has_shape and not isinstance(data, xr.Dataset) and (parameters is None or not len(parameters)):
        parameters = pd.DataFrame(index=range(len(next(iter(data.values())) if isinstance(data, Mapping) else data)))
    runs, table, times = _runs(data, parameters, given, fields, times)
    listed = parameters is not None and not isinstance(parameters, pd.DataFrame)
    results, are_files = _outputs(outputs, table, data), all(isinstance(run, str) for run in runs)
    rows, meshes = _rows_to_learn(runs, table, listed, are_files), list[str]()
    if not listed:  # it may be a whole run table
        if name := mesh_column(table.columns):
            meshes = meshes_in(Path(), table[name].astype("string").fillna("").tolist())
        table = _numeric(table, [name] * bool(meshes), results.columns)

    places, chosen = [f"row {row}" for row in rows], [runs[row] for row in rows]
    steps = steps_of(SOURCE, places, chosen, times) if are_files or times else Steps(chosen, np.arange(len(rows)), None)
    require_enough(SOURCE, len(steps.items))
    held = {} if are_files else dict(numbered(steps.items, given) if times else steps.items)
    names, rows = list(held) or steps.items, [rows[run] for run in steps.runs]
    candidates = _finite("parameter", table.drop(columns=results.columns, errors="ignore").iloc[rows], names)
    train = np.ones(len(rows), bool)
    columns, ignored = choose_parameters(SOURCE, candidates, train, listed, steps.runs, steps.times, has_shape)
    for what, why in column_account(ignored).items():
        leave_out(SOURCE, what, why)

    values = np.column_stack(list(columns.values()))
    same = partial(same_files, fields=fields) if are_files else lambda a, b: same_fields(held[a], held[b], fields)
    kept = np.flatnonzero(without_repeats(SOURCE, [f"row {row}" for row in rows], names, values, train, same))
    require_enough(SOURCE, len(kept))
    if are_files:
        solutions = read_all([names[k] for k in kept], fields, regions, True, given)
    else:
        solutions = [(names[k], held[names[k]]) for k in kept]
        require_memory(solutions[0][1], given, len(kept), fields)
    own = read_meshes([meshes[rows[k]] for k in kept if meshes])
    snapshots = merge_solutions(wrapped(solutions, periodic), tuple(columns), values[kept], given, fields, own)
    results = {name: column[kept] for name, column in _finite("output", results.iloc[rows], names).items()}
    return replace(snapshots, outputs=results), [f"{names[k]} (row {rows[k]}, from 0)" for k in kept]


def _numeric(table: pd.DataFrame, used: Sequence[str], outputs: Collection[str]) -> pd.DataFrame:
    """Return the columns of numbers, and of True and False, of what may be a whole run table."""
    columns = {}
    for name, column in table.items():
        words = column.astype("string").fillna("").tolist()
        if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
            columns[name] = column
        elif (switch := as_switch(words)) is not None and not NOTES.fullmatch(name):
            columns[name] = switch
        elif name.lower() not in ("file", "split") and name not in (*used, *outputs):
            require_no_kinds(SOURCE, name, words)
            leave_out(SOURCE, f"the column {name!r}", "it holds no numbers", is_expected=True)
    return pd.DataFrame(columns, table.index)


def _as_dataset(data: Any) -> Any:
    data = data.to_dataset(name=data.name or "u") if isinstance(data, xr.DataArray) else data
    return in_days(data) if isinstance(data, xr.Dataset) else data


def _runs(
    data: Any, parameters: Any, mesh: Mesh | None, fields: Sequence[str] | None, times: Times
) -> tuple[Sequence[Any], pd.DataFrame, Times]:
    """Return the runs, their parameters, and the `times` that are still to be chosen.

    A run is a file's name; or else with such times a dataset, and without them a solution with its name.
    """
    names = _names(parameters)
    table = None if parameters is None or names else _table(parameters)
    runs: Sequence[Any]
    if isinstance(data, xr.Dataset) and times and table is not None and len(table):
        along = run_dimension(with_times(data, "last").squeeze(TIME), len(table), mesh)
        runs = [data] if along is None else [data.isel({along: k}) for k in range(data.sizes[along])]
    elif isinstance(data, xr.Dataset):
        if times:
            data = with_times(data, times)
            names = names if times == "last" else names and [*names, TIME]
            data = data.squeeze(TIME, drop=True) if times == "last" else data
        count, is_set = None if table is None or times else len(table), data.attrs.get("compomap_format") == "snapshots"
        runs, own = split_set(data, names) if is_set else split_dataset(data, names, count, mesh)
        table, times = _table(own) if count is None else table, None
    elif times and not names:
        if isinstance(data, Mapping):
            raise InputError(f"`times` needs files or datasets. For arrays, give {TIME!r} as a parameter.")
        runs = [_as_run(run) for run in ([data] if isinstance(data, str | PathLike) else data)]
        table = pd.DataFrame(index=range(len(runs))) if table is None or table.empty else table
    elif table is None:
        raise InputError("The parameters need values, such as {'Ma': [0.7, 0.8, 0.9]}.")
    else:
        runs = _solutions(data, mesh, fields)
    assert table is not None
    if len(runs) != len(table):
        what = "runs" if times else "snapshots"
        raise InputError(f"The data hold {len(runs)} {what}, and the parameters have {len(table)} values each.")
    return runs, table, times


def _as_run(item: Any) -> Any:
    """Return a path as text, and as "" what pandas reads from an empty cell."""
    if isinstance(item, str | PathLike):
        return fspath(item)
    return "" if (np.isscalar(item) and pd.isna(item)) or item is None or item is pd.NA else _as_dataset(item)


def _rows_to_learn(runs: Sequence[Any], table: pd.DataFrame, listed: bool, are_files: bool) -> list[int]:
    """Leave out failed runs, and the tests of a run table."""
    is_out = np.array([are_files and has_failed(run, Path()) for run in runs], bool)
    for row in np.flatnonzero(is_out):
        warnings.warn(f"{SOURCE}, row {row}: it names no file, and is left out as a failed run.", stacklevel=4)
    for name in [name for name in table.columns if name.lower() == "split" and not listed]:
        is_out |= table[name].astype(str).str.strip().str.lower().eq("test").to_numpy()
    return np.flatnonzero(~is_out).tolist()


def _outputs(outputs: Any, table: pd.DataFrame, data: Any) -> pd.DataFrame:
    """Return their values, which may be columns of the parameters' `table`, or variables of the `data`."""
    if outputs is None:
        return table[[]]
    if (names := _names(outputs)) is not None:
        known = (dict(data.variables) if isinstance(data, xr.Dataset) else {}) | dict(table.items())
        for name in set(names) - set(known):
            raise InputError(f"outputs: {unknown('column', name, map(str, known))}")
        outputs = {name: np.asarray(known[name]) for name in names}
    results = _table(outputs, "outputs")
    if len(results) != len(table):
        raise InputError(f"The data hold {len(table)} snapshots, and the outputs have {len(results)} values each.")
    return results


def _names(parameters: Any) -> list[str] | None:
    """Return the parameters' names, if nothing else is given."""
    names = [parameters] if isinstance(parameters, str) else parameters
    return list(names) if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names) else None


def _table(parameters: Any, what: str = "parameters") -> pd.DataFrame:
    try:
        table = pd.DataFrame(dict(parameters) if isinstance(parameters, Mapping) else parameters)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} need one value for each snapshot: {error}.") from None
    if not all(isinstance(name, str) for name in table.columns):
        raise InputError(f"The {what} need names, such as {{'Ma': [0.7, 0.8, 0.9]}}.")
    return table


def _solutions(data: Any, mesh: Mesh | None, fields: Sequence[str] | None) -> Solutions | list[str]:
    if isinstance(data, str | PathLike) or not np.iterable(data):
        raise InputError(f"The data must be a dataset, arrays or a list with one item a snapshot, not {data!r}.")
    if isinstance(data, Mapping):
        return split_arrays(data, mesh)
    items = [_as_run(item) for item in data]
    if all(isinstance(item, str) for item in items):
        return items
    if not all(isinstance(item, np.ndarray | list | tuple) for item in items):
        return numbered(items, mesh)
    array, names = as_numbers("The data", items), fields or ["u"]
    if len(names) > 1 and (array.shape[2:] if mesh else array.shape[2:][-1:]) != (len(names),):
        raise InputError(f"The data have the shape {array.shape}, not (snapshots, nodes, {len(names)} fields).")
    return split_arrays(dict(zip(names, np.moveaxis(array, -1, 0) if len(names) > 1 else [array], strict=True)), mesh)


def _finite(what: str, table: pd.DataFrame, sources: Sequence[str]) -> dict[str, Floats]:
    """Return the columns of a `table`, each of which is a parameter or an output."""
    columns = {name: as_numbers(f"The {what} {name!r}", table[name].tolist()) for name in table.columns}
    for name, values in columns.items():
        if values.ndim > 1:
            raise InputError(f"The {what} {name!r} must be one number for each snapshot.")
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            raise InputError(f"{sources[row]}: the {what} {name!r} is {values[row]}.")
    return columns
