"""Each format gives the right nodes, cells, names and fields."""

import subprocess
import sys

import h5py
import netCDF4
import numpy as np
import pytest
from reader_files import (
    COMSOL,
    GMSH_2,
    GMSH_4,
    LEGACY,
    MEDIT,
    POINTS,
    SU2,
    TECPLOT,
    VTU,
    U,
    assert_sample,
    by_meshio,
    names,
    piece,
    read,
    refusal,
    save,
    vtu,
)

from compomap.io.readers import cursor, read_solution
from compomap.mesh.repair.weld import weld
from synthetic import write_restart

WALL = [[0, 1], [1, 4]]
EDITS = {
    "as is": str.encode,
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "stray spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("edit", EDITS)
@pytest.mark.parametrize(
    ("text", "format", "boundaries"),
    [
        pytest.param(SU2, "SU2 mesh", {"hot wall": WALL}, id="su2"),
        pytest.param(GMSH_2, "Gmsh 2.2", {"hot wall": WALL, "9": [[3, 0]]}, id="gmsh2"),
        pytest.param(GMSH_4, "Gmsh 4.1", {"hot wall": WALL, "9": WALL}, id="gmsh4"),
        pytest.param(MEDIT, "Medit", {"4": WALL, "6": [[3, 0]]}, id="medit"),
        pytest.param(TECPLOT, "Tecplot", {}, id="tecplot"),
        pytest.param(LEGACY, "legacy VTK", {}, id="vtk"),
        pytest.param(VTU, "VTU", {}, id="vtu"),
        pytest.param(COMSOL, "COMSOL sectionwise", {}, id="comsol"),
    ],
)
def test_text_is_told_by_content_however_it_was_saved(tmp_path, text, format, boundaries, edit):
    solution = read_solution(save(tmp_path, EDITS[edit](text), "misleading.vtu"))
    assert_sample(solution, fields=text in (TECPLOT, LEGACY, COMSOL))
    assert (solution.format, names(solution)) == (format, boundaries)


@pytest.mark.parametrize("text", [SU2, GMSH_2, TECPLOT], ids=["su2", "gmsh", "tecplot"])
@pytest.mark.parametrize("window", [1, 7])
def test_numbers_may_straddle_the_scanning_window(tmp_path, monkeypatch, text, window):
    monkeypatch.setattr(cursor, "WINDOW", window)
    assert_sample(read(tmp_path, text), fields=False)


@pytest.mark.parametrize(
    ("writer", "options"),
    [
        ("vtu", {"binary": False}),
        ("vtu", {"compression": None}),
        ("vtu", {"compression": "zlib", "header_type": "UInt64"}),
        ("vtu", {"compression": "lzma"}),
        *(
            ("vtk", {"binary": binary, "fmt_version": version})
            for binary in (False, True)
            for version in ("4.2", "5.1")
        ),
        *(("xdmf", {"data_format": storage}) for storage in ("XML", "HDF", "Binary")),
    ],
)
def test_node_cell_and_vector_fields_survive(tmp_path, writer, options):
    data = {"point_data": {"u": U, "v": 2 * POINTS}, "cell_data": {"id": [[7], [8]]}}
    solution = read(tmp_path, by_meshio(tmp_path, writer, options=options, **data))
    assert_sample(solution)
    assert solution.node_fields["v"].tolist() == (2 * POINTS).tolist()
    assert solution.cell_fields["id"].tolist() == [7, 8]
    assert solution.cell_fields["id"].dtype == float


def test_only_the_reader_that_is_needed_is_imported(tmp_path):
    code = "import sys, pathlib; from compomap.io.readers import read_solution as r; r(pathlib.Path(sys.argv[1]))"
    run = subprocess.run(
        [sys.executable, "-c", code + "; print(*sys.modules)", save(tmp_path, SU2)], capture_output=True
    )
    modules = set(run.stdout.decode().split())
    assert "compomap.io.readers.su2_mesh" in modules
    assert not modules & {"scipy", "h5py", "netCDF4", "meshio", "compomap.io.readers.gmsh"}


def test_su2_ignores_comments_and_ffd_boxes(tmp_path):
    text = "% NDIME= 3\n" + SU2.replace("1 1\n", "1 1 % top\n\n") + "FFD_NBOX= 1\nFFD_CORNER_POINTS= 2\n0 0\n1 1\n"
    assert_sample(read(tmp_path, text), fields=False)


@pytest.mark.parametrize(
    "text",
    [
        '"PointID", "x", "y", "X-Momentum",\n1, 1, 0.5, 7,\n0, 0, 0, 2.5,\n',
        '"PointID"\t"x"\t"y"\t"X-Momentum"\n0\t0\t0\t2.5\t\n1\t1\t0.5\t7\t\n\nEXT_ITER= 12\n',
    ],
)
def test_a_text_restart_keeps_its_names_but_not_its_coordinates(tmp_path, text):
    solution = read(tmp_path, text)
    assert (solution.mesh, solution.points.tolist()) == (None, [[0, 0], [1, 0.5]])
    assert {name: v.tolist() for name, v in solution.node_fields.items()} == {"PointID": [0, 1], "X-Momentum": [2.5, 7]}


def test_a_binary_restart_is_read(tmp_path):
    write_restart(tmp_path / "r", ["x", "y", "u"], np.column_stack([POINTS[:, :2], U]))
    assert read_solution(tmp_path / "r").node_fields["u"].tolist() == U.tolist()


def test_raw_appended_data_need_no_newline_after_them(tmp_path):
    last = np.frombuffer(b"\n" * 20, ">f4")  # what a reader that trims lines would lose
    field = '<PointData><DataArray type="Float32" Name="last" format="appended" offset="0"/></PointData></Piece>'
    head = (
        VTU.replace("</Piece>", field).replace("<VTKFile", '<VTKFile byte_order="BigEndian"').removesuffix("</VTKFile>")
    )
    data = b'<AppendedData encoding="raw">\n_' + (20).to_bytes(4) + last.tobytes() + b"</AppendedData></VTKFile>"
    assert read(tmp_path, head.encode() + data).node_fields["last"].tolist() == last.tolist()


def cell_data(**fields):
    arrays = (f'<DataArray Name="{name}" type="Float32">{values}</DataArray>' for name, values in fields.items())
    return f"<CellData>{''.join(arrays)}</CellData>"


@pytest.mark.parametrize("parallel", [False, True])
def test_pieces_are_joined_without_their_ghost_cells(tmp_path, parallel):
    pieces = [
        piece(POINTS, [[1, 4, 2], [0, 1, 2, 3]], [5, 9], cell_data(p="0 7", q="0 1", vtkGhostType="1 0")),
        piece(POINTS[[1, 4, 2]], [[0, 1, 2]], [5], cell_data(p="8")),
    ]
    sources = "".join(f'<Piece Source="{save(tmp_path, vtu(text), str(n)).name}"/>' for n, text in enumerate(pieces))
    listing = f'<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>{sources}</PUnstructuredGrid></VTKFile>'
    solution = read(tmp_path, listing if parallel else vtu(*pieces))
    assert solution.mesh.cells.tolist() == [[0, 1, 2, 3], [5, 6, 7, -1]]
    np.testing.assert_equal(solution.cell_fields, {"p": [7, 8], "q": [1, np.nan]})
    assert len(weld(solution.mesh)[0].points) == 5


def test_legacy_names_metadata_and_coordinates_among_the_fields(tmp_path):
    more = """VECTORS my%20v double
0 0 0 1 1 1 2 2 2 3 3 3 4 4 4
METADATA
COMPONENT_NAMES

across

INFORMATION 1
NAME L2_NORM_RANGE LOCATION vtkDataArray
DATA 2 0 7

FIELD more 4
x 1 5 float
0 1 1 0 2
note 1 1 string
so%20far
Z 1 5 float
1 2 3 4 5
u 1 5 int
5 4 3 2 1
"""
    fields = read(tmp_path, LEGACY + more).node_fields
    assert {name: v[-1].tolist() for name, v in fields.items()} == {"u": 7, "my v": [4, 4, 4], "Z": 5, "u (2)": 1}


GRID_POINTS = "0 0 0 1 0 0 2 0 0 0 3 0 1 3 0 2 3 0"


@pytest.mark.parametrize(
    "text",
    [
        *(
            f"# vtk DataFile Version 2.0\nt\nASCII\nDATASET {body}\n"
            for body in (
                "STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nORIGIN 0 0 5\nSPACING 1 3 1",
                f"STRUCTURED_GRID\nDIMENSIONS 3 1 2\nPOINTS 6 float\n{GRID_POINTS}",
                "RECTILINEAR_GRID\nDIMENSIONS 3 2 1\nX_COORDINATES 3 float\n0 1 2\nY_COORDINATES 2 float\n0 3\n"
                "Z_COORDINATES 1 float\n0",
                f"POLYDATA\nPOINTS 6 float\n{GRID_POINTS}\nLINES 1 3\n2 0 1\nPOLYGONS 2 10\n4 0 1 4 3\n4 1 2 5 4",
            )
        ),
        '<VTKFile type="ImageData"><ImageData Spacing="1 3 1"><Piece Extent="0 2 0 1 0 0"/></ImageData></VTKFile>',
        '<Xdmf><Domain><Grid><Topology TopologyType="2DRectMesh" Dimensions="2 3"/><Geometry GeometryType="VXVY">'
        '<DataItem Dimensions="3">0 1 2</DataItem><DataItem Dimensions="2">0 3</DataItem>'
        "</Geometry></Grid></Domain></Xdmf>",
        "VARIABLES = X, Y\nZONE I=3, J=2, F=BLOCK\n0 1 2 0 1 2\n3*0, 3*0.3D+01\n",
        "variables = 'x [m]' 'y [m]'\nzone i=3 j=2\n0 0\n1 0\n2 0\n0 3\n1 3\n2 3\n",
    ],
)
def test_structured_grids_and_polydata(tmp_path, text):
    mesh = read(tmp_path, text).mesh
    assert mesh.points.tolist() == [[0, 0], [1, 0], [2, 0], [0, 3], [1, 3], [2, 3]]
    assert mesh.cells.tolist() == [[0, 1, 4, 3], [1, 2, 5, 4]]


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_binary_gmsh_with_views(tmp_path, version):
    cells = [("triangle", [[0, 1, 2], [0, 2, 3], [1, 4, 2]])]
    data = {"point_data": {"u": U}, "cell_data": {"p": [[4.0, 5.0, 6.0]]}}
    solution = read(tmp_path, by_meshio(tmp_path, "gmsh", cells=cells, options={"fmt_version": version}, **data))
    assert solution.mesh.cells.tolist() == cells[0][1]
    assert (solution.node_fields["u"].tolist(), solution.cell_fields["p"].tolist()) == (U.tolist(), [4, 5, 6])


def test_gmsh_views_follow_the_tags_and_give_their_last_step(tmp_path):
    def view(section, name, step, rows):
        return f'${section}\n1\n"{name}"\n1\n0.5\n3\n{step}\n1\n{len(rows)}\n' + "\n".join([*rows, f"$End{section}\n"])

    views = view("NodeData", "u", 0, ["10 -1"]) + view("NodeData", "u", 1, ["7 10", "10 0", "20 1", "30 11", "50 7"])
    with pytest.warns(UserWarning, match="2 time steps"):
        solution = read(tmp_path, GMSH_2 + views + view("ElementData", "p", 0, ["5 8", "4 7"]))
    assert_sample(solution)
    assert solution.cell_fields["p"].tolist() == [7, 8]
    with pytest.warns(UserWarning, match='"jumps" is left out'):
        read(tmp_path, GMSH_2 + view("ElementNodeData", "jumps", 0, ["5 3 1 2 3"]))


def test_a_gmsh_cell_in_two_groups_counts_once(tmp_path):
    text = GMSH_2.replace("$Elements\n5", "$Elements\n6").replace("$EndElements", "6 2 2 4 1 20 50 30\n$EndElements")
    assert_sample(read(tmp_path, text), fields=False)


def test_binary_medit_and_a_solution_without_its_mesh(tmp_path):
    assert_sample(read(tmp_path, by_meshio(tmp_path, "medit.meshb")), fields=False)
    solution = read(tmp_path, "MeshVersionFormatted 2\nDimension 2\nSolAtVertices\n2\n2 1 2\n1 2 3\n4 5 6\nEnd\n")
    np.testing.assert_equal(solution.node_fields, {"solution_1": [1, 4], "solution_2": [[2, 3], [5, 6]]})


def test_tecplot_blocks_with_cell_data_shared_variables_times_and_named_lines(tmp_path):
    text = """# comment
VARIABLES = "CoordinateX"
"CoordinateY"
"u" "p"
DATASETAUXDATA Solver="any"
ZONE T="fluid", SOLUTIONTIME=1
 N=5, E=2, ZONETYPE=FEQuadrilateral, DATAPACKING=BLOCK, VARLOCATION=([4]=CELLCENTERED)
 DT=(SINGLE SINGLE SINGLE SINGLE)
0 1 1 0 2  0 0 1 1 0.5  5*0  2*0
1 2 3 4  2 5 3 2
ZONE T="fluid", SOLUTIONTIME=2, N=5, E=2, ZONETYPE=FEQuadrilateral, DATAPACKING=BLOCK
 VARLOCATION=([4]=CELLCENTERED), VARSHARELIST=([1-2]=1), CONNECTIVITYSHAREZONE=1
0 1 11 10 7  7 8
ZONE T="hot wall", N=3, E=2, ET=LINESEG, F=FEPOINT, PASSIVEVARLIST=[3,4]
2 0.5  1 0  0 0
3 2  2 1
"""
    with pytest.warns(UserWarning, match="2 time steps"):
        solution = read(tmp_path, text)
    assert_sample(solution)
    assert (solution.cell_fields["p"].tolist(), names(solution)) == ([7, 8], {"hot wall": WALL})


def test_tecplot_zones_on_one_mesh_are_steps_even_without_times(tmp_path):
    later = TECPLOT[TECPLOT.index("ZONE ") :].replace("\n", '\nAUXDATA E="7"\n', 1)
    with pytest.warns(UserWarning, match="2 time steps"):
        assert_sample(read(tmp_path, TECPLOT.replace("1 1 11", "1 1 0") + later))


def test_an_xdmf_series_gives_its_last_step_on_the_mesh_that_it_includes(tmp_path):
    with h5py.File(tmp_path / "data.h5", "w") as file:
        file["xy"], file["0"], file["1"] = POINTS[:, :2], 0 * U[:, None], U[:, None]

    def step(key):
        return f"""<Grid>
        <xi:include xpointer="xpointer(/Xdmf/Domain/Grid[@Name='m']/*[self::Topology or self::Geometry])"/>
        <Attribute Name="u"><DataItem Dimensions="5 1" Format="HDF">data.h5:/{key}</DataItem></Attribute></Grid>"""

    def tagged(name, kind, count, nodes, tags):
        return f"""<Grid><xi:include xpointer="xpointer(//Grid[@Name='m']/Geometry)"/>
        <Topology TopologyType="{kind}"><DataItem Dimensions="{count}">{nodes}</DataItem></Topology>
        <Attribute Name="{name}" Center="Cell"><DataItem Dimensions="{count[0]}">{tags}</DataItem></Attribute></Grid>"""

    text = f"""<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []><Xdmf><Domain><Grid Name="m">
    <Topology TopologyType="Triangle"><DataItem Dimensions="3 3">0 1 2 0 2 3 1 4 2</DataItem></Topology>
    <Geometry GeometryType="XY"><DataItem Dimensions="5 2" Format="HDF">data.h5:/xy</DataItem></Geometry></Grid>
    <Grid GridType="Collection" CollectionType="Temporal">{step(0)}{step(1)}</Grid>
    {tagged("facets", "PolyLine", "2 2", "0 1 1 4", "3 3")}{tagged("zone", "Triangle", "2 3", "2 1 4 0 1 2", "6 5")}
    </Domain></Xdmf>"""
    with pytest.warns(UserWarning, match="2 time steps"):
        solution = read(tmp_path, text)
    np.testing.assert_equal((solution.node_fields, solution.cell_fields), ({"u": U}, {"zone": [5, np.nan, 6]}))
    assert names(solution) == {"3": WALL}
    (tmp_path / "data.h5").unlink()
    assert "data.h5, which is missing" in refusal(tmp_path, text.replace(step(0), ""))


def exodus(path, format, **sizes):
    def text(*names):
        return np.array(names, "S33").view("S1").reshape(-1, 33)

    sizes = {
        "num_nodes": 5,
        "num_dim": 2,
        "time_step": 2,
        "num_el_blk": 2,
        "num_side_sets": 1,
        "num_node_sets": 1,
    } | sizes
    variables = {
        "connect1": [[1, 2, 3, 4]],
        "connect2": [[2, 5, 3]],
        "ss_names": text("hot wall"),
        "elem_ss1": [1, 2],
        "side_ss1": [1, 1],
        "ns_prop1": [40],
        "node_ns1": [1, 4],
        "name_nod_var": text("u"),
        "vals_nod_var1": [0 * U, U],
        "name_elem_var": text("p"),
        "vals_elem_var1eb2": [[0.0], [8.0]],
        "coordx": POINTS[:, 0],
        "coordy": POINTS[:, 1],
    }
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, size in (sizes | {f"n{size}": size for size in (1, 2, 3, 4, 5, 33)}).items():
            file.createDimension(name, size)
        for name, values in variables.items():
            values = np.asarray(values)
            dimensions = [f"n{size}" for size in values.shape]
            file.createVariable(name, "i4" if values.dtype == int else values.dtype, dimensions)[:] = values
        file["connect1"].elem_type, file["connect2"].elem_type = "QUAD4", "tri"
    return path.read_bytes()


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4"])
def test_exodus_with_sets_and_steps(tmp_path, format):
    content = exodus(tmp_path / "e", format)
    with pytest.warns(UserWarning, match="2 time steps"):
        solution = read(tmp_path, content)
    assert_sample(solution)
    assert names(solution) == {"hot wall": WALL, "nodeset_40": [[3, 0]]}
    np.testing.assert_equal(solution.cell_fields, {"p": [np.nan, 8]})
    assert "cut short" in refusal(tmp_path, content[:-8])
    assert "claims 900,000,000 nodes" in refusal(tmp_path, exodus(tmp_path / "e", format, num_nodes=900_000_000))
