"""Loads and flows from what files state: values on patches, dimensions, the viscosity, an axis, a gauge pressure."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from fluent_files import write_legacy
from foam_cases import Case

import compomap
from compomap.cli import main
from compomap.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:Registration helps nowhere")
SPEEDS = [1.0, 2.0, 4.0, 5.0]
AT = {"speed": 3}


def couette(folder, speed, shear=False, eddy=0, nu=0.1, **options):
    """A plug enters a channel whose top moves, and the cells have Couette's profile, and a kinematic pressure."""
    case = Case(folder, types={"top": "wall"}, **options)
    x, y, _ = case.centres.T

    def field(name, dimensions, values, conditions):
        kind = "vector" if values.ndim > 1 else "scalar"
        body = f"dimensions [{dimensions} 0 0 0 0]; internalField nonuniform List<{kind}> ".encode() + case.listed(
            values
        )
        others = '".*" { type zeroGradient; }'
        case.file(
            folder / "1" / name,
            f"vol{kind.title()}Field",
            body + f"; boundaryField {{ {others} {conditions} }}".encode(),
        )

    def fixed(patch, value):
        return f"{patch} {{ type fixedValue; value uniform {value}; }}"

    case.write([])
    walls = f"bottom {{ type noSlip; }} {fixed('top', f'({speed} 0 0)')} {fixed('inlet', f'({speed / 2} 0 0)')}"
    field("U", "0 1 -1", np.outer(speed * y, [1, 0, 0]), walls)
    field("p", "0 2 -2", speed * (2 - x), fixed("top", 7 * speed))
    if shear:
        field("wallShearStress", "0 2 -2", np.zeros((len(x), 3)), fixed("bottom", f"({-speed} 0 0)"))
    if eddy:
        field("nut", "0 2 -1", 1 + 0 * x, fixed("wall", eddy))
    case.file(folder / "constant/transportProperties", "dictionary", f"nu [0 2 -1 0 0 0 0] {nu};".encode())
    case.file(
        folder / "constant/turbulenceProperties", "dictionary", b"simulationType %b;" % (b"RAS" if eddy else b"laminar")
    )
    return folder


def fitted(folder, forces=None, **options):
    cases = [couette(folder / str(speed), speed, **options) for speed in SPEEDS]
    return compomap.fit(cases, {"speed": SPEEDS}, forces=forces or {})


@pytest.fixture(scope="module")
def laminar(tmp_path_factory):
    forces = {"length": 2, "angle": 0, "speed": "speed", "density": 1.225, "pressure": 0}
    return fitted(tmp_path_factory.mktemp("laminar"), forces)


def test_patches_give_forces_flows_and_the_friction_of_a_moving_wall(laminar):
    expected = {"force_y_top": 42, "force_y_bottom": -6, "friction_x_bottom": 0.6, "friction_x_top": -0.6}
    expected |= {"volume_flow_inlet": -1.5, "volume_flow_outlet": 1.5, "CD_top": -0.6 / 9, "pressure_moment_z_top": 42}
    found = laminar.quantities(AT)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-5)


def test_a_probe_on_a_wall_has_the_walls_value(laminar):
    found = laminar.predict(AT, points=[[0, 0], [0.6, 0], [1.1, 1]])
    np.testing.assert_allclose(found["U"][:, 0], [0, 0, 3], atol=1e-5)


def test_a_boundary_has_its_faces_in_the_files_order_with_shear_and_cp(laminar, tmp_path):
    wall = laminar.predict(AT, boundary="bottom")
    np.testing.assert_allclose([wall["cell_x"], wall["cell_y"]], [[0.25, 0.75, 1.25, 1.75], [0] * 4])
    np.testing.assert_allclose(
        [wall["wall_shear"][:, 0], wall["Cp"]], [[0.3] * 4, 3 * (2 - wall["cell_x"]) / 4.5], rtol=1e-5
    )
    laminar.save(tmp_path / "model.nc")
    for name in ("wall.csv", "wall.vtu"):
        words = ["predict", str(tmp_path / "model.nc"), "speed=3", "--boundary", "bottom", "-o", str(tmp_path / name)]
        assert CliRunner().invoke(main, words, catch_exceptions=False).exit_code == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "wall.csv")["Cp"], wall["Cp"])
    with pytest.raises(InputError, match="bottom"):
        laminar.predict(AT, boundary="botom")


@pytest.mark.parametrize("shape", [(4, 3, 1), (4, 3, 2)])
def test_a_wall_function_has_its_eddy_viscosity(tmp_path, shape):
    assert fitted(tmp_path, eddy=0.4, shape=shape).quantities(AT)["friction_x_bottom"] == pytest.approx(
        3 / shape[2], rel=1e-5
    )


