"""Array types, and the few operations that NumPy lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Vector = tuple[float, float, float]
"""A point in a kernel. In the plane its last coordinate is zero."""


def packed(values: Floats) -> Floats:
    """Return `values` in the one layout for which kernels are compiled, copying them only if need be."""
    values = np.asarray(values, float, order="C")
    return values if values.flags.writeable else values.copy()


def cross(a: Floats, b: Floats) -> Floats:
    """Return the scalar cross product of vectors (..., 2)."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def norm(vectors: Floats) -> Floats:
    """Return the lengths of vectors (..., 2 or 3)."""
    if vectors.shape[-1] == 2:
        return np.hypot(vectors[..., 0], vectors[..., 1])
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def foot(offsets: Floats, segments: Floats) -> tuple[Floats, Floats]:
    """Return the fraction along `segments` (..., 2) that is nearest to `offsets` (..., 2), and the distance."""
    fractions = np.clip(np.sum(offsets * segments, axis=-1) / np.sum(segments**2, axis=-1), 0, 1)
    return fractions, norm(offsets - fractions[..., None] * segments)


def snapped(values: Floats, bits: int = 26) -> Floats:
    """Round dimensionless `values` to multiples of 2**-bits.

    An optimiser amplifies round-off until results differ by several percent. After this it sees the same numbers,
    whatever units they were computed from.
    """
    return np.round(values * 2.0**bits) / 2.0**bits
