"""Snapshots on structured grids, as xarray and NumPy hold them."""

import re
from collections.abc import Collection, Hashable, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from compomap.arrays import Floats, Ints
from compomap.data.account import leave_out
from compomap.data.clouds import Cloud
from compomap.data.fields import apart_from
from compomap.data.frames import Frame
from compomap.data.planes import in_plane
from compomap.errors import InputError
from compomap.io.inputs.meshes import THE_MESH, as_numbers
from compomap.io.readers.grid import check_finite
from compomap.mesh.lattices import lattice_cells, lattice_mesh

AXES = [re.compile(rf"(?i)({axis})([_\W].*|[cgfuv])?") for axis in ("x|lon|longitude", "y|lat|latitude", "z")]
"""The names that tell an axis."""
OTHER_AXES = re.compile(r"(?i)[ijkrs]|radius|theta|phi|depth|height|alt(itude)?|lev(el)?|layer|row|col(umn)?")
"""These are axes beside one of those, unless they may be parameters."""
COMPONENTS = re.compile(r"(?i)comp(onent)?s?(_\d+)?|dim|axis|direction")
STRIP = 0.1
"""The height of the strip that stands for a line, against its length."""
NO_MESH = "The data carry no mesh. Give one, such as mesh=(points, cells), or for a 1D grid the coordinate x."


def axis_of(name: Hashable) -> int | None:
    """Return the axis that a name tells."""
    return next((axis for axis, names in enumerate(AXES) if names.fullmatch(str(name))), None)


def grid_dimensions(data: xr.Dataset, varying: Collection[Hashable] | None) -> list[Hashable]:
    """Return the dimensions in space: not those along which the parameters are `varying`, if that is known."""
    widest = max(data.data_vars.values(), key=lambda variable: (variable.ndim, variable.size), default=data)
    free = [name for name in widest.dims if name not in (varying or ()) and not _counts_components(data, name)]
    spans = [set(each.dims) for name, each in data.variables.items() if axis_of(name) is not None and name not in free]
    named = [name for name in free if axis_of(name) is not None or any(name in span for span in spans)]
    if varying is None:
        return [name for name in named if axis_of(name) is not None or name not in _labelled(data)]
    for name in free:
        if str(name).lower() in ("t", "time") or (named and name not in named and not OTHER_AXES.fullmatch(str(name))):
            raise InputError(
                f"The dataset also varies along {name!r}. Make it a parameter, select one value, or call it x, y or z."
            )
    return free


def _labelled(data: xr.Dataset) -> set[Hashable]:
    """Return the dimensions that have a coordinate of real numbers other than an axis, as a parameter's have."""
    others = [v for name, v in data.variables.items() if v.ndim == 1 and v.dtype.kind == "f" and axis_of(name) is None]
    return {variable.dims[0] for variable in others}


def _counts_components(data: xr.Dataset, name: Hashable) -> bool:
    if COMPONENTS.fullmatch(str(name)) or (name in data.coords and data[name].dtype.kind in "OSU"):
        return True
    return name not in data.coords and axis_of(name) is None and data.sizes[name] in (2, 3)


def as_grid(source: str, arrays: Mapping[str, Floats]) -> xr.Dataset:
    """Name the dimensions of one snapshot's `arrays` ([nz,] [ny,] nx[, components]), among which may be x, y and z."""
    given = {name: arrays[name] for name in "xyz" if name in arrays}
    given = {name: along for name, along in given.items() if along.ndim == next(iter(given.values())).ndim}
    fields = {name: values for name, values in arrays.items() if name not in given}
    shape = min((values.shape for values in fields.values()), key=len, default=())
    sizes = {name: len(along) for name, along in given.items()}
    if not given:
        shape = shape[:-1] if shape and shape[-1] <= 3 else shape
        if len(shape) not in (2, 3):
            raise InputError(NO_MESH if len(shape) < 2 else f"{source} has the shape {shape}, and so is no grid.")
        dimensions = list("zyx"[-len(shape) :])
    elif (first := next(iter(given.values()))).ndim > 1:
        dimensions, shape = list("kji"[-first.ndim :]), first.shape
    else:
        orders = [
            names for names in (list(sizes)[::-1], list(sizes)) if tuple(map(sizes.get, names)) == shape[: len(sizes)]
        ]
        dimensions = orders[0] if orders else ["node"]
        shape = shape[: len(dimensions)] if orders or shape[1:] <= (3,) else shape
    for name, values in arrays.items():
        wanted = (sizes[name],) if name in given and name in dimensions else shape
        if values.shape[: len(wanted)] != wanted or np.prod(values.shape[len(wanted) :]) > (1 if name in given else 9):
            shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
            raise InputError(f"{source}: the arrays are not of one grid, ([nz,] [ny,] nx[, components]): {shapes}.")
    rows = {name: values.reshape(*shape, -1) for name, values in fields.items()}
    return xr.Dataset(
        {name: ([*dimensions, f"component_{values.shape[-1]}"], values) for name, values in rows.items()},
        {name: (name if name in dimensions else dimensions, along) for name, along in given.items()},
    )


