"""From blurred fields and stiff maps to sharp and supple ones. A feature is found from about its own width away."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from compomap.arrays import Floats
from compomap.maps.space import Stage
from compomap.mesh.linear import lumped_masses, stiffness
from compomap.mesh.locate.locator import Locator
from compomap.mesh.periodic import merging_of
from compomap.numerics.elliptic import elliptic_solver
from compomap.numerics.minimise import Minimum, minimise
from compomap.registration.misfit import Misfit

TOLERANCE, OF_THE_BLUR = 1e-3, 5e-3
FLOOR = 1e-6
"""Of the largest curvature. The optimiser must not leap along directions that the quadrature barely sees."""
_BLURS = WeakKeyDictionary[Locator, dict[float, Callable[[Floats], Floats]]]()


def anneal(
    stages: Sequence[Stage],
    misfit_at: Callable[[Stage, Floats], tuple[Misfit, Floats]],
    unknowns: Floats,
    xi: float,
    iterations: int,
    continuations: int = 0,
) -> Minimum:
    """Minimise the misfit of each stage in turn, which may come with new unknowns. They share the `iterations`.

    Where fields align so well that only the penalty holds them back, xi falls tenfold, at most `continuations` times.
    """
    share = -(-iterations // len(stages))
    for stage in stages:
        (misfit, unknowns), weight = misfit_at(stage, unknowns), stage.stiffening * xi
        for remaining in range(0 if stage.blur else continuations, -1, -1):
            curvature, multiples = misfit.curvature(unknowns)
            objective = partial(misfit, xi=weight)
            found = minimise_whitened(curvature, weight, objective, unknowns, TOLERANCE, share, multiples)
            unknowns = found.point
            ridge = misfit.problem.terms.smoothness_penalty * weight
            if not remaining or ridge * unknowns @ unknowns < misfit(unknowns, 0)[0]:
                break
            weight /= 10
    return replace(found, iterations=found.iterations + iterations - share)


def blurred(locator: Locator, fields: Floats, width: float) -> Floats:
    """Solve (1 - 2 `width`^2 Laplacian) u = f, for `fields` (snapshots, nodes, ...). It spreads across seams.

    Multigrid's error differs from one field to the next. It is kept small by blurring the departures from the mean.
    """
    masses, mean, merging = lumped_masses(locator.mesh), fields.mean(axis=0), merging_of(locator)
    solvers = _BLURS.setdefault(locator, {}) if locator.mesh.dimension == 3 else {}  # a factor is too large to keep
    if width not in solvers:
        matrix = merging.T @ (2 * width**2 * stiffness(locator) + sparse.diags_array(masses)) @ merging
        solvers[width] = elliptic_solver(sparse.csr_array(matrix), locator.mesh.dimension, OF_THE_BLUR)
    parts = np.moveaxis(np.concatenate([[mean - mean.mean(axis=0)], fields - mean]), 1, 0)
    loads = merging.T @ (masses[:, None] * parts.reshape(len(masses), -1))
    solutions = merging @ solvers[width](loads)
    parts = np.moveaxis(solutions.reshape(parts.shape), 0, 1)
    return mean.mean(axis=0) + parts[0] + parts[1:]


def minimise_whitened(
    curvature: Floats | None,
    ridge: float,
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    tolerance: float,
    iterations: int,
    shares: Floats | float = 1.0,
) -> Minimum:
    """Minimise in the variables that make the `curvature` (size, size) plus a `ridge` the identity, if there is one.

    The unknowns may be those of several maps, one after another, which have their `shares` (maps, 1) of the curvature.
    A steep feature that stands still, such as a stagnation point, would otherwise hold the steps to its own width.
    """
    if curvature is None:
        return minimise(objective, start, tolerance=tolerance, iterations=iterations)
    values, vectors = np.linalg.eigh(curvature)
    diagonal = np.abs(values) + ridge + FLOOR * values[-1] + np.finfo(float).tiny
    whitening, scales = vectors / np.sqrt(diagonal), 1 / np.sqrt(shares + (1 - shares) * ridge / diagonal)

    def unknowns(step: Floats) -> Floats:
        return start + (scales * step.reshape(-1, len(values)) @ whitening.T).ravel()

    def whitened(step: Floats) -> tuple[float, Floats]:
        value, gradient = objective(unknowns(step))
        return value, (gradient.reshape(-1, len(values)) @ whitening * scales).ravel()

    found = minimise(whitened, np.zeros(len(start)), tolerance=tolerance, iterations=iterations)
    return replace(found, point=unknowns(found.point))
