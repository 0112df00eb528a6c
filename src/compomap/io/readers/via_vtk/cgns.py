"""CGNS, through VTK."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from math import prod
from pathlib import Path

import numpy as np

from compomap.arrays import Ints
from compomap.data.limits import within_limit
from compomap.errors import InputError
from compomap.io.readers.conversion import to_solutions
from compomap.io.readers.detect import HDF5
from compomap.io.readers.grid import Grid, check_claim, warn
from compomap.io.readers.series import Series
from compomap.io.readers.via_vtk.process import Part, Setup, VtkSource
from compomap.io.text import decode


def open_series(path: Path, content: bytes) -> Series:
    """All zones make one mesh, with the boundary conditions as boundaries."""
    if content.startswith(HDF5):
        _check_claims(path, len(content))
    conditions, sets = _hdf5_conditions(path) if content.startswith(HDF5) else (_adf_conditions(content), {})
    times = _source(path, with_patches=False).times() if b"BaseIterativeData_t" in content else None

    def grids(parts: list[Part]) -> list[Grid]:
        patches = [grid for _, names, grid in parts if names[-2:-1] == ("Patches",)]
        zones = [
            replace(grid, name="", node_sets=sets.get(names[:2], {})) for _, names, grid in parts if grid not in patches
        ]
        patches = [patch for patch in patches if patch.dimension]
        found = {patch.name for patch in patches} | {name for zone in zones for name in zone.node_sets}
        if lost := [name for name in conditions if name not in found]:
            warn(path, f"VTK does not read the boundary conditions {', '.join(lost)}, so those sides have no names")
        return zones + patches

    def steps(indices: Sequence[int]) -> Iterator[list[Grid]]:
        chosen = [times[index] if times else None for index in indices]
        try:
            first = next(rest := _source(path, with_patches=True).steps(chosen))
        except InputError:  # a boundary condition that VTK cannot read need not cost the solution
            first = next(rest := _source(path, with_patches=False).steps(chosen))
        yield from map(grids, chain([first], rest))

    return Series(times, lambda indices: to_solutions(path, "CGNS", steps(indices)))


def _source(path: Path, with_patches: bool) -> VtkSource:
    arrays = [("EnableAllBases",), ("EnableAllPointArrays",), ("EnableAllCellArrays",)]
    calls = [("SetFileName", str(path.resolve())), ("UpdateInformation",), *arrays, ("SetLoadBndPatch", with_patches)]
    return VtkSource(path, "CGNS", [Setup("vtkIOCGNSReader.vtkCGNSReader", calls)], covered="BC_t")


def _adf_conditions(content: bytes) -> list[str]:
    """Return the names of the boundary conditions. A node starts with its name and its label."""
    return list(dict.fromkeys(decode(name).strip() for name in re.findall(rb"(?s)NoDe(.{32})BC_t {28}", content)))


def _hdf5_conditions(path: Path) -> tuple[list[str], dict[tuple[str, ...], dict[str, Ints]]]:
    """Return their names, and by base and zone the nodes of those on vertices, most of which VTK skips."""
    import h5py

    names: dict[str, None] = {}
    sets: dict[tuple[str, ...], dict[str, Ints]] = {}

    def visit(address: str, node: h5py.HLObject) -> None:
        if node.attrs.get("label") != b"BC_t":
            return
        *zone, _, name = address.split("/")
        names[name], location = None, node.get("GridLocation/ data")
        if location is None or location[()].tobytes() == b"Vertex":
            sizes = np.ravel(node.parent.parent[" data"][0])
            if "PointList" in node:
                indices = np.reshape(node["PointList/ data"], (-1, len(sizes)))
            elif "PointRange" in node:
                ends = np.sort(np.clip(np.reshape(node["PointRange/ data"], (2, -1)), 1, sizes), axis=0)
                indices = ends[0] + np.argwhere(np.ones(ends[1] - ends[0] + 1, bool))
            else:
                return
            sets.setdefault(tuple(zone), {})[name] = (indices - 1) @ np.cumprod([1, *sizes[:-1]])

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)
    return list(names), sets


def _check_claims(path: Path, size: int) -> None:
    """Hold the sizes of an HDF5 file's zones against the limits."""
    import h5py

    def check(name: str, node: h5py.HLObject) -> None:
        if isinstance(node, h5py.Dataset):
            check_claim(f"{path}, {name},", node.nbytes, size)
        elif node.attrs.get("label") == b"Zone_t":
            for counts, what in zip(node[" data"][:2].tolist(), ("nodes", "cells"), strict=True):
                check_claim(f"{path}, {name},", within_limit(path, prod(counts), what), size)

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(check)
