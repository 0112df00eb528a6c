"""Which quantities a training set allows: its walls, its openings and its shocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compomap.data.snapshots import Snapshots
from compomap.errors import InputError, about, unknown
from compomap.quantities.forces import ForceSettings
from compomap.quantities.loads import find_loads, in_units_of
from compomap.quantities.quantities import UNORIENTED, QuantitiesOfInterest
from compomap.quantities.sides import boundary_stencils, is_surface
from compomap.quantities.walls import Flow, find_walls, sides_of
from compomap.registration.settings import Detector


def walls_of(train: Snapshots) -> list[str]:
    """Return those that the flow tells. A surface without a velocity is one."""
    flow = Flow.among(train.field_names, train.mesh.points.shape[1])
    return find_walls(train, flow) if flow else list(sides_of(train)) if is_surface(train.mesh) else []


def find_quantities(
    train: Snapshots,
    landmarks: Sequence[Detector],
    gamma: float,
    walls: Sequence[str] | None = None,
    forces: ForceSettings | None = None,
) -> QuantitiesOfInterest:
    """Return all that can be read off these fields. Unless `walls` are given, the flow tells them."""
    forces, sides, dimension = (
        in_units_of(train, forces or ForceSettings()),
        sides_of(train),
        train.mesh.points.shape[1],
    )
    forces.require_sound(train.parameter_names, train.parameters, dimension, train.layout.physics)
    solid = boundary_stencils(train.mesh).keys() - sides.keys() if train.layout.absent else ()
    flow = Flow.among(train.field_names, dimension)
    if is_surface(train.mesh) and not sides and (walls or forces != ForceSettings()):
        raise InputError(f"{'snapshots.walls' if walls else 'The section forces'} has no use, since {UNORIENTED}.")
    walls = walls_of(train) if walls is None else walls
    with about("snapshots.walls"):
        for name in [name for name in walls if name not in (*sides, *solid)]:
            if name in train.mesh.boundaries and not is_surface(train.mesh):
                facet = "edge" if dimension == 2 else "face"
                raise InputError(f"The boundary {name!r} has no {facet} on the domain's outline.")
            raise unknown("boundary", name, sides)
    walls = [name for name in sides if name in walls]
    openings = [name for name in sides if flow and name not in walls]
    shocks = [shock for shock in landmarks if shock.type == "shock" and train.mesh.is_planar]
    on_cells = np.flatnonzero(train.layout.are_on_cells(train.field_names)).tolist()
    quantities = QuantitiesOfInterest(
        train.mesh, train.field_names, gamma, walls, openings, shocks, None, on_cells, train.layout
    )
    if walls and quantities.has_pressure:
        return replace(quantities, loads=find_loads(train, walls, forces, gamma))
    if forces != ForceSettings():
        cause = "the fields hold no pressure" if walls else "no boundary is a wall. Name them in snapshots.walls"
        raise InputError(f"The section forces has no use, since {cause}.")
    return quantities
