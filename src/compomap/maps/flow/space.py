"""The flow maps as a `MapSpace`: v = Q(x) sum_k a_k phi_k(x)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from compomap.arrays import Bools, Floats, Ints, packed
from compomap.compiled import kernel
from compomap.data.snapshots import Snapshots
from compomap.maps.flow.bridge import BridgedProbe
from compomap.maps.flow.family import FlowMaps
from compomap.maps.flow.geometry import FlowGeometry
from compomap.maps.space import MapSpace, Penalty, Reader, Stage
from compomap.mesh.linear import from_rows
from compomap.numerics.threads import all_in_threads

STAGES = Stage(0.1, 10), Stage(0.04, 2), Stage(0, 0.6), Stage(0, 0.2)
"""Each blur is under three times the next, which leaves the features within its reach."""
ROUGH_CELLS = 1000
"""P is summed over so many cells in which Q changes fastest, and as many others."""
STRAIN_WEIGHT = 4.0
"""Of P, beside the norm of the coefficients. With far less, a sweep mimics changes of amplitude by stretching. With
five times as much, it lets go of a feature that has gone far."""
MANY_LAYERS, STIFFNESS = 10, 0.02
"""From so many layers on, f_jac lets a flow stretch a cell beyond use, and so P counts too, with this weight."""
LARGE = 2_000_000


@dataclass(frozen=True, eq=False)
class FlowSpace(MapSpace):
    """The flows on a `geometry`, in so many `layers`."""

    geometry: FlowGeometry
    layers: int
    stages, ridge, keeps_layers = STAGES, 1, True

    @property
    def length(self) -> float:
        return self.geometry.length

    @property
    def size(self) -> int:
        return self.geometry.functions.shape[1] * self.geometry.sliding.shape[1]

    @cached_property
    def family(self) -> FlowMaps:
        return FlowMaps(self.geometry.unitless, self.layers)

    def expand(self, coefficients: Floats) -> Floats:
        functions, sliding = self.geometry.functions, self.geometry.sliding
        free = _product(functions, coefficients.reshape(functions.shape[1], -1)).reshape(*sliding.shape[:2], -1)
        return _slide(packed(sliding), packed(free)).reshape(*sliding.shape[:2], *coefficients.shape[1:])

    def own(self, snapshots: Snapshots) -> Snapshots:
        bridge = self.geometry.bridge
        return snapshots.at_nodes(bridge.own.mesh, bridge.nodes) if bridge else snapshots

    def hf_probe(self, fields: Floats, order: int) -> Reader:
        if (bridge := self.geometry.bridge) is None:
            return super().hf_probe(fields, order)
        return BridgedProbe(bridge, bridge.hf.probe(fields, order), self.length)

    @property
    def hf_family(self) -> tuple[FlowMaps, float]:
        return (self.geometry.maps(self.layers), 1) if self.geometry.bridge else (self.family, self.length)

    def adjoint(self, gradient: Floats) -> Floats:
        functions, sliding = self.geometry.functions, self.geometry.sliding
        free = _slide(packed(sliding), packed(gradient.reshape(*sliding.shape[:2], -1))).reshape(len(sliding), -1)
        return _product(functions.T, free).reshape(self.size, *gradient.shape[2:])

    def barrier(self, epsilon: float, width: float) -> Penalty:
        """It starts where a layer's gradient is 1 - `epsilon`. Below 1, no layer can fold."""
        reference, limit, scale = self.family.reference, (1 - epsilon) * self.layers, (width * self.layers) ** -2

        def f_jac(displacement: Floats) -> tuple[float, Floats]:
            gradient = np.zeros(displacement.shape)
            value = _hinge(reference.mesh.simplices, reference.frames, packed(displacement), limit, gradient)
            return scale * value, scale * gradient if value else gradient

        return f_jac

    def seminorm(self, displacement: Floats) -> tuple[float, Floats]:
        """It is the mean squared strain, so that turning costs nothing."""
        slopes = (self._slopes @ displacement).reshape(displacement.shape[1], -1, displacement.shape[1])
        strains = (slopes + slopes.T).reshape(-1, len(slopes)) / 2
        return STRAIN_WEIGHT * float(np.vdot(strains, strains)), 2 * STRAIN_WEIGHT * (self._slopes.T @ strains)

    def stiffness(self) -> list[Penalty]:
        def strain(displacement: Floats) -> tuple[float, Floats]:
            value, gradient = self.seminorm(displacement)
            return STIFFNESS * value, STIFFNESS * gradient

        return [strain] * (self.layers >= MANY_LAYERS)

    @property
    def exits(self) -> Bools:
        return super().exits if (held := self.family.domain.is_held) is None else ~held

    def curvature(self, nodes: Ints, metrics: Floats, roughness: float) -> Floats:
        functions, sliding = self.geometry.functions[nodes], self.geometry.sliding[nodes]
        held, axes = sliding @ metrics @ sliding, range(sliding.shape[1])
        blocks = np.array([[functions.T @ (held[:, i, j, None] * functions) for j in axes] for i in axes])
        return blocks.transpose(2, 0, 3, 1).reshape(self.size, self.size) + roughness * self._roughness

    @cached_property
    def _slopes(self) -> sparse.csr_array:
        """From nodal values to their gradients in some cells, weighted so that their squares add up to a mean.

        Half are where a velocity would fold a layer first: round sharp edges, and noses that the mesh barely resolves.
        """
        reference, sliding = self.family.reference, self.geometry.sliding
        changes = sum(reference.steepness(entry) ** 2 for entry in sliding.reshape(len(sliding), -1).T)
        spread = np.linspace(0, len(reference.frames) - 1, ROUGH_CELLS).astype(int)
        cells = np.union1d(np.argsort(np.float32(changes), kind="stable")[-ROUGH_CELLS:], spread)
        hats, corners = reference.hats(cells) / np.sqrt(len(cells)), reference.mesh.simplices[cells]
        by_axis = [from_rows(along, corners, len(sliding)) for along in hats.transpose(2, 0, 1)]
        return sparse.csr_array(sparse.vstack(by_axis))

    @cached_property
    def _roughness(self) -> Floats:
        nodes = np.unique(self._slopes.indices)
        functions, sliding = self.geometry.functions[nodes], self.geometry.sliding[nodes]
        slopes = self._slopes[:, nodes]

        def of_component(row: Floats) -> Floats:
            part = slopes @ (functions[:, :, None] * row[:, None]).reshape(len(nodes), -1)
            return part.T @ part

        return np.sum(all_in_threads(of_component, sliding.swapaxes(0, 1)), axis=0)


