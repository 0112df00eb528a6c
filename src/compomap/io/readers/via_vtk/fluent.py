"""Fluent's mesh, case and data files, in the legacy format or in HDF5. VTK reads the mesh."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from compomap.data.account import leave_out
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cells import Block
from compomap.io.readers.detect import HDF5, reader_for
from compomap.io.readers.grid import Fields, Grid, add_field, join_fields, placed
from compomap.io.readers.series import Steps
from compomap.io.readers.via_vtk.fluent_data import hdf_fields, legacy_sections, names_in, physics_in, write_key
from compomap.io.readers.via_vtk.fluent_files import case_and_data
from compomap.io.readers.via_vtk.process import Call, Setup, VtkSource
from compomap.io.text import decode

ZONE = re.compile(rb"(?m)^\((?:39|45)\s*\((\d+)\s+([\w-]+)\s+([^\s()]+)")
SPAN = re.compile(rb"(?m)^\((?:[23]0)?(12|13)\s*\((?!0 )(\w+)\s+(\w+)\s+(\w+)\s+(\w+)(\s+\w+)?\s*\)")
"""Of cells or faces: the zone, the first and the last, the condition, and the type of the elements."""
CELL_ZONES = ("fluid", "solid", "porous")
TYPES = {2: "interior", 3: "wall", 8: "shadow", 12: "periodic", 37: "axis"}
"""The codes of those face zones whose type matters."""
ELEMENTS = {(2, 3): 1, (2, 4): 3, (3, 4): 2, (3, 6): 4}
"""The code of cells by their dimension and their number of faces. Any other is a polyhedron's."""
POLYHEDRON = 7


class _Zones(NamedTuple):
    types: dict[str, str]
    cells: list[Grid]  # each has all the nodes
    faces: list[Grid]
    settings: bytes


def open_steps(path: Path, content: bytes) -> Steps:
    """The cell zones make one mesh, with the face zones as boundaries."""
    (case, data), is_hdf = case_and_data(path, content), content.startswith(HDF5)
    contents = {file: content if file == path else read_bytes(file) for file in (case, data) if file}
    for file, own in contents.items():
        if reader_for(file, own) != "via_vtk.fluent":
            raise InputError(f"{file} would belong to {path}, and is none of Fluent's files.")
        if not is_hdf and not own.rstrip().endswith(b")"):
            raise InputError(f"{file} is cut short: its last section does not end.")
    with TemporaryDirectory() as name:
        folder = Path(name)
        zones = _hdf_zones(path, case, data, folder) if is_hdf else _legacy_zones(path, case, data, contents, folder)
    if not zones.cells:
        raise InputError(f"{path} is a Fluent mesh without cells.")

    def named(kind: str) -> tuple[str, ...]:
        return tuple(name for name, own in zones.types.items() if own == kind)

    # In the legacy format the faces have the mesh's own nodes, which tell the two sides of a thin wall apart.
    grid, pairs = (
        _as_one(path, zones.cells, [] if is_hdf else zones.faces),
        zip(*map(named, ("periodic", "shadow")), strict=False),
    )
    physics = physics_in(zones.settings, bool(named("axis")) and grid.dimension == 2)
    grid = replace(grid, walls=named("wall"), periodic=tuple(pairs), physics=physics)
    return Steps.one("Fluent", [grid, *zones.faces * is_hdf])


def _hdf_zones(path: Path, case: Path, data: Path | None, folder: Path) -> _Zones:
    import h5py

    spans: dict[str, dict[str, range]] = {}
    with h5py.File(case, "r", locking=False) as file:
        for kind in ("cells", "faces"):
            table = file[f"meshes/1/{kind}/zoneTopology"]
            names, ends = (
                decode(np.ravel(table["name"])[0]).split(";"),
                (table[key][:].tolist() for key in ("minId", "maxId")),
            )
            spans[kind] = {name: range(first, last + 1) for name, first, last in zip(names, *ends, strict=False)}
        types = {name: TYPES.get(code, "") for name, code in zip(names, table["zoneType"][:].tolist(), strict=False)}
        settings = b"".join(
            np.ravel(each)[0]
            for each in file.get("settings", {}).values()
            if getattr(each, "dtype", np.dtype(int)).kind in "SO"
        )
    (link := folder / "mesh.cas.h5").symlink_to(case.resolve())
    setup = Setup("vtkIOFLUENTCFF.vtkFLUENTCFFReader", [("SetFileName", str(link)), ("SetReadFaces", True)])
    parts = [part.grid for part in next(VtkSource(path, "Fluent", [setup], covered="data file").steps([None]))]
    fields: dict[str, dict[str, Fields]] = {
        kind: hdf_fields(data, kind, own) if data else defaultdict(dict) for kind, own in spans.items()
    }
    inside = zip(
        sorted(spans["cells"], key=lambda name: spans["cells"][name].start),
        (p for p in parts if not p.name),
        strict=True,
    )
    cells = [Grid(zone.points, zone.blocks, cell_fields=fields["cells"][name], name=name) for name, zone in inside]
    outside = [zone for zone in parts if zone.name and types.get(zone.name) != "interior"]
    _leave_inner(path, [name for zone, own in fields["faces"].items() if types[zone] == "interior" for name in own])
    return _Zones(types, cells, [_faces(zone, zone.name, fields["faces"][zone.name]) for zone in outside], settings)


