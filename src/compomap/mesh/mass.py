"""The L2 product of piecewise linear fields, without assembling its matrix: a moving mesh has one a snapshot."""

from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats, Ints, norm, packed
from compomap.compiled import kernel
from compomap.mesh.mesh import signed_areas


@dataclass(frozen=True, eq=False)
class Mass:
    """The Gram matrix of the hat functions on `simplices` of the given `sizes`: triangles, or a boundary's edges."""

    simplices: Ints
    sizes: Floats

    @classmethod
    def on(cls, points: Floats, simplices: Ints) -> "Mass":
        """Return that of triangles (k, 3) or edges (k, 2) between `points`."""
        if simplices.shape[1] == 3:
            return cls(simplices, np.abs(signed_areas(points, simplices)))
        return cls(simplices.astype(np.int64), norm(points[simplices[:, 1]] - points[simplices[:, 0]]))

    def __matmul__(self, fields: Floats) -> Floats:
        """Multiply `fields` (nodes, fields)."""
        return _multiply(self.simplices, self.sizes, packed(fields))

    def squared_norms(self, fields: Floats) -> Floats:
        """Return the integral of the square of each of the `fields` (nodes, fields)."""
        return _squared_norms(self.simplices, self.sizes, packed(fields))


@kernel
def _multiply(simplices: Ints, sizes: Floats, fields: Floats) -> Floats:
    """With n corners, the local matrix is (1 + I) size / (n (n + 1))."""
    product, n = np.zeros_like(fields), simplices.shape[1]
    for k in range(len(simplices)):
        a, b, c = np.uint64(simplices[k, 0]), np.uint64(simplices[k, 1]), np.uint64(simplices[k, n - 1])
        share, third = sizes[k] / (n * (n + 1)), n - 2.0
        for f in range(fields.shape[1]):
            u, v, w = fields[a, f], fields[b, f], third * fields[c, f]
            product[a, f] += share * (2 * u + v + w)
            product[b, f] += share * (u + 2 * v + w)
            product[c, f] += share * (u + v + 2 * w) * third
    return product


@kernel
def _squared_norms(simplices: Ints, sizes: Floats, fields: Floats) -> Floats:
    norms, n = np.zeros(fields.shape[1]), simplices.shape[1]
    for k in range(len(simplices)):
        a, b, c = np.uint64(simplices[k, 0]), np.uint64(simplices[k, 1]), np.uint64(simplices[k, n - 1])
        for f in range(fields.shape[1]):
            u, v, w = fields[a, f], fields[b, f], (n - 2.0) * fields[c, f]
            norms[f] += sizes[k] * (u * u + v * v + w * w + u * v + v * w + w * u)
    return 2 * norms / (n * (n + 1))
