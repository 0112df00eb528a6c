"""Solid cells and surfaces in space become conforming meshes of simplices, and their fields go there and back."""

import meshio
import numpy as np
import pytest
from scipy.spatial import Voronoi
from solid_cells import SIDES, areas, assert_fills, bricks, linear, mixed, polyhedra, working
from solids import box, sphere
from solutions import MUS, in_memory, joined, solution

from compomap.data.gas import quantity
from compomap.errors import InputError
from compomap.io.inputs.ingest import as_solution
from compomap.io.inputs.meshes import as_mesh
from compomap.io.store.snapshots import read_snapshots, write_snapshots
from compomap.mesh.mesh import Mesh, facet_normals
from compomap.rom.constraints import find_bounds
from compomap.validation.reference import matching

pytestmark = pytest.mark.filterwarnings("error")


def shuffled(points, cells, seed=0):
    order = np.random.default_rng(seed).permutation(len(points))
    return points[order], np.argsort(order)[cells]


def with_floor(mesh):
    mesh.cell_sets = {"floor": [np.arange(len(block)) if block.dim == 2 else None for block in mesh.cells]}
    return as_mesh(mesh)


@pytest.mark.parametrize("seed", range(10))
def test_mixed_cells_are_split_without_new_nodes_however_they_are_numbered(seed):
    cube = mixed()
    blocks = [(block.type, shuffled(cube.points, block.data, seed)[1]) for block in cube.cells]
    mesh = with_floor(meshio.Mesh(shuffled(cube.points, 0, seed)[0], blocks))
    snapshots = working(mesh)
    assert_fills(snapshots.mesh, floor=1)
    assert np.array_equal(snapshots.mesh.points, mesh.points)
    assert mesh.sizes.sum() == pytest.approx(1)


def test_cell_data_come_back_and_reach_inner_nodes_exactly_if_linear():
    points, cells, floor = bricks(3, 3, 3, lambda x, y, z: (x**1.2, y, z))
    centres = linear(points[cells].mean(axis=1))
    snapshots = working(as_mesh((points, cells, {"floor": floor})), centres)
    assert_fills(snapshots.mesh, floor=1)
    assert np.array_equal(np.unique(snapshots.mesh.cells.max(axis=1)), len(points) + np.arange(len(cells)))
    inner = np.setdiff1d(np.arange(len(snapshots.mesh.points)), snapshots.mesh.outline)
    np.testing.assert_allclose(snapshots.values[0, inner, 1], linear(snapshots.mesh.points[inner]), atol=1e-12)
    assert np.array_equal(as_solution(snapshots.original(0)).cell_fields["c"], centres)


@pytest.mark.parametrize("on_cells", [False, True])
@pytest.mark.parametrize("prisms", [False, True])
def test_a_boundary_layer_on_a_saddle_is_split_without_overlap(on_cells, prisms):
    """Its faces are warped by a thousand times their distance."""
    points, cells, _ = bricks(5, 5, 4, lambda x, y, z: (x, y, x * y + 1e-4 * z**2))
    cells = cells[:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6) if prisms else cells
    mesh = working(as_mesh(shuffled(points, cells)), np.ones(len(cells)) if on_cells else None).mesh
    assert mesh.sizes.sum() == pytest.approx(1e-4)
    assert (len(mesh.outline), len(mesh.points)) == (2 * (50 + 80), len(points) + on_cells * len(cells))


def test_blocks_are_welded_and_an_axis_collapses():
    points, cells, floor = bricks(2, 8, 2, lambda r, t, z: (r * np.cos(2 * np.pi * t), r * np.sin(2 * np.pi * t), z))
    seam = cells[np.arange(len(cells)) % 16 < 2][:, SIDES[2]]
    snapshots = working(as_mesh((points, cells, {"floor": floor, "seam": seam})))
    base, rim = 2 * np.sqrt(2), 16 * np.sin(np.pi / 8)  # of an octagon
    assert_fills(snapshots.mesh, base, 2 * base + rim, floor=base)
    np.testing.assert_allclose(as_solution(snapshots.original(0)).node_fields["u"], linear(points), atol=1e-12)


