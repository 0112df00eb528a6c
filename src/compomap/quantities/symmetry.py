"""Flows that are symmetric about the x axis, and whose planar mesh is a half plane through it."""

import numpy as np

from compomap.arrays import Floats
from compomap.data.snapshots import Snapshots
from compomap.mesh.mesh import facet_normals
from compomap.quantities.walls import Flow, is_on_cells
from compomap.regression.parameters import spread_out

CLOSED, CONTRAST = 0.02, 4
"""A balance closes if under this share of the flow through the boundary is missing, and so many times less than in
the other."""
SAMPLE = 5


def circumferences(corners: Floats) -> Floats:
    """Return the lengths (facets, ..., 1) of the circles on which the edges with these `corners` turn."""
    return 2 * np.pi * np.abs(corners[:, :2, ..., 1:2].mean(axis=1))


def balances_about_axis(train: Snapshots) -> bool:
    """Tell whether as much flows out as in if the flow is axisymmetric, and not if it is planar."""
    flow, heights = Flow.among(train.field_names, 2), train.mesh.points[:, 1]
    if not train.mesh.is_planar or flow is None or heights.min() < -1e-6 * np.ptp(heights):
        return False
    edges, gaps = train.mesh.outline, []
    nodes = train.layout.value_nodes(train.mesh, edges)[:, None] if is_on_cells(train, flow.vector[0]) else edges
    for row in spread_out(train.unit_parameters, SAMPLE):
        points = train.mesh_of(row).points
        planar = np.vecdot(flow.flux(train.values[row][nodes]).mean(axis=1), facet_normals(points, edges))
        flows = np.array([planar, planar * circumferences(points[edges])[:, 0]])
        if (totals := np.abs(flows).sum(axis=1)).all():
            gaps.append(np.abs(flows.sum(axis=1)) / totals)
    return bool(gaps) and all(own < CLOSED and flat > CONTRAST * own + CLOSED / 20 for flat, own in gaps)
