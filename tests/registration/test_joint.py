"""The sampled quadrature, the joint alignment, several layers, and boundary layers."""

from dataclasses import replace

import numpy as np
import pytest

from compomap.cases.airfoil import carry_round_the_nose
from compomap.cases.annulus import plumes
from compomap.cases.grids import o_grid
from compomap.data.snapshots import Snapshots
from compomap.mesh.locate.locator import Locator
from compomap.numerics.polynomials import polynomials
from compomap.registration.convergence import convergence_warnings
from compomap.registration.greedy.targets import template_space
from compomap.registration.joint import align_jointly, joint_misfit
from compomap.registration.objective import Objective
from compomap.registration.penalties import wall_penalty
from compomap.registration.quadrature import sample_nodes
from compomap.registration.settings import JointSettings
from compomap.rom.linear import fit_linear
from compomap.study.selection.search import fit_registered
from compomap.study.sequence import Fitting
from compomap.study.settings import Settings
from compomap.study.steps import build_geometry, compress_maps, register_first_sweep
from synthetic import assert_gradient, channel, map_of, square

pytestmark = pytest.mark.slow

GIVEN = {
    "objective.xi": 1e-4,
    "objective.background": 0,
    "polytope.layers": 1,
    "polytope.degree": 7,
    "greedy.n_max": 2,
    "greedy.tol_pod": 1e-4,
    "joint.degree": 2,
}


def settings(periodic=(), **changes):
    changes = {name.replace("__", "."): value for name, value in changes.items()}
    return Settings.of_method({}).changed(GIVEN | {"snapshots.periodic": periodic} | changes)


def family(mesh, field, values):
    fields = np.array([field(*mesh.points.T, mu) for mu in values])
    return Snapshots(mesh, ("mu",), np.array(values)[:, None], ("u",), fields[..., None])


def gain(rom, train, test, nodes=slice(None)):
    units = train.box.to_unit(test.parameters)
    linear, ours = (
        max(np.linalg.norm((model(unit) - truth)[nodes]) for unit, truth in zip(units, test.values, strict=True))
        for model in (fit_linear(train), rom)
    )
    return linear / ours


def smooth_displacement(problem, rng, size):
    space = problem.space
    displacement = space.expand(space.adjoint(rng.normal(size=space.expand(np.zeros(space.size)).shape)))
    return size * displacement / np.abs(displacement).max()


def off_a_line(problem, train):
    """The misfit of maps and mapped fields that are linear in the parameter."""
    terms = polynomials(train.unit_parameters, 1)
    return joint_misfit(problem, train.values, terms, np.eye(len(terms)) - terms @ terms.T / len(terms))


def first_maps(problem):
    return compress_maps([register_first_sweep(problem, settings())], settings())


def wall_layer(values):
    """A front that travels round a cylinder, in a layer whose cells are far thinner than the wall's sagitta."""
    heights = np.append(0, np.geomspace(2e-5, 1, 18))
    mesh = o_grid(np.outer(np.exp(2j * np.pi * np.arange(96) / 96), 1 + heights), "wall", "far")
    profile = np.tile(np.tanh(heights / heights[7]), 96)
    return family(mesh, lambda x, y, mu: profile * (2 + np.tanh((mu - x) / 0.08)), values), np.tile(heights, 96)


def test_a_sample_of_the_nodes_integrates_like_all():
    mesh = square(80)
    x, y = mesh.points.T
    rule = sample_nodes(Locator(mesh), np.tanh((x - [[0.4], [0.5]]) / 0.03), 1000)
    assert len(rule.nodes) == pytest.approx(1000, abs=5)
    assert np.mean(np.abs(x[rule.nodes] - 0.45) < 0.1) > 0.6
    assert rule.areas @ (y / np.cosh((x - 0.5) / 0.03) ** 2)[rule.nodes] == pytest.approx(0.03, rel=0.03)
    assert [rule.areas.sum(), rule.counts.sum() / 81**2] == pytest.approx([1, 1], rel=0.03)
    assert rule.lengths.sum() == pytest.approx(4, rel=0.3)


