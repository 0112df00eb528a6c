"""The quadrature of the distributed target: the HF nodes with their lumped masses, or a sample of them."""

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.mesh.linear import lumped_masses
from compomap.mesh.locate import Locator

PROBES = 8
"""This many sensors show where the features are."""
EVEN_SHARE = 0.15


def sample_nodes(locator: Locator, sensors: Floats, count: int | None) -> tuple[Ints, Floats]:
    """Return about `count` nodes, or all, and their weights.

    Nodes are drawn where some of the `sensors` (snapshots, nodes) are steep, and a share of them evenly. They are
    taken at equal steps along a space-filling curve, and each weighs as much as those that it stands for.
    """
    mesh, masses = locator.mesh, lumped_masses(locator.mesh)
    if count is None or count >= len(masses):
        return np.arange(len(masses)), masses
    slopes = np.zeros(len(mesh.triangles))
    for sensor in sensors[np.linspace(0, len(sensors) - 1, PROBES).astype(int)]:
        slopes += np.sum(np.einsum("ci,cij->cj", sensor[mesh.triangles], locator.gradients) ** 2, axis=1)
    steepness = np.bincount(mesh.triangles.ravel(), np.repeat(np.sqrt(slopes) * mesh.areas, 3))
    importance = (1 - EVEN_SHARE) * steepness / max(steepness.sum(), np.finfo(float).tiny) + EVEN_SHARE / len(masses)
    chances = importance
    for _ in range(8):  # what is cut off at 1 goes to the others
        chances = np.minimum(1, chances * count / chances.sum())
    order = _z_order(mesh.points)
    nodes = order[np.diff(np.floor(np.cumsum(chances[order]) + 1 / np.e), prepend=0) > 0]
    return nodes, masses[nodes] / chances[nodes]


def _z_order(points: Floats) -> Ints:
    """Order the points along Morton's curve. The odd scale keeps round-off from mattering on a regular mesh."""
    cells = ((points - points.min(axis=0)) / np.ptp(points, axis=0).max() * 2**22 / np.e + 1 / np.pi).astype(int)
    return np.argsort(sum(((cells >> bit) & 1) @ [1, 2] << 2 * bit for bit in range(21)), kind="stable")
