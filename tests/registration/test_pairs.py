"""Registration of neighbours to each other."""

import numpy as np
import pytest

from compomap.maps.flow.geometry import find_flow_geometry
from compomap.maps.flow.space import FlowSpace
from compomap.registration.pairs import pair_misfit, register_pairs
from compomap.study.settings import Settings
from synthetic import assert_gradient, channel, grid

TERMS = Settings.of_method({"objective": {"xi": 1e-3, "background": 0}}).objective


def space_on(mesh, is_open):
    geometry = find_flow_geometry(mesh, np.ones(len(mesh.points)), [], 12)
    return FlowSpace(geometry.opened() if is_open else geometry, 2)


@pytest.mark.parametrize("is_open", [False, True], ids=["closed", "open"])
@pytest.mark.parametrize("size", [0.1, 0.45], ids=["gentle", "against the barrier"])
def test_the_gradient_of_a_pair(rng, is_open, size):
    space, (x, y) = space_on(mesh := channel(30, 8), is_open), mesh.points.T
    fields = np.array([[np.tanh((x - at) / 0.3) + y**2, np.sin(3 * x * y + at)] for at in (0.8, 1.1)])
    point, prior, direction = rng.normal(size=(3, space.size))
    point *= size / np.abs(space.expand(point)).max()
    objective = pair_misfit(space, TERMS, fields.swapaxes(1, 2), point, 0.01 * prior)
    assert objective.problem.nodes(space.expand(point)).escapes.any() == is_open
    assert (objective.problem.barriers[0](space.expand(point))[0] > 0) == (size > 0.1)
    assert_gradient(lambda at: objective(at, 1e-3), point, direction, step=1e-8, tolerance=1e-4)


def test_the_gradient_of_a_pair_that_leaves_along_a_curved_wall(rng):
    mesh = channel(30, 8)
    space, (x, y) = (
        FlowSpace(find_flow_geometry(mesh, np.ones(len(mesh.points)), [], 12).opened(["wall"]), 2),
        mesh.points.T,
    )
    fields = np.array([np.tanh((x - at) / 0.3) + y**2 for at in (0.8, 1.1)])[..., None]
    point, direction = rng.normal(size=(2, space.size))
    point *= 0.1 / np.abs(space.expand(point)).max()
    objective = pair_misfit(space, TERMS, fields, point, 0 * point)
    assert objective.problem.nodes(space.expand(point)).escapes.any()
    assert_gradient(lambda at: objective(at, 1e-3), point, direction, step=1e-8, tolerance=0.02)


def test_each_flow_takes_a_front_from_the_first_of_its_pair_to_the_second():
    mesh, places = grid(60, 3, lambda s, t: (s, 0.3 * t)), np.array([0.5, 0.3, 0.75])
    space, fields = space_on(mesh, True), np.tanh((mesh.points[:, :1] - places[:, None, None]) / 0.04)
    pairs, coefficients = register_pairs(space, np.array([[0.5], [0], [1]]), fields, TERMS)
    assert (sorted(pairs[:2].tolist()), pairs[2:].tolist()) == ([[0, 1], [0, 2]], [[1, 2]])
    hf, family = space.family.reference, FlowSpace(space.geometry, 4).family
    for (first, second), own in zip(places[pairs], coefficients, strict=True):
        moved = hf.points(family.bijection(space.expand(own))(hf(np.array([[first, 0.15]]) / space.length)))
        assert moved[0, 0] * space.length == pytest.approx(second, abs=0.01)


def test_a_spike_in_another_field_does_not_drag_a_front_along():
    mesh, places = grid(80, 3, lambda s, t: (s, 0.3 * t)), np.array([0.45, 0.55])
    space, x = space_on(mesh, True), mesh.points[:, 0]
    fronts, spikes = np.tanh((x - places[:, None]) / 0.03), np.outer([20, 1], np.exp(-(((x - 0.42) / 0.1) ** 2)))
    coefficients = register_pairs(space, np.array([[0.0], [1]]), np.stack([fronts, spikes], axis=-1), TERMS)[1][0]
    hf, phi = space.family.reference, FlowSpace(space.geometry, 4).family.bijection(space.expand(coefficients))
    assert hf.points(phi(hf(np.array([[0.45, 0.15]]) / space.length)))[0, 0] * space.length == pytest.approx(
        0.55, abs=0.02
    )
