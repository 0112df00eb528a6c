"""Whole fits with flow maps: in a volume, on a surface, and round an ellipse."""

import numpy as np
import pytest
from solids import box, sphere
from travelling import TEST, fit, gain

import compomap
from benchmarks.duct import duct
from compomap.cases.grids import o_grid
from compomap.data import memory
from compomap.errors import InputError
from synthetic import grid

pytestmark = pytest.mark.slow

SETTLED = {
    "objective": {"xi": 1e-4, "background": 0},
    "greedy": {"n_max": 2, "tol_pod": 1e-3},
    "joint": {"degree": 2, "iterations": 40},
    "maps": {"layers": 5, "functions": 30},
}
CHEAP = {"flow": {}, "compositional": {"maps": {}, "polytope": {"layers": 1}}}


def shifted(points, mu):
    """Where a known deformation of the unit cube takes the plane x = 1/2."""
    return 0.5 + 0.2 * mu * (1 + 0.3 * np.cos(np.pi * points[:, 1]) * np.cos(np.pi * points[:, 2]))


def bent_front(points, mu):
    return np.tanh((points[:, 0] - shifted(points, mu)) / 0.03)


@pytest.fixture(scope="module")
def cube():
    return box(50, 6, 6)


@pytest.fixture(scope="module")
def in_a_cube(cube):
    return fit(bent_front, cube, **SETTLED)


def test_a_known_deformation_in_3d_is_recovered(in_a_cube, rng):
    plane = np.column_stack([np.full(50, 0.5), rng.random((50, 2))])
    for mu in TEST:
        moved = in_a_cube.map({"mu": mu})(plane)
        np.testing.assert_allclose(moved[:, 0], shifted(moved, mu), atol=0.015)  # of up to 0.22, in cells of 0.02


def test_a_volumes_model_gains_is_stored_whole_and_has_derivatives(in_a_cube, cube, tmp_path):
    assert gain(in_a_cube, bent_front, cube.points) > 5
    in_a_cube.save(tmp_path / "model.nc")
    model = compomap.load(tmp_path / "model.nc")
    np.testing.assert_allclose(model.predict({"mu": 0.2}).u, in_a_cube.predict({"mu": 0.2}).u, atol=1e-6)
    slopes = np.diff(model.predict({"mu": [0.2 - 1e-6, 0.2 + 1e-6]}).u, axis=0)[0] / 2e-6
    assert np.linalg.norm(model.derivatives({"mu": 0.2}).u[0] - slopes) < 1e-4 * np.linalg.norm(slopes)


def test_hexahedra_need_no_setting():
    def front(points, mu):
        return np.tanh((points[:, 0] - 1 - 0.5 * mu - 0.2 * points[:, 1] * points[:, 2]) / 0.07)

    mesh = duct(6000, dimension=3)
    assert gain(fit(front, mesh, maps={"functions": 30}), front, mesh.points) > 3


def test_a_front_on_a_sphere_is_followed():
    def cap(points, mu):
        return np.tanh((np.arcsin(points[:, 2]) - 0.6 * mu - 0.1 * points[:, 0]) / 0.07)

    mesh = sphere(6000)
    assert gain(fit(cap, mesh, **SETTLED), cap, mesh.points) > 5


def test_a_narrow_plume_is_followed_round_an_ellipse():
    def plume(points, angle):
        return np.exp(-((np.angle(points @ [1, 1j] * np.exp(-1j * np.radians(angle)), deg=True) / 4) ** 2) / 2)

    t, s = 2 * np.pi * np.arange(300) / 300, np.linspace(0, 1, 7)
    hub, rim = 0.6 * np.cos(t) + 0.35j * np.sin(t), 1.2 * np.cos(t) + 0.9j * np.sin(t)
    mesh, angles = o_grid(np.outer(hub, 1 - s) + np.outer(rim, s), "hub", "rim"), np.linspace(0, 140, 15)
    model = fit(plume, mesh, angles, maps={"kind": "flow", "functions": 40}, joint={"degree": 3, "iterations": 20})
    assert gain(model, plume, mesh.points, angles, angles[1:] - 5) > 10


@pytest.mark.parametrize("kind", CHEAP)
def test_a_wall_where_nothing_moves_is_no_worse_than_in_the_linear_rom(kind):
    def flow(points, mu):
        x, y = points.T
        return np.exp(mu / 2) * np.sin(5 * x) * np.exp(-3 * y) + np.tanh((y - 0.6 - 0.2 * mu - 0.1 * x) / 0.02)

    mesh, settings = grid(30, 80, lambda s, t: (s, t)), SETTLED | CHEAP[kind]
    wall = np.unique(mesh.boundaries["wall"])
    model, linear = (fit(flow, mesh, **settings, rom={"fall_back": back}) for back in (False, True))
    ours, linears = (gain(each, flow, mesh.points, nodes=wall) for each in (model, linear))
    assert ours >= linears * (1 - 1e-6)
    assert gain(model, flow, mesh.points) > 5


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "paper"}, "method: paper needs a polytope"),
        ({"polytope": {"layers": 3}}, "polytope.layers needs a polytope"),
        ({"maps": {"kind": "compositional"}}, "maps.kind: compositional needs a polytope"),
        ({"landmarks": [{"type": "peaks", "field": "u", "boundary": "y0"}]}, "needs a planar mesh"),
    ],
)
def test_settings_of_the_plane_are_refused_in_space(settings, message):
    with pytest.raises(InputError, match=message):
        fit(bent_front, box(8, 2, 2), **settings)


def test_what_cannot_fit_into_memory_is_refused_before_the_work(cube, monkeypatch):
    monkeypatch.setattr(memory, "usable_megabytes", lambda: 1)
    with pytest.raises(InputError, match=r"on 2,499 nodes need at least \d+ MB, and this machine has 1 MB"):
        fit(bent_front, cube)