def grid_solution(source: str, data: xr.Dataset) -> Cloud:
    """Return one snapshot on a grid. If its x and y share one dimension, it is a list of points."""
    dimensions = [str(name) for name in grid_dimensions(data, ())]
    spanned = [name for name in dimensions if data.sizes[name] > 1]
    axes = _axes(data, spanned)
    # A row of values with no coordinate is most likely on a mesh that was forgotten.
    is_placed = any(axis_of(name) is not None or data[name].dtype.kind == "f" for name in axes.values())
    if not 0 < len(spanned) <= 3 or (len(spanned) == 1 and not is_placed):
        raise InputError(NO_MESH if len(spanned) < 2 else f"{source} has more than three dimensions: {dimensions}.")
    sizes = {name: data.sizes[name] for name in dimensions}
    along = {axis: data[name].variable.set_dims(sizes).transpose(*dimensions).values for axis, name in axes.items()}
    points = np.column_stack([as_numbers(f"{source}: {axes[k]}", along[k]).ravel() for k in sorted(along)])
    check_finite(THE_MESH, points)
    fields = {}
    for name, field in data.data_vars.items():
        if set(dimensions) <= set(field.dims) and name not in axes.values():
            values = as_numbers(f"{source}: {name}", field.transpose(*dimensions, ...).values).reshape(len(points), -1)
            fields[str(name)] = values[:, 0] if values.shape[1] == 1 else values
        elif field.ndim and name not in axes.values():
            leave_out(source, f"the variable {name!r}", f"it is not on {', '.join(dimensions)}")
    fields = apart_from("xyz", fields) if len(axes) == 3 else fields
    if len(axes) > len(spanned):
        return Cloud("arrays", None, points, fields)

    for name in [name for name in axes.values() if data[name].ndim == 1]:
        if len(set(np.sign(np.diff(data[name].values.astype(float))))) > 1 or data[name][0] == data[name][1]:
            raise InputError(f"{source}: the coordinate {name!r} must rise or fall throughout.")
    nodes = np.arange(len(points)).reshape(list(sizes.values()))
    kept = {
        str(name): (tuple(map(str, each.dims)), each.values)
        for name, each in data.variables.items()
        if (name in data.coords or name in axes.values()) and each.dims and set(each.dims) <= set(dimensions)
        if each.dtype.kind in "iuf"
    }
    frame, lattice = Frame(tuple(dimensions), nodes, kept, tuple(axes[k] for k in sorted(axes))), nodes.squeeze()
    if len(spanned) == 1:
        lattice = np.vstack([lattice, lattice + len(points)])
        points = np.column_stack([np.tile(points[:, 0], 2), np.repeat([0, STRIP * np.ptp(points)], len(points))])
        fields = {name: np.concatenate([values, values]) for name, values in fields.items()}
    mesh = replace(lattice_mesh(points, lattice.T), boundaries=_sides(data, spanned, lattice))
    mesh = in_plane(mesh, (min(axes), max(axes))) if len(axes) == 2 else mesh
    return Cloud("arrays", mesh, points, fields, frame=frame)


def _axes(data: xr.Dataset, dimensions: list[str]) -> dict[int, str]:
    """Return the variable or the dimension along each axis. Without names to tell, the last dimension is along x."""
    named: dict[int, str] = {}
    inside = [name for name, each in data.variables.items() if each.dims and set(each.dims) <= set(dimensions)]
    for name in sorted(map(str, {*dimensions, *inside}), key=lambda name: (name not in dimensions, len(name), name)):
        is_place = name in dimensions or name in data.coords or name in ("x", "y", "z")
        if is_place and (axis := axis_of(name)) is not None:
            named.setdefault(axis, name)
    if len(dimensions) > 1:  # in the plane, z may be a field
        first = sorted(named, key=lambda axis: (named[axis] not in dimensions, axis))[: len(dimensions)]
        named = {axis: named[axis] for axis in first}
    covered = {dimension for name in named.values() for dimension in data[name].dims}
    free = [axis for axis in range(3) if axis not in named]
    return named | dict(zip(free, [name for name in dimensions[::-1] if name not in covered], strict=False))


def _sides(data: xr.Dataset, dimensions: list[str], lattice: Ints) -> dict[str, Ints]:
    """Name the two ends of each dimension, such as x_min and x_max."""
    sides: dict[str, Ints] = {}
    for k, name in enumerate(dimensions, lattice.ndim - len(dimensions)):
        ends = (0, -1) if data[name][0] < data[name][-1] else (-1, 0)
        for word, end in zip(("min", "max"), ends, strict=True):
            sides[f"{name}_{word}"] = lattice_cells(np.moveaxis(lattice, k, 0)[end])
    return sides
