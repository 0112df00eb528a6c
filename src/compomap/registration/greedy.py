"""Algorithm 1: register all snapshots, compress the maps, add the worst snapshot to the templates, repeat.

The workflow runs each step as its own jobs; `greedy` runs the same steps in memory.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Bools, Floats, Ints
from compomap.numerics.pod import pod
from compomap.registration.objective import Problem
from compomap.registration.solver import Registration, Solver, first_sweep, register
from compomap.registration.stopping import is_last_sweep


@dataclass(frozen=True, eq=False)
class Sweep:
    """The maps of one sweep over the training set, compressed.

    Attributes
    ----------
    modes : (m, M)
        The paper's W, transposed.
    coefficients : (snapshots, m)
        The projected coefficients.
    eigenvalues, targets, iterations, converged : (snapshots,)
    degree
        If not 0, the coefficients are polynomials of this degree in the parameters.
    """

    modes: Floats
    coefficients: Floats
    eigenvalues: Floats
    targets: Floats
    iterations: Ints
    converged: Bools
    degree: int = 0


@dataclass(frozen=True, eq=False)
class Templates:
    """The `snapshots` (n,) whose mapped sensors, `values` (n, HF nodes), span a template space."""

    snapshots: Ints
    values: Floats


def compress_maps(registrations: Mapping[int, Registration], tol_pod: float) -> Sweep:
    """Compress the coefficients of all snapshots. As the basis is orthonormal, this is POD in H2."""
    results = [registrations[index] for index in range(len(registrations))]
    compressed = pod(np.array([result.coefficients for result in results]), tol_pod)
    return Sweep(
        compressed.modes,
        compressed.coefficients,
        compressed.eigenvalues,
        targets=np.array([result.target for result in results]),
        iterations=np.array([result.iterations for result in results]),
        converged=np.array([result.converged for result in results]),
    )


def enrich_templates(problem: Problem, sweep: Sweep, previous: Templates | None) -> Templates:
    """Add the worst snapshot that is not yet a template, and map all templates with the maps of `sweep`."""
    chosen = np.array(problem.templates) if previous is None else previous.snapshots
    candidates = np.setdiff1d(np.arange(len(sweep.targets)), chosen)
    snapshots = np.append(chosen, candidates[sweep.targets[candidates].argmax()])
    expand = problem.displacements.basis.expand
    values = [problem.mapped_sensor(k, expand(sweep.coefficients[k] @ sweep.modes)) for k in snapshots]
    return Templates(snapshots, np.array(values))


def later_sweep(
    problem: Problem, previous: Sweep, templates: Templates, solver: Solver, indices: Iterable[int]
) -> dict[int, Registration]:
    """Register snapshots within the modes of the `previous` sweep, each starting from its own projection."""
    return {
        index: register(problem, index, templates.values, previous.coefficients[index], solver, previous.modes)
        for index in indices
    }


def greedy(
    problem: Problem,
    parameters: Floats,
    solver: Solver,
    tol_pod: float,
    n_max: int,
    tol: float,
    first: Mapping[int, Registration] | None = None,
) -> list[Sweep]:
    """Run the loop for `parameters` in the unit box, and return each sweep. The `first` may be done already."""
    sweeps = [compress_maps(first or first_sweep(problem, parameters, solver), tol_pod)]
    templates, rule = None, (len(problem.templates), problem.terms.distributed, n_max, tol)
    while not is_last_sweep(sweeps[-1].targets, len(sweeps), *rule):
        templates = enrich_templates(problem, sweeps[-1], templates)
        registrations = later_sweep(problem, sweeps[-1], templates, solver, range(len(parameters)))
        sweeps.append(compress_maps(registrations, tol_pod))
    return sweeps
