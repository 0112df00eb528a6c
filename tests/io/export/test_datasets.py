import numpy as np
import xarray as xr

from compomap.data.datasets import at_points


def test_predictions_of_one_shape_share_nothing(rng):
    points, values = rng.random((5, 2)), rng.random((5, 3))
    first = at_points({"U": values}, points)
    first.attrs["note"] = first.U.attrs["units"] = first.x.attrs["units"] = "m"
    first["p"] = first.x
    second = at_points({"U": 2 * values}, 2 * points)
    coordinates = {"x": ("node", 2 * points[:, 0]), "y": ("node", 2 * points[:, 1])}
    xr.testing.assert_identical(second, xr.Dataset({"U": (("node", "component"), 2 * values)}, coordinates))
    second.U[0] = 0
    assert np.array_equal(first.U, values)
    assert np.array_equal(first.x, points[:, 0])
