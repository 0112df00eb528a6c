"""The targets: how far a mapped snapshot is from the templates."""

import numpy as np
from scipy import sparse

from compomap.arrays import Floats
from compomap.numerics.pod import pod


def point_set_target(moved: Floats, wanted: Floats) -> tuple[float, Floats]:
    """Return the mean squared distance of two point sets (n, 2), and its gradient by `moved`."""
    misses = moved - wanted
    return float(np.vdot(misses, misses)) / len(misses), 2 * misses / len(misses)


def template_space(templates: Floats, weights: Floats) -> Floats:
    """Return a basis of the span of `templates` (n, points), orthonormal for the quadrature `weights`."""
    return pod(templates, product=sparse.diags_array(weights, format="csr")).modes


def distributed_target(mapped: Floats, space: Floats, weights: Floats) -> tuple[float, Floats]:
    """Return the squared L2 distance of a `mapped` sensor from the template `space`, and its gradient."""
    residual = mapped - (space @ (weights * mapped)) @ space
    return float(weights @ residual**2), 2 * weights * residual
