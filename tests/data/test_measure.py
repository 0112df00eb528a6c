"""A field's error over its variation, against the formula."""

import numpy as np
import pytest
from solutions import in_memory

from synthetic import grid

MESH, MUS = grid(30, 6, lambda s, t: (s**3, t)), np.linspace(0, 1, 7)
X, Y = MESH.points.T
WAVE = np.sin(4 * X + 2 * MUS[:, None]) * (1 + Y)


def snapshots(**fields):
    return in_memory(fields, {"mu": MUS}, MESH)


def measured(train, errors):
    return train.measure(train.regions.means(errors**2))


def test_all_nodes_count_alike_on_the_domain_and_on_each_boundary(rng):
    train, errors = snapshots(u=WAVE), rng.normal(size=(len(X), 1))
    regions = [slice(None), *map(np.unique, MESH.boundaries.values())]
    expected = [np.sqrt(np.mean(errors[nodes] ** 2) / WAVE[:, nodes].var(axis=0).mean()) for nodes in regions]
    np.testing.assert_allclose(measured(train, errors)[:, 0], expected)


def test_cell_data_count_cell_by_cell(rng):
    values = rng.normal(size=len(MESH.cells)) * MUS[:, None] + np.arange(len(MESH.cells))
    assert snapshots(u=values).measure.variations[0, 0] == pytest.approx(np.sqrt(values.var(axis=0).mean()))


@pytest.mark.parametrize("as_vector", [True, False])
def test_a_vector_is_one_field(as_vector):
    train = snapshots(U=np.dstack([WAVE, 2 * WAVE])) if as_vector else snapshots(U_x=WAVE, U_y=2 * WAVE)
    assert train.measure.names == ("U",)
    assert train.measure.variations[0, 0] == pytest.approx(np.sqrt(5 * WAVE.var(axis=0).mean()))


@pytest.mark.parametrize(("offset", "unit"), [(1e5, 1), (0, 1e-12), (-3e9, 1e6)])
def test_no_offset_or_unit_changes_it(offset, unit, rng):
    errors = rng.normal(size=(len(X), 1))
    train = snapshots(p=offset + unit * WAVE)
    np.testing.assert_allclose(measured(train, unit * errors), measured(snapshots(p=WAVE), errors), rtol=1e-6)
    assert train.measure.counts.all()


def test_a_constant_and_round_off_do_not_count_and_a_small_smooth_field_does(rng):
    noise = rng.normal(size=WAVE.shape)
    train = snapshots(u=WAVE, small=1e-14 * WAVE, constant=300 + 0 * WAVE, w=1e-14 * noise, p=1e5 * (1 + 1e-7 * noise))
    assert train.measure.counts.tolist() == [True, True, False, False, False]
    assert train.measure.overall(np.array([0.3, 0.4, 9, 9, 9])) == pytest.approx(np.sqrt(0.125))
