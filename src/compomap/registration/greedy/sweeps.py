"""Algorithm 1: register all snapshots, compress the maps, add the worst snapshot to the templates, repeat.

Each pass over all snapshots is a sweep. `GreedySettings.ends_after` is the rule that stops the loop.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.numerics.pod import pod
from compomap.registration.greedy.solver import Registration
from compomap.registration.objective import Problem

KRIGED = -1
"""The degree of maps that were aligned jointly, and are no polynomials."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """The maps of one sweep over the training set, compressed."""

    modes: Floats  # (m, M): the paper's W, transposed
    coefficients: Floats  # (snapshots, m), projected
    eigenvalues: Floats  # (snapshots,), as are the next three
    targets: Floats
    iterations: Ints
    converged: Bools
    degree: int = 0  # if not 0, they were aligned jointly, and all have that search's iterations and convergence
    progress: float | None = None  # the fraction by which its last iterations cut the objective


@dataclass(frozen=True, eq=False)
class Templates:
    """The `snapshots` (n,) whose mapped sensors, `values` (n, HF nodes), span a template space."""

    snapshots: Ints
    values: Floats


def compress_maps(registrations: Mapping[int, Registration], tol_pod: float) -> Sweep:
    """Compress the coefficients of all snapshots. As the basis is orthonormal, this is POD in H2."""
    results = [registrations[index] for index in range(len(registrations))]
    compressed = pod(np.array([result.coefficients for result in results]), tol_pod)
    targets, iterations = np.array([each.target for each in results]), np.array([each.iterations for each in results])
    converged = np.array([each.converged for each in results])
    return Sweep(compressed.modes, compressed.coefficients, compressed.eigenvalues, targets, iterations, converged)


def enrich_templates(problem: Problem, sweep: Sweep, previous: Templates | None = None) -> Templates:
    """Add the worst snapshot that is not yet a template, and map all templates with the maps of `sweep`."""
    chosen = np.array(problem.templates) if previous is None else previous.snapshots
    candidates = np.setdiff1d(np.arange(len(sweep.targets)), chosen)
    snapshots = np.append(chosen, candidates[sweep.targets[candidates].argmax()])
    expand = problem.space.expand
    values = [problem.mapped_sensor(k, expand(sweep.coefficients[k] @ sweep.modes)) for k in snapshots]
    return Templates(snapshots, np.array(values))
