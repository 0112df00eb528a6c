"""The penalties that keep the HF mesh in shape: f_msh, and f_wall. The map space has f_jac and P."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, packed
from compomap.compiled import kernel
from compomap.maps.space import MapFamily, Tracker
from compomap.mesh.distances import THIN
from compomap.mesh.mesh import Mesh, signed_sizes
from compomap.mesh.reference import Probe
from compomap.mesh.transfer.refinement import EDGES
from compomap.numerics.minimise import LARGEST_EXPONENT

TOLERANCE = 0.01
"""The relative change of distance that costs 1."""
MOST_NODES = 800
EQUILATERAL = {3: np.sqrt(3) / 4, 4: np.sqrt(2) / 12}
"""The size of a simplex with unit edges, by its corners."""


def roundness(points: Floats, simplices: Ints) -> Floats:
    """Return 1 / sqrt(q_msh): 1 for an equilateral simplex, 0 for a flat one, and negative for a folded one."""
    n, sizes = simplices.shape[1], signed_sizes(points, simplices)
    return _over_edges(packed(points), simplices, EDGES[n], sizes, EQUILATERAL[n])


@kernel
def _over_edges(points: Floats, simplices: Ints, edges: Ints, sizes: Floats, unit: float) -> Floats:
    for k in range(len(simplices)):
        squares = 0.0
        for edge in range(len(edges)):
            for axis in range(points.shape[1]):
                squares += (
                    points[simplices[k, edges[edge, 0]], axis] - points[simplices[k, edges[edge, 1]], axis]
                ) ** 2
        squares /= len(edges)
        sizes[k] /= unit * squares * (np.sqrt(squares) if simplices.shape[1] == 4 else 1.0)
    return sizes


def quality_ratio(mesh: Mesh, points: Floats) -> Floats:
    """Return q_msh of each simplex moved to `points`, over its undeformed q_msh. It is infinite if folded."""
    relative = roundness(points, mesh.simplices)
    relative /= roundness(mesh.points, mesh.simplices)
    return np.divide(1, relative**2, out=np.full(len(relative), np.inf), where=relative > 0)


@dataclass(frozen=True, eq=False)
class MeshPenalty:
    """f_msh: the integral of exp(quality ratio - kappa) over the HF `mesh`, divided by its area.

    Where a cell is so flat that the exponent passes LARGEST_EXPONENT, the integrand goes on along its tangent
    in the roundness. It is then finite on folded cells, and still pushes them open.
    """

    mesh: Mesh
    kappa: float

    @cached_property
    def _undeformed(self) -> tuple[Floats, Floats]:
        weights = self.mesh.sizes / (2 * self.mesh.sizes.sum())  # the reference triangle's area is 1/2
        return weights, roundness(self.mesh.points, self.mesh.triangles)

    def __call__(self, points: Floats) -> tuple[float, Floats]:
        """Return the penalty, and its gradient by the moved nodes `points` (nodes, 2)."""
        gradient = np.zeros_like(points)
        flattest = 1 / np.sqrt(self.kappa + LARGEST_EXPONENT)
        value = _mesh_penalty(points, self.mesh.triangles, *self._undeformed, float(self.kappa), flattest, gradient)
        return value, gradient


@kernel
def _mesh_penalty(
    points: Floats,
    triangles: Ints,
    weights: Floats,
    undeformed: Floats,
    kappa: float,
    flattest: float,
    gradient: Floats,
) -> float:
    total = 0.0
    for k in range(len(triangles)):
        a, b, c = triangles[k, 0], triangles[k, 1], triangles[k, 2]
        ux, uy = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        vx, vy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
        squares = ux * ux + uy * uy + vx * vx + vy * vy - ux * vx - uy * vy
        scale, determinant = np.sqrt(3) / (undeformed[k] * squares), ux * vy - uy * vx
        relative = scale * determinant

        held = max(relative, flattest)
        value = weights[k] * np.exp(1 / held**2 - kappa)
        slope = -2 * value / held**3
        total += value + slope * (relative - held)

        by_determinant, by_squares = slope * scale, -slope * relative / squares
        bx = by_determinant * vy + by_squares * (2 * ux - vx)
        by = -by_determinant * vx + by_squares * (2 * uy - vy)
        cx = -by_determinant * uy + by_squares * (2 * vx - ux)
        cy = by_determinant * ux + by_squares * (2 * vy - uy)
        gradient[a, 0] -= bx + cx
        gradient[a, 1] -= by + cy
        gradient[b, 0] += bx
        gradient[b, 1] += by
        gradient[c, 0] += cx
        gradient[c, 1] += cy
    return total


@dataclass(frozen=True, eq=False)
class WallPenalty:
    """The mean squared change in the wall `distances` of some `nodes`, which the `probe` reads anywhere.

    This is f_wall: in a boundary layer's cells, a node keeps its distance from the wall as it slides.
    """

    nodes: Tracker
    distances: Floats
    probe: Probe

    def __call__(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the penalty, and its gradient by the nodal values `displacement`."""
        moved = self.nodes(displacement)
        (distances,), (slopes,) = self.probe(moved.location)
        changes = (distances / self.distances - 1) / TOLERANCE
        by_distances = 2 * changes / (TOLERANCE * self.distances * len(changes))
        return float(np.mean(changes**2)), moved.adjoint((by_distances * slopes).T)


def wall_penalty(family: MapFamily) -> WallPenalty | None:
    """Return f_wall, if the HF mesh has a boundary layer."""
    reference, layer = family.reference, family.reference.boundary_layer
    if layer is None:
        return None
    distances = layer.distances
    inside = np.flatnonzero((distances < THIN * layer.lengths) & (distances > 0))
    chosen = inside[(np.arange(len(inside)) * np.sqrt(2) % 1) * len(inside) < MOST_NODES]  # in no step with the rows
    if not len(chosen):
        return None
    return WallPenalty(family.track(reference.nodes[chosen]), distances[chosen], reference.probe(distances[None], 1))
