"""The formats that VTK reads for us."""

import os
import struct
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest
from fluent_files import write_hdf, write_legacy
from reader_files import POINTS, U, assert_sample, by_meshio, names, refusal, save
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

from compomap.data.gas import find_variables
from compomap.errors import InputError
from compomap.io.readers import read_solution, read_steps, read_times
from compomap.io.readers.references import referenced_files
from compomap.io.readers.via_vtk import process as vtk_process
from compomap.io.readers.via_vtk.process import Setup, VtkSource

pytestmark = pytest.mark.filterwarnings("error")


def test_lz4(tmp_path, monkeypatch, capfd):
    reader, writer = vtkXMLUnstructuredGridReader(), vtkXMLUnstructuredGridWriter()
    reader.SetFileName(str(save(tmp_path, by_meshio(tmp_path, "vtu", point_data={"u": U}))))
    writer.SetInputConnection(reader.GetOutputPort())
    writer.SetFileName(str(tmp_path / "lz4.vtu"))
    writer.SetCompressorTypeToLZ4()
    writer.SetBlockSize(32)
    writer.EncodeAppendedDataOff()
    writer.Write()
    assert_sample(read_solution(tmp_path / "lz4.vtu"))

    content = (tmp_path / "lz4.vtu").read_bytes()
    start = content.index(b"_", content.index(b"<AppendedData")) + 1 + 4 * 5  # the first block, after its header
    assert "does not decompress" in refusal(tmp_path, content[:start] + b"\xff" * 4 + content[start + 4 :])
    assert capfd.readouterr() == ("", "")
    monkeypatch.setattr(vtk_process, "find_spec", lambda _: None)
    assert "pip install vtk" in refusal(tmp_path, content)


def test_vtkhdf_with_steps(tmp_path):
    with h5py.File(tmp_path / "flow", "w") as file:
        root, none = file.create_group("VTKHDF"), [0, 0]
        root.attrs.update(Version=[2, 0], Type=np.bytes_("UnstructuredGrid"))
        root.update(NumberOfPoints=[5], NumberOfCells=[2], NumberOfConnectivityIds=[7], Points=POINTS)
        root.update(Types=np.uint8([9, 5]), Connectivity=[0, 1, 2, 3, 1, 4, 2], Offsets=[0, 4, 7])
        root.update({"PointData/u": np.append(3 * U, U), "Steps/PointDataOffsets/u": [0, 5]})
        root["Steps"].update(Values=[0.5, 2], PartOffsets=none, NumberOfParts=[1, 1], PointOffsets=none)
        root["Steps"].update(CellOffsets=none, ConnectivityIdOffsets=none)
        root["Steps"].attrs["NSteps"] = 2
    assert read_times(tmp_path / "flow") == [0.5, 2]
    early, late = read_steps(tmp_path / "flow", [0, 1])
    assert_sample(late)
    assert (early.node_fields["u"].tolist(), early.mesh is late.mesh) == ((3 * U).tolist(), True)


def ensight_part(number, name, points, cells):
    lines = [
        "part",
        f"{number:10}",
        name,
        "coordinates",
        f"{len(points):10}",
        *(f"{x:12.5e}" for x in points.T.ravel()),
    ]
    for kind, rows in cells.items():
        lines += [kind, f"{len(rows):10}", *("".join(f"{node:10}" for node in row) for row in rows)]
    return lines


def test_ensight_with_its_parts_as_boundaries(tmp_path):
    lines = ["a", "mesh", "node id off", "element id off"]
    lines += ensight_part(1, "fluid", POINTS, {"quad4": [[1, 2, 3, 4]], "tria3": [[2, 5, 3]]})
    lines += ensight_part(2, "hot wall", POINTS[[0, 1, 4]], {"bar2": [[1, 2], [2, 3]]})
    save(tmp_path, "\n".join([*lines, ""]), "flow.geo")
    for k in (1, 2):
        values = (f"{u:12.5e}" for u in U / k)
        save(tmp_path, "\n".join(["u", "part", f"{1:10}", "coordinates", *values, ""]), f"u.0{k}")
    case = """FORMAT\ntype: ensight gold\nGEOMETRY\nmodel: flow.geo\nVARIABLE\nscalar per node: 1 u u.**
TIME\ntime set: 1\nnumber of steps: 2\nfilename start number: 1\nfilename increment: 1\ntime values: 0.1 0.3\n"""
    path = save(tmp_path, case)
    assert read_times(path) == [0.1, 0.3]
    early, late = read_steps(path, [0, 1])
    assert_sample(early)
    assert (names(late), late.node_fields["u"].tolist()) == ({"hot wall": [[0, 1], [1, 4]]}, (U / 2).tolist())
    assert [file.name for file in referenced_files(path)] == ["flow.geo", "u.01", "u.02"]
    (tmp_path / "u.02").unlink()
    with pytest.raises(InputError, match=r"VTK cannot read.*u\.02"):
        read_solution(Path(f"{path}#1"))


