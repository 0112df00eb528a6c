"""A wake that crosses the turned sides of an annular sector."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

import compomap
from benchmarks.duct import cells_of
from compomap import InputError
from compomap.data.turns import Turn
from compomap.maps.flow import geometry
from compomap.mesh.cells import working_mesh
from compomap.mesh.solids import Volume
from compomap.mesh.turning import Axis, find_axis
from synthetic import grid

PITCH, SWIRLS, NEW = np.radians(40), np.linspace(0, 0.6, 7), (0.05, 0.33, 0.54)
PAIR = [("left", "right")]
SKEW = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()


def sector(hub=1.0):
    def place(s, t):
        return (hub + t) * np.cos(angle := PITCH * s + 0.2 * t**2), (hub + t) * np.sin(angle)

    mesh = grid(40, 20, place)
    return mesh.points, mesh.cells, mesh.boundaries


def passage():
    s, t, z = np.meshgrid(np.linspace(0, 1, 25), np.linspace(0, 1, 11), np.linspace(0, 0.3, 3), indexing="ij")
    angle, n = PITCH * s + 0.2 * t**2 + 0.3 * z, np.arange(s.size).reshape(s.shape)
    points = np.stack([(1 + t) * np.cos(angle), (1 + t) * np.sin(angle), z], axis=-1).reshape(-1, 3)
    return points, cells_of(n), {"left": cells_of(n[0]), "right": cells_of(n[-1])}


def velocity(points, swirl):
    """The wake starts at the hub, and the swirl winds it round by up to a pitch."""
    radii, angles = np.hypot(*points.T[:2]), np.arctan2(points[:, 1], points[:, 0])
    phase = np.pi * (angles - 0.45 - swirl * (radii - 0.8)) / PITCH
    radial = (1 - 0.6 * np.exp(-((np.sin(phase) / 0.3) ** 2))) / radii
    turned = (1 + 1j * swirl) * radial * np.exp(1j * angles)
    return np.column_stack([turned.real, turned.imag, 0.1 * radial])[:, : points.shape[1]]


def fit(mesh, turn=None, shift=0.0, **settings):
    turn = np.eye(mesh[0].shape[1]) if turn is None else turn
    fields = {"U": np.array([velocity(mesh[0], swirl) @ turn.T for swirl in SWIRLS])}
    return compomap.fit(fields, {"swirl": SWIRLS}, (mesh[0] @ turn.T + shift, *mesh[1:]), periodic=PAIR, **settings)


def gain(model, points):
    truth, train = (np.array([velocity(points, swirl) for swirl in each]) for each in (NEW, SWIRLS))
    predicted = model.predict({"swirl": NEW}).U.values
    return np.linalg.norm(CubicSpline(SWIRLS, train)(NEW) - truth) / np.linalg.norm(predicted - truth)


@pytest.fixture(scope="module")
def planar():
    return fit(sector())


def test_the_axis_is_found_wherever_it_lies():
    points, *rest = passage()
    axis = find_axis(working_mesh(Volume(points @ SKEW.T + [3, 1, 2], *rest)).mesh, *PAIR[0])
    np.testing.assert_allclose(axis.frame[2], SKEW[:, 2], atol=1e-9)
    np.testing.assert_allclose(axis.unrolled(points @ SKEW.T + [3, 1, 2])[:, 0], np.hypot(*points.T[:2]), atol=1e-9)


@pytest.mark.parametrize("order", [(0, 1, 2, 4, 5, 8), (0, 4, 8, 1, 5, 2), range(9)], ids=["OpenFOAM", "VTK", "full"])
def test_a_tensor_is_turned_in_the_order_that_its_values_show(order):
    axis = Axis(np.zeros(3), np.eye(3))
    points = np.array([[[np.cos(a), np.sin(a), 0]] for a in (0, PITCH)])
    u = np.array([Rotation.from_rotvec([0, 0, a]).apply([1, 2, 3]) for a in (0, PITCH)])
    seam = (u[:, None] * u[..., None]).reshape(1, 2, 1, 9)[..., list(order)]
    turn = Turn.of(axis, tuple(f"R_{k}" for k in range(len(order))), np.zeros(len(order), int), seam, points)
    np.testing.assert_allclose(turn.cylindrical(seam[0, 1], points[1]), seam[0, 0], atol=1e-12)


@pytest.mark.slow
def test_the_wake_is_followed_across_the_sides(planar, tmp_path):
    planar.save(tmp_path / "model.nc")
    loaded = compomap.load(tmp_path / "model.nc")
    assert gain(loaded, sector()[0]) > 5
    ends = loaded.predict({"swirl": [0.33 - 1e-6, 0.33 + 1e-6]}).U.values
    slopes = loaded.derivatives({"swirl": 0.33}).U.values[0]
    assert np.linalg.norm(slopes - (ends[1] - ends[0]) / 2e-6) < 0.01 * np.linalg.norm(slopes)
    np.testing.assert_allclose(loaded.predict({"swirl": 0.33}, sector()[0][::50]).U, ends[0, ::50], atol=1e-4)


@pytest.mark.slow
def test_turning_the_whole_problem_turns_the_prediction(planar):
    turn = Rotation.from_rotvec([0, 0, 2.5]).as_matrix()[:2, :2]
    one, other = (each.predict({"swirl": NEW}).U.values for each in (planar, fit(sector(), turn, [3, -1])))
    error = np.linalg.norm(one - [velocity(sector()[0], swirl) for swirl in NEW])
    assert np.linalg.norm(one @ turn.T - other) < 0.1 * error


@pytest.mark.slow
@pytest.mark.parametrize("large", [np.inf, 600], ids=["on all nodes", "on a mesh of its own"])
def test_so_it_is_in_a_volume(monkeypatch, tmp_path, large):
    monkeypatch.setattr(geometry, "LARGE", large)
    fit(passage(), rom={"local": False}).save(tmp_path / "model.nc")
    assert gain(compomap.load(tmp_path / "model.nc"), passage()[0]) > 3


def test_what_cannot_cross_is_refused():
    with pytest.raises(
        InputError, match="a rotation of the other, and compositional maps and landmarks cannot cross it"
    ):
        fit(sector(), maps={"kind": "compositional"})
