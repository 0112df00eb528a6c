"""The penalty f_jac, which keeps the Jacobian determinant of id + phi above epsilon."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats
from compomap.fem.space import Space
from compomap.fem.triangle import Rule, closed_rule

LARGEST_EXPONENT = 30.0


def tame_exp(x: Floats) -> tuple[Floats, Floats]:
    """Return exp(x) and its derivative, continued along the tangent where it would overflow."""
    slope = np.exp(np.clip(x, -200, LARGEST_EXPONENT))
    return slope * (1 + np.maximum(x - LARGEST_EXPONENT, 0)), slope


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
        """On the reference element, (2 * points, n)."""
        return self.space.element.gradients(self._rule.points).swapaxes(0, 1).reshape(-1, self.space.dofs.shape[1])

    def __call__(self, displacement: Floats) -> tuple[float, Floats]:
        """Return the penalty, and its gradient by the nodal values `displacement` (nodes, 2)."""
        space, areas = self.space, self.space.mesh.areas[:, None]
        local = (space.nodes + displacement)[space.dofs].transpose(2, 0, 1)
        (xr, xs), (yr, ys) = (np.split(component, 2, axis=1) for component in local @ self._shape_gradients.T)
        jacobians = (xr * ys - xs * yr) / (2 * areas)

        values, slopes = tame_exp((self.epsilon - jacobians) / self.c_exp)
        weights = self._rule.weights / len(areas)
        factor = -weights * slopes / (2 * areas * self.c_exp)
        cofactors = np.stack([np.hstack([factor * ys, -factor * yr]), np.hstack([-factor * xs, factor * xr])])
        gradient = [np.bincount(space.dofs.ravel(), part.ravel()) for part in cofactors @ self._shape_gradients]
        return float(np.sum(weights * values)), np.column_stack(gradient)
