"""The rule for the weights, on out-of-fold errors that are given."""

import numpy as np
import pytest
from solutions import in_memory

from compomap.regression.folds import checks_of
from compomap.rom.weights import as_weights
from compomap.validation.weighing import weigh
from synthetic import grid

MESH, MUS = grid(60, 4, lambda s, t: (s, t)), np.linspace(0, 1, 17)
X = MESH.points[:, 0]
TRAIN = in_memory({"u": np.tile(3 * MUS[:, None] - 1, len(X))}, {"mu": MUS}, MESH)
CHECKS = checks_of(TRAIN.unit_parameters)
AT = MUS[[index for _, index in CHECKS], None]


def weighed(*errors):
    """Return the weighing of a linear ROM and a common frame, and the latter's weight at a parameter value."""
    linear, common = (np.broadcast_to(np.float32(each), (len(CHECKS), len(X)))[..., None] for each in errors)
    found = weigh(TRAIN, CHECKS, [linear], [common], False)
    return found, lambda mu: as_weights(found.weights(np.array([mu])))[1, :, 0]


@pytest.mark.parametrize("ratio", [0.5, 1, 1.2, 3])
def test_a_weight_is_in_proportion_to_the_mean_square_to_the_power_of_minus_three(ratio):
    np.testing.assert_allclose(weighed(0.5, 0.5 / ratio)[1](0.4), ratio**6 / (1 + ratio**6), rtol=1e-4)


def test_each_predictor_takes_over_where_and_when_it_is_better():
    weight = weighed(0.3, np.where((X < 0.5) == (AT < 0.5), 0.1, 0.5))[1]
    assert [round(float(weight(mu)[node])) for mu in (0.1, 0.9) for node in (0, -1)] == [1, 0, 0, 1]


def test_a_smooth_part_goes_to_the_linear_rom_unless_maps_are_far_better():
    """Its error at the real gaps is several times less than on a fold."""
    assert weighed(1e-4, 0.5e-4)[1](0.5).max() < 0.01
    assert weighed(1e-4, 1e-6)[1](0.5).min() > 0.99


def test_a_fold_is_scored_with_the_weights_that_the_others_give():
    """On one fold alone the common frame is right, and on all others the linear ROM."""
    lucky = CHECKS[3][0][[index for _, index in CHECKS], None]
    found = weighed(np.where(lucky, 1, 0.2), np.where(lucky, 0, 1))[0]
    assert found.errors[lucky[:, 0]].min() > 0.99
