"""CGNS, through VTK."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from compomap.data.account import leave_out
from compomap.errors import InputError
from compomap.io.readers.detect import HDF5
from compomap.io.readers.grid import Fields, Grid
from compomap.io.readers.series import Steps
from compomap.io.readers.via_vtk.cgns_nodes import Tree, Zone, adf_tree, hdf5_tree
from compomap.io.readers.via_vtk.process import Call, Part, Setup, VtkSource

Step = tuple[Fields, Fields]
"""A zone's fields on nodes and on cells."""


def open_steps(path: Path, content: bytes) -> Steps:
    """All zones make one mesh, with the boundary conditions as boundaries.

    Unless the file points to a solution for each time, a zone's solutions that repeat a variable are its steps.
    """
    tree = hdf5_tree(path, len(content)) if content.startswith(HDF5) else adf_tree(content)
    times = _source(path).times() if tree.counts.get("BaseIterativeData_t") else None
    has_several = tree.counts["FlowSolution_t"] > tree.counts["Zone_t"] and b"FlowSolutionPointers" not in content
    solutions = _solutions(path, tree) if has_several else {}
    if solutions and (count := max(map(len, solutions.values()))) != len(times or [0]):
        times = list(map(float, range(count))) if count > 1 else None

    def steps(indices: Sequence[int]) -> Iterator[list[Grid]]:
        chosen = [times[index] if times and not solutions else None for index in indices]
        try:
            first = next(rest := _source(path, ("SetLoadBndPatch", True), variables=tree.variables).steps(chosen))
        except InputError:  # a boundary condition that VTK cannot read need not cost the solution
            first = next(rest := _source(path).steps(chosen))
        for index, parts in zip(indices, chain([first], rest), strict=True):
            yield _grids(path, parts, tree, {zone: own[min(index, len(own) - 1)] for zone, own in solutions.items()})

    return Steps("CGNS", times, steps)


def _source(path: Path, *options: Call, variables: Sequence[str] = ()) -> VtkSource:
    """VTK lists only the `variables` of the first solution by itself."""
    names = dict.fromkeys([*variables, *(name[:-1] for name in variables if name[-1:] in "XYZ")])
    listed = [(f"Set{place}ArrayStatus", name, 1) for name in names for place in ("Point", "Cell")]
    arrays = [("EnableAllBases",), ("EnableAllPointArrays",), ("EnableAllCellArrays",)]
    calls = [("SetFileName", str(path.resolve())), *options, ("UpdateInformation",), *arrays, *listed]
    return VtkSource(path, "CGNS", [Setup("vtkIOCGNSReader.vtkCGNSReader", calls)], covered="BC_t")


def _solutions(path: Path, tree: Tree) -> dict[Zone, list[Step]]:
    """Return each zone's steps. A variable that only one solution has is in all of them."""
    source = _source(
        path, ("SetCreateEachSolutionAsBlock", 1), ("SetIgnoreFlowSolutionPointers", True), variables=tree.variables
    )
    found: dict[Zone, list[Step]] = {}
    for _, names, grid in next(source.steps([None])):
        steps = found.setdefault(names[:2], [])
        free = [step for step in steps if not (step[0].keys() & grid.node_fields or step[1].keys() & grid.cell_fields)]
        steps += [] if free else (free := [({}, {})])
        free[0][0].update(grid.node_fields)
        free[0][1].update(grid.cell_fields)
    return {zone: [(own[0][0] | step[0], own[0][1] | step[1]) for step in own] for zone, own in found.items()}


def _grids(path: Path, parts: list[Part], tree: Tree, fields: dict[Zone, Step]) -> list[Grid]:
    grids = []
    for _, names, grid in parts:
        if names[-2:-1] != ("Patches",):
            on_nodes, on_cells = fields.get(names[:2], (grid.node_fields, grid.cell_fields))
            sets = tree.node_sets.get(names[:2], {})
            on_nodes = on_nodes | _on_vertices(tree, names[:2], on_nodes, len(grid.points))
            grids.append(replace(grid, node_fields=on_nodes, cell_fields=on_cells, name=names[1], node_sets=sets))
        elif grid.dimension:
            own = (
                {}
                if names[-1] in tree.node_sets.get(names[:2], {})
                else tree.on_boundaries.get((*names[:2], names[-1]), {})
            )
            on_faces = {name: np.broadcast_to(v, grid.size) for name, v in own.items() if len(v) in (1, grid.size)}
            grids.append(Grid(grid.points, grid.blocks, {}, on_faces, name=grid.name) if own or fields else grid)
    found = {grid.name for grid in grids} | {name for grid in grids for name in grid.node_sets}
    for name in [name for name in dict.fromkeys(tree.conditions) if name not in found]:
        leave_out(path, f"the boundary condition {name!r}", "VTK does not read it")
    read = {name + axis for grid in grids for name in grid.node_fields | grid.cell_fields for axis in ("", *"XYZ")}
    for name in [name for name in dict.fromkeys(tree.variables) if name not in read]:
        leave_out(path, f"the variable {name!r}", "VTK does not read it")
    return grids


def _on_vertices(tree: Tree, zone: Zone, known: Fields, count: int) -> Fields:
    """Return the variables that only a zone's conditions on vertices have."""
    fields: Fields = {}
    for condition, nodes in tree.node_sets.get(zone, {}).items():
        for name, values in tree.on_boundaries.get((*zone, condition), {}).items():
            if name not in known and len(values) in (1, len(nodes)):
                fields.setdefault(name, np.full(count, np.nan))[nodes] = values
    return fields