@pytest.mark.parametrize("layers", [1, 3])
def test_the_gradients_through_all_layers(rng, layers):
    train = plumes(np.linspace(0, 20, 5), 90, 4)
    problem = Fitting(train, build_geometry(train, given := settings(polytope__layers=layers))).problem(given)
    template = template_space(problem.at_nodes(problem.sensors.values[:1]), problem.weights)
    point, direction = (smooth_displacement(problem, rng, size) for size in (0.03, 1))
    assert_gradient(Objective(problem, 1, template), point, direction, step=1e-8, tolerance=1e-5)

    joint = off_a_line(problem, train)
    point, direction = rng.normal(size=(2, 2 * problem.space.size))
    assert_gradient(lambda unknowns: joint(unknowns, 0.1), 0.02 * point, direction, step=1e-8, tolerance=1e-5)


@pytest.mark.parametrize("switch", ["jacobian_penalty", "mesh_penalty", "smoothness_penalty"])
def test_the_joint_objective_has_just_the_penalties_that_are_switched_on(rng, switch):
    train = family(channel(40, 6), lambda x, y, mu: np.tanh((mu - x) / 0.1), np.linspace(0.8, 1.2, 5))
    off = {"jacobian_penalty": False, "smoothness_penalty": False, "c_exp": 0.3, "kappa_msh": 1}
    bare = Fitting(train, build_geometry(train, settings())).problem(settings().changed({"objective": {"xi": 1} | off}))
    problem, terms = replace(bare, terms=bare.terms.model_copy(update={switch: True})), polynomials(bare.parameters, 1)
    without, with_it = off_a_line(bare, train), off_a_line(problem, train)
    point, direction = 0.02 * rng.normal(size=(2, 2 * bare.space.size))
    maps = [bare.space.expand(a) for a in terms @ point.reshape(2, -1)]
    expected = {
        "jacobian_penalty": np.mean([bare.space.barrier(0.3, 0.3)(each)[0] for each in maps]),
        "mesh_penalty": np.mean([bare.f_msh(bare.space.track(bare.reference.nodes)(each).points)[0] for each in maps]),
        "smoothness_penalty": point @ point,
    }
    assert without(point, 0.5)[0] == without(point, 0)[0]
    assert with_it(point, 0.5)[0] - without(point, 0)[0] == pytest.approx(0.5 * expected[switch])
    assert_gradient(lambda unknowns: with_it(unknowns, 0.5), point, direction, step=1e-7, tolerance=1e-5)


def test_the_joint_alignment_keeps_its_own_outcome_and_warns_if_it_was_cut_short():
    train = family(channel(40, 4), lambda x, y, mu: np.tanh((mu - x) / 0.1), np.linspace(0.8, 1.2, 7))
    sweep = first_maps(problem := Fitting(train, build_geometry(train, settings())).problem(settings()))
    spoilt = replace(sweep, coefficients=sweep.coefficients / 2)
    short, whole = (align_jointly(problem, train, spoilt, JointSettings(degree=2, iterations=n), 3) for n in (2, 2000))
    assert (sweep.converged.all(), short.converged.any(), whole.converged.all()) == (True, False, True)
    assert set(short.iterations) == {2}
    (warning,) = convergence_warnings([], vars(short), ["mu"], train.parameters, 500, 2)
    assert warning.startswith("The joint alignment did not converge within 2 iterations")
    assert convergence_warnings([], vars(whole), ["mu"], train.parameters, 500, 2000) == []


def test_a_changing_background_does_not_mislead_the_maps():
    def field(x, y, mu):
        return np.tanh((mu - x) / 0.05) + 4 * (mu - 1) * np.cos(3 * x + 2 * y)

    train, test = (family(channel(), field, values) for values in (np.linspace(0.7, 1.3, 9), [0.74, 0.95, 1.19]))
    misled, rom = (fit_registered(train, settings(objective__background=degree, joint__degree=0)) for degree in (0, 4))
    assert gain(rom, train, test) > 15 > gain(misled, train, test)


def test_joint_alignment_mends_maps_that_go_half_the_way(rng):
    train = family(channel(), lambda x, y, mu: np.tanh((mu - x) / 0.03), np.linspace(0.7, 1.3, 13))
    problem = Fitting(train, geometry := build_geometry(train, settings())).problem(settings())
    sweep = first_maps(problem)
    spoilt = replace(sweep, coefficients=sweep.coefficients * rng.uniform(0.3, 0.7, (13, 1)))
    joint = align_jointly(problem, train, spoilt, JointSettings(degree=2, iterations=30), 6)
    displacements = [problem.space.length * problem.space.expand(a) for a in joint.coefficients @ joint.modes]
    fronts = [map_of(geometry.planar.family, displacement)([[1, 0.5]])[0, 0] for displacement in displacements]
    np.testing.assert_allclose(fronts, train.parameters[:, 0], atol=0.015)
    assert fronts[6] == pytest.approx(1, abs=1e-7)


