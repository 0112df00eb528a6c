"""The map that users get: a bijection of the reference domain, and then the geometric map, on coordinates."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from compomap.arrays import Floats, Ints, norm
from compomap.errors import InputError
from compomap.maps.space import Bijection
from compomap.mesh.boundary import show
from compomap.mesh.locate.locator import Location, Locator
from compomap.mesh.mesh import Mesh, signed_sizes

SLIVERS = 1e-3
"""This share of a volume's tetrahedra may fold without a warning. Polyhedra yield some that are all but flat."""


class DomainMap:
    """A bijection from the reference domain onto the domain at one parameter value.

    Call it, or its `inverse`, on points (n, axes). Points outside the domain are refused. A point that
    crosses a periodic seam comes back in on the other side; with `wrap=False` it goes on, and the map is continuous.
    """

    def __init__(self, reference: Locator, bijection: Bijection, geometry: Floats | None = None) -> None:
        """`geometry` holds the moved HF nodes, if any."""
        self._bijection = bijection
        self._source, self._geometry = reference, geometry
        self._stretch = 1.0 if geometry is None else least_stretch(reference.mesh, geometry)

    @property
    def min_jacobian(self) -> float:
        """A proven lower bound on the Jacobian determinant of the whole map."""
        return self._bijection.min_jacobian * self._stretch

    def __call__(self, points: ArrayLike, wrap: bool = True) -> Floats:
        """Map points of the reference domain."""
        return _carry(points, self._source, self._bijection, self._image, wrap)

    def inverse(self, points: ArrayLike, wrap: bool = True) -> Floats:
        """Map points back to the reference domain."""
        return _carry(points, self._image, self._bijection.inverse, self._source, wrap)

    def locate(self, points: ArrayLike) -> Location:
        """Find points of the domain at this parameter value in the HF mesh."""
        points = _as_points(points, self._source)
        guess = None if self._geometry is None else self._source(points).cells  # a walk from there needs no new tree
        return locate_inside(self._image, points, guess)

    @cached_property
    def _image(self) -> Locator:
        if (geometry := self._geometry) is None:
            return self._source
        return self._source.moved(geometry, self._source.moved_periods(geometry))


def least_stretch(mesh: Mesh, geometry: Floats) -> float:
    """Return the least Jacobian of the map that moves the nodes of `mesh` to `geometry`, and warn if it folds."""
    stretch = signed_sizes(geometry, mesh.simplices) / mesh.sizes
    if np.mean(stretch <= 0) > SLIVERS * (mesh.dimension == 3):
        place = show(geometry[mesh.simplices[stretch.argmin()]].mean(axis=0))
        warnings.warn(f"The predicted mesh folds near {place}, so the map is no bijection there.", stacklevel=3)
    return float(stretch.min())


def _carry(
    points: ArrayLike, source: Locator, move: Callable[[Location], Location], image: Locator, wrap: bool
) -> Floats:
    """Move points from one mesh to another of its connectivity. A point just outside keeps its offset."""
    points = _as_points(points, source)
    location = locate_inside(source, points)
    moved = move(location)
    return image.points(replace(moved, turns=None) if wrap else moved) + points - source.points(location)


def _as_points(points: ArrayLike, locator: Locator) -> Floats:
    axes = locator.mesh.points.shape[1]
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError):
        raise InputError(f"Points must be numbers, in the shape (n, {axes}).") from None
    if array.ndim != 2 or array.shape[1] != axes:
        raise InputError(f"Points must have the shape (n, {axes}), not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"Point {np.isfinite(array).all(axis=1).argmin()} is not finite.")
    return array


def locate_inside(locator: Locator, points: Floats, guess: Ints | None = None) -> Location:
    """Locate points, allowing them half a cell outside: the mesh's edges only approximate a curved wall."""
    location = locator(points, guess)
    corners = locator.coordinates[locator.mesh.simplices[location.cells]]
    outside = location.distances > norm(corners - np.roll(corners, 1, axis=1)).max(axis=1) / 2
    if outside.any():
        raise InputError(f"Point {outside.argmax()}, at {show(points[outside.argmax()])}, is outside the domain.")
    return location
