"""Which boundaries are walls, and whether the flow slips along them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compomap.arrays import Floats, Ints, norm
from compomap.data.gas import find_variables
from compomap.data.snapshots import Snapshots
from compomap.quantities.sides import (
    extrapolation,
    fluid_stencils,
    holders_of,
    is_stated,
    is_surface,
    mean_of,
    normals,
    parts_of,
)

LEAK = 0.03
"""The share of the flow along a wall that may cross it: solvers impose slip weakly, and facets cut corners."""
MARGIN = 3.0
"""On cell data, the loss of normal flux from the centres to the boundary counts this many times. At a resolved wall
all of it is lost, but only a third where shocks or splashes are as thin as a cell. An opening loses a few percent."""
RESTING = 0.5
"""The share of the first cells' speed that may be left when it is extrapolated to a wall at rest. It is near 0 where
the cells resolve the boundary layer, and near 1 with slip or wall functions."""
LAGGING = 0.75
"""Nodes of a wall that have less than this share of the next nodes' speed do not slip. Those averaged from cells
have a half."""
NOISE = 1e-6
"""The relative round-off of fields in single precision, which is all the velocity that a wall at rest has."""
RIGID = 1e-3
"""A no-slip wall has one speed, or turns rigidly, up to this share of the speed's change into the flow."""
STICKING = 0.1
"""The share of such facets that makes a wall no-slip. One name may cover a plate and the symmetry plane before it."""
ENOUGH_NODES = 50_000
"""So many tell how large the velocity is."""

Contact = Literal["no-slip", "slip", "unclear"]


@dataclass(frozen=True)
class Flow:
    """The columns of the momentum or else the velocity, and of the density if there is one."""

    vector: list[int]
    is_momentum: bool
    density: int | None

    @classmethod
    def among(cls, field_names: Sequence[str], dimension: int) -> "Flow | None":
        """Find them, with a component for each `dimension` of space, or return None."""
        density = find_variables(["Density"], field_names).get("Density")
        for name in ("Momentum", "Velocity"):
            places = find_variables([f"{name}_{axis}" for axis in "xyz"[:dimension]], field_names)
            if len(places) == dimension:
                return cls(list(places.values()), name == "Momentum", density)
        return None

    def flux(self, values: Floats) -> Floats:
        """Return the momentum (..., d) from `values` (..., fields), or the velocity where there is no density."""
        vector = values[..., self.vector]
        return vector if self.is_momentum or self.density is None else vector * values[..., self.density, None]

    def velocity(self, values: Floats) -> Floats:
        """Return the velocity (..., d), or the momentum where there is no density."""
        vector = values[..., self.vector]
        return vector / values[..., self.density, None] if self.is_momentum and self.density is not None else vector


def is_on_cells(snapshots: Snapshots, column: int) -> bool:
    """Tell whether a working field came as cell data."""
    return snapshots.layout.field_of(snapshots.field_names, column) in snapshots.layout.on_cells


def sides_of(snapshots: Snapshots) -> dict[str, Ints]:
    """Return the stencils of each boundary of their fluid."""
    return fluid_stencils(snapshots.mesh, snapshots.layout, snapshots.field_names)


def find_walls(train: Snapshots, flow: Flow) -> list[str]:
    """Return the boundaries that the flow does not cross.

    A snapshot's leak is sum |m . n| ds / sum |m| ds, with the flux m, and on nodal data a wall's is never above LEAK.
    The centres of cells lie inside the flow, which there may still run towards a wall. So on cell data each leak above
    LEAK is scaled by 1 - MARGIN loss, with the share of m . n that is lost on the way to the boundary, and their mean
    decides.
    """
    leaks: dict[str, list[float]] = {name: [] for name in sides_of(train)}
    for name, _, normal, flux, extrapolated, noise in _samples(train, flow, flow.flux):
        corners, apex = parts_of(flux)[:2]
        on_facets = mean_of(corners)
        across, whole = np.abs(np.sum(on_facets * normal, axis=1)).sum(), norm(on_facets) @ norm(normal)
        if name in leaks and across > LEAK * whole + noise * norm(normal).sum():
            loss = 0.0 if extrapolated is None else 1 - _share_left(apex, extrapolated, normal)
            leaks[name].append(across / whole * max(0.0, 1 - MARGIN * loss))
    return [name for name, found in leaks.items() if not found or np.mean(found) <= LEAK]


def find_contacts(train: Snapshots, flow: Flow) -> dict[str, Contact]:
    """Tell for each boundary how the flow would meet it as a wall.

    Cell data without the walls' own values show only a wall at rest under a resolved boundary layer: slip, a wall
    function and a moving wall look alike there, and are unclear.
    """
    seen: dict[str, list[Contact]] = {name: [] for name in sides_of(train)}
    for name, points, normal, velocity, extrapolated, noise in _samples(train, flow, flow.velocity):
        if name in seen and norm(velocity).max() > noise:
            if extrapolated is not None:
                seen[name].append(_contact_of_cells(parts_of(velocity)[1], extrapolated, normal))
            elif not is_surface(train.mesh) and is_on_cells(train, flow.vector[0]):
                seen[name].append(_contact_of_faces(velocity, normal, noise))
            elif not is_surface(train.mesh):
                seen[name].append(_contact_of_nodes(velocity, points, noise))
            elif not is_on_cells(train, flow.vector[0]):
                seen[name].append(_contact_of_surface(velocity, points, noise))
    return {name: max(found, key=found.count, default="unclear") for name, found in seen.items()}


