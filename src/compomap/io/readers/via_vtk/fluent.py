"""Fluent's mesh, case and data files, in the legacy format or in HDF5, through VTK."""

import re
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from compomap.data.solution import Solution
from compomap.errors import InputError, read_bytes
from compomap.io.readers.cells import Block
from compomap.io.readers.conversion import to_solution
from compomap.io.readers.detect import HDF5, reader_for
from compomap.io.readers.grid import Grid, join_fields, places_of, warn
from compomap.io.readers.via_vtk.fluent_files import case_and_data
from compomap.io.readers.via_vtk.process import Call, Setup, VtkSource
from compomap.io.text import decode
from compomap.mesh.solids import outer_faces

ZONE = re.compile(rb"(?m)^\((?:39|45)\s*\(\d+\s+([\w-]+)\s+([^\s()]+)")
CELL_ZONES = ("fluid", "solid", "porous")
TYPES = {2: "interior", 3: "wall", 8: "shadow", 12: "periodic"}
"""The codes of those face zones whose type matters."""
NAMES = {
    "SV_P": "pressure",
    "SV_U": "x-velocity",
    "SV_V": "y-velocity",
    "SV_W": "z-velocity",
    "SV_DENSITY": "density",
    "SV_T": "temperature",
    "SV_K": "turb-kinetic-energy",
    "SV_O": "specific-diss-rate",
}
"""What Fluent calls the stored variables of the flow when it exports them."""


def read(path: Path, content: bytes) -> Solution:
    """Read all cell zones as one mesh, with the face zones as boundaries."""
    (case, data), is_hdf = case_and_data(path, content), content.startswith(HDF5)
    contents = {file: content if file == path else read_bytes(file) for file in (case, data) if file}
    for file, own in contents.items():
        if reader_for(file, own) != "via_vtk.fluent":
            raise InputError(f"{file} would belong to {path}, and is none of Fluent's files.")
        if not is_hdf and not own.rstrip().endswith(b")"):
            raise InputError(f"{file} is cut short: its last section does not end.")
    types = _hdf_types(case) if is_hdf else {decode(name): decode(kind) for kind, name in ZONE.findall(contents[case])}
    with TemporaryDirectory() as folder:
        # VTK finds the data by the case's name, so under a second name it reads the mesh alone.
        links = [Path(folder, name + ".h5" * is_hdf) for name in ("flow.cas", "mesh.cas", "flow.dat")]
        for link, target in zip(links, (case, case, data), strict=True):
            if target:
                link.symlink_to(target.resolve())
        cells, faces = _hdf_zones(path, links[0], types) if is_hdf else _legacy_zones(path, links[0], links[1], types)
    solution = to_solution(path, "Fluent", [cells, *faces])
    mesh = solution.mesh
    assert mesh is not None
    if not is_hdf and mesh.dimension == 3 and (outer_faces(mesh)[:, 4:] >= 0).any():
        warn(path, "its boundaries have no names, since VTK drops their polygons in this format. Save it as .cas.h5")
        return replace(solution, mesh=replace(mesh, boundaries={}))

    def named(kind: str) -> tuple[str, ...]:
        return tuple(name for name in mesh.boundaries if types.get(name) == kind)

    return replace(solution, walls=named("wall"), periodic=tuple(zip(named("periodic"), named("shadow"), strict=False)))


def _hdf_types(case: Path) -> dict[str, str]:
    import h5py

    with h5py.File(case, "r", locking=False) as file:
        zones = file["meshes/1/faces/zoneTopology"]
        names = decode(np.ravel(zones["name"])[0]).split(";")
        return {name: TYPES.get(code, "") for name, code in zip(names, zones["zoneType"][:].tolist(), strict=False)}


def _hdf_zones(path: Path, case: Path, types: dict[str, str]) -> tuple[Grid, list[Grid]]:
    setup = Setup("vtkIOFLUENTCFF.vtkFLUENTCFFReader", [("SetFileName", str(case)), ("SetReadFaces", True)])
    zones = [part.grid for part in next(VtkSource(path, "Fluent", [setup]).steps([None]))]
    cells = _as_one(path, [zone for zone in zones if not zone.name])
    faces = [Grid(z.points, _facets(z), name=z.name) for z in zones if z.name and types.get(z.name) != "interior"]
    return replace(cells, cell_fields={NAMES.get(name, name): v for name, v in cells.cell_fields.items()}), faces


def _legacy_zones(path: Path, flow: Path, mesh: Path, types: dict[str, str]) -> tuple[Grid, list[Grid]]:
    """For a face zone VTK gives the cells beside it, and its faces only if no cell zone is asked for."""

    def setup(file: Path, wanted: list[str]) -> Setup:
        calls: list[Call] = [("SetFileName", str(file)), ("UpdateInformation",)]
        calls += [("GetZoneSectionSelection.DisableAllArrays",)]
        calls += [("GetZoneSectionSelection.EnableArray", f"{name}:{types[name]}") for name in wanted]
        return Setup("vtkIOGeometry.vtkFLUENTReader", calls)

    inside = [name for name, kind in types.items() if kind in CELL_ZONES]
    outside = [name for name, kind in types.items() if kind not in (*CELL_ZONES, "interior")]
    if not inside:
        raise InputError(f"{path} is a Fluent mesh that names no cell zone, which VTK needs. Save it from Fluent.")
    setups = [setup(flow, inside)] + [setup(mesh, outside)] * bool(outside)
    parts = next(VtkSource(path, "Fluent", setups).steps([None]))
    cells = _as_one(path, [zone for reader, _, zone in parts if not reader])
    cells.boundaries.update({zone.name.rpartition(":")[0]: _facets(zone) for reader, _, zone in parts if reader})
    return cells, []


def _as_one(path: Path, zones: list[Grid]) -> Grid:
    """Every cell zone has all the nodes."""
    if not zones:
        raise InputError(f"{path} is a Fluent mesh without cells.")
    starts = np.cumsum([0, *(zone.size for zone in zones)])
    blocks = [replace(b, places=k + places_of(b)) for zone, k in zip(zones, starts, strict=False) for b in zone.blocks]
    return Grid(zones[0].points, blocks, cell_fields=join_fields(path, zones)[1])


def _facets(zone: Grid) -> list[Block]:
    """VTK's types of these cells are not those of edges and faces."""
    return [Block("line" if block.nodes.shape[1] == 2 else "polygon", block.nodes) for block in zone.blocks]
