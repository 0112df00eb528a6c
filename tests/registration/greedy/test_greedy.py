from dataclasses import replace

import numpy as np
import pytest

from compomap.maps.compositional.space import PlanarSpace
from compomap.registration.greedy.solver import first_sweep
from compomap.registration.greedy.sweeps import compress_maps, enrich_templates
from compomap.registration.settings import GreedySettings, SolverSettings
from compomap.regression.parameters import divide_tree, warm_start_tree
from compomap.study.settings import Settings
from compomap.study.steps import register_later_sweep
from synthetic import PAPER_TERMS, front, problem_on

UNITS = np.linspace(0, 1, 5)[:, None]
SOLVER = SolverSettings(iterations=200)


@pytest.fixture(scope="module")
def problem(geometry):
    """A front that moves, and at the last parameter a stain that no map can remove."""
    nodes = geometry.family.reference.mesh.points
    fields = np.array([front(nodes, position, 1)[:, 0] for position in 0.9 + 0.2 * UNITS[:, 0]])
    fields[-1] += 0.1 * np.cos(np.pi * nodes[:, 1])
    return problem_on(PlanarSpace(geometry), fields, PAPER_TERMS, templates=(2,))


def test_each_next_sample_is_the_nearest_to_those_before_it(rng):
    samples = rng.random((30, 3))
    order, parents = warm_start_tree(samples, 4)
    distances = np.linalg.norm(samples[:, None] - samples, axis=-1)
    assert (order[0], parents[4], sorted(order)) == (4, -1, list(range(30)))
    for k in range(1, 30):
        assert parents[order[k]] in order[:k]
        assert distances[order[k], parents[order[k]]] == distances[np.ix_(order[k:], order[:k])].min()


@pytest.mark.parametrize("parts", [1, 2, 5, 64])
def test_the_parts_of_the_tree_wait_for_the_trunk_alone(rng, parts):
    order, parents = (each.tolist() for each in warm_start_tree(rng.random((60, 2)), 0))
    jobs = divide_tree(order, parents, parts)
    assert sorted(k for job in jobs for k in job) == list(range(60))
    assert min(parts, 2) <= len(jobs) <= parts + 1
    for job in jobs:
        earlier = [-1, *(jobs[0] if job is not jobs[0] else [])]
        assert all(parents[k] in earlier + job[:place] for place, k in enumerate(job))
    assert max(map(len, jobs[1:]), default=0) <= 2 * np.ceil(60 / parts)


def test_a_job_of_the_first_sweep_needs_only_its_warm_start(problem):
    together = first_sweep(problem, SOLVER)
    alone = first_sweep(problem, SOLVER, [0], {1: together[1]})
    np.testing.assert_array_equal(alone[0].coefficients, together[0].coefficients)
    assert np.abs(together[2].coefficients).max() < 1e-4  # the template is aligned with itself


def test_box_constraints_bound_the_step_from_the_warm_start(problem):
    results = first_sweep(problem, SolverSettings(c_inf=0.01))
    for index, parent in ((0, 1), (1, 2), (3, 2), (4, 3)):
        step = np.abs(results[index].coefficients - results[parent].coefficients).max()
        assert step == pytest.approx(0.01 * 0.25)


def test_running_out_of_iterations_is_reported(problem):
    assert not first_sweep(problem, SolverSettings(iterations=2), [2, 1])[1].converged


def test_the_worst_snapshot_becomes_a_template_and_its_target_falls(problem):
    first = compress_maps(first_sweep(problem, SOLVER), 1e-6)
    templates = enrich_templates(problem, first)
    second = compress_maps(register_later_sweep(problem, first, templates, Settings.of_method({})), 1e-6)
    assert templates.snapshots.tolist() == [2, 4]
    assert second.targets[4] < first.targets[4] / 10
    np.testing.assert_allclose(second.modes @ first.modes.T @ first.modes, second.modes, atol=1e-8)


def test_several_first_templates_are_used_and_never_chosen_again(problem):
    problem = replace(problem, templates=(2, 4))
    sweep = compress_maps(first_sweep(problem, SOLVER), 1e-6)
    worst_is_a_template = replace(sweep, targets=np.array([1, 2, 0, 1, 9]))
    assert enrich_templates(problem, worst_is_a_template, None).snapshots.tolist() == [2, 4, 1]


@pytest.mark.parametrize(
    ("largest", "first_templates", "distributed", "snapshots", "sweeps"),
    [(1, 1, True, 9, 5), (1e-5, 1, True, 9, 1), (1, 3, True, 9, 3), (1, 1, True, 3, 3), (1e-5, 1, False, 9, 2)],
)
def test_the_stopping_rule(largest, first_templates, distributed, snapshots, sweeps):
    targets = np.linspace(0, largest, snapshots)
    stops = [
        GreedySettings(n_max=6, tol=1e-4).ends_after(sweep, targets, first_templates, distributed)
        for sweep in range(1, 9)
    ]
    assert stops.index(True) + 1 == sweeps
