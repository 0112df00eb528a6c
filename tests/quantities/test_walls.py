"""Telling walls from openings, on nodes and on cells."""

import numpy as np
import pytest
from solutions import solution

from compomap.data.merging import merge_solutions
from compomap.errors import InputError
from compomap.mesh.cells import nodes_to_centres
from compomap.mesh.mesh import Mesh
from compomap.quantities.finding import find_quantities
from synthetic import grid, square


def sweep(meshes, flows, on_cells=True):
    """Each flow gives the velocity at x and y."""
    solutions = []
    for mesh, flow in zip(meshes if isinstance(meshes, list) else [meshes] * len(flows), flows, strict=True):
        x, y = (nodes_to_centres(mesh) @ mesh.points if on_cells else mesh.points).T
        u, v = flow(x, y)
        fields = {"U_x": u + 0 * x, "U_y": v + 0 * x, "p": 1 + x, "rho": 1 + 0 * x}
        solutions.append(("run", solution(mesh, **{"on_cells" if on_cells else "on_nodes": fields})))
    return merge_solutions(solutions, ["k"], np.arange(len(flows))[:, None] * 1.0)


def walls(*arguments, **options):
    return set(find_quantities(sweep(*arguments, **options), [], 1.4).walls)


def stagnation(x, y):
    return x, -y


@pytest.mark.parametrize("cells", [3, 6, 24])
@pytest.mark.parametrize("triangles", [False, True])
def test_a_stagnation_flow_runs_towards_its_walls_in_the_cells_beside_them(cells, triangles):
    mesh = grid(cells, cells, lambda s, t: (s, t**1.3))
    mesh = Mesh(mesh.points, mesh.triangles, mesh.boundaries) if triangles else mesh
    assert walls(mesh, [stagnation]) == walls(mesh, [stagnation], on_cells=False) == {"wall", "left"}


@pytest.mark.parametrize("cells", [4, 16])
def test_a_blunt_body_is_a_wall_and_its_far_field_is_not(cells):
    def potential_flow(x, y):
        velocity = 1 - (x - 1j * y) ** -2
        return velocity.real, velocity.imag

    mesh = grid(2 * cells, cells, lambda s, t: (4**t * -np.cos(np.pi * s), 4**t * np.sin(np.pi * s)))
    assert walls(mesh, [potential_flow]) == {"wall", "left", "right"}


@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        (lambda x, y: (1, 0.05), set()),  # a far field that is nearly grazed
        (lambda x, y: (1e-3 + x**4, 0 * x), {"wall", "lid"}),  # a slow inflow
        (lambda x, y: (1 + 0.1 * x, 0.1 * (1 - y)), {"lid"}),  # a porous wall
        (lambda x, y: (np.sin(2 * np.pi * y), 0 * x), {"wall", "lid"}),  # as much backflow as outflow
    ],
)
def test_openings_stay_open_on_cells(flow, expected):
    assert walls(square(24), [flow]) == expected


def test_a_valve_that_opens_once_is_an_opening_and_a_uniform_start_says_nothing():
    assert walls(square(8), [stagnation] * 9 + [lambda x, y: (x + 1, -y)]) == {"wall"}
    assert walls(square(8), [lambda x, y: (1, -1), lambda x, y: (0, 0), stagnation]) == {"wall", "left"}


def test_snapshots_are_judged_on_their_own_meshes():
    assert walls([square(12), square(3), square(5)], [stagnation] * 3) == {"wall", "left"}


def test_given_walls_replace_the_found_ones():
    train = sweep(square(4), [stagnation])
    quantities = find_quantities(train, [], 1.4, ["lid"])
    assert quantities.describe()[0] == "Walls: lid. Openings: wall, left, right."
    readings = quantities(train.mesh.points, train.values[0], {})
    assert readings["force_y_lid"] == pytest.approx(1.5)
    assert "mass_flow_wall" in readings
    assert find_quantities(train, [], 1.4, []).walls == []
    with pytest.raises(InputError, match=r"snapshots\.walls: There is no boundary 'lids'. Did you mean 'lid'"):
        find_quantities(train, [], 1.4, ["lids"])
