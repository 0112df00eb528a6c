"""Volumes through every reader, from files of an independent writer where there is one."""

import json
from dataclasses import replace
from itertools import combinations, permutations

import meshio
import numpy as np
import pytest
from reader_files import by_meshio, piece, read, refusal, save, vtu
from solid_cells import SIDES, assert_fills, bricks, linear, mixed, polyhedra, working
from solids import box, sphere

from compomap.cli.description import as_text, describe
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.meshes import as_mesh
from compomap.io.readers import read_solution
from compomap.mesh.mesh import signed_sizes

POINTS, CELLS, FLOOR = bricks(2, 2, 2)


def text(values):
    return " ".join(map(str, np.ravel(values)))


@pytest.mark.parametrize("writer", ["vtu", "vtk", "xdmf", "gmsh.msh", "medit.mesh", "medit.meshb", "exodus.e"])
def test_mixed_cells(tmp_path, writer):
    cube, named = mixed(), {}
    data = {"point_data": {"u": linear(cube.points)}}
    if writer.startswith(("gmsh", "medit")):
        tags = [np.full(len(block), 7 if block.dim == 2 else 1) for block in cube.cells]
        keys = ["gmsh:physical", "gmsh:geometrical"] if writer.startswith("gmsh") else ["medit:ref"]
        data["cell_data"], named = dict.fromkeys(keys, tags), {"7": 1}
    options = {"gmsh.msh": {"fmt_version": "2.2"}, "xdmf": {"data_format": "XML"}}.get(writer)
    solution = read(tmp_path, by_meshio(tmp_path, writer, cube.points, cube.cells, options, **data))
    assert sorted(np.sum(solution.mesh.cells >= 0, axis=1)) == [4] * 2 + [5] * 5 + [6] * 4 + [8]
    assert_fills(working(solution.mesh).mesh, **named)
    assert writer.startswith("medit") or np.array_equal(solution.node_fields["u"], linear(solution.points))


def test_an_su2_mesh_comes_back_as_it_was_written(tmp_path):
    cube = mixed()
    cube.cell_sets = {"floor": [None] * 4 + [[0, 1], [0]]}
    mesh = as_mesh(cube)
    write_mesh(mesh, tmp_path / "mesh.su2")
    again = read_solution(tmp_path / "mesh.su2").mesh
    np.testing.assert_equal((again.points, again.cells, again.boundaries), (mesh.points, mesh.cells, mesh.boundaries))
    facts = describe(tmp_path / "mesh.su2")
    assert [facts[key] for key in ("dimension", "cells", "boundaries")] == [3, 12, {"floor": 3}]
    assert (facts["volume"], "floor  3 faces" in as_text(facts)) == (pytest.approx(1), True)
    assert "high-order" in refusal(tmp_path, "NDIME= 3\nNELEM= 1\n110 0 1 2 3 4 5 6 7 8 9\n")


def test_a_boundary_of_triangles_and_quadrilaterals_keeps_the_order_of_its_faces(tmp_path):
    cube = mixed()
    cube.cell_sets = {"floor": [None] * 4 + [[0, 1], [0]]}
    mesh = as_mesh(cube)
    for order in permutations(range(3)):
        faces = mesh.boundaries["floor"][list(order)]
        write_mesh(replace(mesh, boundaries={"floor": faces}), tmp_path / "mesh.su2")
        blocks = [*cube.cells[:4], *(("triangle", [f[:3]]) if f[3] < 0 else ("quad", [f]) for f in faces)]
        tags = [np.full(len(block), 1) for block in cube.cells[:4]] + [[7]] * 3
        data = {"cell_data": dict.fromkeys(["gmsh:physical", "gmsh:geometrical"], tags)}
        gmsh = read(tmp_path, by_meshio(tmp_path, "gmsh.msh", cube.points, blocks, {"fmt_version": "2.2"}, **data))
        given = as_mesh((mesh.points, mesh.cells, {"floor": faces}))
        for again in given, read_solution(tmp_path / "mesh.su2").mesh, gmsh.mesh:
            np.testing.assert_array_equal(*again.boundaries.values(), faces)


