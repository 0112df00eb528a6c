"""Blurring."""

import numpy as np
import pytest
from solids import box

from compomap.mesh.locate.locator import Locator
from compomap.numerics import elliptic
from compomap.registration.anneal import blurred
from synthetic import grid


@pytest.mark.parametrize(
    "mesh", [grid(60, 4, lambda s, t: (s, t / 10)), box(60, 4, 4, lambda x, y, z: (x, y / 10, z / 10))]
)
def test_a_periodic_wave_is_damped_as_its_wavenumber_says_across_the_seam_too(mesh, monkeypatch):
    monkeypatch.setattr(elliptic, "MOST_FACTORED", 0)  # the volume takes multigrid
    waves = np.sin(2 * np.pi * mesh.points[:, 0] + np.arange(3)[:, None])
    smooth = blurred(Locator(mesh, np.eye(mesh.dimension)[:1]), waves, 0.1)
    np.testing.assert_allclose(smooth, waves / (1 + 2 * (0.2 * np.pi) ** 2), atol=0.015)
