"""The penalty f_jac, which keeps the Jacobian determinant of id + phi above epsilon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats
from compomap.compiled import kernel
from compomap.fem.space import Space
from compomap.fem.triangle import Rule, closed_rule
from compomap.numerics.minimise import LARGEST_EXPONENT


@dataclass(frozen=True, eq=False)
class JacobianPenalty:
    """The mean of exp((epsilon - J) / c_exp) over the elements. Beside a far field, a small one counts no less."""

    space: Space
    epsilon: float
    c_exp: float

    @property
    def _rule(self) -> Rule:
        return closed_rule(3 * self.space.degree)

    @cached_property
    def _shape_gradients(self) -> Floats:
        """On the reference element, (n, 2 * points)."""
        return self.space.element.gradients(self._rule.points).T.reshape(self.space.dofs.shape[1], -1)

    def __call__(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the penalty, and its gradient by the nodal values `displacement` (nodes, 2)."""
        space, areas = self.space, self.space.mesh.sizes
        slopes = (space.gather(space.nodes + displacement) @ self._shape_gradients).reshape(len(areas), 4, -1)
        exponents = _exponents(slopes, areas, self.epsilon, self.c_exp)
        rises = np.exp(exponents.clip(-200, LARGEST_EXPONENT))
        rises *= self._rule.weights / len(areas)
        value = rises.sum() + np.vdot(rises, (exponents - LARGEST_EXPONENT).clip(0))
        cofactors = _cofactors(slopes, rises, -1 / (2 * areas * self.c_exp))
        return float(value), space.scatter(cofactors.reshape(2 * len(areas), -1) @ self._shape_gradients.T)


@kernel
def _exponents(slopes: Floats, areas: Floats, epsilon: float, c_exp: float) -> Floats:
    """`slopes` (elements, 4, points) are the derivatives of x, and then of y, on the reference element."""
    exponents = np.empty((len(slopes), slopes.shape[2]))
    for e, area in enumerate(areas):
        for q in range(slopes.shape[2]):
            determinant = slopes[e, 0, q] * slopes[e, 3, q] - slopes[e, 1, q] * slopes[e, 2, q]
            exponents[e, q] = (epsilon - determinant * (0.5 / area)) * (1 / c_exp)
    return exponents


@kernel
def _cofactors(slopes: Floats, rises: Floats, scales: Floats) -> Floats:
    """Return the determinant's derivatives by the `slopes`, times the `rises` and each element's scale."""
    cofactors = np.empty_like(slopes)
    for e, scale in enumerate(scales):
        for k, sign in enumerate((1.0, -1.0, -1.0, 1.0)):
            for q in range(slopes.shape[2]):
                cofactors[e, k, q] = sign * scale * rises[e, q] * slopes[e, 3 - k, q]
    return cofactors
