"""Piecewise polynomial maps of the plane, such as Psi and N_p(a), and their inverses."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm
from compomap.compiled import kernel
from compomap.fem.bounds import determinant, lower_bound
from compomap.fem.space import Space
from compomap.fem.triangle import closed_rule, index_of, multi_indices, multinomials
from compomap.mesh.boundary import Flaw, show
from compomap.mesh.locate import Location, Locator
from compomap.mesh.mesh import Mesh

QUICK_STEPS, NEWTON_STEPS = 10, 50
"""From the image itself, which suits a mild map, and from a guess that costs more."""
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
    def _blended(self) -> Floats:
        """Per element, the three polynomials that de Casteljau's last step blends, (elements, 3, 2, n)."""
        degree = self.space.degree
        coefficients = self.space.element.to_bernstein @ self.displacement[self.space.dofs]
        raised = multi_indices(degree - 1)[:, None] + np.eye(3, dtype=int)
        return np.moveaxis(coefficients[:, index_of(raised[..., 1], raised[..., 2], degree)], 1, -1)

    @cached_property
    def _last_step(self) -> Floats:
        return np.ascontiguousarray(self._blended * multinomials(self.space.degree - 1))

    def __call__(self, points: Floats) -> Floats:
        """Return the images of `points` (n, 2)."""
        return self.evaluate(points, self.space.locator(points))[0]

    def evaluate(self, points: Floats, location: Location) -> tuple[Floats, Floats]:
        """Return the images (n, 2) and the gradients (n, 2, 2) at `points`, which lie at `location`."""
        shifts, gradients = np.empty((len(points), 2)), np.empty((len(points), 2, 2))
        locator = self.space.locator
        wrapped = points if location.turns is None else points - location.turns @ locator.periods
        exponents = multi_indices(self.space.degree - 1).astype(np.uint8)  # unsigned: no test for wrap-around
        _evaluate(
            np.require(wrapped, float, ["C", "W"]),
            location.cells,
            locator.corners,
            locator.gradients,
            self._last_step,
            exponents,
            shifts,
            gradients,
        )
        return points + shifts, gradients

    def jacobian_bound(self) -> float:
        """Return a number that the Jacobian determinant is proven to exceed, on every element."""
        return lower_bound(self._jacobians(), 2 * self.space.degree - 2)

    def jacobian_bounds(self) -> Floats:
        """Return such a number for each element. That takes longer."""
        return np.array([lower_bound(row[None], 2 * self.space.degree - 2) for row in self._jacobians()])

    def _jacobians(self) -> Floats:
        """Return the Bernstein coefficients of the Jacobian determinant, (elements, n)."""
        degree = self.space.degree
        slopes = np.einsum("ecin,ecj->eijn", self._blended, degree * self.space.locator.gradients)
        return determinant(slopes + np.eye(2)[..., None], degree - 1)

    def smallest_jacobians(self) -> Floats:
        """Return each element's least Jacobian determinant on a dense lattice: an estimate, not a bound."""
        weights, count = closed_rule(6 * self.space.degree).points, len(self.space.dofs)
        lattice = Location(np.repeat(np.arange(count), len(weights)), np.tile(weights, (count, 1)), np.empty(0))
        gradients = self.evaluate(self.space.locator.points(lattice), lattice)[1]
        return cross(gradients[:, 0], gradients[:, 1]).reshape(count, -1).min(axis=1)

    def inverse(self, images: Floats) -> Floats:
        """Return the points that map to `images` (n, 2), by Newton's method with step halving.

        Just outside the mesh the polynomials' continuation may fold, or leave a gap between two elements.
        An image there gets the point that comes nearest.
        """
        size = np.ptp(self.space.mesh.points, axis=0).max()
        points, misses = self._newton(images.copy(), images, QUICK_STEPS)
        if len(
            slow := np.flatnonzero((misses > self._tolerance) | (self.space.locator(points).distances > 1e-9 * size))
        ):
            points[slow], misses[slow] = self._newton(self._first_guess(images[slow]), images[slow], NEWTON_STEPS)
        failed = np.flatnonzero(misses > FAILED * size)
        for index in failed[self.space.locator(points[failed]).distances == 0]:
            raise Flaw(f"The map cannot be inverted at {show(images[index])}: it folds there.", images[index])
        return points

    @property
    def _tolerance(self) -> float:
        return CONVERGED * np.abs(self.space.mesh.points).max()

    def _newton(self, points: Floats, images: Floats, most: int) -> tuple[Floats, Floats]:
        """Improve the guesses `points` in place. Returns them, and how far their images miss."""
        elements, misses, steps = self._newton_step(points, None, images)
        for _ in range(most):
            active = np.flatnonzero(misses > self._tolerance)
            if not len(active):
                break
            trial = points[active] + steps[active]
            elements[active], trial_misses, trial_steps = self._newton_step(trial, elements[active], images[active])
            better = trial_misses < misses[active]
            steps[active] = np.where(better[:, None], trial_steps, steps[active] / 2)
            points[active[better]], misses[active[better]] = trial[better], trial_misses[better]
        return points, misses

    def _newton_step(self, points: Floats, guess: Ints | None, images: Floats) -> tuple[Ints, Floats, Floats]:
        location = self.space.locator(points, guess)
        values, gradients = self.evaluate(points, location)
        residuals, first, second = images - values, gradients[..., 0], gradients[..., 1]
        steps = np.column_stack([cross(residuals, second), cross(first, residuals)])
        determinants = cross(first, second)
        return location.cells, norm(residuals), steps / np.where(determinants == 0, np.inf, determinants)[:, None]

    @cached_property
    def _sampled(self) -> tuple[Locator, Locator]:
        """Locators on a fine mesh of the polytope, and on its image."""
        fine = self.space.subdivided
        return fine, Locator(Mesh(self(fine.mesh.points), fine.mesh.triangles), fine.periods)

    def _first_guess(self, images: Floats) -> Floats:
        source, target = self._sampled
        return source.points(target(images))


@kernel
def _evaluate(
    points: Floats,
    elements: Ints,
    corners: Floats,
    hats: Floats,
    last_step: Floats,
    exponents: Ints,
    shifts: Floats,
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
        shifts[p, 0] = a[1] * ax + b[1] * bx + c[1] * cx
        shifts[p, 1] = a[1] * ay + b[1] * by + c[1] * cy
        for k in range(2):
            da, db, dc = hats[element, 0, k], hats[element, 1, k], hats[element, 2, k]
            gradients[p, 0, k] = (k == 0) + degree * (da * ax + db * bx + dc * cx)
            gradients[p, 1, k] = (k == 1) + degree * (da * ay + db * by + dc * cy)
