"""Periodic grids as spectral codes write them, without the last line, which would repeat the first."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.data.clouds import Cloud
from compomap.io.inputs.ingest import Solutions
from compomap.mesh.lattices import lattice_cells, lattice_mesh

REPEATS = 0.1
"""The last line repeats the first if they differ by less than this share of what neighbouring lines do."""


def wrapped(solutions: Solutions, periodic: Sequence[Sequence[str]]) -> Solutions:
    """Add that line to the mesh wherever the two ends of a `periodic` dimension differ. The arrays keep their shape."""
    clouds = [each for _, each in solutions if isinstance(each, Cloud) and each.frame and each.mesh]
    if not periodic or len(clouds) < len(solutions):
        return solutions
    lattices = list(map(_lattice, clouds))
    for pair in periodic:
        for name in [name for name in lattices[0][0] if set(pair) == {f"{name}_min", f"{name}_max"}]:
            axis = lattices[0][0].index(name)
            if _lacks_end(clouds, [np.moveaxis(lattice, axis, 0) for _, lattice in lattices]):
                longer = [_longer(cloud, *own, axis) for cloud, own in zip(clouds, lattices, strict=True)]
                clouds, lattices = [cloud for cloud, _ in longer], [(lattices[0][0], own) for _, own in longer]
    return [(source, cloud) for (source, _), cloud in zip(solutions, clouds, strict=True)]


def _lattice(cloud: Cloud) -> tuple[list[str], Ints]:
    """Return the names of the mesh's dimensions, and its nodes along them. A line is a strip, with an unnamed one."""
    assert cloud.frame is not None
    nodes = cloud.frame.nodes
    names = [name for name, size in zip(cloud.frame.dimensions, nodes.shape, strict=True) if size > 1]
    return (
        (["", *names], np.array([nodes.ravel(), nodes.ravel() + nodes.size]))
        if len(names) == 1
        else (names, nodes.squeeze())
    )


def _lacks_end(clouds: Sequence[Cloud], lattices: Sequence[Ints]) -> bool:
    def gap(name: str, first: int, second: int) -> float:
        pairs = (
            (each.node_fields[name], own)
            for each, own in zip(clouds, lattices, strict=True)
            if name in each.node_fields
        )
        return float(sum(np.nansum((values[own[first]] - values[own[second]]) ** 2) for values, own in pairs))

    return any(gap(name, -1, 0) > REPEATS**2 * (gap(name, 0, 1) + gap(name, -2, -1)) for name in clouds[0].node_fields)


def _longer(cloud: Cloud, names: list[str], lattice: Ints, axis: int) -> tuple[Cloud, Ints]:
    assert cloud.mesh is not None
    points, lines = cloud.mesh.points, np.moveaxis(lattice, axis, 0)
    first, second, before, last = (points[lines[k].ravel()] for k in (0, 1, -2, -1))
    added = len(points) + np.arange(len(first)).reshape(1, *lines.shape[1:])
    points, longer = (
        np.vstack([points, last + (second - first + last - before) / 2]),
        np.moveaxis(np.concatenate([lines, added]), 0, axis),
    )

    def side(name: str, facets: Ints) -> Ints:
        k = names.index(name.rpartition("_")[0])
        return lattice_cells(
            np.moveaxis(longer, k, 0)[0 if np.isin(facets, np.moveaxis(lattice, k, 0)[0]).all() else -1]
        )

    sides = {name: side(name, facets) for name, facets in cloud.mesh.boundaries.items()}
    mesh = replace(cloud.mesh, points=points, cells=lattice_mesh(points, longer.T).cells, boundaries=sides)
    fields: dict[str, Floats] = {
        name: np.concatenate([v, v[lines[0].ravel()]]) for name, v in cloud.node_fields.items()
    }
    return replace(cloud, mesh=mesh, points=points, node_fields=fields), longer
