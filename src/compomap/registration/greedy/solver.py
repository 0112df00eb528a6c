"""The registration of single snapshots, in the whole displacement space or in a few of its modes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from compomap.arrays import Floats
from compomap.numerics.minimise import minimise
from compomap.registration.anneal import minimise_whitened
from compomap.registration.objective import Objective, Problem
from compomap.registration.settings import SolverSettings
from compomap.regression.parameters import warm_start_tree


@dataclass(frozen=True, eq=False)
class Registration:
    """One snapshot's map: its `coefficients` (M,) in the orthonormal basis, and the `target` f* that it reaches."""

    coefficients: Floats
    target: float
    iterations: int
    converged: bool


def register(
    problem: Problem,
    index: int,
    templates: Floats,
    start: Floats,
    solver: SolverSettings,
    modes: Floats | None = None,
    radius: float = np.inf,
) -> Registration:
    """Register the snapshot `index` to the span of `templates` (n, HF nodes).

    With `modes` (m, M), the paper's W transposed, the search stays in their span, and `start` is (m,).
    No coefficient moves further than `radius` from `start`.
    """
    objective = Objective(problem, index, problem.template_space(templates))
    space = problem.space if modes is None else problem.space.restricted(modes)
    ridge = (problem.terms.xi or 0) * space.ridge * problem.terms.smoothness_penalty

    def value_and_gradient(coefficients: Floats) -> tuple[float, Floats]:
        _, value, gradient = objective(space.expand(coefficients))
        return float(value + ridge * np.sum(coefficients**2)), space.adjoint(gradient) + 2 * ridge * coefficients

    if modes is None and np.isinf(radius):
        objective(space.expand(start))
        curvature = objective.curvature()
        found = minimise_whitened(curvature, ridge, value_and_gradient, start, solver.tolerance, solver.iterations)
    else:
        found = minimise(value_and_gradient, start, radius, tolerance=solver.tolerance, iterations=solver.iterations)
    coefficients = found.point if modes is None else found.point @ modes
    return Registration(coefficients, objective(space.expand(found.point))[0], found.iterations, found.converged)


def first_sweep(
    problem: Problem,
    solver: SolverSettings,
    indices: Iterable[int] | None = None,
    earlier: Mapping[int, Registration] | None = None,
) -> dict[int, Registration]:
    """Register snapshots to the first templates, each starting from its nearest registered neighbour.

    A job that does only some `indices` is given the `earlier` results that their warm starts need.
    """
    parameters, identity = problem.parameters, np.zeros(problem.space.size)
    order, parents = warm_start_tree(parameters, problem.templates[0])
    templates = np.array([problem.mapped_sensor(index, problem.space.expand(identity)) for index in problem.templates])
    wanted = order.tolist() if indices is None else sorted(indices, key=order.tolist().index)
    done, kept = dict(earlier or {}), set(order if problem.sensors.rows is None else problem.sensors.rows)
    for index in wanted:
        parent = int(parents[index])
        if parent >= 0 and index not in kept:  # its row of the table was left out
            done[index] = done[parent]
            continue
        start = identity if parent < 0 else done[parent].coefficients
        radius = np.inf
        if solver.c_inf is not None and parent >= 0:
            radius = solver.c_inf * float(np.linalg.norm(parameters[index] - parameters[parent]))
        done[index] = register(problem, index, templates, start, solver, radius=radius)
    return {index: done[index] for index in wanted}


def unregistered(problem: Problem, indices: Iterable[int] | None = None) -> dict[int, Registration]:
    """Return the identity for some snapshots or all, with the targets that it leaves."""
    identity, sensors = np.zeros(problem.space.size), problem.at_nodes(problem.sensors.values)
    templates, displacement = problem.template_space(sensors[list(problem.templates)]), problem.space.expand(identity)
    rows = list(range(len(sensors)) if indices is None else indices)
    targets = problem.for_each(lambda row: Objective(problem, row, templates)(displacement)[0], rows)
    return {row: Registration(identity, target, 0, True) for row, target in zip(rows, targets, strict=True)}
