"""The inverse map as one more POD + regression model, so that the browser needs to know no kind of map."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints, norm
from compomap.mesh.distances import find_boundary_layer
from compomap.mesh.mesh import Mesh, opposite_facets
from compomap.regression.kernels import Kernel
from compomap.regression.regression import Regression
from compomap.report.explorer.display import Display
from compomap.report.explorer.sampling import fit_samples
from compomap.rom.reduced import ReducedModel
from compomap.surrogate import Surrogate

TOLERANCE = 2e-3
"""The RMS error of the preimages, in cells. A shock two cells wide then errs by 0.1% of its jump."""
MOST_MODES = 64
FLATTEST = 0.05
"""A cell's size is its shortest edge, but at least this share of its longest. `depths` see to thinner ones."""


@dataclass(frozen=True, eq=False)
class Preimages:
    """The `shifts` from the display's nodes to their preimages, which go on across a seam, over the cells' `sizes`.

    On a curved wall the cells of a boundary layer are thinner than any error that a shift may have. So where there is
    one, a last column has the change in the distance from the wall, for the nodes `in_layer`.
    """

    shifts: ReducedModel
    sizes: Floats  # (nodes, columns)
    shares: Regression  # of the displacement that passed the proof
    depths: Floats | None  # (nodes,): the distances from the wall
    in_layer: Ints


def fit_preimages(rom: Surrogate, display: Display) -> Preimages:
    """Sample the proven maps."""
    hf, nodes, mesh = rom.reference, display.nodes, display.interpolator.coarse
    layer = find_boundary_layer(hf.mesh) if mesh.is_planar else None
    inside = layer.distances[nodes] < layer.lengths[nodes] if layer else np.zeros(len(nodes), bool)
    shortest, longest = _edge_lengths(mesh)
    lengths = np.exp2(np.floor(np.log2([np.maximum(shortest, FLATTEST * longest), shortest])))  # these pack well
    sizes = lengths[[0] * mesh.points.shape[1] + [1] * bool(layer)].T

    shares = list[float]()

    def sample(unit: Floats) -> Floats:
        shares.append((deformation := rom.ensemble.common.deformation(unit)).share)
        preimages = deformation.inverse(hf.nodes[nodes])
        shifts = hf.points(preimages) - mesh.points
        if layer:
            depths = hf.interpolator(0, 1).read(layer.distances[:, None], preimages)[:, 0]
            shifts = np.column_stack([shifts, inside * (depths - layer.distances[nodes])])
        return shifts / sizes

    model = fit_samples(sample, len(rom.box.names), len(hf.mesh.simplices), TOLERANCE, MOST_MODES)
    kept = Regression(model.regression.centres, np.array(shares)[:, None], Kernel("linear", 0))
    return Preimages(model, sizes, kept, layer.distances[nodes] if layer else None, np.flatnonzero(inside))


def _edge_lengths(mesh: Mesh) -> tuple[Floats, Floats]:
    """Return the shortest and the longest at each node."""
    edges = opposite_facets(mesh.triangles).reshape(-1, 2)
    lengths = norm(np.diff(mesh.points[edges], axis=1))
    shortest, longest = np.full(len(mesh.points), np.inf), np.zeros(len(mesh.points))
    np.minimum.at(shortest, edges, lengths)
    np.maximum.at(longest, edges, lengths)
    return shortest, longest