@pytest.mark.parametrize(("write", "end"), [(write_legacy, ""), (write_hdf, ".h5")])
def test_fluent_by_its_case_or_its_data(tmp_path, write, end):
    case, data = tmp_path / f"duct.cas{end}", tmp_path / f"duct.dat{end}"
    write(case, data)
    assert (referenced_files(case), len(read_solution(case).cell_fields) > 2) == ([data], True)
    solution = read_solution(data := data.rename(tmp_path / f"duct-00100.dat{end}"))
    mesh, fields = solution.mesh, solution.cell_fields
    place = find_variables(["Pressure", "Velocity_x", "Velocity_y"], fields)
    assert (len(place), mesh.sizes.sum(), solution.walls) == (3, 6, ("floor",))
    assert list(fields.values())[place["Pressure"]].tolist() == (mesh.points[mesh.cells].min(axis=1) @ [1, 3]).tolist()
    middles = {name: mesh.points[edges].mean(axis=(0, 1)).tolist() for name, edges in mesh.boundaries.items()}
    assert middles == {"inlet": [0, 1], "outlet": [3, 1], "floor": [1.5, 0], "roof": [1.5, 2]}

    assert "cut short" in refusal(tmp_path, case.read_bytes()[:200])
    case.unlink()
    with pytest.raises(InputError, match="needs its case file"):
        read_solution(data)


def plot3d(records, order, marks, real):
    if not order:
        return "\n".join(" ".join(str(v) for part in record for v in np.ravel(part)) for record in records).encode()
    parts = ([np.asarray(part) for part in record] for record in records)
    packed = [b"".join(a.astype(order + ("i4" if a.dtype == int else real)).tobytes() for a in each) for each in parts]
    return b"".join((mark := struct.pack(f"{order}i", len(each)) * marks) + each + mark for each in packed)


@pytest.mark.parametrize(
    ("order", "marks", "real", "dimension", "blocks"),
    [("", False, "", 2, 2), ("<", True, "f8", 3, 2), (">", False, "f4", 2, 1)],
)
def test_plot3d_however_it_is_written(tmp_path, order, marks, real, dimension, blocks):
    y, x = np.mgrid[:3.0, :4.0]
    blanks = np.where((x == 0) & (y == 0), 0, 1)
    head = [[[blocks]]] * (blocks > 1) + [[[4, 3, 1][:dimension]] * blocks]
    grids = [[*[x + 3 * k, y, 0 * x][:dimension], blanks] for k in range(blocks)]
    flows = [part for k in range(blocks) for part in ([np.ones(4)], [1 + x + 3 * k, *[y] * dimension, 9 + y])]
    grid = save(tmp_path, plot3d(head + grids, order, marks, real), "grid.in")
    path = save(tmp_path, plot3d(head + flows, order, marks, real), "q.save")
    solution = read_solution(path)
    assert (solution.mesh.sizes.sum(), referenced_files(path)) == (5 * blocks, [grid])
    assert solution.node_fields["Density"].tolist() == (1 + solution.points[:, 0]).tolist()
    energy = list(solution.node_fields.values())[find_variables(["Energy"], solution.node_fields)["Energy"]]
    assert energy.tolist() == (9 + solution.points[:, 1]).tolist()
    save(tmp_path, grid.read_bytes(), "another.xyz")
    with pytest.raises(InputError, match="2 grids beside it"):
        read_solution(path)


def cgns_node(parent, name, label, values=None):
    if isinstance(values, str):
        values = np.frombuffer(values.encode(), "i1")
    values = values if values is None or isinstance(values, np.ndarray) else np.int32(values)
    kind = "MT" if values is None else {"i1": "C1", "i4": "I4", "f4": "R4", "f8": "R8"}[values.dtype.str[1:]]
    node = parent.create_group(name, track_order=True)
    node.attrs.update(name=np.array(name, "S33"), label=np.array(label, "S33"), type=np.array(kind, "S3"))
    node.attrs["flags"] = np.int32([1])
    node.update({} if values is None else {" data": values})
    return node


@contextmanager
def cgns_zone(path):
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs.update(name=np.array("HDF5 MotherNode", "S33"), type=np.array("MT", "S3"))
        file.attrs["label"] = np.array("Root Node of HDF5 File", "S33")
        file[" format"] = np.frombuffer(b"IEEE_LITTLE_32\0", "i1")
        cgns_node(file, "CGNSLibraryVersion", "CGNSLibraryVersion_t", np.float32([3.4]))
        zone = cgns_node(cgns_node(file, "Base", "CGNSBase_t", [2, 2]), "Zone", "Zone_t", [[4, 3], [3, 2], [0, 0]])
        cgns_node(zone, "ZoneType", "ZoneType_t", "Structured")
        coordinates = cgns_node(zone, "GridCoordinates", "GridCoordinates_t")
        for axis, values in zip("YX", np.mgrid[:3.0, :4.0], strict=True):
            cgns_node(coordinates, f"Coordinate{axis}", "DataArray_t", values)
        yield zone


