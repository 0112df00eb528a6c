"""Fixed points of the reference domain, as the map moves them, and the chain rule back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.fem.piecewise import PolynomialMap


@dataclass(frozen=True, eq=False)
class Moved:
    """The points N_p(a)(z) `in_polytope`, their images `in_domain`, and Psi's `gradients` (n, 2, 2) there."""

    in_polytope: Floats
    in_domain: Floats
    gradients: Floats

    def to_polytope(self, gradient: Floats) -> Floats:
        """Turn a gradient by `in_domain` into one by `in_polytope`."""
        return _transpose_times(self.gradients, gradient)


@dataclass(frozen=True, eq=False)
class TrackedPoints:
    """Points `at_rest` (n, 2) in the domain, and their preimages `points`, where the shape functions are kept."""

    psi: PolynomialMap
    at_rest: Floats
    points: Floats

    @classmethod
    def at(cls, psi: PolynomialMap, at_rest: Floats) -> "TrackedPoints":
        """Track points of the domain."""
        return cls(psi, at_rest, psi.inverse(at_rest))

    @cached_property
    def _offsets(self) -> Floats:
        """As in `ReferenceDomain.conjugate`."""
        return self.at_rest - self.psi.evaluate(self.points, self._elements)[0]

    @cached_property
    def _shape_functions(self) -> Floats:
        space = self.psi.space
        return space.element.values(space.locator.barycentric(self.points, self._elements))

    @cached_property
    def _elements(self) -> Ints:
        return self.psi.space.locator(self.points).cells

    def move(self, displacement: Floats) -> Moved:
        """Apply the map with the nodal values `displacement` (nodes, 2)."""
        local = np.ascontiguousarray(displacement[self.psi.space.dofs].swapaxes(1, 2))
        moved = self.points + _interpolate(self._shape_functions, self._elements, local)
        images, gradients = self.psi.evaluate(moved, self.psi.space.locator(moved, self._elements).cells)
        return Moved(moved, images + self._offsets, gradients)

    def to_nodal(self, gradient: Floats) -> Floats:
        """Turn a gradient by the moved points in the polytope into one by the displacement."""
        dofs = self.psi.space.dofs
        local = np.zeros((2, *dofs.shape))
        _accumulate(self._shape_functions, self._elements, gradient, local)
        return np.column_stack([np.bincount(dofs.ravel(), component.ravel()) for component in local])


@kernel
def _interpolate(shape_functions: Floats, elements: Ints, local: Floats) -> Floats:
    values = np.empty((len(elements), 2))
    for p, element in enumerate(elements):
        x = y = 0.0
        for k in range(shape_functions.shape[1]):
            x += shape_functions[p, k] * local[element, 0, k]
            y += shape_functions[p, k] * local[element, 1, k]
        values[p, 0], values[p, 1] = x, y
    return values


@kernel
def _accumulate(shape_functions: Floats, elements: Ints, values: Floats, local: Floats) -> None:
    for p, element in enumerate(elements):
        for component in range(2):
            value = values[p, component]
            for k in range(shape_functions.shape[1]):
                local[component, element, k] += shape_functions[p, k] * value


@kernel
def _transpose_times(matrices: Floats, vectors: Floats) -> Floats:
    products = np.empty((len(vectors), 2))
    for p in range(len(vectors)):
        for k in range(2):
            products[p, k] = matrices[p, 0, k] * vectors[p, 0] + matrices[p, 1, k] * vectors[p, 1]
    return products
