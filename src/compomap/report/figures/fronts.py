"""The fronts of a field: the lines along which it is steepest, as in Canny's edge detector."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, norm
from compomap.mesh.locate.locator import Location, Locator


@dataclass(frozen=True, eq=False)
class Fronts:
    """Straight pieces, at most one in a cell."""

    ends: Location  # both ends of each piece in turn
    strengths: Floats  # (pieces,): the rise across a cell, which unlike its slope a shock keeps on a coarser mesh


def find_fronts(locator: Locator, field: Floats) -> Fronts:
    """Find where the slope of a nodal `field` peaks, on the way uphill."""
    triangles, gradient = locator.mesh.triangles, nodal_gradient(locator, field)
    slope = norm(gradient)
    steepening = np.sum(nodal_gradient(locator, slope) * gradient, axis=1)
    steepening -= 1e-4 * slope**3 / (np.ptp(field) or 1)  # or round-off would put peaks on an even slope
    crossed = (steepening > 0)[triangles] != (steepening > 0)[np.roll(triangles, -1, axis=1)]
    cells = np.flatnonzero(crossed.any(axis=1))
    change = np.einsum("cki,ck->ci", locator.hats(cells), steepening[triangles[cells]])
    cells = cells[np.sum(change * gradient[triangles[cells]].sum(axis=1), axis=1) < 0]  # peaks, and not troughs

    pieces, first = np.nonzero(crossed[cells])
    owners, second = cells[pieces], (first + 1) % 3
    a, b = steepening[triangles[owners, first]], steepening[triangles[owners, second]]
    weights = np.eye(3)[first] + (a / (a - b))[:, None] * (np.eye(3)[second] - np.eye(3)[first])
    return Fronts(Location(owners, weights, np.zeros(len(owners))), np.ptp(field[triangles[cells]], axis=1))


def nodal_gradient(locator: Locator, field: Floats) -> Floats:
    """Return the gradient (nodes, 2) of a nodal `field`: the mean over the cells round each node."""
    mesh = locator.mesh

    def gather(of_cells: Floats) -> Floats:
        return np.bincount(mesh.triangles.ravel(), np.repeat(mesh.sizes * of_cells, 3), len(field)).astype(float)

    sums = np.column_stack([gather(part) for part in locator.gradients(field).T])
    return sums / gather(np.ones(len(mesh.triangles)))[:, None]
