"""Piecewise polynomial maps of the plane, such as Psi and N_p(a), and their inverses."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from compomap.arrays import Floats, Ints, cross, norm, packed
from compomap.fem.bounds import ROUND_OFF, determinant, lower_bound
from compomap.fem.evaluation import evaluate, newton
from compomap.fem.space import Space
from compomap.fem.triangle import closed_rule, index_of, multi_indices, multinomials
from compomap.mesh.boundary import Flaw, show
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.mesh import Mesh

QUICK_ROUNDS, CAREFUL_STEPS = 6, 50
CONVERGED, OUTSIDE, FAILED = 1e-13, 1e-6, 1e-5
"""Lengths in the inverse: the first is relative to the size of the coordinates, the others to that of the domain."""


@dataclass(frozen=True, eq=False)
class PolynomialMap:
    """The map id + phi, where phi has the nodal values `displacement` (nodes, 2) in `space`.

    Outside the mesh the nearest element's polynomial goes on. That carries along the HF nodes which lie
    a little off the curved boundary. Several maps, with a `displacement` (maps, nodes, 2), can be proven and
    inverted together. Their elements then follow one another.
    """

    space: Space
    displacement: Floats

    @cached_property
    def _blended(self) -> Floats:
        """Per element, the three polynomials that de Casteljau's last step blends, (elements, 3, 2, n)."""
        nodal = self.displacement.take(self.space.dofs, axis=-2)
        coefficients = self.space.element.to_bernstein @ nodal.reshape(-1, *nodal.shape[-2:])
        return coefficients.take(_raised(self.space.degree), axis=1).transpose(0, 2, 3, 1)

    @cached_property
    def last_step(self) -> Floats:
        """The same polynomials, by their coefficients on the barycentric monomials."""
        return np.ascontiguousarray(self._blended * multinomials(self.space.degree - 1))

    @cached_property
    def _polynomials(self) -> tuple[Floats, Floats, Ints]:
        """What the kernels of `compomap.fem.evaluation` need."""
        return self._for_each(self.space.locator.frames), self.last_step, multi_indices(self.space.degree - 1)

    def _for_each(self, of_elements: Floats) -> Floats:
        return np.tile(of_elements, (len(self.displacement), 1, 1)) if self.displacement.ndim == 3 else of_elements

    def __call__(self, points: Floats) -> Floats:
        """Return the images of `points` (n, 2)."""
        return self.evaluate(points, self.space.locator(points))[0]

    def evaluate(self, points: Floats, location: Location) -> tuple[Floats, Floats]:
        """Return the images (n, 2) and the gradients (n, 2, 2) at `points`, which lie at `location`."""
        shifts, gradients = evaluate(self._wrapped(points, location), location.cells, *self._polynomials)
        return points + shifts, gradients

    def _wrapped(self, points: Floats, location: Location) -> Floats:
        if location.turns is None or not location.turns.any():
            return packed(points)
        return packed(points - location.turns.dot(self.space.periods))

    def jacobian_bound(self) -> float:
        """Return a number that the Jacobian determinant is proven to exceed, on every element."""
        return lower_bound(self._jacobians(), 2 * self.space.degree - 2)

    def jacobian_bounds(self) -> Floats:
        """Return such a number for each element. That takes longer."""
        return np.array([lower_bound(row[None], 2 * self.space.degree - 2) for row in self._jacobians()])

    def rough_bounds(self) -> Floats:
        """Return such a number for each of several maps, without subdividing. It is never above their own."""
        coefficients = self._jacobians().reshape(len(self.displacement), -1)
        return coefficients.min(axis=1) - ROUND_OFF * np.abs(coefficients).max(axis=1)

    def _jacobians(self) -> Floats:
        """Return the Bernstein coefficients of the Jacobian determinant, (elements, n)."""
        degree, hats = self.space.degree, self._for_each(self.space.hats)
        slopes = degree * hats.transpose(0, 2, 1)[:, None] @ self._blended.transpose(0, 2, 1, 3)
        return determinant(slopes + np.eye(2)[..., None], degree - 1)

    def smallest_jacobians(self) -> Floats:
        """Return each element's least Jacobian determinant on a dense lattice: an estimate, not a bound."""
        weights, count = closed_rule(6 * self.space.degree).points, len(self.space.dofs)
        lattice = Location(np.repeat(np.arange(count), len(weights)), np.tile(weights, (count, 1)), np.empty(0))
        gradients = self.evaluate(self.space.locator.points(lattice), lattice)[1]
        return cross(gradients[:, 0], gradients[:, 1]).reshape(count, -1).min(axis=1)

    def inverse(self, images: Floats, guess: Ints | None = None) -> Floats:
        """Return the points that map to `images` (n, 2), which may lie in the elements `guess`, by Newton's method.

        Just outside the mesh the polynomials' continuation may fold, or leave a gap between two elements.
        An image there gets the point that comes nearest. Several maps take equal parts of the images, in turn.
        """
        size = np.ptp(self.space.mesh.points, axis=0).max()
        points, slow = self._quick_inverse(images, guess, OUTSIDE * size)
        if not len(slow):
            return points
        if self.displacement.ndim == 3:
            for k in np.unique(owners := slow * len(self.displacement) // len(images)):
                own = slow[owners == k]
                alone = PolynomialMap(self.space, self.displacement[k])
                points[own] = alone.inverse(images[own], None if guess is None else guess[own])
            return points
        points[slow], misses = self._careful_inverse(images[slow])
        failed = slow[misses > FAILED * size]
        for index in failed[self.space.locator(points[failed]).distances == 0]:
            raise Flaw(f"The map cannot be inverted at {show(images[index])}: it folds there.", images[index])
        return points

    @property
    def _tolerance(self) -> float:
        return CONVERGED * np.abs(self.space.mesh.points).max()

    def _quick_inverse(self, images: Floats, guess: Ints | None, reach: float) -> tuple[Floats, Ints]:
        """Start from the images, which suits a mild map. Also returns the rows that found no root within `reach`."""
        points, rows, outside = images.astype(float), np.arange(len(images)), np.zeros(len(images), bool)
        location, current, aims, tolerance = self.space.locator(points, guess), points, images, self._tolerance
        count = len(self.space.dofs)
        firsts = np.arange(0, len(self.last_step), count).repeat(len(images) * count // len(self.last_step))
        for _ in range(QUICK_ROUNDS):
            starts, goals = (self._wrapped(x, location) for x in (current, aims))
            steps, converged, inside = newton(
                starts, goals, firsts[rows] + location.cells, *self._polynomials, tolerance
            )
            current += steps
            if current is not points:
                points[rows] = current
            rest = np.flatnonzero(~(converged & inside))
            if not len(rest):
                return points, np.flatnonzero(outside)
            rows, before = rows[rest], location[rest]
            location = self.space.locator(points.take(rows, axis=0), before.cells)
            # A root beyond its element counts only where no other is nearer, and no repeat of it across a seam.
            stays = converged[rest] & (location.cells == before.cells)
            if location.turns is not None:
                stays &= np.all(location.turns == before.turns, axis=1)
            outside[rows[stays]] = location.distances[stays] > reach
            rows, location = rows[~stays], location[np.flatnonzero(~stays)]
            if not len(rows):
                break
            current, aims = points.take(rows, axis=0), images.take(rows, axis=0)
        outside[rows] = True
        return points, np.flatnonzero(outside)

    def _careful_inverse(self, images: Floats) -> tuple[Floats, Floats]:
        """Start from a guess that costs more, and halve the steps that fail. Also returns how far the images miss."""
        points = self._first_guess(images)
        elements, misses, steps = self._newton_step(points, None, images)
        for _ in range(CAREFUL_STEPS):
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
        source, image = self._sampled
        return source.points(image(images))


@cache
def _raised(degree: int) -> Ints:
    """Return the three coefficients of that `degree` that lie above each of one less, (n, 3)."""
    raised = multi_indices(degree - 1)[:, None] + np.eye(3, dtype=int)
    return index_of(raised[..., 1], raised[..., 2], degree)