def octree():
    """Return a cube beside four bricks, and the cube's faces as those of a polyhedron that matches them."""
    points, cells, _ = bricks(1, 2, 2, lambda x, y, z: (x + 1, y, z))
    points = np.vstack([points, [[0, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]]])
    walls = [[18, 19, 20, 21], [18, 0, 2, 4, 19], [19, 4, 10, 16, 20], [20, 16, 14, 12, 21], [21, 12, 6, 0, 18]]
    return points, cells, [18, 0, 4, 19, 21, 12, 16, 20], [*walls, *cells[:, SIDES[5]]]


@pytest.mark.parametrize("on_cells", [None, np.arange(5.0)])
def test_polyhedra_join_an_octree_with_or_without_its_transitions(on_cells):
    points, cells, cube, faces = octree()
    assert_fills(working(as_mesh(polyhedra(points, [faces, *cells[:, SIDES]])), on_cells).mesh, 2, 10)
    assert_fills(working(as_mesh((points, np.vstack([cube, cells]))), on_cells).mesh, 2, 10)


def test_nodes_of_stretched_and_sheared_cells_are_not_taken_to_hang():
    mesh = box(4, 4, 4, lambda x, y, z: (x + 0.8 * z * x * (1 - x), y, 1e-6 * z))
    assert working(mesh).mesh.sizes.sum() == pytest.approx(1e-6)


def test_voronoi_cells_in_single_precision_fill_their_box():
    seeds = np.random.default_rng(0).random((40, 3))
    mirrored = [np.where(np.arange(3) == axis, 2 * side - seeds, seeds) for axis in range(3) for side in (0, 1)]
    diagram = Voronoi(np.vstack([seeds, *mirrored]))
    points, cells = diagram.vertices, [[] for _ in seeds]
    for pair, face in zip(diagram.ridge_points, diagram.ridge_vertices, strict=True):
        for seed in pair[pair < len(seeds)]:
            cells[seed].append(face)
    assert_fills(working(as_mesh(polyhedra(points.astype(np.float32).astype(float), cells))).mesh)


def test_a_concave_polyhedron_gets_a_centre_that_sees_all_its_faces():
    outline = np.array([[0, 0], [9, 0], [9, 1], [1, 1], [1, 9], [0, 9]])
    points = np.vstack([np.column_stack([outline, np.full(6, z)]) for z in range(3)])
    prism = [[5, 4, 3, 2, 1, 0], range(6, 12), *([k, (k + 1) % 6, (k + 1) % 6 + 6, k + 6] for k in range(6))]
    cells = [[np.add(face, 6 * layer) for face in prism] for layer in range(2)]
    assert_fills(working(as_mesh(polyhedra(points, cells))).mesh, 34, 34 + 72)


def test_three_boundary_triangles_round_a_node_are_not_taken_for_crossed_diagonals():
    points = np.array([[0, 0, 0], [3, 0, 0], [0, 3, 0], [1, 1, 0], [1, 1, 1]], float)
    cells = np.array([[0, 1, 3, 4], [1, 2, 3, 4], [2, 0, 3, 4]])
    assert working(as_mesh((points, cells))).mesh.sizes.sum() == pytest.approx(1.5)


