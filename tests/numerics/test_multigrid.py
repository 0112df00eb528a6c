import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from solids import box

from compomap.mesh.linear import lumped_masses, stiffness
from compomap.mesh.locate.locator import Locator
from compomap.numerics.multigrid import Multigrid


@pytest.mark.parametrize("count", [2, 8, 19])
def test_it_gives_what_a_factor_gives_on_any_number_of_cores(rng, monkeypatch, count):
    mesh, solutions = box(14, 12, 10, lambda x, y, z: (x, y**3, z)), []
    matrix = sparse.csr_array(stiffness(Locator(mesh)) + sparse.diags_array(lumped_masses(mesh)))
    loads = rng.normal(size=(len(mesh.points), count)) * np.arange(count)  # the first is zero
    for cores in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        solutions.append(Multigrid.of(matrix, 1e-10)(loads))
    np.testing.assert_array_equal(*solutions)
    np.testing.assert_allclose(solutions[0], spsolve(matrix, loads), rtol=1e-6, atol=1e-6)