def test_a_surface_is_described(tmp_path):
    ball = sphere(400)
    for cells, loops, area in (ball.cells, 0, 4), (ball.cells[ball.points[ball.cells, 2].mean(axis=1) > 0], 1, 2):
        facts = describe(save(tmp_path, by_meshio(tmp_path, "vtu", ball.points, [("triangle", cells)])))
        assert (facts["dimension"], facts["loops"], "volume" in json.dumps(facts)) == (2, loops, False)
        assert facts["area"] == pytest.approx(area * np.pi, rel=0.03)


def test_structured_grids(tmp_path):
    image = '<ImageData Spacing=".5 .5 .5"><Piece Extent="0 2 0 2 0 2"/></ImageData>'
    assert_fills(working(read(tmp_path, f'<VTKFile type="ImageData">{image}</VTKFile>').mesh).mesh)
    tecplot = (
        f"VARIABLES = X Y Z u\nZONE I=3 J=3 K=3 F=BLOCK\n{text(POINTS.T)} {text(linear(POINTS))}\n"
        f'ZONE T="floor" I=3 J=3 F=BLOCK\n{text(POINTS[:9].T)} 9*0\n'
    )
    solution = read(tmp_path, tecplot)
    assert_fills(working(solution.mesh).mesh, floor=1)
    assert np.array_equal(solution.node_fields["u"], linear(POINTS))


def test_tecplots_bricks_may_repeat_nodes(tmp_path):
    cube = mixed()
    repeats = [range(8), [0, 1, 2, 2, 3, 4, 5, 5], [0, 1, 2, 3, 4, 4, 4, 4], [0, 1, 2, 2, 3, 3, 3, 3]]
    cells = np.vstack([block.data[:, nodes] for block, nodes in zip(cube.cells, repeats, strict=False)])
    header = f"VARIABLES = X Y Z\nZONE N={len(cube.points)} E={len(cells)} F=FEPOINT ET=BRICK\n"
    mesh = read(tmp_path, f"{header}{text(cube.points)}\n{text(cells + 1)}\n").mesh
    assert_fills(working(mesh).mesh)
    assert_fills(working(mesh, np.ones(len(cells))).mesh)


def test_exodus_side_sets_and_node_sets_name_faces(tmp_path):
    import netCDF4

    sets = {"point_sets": {"floor": np.arange(9)}}
    path = save(tmp_path, by_meshio(tmp_path, "exodus.e", POINTS, [("hexahedron", CELLS)], **sets))
    with netCDF4.Dataset(path, "a") as file:
        file.createDimension("num_side_sets", 1), file.createDimension("num_side_ss1", 2)
        for name, values in {"elem_ss1": [2, 4], "side_ss1": [2, 2]}.items():
            file.createVariable(name, "i4", "num_side_ss1")[:] = values
    mesh = read_solution(path).mesh
    assert_fills(working(mesh).mesh, floor=1, sideset_1=0.5)
    assert np.all(mesh.points[mesh.boundaries["sideset_1"], 0] == 1)


def polyhedra_as(form, folder):
    streams = [[6, *np.column_stack([np.full(6, 4), cell[SIDES]]).ravel()] for cell in CELLS]
    if form == "faces":
        cells = polyhedra(POINTS, CELLS[:, SIDES]).cells
        return by_meshio(folder, "vtu", POINTS, cells)
    if form == "lists":
        arrays = {
            **{"face_connectivity": CELLS[:, SIDES], "face_offsets": range(4, 193, 4)},
            **{"polyhedron_to_faces": range(48), "polyhedron_offsets": range(6, 49, 6)},
        }
        extra = "".join(f'<DataArray Name="{name}" type="Int64">{text(v)}</DataArray>' for name, v in arrays.items())
        return vtu(piece(POINTS, CELLS, [42] * 8)).replace("</Cells>", f"{extra}</Cells>")
    if form == "legacy":
        cells = f"CELLS 8 256\n{text([[31, *stream] for stream in streams])}\nCELL_TYPES 8\n{text([42] * 8)}\n"
        return (
            f"# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 27 double\n{text(POINTS)}\n{cells}"
        )
    topology = f'<DataItem Dimensions="256" DataType="Int">{text([[16, *stream] for stream in streams])}</DataItem>'
    return (
        f'<Xdmf><Domain><Grid><Topology TopologyType="Mixed" NumberOfElements="8">{topology}</Topology>'
        f'<Geometry><DataItem Dimensions="27 3">{text(POINTS)}</DataItem></Geometry></Grid></Domain></Xdmf>'
    )


