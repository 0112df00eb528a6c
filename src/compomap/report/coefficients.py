"""What engineers plot along a wall: the pressure coefficient and the skin friction."""

from collections.abc import Mapping

import numpy as np

from compomap.arrays import Floats, norm
from compomap.mesh.linear import shared_out
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.quantities.sides import boundary_stencils, normals, parts_of
from compomap.quantities.walls import Flow
from compomap.report.views import Profile


def has_free_stream(references: Mapping[str, float]) -> bool:
    """Tell whether the `references` have the ambient and the dynamic pressure."""
    return bool(np.isfinite(references.get("pressure", np.nan))) and references.get("dynamic_pressure", 0) > 0


def pressure_coefficient(pressure: Floats, references: Mapping[str, float]) -> Floats:
    """Return Cp = (p - p_ambient) / q."""
    return (pressure - references["pressure"]) / references["dynamic_pressure"]


def wall_shear(
    quantities: QuantitiesOfInterest, points: Floats, values: Floats, references: Mapping[str, float]
) -> Floats:
    """Return the shear stress (nodes, d) that the friction integrates. It is NaN off the walls that have one."""
    sides, flow = boundary_stencils(quantities.mesh), Flow.among(quantities.field_names, points.shape[1])
    sums = np.zeros((1 + points.shape[1], len(points)))
    for wall, friction in quantities.loads.frictions.items() if quantities.loads else ():
        if friction.kind not in ("slip", "unknown"):
            stencils = sides[wall]
            forces = friction.forces(points[stencils], values[stencils].astype(float), flow, references)
            amounts = norm(normals(points[stencils])), *forces.T
            sums += [shared_out(parts_of(stencils)[0], amount, len(points)) for amount in amounts]
    return (sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)).T


def along_profile(profile: Profile, points: Floats, vectors: Floats) -> Floats:
    """Return the part of nodal `vectors` that points the way the profile is plotted. Reversed flow is negative."""
    tangents = np.gradient(profile(points.T).T, axis=0)
    tangents *= np.where(np.gradient(profile.along) < 0, -1, 1)[:, None] / (norm(tangents)[:, None] + 1e-300)
    return np.vecdot(profile(vectors.T).T, tangents)
