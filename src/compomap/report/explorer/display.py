"""The mesh that the browser computes on: a planar HF mesh or the walls in space, with fewer nodes if it is large."""

from dataclasses import dataclass, replace

import numpy as np

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.mesh import Mesh, opposite_facets
from compomap.mesh.transfer.decimation import decimate
from compomap.mesh.transfer.interpolation import Interpolator
from compomap.report.views import Views
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate

FEWEST_NODES, MOST_NODES = 8_000, 25_000
MOST_VALUES = 40_000_000
"""In the modes of all fields. They set the number of nodes, between the two limits."""
MOST_SNAPSHOTS = 24


@dataclass(frozen=True, eq=False)
class Display:
    """Some `nodes` of the HF mesh in order, and an `interpolator` on triangles between them.

    `mapped` is on its nodes. At an edge's midpoint it has only the surplus over the mean of the ends, which is small
    and so packs well.
    """

    nodes: Ints
    interpolator: Interpolator
    mapped: ReducedModel
    all_nodes: int  # how many there were to choose from

    def restrict(self, model: ReducedModel) -> ReducedModel:
        """Return a model of fields on the HF mesh, at the nodes."""
        model = model.trimmed()
        return replace(model, mean=model.mean[self.nodes], modes=model.modes[:, self.nodes])

    def renumber(self, nodes: Ints) -> Ints:
        """Return the places of HF nodes that are kept, as all those of a planar mesh's boundary are."""
        return np.searchsorted(self.nodes, nodes)


def choose_display(rom: Surrogate, linear: ReducedModel, views: Views) -> Display:
    """Keep all nodes of the surface in the `views`, or else those that best resolve its features and mapped fields."""
    hf, common, triangles = rom.reference, rom.ensemble.common, views.surface[0]
    mapped = common.mapped.trimmed()
    nodes, cells = np.unique(triangles, return_inverse=True)
    mesh = Mesh(hf.mesh.points[nodes], cells.reshape(-1, 3))
    per_node = len(rom.field_names) * (4 * mapped.size + linear.size + 5)
    most = np.clip(MOST_VALUES // per_node, FEWEST_NODES, MOST_NODES)
    if len(nodes) > most:
        features = views.sensors if mesh.is_planar else views.on_walls[1]
        mesh, kept = decimate(mesh, _to_resolve(mesh.points, features[:, nodes], mapped.mean[nodes]), int(most))
        nodes = nodes[kept]
    interpolator, source = Interpolator(mesh, None, 1, common.order), hf.interpolator(common.refinement, common.order)
    ends = np.column_stack([np.arange(len(interpolator.mesh.points))] * 2)
    ends[interpolator.quadratic_nodes[:, 3:]] = opposite_facets(mesh.triangles)
    location = hf(interpolator.mesh.points, hf.nodes.cells[nodes[ends[:, 0]]])

    def sample(fields: Floats) -> Floats:
        values = source.read(fields, location)
        values[len(nodes) :] -= values[ends[len(nodes) :]].mean(axis=1)
        return values

    modes = np.empty((mapped.size, len(location.cells), len(rom.field_names)), np.float32)
    for sampled, mode in zip(modes, mapped.modes, strict=True):
        sampled[:] = sample(mode)
    mapped = replace(mapped, mean=sample(mapped.mean), modes=modes)
    return Display(nodes, interpolator, mapped, len(np.unique(triangles)))


def _to_resolve(points: Floats, features: Floats, mean: Floats) -> Floats:
    """Return fields (nodes, n) in groups of equal weight. A bowl keeps cells round where all else is flat."""
    bowl = norm(points - points.mean(axis=0))[:, None] ** 2
    groups = features[:: -(-len(features) // MOST_SNAPSHOTS)].T, mean, np.hstack([points, bowl])
    return np.hstack([group / (np.ptp(group, axis=0) + 1e-300) / np.sqrt(group.shape[1]) for group in groups])
