"""The quadrature of the distributed target: the HF nodes with their lumped masses, or a sample of them."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.mesh.linear import lumped_masses, shared_out
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import signed_sizes
from compomap.mesh.ordering import z_order
from compomap.numerics.threads import in_threads

PROBES = 8
"""This many sensors show where the features are."""
SHARES = {2: (0.45, 0.15, 0.25, 0.15), 3: (0.3, 0.4, 0.2, 0.1)}
"""Of a sample, by the mesh's dimension: where the sensors are steep, where they are so on the boundary, where they
differ, and anywhere."""


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Some HF `nodes`, and the `areas`, the `lengths` of boundary and the `counts` of nodes that they stand for."""

    nodes: Ints
    areas: Floats
    lengths: Floats
    counts: Floats


def sample_nodes(locator: Locator, sensors: Floats, count: int | None) -> Quadrature:
    """Draw about `count` nodes, or all, mostly where some of the `sensors` (snapshots, nodes) are steep.

    They are taken at equal steps of their chances along a space-filling curve, and weigh the inverse of those.
    """
    mesh, areas = locator.mesh, lumped_masses(locator.mesh)
    lengths = shared_out(mesh.outline, signed_sizes(mesh.points, mesh.outline), len(areas))
    if count is None or count >= len(areas):
        return Quadrature(np.arange(len(areas)), areas, lengths, np.ones(len(areas)))
    rows, places = np.unique(np.linspace(0, len(sensors) - 1, PROBES).astype(int), return_inverse=True)
    squares = [each**2 for each in in_threads(locator.steepness, sensors[rows], nodes=len(areas))]
    slopes = np.sum([squares[row] for row in places], axis=0)
    steepness = shared_out(mesh.simplices, np.sqrt(slopes) * mesh.sizes, len(areas))
    on_boundary = lengths * (steepness / areas + steepness / areas @ lengths / (2 * lengths.sum() or 1))
    measures = steepness, on_boundary, sensors.std(axis=0), np.ones(len(areas))
    shares = zip(SHARES[mesh.dimension], measures, strict=True)
    chances = sum(share * measure / (measure.sum() or 1) for share, measure in shares)
    for _ in range(8):  # what is cut off at 1 goes to the others
        chances = np.minimum(1, chances * count / np.sum(chances))
    order = z_order(mesh.points)
    nodes = order[np.diff(np.floor(np.cumsum(np.take(chances, order)) + 1 / np.e), prepend=0) > 0]
    return Quadrature(nodes, (areas / chances)[nodes], (lengths / chances)[nodes], 1 / np.take(chances, nodes))