def _contact_of_nodes(velocity: Floats, points: Floats, noise: float) -> Contact:
    """Judge by the `velocity` on a wall's stencils."""
    corners, _, inner = parts_of(norm(velocity))
    on_wall, inside = mean_of(corners), mean_of(inner)
    shear, change = np.abs(inside - on_wall), np.minimum(np.ptp(corners, axis=1), _stretching(velocity, points))
    if np.mean((shear > noise) & (change <= RIGID * shear)) >= STICKING:
        return "no-slip"
    return "unclear" if np.median(on_wall - LAGGING * inside) < 0 else "slip"


def _contact_of_faces(velocity: Floats, normal: Floats, noise: float) -> Contact:
    """Judge by whether the faces have their cells' velocity along them."""
    change, unit = parts_of(velocity)[1] - velocity[:, 0], normal / norm(normal)[:, None]
    along = norm(change - unit * np.vecdot(change, unit)[:, None])
    return "no-slip" if np.any(along > RIGID * norm(velocity[:, 0]) + noise) else "slip"


def _contact_of_cells(at_centres: Floats, extrapolated: Floats, normal: Floats) -> Contact:
    """Judge by how much of the velocity along the wall reaches it."""
    along = at_centres - normal * (np.sum(at_centres * normal, axis=1) / norm(normal) ** 2)[:, None]
    directions = along * (norm(normal) / np.where(along.any(axis=1), norm(along), 1))[:, None]
    return "no-slip" if _share_left(at_centres, extrapolated, directions) < RESTING else "unclear"


def _contact_of_surface(velocity: Floats, points: Floats, noise: float) -> Contact:
    """Judge by the `velocity` on the wall alone."""
    is_rigid = _stretching(velocity, points) <= RIGID * norm(velocity[:, 1] - velocity[:, 0]) + noise
    return "unclear" if np.mean(is_rigid) >= STICKING else "slip"


def _stretching(velocity: Floats, points: Floats) -> Floats:
    """Return how fast the edges from each facet's first corner grow or shrink at most. A solid's do not."""
    changes, edges = (parts_of(each)[0][:, 1:] - each[:, :1] for each in (velocity, points))
    return np.max(np.abs(np.vecdot(changes, edges)) / norm(edges), axis=1)


def _share_left(at_centres: Floats, extrapolated: Floats, directions: Floats) -> float:
    """Return how much of the component along `directions` reaches the boundary, from 0 to 1. All are (facets, d)."""
    before, after = np.sum(at_centres * directions, axis=1), np.sum(extrapolated * directions, axis=1)
    whole = np.abs(before).sum()
    return float(np.clip(after * np.sign(before), 0, np.abs(before)).sum() / whole) if whole else 1.0


def _samples(
    train: Snapshots, flow: Flow, vector_of: Callable[[Floats], Floats]
) -> Iterator[tuple[str, Floats, Floats, Floats, Floats | None, float]]:
    """Yield for each boundary of each snapshot, on its own mesh: the name, the stencils' points, the normals, a vector
    on the stencils, on cell data its extrapolation (facets, d) to facets that have no value, and its round-off.

    A uniform flow, such as the initial state of a series, has not felt the walls yet, and counts only if all are so.
    """
    some = np.arange(0, count := len(train.mesh.points), 1 + count // ENOUGH_NODES)
    is_uniform = [
        not any(np.ptp(each[rows][:, flow.vector], axis=0).any() for rows in (some, ...)) for each in train.values
    ]
    skipped = iter(np.logical_and(is_uniform, not all(is_uniform)))
    for own in train.originals or [train]:
        sides, layout = sides_of(own), own.layout
        on_cells = is_on_cells(own, flow.vector[0]) and not is_surface(own.mesh)
        stated = [
            n
            for n, nodes in sides.items()
            if is_stated(layout, layout.field_of(own.field_names, flow.vector[0]), nodes)
        ]
        to_facets = {
            n: extrapolation(own.mesh, nodes, layout.face_nodes(own.mesh))
            for n, nodes in sides.items()
            if on_cells and n not in stated
        }
        count, read = len(own.mesh.points), [*map(np.ravel, sides.values()), *(m.indices for m in to_facets.values())]
        rows = np.unique(np.concatenate([np.arange(0, count, 1 + count // ENOUGH_NODES), *read]))
        vector = np.zeros((count, len(flow.vector)))
        for index in [index for index in range(len(own)) if not next(skipped)]:
            points, vector[rows] = own.mesh_of(index).points, (known := vector_of(own.values[index][rows]))
            noise = NOISE * np.abs(known).max()
            for name, nodes in sides.items():
                extrapolated = to_facets[name] @ vector if name in to_facets else None
                places, values = points.take(nodes, axis=0), vector.take(nodes, axis=0)
                if name in stated:
                    parts_of(values)[0][:] = vector[holders_of(nodes, layout), None]
                yield name, places, normals(places), values, extrapolated, noise
