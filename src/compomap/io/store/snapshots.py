"""The NetCDF format of meshes and snapshot sets."""

import json
from collections.abc import Mapping
from itertools import count, takewhile
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from compomap.arrays import Bools
from compomap.data.frames import Frame
from compomap.data.layout import Layout
from compomap.data.physics import Physics
from compomap.data.planes import XY
from compomap.data.snapshots import Snapshots
from compomap.data.suspects import Suspects
from compomap.errors import InputError
from compomap.io.store import netcdf
from compomap.io.store.netcdf import Contents, Variables, part, prefixed
from compomap.mesh.mesh import Mesh
from compomap.mesh.polygons import Surface, stack
from compomap.mesh.solids import Volume


def encode_mesh(mesh: Mesh) -> Variables:
    """Return the variables of a mesh. The boundaries' edges, or in a volume faces, follow one another."""
    facets = list(mesh.boundaries.values())
    variables: Variables = {
        "points": ("node axis", mesh.points),
        "cells": ("cell corner", mesh.cells),
        "boundary": ("boundary", tuple(mesh.boundaries)),
        "boundary_size": ("boundary", np.array(list(map(len, facets)), int)),
        "boundary_edges": ("edge end", stack([np.empty((0, mesh.dimension), int), *facets])),
    }
    if isinstance(mesh, Volume):
        return variables | {"faces": ("face face_corner", mesh.faces), "face_cells": ("face", mesh.face_cells)}
    return variables | ({"dimension": ("", 2)} if isinstance(mesh, Surface) else {})


def decode_mesh(contents: Contents) -> Mesh:
    """Undo `encode_mesh`."""
    facets = np.split(contents["boundary_edges"], np.cumsum(contents["boundary_size"]))[:-1]
    facets = [rows[:, (rows >= 0).any(axis=0)] if len(rows) else rows for rows in facets]
    parts = np.array(contents["points"], float), contents["cells"], dict(zip(contents["boundary"], facets, strict=True))
    if "face_cells" in contents:
        return Volume(*parts, contents["faces"], contents["face_cells"])
    return Surface(*parts) if "dimension" in contents else Mesh(*parts)


def encode_layout(layout: Layout) -> Variables:
    """Return the variables of a layout: none for the default."""
    components = [(name, component) for name, components in layout.vectors.items() for component in components]
    variables: Variables = {
        "vector": ("component", tuple(name for name, _ in components) or None),
        "component": ("component", tuple(component for _, component in components) or None),
        "cell_field": ("cell_field", layout.on_cells or None),
        "working_node": ("node", layout.nodes),
        "owner": ("cell", layout.owners),
        "plane": ("axis", None if layout.axes == XY else np.array(layout.axes)),
        "wall": ("wall", layout.walls or None),
        "periodic_side": ("periodic_side", sum(layout.periodic, ()) or None),
        "jump_node": ("jump", layout.jumps),
        "morphed": ("", 1 if layout.is_morphed else None),
        "outer_faces": ("outer_face outer_corner", layout.faces),
        "level": ("", layout.level or None),
        "physics": ("", layout.physics.text()),
        "left_out": ("", json.dumps(layout.left_out) if layout.left_out else None),
    } | (_encode_frame(layout.frame) if layout.frame else {})
    for kind, masks in {"absent": layout.absent, "unstated": layout.unstated}.items():
        variables[f"{kind}_field"] = f"{kind}_field", tuple(masks) or None
        variables[kind] = f"{kind}_field masked_node", np.array(list(masks.values())) if masks else None
    shared = ("axis",) if isinstance(layout.mesh, Volume) else ("axis", "end")  # its faces need not be triangles
    return prefixed("input_", variables | (encode_mesh(layout.mesh) if layout.mesh else {}), shared)


def decode_layout(contents: Contents) -> Layout:
    """Undo `encode_layout`."""
    contents = part("input_", contents)
    vectors: dict[str, tuple[str, ...]] = {}
    for name, component in zip(contents.get("vector", ()), contents.get("component", ()), strict=True):
        vectors[name] = (*vectors.get(name, ()), component)
    mesh = decode_mesh(contents) if "points" in contents else None
    first, second = map(int, contents.get("plane", XY))
    nodes, owners = contents.get("working_node"), contents.get("owner")
    walls, sides = contents.get("wall", ()), contents.get("periodic_side", ())
    pairs = tuple(zip(sides[::2], sides[1::2], strict=True))

    def masks(kind: str) -> dict[str, Bools]:
        return dict(zip(contents.get(f"{kind}_field", ()), contents.get(kind, ()), strict=True))

    frame = _decode_frame(contents) if "frame" in contents else None
    parts = contents.get("cell_field", ()), mesh, nodes, owners, (first, second), walls, pairs
    forms = contents.get("jump_node"), frame, "morphed" in contents, contents.get("outer_faces")
    physics, left_out = Physics.of_text(contents.get("physics", "{}")), json.loads(contents.get("left_out", "{}"))
    return Layout(
        vectors, *parts, *forms, masks("absent"), masks("unstated"), contents.get("level", 0.0), physics, left_out
    )


