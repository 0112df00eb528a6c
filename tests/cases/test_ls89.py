"""The LS89 case, and the snapshots that the repository ships."""

import json
import os

import numpy as np
import pytest
from scipy.spatial import KDTree

from compomap.arrays import norm
from compomap.cases.config import Config
from compomap.cases.design import study_parameters
from compomap.cases.ls89.blade import closed_spline, read_blade
from compomap.cases.ls89.flow import solve_flow
from compomap.cases.ls89.passage import BAND, bottom_curve, geometric_map
from compomap.cases.su2 import NotConvergedError
from compomap.data.gas import quantity
from compomap.rom.linear import fit_linear
from compomap.study.config import read_config, validate
from compomap.study.plan import make_plan
from compomap.study.reading import ingest_snapshots
from compomap.study.selection.search import fit_registered
from compomap.study.steps import find_landmarks
from compomap.validation.scoring import score
from synthetic import ROOT, SHARED, square

pytestmark = pytest.mark.slow

BLADE = ROOT / "resources/ls89/blade.json"
SETTINGS = validate(Config, read_config(ROOT / "config.yaml"), ROOT / "config.yaml")
SAMPLES = np.linspace(0, 1, 100_000)


@pytest.fixture(scope="module")
def train():
    return ingest_snapshots(make_plan(SETTINGS).table.train, "train", SETTINGS)


def fit_control_points(profile, breaks, rounds=10):
    """Fit a closed spline to the `profile` (n, 2) by least squares, and return its control points.

    The points start at their chord-length parameters, and each round moves them to their foot points.
    Quarter points of the long gaps are added with a low weight, so that the spline cannot bulge there.
    """
    closed = np.vstack([profile, profile[:1]])
    length = np.concatenate([[0], np.cumsum(norm(np.diff(closed, axis=0)))])
    index = np.arange(0, len(profile), 0.25)
    t = np.interp(index, np.arange(len(closed)), length / length[-1])
    points = np.column_stack([np.interp(index, np.arange(len(closed)), axis) for axis in closed.T])
    weights = np.where(index % 1 == 0, 1.0, 0.1)[:, None]
    basis = closed_spline(breaks, np.eye(len(breaks)))
    samples = np.linspace(0, 1, 200_000, endpoint=False)
    for _ in range(rounds):
        control_points = np.linalg.lstsq(weights * basis(t), weights * points)[0]
        t = samples[KDTree(closed_spline(breaks, control_points)(samples)).query(points)[1]]
    return control_points


def test_the_blade_has_the_published_chord_and_trailing_edge():
    outline = 57.5 * read_blade(BLADE)(SAMPLES)
    assert KDTree(outline).query([[0, 0], [36.461, -52.305]])[0].max() < 0.05
    assert np.ptp(outline[:, 0]) == pytest.approx(36.985, abs=0.05)


@pytest.mark.skipif(not SHARED.exists(), reason="needs the published table, which the repository does not hold")
def test_the_blade_is_the_fit_of_the_published_profile():
    table = np.loadtxt(SHARED / "ls89/blade.csv", delimiter=",")
    profile = np.vstack([table[:, :2], table[-9:0:-1, 2:]])
    assert KDTree(57.5 * read_blade(BLADE)(SAMPLES)).query(profile)[0].max() < 0.05
    stored = json.loads(BLADE.read_text())
    fitted = fit_control_points(profile, np.array(stored["breaks"]))
    np.testing.assert_allclose(fitted, stored["control_points_mm"], atol=2e-3)


def test_the_fit_recovers_a_circle():
    angles, breaks = np.linspace(0, 2 * np.pi, 200, endpoint=False), np.arange(12) / 12
    spline = closed_spline(breaks, fit_control_points(np.column_stack([np.cos(angles), np.sin(angles)]), breaks))
    np.testing.assert_allclose(np.linalg.norm(spline(SAMPLES), axis=1), 1, atol=3e-4)


def test_the_geometric_map_sets_the_pitch_and_leaves_the_blade():
    x, blade = np.linspace(-0.6, 1.6, 50), read_blade(BLADE)(SAMPLES)
    np.testing.assert_array_equal(geometric_map(blade, 1.05), blade)
    for height, expected in ((0, -0.025), (BAND / 2, BAND / 2 - 0.0125), (0.5, 0.5), (1, 1.025)):
        moved = geometric_map(np.column_stack([x, bottom_curve(x) + height]), 1.05)
        np.testing.assert_allclose(moved, np.column_stack([x, bottom_curve(x) + expected]), atol=1e-14)


