import numpy as np
import pytest

from benchmarks.browser import MISSING, chromium, find_chromium
from compomap.maps.compositional.vertices import build_polytope
from synthetic import channel, geometry_on


def pytest_collection_modifyitems(items):
    """Start with the longest files, so that neither core is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in ("test_run.py", "test_faults.py", "test_tutorial.py"))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip(MISSING)
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def geometry():
    """The channel with a bump, periodic from left to right."""
    mesh = channel()
    polytope = build_polytope(mesh, {"lid": [[1, 1]]}, [[1.1, 0.55]], [["left", "right"]], degree=8, length=1)
    return geometry_on(mesh, polytope)


@pytest.fixture(scope="session")
def basis(geometry):
    return geometry.displacements.basis


@pytest.fixture
def random_displacement(basis, rng):
    """Draws smooth admissible displacements with a given largest value."""

    def draw(size):
        displacement = basis.expand(basis.adjoint(rng.normal(size=(basis.fields.shape[0] // 2, 2))))
        return displacement * size / np.abs(displacement).max()

    return draw
