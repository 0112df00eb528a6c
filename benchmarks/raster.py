"""Fields of a mesh as images, and displacements of pixels as maps of the plane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.ndimage import map_coordinates

from compomap.arrays import Bools, Floats
from compomap.mesh.linear import interpolation_matrix
from compomap.mesh.locate.locator import Locator
from compomap.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Raster:
    """`size` by `size` square pixels over the mesh of `locator`, and its periodic copies. Axis 0 is x."""

    locator: Locator
    size: int

    @cached_property
    def origin(self) -> Floats:
        """The centre of the first pixel."""
        return self.locator.mesh.points.min(axis=0)

    @cached_property
    def spacing(self) -> float:
        """The side of a pixel."""
        return float(np.ptp(self.locator.mesh.points, axis=0).max()) / (self.size - 1)

    @cached_property
    def points(self) -> Floats:
        """The centres of all pixels, (pixels, 2)."""
        return self.origin + self.spacing * np.indices((self.size, self.size)).reshape(2, -1).T

    @cached_property
    def solid(self) -> Bools:
        """The pixels that are in no copy of the mesh, as an image."""
        return (self.locator(self.points).distances > 1e-6 * self.spacing).reshape(self.size, self.size)

    @cached_property
    def mesh(self) -> Mesh:
        """The squares between the pixels of the domain itself."""
        inside = Locator(self.locator.mesh)(self.points).distances == 0
        index = np.arange(self.size**2).reshape(self.size, self.size)
        squares = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).reshape(-1, 4)
        return Mesh(self.points[inside], (np.cumsum(inside) - 1)[squares[inside[squares].all(axis=1)]])

    def image(self, field: Floats) -> Floats:
        """Return a nodal `field` at the pixels. Those in the solid take the value of the nearest wall."""
        return (self._interpolation @ field).reshape(self.size, self.size)

    def move(self, displacement: Floats, points: Floats) -> Floats:
        """Move `points` (n, 2) by a `displacement` (size, size, 2) in pixels, which is bilinear between them."""
        places = ((points - self.origin) / self.spacing).T
        steps = [map_coordinates(displacement[..., axis], places, float, order=1, mode="nearest") for axis in range(2)]
        return points + self.spacing * np.column_stack(steps)

    @cached_property
    def _interpolation(self) -> sparse.csr_array:
        return interpolation_matrix(self.locator, self.points)
