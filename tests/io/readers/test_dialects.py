"""The rarer ways in which the formats are written."""

import base64
import struct

import numpy as np
import pytest
from reader_files import (
    GMSH_2,
    LEGACY,
    POINTS,
    VTU,
    assert_sample,
    exodus_file,
    names,
    piece,
    read,
    refusal,
    save,
    vtu,
)

from compomap.errors import InputError
from compomap.io.readers import read_steps, read_times
from compomap.mesh.boundary import boundary_loops
from compomap.mesh.repair.weld import weld

pytestmark = pytest.mark.filterwarnings("error")


def data(tag, **fields):
    arrays = (
        f'<DataArray Name="{name}" type="Float64" NumberOfComponents="{np.size(values) // len(values)}">'
        f"{' '.join(map(str, np.ravel(values)))}</DataArray>"
        for name, values in fields.items()
    )
    return f"<{tag}>{''.join(arrays)}</{tag}>"


def test_a_blanked_node_goes_with_the_cells_round_it(tmp_path):
    flags = 2 * (np.arange(25) == 12) + (np.arange(25) == 0)  # the first is only a copy of another piece's
    fields = data("PointData", p=np.where(flags == 2, -9999, 1), vtkGhostType=flags) + data("CellData", k=range(16))
    text = f'<VTKFile type="ImageData"><ImageData><Piece Extent="0 4 0 4 0 0">{fields}</Piece></ImageData></VTKFile>'
    solution = read(tmp_path, text)
    assert (solution.mesh.sizes.sum(), solution.node_fields["p"].tolist()) == (12, [1] * 24)
    assert solution.cell_fields["k"].tolist() == [k for k in range(16) if k not in (5, 6, 9, 10)]


@pytest.mark.parametrize("degrees", [(1, 2), (2, 1), (3, 1), (2, 3), (1, 7), (3, 3)], ids=str)
def test_a_lagrange_cell_may_have_a_degree_for_each_direction(tmp_path, degrees):
    from vtkmodules.vtkCommonDataModel import vtkHigherOrderQuadrilateral

    (p, q), points = degrees, np.zeros(((degrees[0] + 1) * (degrees[1] + 1), 3))
    for i, j in np.ndindex(p + 1, q + 1):
        points[vtkHigherOrderQuadrilateral.PointIndexFromIJK(i, j, degrees), :2] = i / p, j / q
    fields = data("CellData", HigherOrderDegrees=[[p, q, 0]])
    solution = read(tmp_path, vtu(piece(points, [range(len(points))], [70], fields)))
    np.testing.assert_allclose(solution.mesh.sizes, [0.5 / p / q] * (2 * p * q))
    assert solution.cell_fields == {}


@pytest.mark.parametrize(
    ("kind", "nodes", "side"),
    [
        ("TRI10", "00 30 03 10 20 21 12 02 01 11", [[1, 5], [5, 6], [6, 2]]),
        ("TRI9", "00 30 03 10 20 21 12 02 01", [[1, 5], [5, 6], [6, 2]]),
        ("TRI7", "00 60 06 30 33 03 22", [[1, 4], [4, 2]]),
        ("QUAD12", "00 30 33 03 10 20 31 32 23 13 02 01", [[1, 6], [6, 7], [7, 2]]),
        ("QUAD5", "00 20 22 02 11", [[1, 2]]),
    ],
)
def test_an_exodus_side_runs_through_all_its_nodes(tmp_path, kind, nodes, side):
    points = np.array([list(map(float, node)) for node in nodes.split()])
    cells = {"connect1": (kind, [np.arange(len(points)) + 1])}
    content = exodus_file(tmp_path, points, cells, elem_ss1=[1], side_ss1=[2], vals_nod_var1=[points[:, 0]])
    assert names(read(tmp_path, content)) == {"sideset_1": side}


def zone(settings, x, p):
    return f"ZONE I=2, J=2, F=BLOCK, {settings}\n{x} {x + 1} {x} {x + 1}\n0 0 1 1\n4*{p}\n"


def test_tecplots_static_zones_are_in_every_step(tmp_path):
    static, head = zone("STRANDID=0, SOLUTIONTIME=0", 0, 1), 'VARIABLES = "X" "Y" "p"\n'
    moving = [zone(f"STRANDID=1, SOLUTIONTIME={time}", 1, time) for time in (5, 7)]
    assert read(tmp_path, head + static + moving[0]).mesh.sizes.sum() == 2
    path = save(tmp_path, head + moving[0] + static + moving[1])
    assert read_times(path) == [5, 7]
    steps = [(each.mesh.sizes.sum(), set(each.node_fields["p"])) for each in read_steps(path, [0, 1])]
    assert steps == [(2, {1, 5}), (2, {1, 7})]
    unstranded = "".join(zone(f"STRANDID=0, SOLUTIONTIME={time}", 0, time) for time in (2, 3))
    assert read_times(save(tmp_path, head + unstranded)) == [2, 3]


