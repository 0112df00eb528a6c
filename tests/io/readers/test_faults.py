"""A bad file gives one InputError that names it and the cause."""

import base64
import tracemalloc
import zlib
from contextlib import suppress

import h5py
import numpy as np
import pytest
from reader_files import GMSH_2, GMSH_4, LEGACY, MEDIT, SU2, TECPLOT, VTU, U, by_meshio, read, refusal

from compomap.errors import InputError
from compomap.io.readers.via_vtk import process as vtk_process

XDMF = """<Xdmf><Domain><Grid><Topology TopologyType="Triangle"><DataItem Dimensions="1 3">0 1 2</DataItem></Topology>
<Geometry GeometryType="XY"><DataItem Dimensions="3 2">0 0 1 0 0 1</DataItem></Geometry></Grid></Domain></Xdmf>"""

FAULTS = [
    ("", "it is empty"),
    ("Dear reader,\n", "no format that compomap reads"),
    ("NACA 0012\n1.0 0.0\n0.5 0.06\n0.0 0.0\n.5 -.06\n1.0 0.0\n", "airfoil outline"),
    ("#!TDV112\0\0", "Save it as Tecplot ASCII"),
    ("NZONE= 2\n" + SU2, "2 zones"),
    (SU2 + SU2, "line 17: a second zone"),
    (SU2 + "MARKER_TAG= SEND_RECEIVE\n", "line 16: .*periodic halo layer"),
    (SU2.replace("5 1 4 2", "5 1 4 two"), "line 4: expected an element"),
    (SU2.replace("NPOIN= 5", "NPOIN= many"), "line 5: expected a count"),
    ('"PointID","x","y"\n0,0,0\n1,0\n', "line 3: expected 3 numbers"),
    ('"PointID","x","y"\n0,0,nan\n', "node 0 is not finite"),
    ('"PointID","x","y"\n', "no values"),
    (GMSH_2.replace("2.2 0", "4 0"), "line 2: MSH version '4'"),
    (GMSH_2.replace("20 50 30", "20 51 30"), "uses node 51"),
    (GMSH_2.replace("20 50 30", "20 50"), "line 23: expected an element with 3 nodes"),
    (GMSH_2.replace("4 3 2", "4 140 2"), "line 22: .*type 140 are not read"),
    (GMSH_2.replace("$Nodes\n5", "$Nodes\n4"), r"line 15: expected \$EndNodes"),
    (GMSH_4.replace("2 0.5 0", "2 inf 0"), "node 4 is not finite"),
    (TECPLOT.replace("1 1 11", "1 1 ***"), "line 6: expected a number"),
    (TECPLOT.replace("2 5 3 3", "2 6 3 3"), "uses node 5, but there are 5"),
    (TECPLOT.replace("ELEMENTS= 2", "ELEMENTS= 1"), "goes on past"),
    (TECPLOT.replace("QUADRILATERAL", "POLYGON"), "FEPOLYGON are not read"),
    (MEDIT.replace("2 5 3 0", "2 4.5 3 0"), "line 14: expected a whole number"),
    (MEDIT.replace("2 0.5 1", "2e300 0.5 1"), "node 4 .* huge"),
    (MEDIT.replace("2 5 3 0", "2 0 3 0"), "uses node -1"),
    (LEGACY.replace("9 5", "9 76"), "cell 1 has VTK type 76"),
    (LEGACY.replace("POINT_DATA 5", "CELL_DATA 5"), "'u' has 5 values for 2 cells"),
    (VTU.replace(">4 7<", ">7 4<"), "offsets .* decrease"),
    (VTU.replace('Points="5"', 'Points="4"'), "more than the 12 values"),
    ('<VTKFile type="vtkOverlappingAMR"/>', "type vtkOverlappingAMR, which is not read"),
    ('<VTKFile type="vtkMultiBlockDataSet"/>', "lists no files"),
    ('<!DOCTYPE a [<!ENTITY b "c">]>' + VTU, "entity 'b' is not expanded"),
    ('<!DOCTYPE a [<!ENTITY b SYSTEM "other">]>' + XDMF, "entity 'b' is not expanded"),
    (XDMF.replace("<Grid>", '<Grid><xi:include href="other.xml"/>'), "follows no such link"),
    (XDMF.replace("Triangle", "Hexahedron_64"), "are not read"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=f"a file.*{message}"):
        read(tmp_path, text)


@pytest.mark.parametrize("count", [40_000_000, 4_000_000_000], ids=["beyond the file", "beyond the limits"])
@pytest.mark.parametrize(
    "claim",
    [
        lambda n: SU2.replace("NPOIN= 5", f"NPOIN= {n}"),
        lambda n: SU2.replace("NELEM= 2", f"NELEM= {n}"),
        lambda n: np.array([535532, 4, n, 0, 0], "<u4").tobytes(),
        lambda n: GMSH_2.replace("$Nodes\n5", f"$Nodes\n{n}"),
        lambda n: GMSH_4.replace("2 5 1 5", f"2 {n} 1 5"),
        lambda n: GMSH_4.replace("2 1 3 1\n", f"2 1 3 {n}\n"),
        lambda n: TECPLOT.replace("NODES= 5", f"NODES= {n}"),
        lambda n: TECPLOT.replace("0 0 0", f"{n}*0"),
        lambda n: f"VARIABLES = x y\nZONE I={n // 1000} J=1000\n0 0\n",
        lambda n: MEDIT.replace("Vertices\n5", f"Vertices\n{n}"),
        lambda n: LEGACY.replace("POINTS 5", f"POINTS {n}"),
        lambda n: LEGACY[: LEGACY.index("POINTS")] + f"DIMENSIONS {n // 1000} 1000 1\nSPACING 1 1 1\n",
        lambda n: VTU.replace('Points="5"', f'Points="{n}"'),
        lambda n: f'<VTKFile type="ImageData"><ImageData><Piece Extent="1 {n} 0 0 0 0"/></ImageData></VTKFile>',
        lambda n: XDMF.replace('"3 2"', f'"{n} 2"'),
    ],
)
def test_a_header_that_claims_too_much_allocates_nothing(tmp_path, claim, count):
    assert_frugal_refusal(tmp_path, claim(count), "claims|cut short")


def assert_frugal_refusal(folder, content, message):
    with suppress(InputError):
        read(folder, content)  # so that imports are not measured
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read(folder, content)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("claimed", "message"), [(10**7, "claims 10,000,000 bytes"), (20, "does not decompress")])
def test_a_compressed_block_is_not_expanded_beyond_its_array(tmp_path, claimed, message):
    packed = zlib.compress(bytes(10**7))
    data = base64.b64encode(np.array([1, claimed, claimed, len(packed)], "<u4").tobytes() + packed).decode()
    field = f'<PointData><DataArray type="Float32" Name="u" format="binary">{data}</DataArray></PointData></Piece>'
    text = VTU.replace("</Piece>", field).replace("<VTKFile", '<VTKFile compressor="vtkZLibDataCompressor"')
    assert_frugal_refusal(tmp_path, text, message)


