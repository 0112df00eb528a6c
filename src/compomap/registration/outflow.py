"""What a flow between two snapshots pays for the part of the domain that it takes through an open boundary.

Those points have no value to give. If that were free, a flow would run far along a front that is slightly oblique, and
so shift it apart from the other fields, or mimic a change of amplitude.
"""

import numpy as np

from compomap.arrays import Bools, Floats, norm
from compomap.maps.space import Penalty
from compomap.mesh.linear import from_rows
from compomap.mesh.locate.locator import Locator
from compomap.mesh.locate.walking import WALL

ALONG = 0.5
"""The price of the whole domain, beside a misfit of 1, where features stand across the boundary and do not leave."""
SOFT = 0.01
"""The speed, in the unit of length, below which an absolute value is rounded off."""


def outflow_penalty(locator: Locator, is_open: Bools, fields: Floats) -> Penalty:
    """Return that of a velocity, through the `walls` that are open, for the `fields` (snapshots, nodes, fields).

    A front that runs into the boundary leaves at no price, since its gradient tells its speed across that.
    """
    mesh = locator.mesh
    cells, corners = (each[is_open] for each in np.nonzero(locator.topology.links[0] == WALL))
    facets, hats = locator.walls[is_open], locator.hats(cells)
    heights = 1 / norm(inwards := hats[np.arange(len(cells)), corners])
    normals, shares = inwards * heights[:, None], mesh.dimension * mesh.sizes[cells] / heights / mesh.sizes.sum()
    values = fields[:, mesh.simplices[cells]]
    gradients = np.einsum("scnf,cni->csfi", values - values[:, :, :1], hats)
    across = np.sum(np.einsum("csfi,ci->csf", gradients, normals) ** 2, axis=(1, 2))
    squares = np.sum(gradients**2, axis=(1, 2, 3))
    prices = ALONG * shares * ((squares - across) / (squares + np.finfo(float).tiny)) ** 2
    means = from_rows(np.full(facets.shape, 1 / facets.shape[1]), facets, len(mesh.points))

    def penalty(velocity: Floats) -> tuple[float, Floats]:
        speeds = np.vecdot(means @ velocity, normals)
        rounded = np.hypot(speeds, SOFT)
        return float(prices @ (rounded - SOFT)), means.T @ ((prices * speeds / rounded)[:, None] * normals)

    return penalty
