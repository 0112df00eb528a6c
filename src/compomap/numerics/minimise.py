"""L-BFGS-B for positive objectives with exponential barriers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from compomap.arrays import Floats

LARGEST_EXPONENT = 30.0
"""Beyond it a barrier goes on along its tangent, where it would overflow."""
MEMORY = 30
PATIENCE = 5
OUT_OF_ITERATIONS = 1
"""The status that SciPy gives."""


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where the search ended, after how many iterations, and whether it had stopped making progress.

    `progress` is the fraction by which the last PATIENCE iterations cut the objective.
    """

    point: Floats
    iterations: int
    converged: bool
    progress: float = 0.0


def minimise(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    radius: Floats | float = np.inf,
    centre: Floats | None = None,
    tolerance: float = 1e-3,
    iterations: int = 500,
) -> Minimum:
    """Minimise `objective`, which returns its value and gradient, within `radius` of `centre` or `start`.

    It has converged when PATIENCE iterations together gain less than the fraction `tolerance`. A test on the
    gradient would never be met, since a piecewise linear sensor has kinks. At a kink the line search may find no
    way down, which counts too, unless values that are not finite barred its way.
    """
    scale, slope = objective(start)
    if scale <= 0 or not slope.any():
        return Minimum(start, 0, bool(np.isfinite(scale)))
    # The first step has unit length. It must not leap past the nearest minimum, as a free translation would.
    unit, history = min(1.0, scale / float(np.linalg.norm(slope))), [1.0]
    faults: list[int] = []  # the iterations that met infinity or NaN

    def tamed(point: Floats) -> tuple[float, Floats]:
        # Only the line search sees values above the first. Their logarithm lets it back off from a barrier
        # by a sensible step, where a value of 1e15 would shrink the step to nothing.
        value, gradient = objective(unit * point)
        if not np.isfinite(value + gradient.sum()):
            faults.append(len(history))
        if value <= scale:
            return value / scale, unit / scale * gradient
        return 1 + np.log(value / scale), unit / value * gradient

    def stop_when_stalled(intermediate_result: dict[str, float]) -> None:
        history.append(intermediate_result["fun"])
        if len(history) > PATIENCE and history[-1] > (1 - tolerance) * history[-1 - PATIENCE]:
            raise StopIteration

    centre = start if centre is None else centre
    bounds = Bounds((centre - radius) / unit, (centre + radius) / unit) if np.isfinite(radius).any() else None
    options = {"maxiter": iterations, "maxcor": MEMORY, "ftol": 1e-14, "gtol": 0, "maxls": 40}
    method = {"method": "L-BFGS-B", "jac": True, "options": options}
    result = minimize(tamed, start / unit, bounds=bounds, callback=stop_when_stalled, **method)
    barred = bool(faults) and faults[-1] > len(history) - PATIENCE
    progress = 1 - history[-1] / history[-1 - PATIENCE :][0]
    return Minimum(unit * result.x, result.nit, result.status != OUT_OF_ITERATIONS and not barred, progress)
