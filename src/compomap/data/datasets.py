"""Predictions as xarray datasets, with the user's names, nodes and cells."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

import numpy as np
import xarray as xr

from compomap.arrays import Floats
from compomap.data.layout import Layout
from compomap.mesh.mesh import Mesh


def on_mesh(
    layout: Layout, field_names: Sequence[str], working: Mesh, values: Floats, jumps: Floats | None = None
) -> xr.Dataset:
    """Return the `values` (nodes, fields) of the `working` mesh, with any `jumps` at the user's nodes."""
    on_nodes, on_cells = layout.fields(field_names, values, jumps)
    fields = {name: (on_nodes | on_cells)[name] for name in layout.columns(field_names)}
    flow = at_points(fields, layout.users_mesh(working).points, on_cells)
    return with_centres(flow, layout.at_cells(working.points)) if on_cells else flow


def with_centres(flow: xr.Dataset, centres: Floats) -> xr.Dataset:
    """Add the coordinates of the cells."""
    return flow.assign_coords({f"cell_{axis}": ("cell", along) for axis, along in zip("xyz", centres.T, strict=False)})


def at_points(fields: dict[str, Floats], points: Floats, on_cells: Collection[str] = ()) -> xr.Dataset:
    """Name the dimensions. Vectors with another length than the first need their own, such as "component_9"."""
    flow = _blank(tuple((name, name in on_cells, each.shape) for name, each in fields.items()), points.shape).copy()
    for name, values in [*fields.items(), *zip("xyz", points.T, strict=False)]:
        flow.variables[name].data = values
    return flow


@lru_cache
def _blank(fields: tuple[tuple[str, bool, tuple[int, ...]], ...], points: tuple[int, int]) -> xr.Dataset:
    """Return a dataset of these shapes that takes no memory. To copy it is far quicker than to make one."""
    lengths = [shape[1] for *_, shape in fields if len(shape) > 1]
    variables = {}
    for name, on_cells, shape in fields:
        components = ["component" if length == lengths[0] else f"component_{length}" for length in shape[1:]]
        variables[name] = (["cell" if on_cells else "node", *components], np.broadcast_to(0.0, shape))
    return xr.Dataset(variables, dict.fromkeys("xyz"[: points[1]], ("node", np.broadcast_to(0.0, points[0]))))


def stacked(flows: Sequence[xr.Dataset], parameters: Mapping[str, Floats]) -> xr.Dataset:
    """Join `flows` on a first dimension "snapshot", with their `parameters` and attributes as coordinates along it."""
    series = xr.concat(flows, "snapshot", data_vars="all", coords="different", compat="equals", combine_attrs="drop")
    attributes = {name: [flow.attrs[name] for flow in flows] for name in flows[0].attrs}
    series = series.assign_coords({f"{k}_" if k in series else k: ("snapshot", v) for k, v in attributes.items()})
    taken = {*series.variables, *series.dims}  # Mach is often both a field and a parameter
    return series.assign_coords({f"{k}_parameter" if k in taken else k: ("snapshot", v) for k, v in parameters.items()})
