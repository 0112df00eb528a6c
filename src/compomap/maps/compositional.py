"""The compositional map Psi o N_p(a) o Psi^-1, with a parameter-dependent geometry on top."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from compomap.arrays import Floats, norm
from compomap.errors import InputError
from compomap.fem.piecewise import PolynomialMap
from compomap.mesh.boundary import show
from compomap.mesh.locate import Location, Locator


@dataclass(frozen=True, eq=False)
class ReferenceDomain:
    """The domain in which snapshots are aligned: its HF mesh in a `locator`, `psi`, and Psi^-1 of the nodes."""

    locator: Locator
    psi: PolynomialMap
    nodes_in_polytope: Floats

    def conjugate(self, function: Callable[[Floats], Floats], points: Floats | None = None) -> Floats:
        """Return Psi o `function` o Psi^-1 at `points`, by default the HF nodes.

        A point that Psi does not quite reach keeps its offset, so the identity stays exact.
        """
        if points is None:
            points, sources = self.locator.mesh.points, self.nodes_in_polytope
        else:
            sources = self.psi.inverse(points)
        return points + (self.psi(function(sources)) - self.psi(sources))


class CompositionalMap:
    """A bijection from the reference domain onto the domain at one parameter value.

    Call it, or its `inverse`, on points of shape (n, 2). Points outside the domain are refused.
    """

    def __init__(self, domain: ReferenceDomain, displacement: Floats, geometry: Floats | None = None) -> None:
        """`displacement` holds the nodal values of N_p(a) - id, and `geometry` the moved HF nodes, if any."""
        self._domain = domain
        self._in_polytope = PolynomialMap(domain.psi.space, displacement)
        self._source = domain.locator
        self._target = self._source if geometry is None else Locator(self._source.mesh.moved_to(geometry))

    def __call__(self, points: ArrayLike) -> Floats:
        """Map points of the reference domain."""
        points = _as_points(points)
        _locate_inside(self._source, points)
        moved = self._domain.conjugate(self._in_polytope, points)
        return _carry(moved, self._source, self._target, self._source(moved))

    def inverse(self, points: ArrayLike) -> Floats:
        """Map points back to the reference domain."""
        points = _as_points(points)
        moved = _carry(points, self._target, self._source, _locate_inside(self._target, points))
        return self._domain.conjugate(self._in_polytope.inverse, moved)


def _carry(points: Floats, source: Locator, target: Locator, location: Location) -> Floats:
    """Apply the geometric map: piecewise linear between two meshes with one connectivity."""
    if target is source:
        return points
    corners = target.mesh.points[source.mesh.triangles[location.cells]]
    return np.einsum("ni,nij->nj", source.barycentric(points, location.cells), corners)


def _as_points(points: ArrayLike) -> Floats:
    array = np.asarray(points, float)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"Points must have the shape (n, 2), not {array.shape}.")
    if not np.isfinite(array).all():
        raise InputError(f"Point {np.isfinite(array).all(axis=1).argmin()} is not finite.")
    return array


def _locate_inside(locator: Locator, points: Floats) -> Location:
    """Locate points, allowing them half a cell outside: the mesh's edges only approximate a curved wall."""
    location = locator(points)
    corners = locator.corners[location.cells]
    outside = location.distances > norm(corners - np.roll(corners, 1, axis=1)).max(axis=1) / 2
    if outside.any():
        raise InputError(f"Point {outside.argmax()}, at {show(points[outside.argmax()])}, is outside the domain.")
    return location