def _product(matrix: Floats, columns: Floats) -> Floats:
    """For one velocity, BLAS takes half as long column by column. A large product is halved among the threads."""
    if 0 < columns.shape[1] <= 3:
        return np.column_stack([np.dot(matrix, each) for each in columns.T])  # unlike @, it lets other threads run
    if matrix.size < LARGE:
        return matrix @ columns
    return np.vstack(all_in_threads(lambda rows: rows @ columns, np.array_split(matrix, 2)))


@kernel
def _slide(sliding: Floats, free: Floats) -> Floats:
    """Multiply at each node."""
    held = np.zeros_like(free)
    for node in range(len(free)):
        for column in range(free.shape[2]):
            for i in range(free.shape[1]):
                for j in range(free.shape[1]):
                    held[node, i, column] += sliding[node, i, j] * free[node, j, column]
    return held


@kernel
def _hinge(simplices: Ints, frames: Floats, velocity: Floats, limit: float, gradient: Floats) -> float:
    """Sum the squares by which the Frobenius norm of grad v exceeds the `limit` in each cell."""
    total, in_space, solid = 0.0, velocity.shape[1] == 3, simplices.shape[1] == 4
    for cell in range(len(simplices)):
        a, b, c, d = simplices[cell, 0], simplices[cell, 1], simplices[cell, 2], simplices[cell, -1]
        squared = 0.0
        for i in range(velocity.shape[1]):
            first = velocity[np.uint64(a), i]
            u, v = velocity[np.uint64(b), i] - first, velocity[np.uint64(c), i] - first
            w = velocity[np.uint64(d), i] - first if solid else 0.0
            squared += (u * frames[cell, 1, 0] + v * frames[cell, 2, 0] + w * frames[cell, -1, 0]) ** 2
            squared += (u * frames[cell, 1, 1] + v * frames[cell, 2, 1] + w * frames[cell, -1, 1]) ** 2
            if in_space:
                squared += (u * frames[cell, 1, 2] + v * frames[cell, 2, 2] + w * frames[cell, -1, 2]) ** 2
        if squared <= limit**2:
            continue
        excess = np.sqrt(squared) - limit
        total += excess**2
        for i in range(velocity.shape[1]):
            for j in range(velocity.shape[1]):
                slope = 0.0
                for corner in range(1, simplices.shape[1]):
                    slope += (velocity[simplices[cell, corner], i] - velocity[a, i]) * frames[cell, corner, j]
                for corner in range(1, simplices.shape[1]):
                    pull = 2 * excess / (excess + limit) * slope * frames[cell, corner, j]
                    gradient[simplices[cell, corner], i] += pull
                    gradient[a, i] -= pull
    return total