def _legacy_zones(path: Path, case: Path, data: Path | None, contents: dict[Path, bytes], folder: Path) -> _Zones:
    """For a face zone VTK gives the cells beside it, and its faces only if no cell zone is asked for."""
    listed = [(int(number), decode(kind), decode(name)) for number, kind, name in ZONE.findall(contents[case])]
    types, zones = {name: kind for _, kind, name in listed}, {number: name for number, _, name in listed}
    (mesh := folder / "mesh.cas").write_bytes(_with_elements(contents[case]))
    sections = list(legacy_sections(data, contents[data])) if data else []
    write_key(key := folder / "key.cas", sorted({variable for variable, *_ in sections}))

    def setup(wanted: list[str]) -> Setup:
        calls: list[Call] = [("SetFileName", str(mesh)), ("UpdateInformation",)]
        calls += [("GetZoneSectionSelection.DisableAllArrays",)]
        calls += [("GetZoneSectionSelection.EnableArray", f"{name}:{types[name]}") for name in wanted]
        return Setup("vtkIOGeometry.vtkFLUENTReader", calls)

    inside = [name for name, kind in types.items() if kind in CELL_ZONES]
    outside = [name for name, kind in types.items() if kind not in (*CELL_ZONES, "interior")]
    if not inside:
        raise InputError(f"{path} is a Fluent mesh that names no cell zone, which VTK needs. Save it from Fluent.")
    setups = [Setup("vtkIOGeometry.vtkFLUENTReader", [("SetFileName", str(key))]), setup(inside)]
    parts = next(VtkSource(path, "Fluent", setups + [setup(outside)] * bool(outside)).steps([None]))
    names, fields = names_in(parts[0].grid), defaultdict[str, Fields](dict)
    for variable, zone, values in sections:
        add_field(fields[zones.get(zone, "")], names.get(variable, f"variable_{variable}"), values)
    _leave_inner(path, [name for zone, own in fields.items() if zone not in inside + outside for name in own])
    cells, faces = ({grid.name.rpartition(":")[0]: grid for reader, _, grid in parts if reader == k} for k in (1, 2))
    sizes = {zones.get(int(m[2], 16)): int(m[4], 16) - int(m[3], 16) + 1 for m in SPAN.finditer(contents[case])}
    for name in [name for name in outside if name not in faces or faces[name].size < sizes.get(name, 0)]:
        leave_out(path, f"the boundary {name!r}", "VTK drops polygons in this format. Save it as .cas.h5")
        faces.pop(name, None)
    solid = [replace(zone, cell_fields=fields[name], name=name) for name, zone in cells.items()]
    return _Zones(types, solid, [_faces(zone, name, fields[name]) for name, zone in faces.items()], contents[case])


def _with_elements(case: bytes) -> bytes:
    """Give a type to the cell zones that have none, as TGrid writes them. The mean number of faces tells it."""
    spans = [(m[1], int(m[4], 16) - int(m[3], 16) + 1, m[5]) for m in SPAN.finditer(case)]
    sides = sum(size * (1 + (condition == b"2")) for kind, size, condition in spans if kind == b"13")
    cells, dimension = sum(size for kind, size, _ in spans if kind == b"12"), 2 if re.search(rb"\(2\s+2\)", case) else 3
    code = b" %d)" % ELEMENTS.get((dimension, sides / (cells or 1)), POLYHEDRON)  # type: ignore[arg-type]
    return SPAN.sub(lambda m: m[0] if m[1] == b"13" or m[6] else m[0][:-1].rstrip() + code, case)


def _leave_inner(path: Path, names: list[str]) -> None:
    for name in names:
        leave_out(path, f"a part of the field {name!r}", "those faces are inside the domain", is_expected=True)


def _faces(zone: Grid, name: str, fields: Fields) -> Grid:
    """VTK's types of these cells are not those of edges and faces."""
    blocks = [Block("line" if b.nodes.shape[1] == 2 else "polygon", b.nodes, places=b.places) for b in zone.blocks]
    return Grid(zone.points, blocks, cell_fields=fields, name=name)


def _as_one(path: Path, cells: list[Grid], faces: list[Grid]) -> Grid:
    """Join zones that each have all the nodes."""
    zones = [*cells, *faces]
    starts = dict(zip(zones, np.cumsum([0, *(zone.size for zone in zones)]), strict=False))
    blocks = [replace(block, places=starts[zone] + places) for zone in zones for block, places in placed(zone.blocks)]
    regions = {zone.name: starts[zone] + np.arange(zone.size) for zone in cells}
    boundaries = {zone.name: zone.blocks for zone in faces}
    return Grid(cells[0].points, blocks, {}, join_fields(path, zones)[1], boundaries, regions=regions)