def test_a_viscosity_may_follow_the_parameters(tmp_path):
    cases = [couette(tmp_path / str(speed), speed, nu=1 / speed) for speed in SPEEDS]
    assert compomap.fit(cases, {"speed": SPEEDS}).quantities(AT)["friction_x_bottom"] == pytest.approx(2, rel=1e-5)


def test_a_walls_own_field_is_predicted_and_judged_there_alone(tmp_path):
    fitted(tmp_path, shear=True).save(tmp_path / "model.nc")
    model = compomap.load(tmp_path / "model.nc")
    np.testing.assert_allclose(model.predict(AT, boundary="bottom")["wallShearStress"], [[-3, 0, 0]] * 4, atol=1e-5)
    assert model.predict(AT)["wallShearStress"].isnull().all()
    assert "wallShearStress" not in model.predict(AT, boundary="inlet")
    probes = model.predict(AT, points=[[1, 0], [1, 0.5]])["wallShearStress"][:, 0]
    np.testing.assert_allclose(probes, [-3, np.nan], rtol=1e-5)
    assert model.quantities(AT)["friction_x_bottom"] == pytest.approx(6, rel=1e-5)
    assert "the field 'wallShearStress' inside the domain" in model.left_out


@pytest.mark.parametrize(
    ("shape", "baffle"), [((4, 3, 1), ((1, 2), (5, 6))), ((4, 3, 2), ((1, 2), (5, 6), (13, 14), (17, 18)))]
)
def test_a_baffle_feels_the_pressure_on_both_its_sides(tmp_path, shape, baffle):
    found = fitted(tmp_path, shape=shape, baffle=baffle).quantities(AT)
    assert found["force_x_bottom"] == pytest.approx(3 * 0.5 * 2 / 3 / shape[2], rel=1e-5)


def test_a_fluent_axis_turns_the_flow(tmp_path):
    files = []
    for k in range(3):
        write_legacy(case := tmp_path / f"{k}.cas", data := tmp_path / f"{k}.dat")
        case.write_text(case.read_text().replace("wall floor", "axis floor"))
        sections = (
            f"(300 ({code} 2 1 0 0 1 6)\n({f'{value} ' * 6}))\n" for code, value in {101: 1, 111: 1 + k, 112: 0}.items()
        )
        data.write_text('(0 "a pipe")\n(33 (6 17 12))\n' + "".join(sections))
        files.append(data)
    assert compomap.fit(files, {"k": range(3)}).quantities({"k": 0})["mass_flow_outlet"] == pytest.approx(4 * np.pi)


def stagnation(is_round, **settings):
    """The flow u = s (-x, y / 2) or s (-x, y) meets the wall x = 0, under the pressure 1."""
    x, y = np.meshgrid(np.linspace(-1, 0, 6), np.linspace(0, 1, 7))
    fields = {"U_x": -x, "U_y": y / (1 + is_round), "p": 1 + 0 * x}
    data = {name: np.multiply.outer(SPEEDS, values) for name, values in fields.items()} | {"x": x[0], "y": y[:, 0]}
    return compomap.fit(data, {"speed": SPEEDS}, walls=["x_max"], forces={"viscosity": 0}, **settings).quantities(AT)


def test_the_mass_balance_or_the_setting_tells_an_axisymmetric_flow():
    found = stagnation(True)
    assert [found["force_x_x_max"], found["volume_flow_x_min"]] == pytest.approx([3 * np.pi, -3 * np.pi], rel=1e-5)
    assert "force_y_x_max" not in found
    planar = stagnation(False), stagnation(True, axisymmetric=False)
    assert [each["force_x_x_max"] for each in planar] == pytest.approx([3, 3], rel=1e-5)


@pytest.mark.parametrize("with_temperature", [True, False])
def test_a_gauge_pressure_gives_the_true_mach_number_and_cp(with_temperature):
    x = np.linspace(0, 1, 9) + np.zeros((len(SPEEDS), 4, 1))
    speed, absolute, temperature = 100 * np.reshape(SPEEDS, (-1, 1, 1)) + 0 * x, 3e5 + 1e4 * x, 300 - 20 * x
    data = {"U_x": speed, "U_y": 0 * x, "p": absolute - 1e5, "rho": absolute / (287 * temperature)}
    data |= {"x": x[0, 0], "y": np.arange(4.0)} | ({"T": temperature} if with_temperature else {})
    settings = {} if with_temperature else {"operating_pressure": 1e5}
    forces = {"length": 1, "angle": 0, "pressure": 0, "mach": 0.5}
    found = compomap.fit(data, {"speed": SPEEDS}, forces=forces, **settings).predict(AT, derived=["Mach", "Cp"])
    np.testing.assert_allclose(found["Mach"], 300 / np.sqrt(1.4 * 287 * temperature[0]), rtol=1e-5)
    np.testing.assert_allclose(found["Cp"], (absolute[0] - 1e5) / (0.7 * 1e5 * 0.25), rtol=1e-5)
