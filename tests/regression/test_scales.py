import numpy as np
import pytest

from compomap import InputError
from compomap.data.snapshots import Snapshots
from compomap.regression.parameters import ParameterBox
from compomap.regression.scales import choose_scales
from synthetic import square

MESH = square(10)


def waves(values, phase):
    rows = np.array([(value, b) for value in values for b in (0, 0.5, 1)])
    x, y = MESH.points.T
    fields = np.array([np.sin(3 * x + phase(value) + b * y) for value, b in rows])
    return Snapshots(MESH, ("Re", "b"), rows, ("u",), fields[..., None])


def box_of(train, **given):
    return choose_scales(train.parameter_names, train.parameters, train.sample(), given)


@pytest.mark.parametrize("values", [np.geomspace(1, 30, 9), np.linspace(1, 30, 9), -np.linspace(1, 30, 9)])
@pytest.mark.parametrize(("phase", "scale"), [(lambda v: np.log(abs(v)), "log"), (lambda v: v / 8, "linear")])
def test_the_fields_decide_the_scale_however_the_runs_are_spaced(values, phase, scale):
    assert box_of(waves(values, phase)).scales == {"Re": scale, "b": "linear"}


def test_a_given_scale_is_kept_or_refused():
    train = waves(np.geomspace(1, 1e3, 7), np.log)
    assert box_of(train, Re="linear").scales["Re"] == "linear"
    for given, message in (({"b": "log"}, "'b' reaches or crosses zero"), ({"re": "log"}, "Did you mean 'Re'")):
        with pytest.raises(InputError, match=message):
            box_of(train, **given)


def test_no_scale_opens_a_gap_where_evenly_spaced_runs_start_near_zero():
    values = np.linspace(1e-3, 1, 9)
    units = box_of(waves(values, np.sqrt)).to_unit(np.column_stack([values, values]))
    assert np.diff(units[:, 0]).max() < 0.45 < np.log(values[1] / values[0]) / np.log(1e3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_logarithmic_box_is_even_in_decades_and_goes_on_through_zero(sign):
    box = ParameterBox.around(("a",), sign * np.array([[10.0], [1e5]]), np.array([True]))
    np.testing.assert_allclose(box.to_unit(sign * np.array([[1e3]])), 0.5)
    np.testing.assert_allclose(box.from_unit(np.array([[0.5]])), sign * 1e3)
    for value in sign * np.array([[300.0], [0.5], [-7.0]]):
        assert box.slopes(value) == pytest.approx((box.to_unit(value + 1e-5) - box.to_unit(value - 1e-5)) / 2e-5)
