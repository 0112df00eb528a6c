"""Friction, moments and coefficients, against closed forms."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from solutions import solution, unregistered

import compomap
from compomap.data.merging import merge_solutions
from compomap.errors import InputError
from compomap.mesh.cells import nodes_to_centres
from compomap.quantities.finding import find_quantities
from compomap.quantities.forces import ForceSettings
from compomap.quantities.quantities import QuantitiesOfInterest
from synthetic import grid, ring

SPEEDS, MU = np.array([1.0, 2.0, 3.0]), 0.1
CHANNEL = grid(8, 40, lambda s, t: (2 * s, t))
REFERENCES = {"length": 2, "angle": 0, "density": 1, "speed": "U", "pressure": 0}


def sweep(fields, mesh=CHANNEL, on_cells=False):
    """`fields` gives them by name, from x, y and the parameter U."""
    x, y = (nodes_to_centres(mesh) @ mesh.points if on_cells else mesh.points).T
    each = [{name: field + 0 * x for name, field in fields(x, y, speed).items()} for speed in SPEEDS]
    solutions = [("run", solution(mesh, **{"on_cells" if on_cells else "on_nodes": one})) for one in each]
    return merge_solutions(solutions, ["U"], SPEEDS[:, None])


def read(train, walls=None, **forces):
    """Return the readings at U = 2, after a round trip through JSON and pickle, and the description."""
    found = find_quantities(train, [], 1.4, walls, ForceSettings(**forces))
    stored = QuantitiesOfInterest.of_plain(
        train.mesh, train.field_names, json.loads(json.dumps(found.plain())), train.layout
    )
    quantities = pickle.loads(pickle.dumps(stored))
    return quantities(train.mesh.points, train.values[1], {"U": 2.0}), " ".join(quantities.describe())


def couette(x, y, speed):
    return {"U_x": speed * y, "U_y": 0, "p": 0}


def poiseuille(x, y, speed):
    return {"U_x": 4 * speed * y * (1 - y), "U_y": 0, "p": -8 * MU * speed * x}


@pytest.mark.parametrize("angle", [0, 0.7, 3])
def test_couette_flow_drags_one_wall_and_holds_back_the_other_on_any_slant(angle):
    turn = np.exp(1j * angle)

    def place(s, t):
        z = (2 * s + 0.3 * t + 1j * t) * turn
        return z.real, z.imag

    def fields(x, y, speed):
        momentum = 3 * speed * ((x + 1j * y) / turn).imag * turn
        return {"Momentum_x": momentum.real, "Momentum_y": momentum.imag, "Density": 3, "p": 0, "Laminar_Viscosity": MU}

    readings, text = read(sweep(fields, grid(5, 4, place)))
    for wall, force in {"wall": 4 * MU * turn, "lid": -4 * MU * turn}.items():
        assert readings[f"friction_x_{wall}"] + 1j * readings[f"friction_y_{wall}"] == pytest.approx(force)
    assert (readings["moment_z_wall"], readings["moment_z_lid"]) == pytest.approx((0, 4 * MU))
    assert "Friction on wall, lid: from the velocity and Laminar_Viscosity." in text


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("viscosity", [{"viscosity": MU}, {"reynolds": 40}])
def test_poiseuille_flow_has_its_friction_from_a_given_viscosity(on_cells, viscosity):
    readings, _ = read(sweep(poiseuille, on_cells=on_cells), **REFERENCES, **viscosity)
    assert readings["friction_x_wall"] == readings["friction_x_lid"] == pytest.approx(16 * MU, rel=0.03)
    assert (readings["CD_wall"], readings["CDp_wall"]) == pytest.approx((4 * MU, 0), rel=0.03)


def test_a_rotating_cylinder_feels_its_torque():
    def vortex(x, y, speed):
        return {"U_x": -speed * y / (x**2 + y**2), "U_y": speed * x / (x**2 + y**2), "p": 1}

    mesh = ring(96, 16, (1, 1.2))
    readings, _ = read(sweep(vortex, mesh), viscosity=MU)
    torques = sorted(readings[f"moment_z_{name}"] for name in mesh.boundaries)
    assert torques == pytest.approx([-8 * np.pi * MU, 8 * np.pi * MU], rel=0.02)


@pytest.mark.parametrize(
    ("shear", "on_cells"),
    [
        (lambda tau, q: {"wallShearStress_x": -tau, "wallShearStress_y": 0}, False),
        (lambda tau, q: {"x-wall-shear": tau, "y-wall-shear": 0}, False),
        (lambda tau, q: {"x-wall-shear": tau, "y-wall-shear": 0}, True),
        (lambda tau, q: {"Skin_Friction_Coefficient_x": tau / q, "Skin_Friction_Coefficient_y": 0}, False),
    ],
)
def test_each_solvers_shear_has_its_sign_and_scale(shear, on_cells):
    def fields(x, y, speed):
        return poiseuille(x, y, speed) | shear(4 * MU * speed * (np.abs(y - 0.5) > 0.48), speed**2 / 2)

    readings, _ = read(sweep(fields, on_cells=on_cells), **REFERENCES, viscosity=7)
    assert readings["friction_x_lid"] == pytest.approx(16 * MU)


def plate(x, y, speed):
    """As SU2 writes it: a no-slip wall under a symmetry plane, with p = 5 + q Cp and q = U^2."""
    shear = {"Skin_Friction_Coefficient_x": 0.01 * (y == 0), "Skin_Friction_Coefficient_y": 0}
    return shear | {"U_x": y * (2 - y) * (1 + x), "U_y": 0, "p": 5 + speed**2 * x, "Pressure_Coefficient": x}


def test_a_pressure_coefficient_gives_each_snapshots_free_stream():
    readings, text = read(sweep(plate), length=2, angle=0)
    assert [readings[name] for name in ("friction_x_wall", "CD_wall", "CL_wall")] == pytest.approx([0.08, 0.01, -1])
    assert (readings["CD_lid"], readings["CL_lid"]) == pytest.approx((0, 1))
    assert "Friction on lid: none, as the flow slips." in text
    readings, _ = read(sweep(plate), length=2, angle=0, dynamic_pressure=1)
    assert (readings["friction_x_wall"], readings["CD_wall"]) == pytest.approx((0.08, 0.04))


def log_law(x, y, speed):
    return {"U_x": np.log(1 + 1e5 * y), "U_y": 0, "p": 0}


@pytest.mark.parametrize(
    ("flow", "more", "on_cells", "forces", "reason"),
    [
        (poiseuille, {}, False, {}, "give forces.viscosity"),
        (poiseuille, {"wallShearStress_x": 0, "wallShearStress_y": 0}, True, {}, "give forces.viscosity"),
        (poiseuille, {"wallShearStress_x": 1, "wallShearStress_y": 0, "alpha.air": 1}, False, {}, "kinematic"),
        (log_law, {}, False, {"viscosity": 1e-5}, "y+ is at least"),
        (log_law, {"nut": 1}, True, {"viscosity": 1e-5}, "does not come to rest"),
        (lambda x, y, speed: {"U_x": 1 + x, "U_y": 0, "p": 0}, {"nut": 1}, False, {}, "does not come to rest"),
        (lambda x, y, speed: {"p": x}, {}, False, {"viscosity": 1}, "no velocity"),
    ],
)
def test_no_total_is_given_where_the_friction_is_unknown(flow, more, on_cells, forces, reason):
    train = sweep(lambda *at: flow(*at) | more, on_cells=on_cells)
    readings, text = read(train, ["wall"], **REFERENCES, **forces)
    assert {"force_x_wall", "pressure_moment_z_wall", "CDp_wall"} <= set(readings)
    assert not {"friction_x_wall", "moment_z_wall", "CL_wall", "CD_wall", "CMz_wall"} & set(readings)
    assert "there are no totals" in text
    assert reason in text


def test_a_heat_capacity_is_no_pressure_coefficient():
    train = sweep(lambda x, y, speed: plate(x, y, speed) | {"Pressure_Coefficient": 1005, "Cp": 1005 + x**2})
    readings, text = read(train)
    assert "friction_x_wall" not in readings
    assert "need forces.dynamic_pressure" in text


def test_a_density_beside_what_looks_like_a_kinematic_pressure_is_questioned():
    assert "must be 1" in read(sweep(couette), **REFERENCES | {"density": 1.2})[1]
    assert "must be 1" not in read(sweep(couette), **REFERENCES)[1]


def test_a_moving_wall_is_not_taken_to_be_at_rest_on_cells():
    readings, _ = read(sweep(couette, on_cells=True), viscosity=MU)
    assert readings["friction_x_wall"] == pytest.approx(4 * MU)
    assert "friction_x_lid" not in readings


def test_the_hydrostatic_moment_is_exact_and_an_open_wall_needs_the_ambient_pressure():
    tank = sweep(lambda x, y, speed: {"p": 7 + 6 * (1 - y)}, grid(2, 2, lambda s, t: (s, t)))
    forces = {"viscosity": 0, "length": 1, "angle": 0, "dynamic_pressure": 1}
    readings, _ = read(tank, ["right"], **forces, pressure=7)
    assert [readings[f"{name}_right"] for name in ("moment_z", "CMz", "CD")] == pytest.approx([-4.5, -1, 3])
    assert read(tank, ["right"], **forces, pressure=7, origin=[0, 1 / 3])[0]["CMz_right"] == pytest.approx(0)
    readings, text = read(tank, ["right"], **forces)
    assert "CD_right" not in readings
    assert "No coefficients on right" in text


def test_buoyancy_splits_into_lift_and_drag_by_the_parameters():
    mesh = ring(64, 2, (1, 2))
    body = min(mesh.boundaries, key=lambda name: np.abs(mesh.points[mesh.boundaries[name]]).max())
    train, area = sweep(lambda x, y, speed: {"p": 10 - y}, mesh), 32 * np.sin(np.pi / 32)
    readings, _ = read(train, [body], viscosity=0, length=2, angle="U", mach="U", pressure=10, origin=[-1, 0])
    expected = area / (0.7 * 10 * 4 * 2) * np.array([np.cos(np.radians(2)), np.sin(np.radians(2)), 1 / 2])
    assert [readings[f"{name}_{body}"] for name in ("CL", "CD", "CMz")] == pytest.approx(expected)


def test_readings_are_smooth_and_need_only_the_nodes_by_the_boundary():
    train = sweep(poiseuille)
    quantities = find_quantities(train, [], 1.4, None, ForceSettings(**REFERENCES, viscosity=MU))
    values, random = train.values[1].copy(), np.random.default_rng(0)
    values[(np.abs(train.mesh.points - [1, 0.5]) < [0.7, 0.45]).all(axis=1)] = np.nan
    moves, changes = 0.01 * random.normal(size=train.mesh.points.shape), random.normal(size=values.shape)

    def at(step):
        moved = train.mesh.points + step * moves, values + step * changes, {"U": 2 + step}
        return np.array(list(quantities(*moved).values()))

    assert (at(1e-6) - at(0)) / 1e-6 == pytest.approx((at(1e-4) - at(-1e-4)) / 2e-4, rel=1e-4, abs=1e-5)


def test_a_stored_model_takes_its_reference_values_from_the_parameters(tmp_path):
    train = sweep(couette, grid(3, 3, lambda s, t: (2 * s, t)))
    quantities = find_quantities(train, [], 1.4, None, ForceSettings(**REFERENCES, viscosity=MU))
    compomap.Model(replace(unregistered(train), quantities=quantities)).save(tmp_path / "model.nc")
    model = compomap.load(tmp_path / "model.nc")
    assert model.quantities({"U": 2.5})["CD_wall"] == pytest.approx(2 * MU / 2.5, rel=1e-4)
    assert model.predict({"U": 1.5}).attrs["CD_wall"] == pytest.approx(2 * MU / 1.5, rel=1e-4)


@pytest.mark.parametrize(
    ("forces", "message"),
    [
        ({"length": 1}, "forces.length needs forces.angle"),
        ({"length": 1, "angle": 0}, "need a dynamic pressure"),
        ({"mach": 1}, "forces.mach needs forces.pressure"),
        ({"mach": 1, "pressure": 0}, "forces.pressure: It must be positive"),
        (REFERENCES | {"dynamic_pressure": 1}, "Give one of them"),
        (REFERENCES | {"length": -1}, "forces.length: It must be positive"),
        (REFERENCES | {"angle": "u"}, "forces.angle: There is no parameter 'u'. Did you mean 'U'"),
        ({"origin": ["x", 0]}, "forces.origin: There is no parameter"),
        ({"viscosity": "-1e-5"}, "forces.viscosity: It cannot be negative"),
        ({"viscosity": 1, "walls": []}, "no boundary is a wall"),
    ],
)
def test_bad_reference_values_are_refused(forces, message):
    with pytest.raises(InputError, match=message):
        read(sweep(couette), **forces)


@pytest.mark.parametrize("length", [True, [1], float("inf")])
def test_a_reference_value_is_a_number_or_a_name(length):
    with pytest.raises(InputError, match=r"forces\.length: expected a"):
        compomap.fit([], forces={"length": length})