@pytest.mark.parametrize(("reached", "converged"), [("-11.6", True), ("-7.2", False), ("nan", False)])
def test_a_solve_that_did_not_converge_fails_and_leaves_no_restart(tmp_path, monkeypatch, reached, converged):
    solver = tmp_path / "SU2_CFD"  # like SU2, it exits with 0 either way
    history = f'"Inner_Iter",   "rms[Rho]"   \\n0, -2\\n1, {reached}\\n'
    solver.write_text(f"#!/bin/sh\nprintf '{history}' > history.csv\ncp flow.cfg restart.dat\n")
    solver.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    restart = tmp_path / "out.dat"
    if converged:
        solve_flow(square(2), 1.0, 1.0, restart, -11.5, 2)
        assert "(outlet, 52828.1" in restart.read_text()  # the critical pressure ratio
    else:
        with pytest.raises(NotConvergedError, match="after 2 iterations"):
            solve_flow(square(2), 1.0, 1.0, restart, -11.5, 2)
    assert restart.exists() == converged


def test_the_shipped_snapshots_are_those_of_the_config(train):
    case, table = SETTINGS.ls89, make_plan(SETTINGS).table
    expected = study_parameters([case.pitch, case.mach], case.grid, case.tests, case.seed)
    np.testing.assert_array_equal(np.vstack([table.train.parameters, table.test.parameters]), expected)
    assert (len(train), len(table.test.files)) == (66, 20)
    assert sum(path.stat().st_size for path in BLADE.parent.iterdir()) < 15e6
    for (pitch, _), points in zip(train.parameters, train.coordinates, strict=True):
        np.testing.assert_allclose(points, geometric_map(train.mesh.points, pitch), atol=1e-6)


def test_the_shipped_flows_conserve_mass_and_meet_the_outlet_pressure(train):
    pressures = quantity("Pressure", train.field_names, train.values)

    def integral(index, boundary, field):
        edges = train.mesh.boundaries[boundary]
        return np.abs(np.diff(train.coordinates[index][edges, 1])).ravel() @ field[edges].mean(axis=1)

    for index, (pitch, mach) in enumerate(train.parameters):
        flux = train.values[index, :, 1]
        assert integral(index, "outlet", flux) == pytest.approx(integral(index, "inlet", flux), rel=2e-3)
        expected = 10 / 9 * (1 + 0.2 * mach**2) ** -3.5
        assert integral(index, "outlet", pressures[index]) / pitch == pytest.approx(expected, rel=2e-3)


def test_the_landmarks_move_downstream_with_the_mach_number(train):
    landmarks = find_landmarks(train, SETTINGS)
    found = np.isfinite(landmarks.raw[..., 0]).sum(axis=0)
    assert 50 < found[0] < 66
    assert found[1:].tolist() == [66, 66, 66]
    assert np.all(np.diff(landmarks.points[:, 0, 0].reshape(11, 6)) > 0)


def test_the_study_has_the_published_errors_and_keeps_its_boundaries(train):
    test = ingest_snapshots(make_plan(SETTINGS).table.test, "test", SETTINGS)
    units, rom = train.box.to_unit(test.parameters), fit_registered(train, SETTINGS)
    linear = score(fit_linear(train).trimmed(), test, units).e_max()[-1]
    registered = score(rom.ensemble, test, units).e_max()[-1]
    published = json.loads((ROOT / "results/reference/summary.json").read_text())["errors"]
    # Another processor's round-off moves an optimiser's result by a few per cent.
    for name, errors, tolerance in (("linear", linear, 1e-3), ("registered", registered, 0.05)):
        expected = published[name]["domain"], published[name]["boundaries"]["blade"]
        assert errors[:2] == pytest.approx(expected, rel=tolerance), name

    phi, bottom = rom.map(units[-1]), train.mesh.points[np.unique(train.mesh.boundaries["bottom"])]
    pitch = test.parameters[-1, 0]
    assert np.abs(phi(bottom + np.array([0, 1]), wrap=False) - phi(bottom, wrap=False) - [0, pitch]).max() < 1e-6

    hf, mesh = rom.reference, train.mesh
    for name in ("blade", "inlet", "outlet"):
        wall = mesh.boundaries[name]
        undeformed = hf(mesh.points[wall[::4, 0]])
        for unit in np.random.default_rng(0).random((1000, 2)) if name == "blade" else units:
            deformation = rom.ensemble.common.deformation(unit)
            assert (deformation.share, deformation.min_jacobian > 0) == (1, True)
            moved = deformation(undeformed)
            assert np.sum(moved.weights * np.isin(mesh.triangles[moved.cells], wall), axis=1).min() > 1 - 1e-6
