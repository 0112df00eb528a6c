"""What `compomap inspect` says about a file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from compomap.arrays import Floats
from compomap.data.account import accounting, sentences
from compomap.data.clouds import Cloud
from compomap.data.members import Working, on_mesh, with_cells
from compomap.data.merging import OTHER_DOMAIN
from compomap.data.planes import axes_of
from compomap.data.solution import Solution
from compomap.errors import InputError
from compomap.io.inputs.ingest import read_solutions
from compomap.io.readers import last_step, open_series
from compomap.io.readers.grid import warn
from compomap.io.readers.references import split_member
from compomap.io.store import netcdf
from compomap.mesh.boundary import boundary_loops
from compomap.mesh.cells import same_cells
from compomap.mesh.matching.outline import name_like
from compomap.mesh.matching.skins import count_loops
from compomap.mesh.mesh import Mesh

Description = dict[str, Any]


def describe(path: Path, mesh_path: Path | None = None, picture: Path | None = None) -> Description:
    """Return the facts of a file in JSON's types, with None for what it does not tell.

    The mesh in `mesh_path` serves as in a run, and is the one that is described. It may be drawn in a `picture`.
    """
    with accounting() as account:
        (solution, extras), given = _read(path), None if mesh_path is None else _read(mesh_path)[0]
    meshed = None if given is None else with_cells(str(mesh_path), given)
    if meshed or solution.mesh or isinstance(solution, Cloud):
        solution = on_mesh(str(path), solution, meshed.mesh if meshed else None)
    meshed = meshed or solution
    working = Working.of(mesh_path or path, meshed.mesh, walls=meshed.walls) if meshed.mesh else None
    names_another = solution.mesh and meshed.mesh and not same_cells(solution.mesh, meshed.mesh)
    if names_another and solution.mesh and working and working.mesh.boundaries:
        name_like(Working.of(path, solution.mesh).mesh, working.mesh, OTHER_DOMAIN.format(path))
    if picture:
        _draw(path, meshed.mesh, working, picture)
    fields = solution.node_fields | solution.cell_fields
    on_faces = {name: v[~np.isnan(v.reshape(len(v), -1)).all(axis=1)] for name, v in solution.face_fields.items()}
    alone = {
        name: values for name, values in on_faces.items() if values.any() and not np.nan_to_num(fields[name]).any()
    }
    fields |= alone
    stated = {"walls": meshed.walls, "periodic": meshed.periodic, "boundary_fields": list(alone), "left_out": account}
    description = {
        "format": solution.format,
        "nodes": _nodes(solution),
        "cells": _cells(solution) or _cells(meshed),
        "dimension": _dimension(meshed),
        **_domain(meshed.mesh, working),
        "fields": {name: _range(path, name, values) for name, values in fields.items()},
        "cell_fields": list(solution.cell_fields),
        "vectors": {name: values.shape[1] for name, values in fields.items() if values.ndim > 1},
        "times": None,
        **{key: names for key, names in stated.items() if names},
    }
    return json.loads(json.dumps(description | extras), parse_constant=lambda _: None)


def as_text(description: Description) -> str:
    """Lay a description out for people."""

    def number(value: object) -> str:
        return "not finite" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)

    def span(name: str, low: float | None, high: float | None) -> str:
        components = description["vectors"].get(name)
        place = ", on the boundary" if name in description.get("boundary_fields", ()) else ", on cells"
        notes = f", {components} components" * bool(components) + place * (name in description["cell_fields"])
        return (f"{number(low)} to {number(high)}" if low != high else number(low)) + notes

    keys = "format", "snapshots", "nodes", "cells", "dimension", "volume", "area", "loops"
    facts, facets = {key: description.get(key) for key in keys}, "faces" if "volume" in description else "edges"
    lines = [f"{key:<11}{number(value)}" for key, value in facts.items() if value is not None]
    if description["cells"] is None:
        lines.append("It has no cells. Give its mesh with --mesh for its size and the boundaries.")
    if times := description["times"]:
        since = f"{len(times)}, from {number(times[0])} to " * (len(times) > 1)
        lines.append(f"{'times':<11}{since}{number(times[-1])}")
    kinds, pairs = dict.fromkeys(description.get("walls", ()), ", a wall"), description.get("periodic", ())
    kinds |= dict.fromkeys(description["interior"] or (), ", inside the domain")
    kinds |= {name: f", periodic with {other}" for pair in pairs for name, other in (pair, pair[::-1])}
    edges = (description["boundaries"] or {}).items()
    tables = {"boundaries": {name: f"{count} {facets}" + kinds.get(name, "") for name, count in edges}}
    for key in ("parameters", "fields"):
        tables[key] = {name: span(name, *ends) for name, ends in description.get(key, {}).items()}
    for title, rows in tables.items():
        width = max(map(len, rows), default=0)
        lines += [title] * bool(rows) + [f"  {name:<{width}}  {text}" for name, text in rows.items()]
    return "\n".join(lines + sentences(description.get("left_out", {})))


def _nodes(solution: Solution) -> int:
    return len(next(iter(solution.node_fields.values())) if solution.points is None else solution.points)


def _cells(solution: Solution) -> int | None:
    if solution.owners is not None:
        return int(solution.owners.max()) + 1
    return len(solution.mesh.cells) if solution.mesh else None


def _dimension(solution: Solution) -> int | None:
    if solution.mesh is not None:
        return solution.mesh.dimension
    return None if solution.points is None else solution.points.shape[1]


def _draw(path: Path, mesh: Mesh | None, working: Working | None, picture: Path) -> None:
    from compomap.report.figures import cells, style

    if mesh is None or working is None or not mesh.is_planar:
        raise InputError(f"{path} has no planar mesh, and only such a one can be drawn.")
    if picture.suffix not in (".png", ".pdf") or (picture.exists() and path.exists() and picture.samefile(path)):
        raise InputError(f"{picture}: the picture needs a name of its own, which ends in .png or .pdf.")
    style.draw(lambda: cells.cells(working.mesh, axes_of(mesh), path.name), [picture])


def _domain(mesh: Mesh | None, working: Working | None) -> Description:
    if mesh is None or working is None:
        return dict.fromkeys(("area", "loops", "boundaries", "interior"))
    return {
        **_extent(working.mesh),
        "boundaries": {name: len(edges) for name, edges in mesh.boundaries.items()},
        "interior": [name for name in mesh.boundaries if name not in working.welded.boundaries],
    }


def _extent(mesh: Mesh) -> Description:
    """A volume has no loops, and no area: that of its boundary would be taken for a wall's."""
    if mesh.is_planar:
        return {"area": float(mesh.sizes.sum()), "loops": len(boundary_loops(mesh))}
    if mesh.dimension == 3:
        return {"volume": float(mesh.sizes.sum()), "area": None, "loops": None}
    return {"area": float(mesh.sizes.sum()), "loops": count_loops(mesh)}