def test_a_tecplot_solution_file_has_no_coordinates(tmp_path):
    text = 'FILETYPE = SOLUTION\nVARIABLES = "Density" "Pressure" "Mach"\n' + zone('T="a"', 1, 2)
    assert "it has no coordinates" in refusal(tmp_path, text)


def test_fortrans_exponents_in_values_and_times(tmp_path):
    text = "VARIABLES=x,y,a\n" + zone("SOLUTIONTIME=0.1D+01", 0, 9).replace("4*9", "1.0D+00 2.5+100 -3.0-101 4")
    assert read(tmp_path, text).node_fields["a"].tolist() == [1, 2.5e100, -3e-101, 4]
    assert read_times(tmp_path / "a file") == [1]


@pytest.mark.parametrize("gap", [0, 2e-16])
def test_the_collapsed_cells_of_a_slice_are_left_out(tmp_path, gap):
    points = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [1 - gap, 1, 0], [2, 0, 0], [2, 1, 0]]
    cells = [[0, 1, 2], [0, 2, 3], [1, 4, 2], [1, 5, 6], [1, 6, 4]]
    with pytest.warns(UserWarning, match="1 of the 5 cells is left out, since their corners coincide"):
        solution = read(tmp_path, vtu(piece(points, cells, [5] * 5, data("CellData", k=range(5)))))
    welded = weld(solution.mesh)[0]
    assert (welded.sizes.sum(), len(boundary_loops(welded))) == (2, 1)
    assert solution.cell_fields["k"].tolist() == [0, 1, 3, 4]


@pytest.mark.parametrize("binary", [False, True])
def test_gmsh_nodes_with_their_parameters(tmp_path, binary):
    nodes = list(zip([10, 20, 30, 7, 50], POINTS.tolist(), [0, 1, 2, 3, 1], strict=True))
    before, after = GMSH_2[: GMSH_2.index("$Nodes")].encode(), GMSH_2[GMSH_2.index("$Elements") :].encode()
    if binary:
        rows = [struct.pack(f"<i3d2i{d % 3}d", tag, *point, d, 1, *[0.5] * (d % 3)) for tag, point, d in nodes]
        before = before.replace(b"2.2 0 8\n", b"2.2 1 8\n\1\0\0\0\n")
        cells = np.array([3, 1, 0, 1, 10, 20, 30, 7, 2, 1, 0, 2, 20, 50, 30], "<i4")
        after = b"$Elements\n2\n%b\n$EndElements\n" % cells.tobytes()
    else:
        rows = [f"{tag} {x} {y} {z} {d} 1{' 0.5' * (d % 3)}\n".encode() for tag, (x, y, z), d in nodes]
    content = before + b"$ParametricNodes\n5\n" + b"".join(rows) + b"\n$EndParametricNodes\n" + after
    assert_sample(read(tmp_path, content), fields=False)


def bits_in_xml(form, text):
    array = f'<DataArray type="Bit" Name="flag" format="{form}">{text}</DataArray>'
    return VTU.replace("</Piece>", f"<PointData>{array}</PointData></Piece>")


@pytest.mark.parametrize(
    "content",
    [
        bits_in_xml("ascii", "1 0 1 1 0"),
        bits_in_xml("binary", base64.b64encode(bytes([1, 0, 0, 0, 0b10110000])).decode()),
        LEGACY + "FIELD more 1\nflag 1 5 bit\n1 0 1 1 0\n",
    ],
    ids=["text", "binary", "legacy"],
)
def test_an_array_of_bits(tmp_path, content):
    assert read(tmp_path, content).node_fields["flag"].tolist() == [1, 0, 1, 1, 0]


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("a file", "solid wing\n facet normal 0 0 1\n", "an STL surface"),
        ("a file.stl", "\0" * 84, "a surface for CAD"),
        ("a file", "** deck\n*Heading\n*Node\n1, 0, 0\n", "an Abaqus"),
        ("a file", "$ deck\nBEGIN BULK\nGRID,1,,0.,0.,0.\n", "a Nastran"),
        ("a file", "MFEM mesh v1.0\n", "an MFEM"),
        ("a file", "C Binary".ljust(80, "\0"), "one of EnSight's data files"),
        ("a file", '<?xml version="1.0"?>\n<dolfin><mesh/></dolfin>', "a DOLFIN"),
        ("a file", "#std 4  8  8  1", "a Nek5000"),
        ("a file.npz", "PK\3\4", "a file of Python arrays"),
        ("a file.sim", "\1\2\3", "a STAR-CCM+"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(tmp_path, name, content, kind):
    with pytest.raises(InputError, match=f"{name} is {kind}") as caught:
        read_times(save(tmp_path, content, name))
    assert "cut short" not in str(caught.value)