def test_cgns_solutions_are_steps_where_they_repeat_a_variable_and_all_are_read(tmp_path):
    with cgns_zone(tmp_path / "c") as zone:
        for k in (1, 2, 3):
            cgns_node(cgns_node(zone, f"Sol{k}", "FlowSolution_t"), "Pressure", "DataArray_t", np.full((3, 4), 1.0 * k))
        centred = cgns_node(zone, "Cells", "FlowSolution_t")
        cgns_node(centred, "GridLocation", "GridLocation_t", "CellCenter")
        cgns_node(centred, "Density", "DataArray_t", np.full((2, 3), 7.0))
    steps = read_steps(tmp_path / "c", range(len(read_times(tmp_path / "c"))))
    assert [(*{*each.node_fields["Pressure"]}, *{*each.cell_fields["Density"]}) for each in steps] == [
        (1, 7),
        (2, 7),
        (3, 7),
    ]


def test_cgns_data_of_a_boundary_are_fields_there(tmp_path):
    with cgns_zone(tmp_path / "c") as zone:
        floor = cgns_node(cgns_node(zone, "ZoneBC", "ZoneBC_t"), "floor", "BC_t", "BCWall")
        cgns_node(floor, "PointRange", "IndexRange_t", [[1, 1], [4, 1]])
        region = cgns_node(zone, "on the floor", "ZoneSubRegion_t", [1])
        cgns_node(region, "BCRegionName", "Descriptor_t", "floor")
        cgns_node(region, "HeatFlux", "DataArray_t", np.arange(4.0))
    np.testing.assert_equal(read_solution(tmp_path / "c").node_fields["HeatFlux"], [0, 1, 2, 3, *[np.nan] * 8])


def test_fluents_faces_have_their_values_in_hdf5(tmp_path):
    write_hdf(tmp_path / "a.cas.h5", tmp_path / "a.dat.h5")
    solution = read_solution(tmp_path / "a.dat.h5")
    on_floor = solution.mesh.points[solution.faces, 1].max(axis=1) == 0
    assert solution.face_fields["pressure"][on_floor].tolist() == [11, 12, 13]


def test_a_fluent_cell_zone_needs_no_type(tmp_path):
    write_legacy(case := tmp_path / "a.msh", tmp_path / "other.dat")
    case.write_text(case.read_text().replace("(12 (2 1 6 1 3))", "(12 (2 1 6 1))"))
    assert read_solution(case).mesh.sizes.sum() == 6


@pytest.mark.parametrize(
    "numbers", ["0.0D+00 1.0D+01 0.0d0 0.1D+02 0 0 2 2", "0,10,0,10, 2*0.0 2*2.0", "0.-1.0+001 0.-10. 1.0-101 0 2 2"]
)
def test_plot3d_with_fortrans_numbers(tmp_path, numbers):
    assert read_solution(save(tmp_path, f"1\n2 2\n{numbers}\n")).mesh.sizes.sum() == pytest.approx(20)


def test_cgns_conditions_that_list_vertices_are_named_and_others_are_not_lost_in_silence(tmp_path):
    with cgns_zone(tmp_path / "c") as zone:
        conditions = cgns_node(zone, "ZoneBC", "ZoneBC_t")
        nodes = {name: cgns_node(conditions, name, "BC_t", "BCWall") for name in ("floor", "inlet", "roof")}
        cgns_node(nodes["floor"], "PointList", "IndexArray_t", [[1, 1], [2, 1], [3, 1], [4, 1]])
        cgns_node(nodes["inlet"], "PointRange", "IndexRange_t", [[1, 1], [1, 3]])
        cgns_node(nodes["roof"], "PointList", "IndexArray_t", [[1, 3], [2, 3]])
        cgns_node(nodes["roof"], "GridLocation", "GridLocation_t", "JFaceCenter")
    with pytest.warns(UserWarning, match="the boundary condition 'roof' is left out") as said:
        mesh = read_solution(tmp_path / "c").mesh
    middles = {name: mesh.points[edges].mean(axis=(0, 1)).tolist() for name, edges in mesh.boundaries.items()}
    assert (middles, len(said)) == ({"floor": [1.5, 0], "inlet": [0, 1]}, 1)


def test_a_crash_inside_vtk_is_an_input_error(tmp_path, capfd):
    write_legacy(case := tmp_path / "a.cas", tmp_path / "other.dat")
    case.write_text(case.read_text().replace("(39 (3 interior inside)())", ""))
    source = VtkSource(case, "Fluent", [Setup("vtkIOGeometry.vtkFLUENTReader", [("SetFileName", str(case))])])
    with pytest.raises(InputError, match=r"a\.cas is .* Fluent that VTK cannot read: VTK crashed"):
        next(source.steps([None]))
    assert capfd.readouterr() == ("", "")


def test_a_reader_that_never_ends_is_stopped(tmp_path, monkeypatch):
    os.mkfifo(pipe := tmp_path / "a.cas")  # opening it waits for a writer
    monkeypatch.setattr(vtk_process, "PATIENCE", 0.5)
    source = VtkSource(
        save(tmp_path, "x"), "Fluent", [Setup("vtkIOGeometry.vtkFLUENTReader", [("SetFileName", str(pipe))])]
    )
    with pytest.raises(InputError, match="did not come to an end"):
        next(source.steps([None]))
