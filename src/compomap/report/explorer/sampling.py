"""Any fields that depend on the parameters, as a POD + regression model that the browser can evaluate."""

from collections.abc import Callable

import numpy as np
from scipy.stats import qmc

from compomap.arrays import Floats
from compomap.numerics.pod import pod
from compomap.numerics.polynomials import determines_polynomial
from compomap.regression.kernels import RBFS
from compomap.regression.regression import Regression
from compomap.rom.reduced import ReducedModel

FEWEST_SAMPLES, MOST_SAMPLES = 32, 512
MOST_PROVEN = 4e7
"""Each sample costs a proof on all the HF simplices. So many of those take about a minute."""


def fit_samples(
    sample: Callable[[Floats], Floats], parameters: int, simplices: int, tolerance: float, most_modes: int
) -> ReducedModel:
    """Double the samples (nodes, columns) until those left out have a root mean square error of `tolerance`."""
    units, samples = _spread(parameters), list[Floats]()
    while True:
        more = units[len(samples) : max(FEWEST_SAMPLES, 2 * len(samples))]
        samples += (sample(unit).astype(np.float32) for unit in more)
        model, error = _fit(units[: len(samples)], np.array(samples, float), tolerance, most_modes)
        if error < tolerance or 2 * len(samples) > min(MOST_SAMPLES, MOST_PROVEN / simplices):
            return model


def _spread(parameters: int) -> Floats:
    """Return Sobol's points, drawn towards the box's faces and a little beyond, where interpolation is weakest."""
    points = qmc.Sobol(parameters, rng=0).random(MOST_SAMPLES)
    return 0.5 - 0.51 * np.cos(np.pi * points) if parameters > 1 else 1.04 * points - 0.02


def _fit(units: Floats, samples: Floats, tolerance: float, most_modes: int) -> tuple[ReducedModel, float]:
    """Return the model of `samples` (samples, nodes, columns), and its root mean square error on each when left out."""
    mean = samples.mean(axis=0)
    samples -= mean
    basis, alone = pod(samples, precision=np.float32), np.eye(len(units), dtype=bool)
    kernels = [k for k in RBFS if not k.smoothing and determines_polynomial(units[::2], k.degree)]
    fits = [Regression(units, basis.coefficients, kernel) for kernel in kernels]
    misses = [np.mean(fit.held_out_errors(alone) ** 2, axis=0) / mean.size for fit in fits]
    best = int(np.argmin(np.sum(misses, axis=1)))
    error = float(np.sqrt(misses[best].sum()))
    tails = np.sqrt(np.cumsum(np.mean(basis.coefficients**2, axis=0)[::-1]) / mean.size)
    size = min(int(np.sum(tails > max(error, tolerance) / 2)), most_modes)
    return ReducedModel(mean, basis.modes, fits[best], size, basis.eigenvalues).trimmed(), error
