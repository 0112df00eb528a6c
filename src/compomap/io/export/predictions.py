"""Predictions as files for other programs."""

import re
import warnings
from collections.abc import Container, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd  # type: ignore[import-untyped]
import xarray as xr

from compomap.arrays import Floats, Ints
from compomap.data.datasets import stacked
from compomap.data.planes import axes_of, component_names, working_names
from compomap.errors import InputError
from compomap.io.export import restart, su2_mesh
from compomap.io.export.openfoam import set_fields
from compomap.io.export.vtu import write_vtu
from compomap.io.inputs.sheet import as_text
from compomap.io.store.atomic import replacing
from compomap.io.store.netcdf import stamp
from compomap.mesh.mesh import Mesh

FORMATS = {".vtu": "vtu", ".nc": "netcdf", ".csv": "csv", ".dat": "su2-restart", ".su2": "su2-mesh", ".pvd": "pvd"}
NOT_IN_NETCDF = re.compile(r"^[^\w\x80-\U0010ffff]|[/\x00-\x1f\x7f]| $")


def format_of(path: Path, format: str | None = None) -> str:
    """Check that `path` can be written. Returns the `format`, or else the one that the suffix names."""
    if format == "openfoam" and not path.is_dir():
        raise InputError(f"{path} must be a time folder of an OpenFOAM case, with the fields' boundary conditions.")
    if format is None and path.is_dir():
        raise InputError(f"{path} is a folder. To set the fields of an OpenFOAM time folder, add --format openfoam.")
    if format is None and path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: the name must end in one of {', '.join(FORMATS)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
    return format or FORMATS[path.suffix.lower()]


def write_prediction(
    path: Path, flow: xr.Dataset, mesh: Mesh, owners: Ints | None = None, format: str | None = None
) -> None:
    """Write the fields on `mesh`, whose cells are parts of the `owners` if it was split."""
    if (format := format_of(path, format)) == "netcdf":  # the one format that takes a grid in its own shape
        return _write_netcdf(path, flow)
    if format == "csv":
        return _write_csv(path, flow)
    mesh = mesh.moved_to(np.column_stack([flow[axis] for axis in _axes(flow)]))
    if format == "vtu":
        on_cells = {name: v if owners is None else v[owners] for name, v in _fields(flow, "cell").items()}
        write_vtu(path, mesh, _fields(flow, "node"), on_cells, flow.attrs)
    elif mesh.dimension < mesh.points.shape[1]:
        solver = "OpenFOAM" if format == "openfoam" else "SU2"
        raise InputError(f"{path}: {solver} needs the whole flow, and this is only a surface or a boundary.")
    elif format == "openfoam":
        set_fields(path, mesh, owners, _fields(flow, "node"), _fields(flow, "cell"))
    elif format == "su2-mesh":
        su2_mesh.write_mesh(mesh, path)
    else:
        write = restart.write_csv_restart if format == "su2-csv" else restart.write_binary_restart
        columns = _columns(flow, "node")
        names = working_names(columns, axes_of(mesh), not mesh.is_planar)
        renamed = {names[name]: values for name, values in columns.items()}
        write(path, restart.restart_variables(renamed, mesh.dimension))


def write_predictions(path: Path, flows: Sequence[xr.Dataset], parameters: Mapping[str, Floats]) -> None:
    """Write one NetCDF file with the dimension "snapshot", with the `parameters` and the attributes along it."""
    _write_netcdf(path, stacked(flows, parameters))


def write_rows(path: Path, rows: Sequence[Mapping[str, float]]) -> None:
    """Write a CSV table."""
    with replacing(path) as draft:
        pd.DataFrame(rows).rename(columns=as_text).to_csv(draft, index=False)


def spare(outputs: Sequence[Path], **inputs: Path) -> None:
    """Refuse to overwrite any of the `inputs`."""
    for output in filter(Path.exists, outputs):
        for role, path in inputs.items():
            if output.samefile(path):
                raise InputError(f"{output} is the {role} itself. Choose another output.")


def _axes(flow: xr.Dataset) -> str:
    return "xyz" if "z" in flow.coords else "xy"


def _fields(flow: xr.Dataset, place: str) -> dict[str, Floats]:
    return {
        str(name): field.values
        for name, field in flow.data_vars.items()
        if place in field.dims and field.notnull().any()
    }


def _columns(flow: xr.Dataset, place: str) -> dict[str, Floats]:
    """Return the coordinates of the nodes or the cells, and each component of the fields there."""
    columns = {axis: flow[axis if place == "node" else f"cell_{axis}"].values for axis in _axes(flow)}
    for name, values in _fields(flow, place).items():
        parts = values.reshape(len(values), -1).T
        columns |= zip(component_names(name, len(parts), flow.data_vars) or [name], parts, strict=True)
    return columns


def _write_csv(path: Path, flow: xr.Dataset) -> None:
    """With fields in both places, the cells' rows follow the nodes', and a column tells them apart."""
    tables = {place: pd.DataFrame(_columns(flow, place)) for place in ("node", "cell") if _fields(flow, place)}
    table = pd.concat(tables, names=["location", None]).droplevel(1).rename(columns=as_text)
    with replacing(path) as draft:
        table.to_csv(draft, index=len(tables) > 1)


def _write_netcdf(path: Path, flow: xr.Dataset) -> None:
    attributes = {_allowed(name, flow.attrs): value for name, value in flow.attrs.items()}
    flow = flow.drop_attrs(deep=False).assign_attrs(attributes | stamp(path, "prediction"))
    for name in [str(name) for name in flow.variables if NOT_IN_NETCDF.search(str(name))]:
        allowed = _allowed(name, flow.variables)
        warnings.warn(f"NetCDF does not allow the name {name!r}, so it is the long_name of {allowed!r}.", stacklevel=2)
        flow = flow.rename({name: allowed})
        flow[allowed] = flow[allowed].assign_attrs(long_name=name)
    with replacing(path) as draft:
        # xarray lists the coordinates in one attribute, parted by spaces.
        flow.reset_coords([name for name in flow.coords if " " in str(name)]).to_netcdf(draft)


def _allowed(name: str, taken: Container[object]) -> str:
    """Return `name`, or if NetCDF refuses it, a like one that is not `taken`."""
    allowed = NOT_IN_NETCDF.sub("_", name)
    while allowed != name and allowed in taken:
        allowed += "_"
    return allowed
