import numpy as np
import pytest

import compomap
from compomap import InputError
from compomap.data.gas import CONSERVED, quantity
from compomap.data.snapshots import Snapshots
from compomap.rom.constraints import find_bounds
from synthetic import square

MESH, MUS = square(20), np.linspace(0.3, 0.7, 5)
X = MESH.points[:, 0]
STEP, RAMP = (1 + np.tanh((MUS[:, None] - X) / 0.02)) / 2, 0.1 + MUS[:, None] * X


def snapshots(**fields):
    values = np.stack([field + 0 * STEP for field in fields.values()], axis=-1)
    return Snapshots(MESH, ("mu",), MUS[:, None], tuple(fields), values)


@pytest.mark.parametrize("name", ["alpha.water", "Y_VELOCITY", "k", "p", "T"])
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (STEP, (0, 1)),
        (300 + 100 * STEP, (300, 400)),
        (2 * STEP - 1, (-1, 1)),
        (STEP * (1 + MUS[:, None]), (0, None)),
        (RAMP - 0.2 - MUS[:, None], None),
    ],
    ids=["a fraction", "kelvin", "both signs", "one end", "no end"],
)
def test_the_values_give_the_bounds_under_any_name(name, values, expected):
    assert find_bounds(snapshots(**{name: values})).by_name([name]).get(name) == expected


@pytest.mark.parametrize("seed", range(10))
def test_no_bound_changes_a_training_value(seed):
    offset, unit, ripple = np.random.default_rng(seed).normal(size=3) * 10.0 ** (seed - 4)
    train = snapshots(Y_H2O=offset + unit * STEP, k=unit * (STEP + 1e-4 * np.sin(99 * RAMP)), nut=ripple * RAMP)
    values = train.values.reshape(-1, 3)
    assert np.all(np.abs(find_bounds(train)(values, train.field_names) - values) <= 1e-6 * np.ptp(values, axis=0))


def test_a_component_has_none_though_it_rests_at_zero():
    assert find_bounds(snapshots(U_x=STEP, U_y=0)).by_name(["U_x", "U_y"]) == {}


def test_density_and_pressure_stay_positive():
    bounds = find_bounds(snapshots(Density=1 + 2 * STEP, Momentum_x=1, Momentum_y=-1, Energy=3))
    wild = np.array([[-1.0, 1, -1, 3], [1, 5, 0, 3], [2, 1, -1, 3]])
    tamed = bounds(wild, CONSERVED)
    assert tamed[0, 0] == 1
    assert quantity("Pressure", CONSERVED, tamed)[1] == pytest.approx(0.4 * 0.2)
    np.testing.assert_array_equal(tamed[2], wild[2])


@pytest.mark.slow
def test_a_model_keeps_the_bounds_that_it_found_or_was_given(tmp_path):
    fields = dict.fromkeys(["alpha.water", "free", "capped"], STEP)
    settings = {"rom": {"fall_back": True}, "joint": {"degree": 0}, "greedy": {"n_max": 2}}
    with pytest.warns(UserWarning, match="capped runs from .* beyond snapshots.bounds"):
        model = compomap.fit(
            fields, {"mu": MUS}, MESH, bounds={"free": [None, None], "capped": [None, 0.5]}, **settings
        )
    model.save(tmp_path / "model.nc")
    model = compomap.load(tmp_path / "model.nc")
    flow = model.predict({"mu": 0.46})
    assert model.bounds == {"alpha.water": (0, 1), "capped": (None, 0.5)}
    assert flow.free.min() < -0.01
    np.testing.assert_allclose(flow["alpha.water"], flow.free.clip(0, 1), atol=1e-6)
    np.testing.assert_allclose(flow.capped, flow.free.clip(max=0.5), atol=1e-6)
    with pytest.raises(InputError, match=r"snapshots.bounds: There is no field 'fre'"):
        compomap.fit(fields, {"mu": MUS}, MESH, bounds={"fre": [0, 1]})