def _encode_frame(frame: Frame) -> Variables:
    """The user's names go into one text, since NetCDF does not allow them all."""

    def stored(dimensions: tuple[str, ...]) -> str:
        return " ".join(f"frame{frame.dimensions.index(name)}" for name in dimensions)

    spans = {name: dimensions for name, (dimensions, _) in frame.coordinates.items()}
    return {
        "frame": ("", json.dumps({"dimensions": frame.dimensions, "axes": frame.axes, "coordinates": spans})),
        "frame_node": (stored(frame.dimensions), frame.nodes),
        **{f"frame_coordinate{k}": (stored(on), values) for k, (on, values) in enumerate(frame.coordinates.values())},
    }


def _decode_frame(contents: Contents) -> Frame:
    names = json.loads(contents["frame"])
    spans = enumerate(names["coordinates"].items())
    coordinates = {name: (tuple(on), contents[f"frame_coordinate{k}"]) for k, (name, on) in spans}
    return Frame(tuple(names["dimensions"]), contents["frame_node"], coordinates, tuple(names["axes"]))


def encode_snapshots(snapshots: Snapshots, precision: DTypeLike = float) -> Variables:
    """Return the variables of a snapshot set."""
    coordinates = None if snapshots.coordinates is None else snapshots.coordinates.astype(precision, copy=False)
    variables = encode_mesh(snapshots.mesh) | {
        "parameter": ("parameter", snapshots.parameter_names),
        "parameters": ("snapshot parameter", snapshots.parameters),
        "field": ("field", snapshots.field_names),
        "values": ("snapshot node field", snapshots.values.astype(precision, copy=False)),
        "coordinates": ("snapshot node axis", coordinates),
        "logarithmic": ("parameter", snapshots.logarithmic),
        "shifts": ("parameter", snapshots.shifts),
        "output": ("output", tuple(snapshots.outputs) or None),
        "outputs": ("snapshot output", np.transpose(list(snapshots.outputs.values())) if snapshots.outputs else None),
        "jumps": ("snapshot input_jump field", snapshots.jumps),
    }
    for name, rows in vars(snapshots.suspects).items():
        variables[f"suspect_{name}"] = "trusted" if name == "trusted" else "suspect", rows if len(rows) else None
    for index, original in enumerate(snapshots.originals):
        shared = ("parameter", "field", "axis", "end")
        variables |= prefixed(f"original{index}_", encode_snapshots(original, precision), shared)
    return variables | encode_layout(snapshots.layout)


def decode_snapshots(contents: Contents) -> Snapshots:
    """Undo `encode_snapshots`, in double precision."""
    stored = takewhile(bool, (part(f"original{index}_", contents) for index in count()))
    # Found by their parameters, since the user may have selected some snapshots with xarray.
    originals = {tuple(own["parameters"][0]): decode_snapshots(own) for own in stored}
    return Snapshots(
        decode_mesh(contents),
        contents["parameter"],
        contents["parameters"],
        contents["field"],
        contents["values"].astype(float, copy=False),
        contents["coordinates"].astype(float, copy=False) if "coordinates" in contents else None,
        decode_layout(contents),
        tuple(originals[tuple(row)] for row in contents["parameters"] if originals),
        contents["logarithmic"].astype(bool) if "logarithmic" in contents else None,
        {name: contents["outputs"][:, k] for k, name in enumerate(contents.get("output", ()))},
        contents.get("jumps"),
        contents.get("shifts"),
        Suspects(**part("suspect_", contents)),
    )


def write_snapshots(
    path: str | Path, snapshots: Snapshots, compact: bool = False, attributes: Mapping[str, str] | None = None
) -> None:
    """Write a snapshot set; a `compact` one is compressed, and in single precision."""
    variables = encode_snapshots(snapshots, np.float32 if compact else float)
    netcdf.write(path, "snapshots", variables, attributes, compress=compact)


def read_snapshots(path: str | Path) -> Snapshots:
    """Undo `write_snapshots`."""
    try:
        return decode_snapshots(netcdf.read(path, "snapshots"))
    except KeyError as error:
        raise InputError(f"{path} is not a whole snapshot set: it lacks {error}.") from None
