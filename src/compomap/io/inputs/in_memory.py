"""Snapshots from what a notebook holds: xarray datasets, NumPy arrays or paths."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import xarray as xr

from compomap.arrays import Floats
from compomap.data.fields import choose_fields
from compomap.data.merging import merge_solutions
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.io.inputs.datasets import Solutions, as_mesh, as_numbers, numbered, split_arrays, split_dataset, split_set
from compomap.io.inputs.ingest import read_solutions
from compomap.io.inputs.parameters import choose_parameters, first_equal, require_enough
from compomap.mesh.mesh import Mesh


def snapshots_from(
    data: Any, parameters: Any = None, mesh: Any = None, fields: Sequence[str] | None = None
) -> Snapshots:
    """Check and join training snapshots, as `ingest` does for the files of a run table. docs/api.md lists the forms."""
    given, fields = as_mesh(mesh), [fields] if isinstance(fields, str) else fields
    names = _names(parameters)
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "u")
    if isinstance(data, xr.Dataset):
        count = None if parameters is None or names else len(_table(parameters))
        is_set = data.attrs.get("compomap_format") == "snapshots"
        solutions, own = split_set(data, names) if is_set else split_dataset(data, names, count, given)
        table = _table(own if count is None else parameters)
    elif parameters is None or names:
        raise InputError("The parameters need values, such as {'Ma': [0.7, 0.8, 0.9]}.")
    else:
        table = _table(parameters)
        solutions = _solutions(data, given, fields)
    if len(solutions) != len(table):
        raise InputError(f"The data hold {len(solutions)} snapshots, and the parameters have {len(table)} values each.")
    if given is None and any(solution.mesh is None for _, solution in solutions):
        raise InputError("The data carry no mesh. Give one, such as mesh=(points, cells).")

    listed = parameters is not None and not isinstance(parameters, pd.DataFrame)
    solutions, columns = _training_runs(solutions, table, listed)
    values = np.column_stack(list(columns.values()))
    kept = _without_repeats(solutions, values, fields)
    require_enough("The data", len(kept))
    return merge_solutions([solutions[k] for k in kept], tuple(columns), values[kept], given, fields).centred()


def _names(parameters: Any) -> list[str] | None:
    """Return the parameters' names, if nothing else is given."""
    names = [parameters] if isinstance(parameters, str) else parameters
    return list(names) if isinstance(names, list | tuple) and all(isinstance(name, str) for name in names) else None


def _table(parameters: Any) -> pd.DataFrame:
    try:
        table = pd.DataFrame(dict(parameters) if isinstance(parameters, Mapping) else parameters)
    except (TypeError, ValueError) as error:
        raise InputError(f"The parameters need one value for each snapshot: {error}.") from None
    if not all(isinstance(name, str) for name in table.columns):
        raise InputError("The parameters need names, such as {'Ma': [0.7, 0.8, 0.9]}.")
    return table


def _solutions(data: Any, mesh: Mesh | None, fields: Sequence[str] | None) -> Solutions:
    if isinstance(data, str | PathLike) or not np.iterable(data):
        raise InputError(f"The data must be a dataset, arrays or a list with one item a snapshot, not {data!r}.")
    if isinstance(data, Mapping):
        return split_arrays(data, mesh)
    items = list(data)
    if all(isinstance(item, str | PathLike) for item in items):
        return list(read_solutions([fspath(item) for item in items]))
    if not all(isinstance(item, np.ndarray | list | tuple) for item in items):
        return numbered(items, mesh)
    array, names = as_numbers("The data", items), fields or ["u"]
    if len(names) > 1 and array.shape[2:] != (len(names),):
        raise InputError(f"The data have the shape {array.shape}, not (snapshots, nodes, {len(names)} fields).")
    return split_arrays(dict(zip(names, np.moveaxis(array, 2, 0) if len(names) > 1 else [array], strict=True)), mesh)


def _training_runs(solutions: Solutions, table: pd.DataFrame, listed: bool) -> tuple[Solutions, dict[str, Floats]]:
    """Take the parameters from `table`. Unless they are `listed`, it may be a whole run table."""
    if not listed:
        for name in [name for name in table.columns if name.lower() == "split"]:
            is_test = table[name].astype(str).str.strip().str.lower().eq("test").to_numpy()
            solutions, table = [solutions[k] for k in np.flatnonzero(~is_test)], table[~is_test]
        table = table.select_dtypes("number")
    require_enough("The data", len(table))
    candidates = {name: as_numbers(f"The parameter {name!r}", table[name].tolist()) for name in table.columns}
    for name, values in candidates.items():
        if values.ndim > 1:
            raise InputError(f"The parameter {name!r} must be one number for each snapshot.")
        for row in np.flatnonzero(~np.isfinite(values)):
            raise InputError(f"{solutions[row][0]}: the parameter {name!r} is {values[row]}.")
    columns, ignored = choose_parameters("The data", candidates, np.ones(len(table), bool), listed)
    for name, reason in ignored.items():
        warnings.warn(f"{name!r} is no parameter: {reason}.", stacklevel=3)
    return solutions, columns


def _without_repeats(solutions: Solutions, parameters: Floats, fields: Sequence[str] | None) -> list[int]:
    """Return the snapshots that say something new, and refuse those that contradict an earlier one."""
    firsts = first_equal(parameters)
    for row in np.flatnonzero(firsts != np.arange(len(firsts))):
        later, earlier = solutions[row], solutions[firsts[row]]
        ours, theirs = (choose_fields(source, solution, fields) for source, solution in (later, earlier))
        if ours.keys() != theirs.keys() or not all(np.array_equal(ours[field], theirs[field]) for field in ours):
            raise InputError(f"{earlier[0]} and {later[0]} have the same parameter values, and different results.")
        warnings.warn(f"{later[0]} repeats {earlier[0]}, and is left out.", stacklevel=3)
    return np.unique(firsts).tolist()
