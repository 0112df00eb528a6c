"""What engineers plot along a wall: the skin friction."""

from collections.abc import Mapping

import numpy as np

from compomap.arrays import Floats, norm, packed
from compomap.mesh.linear import shared_out
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.quantities.sides import normals, parts_of
from compomap.report.views import Profile


def wall_shear(
    quantities: QuantitiesOfInterest, points: Floats, values: Floats, references: Mapping[str, float]
) -> Floats:
    """Return the shear stress (nodes, d) that the friction integrates. It is NaN off the walls that have one."""
    sums = np.zeros((1 + points.shape[1], len(points)))
    read = [packed(each[quantities.nodes]) for each in (points, values)]
    for wall in quantities.with_friction:
        facets, shear = parts_of(quantities.stencils[wall])[0], quantities.shear(wall, read[0], read[1], references)
        sizes = norm(normals(points[facets]))
        sums += [shared_out(facets, amount, len(points)) for amount in (sizes, *(sizes * shear.T))]
    return (sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)).T


def along_profile(profile: Profile, points: Floats, vectors: Floats) -> Floats:
    """Return the part of nodal `vectors` that points the way the profile is plotted. Reversed flow is negative."""
    tangents = np.gradient(profile(points.T).T, axis=0)
    tangents *= np.where(np.gradient(profile.along) < 0, -1, 1)[:, None] / (norm(tangents)[:, None] + 1e-300)
    return np.vecdot(profile(vectors.T).T, tangents)