def test_hdf5_arrays_are_held_against_the_size_of_their_file(tmp_path):
    with h5py.File(tmp_path / "d.h5", "w") as file:
        file.create_dataset("xy", (40_000_000, 2), float, chunks=True)
    text = XDMF.replace('Dimensions="3 2">0 0 1 0 0 1', 'Format="HDF">d.h5:/xy')
    assert_frugal_refusal(tmp_path, text, "d.h5.* claims 640,000,000 bytes")

    with h5py.File(tmp_path / "c", "w") as file:
        file["CGNSLibraryVersion/ data"], file["Base/Zone/ data"] = [4.2], [[900_000_000], [1], [0]]
        file["Base/Zone"].attrs["label"] = np.bytes_("Zone_t")
    assert "claims 900,000,000 nodes" in refusal(tmp_path, (tmp_path / "c").read_bytes())


def test_cgns_without_vtk_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setattr(vtk_process, "find_spec", lambda _: None)
    assert "pip install vtk" in refusal(tmp_path, b"\xc0\xa8\xa3\xa9ADF Database Version B02012>\0")


@pytest.mark.parametrize(
    "source",
    [
        *(
            pytest.param(text, id=f"text{n}")
            for n, text in enumerate([SU2, GMSH_2, GMSH_4, TECPLOT, LEGACY, MEDIT, XDMF])
        ),
        *("vtu", "vtk", "gmsh", "medit.meshb"),
    ],
)
def test_a_file_cut_anywhere_is_refused_or_has_all_its_cells(tmp_path, capfd, source):
    cells = [("triangle", [[0, 1, 2], [0, 2, 3], [1, 4, 2]])]
    content = source.encode() if "\n" in source else by_meshio(tmp_path, source, cells=cells, point_data={"u": U})
    area, refused = read(tmp_path, content).mesh.sizes.sum(), 0
    capfd.readouterr()
    cuts = range(0, len(content), 3)
    for size in cuts:
        try:
            assert read(tmp_path, content[:size]).mesh.sizes.sum() == area
        except InputError:
            refused += 1
    assert refused > 0.8 * len(cuts)
    assert capfd.readouterr() == ("", "")
