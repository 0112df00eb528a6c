"""The targets: how far a mapped snapshot is from the templates."""

import numpy as np
from scipy import sparse

from compomap.arrays import Floats, Ints
from compomap.mesh.linear import values_and_gradients
from compomap.numerics.pod import pod
from compomap.registration.sensors import Sensors
from compomap.registration.tracking import Moved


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


class SensorProbe:
    """Reads one snapshot's sensor at moving points. Each reading starts from the cells of the last."""

    def __init__(self, sensors: Sensors, index: int) -> None:
        self._sensors, self._values = sensors, sensors.values[index]
        self._cells: Ints | None = None

    def __call__(self, moved: Moved) -> tuple[Floats, Floats]:
        """Return the sensor (n,), and its gradients (n, 2) by the points' positions in the polytope."""
        locator, on_polytope = self._sensors.locator, self._sensors.on_polytope
        location = locator(moved.in_polytope if on_polytope else moved.in_domain, self._cells)
        self._cells = location.cells
        values, gradients = values_and_gradients(locator, self._values, location)
        return values, gradients if on_polytope else moved.to_polytope(gradients)
