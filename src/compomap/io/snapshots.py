"""The NetCDF format of meshes and snapshot sets."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from compomap.io import netcdf
from compomap.io.netcdf import Contents, Variables
from compomap.mesh.mesh import Mesh
from compomap.snapshots import Snapshots


def encode_mesh(mesh: Mesh) -> Variables:
    """Return the variables of a mesh. The boundaries' edges follow one another."""
    edges = list(mesh.boundaries.values())
    return {
        "points": ("node axis", mesh.points),
        "cells": ("cell corner", mesh.cells),
        "boundary": ("boundary", tuple(mesh.boundaries)),
        "boundary_size": ("boundary", np.array(list(map(len, edges)), int)),
        "boundary_edges": ("edge end", np.vstack([np.empty((0, 2), int), *edges])),
    }


def decode_mesh(contents: Contents) -> Mesh:
    """Undo `encode_mesh`."""
    edges = np.split(contents["boundary_edges"], np.cumsum(contents["boundary_size"]))[:-1]
    return Mesh(
        contents["points"].astype(float),
        contents["cells"],
        dict(zip(contents["boundary"], edges, strict=True)),
    )


def write_snapshots(
    path: str | Path, snapshots: Snapshots, compact: bool = False, attributes: Mapping[str, str] | None = None
) -> None:
    """Write a snapshot set; a `compact` one is compressed, and in single precision."""
    precision = np.float32 if compact else float
    coordinates = None if snapshots.coordinates is None else snapshots.coordinates.astype(precision)
    variables = encode_mesh(snapshots.mesh) | {
        "parameter": ("parameter", snapshots.parameter_names),
        "parameters": ("snapshot parameter", snapshots.parameters),
        "field": ("field", snapshots.field_names),
        "values": ("snapshot node field", snapshots.values.astype(precision, copy=False)),
        "coordinates": ("snapshot node axis", coordinates),
    }
    netcdf.write(path, "snapshots", variables, attributes, compress=compact)


def read_snapshots(path: str | Path) -> Snapshots:
    """Read a snapshot set, in double precision."""
    contents = netcdf.read(path, "snapshots")
    return Snapshots(
        decode_mesh(contents),
        contents["parameter"],
        contents["parameters"],
        contents["field"],
        contents["values"].astype(float, copy=False),
        contents["coordinates"].astype(float, copy=False) if "coordinates" in contents else None,
    )
