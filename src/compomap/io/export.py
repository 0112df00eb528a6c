"""A prediction as a file for other programs."""

import re
from pathlib import Path
from xml.sax.saxutils import escape

import meshio
import numpy as np
import xarray as xr

from compomap.errors import InputError
from compomap.io.netcdf import replacing, stamp
from compomap.mesh.mesh import Mesh

NETCDF_NAME = re.compile(r"\w[^/\x00-\x1f]*(?<! )")
SUFFIXES = (".vtu", ".nc", ".csv")


def write_prediction(path: Path, flow: xr.Dataset, mesh: Mesh) -> None:
    """Write the fields at the nodes of `mesh`, in the format that the suffix of `path` names."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: the name must end in one of {', '.join(SUFFIXES)}.")
    if not path.parent.is_dir():
        raise InputError(f"{path} cannot be written: there is no folder {path.parent}.")
    if suffix == ".nc" and (odd := [name for name in flow.data_vars if not NETCDF_NAME.fullmatch(str(name))]):
        raise InputError(f"{path}: NetCDF does not allow the field name {odd[0]!r}. Write .vtu or .csv instead.")
    try:
        with replacing(path) as draft:
            if suffix == ".vtu":
                _as_meshio(flow, mesh).write(draft, "vtu")
            elif suffix == ".nc":
                flow.assign_attrs(stamp("prediction")).to_netcdf(draft)
            else:
                flow.to_dataframe()[["x", "y", *flow.data_vars]].to_csv(draft, index=False)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _as_meshio(flow: xr.Dataset, mesh: Mesh) -> meshio.Mesh:
    corners = np.sum(mesh.cells >= 0, axis=1)
    blocks = [(kind, mesh.cells[corners == n, :n]) for kind, n in (("triangle", 3), ("quad", 4)) if n in corners]
    # meshio pastes names into its XML as they are.
    fields = {escape(str(name), {'"': "&quot;"}): field.values for name, field in flow.data_vars.items()}
    return meshio.Mesh(np.column_stack([flow.x, flow.y, np.zeros(len(flow.x))]), blocks, point_data=fields)
