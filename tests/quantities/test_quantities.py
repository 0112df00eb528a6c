"""Forces, mass flows and shock positions, against closed forms in a wedge-shaped duct whose walls move."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner
from solutions import unregistered

import compomap
from compomap.cli import main
from compomap.data.snapshots import Snapshots
from compomap.quantities.finding import find_quantities
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.registration.settings import ShockDetector
from compomap.report.assessment import assess
from compomap.rom.linear import fit_linear
from synthetic import grid

GAMMA, ROOF = 1.3, "in/let é"
SHOCK = ShockDetector(type="shock", boundary="wall", field="Marker")
FIELDS = ("Density", "Momentum_x", "Momentum_y", "Energy", "Marker")


def duct(slopes):
    """Between y = 0 and y = slope x, from x = 1 to 2: momentum (x, y), pressure 5 + x. Marker is 1 at x = 1 + slope."""
    meshes = [grid(20, 3, lambda s, t, slope=slope: (1 + s, slope * (1 + s) * t)) for slope in slopes]
    values = [
        np.column_stack([2 + 0 * x, x, y, (5 + x) / (GAMMA - 1) + (x**2 + y**2) / 4, 2 + slope - x])
        for slope, (x, y) in zip(slopes, (mesh.points.T for mesh in meshes), strict=True)
    ]
    sides = {ROOF if name == "lid" else name: edges for name, edges in meshes[0].boundaries.items()}
    mesh, points = replace(meshes[0], boundaries=sides), np.array([mesh.points for mesh in meshes])
    return Snapshots(mesh, ("slope",), np.array(slopes)[:, None], FIELDS, np.array(values), points)


def exact(slope):
    forces = {"force_x_wall": 0, "force_y_wall": -6.5, f"force_x_{ROOF}": -6.5 * slope, f"force_y_{ROOF}": 6.5}
    moments = {"wall": -(7.5 + 7 / 3), ROOF: (7.5 + 7 / 3) * (1 + slope**2)}
    forces |= {f"{kind}moment_z_{wall}": moments[wall] for wall in moments for kind in ("pressure_", "")}
    return forces | {
        "mass_flow_left": -slope,
        "mass_flow_right": 4 * slope,
        "shock_x_wall": 1 + slope,
        "shock_y_wall": 0,
    }


TRAIN = duct(np.linspace(0.2, 0.8, 9))


@pytest.fixture(scope="module")
def rom():
    return unregistered(TRAIN, landmarks=[SHOCK], gamma=GAMMA)


def test_readings_match_the_closed_forms_and_a_missing_shock_is_nan(rom):
    flows = duct([0.43, 1.5])
    assert rom.quantities(flows.coordinates[0], flows.values[0], {}) == pytest.approx(exact(0.43))
    assert np.isnan(rom.quantities(flows.coordinates[1], flows.values[1], {})["shock_x_wall"])
    assert np.isnan(rom.quantities(flows.coordinates[0], -flows.values[0], {})["force_y_wall"])


def test_only_what_the_fields_allow_is_read():
    def readings(**fields):
        train = replace(TRAIN, field_names=tuple(fields), values=np.stack(list(fields.values()), axis=-1))
        found = find_quantities(train, [], GAMMA)(train.coordinates[0], train.values[0], {})
        return {name: value for name, value in found.items() if "moment" not in name}

    x, y = np.moveaxis(TRAIN.coordinates, -1, 0)
    forces, flows = ({k: v for k, v in exact(0.2).items() if k.startswith(kind)} for kind in ("force", "mass"))
    assert readings(U_x=x, U_y=y, p=5 + x) == pytest.approx(
        forces | {k.replace("mass", "volume"): v for k, v in flows.items()}
    )
    assert readings(U_x=x / 2, U_y=y / 2, rho=2 + 0 * x) == pytest.approx(flows)
    assert readings(p=5 + x) == {}
    no_slip = y * (TRAIN.parameters * x - y)
    assert {name: readings(U_x=no_slip, U_y=0 * y, p=5 + x)[name] for name in forces} == pytest.approx(forces)


def test_a_model_stored_without_the_loads_gives_what_it_gave(rom):
    plain = {key: value for key, value in rom.quantities.plain().items() if key != "loads"}
    flow, old = duct([0.43]), QuantitiesOfInterest.of_plain(TRAIN.mesh, FIELDS, plain)
    expected = {name: value for name, value in exact(0.43).items() if "moment" not in name}
    assert old(flow.coordinates[0], flow.values[0], {}) == pytest.approx(expected)


def test_predict_prints_and_stores_them(rom, tmp_path):
    def predict(*arguments):
        return CliRunner().invoke(main, ["predict", *map(str, [path, *arguments])], catch_exceptions=False)

    compomap.Model(rom).save(path := tmp_path / "model.nc")
    quantities = compomap.load(path).quantities({"slope": 0.43})
    assert quantities == pytest.approx(exact(0.43), abs=1e-3)
    printed = dict(line.split(" = ") for line in predict("slope=0.43", "-o", tmp_path / "a.nc").stderr.splitlines())
    assert list(printed)[: 1 + len(quantities)] == ["error_estimate", *quantities]
    assert {"error_estimate_in_Density", "error_estimate_on_wall", "error_over_variation"} <= set(printed)
    assert xr.load_dataset(tmp_path / "a.nc").attrs["force_x_in_let é"] == quantities[f"force_x_{ROOF}"]

    (table := tmp_path / "table.csv").write_text("slope\n0.43\n0.7\n")
    predict(table, "-o", tmp_path / "b.vtu")
    predict(table, "-o", tmp_path / "b.nc")
    series, beside = xr.load_dataset(tmp_path / "b.nc"), pd.read_csv(tmp_path / "b.quantities.csv")
    assert series.mass_flow_right.values == pytest.approx([4 * 0.43, 4 * 0.7], abs=1e-5)
    assert series.error_estimate.values == pytest.approx(beside.error_estimate.values)
    assert "error_estimate" not in series.attrs


def test_the_summary_has_both_roms_errors_in_them(rom):
    linear = fit_linear(TRAIN)
    biased = replace(linear, mean=linear.mean + np.array([0, 0, 0, 1, 0]))
    force = assess(rom, biased, TRAIN, duct([0.33, 0.61]))["quantities"]["force_y_wall"]
    assert force["range"] == pytest.approx([-6.5, -6.5])
    assert force["errors"] == pytest.approx({"linear": GAMMA - 1, "registered": 0}, abs=1e-4)


def test_without_test_snapshots_it_has_the_out_of_fold_ones(rom):
    values = assess(rom, fit_linear(TRAIN), TRAIN, None)["quantities"]["shock_x_wall"]["values"]
    np.testing.assert_allclose(values["truth"], [exact(mu)["shock_x_wall"] for mu in rom.out_of_fold.parameters[:, 0]])
    assert values["registered"] != values["truth"]


def test_rows_that_are_read_together_keep_their_own_readings_beside_one_that_is_no_gas(rom):
    flows, nodes = duct([0.43, 0.5, 0.7]), rom.quantities.nodes
    flows.values[1] *= -1
    found = rom.quantities.read(
        *(each[:, nodes].swapaxes(0, 1) for each in (flows.coordinates, flows.values)), [{}] * 3
    )
    for row, slope in (0, 0.43), (2, 0.7):
        assert {name: own[row] for name, own in found.items()} == pytest.approx(exact(slope))
    assert np.isnan(found["force_y_wall"][1])


def test_more_rows_than_one_pass_takes_keep_their_order(rom):
    slopes = np.random.default_rng(0).uniform(0.2, 0.8, 75)
    np.testing.assert_allclose(
        compomap.Model(rom).quantities({"slope": slopes})["mass_flow_right"], 4 * slopes, rtol=1e-3
    )
