"""Friction on walls: from a stored shear stress or skin friction coefficient, or from the viscosity."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from compomap.arrays import Floats, Ints, norm
from compomap.data.gas import find_variables
from compomap.data.snapshots import Snapshots
from compomap.quantities.forces import ForceSettings
from compomap.quantities.sides import holders_of, is_stated, is_surface, mean_of, normals, parts_of
from compomap.quantities.walls import Contact, Flow, find_contacts, is_on_cells, sides_of

Kind = Literal["stress", "reaction", "coefficient", "gradient", "slip", "unknown"]
SHEARS: dict[str, Kind] = {
    "wallShearStress_{}": "reaction",  # OpenFOAM's is the stress of the wall on the fluid
    "{}-wall-shear": "stress",
    "Wall_Shear_{}": "stress",
    "SkinFriction{}": "stress",
    "Skin_Friction_Coefficient_{}": "coefficient",
    "CoefSkinFriction{}": "coefficient",
    "C<sub>f</sub>_{}": "coefficient",
}
VISCOSITIES = (
    *("Laminar_Viscosity", "<greek>m</greek>", "ViscosityMolecular", "molecular-viscosity", "viscosity-lam"),
    *("Dynamic_Viscosity", "viscosity", "thermo:mu", "mu", "MU_LAM", "SV_MU_LAM"),
)
FORCES = "WALL_SHEAR_x", "SV_WALL_SHEAR_x"
"""Fluent stores the force on each face under these names, and no stress."""
TURBULENCE = (
    "MU_TURB",
    "SV_MU_T",
    "Eddy_Viscosity",
    "Nu_Tilde",
    "nuTilda",
    "nut",
    "mut",
    "Turb_Kin_Energy",
    "epsilon",
    "viscosity-turb",
)
SUBLAYER = 5.0
"""The y+ up to which a turbulent profile is linear, so that its gradient gives the stress."""
LOG_LAYER = 11.0
"""The y+ at which wall functions set in. It is the limit where the fields do not tell that the flow is turbulent."""


@dataclass(frozen=True)
class Friction:
    """How the friction on one wall is had."""

    kind: Kind
    note: str  # for the user: where it comes from, or why there is none
    columns: Sequence[int] = ()  # of the shear, or of the viscosity unless that is given
    on_cells: bool = False
    is_stated: bool = False  # whether the files give the wall's own velocity
    eddy: Sequence[int] = ()  # the columns whose product is the eddy viscosity of a wall function

    def stresses(
        self, points: Floats, values: Floats, held: Floats, flow: Flow | None, references: Mapping[str, float]
    ) -> Floats:
        """Return them (facets, d), from the `points` and `values` of stencils, and the facets' cell data `held`."""
        if self.kind == "gradient":
            assert flow is not None
            return self.viscosity(values, held, references)[:, None] * self.shear_rates(points, values, flow)[0]
        factor = references["solver_pressure"] if self.kind == "coefficient" else -1 if self.kind == "reaction" else 1
        return factor * self.stored(values, held)

    def stored(self, values: Floats, held: Floats) -> Floats:
        """Return the `columns` on each facet (facets, columns)."""
        return held[:, self.columns] if self.on_cells else mean_of(parts_of(values[..., self.columns])[0])

    def viscosity(self, values: Floats, held: Floats, references: Mapping[str, float]) -> Floats:
        """Return the viscosity on each facet (facets,)."""
        own = self.stored(values, held)[:, 0] if self.columns else np.full(len(values), references["viscosity"])
        return own + held[:, self.eddy].prod(axis=1) if self.eddy else own

    def shear_rates(self, points: Floats, values: Floats, flow: Flow) -> tuple[Floats, Floats]:
        """Return du_t/dy + grad_t u_y (facets, d), with t along the facet and y into the flow, and the y that it spans.

        The velocity is linear between the facet and an inner node. Nodal data have one for each corner, as a single
        one would shift the stress along the wall. Cell data have the centre, and their wall is at rest unless it is
        stated. The normal viscous stress vanishes at a no-slip wall.
        """
        d, normal, velocity = points.shape[2], normals(points), flow.velocity(values)
        inward, inner = -normal / norm(normal)[:, None], slice(d, d + 1) if self.on_cells else slice(d + 1, None)
        if self.on_cells and not self.is_stated:
            velocity[:, :d] = 0
        x, u = points - points[:, :1], velocity - velocity[:, :1]
        edges = x[:, 1:d]
        along = edges.mT @ np.linalg.solve(edges @ edges.mT, u[:, 1:d])  # du_j/dx_i within the facet, (facets, i, j)
        heights = np.matvec(x[:, inner], inward)
        across = mean_of((u[:, inner] - x[:, inner] @ along) / heights[..., None])
        return across - np.vecdot(across, inward)[:, None] * inward + np.matvec(along, inward), heights[:, 0]


