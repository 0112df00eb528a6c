"""The targets: how far a mapped snapshot is from the templates."""

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.mesh.locate import Location, Locator
from compomap.mesh.quadratic import Lattice
from compomap.numerics.pod import pod


def point_set_target(moved: Floats, wanted: Floats) -> tuple[float, Floats]:
    """Return the mean squared distance of two point sets (n, 2), and its gradient by `moved`."""
    misses = moved - wanted
    return float(np.vdot(misses, misses)) / len(misses), 2 * misses / len(misses)


def template_space(templates: Floats, weights: Floats) -> Floats:
    """Return a basis of the span of `templates` (n, points), orthonormal for the quadrature `weights`."""
    return pod(templates, product=sparse.diags_array(weights, format="csr")).modes


def distributed_target(mapped: Floats, space: Floats, weights: Floats) -> tuple[float, Floats]:
    """Return the squared L2 distance of a `mapped` sensor from the template `space`, and its gradient."""
    residual = mapped - (space @ (weights * mapped)) @ space
    return float(weights @ residual**2), 2 * weights * residual


class SensorProbe:
    """Reads `fields` (fields, nodes) of the HF mesh of `locator`, between the nodes of its `lattice`."""

    def __init__(self, fields: Floats, lattice: Lattice, locator: Locator) -> None:
        self._values, self._six_nodes, self._hats = lattice.halving @ fields.T, lattice.six_nodes, locator.gradients

    def __call__(self, location: Location) -> tuple[Floats, Floats]:
        """Return the values (fields, n) and the gradients (fields, n, 2)."""
        return _read(self._values, self._six_nodes, self._hats, location.cells, location.weights)


@kernel
def _read(nodal: Floats, six_nodes: Ints, hats: Floats, cells: Ints, weights: Floats) -> tuple[Floats, Floats]:
    values, gradients = np.empty((nodal.shape[1], len(cells))), np.empty((nodal.shape[1], len(cells), 2))
    for p, cell in enumerate(cells):
        a, b, c = weights[p, 0], weights[p, 1], weights[p, 2]
        for f in range(nodal.shape[1]):
            at_a, at_b, at_c = nodal[six_nodes[cell, 0], f], nodal[six_nodes[cell, 1], f], nodal[six_nodes[cell, 2], f]
            # How far each edge's parabola rises above its chord, times four.
            bc = 4 * nodal[six_nodes[cell, 3], f] - 2 * (at_b + at_c)
            ca = 4 * nodal[six_nodes[cell, 4], f] - 2 * (at_c + at_a)
            ab = 4 * nodal[six_nodes[cell, 5], f] - 2 * (at_a + at_b)
            values[f, p] = a * (at_a + b * ab) + b * (at_b + c * bc) + c * (at_c + a * ca)
            by_a, by_b, by_c = at_a + b * ab + c * ca, at_b + c * bc + a * ab, at_c + a * ca + b * bc
            for k in range(2):
                gradients[f, p, k] = (by_b - by_a) * hats[cell, 1, k] + (by_c - by_a) * hats[cell, 2, k]
    return values, gradients
