"""The floor that the simulations' own noise sets to the error."""

import numpy as np
import pytest

import compomap
from compomap.io.store.snapshots import read_snapshots
from synthetic import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]


def test_it_is_the_size_of_the_noise_that_was_added(rng):
    a, (x, y) = np.linspace(0, 1, 25), np.meshgrid(np.linspace(0, 1, 20), np.linspace(0, 1, 10))
    clean = np.sin(2 * a)[:, None, None] * (1 + x * y)
    noisy = clean + 0.05 * rng.normal(size=clean.shape)
    found = compomap.fit({"u": noisy, "v": clean}, {"a": a}).validation
    assert found["noise"] == {"u": pytest.approx(0.05 / np.sqrt(noisy.var(axis=0).mean()), rel=0.15)}
    assert "noise is the floor" in found["verdict"]


def test_runs_that_drift_out_of_phase_show_none():
    runs = read_snapshots(ROOT / "resources/wake/snapshots.nc")
    rows = np.flatnonzero(np.isin(runs.parameters[:, 0].round(6), [0.8, 0.9, 1, 1.1, 1.2]))
    files = [f"{ROOT}/resources/wake/snapshots.nc#{row}" for row in rows]
    found = compomap.fit(files, dict(zip(runs.parameter_names, runs.parameters[rows].T, strict=True))).validation
    assert "noise" not in found