References = Callable[[Floats], Mapping[str, float]]
"""The reference values at a row of parameters."""


def find_frictions(
    train: Snapshots, walls: Sequence[str], settings: ForceSettings, references: References, has_dynamic_pressure: bool
) -> dict[str, Friction]:
    """Choose each wall's source. The solver's own shear comes first, since it includes any wall function."""
    if settings.viscosity == 0:
        return dict.fromkeys(walls, Friction("slip", "none, as forces.viscosity is 0"))
    flow, sides, physics = (
        Flow.among(train.field_names, train.mesh.points.shape[1]),
        sides_of(train),
        train.layout.physics,
    )
    contacts = find_contacts(train, flow) if flow else {}
    stored = {wall: shear for wall in walls if (shear := _stored_shear(train, sides[wall], has_dynamic_pressure))}
    is_turbulent = physics.is_laminar is False or bool(
        not physics.is_laminar and find_variables(TURBULENCE, train.field_names)
    )
    is_viscous = is_turbulent or any(contacts.get(wall) != "slip" for wall in walls)
    is_viscous |= is_surface(train.mesh) and bool(find_variables(VISCOSITIES, train.field_names))

    def choose(wall: str) -> Friction:
        if wall in stored and stored[wall].kind != "unknown":
            return stored[wall]
        has_velocity = (
            flow is not None and not is_surface(train.mesh) and _is_stated(train, flow.vector[0], sides[wall])
        )
        if contacts.get(wall) == "slip" and (stored or has_velocity or not is_viscous):
            return Friction("slip", "none, as the flow slips")
        friction = _from_viscosity(
            train, flow, "no-slip" if has_velocity else contacts.get(wall), is_turbulent, settings
        )
        if flow and friction.kind == "gradient":
            friction = replace(friction, is_stated=has_velocity, eddy=_eddy(train, flow, sides[wall]))
            is_exact = has_velocity and (physics.is_laminar or friction.eddy)
            y_plus = 0.0 if is_exact else _y_plus(train, sides[wall], friction, flow, references)
            if y_plus > (SUBLAYER if is_turbulent else LOG_LAYER):
                friction = Friction("unknown", f"the fields hold no wall shear, and y+ is at least {y_plus:.1f}")
        return stored.get(wall, friction) if friction.kind == "unknown" else friction

    return {wall: choose(wall) for wall in walls}


def is_kinematic(train: Snapshots, column: int | None = None) -> bool:
    """Tell whether the files say that a `column`, or else the pressure, is divided by the density."""
    columns = find_variables(["Pressure"], train.field_names).values() if column is None else [column]
    return any(train.layout.field_of(train.field_names, k) in (train.layout.physics.kinematic or ()) for k in columns)


def _is_stated(train: Snapshots, column: int, stencils: Ints) -> bool:
    return is_stated(train.layout, train.layout.field_of(train.field_names, column), stencils)


def _eddy(train: Snapshots, flow: Flow, stencils: Ints) -> list[int]:
    """Find the eddy viscosity that a wall function gives the wall's faces."""
    for name, column in find_variables(["nut", "mut"], train.field_names).items():
        density = [] if name == "mut" or is_kinematic(train) else [flow.density]
        if _is_stated(train, column, stencils) and None not in density:
            return [column, *(k for k in density if k is not None)]
    return []