def _range(path: Path, name: str, values: Floats) -> list[float]:
    if count := np.count_nonzero(~np.isfinite(values)):
        warn(path, f"{count} of the {values.size} values of {name!r} are not finite, or it does not exist there")
    return [float(values.min()), float(values.max())]


def _read(path: Path) -> tuple[Solution, Description]:
    """Return the solution, and what there is to say beyond it."""
    if (member := split_member(str(path)))[1] is not None and netcdf.kind_of(member[0]) == "snapshots":
        return next(read_solutions([str(path)]))[1], {}
    if (kind := netcdf.kind_of(path)) is None:
        series = open_series(path)
        return last_step(path, series), {"times": series.times}
    if kind not in ("snapshots", "model"):
        raise InputError(f"{path} is a compomap {kind} file. Open it with xarray, or inspect the run's model.nc.")
    return _snapshots(path) if kind == "snapshots" else _model(path)


def _snapshots(path: Path) -> tuple[Solution, Description]:
    """The fields are those of all snapshots, one after the other."""
    from compomap.io.store.snapshots import read_snapshots

    snapshots = read_snapshots(path)
    layout, jumps = snapshots.layout, [None] * len(snapshots) if snapshots.jumps is None else list(snapshots.jumps)
    rows = zip(snapshots.values, jumps, strict=True)
    mesh, each = layout.users_mesh(snapshots.mesh), [layout.fields(snapshots.field_names, *own) for own in rows]
    places = zip(*each, strict=True)
    nodes, cells = ({name: np.concatenate([one[name] for one in part]) for name in part[0]} for part in places)
    ranges = {
        name: [v.min(), v.max()] for name, v in zip(snapshots.parameter_names, snapshots.parameters.T, strict=True)
    }
    solution = Solution("compomap snapshots", mesh, mesh.points, nodes, cells, layout.owners)
    return solution, {"snapshots": len(snapshots), "parameters": ranges}


def _model(path: Path) -> tuple[Solution, Description]:
    """The fields are those predicted at the centre of the training range."""
    from compomap.io.store.files import read_any
    from compomap.model import Model, on_nodes

    model = on_nodes(Model(read_any(path)))
    flow = model.predict({name: sum(ends) / 2 for name, ends in model.parameters.items()})
    nodes, cells = ({n: flow[n].to_numpy() for n in model.fields if dim in flow[n].dims} for dim in ("node", "cell"))
    solution = Solution("compomap model", model.mesh, model.mesh.points, nodes, cells, model.owners)
    return solution, {"parameters": model.parameters} | ({"left_out": model.left_out} if model.left_out else {})
