"""Arrays and xarray datasets in memory, in the form that the file readers give."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import xarray as xr

from compomap.arrays import Floats
from compomap.data.fields import apart_from
from compomap.data.merging import sharing_cells
from compomap.data.planes import Layer
from compomap.data.solution import Solution
from compomap.errors import InputError, unknown
from compomap.io.inputs.grids import as_grid, axis_of, grid_dimensions, grid_solution
from compomap.io.inputs.ingest import Solutions, as_solution
from compomap.io.inputs.meshes import as_numbers, from_meshio, is_meshio
from compomap.io.store.snapshots import decode_snapshots
from compomap.mesh.mesh import Mesh


def _solution_of(source: str, item: Any, mesh: Mesh | None) -> Solution:
    """Return one snapshot: a dataset like a prediction, a mapping from names to arrays, or a `meshio.Mesh`."""
    if is_meshio(item):
        return from_meshio(item)
    item = {name: column.to_numpy() for name, column in item.items()} if isinstance(item, pd.DataFrame) else item
    if mesh is None and isinstance(item, xr.Dataset):
        return grid_solution(source, item)
    if mesh is None and isinstance(item, Mapping):
        arrays = {str(name): np.atleast_1d(as_numbers(f"{source}: {name}", values)) for name, values in item.items()}
        return grid_solution(source, as_grid(source, arrays))
    axes = _axes(mesh)
    places: dict[str, dict[str, Floats]] = {"node": {}, "cell": {}}
    if isinstance(item, xr.Dataset):
        item = _with_places(item, mesh)
        for name, variable in item.variables.items():
            for place in places.keys() & set(variable.dims) if name in item.data_vars or name in axes else ():
                places[place][str(name)] = as_numbers(f"{source}: {name}", variable.transpose(place, ...).values)
    elif isinstance(item, Mapping):
        for name, values in item.items():
            array = np.atleast_1d(as_numbers(f"{source}: {name}", values))
            on_cells = mesh is not None and len(mesh.points) != len(array) == len(mesh.cells)
            places["cell" if on_cells else "node"][str(name)] = array
    else:
        raise InputError(f"{source} is a {type(item).__name__}, and no dataset, mapping of arrays or meshio.Mesh.")
    along = [places["node"][axis] for axis in axes if axis in places["node"]]
    points = np.column_stack(along) if len(along) > 1 and len({values.shape for values in along}) == 1 else None
    if "z" in axes:
        if points is not None:
            places["node"] = {name: values for name, values in places["node"].items() if name not in axes}
        places = {place: apart_from("xyz", fields) for place, fields in places.items()}
    return Solution("arrays", None, points, places["node"], places["cell"])


def _axes(mesh: Mesh | None) -> tuple[str, ...]:
    """Return the names that are coordinates. In the plane, z may be a field."""
    return ("x", "y") if mesh is None or mesh.is_planar else ("x", "y", "z")


def split_arrays(arrays: Mapping[str, Any], mesh: Mesh | None) -> Solutions:
    """Return the snapshots of `arrays` (snapshots, nodes or cells, ...). Fixed coordinates need no snapshot axis."""
    numbers = {name: as_numbers(str(name), values) for name, values in arrays.items()}
    shapes = [array.shape for name, array in numbers.items() if name not in ("x", "y", "z")]

    def is_fixed(along: Floats) -> bool:
        on_a_grid = mesh is None and all(shape[1 : 1 + along.ndim] == along.shape for shape in shapes)
        return along.ndim == 1 or on_a_grid

    fixed = {name: numbers.pop(name) for name in "xyz" if name in numbers and is_fixed(numbers[name])}
    if any(array.ndim < 2 for array in numbers.values()) or len({len(array) for array in numbers.values()}) != 1:
        found = ", ".join(f"{name} {array.shape}" for name, array in numbers.items()) or "none"
        raise InputError(f"The arrays must all have the shape (snapshots, nodes or cells, ...). Found: {found}.")
    rows = [fixed | dict(zip(numbers, row, strict=True)) for row in zip(*numbers.values(), strict=True)]
    return numbered(rows, mesh)


def split_dataset(
    data: xr.Dataset, names: Sequence[str] | None, count: int | None, mesh: Mesh | None
) -> tuple[Solutions, dict[str, Any]]:
    """Return the snapshots of a dataset, and its variables that are parameters: `names`, or else all off the mesh.

    Where the parameters come from elsewhere, `count` says how many snapshots to look for.
    """
    data, along = _with_places(data, mesh), None if count is None else run_dimension(data, count, mesh)
    varying = {dimension for name in names or () if name in data.variables for dimension in data[name].dims}
    on_grid = [] if mesh else grid_dimensions(data, [along] if along else varying or None)
    off_mesh = {
        str(name): variable
        for name, variable in data.variables.items()
        if variable.dtype.kind in "iuf"
        and not any(name in on_grid or re.fullmatch(r"node|cell|component(_\d+)?", str(name)) for name in variable.dims)
    }
    chosen = _picked(off_mesh, names)
    dimensions = {along} if along else {dimension for variable in chosen.values() for dimension in variable.dims}
    sizes = {name: size for name, size in data.sizes.items() if name in dimensions}
    if not sizes:
        raise InputError("The dataset has no dimension along which the parameters vary.")
    if mesh is None and not on_grid and "node" not in data.dims:
        raise InputError(
            "The data carry no mesh. Give one, or for a grid name the parameters, or call its axes x and y."
        )
    for name, variable in off_mesh.items():  # or the field would silently become a vector along it
        if name in data.dims and name not in sizes and variable.dtype.kind == "f" and variable.size > 1:
            raise InputError(f"The dataset also varies along {name!r}. Make it a parameter, or select one value.")
    rows = [data.isel(dict(zip(sizes, index, strict=True))) for index in np.ndindex(*sizes.values())]
    return numbered(rows, mesh), {name: [row[name].values.tolist() for row in rows] for name in chosen}


def run_dimension(data: xr.Dataset, count: int, mesh: Mesh | None) -> Hashable | None:
    """Return the dimension that has one place for each of so many runs. On a grid, an axis is the last to be it."""
    fitting = [name for name, size in _with_places(data, mesh).sizes.items() if size == count]
    fitting = sorted(fitting, key=lambda name: mesh is None and axis_of(name) is not None)
    return "snapshot" if "snapshot" in data.dims else next((n for n in fitting if n not in ("node", "cell")), None)


def split_set(data: xr.Dataset, names: Sequence[str] | None) -> tuple[Solutions, dict[str, Any]]:
    """Return the members of a compomap snapshot set that xarray opened, and its parameters, or those in `names`."""
    contents = {
        str(name): v.values if v.dtype.kind in "biuf" else tuple(map(str, v.values)) if v.ndim else str(v.values)
        for name, v in data.variables.items()
    }
    members = decode_snapshots(contents)
    solutions = [(f"Snapshot {k}", as_solution(members.original(k))) for k in range(len(members))]
    return solutions, _picked(dict(zip(members.parameter_names, members.parameters.T, strict=True)), names)


def _picked(variables: dict[str, Any], names: Sequence[str] | None) -> dict[str, Any]:
    for name in names or ():
        if name not in variables:
            raise unknown("parameter", name, variables)
    return {name: variables[name] for name in names or variables}


def numbered(items: Sequence[Any], mesh: Mesh | None) -> Solutions:
    """Return the snapshots that `items` hold, one each, named by their number. All take the first one's order."""
    if mesh is None and all(isinstance(item, xr.Dataset) for item in items) and len(items):
        order = grid_dimensions(items[0], ())
        items = [item.transpose(*order, ..., missing_dims="ignore") for item in items]
    return sharing_cells((f"Snapshot {k}", _solution_of(f"Snapshot {k}", item, mesh)) for k, item in enumerate(items))


def _with_places(data: xr.Dataset, mesh: Mesh | None) -> xr.Dataset:
    """Call the mesh's dimensions "node" and "cell". If they have other names, their sizes tell."""
    if mesh is None or {"node", "cell"} & set(data.dims):
        return data
    places = {len(mesh.cells): "cell", len(mesh.points): "node"}
    places |= {len(mesh.whole.points): "node"} if isinstance(mesh, Layer) and mesh.whole else {}
    found: dict[str, Hashable] = {places[size]: name for name, size in data.sizes.items() if size in places}
    if not found:
        raise InputError(
            f"The dataset has no dimension 'node' or 'cell', and none of {dict(data.sizes)} fits the mesh's "
            f"{len(mesh.points)} nodes or {len(mesh.cells)} cells."
        )
    return data.rename_dims({name: place for place, name in found.items()})