def _stored_shear(train: Snapshots, stencils: Ints, has_dynamic_pressure: bool) -> Friction | None:
    """Find a shear that exists on this wall and is not zero, as it is on a slip wall, and in OpenFOAM's cells."""
    axes, (corners, apex, inner) = "xyz"[: train.mesh.points.shape[1]], parts_of(stencils)
    layout, inside = train.layout, apex[:, None] if is_surface(train.mesh) else np.column_stack([apex, inner])
    for pattern, kind in SHEARS.items():
        columns = list(find_variables([pattern.format(axis) for axis in axes], train.field_names).values())
        if len(columns) < len(axes) or train.field_names[columns[0]] in FORCES:
            continue
        on_cells, names = is_on_cells(train, columns[0]), " and ".join(train.field_names[k] for k in columns)
        nodes = corners if not on_cells else inside if layout.faces is None else holders_of(stencils, layout)[:, None]
        absent = layout.absent.get(
            layout.field_of(train.field_names, columns[0]), np.zeros(len(train.mesh.points), bool)
        )
        is_set = train.values[..., columns][:, nodes].any(axis=(0, 3))
        if absent[nodes].any() or not np.all(is_set, axis=1).any():  # a node on the rim may belong to the next wall too
            continue
        if kind == "coefficient" and not has_dynamic_pressure:
            return Friction("unknown", f"{names} need forces.dynamic_pressure")
        if layout.physics.kinematic is not None and is_kinematic(train, columns[0]) != is_kinematic(train):
            return Friction("unknown", f"only one of the pressure and {names} is kinematic")
        has_phases = layout.physics.kinematic is None and any(name.startswith("alpha.") for name in train.field_names)
        if kind == "reaction" and has_phases:
            return Friction("unknown", f"with several phases, {names} may be kinematic while the pressure is not")
        return Friction(kind, f"from {names}", columns, on_cells)
    return None


def _from_viscosity(
    train: Snapshots, flow: Flow | None, contact: Contact | None, is_turbulent: bool, settings: ForceSettings
) -> Friction:
    if is_surface(train.mesh):
        return Friction("unknown", "the fields hold no wall shear; forces.viscosity: 0 says inviscid")
    if flow is None or (flow.is_momentum and flow.density is None):
        return Friction("unknown", "the fields hold no wall shear and no velocity; forces.viscosity: 0 says inviscid")
    if contact == "unclear" or (contact == "slip" and is_turbulent):
        why = "the fields hold no wall shear, and the flow beside it does not come to rest"
        return Friction("unknown", why + "; forces.viscosity: 0 says inviscid" * (not is_turbulent))
    on_cells = is_on_cells(train, flow.vector[0])
    for key in settings.given("viscosity", "reynolds"):
        return Friction("gradient", f"from the velocity and forces.{key}", (), on_cells)
    for column in find_variables(["nu"] if is_kinematic(train) else VISCOSITIES, train.field_names).values():
        return Friction("gradient", f"from the velocity and {train.field_names[column]}", [column], on_cells)
    if train.layout.physics.viscosity is not None:
        return Friction("gradient", "from the velocity and the files' viscosity", (), on_cells)
    return Friction("unknown", "the flow is viscous, and the fields hold no wall shear; give forces.viscosity")


def _y_plus(train: Snapshots, stencils: Ints, friction: Friction, flow: Flow, references_at: References) -> float:
    """Return the largest mean along the wall of y+ = y sqrt(rho |du/dy| / mu), at the first nodes or centres."""
    means = []
    for index, row in enumerate(train.parameters):
        references, held = references_at(row), train.values[index][holders_of(stencils, train.layout)]
        points, values = train.mesh_of(index).points[stencils], train.values[index][stencils]
        sizes, viscosity = norm(normals(points)), friction.viscosity(values, held, references)
        rates, heights = friction.shear_rates(points, values, flow)
        density = references.get("density", 1.0) if flow.density is None else parts_of(values)[1][:, flow.density]
        if np.all(viscosity > 0):
            means.append(np.average(heights * np.sqrt(np.abs(density) * norm(rates) / viscosity), weights=sizes))
    return float(max(means, default=0.0))
