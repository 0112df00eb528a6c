"""Fixed points of the reference domain, as the map moves them, and the chain rule back."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from compomap.arrays import Floats, Ints
from compomap.compiled import kernel
from compomap.fem.piecewise import PolynomialMap
from compomap.fem.space import Space
from compomap.fem.triangle import multi_indices, multinomials
from compomap.maps.compositional.chart import Chart
from compomap.mesh.locate.locator import Location, Locator

if TYPE_CHECKING:
    from compomap.maps.compositional.family import PlanarMaps


@dataclass(frozen=True, eq=False)
class _Samples:
    """The Bernstein polynomials of a `space` at `points` (n, 2) of its polytope, which lie at `location`."""

    space: Space
    points: Floats
    location: Location

    @cached_property
    def _polynomials(self) -> Floats:
        degree = self.space.degree
        return _bernstein(self.location.weights, multi_indices(degree).astype(np.uint8), multinomials(degree))

    def interpolate(self, nodal: Floats) -> Floats:
        """Return a field's values (n, 2) at the points."""
        local = self.space.gather(nodal) @ self.space.element.to_bernstein.T
        return _interpolate(self._polynomials, self.location.cells, local)

    def spread(self, gradient: Floats) -> Floats:
        """Turn a gradient by those values into one by the nodal values: the transpose of `interpolate`."""
        local = _accumulate(self._polynomials, self.location.cells, gradient, len(self.space.dofs))
        return self.space.scatter(local @ self.space.element.to_bernstein)


@dataclass(frozen=True, eq=False)
class _Step:
    """One `layer` of the map, which took the `samples` from `start` to `end` in the HF mesh."""

    chart: Chart
    layer: PolynomialMap
    samples: _Samples
    start: Location
    end: Location


@dataclass(frozen=True, eq=False)
class Moved:
    """Points after each layer of a map."""

    reference: Locator
    steps: list[_Step]

    @property
    def location(self) -> Location:
        """Where the points end, in the HF mesh."""
        return self.steps[-1].end

    @cached_property
    def points(self) -> Floats:
        """Their coordinates (n, 2), which go on across a seam."""
        return self.reference.points(self.location)

    @property
    def escapes(self) -> Floats:
        """Zero, since these maps keep the boundary."""
        return np.zeros(len(self.points))

    def adjoint(self, gradient: Floats) -> Floats:
        """Turn a gradient by `points` into one by the displacement."""
        hf, parts = self.reference, []
        for step in reversed(self.steps):
            flat = step.chart.locator
            gradient = _change_coordinates(gradient, step.end.cells, hf.corners, flat.frames)
            parts.append(step.samples.spread(gradient))
            if step is not self.steps[0]:
                slopes = step.layer.evaluate(step.samples.points, step.samples.location)[1]
                gradient = np.einsum("nij,ni->nj", slopes, gradient)
                gradient = _change_coordinates(gradient, step.start.cells, flat.corners, hf.frames)
        return np.concatenate(parts[::-1])


@dataclass(frozen=True, eq=False)
class TrackedPoints:
    """Points at the `undeformed` places in the HF mesh of a `family` of maps."""

    family: "PlanarMaps"
    undeformed: Location

    @cached_property
    def _first_samples(self) -> _Samples:
        return _sample(self.family.charts[0], self.undeformed, None)

    def __call__(self, displacement: Floats, last: Moved | None = None) -> Moved:
        """Apply the map. The search for each point starts where the `last` move left it."""
        location, steps = self.undeformed, list[_Step]()
        for k, (chart, layer) in enumerate(zip(self.family.sequence, self.family.split(displacement), strict=True)):
            guess = last.steps[k].samples.location.cells if last else None
            samples = _sample(chart, location, guess) if k else self._first_samples
            moved = samples.points + samples.interpolate(layer.displacement)
            end = chart.locator(moved, (last.steps[k].end if last else location).cells)
            steps.append(_Step(chart, layer, samples, location, end))
            location = end
        return Moved(self.family.reference, steps)


def _sample(chart: Chart, location: Location, guess: Ints | None) -> _Samples:
    points = chart.locator.points(location)
    return _Samples(chart.space, points, chart.space.locator(points, guess))


@kernel
def _bernstein(weights: Floats, exponents: Ints, factors: Floats) -> Floats:
    values, powers = np.empty((len(weights), len(factors))), np.ones((3, exponents[0, 0] + 1))
    for p in range(len(weights)):
        for k in range(1, powers.shape[1]):
            for axis in range(3):
                powers[axis, k] = powers[axis, k - 1] * weights[p, axis]
        for k in range(len(factors)):
            a, b, c = exponents[k, 0], exponents[k, 1], exponents[k, 2]
            values[p, k] = factors[k] * powers[0, a] * powers[1, b] * powers[2, c]
    return values


@kernel
def _interpolate(polynomials: Floats, elements: Ints, local: Floats) -> Floats:
    values = np.empty((len(elements), 2))
    for p, element in enumerate(elements):
        x = y = 0.0
        for k in range(polynomials.shape[1]):
            x += polynomials[p, k] * local[2 * element, k]
            y += polynomials[p, k] * local[2 * element + 1, k]
        values[p, 0], values[p, 1] = x, y
    return values


@kernel
def _accumulate(polynomials: Floats, elements: Ints, values: Floats, count: int) -> Floats:
    local = np.zeros((2 * count, polynomials.shape[1]))
    for p, element in enumerate(elements):
        for component in range(2):
            value = values[p, component]
            for k in range(polynomials.shape[1]):
                local[2 * element + component, k] += polynomials[p, k] * value
    return local


@kernel
def _change_coordinates(gradient: Floats, cells: Ints, old_corners: Floats, new_hats: Floats) -> Floats:
    """Turn gradients by the coordinates of one drawing of the HF mesh into gradients by those of another."""
    result = np.zeros((len(cells), 2))
    for p, cell in enumerate(cells):
        for corner in range(1, 3):
            rise = gradient[p, 0] * (old_corners[cell, corner, 0] - old_corners[cell, 0, 0])
            rise += gradient[p, 1] * (old_corners[cell, corner, 1] - old_corners[cell, 0, 1])
            result[p, 0] += rise * new_hats[cell, corner, 0]
            result[p, 1] += rise * new_hats[cell, corner, 1]
    return result
