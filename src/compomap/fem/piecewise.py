"""Piecewise polynomial maps of the plane, such as Psi and N_p(a), and their inverses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm
from compomap.compiled import kernel
from compomap.errors import InputError
from compomap.fem.space import Space, subdivide
from compomap.fem.triangle import closed_rule, index_of, multi_indices, multinomials
from compomap.mesh.boundary import show
from compomap.mesh.locate import Locator

NEWTON_STEPS = 50
CONVERGED, FAILED = 1e-13, 1e-5
"""Residuals of the inverse, relative to the size of the coordinates and to that of the domain."""


@dataclass(frozen=True, eq=False)
class PolynomialMap:
    """The map id + phi, where phi has the nodal values `displacement` (nodes, 2) in `space`.

    Outside the mesh the nearest element's polynomial goes on. That carries along the HF nodes which lie
    a little off the curved boundary.
    """

    space: Space
    displacement: Floats

    @cached_property
    def _last_step(self) -> Floats:
        """Per element, the three polynomials that de Casteljau's last step blends, (elements, 3, 2, n)."""
        degree = self.space.degree
        coefficients = self.space.element.to_bernstein @ self.displacement[self.space.dofs]
        raised = multi_indices(degree - 1)[:, None] + np.eye(3, dtype=int)
        blended = coefficients[:, index_of(raised[..., 1], raised[..., 2], degree)]
        return np.ascontiguousarray(np.moveaxis(blended, 1, -1) * multinomials(degree - 1))

    def __call__(self, points: Floats) -> Floats:
        """Return the images of `points` (n, 2)."""
        return self.evaluate(points, self.space.locator(points).cells)[0]

    def evaluate(self, points: Floats, elements: Ints) -> tuple[Floats, Floats]:
        """Return the images (n, 2) and the gradients (n, 2, 2) at `points`, which lie in `elements`."""
        images, gradients = np.empty((len(points), 2)), np.empty((len(points), 2, 2))
        locator, points = self.space.locator, np.require(points, float, ["C", "W"])
        exponents = multi_indices(self.space.degree - 1).astype(np.uint8)  # unsigned: no test for wrap-around
        _evaluate(
            points,
            elements,
            locator.corners,
            locator.gradients,
            self._last_step,
            exponents,
            images,
            gradients,
        )
        return images, gradients

    def smallest_jacobians(self) -> Floats:
        """Return each element's least Jacobian determinant on a dense lattice: an estimate, not a bound."""
        points = closed_rule(6 * self.space.degree).points @ self.space.locator.corners
        elements = np.repeat(np.arange(len(points)), points.shape[1])
        gradients = self.evaluate(points.reshape(-1, 2), elements)[1]
        return cross(gradients[:, 0], gradients[:, 1]).reshape(len(points), -1).min(axis=1)

    def inverse(self, images: Floats) -> Floats:
        """Return the points that map to `images` (n, 2), by Newton's method with step halving.

        Just outside the mesh the polynomials' continuation may fold, or leave a gap between two elements.
        An image there gets the point that comes nearest.
        """
        points = self._first_guess(images)
        elements = self.space.locator(points).cells
        misses, steps = self._newton_step(points, elements, images)
        for _ in range(NEWTON_STEPS):
            active = np.flatnonzero(misses > CONVERGED * np.abs(self.space.mesh.points).max())
            if not len(active):
                break
            trial = points[active] + steps[active]
            elements[active] = self.space.locator(trial, elements[active]).cells
            trial_misses, trial_steps = self._newton_step(trial, elements[active], images[active])
            better = trial_misses < misses[active]
            steps[active] = np.where(better[:, None], trial_steps, steps[active] / 2)
            points[active[better]], misses[active[better]] = trial[better], trial_misses[better]
        failed = np.flatnonzero(misses > FAILED * np.ptp(self.space.mesh.points, axis=0).max())
        for index in failed[self.space.locator(points[failed]).distances == 0]:
            raise InputError(f"The map cannot be inverted at {show(images[index])}: it folds there.")
        return points

    def _newton_step(self, points: Floats, elements: Ints, images: Floats) -> tuple[Floats, Floats]:
        values, gradients = self.evaluate(points, elements)
        residuals, first, second = images - values, gradients[..., 0], gradients[..., 1]
        steps = np.column_stack([cross(residuals, second), cross(first, residuals)])
        determinants = cross(first, second)
        return norm(residuals), steps / np.where(determinants == 0, np.inf, determinants)[:, None]

    @cached_property
    def _sampled(self) -> tuple[Floats, Locator]:
        """A fine mesh of the polytope, and a locator on its image."""
        fine = subdivide(self.space.mesh, self.space.degree)
        return fine.points, Locator(fine.moved_to(self(fine.points)))

    def _first_guess(self, images: Floats) -> Floats:
        sources, locator = self._sampled
        location = locator(images)
        return np.einsum("ni,nij->nj", location.weights, sources[locator.mesh.triangles[location.cells]])


@kernel
def _evaluate(
    points: Floats,
    elements: Ints,
    corners: Floats,
    hats: Floats,
    last_step: Floats,
    exponents: Ints,
    images: Floats,
    gradients: Floats,
) -> None:
    """Evaluate in Bernstein form: phi = a A + b B + c C, and its derivative along a is degree * A."""
    degree = exponents[0, 0] + 1
    a, b, c = np.ones(degree + 1), np.ones(degree + 1), np.ones(degree + 1)
    for p, element in enumerate(elements):
        dx, dy = points[p, 0] - corners[element, 0, 0], points[p, 1] - corners[element, 0, 1]
        b[1] = hats[element, 1, 0] * dx + hats[element, 1, 1] * dy
        c[1] = hats[element, 2, 0] * dx + hats[element, 2, 1] * dy
        a[1] = 1 - b[1] - c[1]
        for k in range(2, degree):
            a[k], b[k], c[k] = a[k - 1] * a[1], b[k - 1] * b[1], c[k - 1] * c[1]
        ax = ay = bx = by = cx = cy = 0.0
        for row in range(len(exponents)):
            monomial = a[exponents[row, 0]] * b[exponents[row, 1]] * c[exponents[row, 2]]
            ax += monomial * last_step[element, 0, 0, row]
            ay += monomial * last_step[element, 0, 1, row]
            bx += monomial * last_step[element, 1, 0, row]
            by += monomial * last_step[element, 1, 1, row]
            cx += monomial * last_step[element, 2, 0, row]
            cy += monomial * last_step[element, 2, 1, row]
        images[p, 0] = points[p, 0] + a[1] * ax + b[1] * bx + c[1] * cx
        images[p, 1] = points[p, 1] + a[1] * ay + b[1] * by + c[1] * cy
        for k in range(2):
            da, db, dc = hats[element, 0, k], hats[element, 1, k], hats[element, 2, k]
            gradients[p, 0, k] = (k == 0) + degree * (da * ax + db * bx + dc * cx)
            gradients[p, 1, k] = (k == 1) + degree * (da * ay + db * by + dc * cy)
