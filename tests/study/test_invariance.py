"""No offset, unit, name, field of round-off or jitter of the parameters changes an error twofold."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import compomap
from synthetic import grid

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

MESH = grid(40, 4, lambda s, t: (2 * s, t))
X, Y = MESH.points.T
GRID = np.array(list(product(np.linspace(1, 2, 6), np.linspace(1, 2, 4))))
SEEDS = range(2)


def fields(rows, seed):
    """A front with a seeded speed, slant and width, and a smooth field."""
    speed, slant, width = np.random.default_rng(seed).uniform([0.4, -0.2, 0.07], [0.7, 0.2, 0.1])
    a, b = rows.T[:, :, None] - 1.5
    return np.tanh((1 + speed * a + 0.2 * b + slant * Y - X) / width) * (1 + 0.3 * b), np.sin(X * (2 + b) + a) + Y


def errors(seed, names=("a", "b", "p", "T"), offset=0.0, unit=1.0, noise=0.0, jitter=0.0, scale=1.0):
    """Return each field's mean test error over its variation, and then its validated one."""
    rng = np.random.default_rng([seed, 1])
    tests, rows = rng.uniform(1, 2, (12, 2)), GRID * (1 + jitter * rng.uniform(-1, 1, GRID.shape))
    known = dict(zip(names[2:], fields(rows, seed), strict=True))
    given = {name: offset + unit * values for name, values in known.items()}
    given |= {"w": noise * rng.normal(size=(len(rows), len(X)))} if noise else {}
    model = compomap.fit(given, dict(zip(names[:2], scale * rows.T, strict=True)), MESH)
    flows = model.predict(dict(zip(names[:2], scale * tests.T, strict=True)))
    misses = [(flows[name].values - offset) / unit - own for name, own in zip(known, fields(tests, seed), strict=True)]
    tested = np.sqrt(np.mean(np.square(misses), axis=2)).mean(axis=1) / np.sqrt(np.var([*known.values()], 1).mean(1))
    return np.array([*tested, *(model.validation["fields"][name] for name in known)])


plain = cache(errors)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    "change",
    [
        {"offset": 1e5},
        {"unit": 1e-9, "scale": 1e6},
        {"names": ("time", "Re", "Y_VELOCITY", "alpha.water")},
        {"names": ("Ma", "time", "k", "Density")},
        {"noise": 1e-14},
        {"jitter": 1e-4},
    ],
    ids=str,
)
def test_an_error_stays_within_a_factor_of_two(seed, change):
    ratios = errors(seed, **change) / plain(seed)
    assert np.all((ratios > 0.5) & (ratios < 2)), ratios
    assert plain(seed).max() < 0.1
