"""Friction on walls: from a stored shear stress or skin friction coefficient, or from the viscosity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compomap.arrays import Floats, Ints, norm
from compomap.data.gas import find_variables
from compomap.data.snapshots import Snapshots
from compomap.quantities.forces import ForceSettings
from compomap.quantities.sides import boundary_stencils, is_surface, mean_of, normals, parts_of
from compomap.quantities.walls import Contact, Flow, find_contacts, is_on_cells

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
    *("Dynamic_Viscosity", "viscosity", "thermo:mu", "mu"),
)
TURBULENCE = ("Eddy_Viscosity", "Nu_Tilde", "nuTilda", "nut", "mut", "Turb_Kin_Energy", "epsilon", "viscosity-turb")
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

    def forces(self, points: Floats, values: Floats, flow: Flow | None, references: Mapping[str, float]) -> Floats:
        """Return the force on each facet (facets, d), from the `points` and the `values` of stencils."""
        sizes = norm(normals(points))
        if self.kind == "gradient":
            assert flow is not None
            return (self.viscosity(values, references) * sizes)[:, None] * self.shear_rates(points, values, flow)[0]
        factor = references["solver_pressure"] if self.kind == "coefficient" else -1 if self.kind == "reaction" else 1
        return factor * self.stored(values) * sizes[:, None]

    def stored(self, values: Floats) -> Floats:
        """Return the `columns` on each facet (facets, columns)."""
        corners, apex, _ = parts_of(values[..., self.columns])
        return apex if self.on_cells else mean_of(corners)

    def viscosity(self, values: Floats, references: Mapping[str, float]) -> Floats:
        """Return the viscosity on each facet (facets,)."""
        return self.stored(values)[:, 0] if self.columns else np.full(len(values), references["viscosity"])

    def shear_rates(self, points: Floats, values: Floats, flow: Flow) -> tuple[Floats, Floats]:
        """Return du_t/dy + grad_t u_y (facets, d), with t along the facet and y into the flow, and the y that it spans.

        The velocity is linear between the facet and an inner node. Nodal data have one for each corner, as a single
        one would shift the stress along the wall. Cell data have the centre, and lack the wall's velocity, which is
        zero. The normal viscous stress vanishes at a no-slip wall.
        """
        d, normal, velocity = points.shape[2], normals(points), flow.velocity(values)
        inward, inner = -normal / norm(normal)[:, None], slice(d, d + 1) if self.on_cells else slice(d + 1, None)
        if self.on_cells:
            velocity[:, :d] = 0
        x, u = points - points[:, :1], velocity - velocity[:, :1]
        edges = x[:, 1:d]
        along = edges.mT @ np.linalg.solve(edges @ edges.mT, u[:, 1:d])  # du_j/dx_i within the facet, (facets, i, j)
        heights = np.matvec(x[:, inner], inward)
        across = mean_of((u[:, inner] - x[:, inner] @ along) / heights[..., None])
        return across - np.vecdot(across, inward)[:, None] * inward + np.matvec(along, inward), heights[:, 0]


def find_frictions(
    train: Snapshots, walls: Sequence[str], settings: ForceSettings, gamma: float, has_dynamic_pressure: bool
) -> dict[str, Friction]:
    """Choose each wall's source. The solver's own shear comes first, since it includes any wall function."""
    if settings.viscosity == 0:
        return dict.fromkeys(walls, Friction("slip", "none, as forces.viscosity is 0"))
    flow, sides = Flow.among(train.field_names, train.mesh.points.shape[1]), boundary_stencils(train.mesh)
    contacts = find_contacts(train, flow) if flow else {}
    stored = {wall: shear for wall in walls if (shear := _stored_shear(train, sides[wall], has_dynamic_pressure))}
    is_turbulent = bool(find_variables(TURBULENCE, train.field_names))
    is_viscous = is_turbulent or any(contacts.get(wall) != "slip" for wall in walls)
    is_viscous |= is_surface(train.mesh) and bool(find_variables(VISCOSITIES, train.field_names))

    def choose(wall: str) -> Friction:
        if wall in stored and stored[wall].kind != "unknown":
            return stored[wall]
        if contacts.get(wall) == "slip" and (stored or not is_viscous):
            return Friction("slip", "none, as the flow slips")
        friction = _from_viscosity(train, flow, contacts.get(wall), is_turbulent, settings)
        if flow and friction.kind == "gradient":
            y_plus = _y_plus(train, sides[wall], friction, flow, settings, gamma)
            if y_plus > (SUBLAYER if is_turbulent else LOG_LAYER):
                friction = Friction("unknown", f"the fields hold no wall shear, and y+ is at least {y_plus:.1f}")
        return stored.get(wall, friction) if friction.kind == "unknown" else friction

    return {wall: choose(wall) for wall in walls}


def _stored_shear(train: Snapshots, stencils: Ints, has_dynamic_pressure: bool) -> Friction | None:
    """Find a shear that is not zero on this wall, as it is on a slip wall, and in all of OpenFOAM's cells."""
    axes, (corners, apex, inner) = "xyz"[: train.mesh.points.shape[1]], parts_of(stencils)
    inside = apex[:, None] if is_surface(train.mesh) else np.column_stack([apex, inner])
    for pattern, kind in SHEARS.items():
        columns = list(find_variables([pattern.format(axis) for axis in axes], train.field_names).values())
        if len(columns) < len(axes):
            continue
        on_cells, names = is_on_cells(train, columns[0]), " and ".join(train.field_names[k] for k in columns)
        is_set = train.values[..., columns][:, inside if on_cells else corners].any(axis=(0, 3))
        if not np.all(is_set, axis=1).any():  # a node on the rim may belong to the next wall too
            continue
        if kind == "coefficient" and not has_dynamic_pressure:
            return Friction("unknown", f"{names} need forces.dynamic_pressure")
        if kind == "reaction" and any(name.startswith("alpha.") for name in train.field_names):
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
    for column in find_variables(VISCOSITIES, train.field_names).values():
        return Friction("gradient", f"from the velocity and {train.field_names[column]}", [column], on_cells)
    return Friction("unknown", "the flow is viscous, and the fields hold no wall shear; give forces.viscosity")


def _y_plus(
    train: Snapshots, stencils: Ints, friction: Friction, flow: Flow, settings: ForceSettings, gamma: float
) -> float:
    """Return the largest mean along the wall of y+ = y sqrt(rho |du/dy| / mu), at the first nodes or centres."""
    means = []
    for index, row in enumerate(train.parameters):
        references = settings.at(dict(zip(train.parameter_names, row, strict=True)), gamma)
        points, values = train.mesh_of(index).points[stencils], train.values[index][stencils]
        sizes, viscosity = norm(normals(points)), friction.viscosity(values, references)
        rates, heights = friction.shear_rates(points, values, flow)
        density = references.get("density", 1.0) if flow.density is None else parts_of(values)[1][:, flow.density]
        if np.all(viscosity > 0):
            means.append(np.average(heights * np.sqrt(np.abs(density) * norm(rates) / viscosity), weights=sizes))
    return float(max(means, default=0.0))
