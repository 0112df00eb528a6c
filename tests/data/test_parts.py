"""Meshes and fields that are not what they seem at first: thin, far off, of two dimensions, or with gaps."""

import h5py
import meshio
import numpy as np
import pytest
from reader_files import by_meshio, piece, read, save, vtu
from solid_cells import SIDES, assert_fills, bricks, polyhedra, working
from solutions import MUS, in_memory, unregistered

from compomap.errors import InputError
from compomap.io.export.predictions import write_prediction
from compomap.io.export.restart import restart_variables
from compomap.io.inputs.meshes import as_mesh
from compomap.io.readers import read_solution, read_times
from compomap.model import Model


def files(folder, points, cells, fields):
    for mu in MUS:
        meshio.Mesh(points, cells, fields(mu)).write(folder / f"{mu}.vtu")
    return [folder / f"{mu}.vtu" for mu in MUS]


def test_a_plate_whose_faces_differ_is_a_volume_even_where_they_do_not_yet(tmp_path):
    points, cells, _ = bricks(3, 2, 1, lambda x, y, z: (x, y, 0.1 * z))
    train = in_memory(
        files(tmp_path, points, [("hexahedron", cells)], lambda mu: {"T": 300 + 1000 * mu * points[:, 2]}), {"mu": MUS}
    )
    assert (train.mesh.sizes.sum(), train.values.max()) == pytest.approx((0.1, 600))


def test_shells_on_a_solid_need_a_choice(tmp_path):
    points, cells, _ = bricks(2, 2, 2)
    points = np.vstack([points, [[2, 0, 1], [2, 0.5, 1]]])
    blocks = [("hexahedron", cells), ("quad", [[20, 27, 28, 23]])]
    named = files(tmp_path, points, blocks, lambda mu: {"T": mu * points[:, 0]})
    with pytest.raises(InputError, match=r"snapshots\.regions among shells, solids"):
        in_memory(named, {"mu": MUS})
    assert [in_memory(named, {"mu": MUS}, regions=[kind]).values.max() for kind in ("solids", "shells")] == [3, 6]


def test_a_field_of_part_of_the_mesh_is_predicted_and_judged_there_and_costs_the_others_nothing():
    x = np.linspace(0, 1, 9) + np.zeros((4, 5, 1))
    data = {"T": np.reshape(MUS, (4, 1, 1)) + x, "strain": np.where(x < 0.5, np.reshape(MUS, (4, 1, 1)) * 1.0, np.nan)}
    train = in_memory(data | {"x": x[0, 0], "y": np.arange(5.0)}, {"mu": MUS})
    found = Model(unregistered(train)).predict({"mu": 1})
    np.testing.assert_allclose([found["T"], found["strain"]], [data["T"][1], data["strain"][1]], atol=1e-6)
    assert train.regions.means(train.mesh.points[:, [0, 0]])[0] == pytest.approx([0.5, 0.1875])
    data["strain"][2, 0, 0] = np.nan
    with pytest.raises(InputError, match="Snapshot 2: strain is nan"):
        in_memory(data | {"x": x[0, 0], "y": np.arange(5.0)}, {"mu": MUS})


def test_only_residuals_as_solvers_spell_them_are_no_fields(tmp_path):
    points, _, floor = bricks(2, 2, 1)
    names = ["residual_stress", "Residual saturation", "z", "Residual_Density", "GeometryIds"]
    named = files(tmp_path, points[:9], [("quad", floor)], lambda mu: dict.fromkeys(names, mu + np.arange(9.0)))
    train = in_memory(named, {"mu": MUS})
    assert train.field_names == tuple(names[:3])
    assert list(train.layout.left_out) == [f"the variable {name!r}" for name in names[3:]]


def test_a_slice_is_predicted_where_it_lies(tmp_path):
    points, _, floor = bricks(2, 2, 1, lambda x, y, z: (x, 0.5 + z, y))
    model = Model(
        unregistered(
            in_memory(files(tmp_path, points[:9], [("quad", floor)], lambda mu: {"T": mu + points[:9, 0]}), {"mu": MUS})
        )
    )
    write_prediction(tmp_path / "out.vtu", model.predict({"mu": 1}), model.mesh)
    assert meshio.read(tmp_path / "out.vtu").points.tolist() == points[:9].tolist()


def test_far_from_the_origin_a_mesh_keeps_its_relief(tmp_path):
    points, cells, floor = bricks(2, 2, 2, lambda x, y, z: (5e5 + 4 * x, 5e6 + 3 * y, 100 + 3 * x + z))
    assert read(tmp_path, vtu(piece(points[:9], floor, [9] * 4))).mesh.sizes.sum() == pytest.approx(15)
    assert working(as_mesh((points, cells))).mesh.sizes.sum() == pytest.approx(12)


def test_polyhedra_may_list_their_faces_either_way_round():
    points, cells, _ = bricks(2, 2, 2)
    flips = np.random.default_rng(0).random((8, 6, 1)) < 0.5
    assert_fills(working(as_mesh(polyhedra(points, np.where(flips, cells[:, SIDES][..., ::-1], cells[:, SIDES])))).mesh)


@pytest.mark.filterwarnings("ignore:.*left out")
def test_cells_of_no_volume_on_an_axis_are_left_out(tmp_path):
    points, cells, _ = bricks(3, 2, 2, lambda x, y, z: (np.maximum(1.5 * x - 0.5, 0), y, z))
    assert_fills(working(read(tmp_path, by_meshio(tmp_path, "vtu", points, [("hexahedron", cells)])).mesh).mesh)


def test_xdmf_as_opengeosys_writes_it(tmp_path):
    points, _, floor = bricks(2, 1, 1)
    with h5py.File(tmp_path / "r.h5", "w") as file:
        file.update(
            geometry=[points[:6]], topology=[np.insert(floor, 0, 5, axis=1).ravel()], T=np.arange(12.0).reshape(2, 6)
        )

    def item(sizes, address):
        return f'<DataItem Dimensions="{sizes}" Format="HDF">r.h5:/{address}</DataItem>'

    first = f'<Geometry Type="XYZ">{item("6 3", "geometry|0 0 0:1 1 1:1 6 3:1 6 3")}</Geometry>'
    first += f'<Topology Dimensions="2" Type="Mixed">{item(10, "topology|0 0:1 1:1 10:1 10")}</Topology>'
    again = "".join(f'<xi:include xpointer="element(/1/1/1/1/{k})"/>' for k in (2, 3))
    grids = "".join(
        f'<Grid GridType="Uniform"><Time Value="{k}"/>{mesh}'
        f'<Attribute Center="Node" Name="T">{item(6, f"T|{k} 0:1 1:1 6:2 6")}</Attribute></Grid>'
        for k, mesh in enumerate([first, again])
    )
    root = '<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude">'
    root += '<Domain><Grid CollectionType="Temporal" GridType="Collection">'
    path = save(tmp_path, f"{root}{grids}</Grid></Domain></Xdmf>")
    assert read_times(path) == [0, 1]
    assert read_solution(path.with_name(f"{path.name}#1")).node_fields["T"].tolist() == list(range(6, 12))


def test_a_restart_keeps_the_radiative_energy():
    names = ["x", "y", "Density", "Momentum_x", "Momentum_y", "Energy", "Nu_Tilde", "Radiative_Energy(P1)"]
    assert list(restart_variables(dict.fromkeys([*names[::-1], "Mach"], np.ones(3)))) == names
