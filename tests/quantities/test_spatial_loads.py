"""Walls, forces, moments and coefficients in volumes and on surfaces, against closed forms."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from solids import box, sphere
from solutions import joined, solution

from benchmarks.duct import duct
from compomap.data.layout import Layout
from compomap.data.snapshots import Snapshots
from compomap.errors import InputError
from compomap.mesh.mesh import Mesh, opposite_facets
from compomap.quantities.finding import find_quantities
from compomap.quantities.forces import ForceSettings
from compomap.quantities.quantities import QuantitiesOfInterest
from compomap.quantities.sides import boundary_stencils, extrapolation
from synthetic import square

MU = 0.1
TURN = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
UNIT = {"length": 1, "area": 1, "angle": 0, "dynamic_pressure": 1}


def snapshots(mesh, fields, on_cells=False):
    """`fields` gives them by name, from the coordinates. An array (3, nodes) is a vector."""
    columns = {}
    for name, field in fields(*mesh.points.T).items():
        parts = zip("xyz", field, strict=True) if np.ndim(field) == 2 else ()
        columns |= {f"{name}_{axis}": part for axis, part in parts} or {name: field}
    values = np.column_stack([field + 0 * mesh.points[:, 0] for field in columns.values()])
    layout = Layout(on_cells=tuple(columns) * on_cells)
    return Snapshots(mesh, ("mu",), np.array([[1.0]]), tuple(columns), values[None], layout=layout)


def read(train, walls=None, **forces):
    found = find_quantities(train, [], 1.4, walls, ForceSettings(**forces))
    quantities = QuantitiesOfInterest.of_plain(
        train.mesh, train.field_names, json.loads(json.dumps(found.plain())), train.layout
    )
    return quantities(train.mesh.points, train.values[0], {"mu": 1.0}), " ".join(quantities.describe())


def vector(readings, name, wall):
    return np.array([readings[f"{name}_{axis}_{wall}"] for axis in "xyz"])


def with_centres(mesh):
    """Return the working mesh of data on these cells."""
    facets = opposite_facets(mesh.simplices)
    centres = np.repeat(len(mesh.points) + np.arange(len(facets)), facets.shape[1])
    cells = np.column_stack([facets.reshape(len(centres), -1), centres])
    return Mesh(np.vstack([mesh.points, mesh.points[mesh.simplices].mean(axis=1)]), cells, mesh.boundaries)


def skin(mesh, *sides):
    """Return these sides as a surface, with half of its triangles turned over."""
    nodes, triangles = np.unique(np.vstack([mesh.boundaries[name] for name in sides]), return_inverse=True)
    triangles[::2] = triangles[::2, ::-1]
    return Mesh(mesh.points[nodes], triangles)


def test_a_slanted_couette_flow_has_its_walls_friction_moments_and_mass_flows():
    def fields(*points):
        return {"Momentum": np.outer(TURN[:, 0], 3 * TURN[:, 2] @ points), "Density": 3, "p": 0}

    mesh = box(3, 4, 5, lambda s, t, r: TURN @ [2 * s + 0.3 * r, t, r])
    readings, text = read(snapshots(mesh, fields), viscosity=MU)
    assert "Walls: y0, y1, z0, z1. Openings: x0, x1." in text
    assert vector(readings, "friction", "z0") == pytest.approx(2 * MU * TURN[:, 0])
    assert vector(readings, "friction", "z1") == pytest.approx(-2 * MU * TURN[:, 0])
    assert vector(readings, "moment", "z1") == pytest.approx(TURN @ np.cross([1.3, 0.5, 1], [-2 * MU, 0, 0]))
    assert (readings["mass_flow_x0"], readings["mass_flow_x1"]) == pytest.approx((-1.5, 1.5))


def test_a_wall_that_turns_with_the_fluid_has_no_friction():
    train = snapshots(box(2, 2, 2), lambda *x: {"U": np.cross([1, 2, 3], np.transpose(x)).T, "p": 0})
    assert vector(read(train, ["z0"], viscosity=MU)[0], "friction", "z0") == pytest.approx(0)


def test_cell_data_show_a_wall_at_rest_and_its_friction():
    mesh = with_centres(box(3, 3, 3))
    train = snapshots(mesh, lambda x, y, z: {"U": [z, 2 * z, 0 * z], "p": 0}, on_cells=True)
    readings, text = read(train, viscosity=MU)
    assert "Walls: z0, z1." in text
    assert vector(readings, "friction", "z0") == pytest.approx([MU, 2 * MU, 0])
    assert "friction_x_z1" not in readings


def test_on_hexahedra_cell_data_tell_the_walls_of_a_duct_that_the_flow_runs_into():
    mesh = duct(600, dimension=3)
    mesh = mesh.moved_to(np.array(list(np.ndindex(12, 7, 7))) / [11, 6, 6])
    x, y, z = mesh.points[mesh.cells].mean(axis=1).T
    fields = {"U": np.column_stack([1 + x, np.sin(np.pi * y), 0 * z]), "p": 3 + 0 * x, "rho": 1 + 0 * x}
    train = joined([solution(mesh, on_cells=fields)] * 4)
    readings, text = read(train)
    assert "Walls: wall, lid, back, front. Openings: inlet, outlet." in text
    assert vector(readings, "force", "lid") == pytest.approx([0, 3, 0])
    points, stencils = train.mesh.points, boundary_stencils(train.mesh)["wall"]
    assert extrapolation(train.mesh, stencils, []) @ points == pytest.approx(points[stencils[:, 3]] * [1, 0, 1])


def test_the_extrapolation_from_cells_is_exact_for_linear_fields():
    mesh = with_centres(box(2, 2, 2, lambda *unit: TURN @ unit))
    stencils = np.vstack(list(boundary_stencils(mesh).values()))
    assert extrapolation(mesh, stencils, []) @ mesh.points == pytest.approx(mesh.points[stencils[:, :3]].mean(axis=1))


def test_the_hydrostatic_moment_on_a_gate_is_exact():
    tank = snapshots(box(1, 1, 1), lambda x, y, z: {"p": 7 + 6 * (1 - z)})
    readings, _ = read(tank, ["x1"], viscosity=0, pressure=7, **UNIT | {"length": 2, "area": 3})
    assert vector(readings, "force", "x1") == pytest.approx([10, 0, 0])
    assert vector(readings, "moment", "x1") == pytest.approx([0, 4.5, -5])
    assert [readings[f"{name}_x1"] for name in ("CL", "CD", "CMy")] == pytest.approx([0, 1, 1 / 6])
    assert read(tank, ["x1"], pressure=7, origin=[0, 0, 1 / 3], **UNIT)[0]["CMyp_x1"] == pytest.approx(0)
    assert "No coefficients on x1" in read(tank, ["x1"], **UNIT)[1]


@pytest.mark.parametrize("on_cells", [False, True])
def test_closed_surfaces_in_any_orientation_feel_their_buoyancy_in_wind_axes(on_cells):
    cube = skin(box(2, 2, 2), "x0", "x1", "y0", "y1", "z0", "z1")
    pair = Mesh(np.vstack([cube.points, 2 - cube.points * [1, 1, 0.5]]), np.vstack([cube.cells, cube.cells + 26]))
    force = np.array([1.0, 2, 3])
    train = snapshots(with_centres(pair) if on_cells else pair, lambda *x: {"p": 9 - force @ x / 1.5}, on_cells)
    readings, _ = read(train, viscosity=0, **UNIT | {"angle": 30, "sideslip": 20})
    moment = np.cross((np.array([0.5, 0.5, 0.5]) + np.array([1.5, 1.5, 1.75]) / 2) / 1.5, force)
    assert vector(readings, "force", "surface") == pytest.approx(force)
    assert [readings[f"CM{axis}_surface"] for axis in "xyz"] == pytest.approx(moment)
    wind = Rotation.from_euler("zy", [20, -30], degrees=True).as_matrix()
    assert [readings[f"{name}_surface"] for name in ("CD", "CSF", "CL")] == pytest.approx(force @ wind)


def test_a_half_body_needs_no_ambient_pressure_unless_it_sideslips():
    half = snapshots(skin(box(2, 2, 2), "x0", "x1", "y1", "z0", "z1"), lambda x, y, z: {"p": 100 - z})
    readings, text = read(half, **UNIT)
    assert [readings[f"{name}_surface"] for name in ("CLp", "CDp", "CMyp")] == pytest.approx([1, 0, -0.5])
    assert "CL_surface" not in readings
    assert "forces.viscosity: 0 says inviscid" in text
    assert "No coefficients on surface" in read(half, **UNIT, sideslip=1)[1]


def test_a_sphere_slips_in_potential_flow_and_has_stokes_drag_from_its_stored_shear():
    def along(x, y, z):
        return 1.5 * np.array([1 - x * x, -x * y, -x * z])

    readings, text = read(snapshots(sphere(2000), lambda *x: {"U": along(*x), "p": 1.125 * x[0] ** 2}), **UNIT)
    assert "none, as the flow slips" in text
    assert readings["CD_surface"] == pytest.approx(0, abs=1e-3)
    stokes = snapshots(sphere(2000), lambda *x: {"U": 0 * along(*x), "p": -1.5 * x[0], "Wall_Shear": along(*x)})
    assert read(stokes, **UNIT)[0]["CD_surface"] == pytest.approx(6 * np.pi, rel=0.01)
    spinning = snapshots(sphere(200), lambda x, y, z: {"U": [-y, x, 0 * z], "p": 0})
    assert "CD_surface" not in read(spinning, **UNIT)[0]


def moebius_strip():
    angle, across = np.repeat(np.linspace(0, 2 * np.pi, 9, endpoint=False), 2), np.tile([-0.3, 0.3], 9)
    radius, ring = 1 + across * np.cos(angle / 2), [*range(18), 1, 0]
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), across * np.sin(angle / 2)])
    return Mesh(points, np.array([ring[k : k + 3] for k in range(18)]))


@pytest.mark.parametrize(
    "mesh",
    [
        skin(box(2, 2, 2), "x0", "x1", "z0", "z1"),
        skin(box(4, 4, 1, lambda s, t, r: (s, t, r + s * (1 - s) * t * (1 - t))), "z0"),
        moebius_strip(),
    ],
    ids=["tube", "bump", "moebius"],
)
def test_a_surface_without_an_outside_has_no_forces_and_says_so(mesh):
    train = snapshots(mesh, lambda x, y, z: {"p": x})
    readings, text = read(train)
    assert readings == {}
    assert "its outside cannot be told" in text
    with pytest.raises(InputError, match="its outside cannot be told"):
        read(train, **UNIT)


def test_readings_are_smooth():
    train = snapshots(box(2, 2, 3), lambda x, y, z: {"U": [z, 0 * z, 0 * z], "p": x * y, "Density": 1})
    quantities = find_quantities(train, [], 1.4, None, ForceSettings(**UNIT, pressure=0, viscosity=MU))
    moves, changes = (np.random.default_rng(0).normal(size=a.shape) / 50 for a in (train.mesh.points, train.values[0]))

    def at(step):
        return np.array([*quantities(train.mesh.points + step * moves, train.values[0] + step * changes, {}).values()])

    assert (at(1e-6) - at(0)) / 1e-6 == pytest.approx((at(1e-4) - at(-1e-4)) / 2e-4, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("mesh", "forces", "message"),
    [
        (box(1, 1, 1), UNIT | {"area": None}, "forces.length needs forces.area"),
        (box(1, 1, 1), UNIT | {"area": 0}, "forces.area: It must be positive"),
        (box(1, 1, 1), {"origin": [0, 0, "z"]}, "forces.origin: There is no parameter"),
        (square(1), UNIT, "forces.area has no use in 2D"),
        (square(1), {"origin": [0, 0, 1]}, "forces.origin's z has no use in 2D"),
    ],
)
def test_reference_values_must_suit_the_dimension(mesh, forces, message):
    with pytest.raises(InputError, match=message):
        read(snapshots(mesh, lambda *x: {"p": 0}), **forces)
