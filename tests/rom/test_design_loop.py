"""What an optimiser needs of a model: smoothness, derivatives, many rows, outputs, and copies in other processes."""

import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import minimize

import compomap
from compomap import InputError
from synthetic import CONFIG, ROOT, channel

pytestmark = pytest.mark.slow

RUNS = pd.DataFrame([(m, h) for m in np.linspace(0.8, 0.9, 7) for h in (0.5, 0.7, 1, 1.4, 2)], columns=["Ma", "h"])
MU = {"Ma": 0.8437, "h": 0.83}


def flow_at(mach, height):
    """A shock that moves with Ma, in a channel whose lid moves with the height."""
    x, y = channel(60, 6, 1 + 0.1 * np.log(height)).points.T
    step = np.tanh((x - 0.7 - 6 * (mach - 0.8) - 0.1 * y * np.log(height)) / 0.08)
    return {"x": x, "y": y, "Pressure": 2 + mach * step, "Velocity": np.column_stack([3 - step, 0.1 * y * height])}


def lift(mach, height):
    return np.sin(10 * mach) + np.log(height)


@pytest.fixture(scope="module")
def model():
    settings = {key: CONFIG[key] for key in ("objective", "joint", "greedy")} | {"polytope": {"layers": 1}}
    return compomap.fit(
        [flow_at(*row) for row in RUNS.values],
        RUNS.assign(CL=lift(*RUNS.values.T)),
        channel(60, 6),
        outputs=["CL"],
        scales={"h": "log"},
        walls=["wall"],
        forces={"length": 2, "angle": 0, "pressure": 2, "dynamic_pressure": "Ma", "viscosity": 0},
        **settings,
    )


def everything(model, parameters):
    flow = model.predict(parameters)
    return {name: flow[name].values for name in model.fields} | model.quantities(parameters)


def assert_derivatives(model, at, ahead, behind, tolerance):
    exact = model.derivatives(at)
    for name, (low, high) in model.parameters.items():
        after, before = (everything(model, at | {name: at[name] + step * (high - low)}) for step in (ahead, -behind))
        for key in after:
            difference = (after[key] - before[key]) / ((ahead + behind) * (high - low))
            miss = np.linalg.norm(exact[key].sel(parameter=name) - difference)
            assert miss <= tolerance * np.linalg.norm(difference) + 1e-14 / (ahead + behind), (name, key)


def test_derivatives_agree_with_central_differences_and_with_an_optimisers_own(model):
    assert {"CL", "CL_wall", "force_y_wall"} <= set(model.derivatives(MU))
    assert_derivatives(model, MU, 1e-6, 1e-6, 1e-4)
    assert_derivatives(model, MU, 1e-8, 0, 1e-2)


def test_they_are_near_those_of_the_truth(model):
    truth = (flow_at(MU["Ma"] + 1e-6, MU["h"])["Pressure"] - flow_at(*MU.values())["Pressure"]) / 1e-6
    rates = model.derivatives(MU)
    assert np.linalg.norm(rates.Pressure.sel(parameter="Ma") - truth) < 0.03 * np.linalg.norm(truth)
    assert rates.CL.values == pytest.approx([10 * np.cos(10 * MU["Ma"]), 1 / MU["h"]], rel=1e-2)


@pytest.mark.parametrize("version", ["format2"])
def test_older_models_with_layers_and_seams_have_them_too(version):
    stored = compomap.load(ROOT / "tests/stored" / version / "model.nc")
    assert_derivatives(stored, {"position": 1.06, "height": 0.94}, 1e-6, 1e-6, 1e-4)


def test_scipys_defaults_recover_a_mach_number_from_a_force_from_ten_starts(model):
    def force(mach):
        return model.quantities(MU | {"Ma": mach})["force_y_wall"]

    goal = force(MU["Ma"])
    for start in np.linspace(0.8, 0.9, 10):
        found = minimize(lambda x: (force(x[0]) - goal) ** 2, [start], bounds=[model.parameters["Ma"]])
        assert found.success
        assert found.x[0] == pytest.approx(MU["Ma"], abs=1e-5)


def test_many_rows_give_what_each_gives_alone(model):
    rows = pd.DataFrame({"Ma": [0.81, 0.88], "h": [0.6, 1.7], "note": ["a", "b"]})
    flows, rates, second = model.predict(rows), model.derivatives(rows), {"Ma": 0.88, "h": 1.7}
    assert flows.Velocity.dims == ("snapshot", "node", "component")
    assert rates.Pressure.dims == ("snapshot", "parameter", "node")
    for name in ("Pressure", "y"):
        np.testing.assert_array_equal(flows[name][1], model.predict(second)[name])
    assert flows.CL[1] == model.quantities({"Ma": [0.81, 0.88], "h": 1.7})["CL"][1] == model.quantities(second)["CL"]
    assert model.predict(rows, [[1, 0.5]]).Pressure.shape == (2, 1)
    assert model.error_estimates(rows)["fields"]["Pressure"].shape == (2,)
    with pytest.raises(InputError, match="Ma has 2, h has 3"):
        model.predict({"Ma": [0.81, 0.82], "h": [1, 1, 1]})


def test_a_used_model_pickles_and_works_in_a_pool(model):
    xr.testing.assert_identical(model.predict(MU), pickle.loads(pickle.dumps(model)).predict(MU))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert pool.submit(model.quantities, MU).result() == model.quantities(MU)


def test_an_output_is_no_parameter_and_has_its_own_error_which_outlast_the_file(model, tmp_path):
    model.save(tmp_path / "model.nc")
    loaded = compomap.load(tmp_path / "model.nc")
    estimates, error = loaded.error_estimates(MU), abs(loaded.quantities(MU)["CL"] - lift(*MU.values()))
    assert list(loaded.parameters) == ["Ma", "h"]
    assert (loaded.scales, estimates) == (model.scales, model.error_estimates(MU))
    assert error < 10 * estimates["outputs"]["CL"] < 0.02