def test_a_plume_crosses_a_free_seam_and_not_a_pinned_one():
    def field(x, y, mu):
        return np.exp(-((np.sin(np.pi * (x - mu)) / 0.12) ** 2)) + 0 * y

    train, test = (family(square(60), field, values) for values in (np.linspace(0.8, 1.2, 9), [0.82, 0.98, 1.13]))
    free, pinned = (
        fit_registered(train, settings([["left", "right"]], polytope__seams=seams)) for seams in ("free", "pinned")
    )
    assert gain(free, train, test) > 10 > 3 > gain(pinned, train, test)


def test_three_layers_carry_a_point_round_the_nose_and_one_cannot():
    journey = carry_round_the_nose()
    assert np.sign(journey.stations[:, 1]).tolist() == [1, 1, -1, -1]
    np.testing.assert_allclose(journey.stations[-1], journey.goal, atol=3e-3)
    assert journey.deformation.share == 1
    assert carry_round_the_nose(layers=1).stations[-1, 1] > 0


def test_layers_let_a_plume_pass_the_vertices():
    angles = np.linspace(0, 120, 13)
    train, test = plumes(angles, 120, 3), plumes(angles[:-1] + 5, 120, 3)
    one, five = (fit_registered(train, settings(polytope__layers=n, joint__degree=3)) for n in (1, 5))
    assert gain(five, train, test) > max(5, 2 * gain(one, train, test))


def test_the_gradient_of_f_wall(rng):
    train, _ = wall_layer([-0.1, 0, 0.1])
    problem = Fitting(train, build_geometry(train, settings())).problem(settings())
    f_wall = wall_penalty(problem.space.family)
    assert f_wall(smooth_displacement(problem, rng, 0))[0] < 1e-10
    point, direction = (smooth_displacement(problem, rng, size) for size in (0.03, 1))
    assert_gradient(f_wall, point, direction, step=1e-7, tolerance=1e-4)


def test_a_boundary_layer_keeps_its_heights_and_its_wall_values():
    (train, heights), (test, _) = wall_layer(np.linspace(-0.3, 0.3, 5)), wall_layer([-0.22, 0.07, 0.23])
    rom, inside = fit_registered(train, settings()), (heights > 0) & (heights < 3e-3)
    assert gain(rom, train, test, inside) > 3
    assert np.abs(rom(np.array([0.3]))[heights == 0]).max() < 1e-10  # round-off, times a slope of 1e4

    x, y = rom.map(np.array([1.0]))(train.mesh.points[inside]).T
    above_polygon = np.hypot(x, y) * np.cos(np.arctan2(y, x) % (np.pi / 48) - np.pi / 96) / np.cos(np.pi / 96) - 1
    assert np.abs(x - train.mesh.points[inside, 0]).max() > 0.25
    changes = np.abs(above_polygon / heights[inside] - 1)
    assert np.all(np.quantile(changes, [0.5, 0.95, 1]) < [0.02, 0.1, 0.35])


def test_fields_that_are_noise_do_not_steer_the_joint_alignment():
    train = plumes(np.linspace(0, 20, 5), 90, 4)
    given = settings(joint__degree=0)
    problem = Fitting(train, build_geometry(train, given)).problem(given)
    sweep = first_maps(problem)
    noise = 1e-14 * np.random.default_rng(1).normal(size=train.values.shape)
    noisy = replace(train, field_names=("w", *train.field_names), values=np.dstack([noise, train.values]))
    np.testing.assert_array_equal(
        *(align_jointly(problem, each, sweep, settings().joint, 2).coefficients for each in (noisy, train))
    )


@pytest.mark.parametrize("levels", [2, 3])
def test_a_parameter_with_few_levels_stays_aligned(levels):
    mesh, grid = channel(), [(a, b) for a in np.linspace(-0.1, 0.1, 5) for b in np.linspace(0.8, 1.2, levels)]
    values = np.array([np.tanh((a + b - mesh.points[:, :1]) / 0.04) for a, b in grid])
    rom = fit_registered(Snapshots(mesh, ("a", "b"), np.array(grid), ("u",), values), settings())
    np.testing.assert_allclose(rom(np.array([0.5, 0.25])), np.tanh((0.9 - mesh.points[:, :1]) / 0.04), atol=0.05)