@pytest.mark.parametrize("form", ["faces", "lists", "legacy", "xdmf"])
def test_polyhedra(tmp_path, form):
    mesh = read(tmp_path, polyhedra_as(form, tmp_path)).mesh
    assert np.array_equal(mesh.faces, CELLS[:, SIDES].reshape(-1, 4))
    assert_fills(working(mesh).mesh)


def test_a_solid_that_cannot_be_split_is_refused(tmp_path):
    assert "without its faces" in refusal(tmp_path, vtu(piece(POINTS, CELLS, [42] * 8)))
    assert "only lines" in refusal(tmp_path, vtu(piece(POINTS, [[0, 1]], [3])))


def raised(points, cells, groups):
    """Add a node in the middle of each of the `groups` of a cell's corners, and list those nodes in any order."""
    groups = [groups[k] for k in np.random.default_rng(0).permutation(len(groups))]
    places = np.concatenate([points[cells], *(points[cells[:, [g]]].mean(axis=2) for g in groups)], axis=1)
    nodes, index = np.unique(places.reshape(-1, 3).round(9), axis=0, return_inverse=True)
    return nodes, index.reshape(len(cells), -1)


EDGES = sorted({tuple(sorted((side[k - 1], side[k]))) for side in SIDES for k in range(4)})
WEDGES = CELLS[:, [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]]].reshape(-1, 6)
WEDGE_EDGES = [(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5), (0, 3), (1, 4), (2, 5)]
PYRAMIDS = np.column_stack([CELLS[:, SIDES].reshape(-1, 4), 27 + np.arange(48) // 6])
PYRAMID_EDGES = [(k, end) for k in range(4) for end in ((k + 1) % 4, 4)]
CURVED = {
    "tetra10": (24, box(2, 2, 2).points, box(2, 2, 2).cells, list(combinations(range(4), 2))),
    "hexahedron20": (25, POINTS, CELLS, EDGES),
    "hexahedron27": (29, POINTS, CELLS, [*EDGES, *SIDES, range(8)]),
    "wedge15": (26, POINTS, WEDGES, WEDGE_EDGES),
    "wedge18": (32, POINTS, WEDGES, [*WEDGE_EDGES, (0, 1, 4, 3), (1, 2, 5, 4), (0, 2, 5, 3)]),
    "pyramid13": (27, np.vstack([POINTS, POINTS[CELLS].mean(axis=1)]), PYRAMIDS, PYRAMID_EDGES),
}


@pytest.mark.parametrize("kind", CURVED)
def test_quadratic_solids_are_split_through_all_their_nodes(tmp_path, kind):
    number, *linear_cells = CURVED[kind]
    points, cells = raised(*linear_cells)
    data = f'<CellData><DataArray Name="c" type="Int32">{text(range(len(cells)))}</DataArray></CellData>'
    solution = read(tmp_path, vtu(piece(points, cells, [number] * len(cells), data)))
    mesh = working(solution.mesh).mesh
    assert_fills(mesh)
    assert np.array_equal(mesh.points[: len(points)], points)
    if kind == "tetra10":  # the parts turn as their cell does
        whole = signed_sizes(points, cells[:, :4])[solution.owners]
        np.testing.assert_allclose(signed_sizes(points, solution.mesh.cells), whole / 8)
    assert np.array_equal(solution.cell_fields["c"], np.arange(len(cells)))


def test_the_named_faces_of_quadratic_solids_are_split_too():
    points, cells = raised(*CURVED["hexahedron20"][1:])
    mesh = meshio.Mesh(
        points, [("hexahedron20", cells), ("quad", cells[:4, :4])], cell_sets={"floor": [None, range(4)]}
    )
    assert_fills(working(as_mesh(mesh)).mesh, floor=1)


def test_other_high_order_solids_go_by_their_corners_and_say_so(tmp_path):
    points, cells = raised(POINTS, CELLS, EDGES[:4])
    with pytest.warns(UserWarning, match="each node between the cells' corners is left out"):
        assert_fills(working(read(tmp_path, vtu(piece(points, cells, [72] * 8))).mesh).mesh)
