"""Neighbours among samples, and the weights of the nearest few."""

from itertools import combinations, product

import numpy as np
import pytest

from compomap.regression.neighbours import Neighbourhoods, partners


def lattice(*levels):
    return np.array(list(product(*(np.linspace(0, 1, count) for count in levels))))


def as_set(pairs):
    return set(map(tuple, pairs.tolist()))


SAMPLES = {
    "line": lattice(7),
    "uneven line": np.array([[0], [0.05], [0.1], [0.2], [0.7], [1]]),
    "grid": lattice(9, 3),
    "cube": lattice(4, 3, 3),
    "scattered": np.vstack([lattice(2, 2), np.random.default_rng(1).random((26, 2))]),
}
each_set = pytest.mark.parametrize("centres", SAMPLES.values(), ids=SAMPLES)


@each_set
def test_a_sample_has_all_the_weight_at_its_own_place(centres):
    weights, supports = zip(*map(Neighbourhoods.of(centres).weights, centres), strict=True)
    np.testing.assert_allclose(weights, np.eye(len(centres)), atol=1e-12)
    np.testing.assert_allclose(supports, 1)


@each_set
def test_weights_are_exact_for_linear_functions_and_few(centres, rng):
    units = rng.random((200, centres.shape[1]))
    weights, supports = map(np.array, zip(*map(Neighbourhoods.of(centres).weights, units), strict=True))
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    np.testing.assert_allclose(weights @ centres, units, atol=1e-3)
    assert supports.min() > 0.99
    assert np.mean(weights != 0) < 0.6


@each_set
def test_weights_have_no_kink_through_samples_or_where_one_comes_into_reach(centres):
    """At a kink, the largest change of slope from step to step would not shrink with the steps."""
    around = Neighbourhoods.of(centres)

    def largest_change(steps):
        weights = [around.weights(unit)[0] for unit in np.linspace(centres[0], centres.max(axis=0), steps + 1)]
        return steps * np.abs(np.diff(weights, 2, axis=0)).max()

    assert largest_change(2400) < 0.5 * largest_change(600)


def test_the_support_fades_beyond_the_samples():
    around = Neighbourhoods.of(lattice(5))
    supports = np.array([around.weights(unit)[1] for unit in np.linspace([1], [1.5], 1001)])
    assert supports[:300].min() > 0.999
    assert -0.2 < np.diff(supports).min() <= np.diff(supports).max() < 1e-12
    assert supports[-1] == 0
    assert not around.weights(np.array([1.5]))[0].any()


def test_on_a_line_links_join_the_next_and_second_neighbours_the_next_but_one(rng):
    order = rng.permutation(6)
    around, rows = Neighbourhoods.of(SAMPLES["uneven line"][order]), np.argsort(order)
    for pairs, step in (around.links, 1), (around.second_neighbours, 2):
        assert as_set(pairs) == as_set(np.sort(np.column_stack([rows[:-step], rows[step:]])))


@pytest.mark.parametrize("levels", [(9, 3), (2, 2), (4, 3, 3)])
def test_on_a_grid_they_follow_its_lines(levels):
    around, places = Neighbourhoods.of(lattice(*levels)), np.array(list(np.ndindex(levels)))
    steps = {(i, j): np.abs(places[i] - places[j]) for i, j in combinations(range(len(places)), 2)}
    for pairs, length in (around.links, 1), (around.second_neighbours, 2):
        assert as_set(pairs) == {pair for pair, step in steps.items() if step.sum() == step.max() == length}


def test_scattered_links_are_the_gabriel_graph_and_second_neighbours_pass_a_common_neighbour():
    around, gabriel = Neighbourhoods(centres := SAMPLES["scattered"], centres), set()
    for i, j in combinations(range(len(centres)), 2):
        if np.sum((centres - centres[i]) * (centres - centres[j]), axis=1).min() >= 0:  # Thales
            gabriel.add((i, j))
    assert as_set(around.links) == gabriel
    assert len(around.second_neighbours) > 10
    for i, j in around.second_neighbours:
        common = centres[np.intersect1d(partners(around.links, i)[1], partners(around.links, j)[1])]
        assert np.sum((common - centres[i]) * (common - centres[j]), axis=1).min() < 0


@pytest.mark.parametrize("offset", [0, 1e-7])
def test_twins_share_their_weight_and_their_neighbours(offset):
    around = Neighbourhoods.of(centres := np.array([[0], [0.5], [0.5 + offset], [1]]))
    assert as_set(around.links) == {(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)}
    assert as_set(around.second_neighbours) == {(0, 3)}
    weights = around.weights(np.array([0.4]))[0]
    assert weights[1] == pytest.approx(weights[2], rel=1e-4)
    assert weights @ centres == pytest.approx(0.4, abs=1e-3)
    others = np.array([0, 2, 3])
    assert around.expansion(1, others, np.array([0.7])) @ (centres[others] - 0.5) == pytest.approx(0.2, abs=0.01)


def test_an_expansion_follows_a_quadratic_and_without_bending_its_slope():
    around, others, unit = Neighbourhoods.of(centres := lattice(5)), np.array([1, 3]), np.array([0.6])
    offsets = centres[others, 0] - 0.5
    values = offsets + 3 * offsets**2
    assert around.expansion(2, others, unit) @ values == pytest.approx(0.1 + 0.03, abs=1e-3)
    assert around.expansion(2, others, unit, bending=0) @ values == pytest.approx(0.1, abs=1e-3)
