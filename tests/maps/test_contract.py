"""What every `MapSpace` must do. A new kind of map joins by a line in KINDS.

`Sines` shares no code with the library's maps. That it passes shows that the interface is enough.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from shapes import geometry_for
from solutions import model_of

from compomap.data.snapshots import Snapshots
from compomap.maps.compositional.space import PlanarSpace
from compomap.maps.flow.geometry import find_flow_geometry
from compomap.maps.flow.space import FlowSpace
from compomap.maps.space import MapSpace
from compomap.mesh.reference import ReferenceMesh
from compomap.rom.linear import fit_linear
from compomap.study import steps
from compomap.study.settings import Settings
from synthetic import assert_gradient, grid, problem_on

MESH = grid(48, 6, lambda s, t: (2 * s, t / 2))
GRID, WAVES = np.linspace(0, 2, 49), np.arange(1, 7)


@dataclass(frozen=True)
class Shift:
    """x -> x + v(x), with v linear between the points of GRID."""

    reference: ReferenceMesh
    v: np.ndarray
    share: float = 1

    @property
    def bounds(self):
        return [np.min(1 + np.diff(self.v) / np.diff(GRID))]

    @property
    def min_jacobian(self):
        return self.bounds[0]

    def __call__(self, location, back=False):
        x, y = self.reference.points(location).T
        return self.reference(np.column_stack([np.interp(x, *[GRID, GRID + self.v][:: -1 if back else 1]), y]))

    def inverse(self, location):
        return self(location, back=True)

    def inverse_rates(self, location, rates):
        preimages = self.inverse(location)
        x = self.reference.points(preimages)[:, 0]
        stretch = 1 + (np.diff(self.v) / np.diff(GRID))[np.searchsorted(GRID, x) - 1]
        speeds = np.array([-self.share * np.interp(x, GRID, rate[:, 0]) / stretch for rate in rates])
        return preimages, speeds[..., None] * self.reference.hats(preimages.cells)[..., 0]


class Sines(MapSpace):
    """Shifts along a rectangle, by a few sine waves. It is its own family."""

    kind, length, size, layers, reference = "sines", 1, len(WAVES), 1, ReferenceMesh(MESH)
    basis = np.stack([np.sin(np.pi / 2 * np.outer(GRID, WAVES)) / WAVES**2, np.zeros((49, len(WAVES)))], axis=1)

    @property
    def family(self):
        return self

    def expand(self, coefficients):
        return self.basis @ coefficients

    def adjoint(self, gradient):
        return np.tensordot(self.basis, gradient, ((0, 1), (0, 1)))

    def track(self, at):
        start = self.reference.points(at)
        hats = np.array([np.interp(start[:, 0], GRID, row) for row in np.eye(49)])

        def move(displacement, last=None):
            points = start + hats.T @ displacement
            return SimpleNamespace(points=points, location=self.reference(points), adjoint=lambda g: hats @ g)

        return move

    def bijection(self, displacement):
        shifts = (Shift(self.reference, 0.9**k * displacement[:, 0], 0.9**k) for k in range(200))
        return next(shift for shift in shifts if shift.min_jacobian > 0.01)

    def barrier(self, epsilon, width):
        slopes = np.diff(np.eye(49), axis=0) / GRID[1]

        def f_jac(displacement):
            rises = np.exp(np.minimum((epsilon - 1 - slopes @ displacement[:, 0]) / width, 300)) / 48
            return rises.sum(), np.outer(-rises @ slopes / width, [1, 0])

        return f_jac

    def seminorm(self, displacement):
        bends = np.diff(np.eye(49), 2, axis=0) / GRID[1] ** 1.5
        return np.sum((bends @ displacement) ** 2), 2 * bends.T @ bends @ displacement


KINDS = {
    "planar": lambda: PlanarSpace(geometry_for(MESH, length=1)),
    "three planar layers": lambda: PlanarSpace(geometry_for(MESH, length=1, layers=3).with_layers(3)),
    "flow": lambda: FlowSpace(find_flow_geometry(MESH, np.ones(len(MESH.points)), (), 20), 5),
    "sines": Sines,
}


@pytest.fixture(scope="module", params=KINDS)
def space(request):
    return KINDS[request.param]()


def draw(space, rng, size):
    """Return a smooth displacement with that largest value."""
    displacement = space.expand(space.adjoint(rng.normal(size=space.expand(np.zeros(space.size)).shape)))
    return displacement * size / np.abs(displacement).max()


@pytest.fixture
def inside(space, rng):
    return space.family.reference(rng.uniform([0.1, 0.05], [1.9, 0.45], (50, 2)) / space.length)


def test_zero_is_the_identity(space, inside):
    zero, hf = space.expand(np.zeros(space.size)), space.family.reference
    phi = space.family.bijection(zero)
    for points in (space.track(inside)(zero).points, hf.points(phi(inside)), hf.points(phi.inverse(inside))):
        np.testing.assert_allclose(points, hf.points(inside), atol=1e-9)
    assert (phi.share, phi.min_jacobian, space.seminorm(zero)[0]) == pytest.approx((1, 1, 0))


def test_the_adjoint_is_the_transpose_of_expand_in_the_whole_space_and_in_some_modes(space, rng):
    modes = np.linalg.qr(rng.normal(size=(space.size, 3)))[0].T
    few, a = space.restricted(modes), rng.normal(size=3)
    np.testing.assert_allclose(few.expand(a), space.expand(a @ modes), atol=1e-12)
    np.testing.assert_allclose(few.restricted(np.eye(3)[:1]).expand(a[:1]), space.expand(a[0] * modes[0]), atol=1e-12)
    for each in (space, few):
        coefficients, gradient = rng.normal(size=each.size), rng.normal(size=few.expand(a).shape)
        assert np.vdot(gradient, each.expand(coefficients)) == pytest.approx(each.adjoint(gradient) @ coefficients)


def test_every_gradient_agrees_with_finite_differences(space, inside, rng):
    tracker, weights = space.track(inside), rng.normal(size=(50, 2))

    def projection(displacement):
        moved = tracker(displacement)
        return np.vdot(weights, moved.points), moved.adjoint(weights)

    for function in (projection, space.barrier(0.99, 0.3), space.seminorm):
        assert_gradient(function, draw(space, rng, 0.03), draw(space, rng, 1), step=1e-7, tolerance=1e-5)


def test_the_bijection_moves_points_as_the_tracker_does_and_back(space, inside, rng):
    displacement, hf, tracker = draw(space, rng, 0.03), space.family.reference, space.track(inside)
    phi, moved = space.family.bijection(displacement), tracker(displacement, tracker(-displacement))
    assert (phi.share, len(phi.bounds)) == (1, space.family.layers)
    assert np.abs(moved.points - hf.points(inside)).max() > 0.01
    np.testing.assert_allclose(hf.points(phi(inside)), moved.points, atol=1e-9)
    np.testing.assert_allclose(hf.points(phi.inverse(moved.location)), hf.points(inside), atol=1e-8)


def test_the_rates_of_the_inverse_agree_with_finite_differences(space, inside, rng):
    displacement, change, hf = draw(space, rng, 0.03), draw(space, rng, 1), space.family.reference
    preimages, (rates,) = space.family.bijection(displacement).inverse_rates(inside, change[None])
    ahead, behind = (
        hf.points(space.family.bijection(displacement + h * change).inverse(inside)) for h in (1e-7, -1e-7)
    )
    moves = np.einsum("nc,nci->ni", rates, hf.corners[preimages.cells])
    np.testing.assert_allclose(moves, (ahead - behind) / 2e-7, atol=1e-5)


def test_each_boundary_maps_onto_itself(space, rng):
    hf, phi = space.family.reference, space.family.bijection(draw(space, rng, 0.05))
    moved = hf.points(phi(hf.nodes))
    for name, axis in {"wall": 1, "lid": 1, "left": 0, "right": 0}.items():
        nodes = MESH.boundaries[name]
        np.testing.assert_allclose(moved[nodes, axis], hf.mesh.points[nodes, axis], atol=1e-7)


def test_a_fold_raises_the_barrier_and_is_scaled_down_to_a_true_bound(space, inside, rng):
    displacement, hf, barrier = draw(space, rng, 3), space.family.reference, space.barrier(0.3, 0.02)
    assert barrier(displacement)[0] > 1e3 > 1e-3 > barrier(0 * displacement)[0]
    phi, points = space.family.bijection(displacement), hf.points(inside)
    slopes = [
        (hf.points(phi(hf(points + step))) - hf.points(phi(hf(points - step)))) / 2e-6 for step in 1e-6 * np.eye(2)
    ]
    assert 0 < phi.share < 1
    assert 0 < phi.min_jacobian <= np.linalg.det(np.stack(slopes, axis=-1)).min() + 1e-6


def test_registration_and_the_rom_need_nothing_more(space):
    def front(positions):
        return np.tanh((np.reshape(positions, (-1, 1)) - MESH.points[:, 0]) / 0.06)

    chosen = {
        "objective": {"xi": 1e-4},
        "greedy": {"n_max": 3, "tol_pod": 1e-4},
        "joint": {"degree": 2, "iterations": 10},
    }
    settings, positions = Settings.of_method(chosen), np.linspace(0.7, 1.3, 5)
    train = Snapshots(MESH, ("mu",), positions[:, None], ("u",), front(positions)[..., None])
    problem = problem_on(space, front(positions), settings.objective, templates=(2,))
    sweep = steps.compress_maps([steps.register_first_sweep(problem, settings)], settings)
    maps = steps.regress_maps(problem, train, steps.align_jointly(problem, train, sweep, settings), settings)
    rom, linear = model_of(train, space.family, maps, blend=True), fit_linear(train)
    before, after = (np.linalg.norm(model(np.array([0.625])).T - front(1.075)) for model in (linear, rom))
    assert before > 5 * after