def test_cells_that_do_not_fit_together_are_refused():
    points, cells, _ = bricks(2, 2, 2)
    with pytest.raises(InputError, match="cells overlap"):
        working(as_mesh((points, cells[[0, *range(8)]])))
    halves = np.pad(cells[0][[[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]], [(0, 0), (0, 2)], constant_values=-1)
    assert_fills(working(as_mesh((points, np.vstack([halves, cells[1:]])))).mesh)  # a face may lie on several others
    fifths = [[0, 1, 3, 4], [1, 2, 3, 6], [1, 4, 5, 6], [3, 4, 6, 7], [1, 3, 4, 6]]  # which must alternate
    with pytest.raises(InputError, match="do not meet face to face"):
        working(as_mesh((points, cells[:, fifths].reshape(-1, 4))))
    with pytest.raises(InputError, match="do not close"):
        as_mesh(polyhedra(points, cells[:, SIDES[1:]]))


def sheet(place):
    points, _, quads = bricks(4, 4, 1, place)
    return points[:25], quads


def test_four_nodes_are_a_tetrahedron_unless_they_can_only_be_a_surface():
    solid = box(2, 2, 2)
    assert_fills(working(as_mesh((solid.points, solid.cells, {"floor": solid.boundaries["z0"]}))).mesh, floor=1)
    inclined, curved = as_mesh(sheet(lambda x, y, _: (x, y, x))), as_mesh(sheet(lambda x, y, _: (x, y, x * y)))
    assert (inclined.dimension, curved.dimension, inclined.points.shape) == (2, 2, (25, 3))
    assert inclined.sizes.sum() == pytest.approx(np.sqrt(2))


@pytest.mark.parametrize("on_cells", [False, True])
def test_a_surface_keeps_its_polygons_and_joins_hanging_nodes(on_cells):
    flat = np.array([[0, 0], [2, 0], [2, 1], [2, 2], [0, 2], [3, 0], [3, 1], [3, 2], [1, 3], [1, 2]], float)
    blocks = [
        ("polygon", [[0, 1, 2, 3, 4]]),
        ("quad", [[1, 5, 6, 2], [2, 6, 7, 3]]),
        ("triangle", [[4, 9, 8], [9, 3, 8]]),
    ]
    mesh = as_mesh(meshio.Mesh(flat @ [[0.6, 0, 0.8], [0, 1, 0]], blocks))
    assert np.sum(mesh.cells >= 0, axis=1).tolist() == [5, 4, 4, 3, 3]
    surface = working(mesh, np.arange(5.0) if on_cells else None).mesh
    rim = Mesh(surface.points, surface.outline).sizes.sum()
    assert (surface.sizes.sum(), rim) == pytest.approx((7, 8 + 2 * np.sqrt(2)))
    assert np.all(facet_normals(surface.points, surface.triangles)[:, 2] > 0)


def test_a_closed_surface_of_loose_triangles_is_welded():
    ball = sphere(40)
    loose = as_mesh((ball.points[ball.cells].reshape(-1, 3), np.arange(ball.cells.size).reshape(-1, 3)))
    mesh = working(loose).mesh
    assert (len(mesh.points), len(mesh.outline)) == (40, 0)


def test_a_moving_volume_keeps_its_shapes_and_a_fold_is_refused():
    points, cells, _ = bricks(2, 2, 2)
    x, y, z = points.T
    data = {"x": x, "y": y, "z": np.outer(np.add(MUS, 1), z), "u": np.outer(MUS, x)}
    snapshots = in_memory(data, {"mu": MUS}, (points, cells))
    assert snapshots.field_names == ("u",)
    assert [snapshots.mesh_of(k).sizes.sum() for k in range(4)] == pytest.approx([1, 2, 3, 4])
    with pytest.raises(InputError, match="fold"):
        in_memory(data | {"z": np.outer([1, 2, 3, -1], z)}, {"mu": MUS}, (points, cells))


def test_test_snapshots_of_another_shape_share_the_training_mesh():
    train, test = (working(as_mesh(bricks(2, 2, 2, lambda x, y, z, s=s: (x - s * y, y, z))[:2])) for s in (0, 1))
    assert not np.array_equal(train.mesh.cells, test.mesh.cells)
    matched = matching(test, train)
    np.testing.assert_equal(
        (matched.mesh.cells, matched.values, matched.originals), (train.mesh.cells, test.values, ())
    )


def test_periodic_sides_are_cut_alike():
    mesh = working(as_mesh(shuffled(*bricks(3, 3, 3)[:2]))).mesh
    middles = mesh.points[mesh.outline].mean(axis=1).round(9)
    assert sorted(middles[middles[:, 0] == 0, 1:].tolist()) == sorted(middles[middles[:, 0] == 1, 1:].tolist())


def test_a_field_called_z_is_kept_under_another_name():
    points, cells, _ = bricks(2, 2, 2)
    fields = [{"z": mu + points[:, 0], "Z": points[:, 1]} for mu in MUS]
    assert in_memory(fields, {"mu": MUS}, (points, cells)).field_names == ("z (2)", "Z")
    meshes = [meshio.Mesh(points, [("hexahedron", cells)], each) for each in fields]
    assert in_memory(meshes, {"mu": MUS}).field_names == ("z (2)", "Z")


def test_arrays_on_one_layer_of_cells_are_read_in_the_plane():
    points, cells, _ = bricks(3, 1, 2)
    snapshots = in_memory({"u": np.outer(MUS, points[:, 2])}, {"mu": MUS}, (points, cells))
    assert (snapshots.mesh.points.shape, snapshots.layout.axes) == ((12, 2), (0, 2))
    assert np.array_equal(snapshots.values[1, :, 0], snapshots.mesh.points[:, 1])


def test_other_meshes_of_the_domain_take_its_names_and_the_finest_serves_all():
    meshes = [box(2, 2, 2), as_mesh(bricks(4, 4, 4)[:2]), Mesh(box(3, 2, 2).points, box(3, 2, 2).cells), box(2, 3, 2)]
    train = joined([solution(mesh, {"u": linear(mesh.points) + mu}) for mesh, mu in zip(meshes, MUS, strict=True)])
    assert_fills(train.mesh, **dict.fromkeys(meshes[0].boundaries, 1))
    np.testing.assert_allclose(train.values[..., 0], np.add.outer(MUS, linear(meshes[1].points)), atol=1e-12)
    floor = train.layout.users_mesh(train.mesh).boundaries["z0"]
    assert (floor.shape, meshes[1].points[floor, 2].max()) == ((16, 4), 0)

    test = matching(working(meshes[2]), train)
    np.testing.assert_allclose(test.values, train.values, atol=1e-12)
    assert areas(test.originals[0].mesh, test.originals[0].mesh.boundaries["x1"]) == pytest.approx(1)
    with pytest.raises(InputError, match=r"not of one domain: near .* lie 0.1 apart"):
        matching(working(box(2, 2, 2, lambda x, y, z: (x, y, 1.1 * z))), train)
    with pytest.raises(InputError, match="one is a closed surface, and the other a volume"):
        matching(working(sphere(30)), train)


def test_a_new_mesh_for_each_shape_gives_one_that_moves():
    meshes = [box(2, 2, 2 + k, lambda x, y, z, k=k: (x, y, (1 + k / 5) * z)) for k in range(4)]
    train = joined([solution(mesh, {"u": linear(mesh.points)}) for mesh in meshes])
    np.testing.assert_allclose(train.coordinates[..., 2].max(axis=1), 1 + np.arange(4) / 5, atol=0.02)
    np.testing.assert_allclose(train.values[..., 0], list(map(linear, train.coordinates)), atol=0.1)


def test_a_surface_may_be_meshed_more_or_less_finely():
    coarse, fine = sphere(60), sphere(300)
    np.testing.assert_allclose(matching(working(fine), working(coarse)).values, working(coarse).values, atol=0.1)
    with pytest.raises(InputError, match="not of one domain"):
        matching(working(fine.moved_to(1.5 * fine.points)), working(coarse))


USERS_MESHES = {
    "mixed": lambda: with_floor(mixed()),
    "polyhedra": lambda: as_mesh(polyhedra(octree()[0], [octree()[3], *octree()[1][:, SIDES]])),
    "surface": lambda: as_mesh((*sheet(lambda x, y, _: (x, y, x * y)), {"edge": [[0, 1]]})),
    "tetrahedra": lambda: box(2, 1, 1),
}


@pytest.mark.parametrize("kind", USERS_MESHES)
def test_a_snapshot_set_keeps_the_users_mesh(tmp_path, kind):
    mesh = USERS_MESHES[kind]()
    snapshots = working(mesh, np.arange(len(mesh.cells), dtype=float))
    write_snapshots(tmp_path / "set.nc", snapshots)
    again = in_memory([f"{tmp_path}/set.nc#{k}" for k in range(4)], {"mu": MUS})
    np.testing.assert_allclose(again.values, snapshots.values, atol=1e-14)
    assert np.array_equal(again.mesh.cells, snapshots.mesh.cells)
    stored = read_snapshots(tmp_path / "set.nc").layout.mesh
    assert type(stored) is type(mesh)
    np.testing.assert_equal((stored.cells, stored.boundaries), (mesh.cells, mesh.boundaries))


@pytest.mark.parametrize("turbulence", [[], [0.5], [0.5, 9]])
def test_older_su2_numbers_a_third_momentum_before_the_energy(turbulence):
    mesh, k = box(1, 1, 1), 0.5 * (len(turbulence) == 2)
    state = [2, 2, 4, -6, 3 / 0.4 + 14 + 2 * k, *turbulence]
    train = joined([solution(mesh, {f"Conservative_{n}": np.full(8, v) for n, v in enumerate(state, 1)})] * 4)
    np.testing.assert_allclose(quantity("Pressure", train.field_names, train.values), 3)
    assert find_bounds(train).internal_energy == pytest.approx(0.1 * 3 / 0.4)
    assert list(as_solution(train.original(0)).node_fields) == [f"Conservative_{n + 1}" for n in range(len(state))]
