"""Tables of points as programs export them, with a mesh and without."""

import numpy as np
import pytest
from PIL import Image
from solids import box
from solutions import in_memory, unregistered
from studies import MESH, X, Y, command, damaged, write_config

from compomap import InputError, Model
from compomap.cli.description import describe
from compomap.io.export.su2_mesh import write_mesh
from compomap.io.inputs.ingest import ingest
from compomap.io.readers import read_solution, read_steps, read_times
from synthetic import channel, ring

U, N = 1 + X + 10 * Y, np.arange(len(X))


def table(path, header, *columns, delimiter=",", form="%.9g", encoding="utf-8"):
    np.savetxt(path, np.column_stack(columns), form, delimiter, header=header, comments="", encoding=encoding)
    return path


@pytest.mark.parametrize(
    ("header", "columns", "delimiter", "name"),
    [
        ("x,y,u", (X, Y, U), ",", "u"),
        (",x,y,'-Cp", (N, X, Y, U), ",", "-Cp"),
        ("# x y Z", (X, Y, U), " ", "Z"),
        ("x;z;u\nm;m;m/s", (X, Y, U), ";", "u"),
        ('"Time","u","Points:0","Points:1","Points:2"', (0 * X, U, X, Y, 0 * X + 3), ",", "u"),
        ("nodenumber,  x-coordinate,  y-coordinate,  pressure,  x-coordinate", (N + 1, X, Y, U, X), ", ", "pressure"),
        ("cellnumber     x-coordinate     y-coordinate   pressure", (N + 1, X, Y, U), "  ", "pressure"),
        ('"Pressure (Pa)","X (m)","Y (m)","Z (m)"', (U, X, Y, 0 * X), ",", "Pressure (Pa)"),
        ("[Name]\nPlane 1\n\n[Data]\nX [ m ], Y [ m ], T [ K ]", (X, Y, U), ", ", "T [ K ]"),
        ("% Model:  a.mph\n% Description: x, y\n% x        y        spf.U (m/s)", (X, Y, U), "   ", "spf.U (m/s)"),
        ("% Model,a.mph\n% r,z,T (K) @ t=0.5", (X, Y, U), ",", "T (K)"),
    ],
)
def test_each_programs_table_gives_the_same(tmp_path, header, columns, delimiter, name):
    facts = describe(table(tmp_path / "t", header, *columns, delimiter=delimiter))
    assert (facts["nodes"], facts["area"], facts["loops"]) == (36, pytest.approx(2), 1)
    assert facts["fields"] == {name: [1, 13]}


def test_a_spreadsheet_may_have_saved_it(tmp_path):
    text = table(tmp_path / "t", "Monday\nx;y;u", X, Y, U, delimiter=";").read_text()
    (tmp_path / "t").write_bytes(text.replace(".", ",").replace("\n", ";\r\n").encode("utf-16"))
    np.testing.assert_allclose(read_solution(tmp_path / "t").node_fields["u"], U)


def test_a_field_called_t_is_no_time(tmp_path):
    path = table(tmp_path / "t", "x,y,t", X, Y, Y > 0.5)
    assert (read_times(path), describe(path)["fields"]) == (None, {"t": [0, 1]})


def test_paraviews_components_are_a_vector_and_text_is_left_out(tmp_path):
    path = table(tmp_path / "t", "Block,U:0,U:1,U:2,Points:0,Points:1", U, -U, X, X, Y, form="fluid" + ",%.9g" * 5)
    with pytest.warns(UserWarning, match="the column 'Block' is left out"):
        np.testing.assert_allclose(read_solution(path).node_fields["U"].T, [U, -U, X])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("% x   y   u (K) @ t=0.5 v @ t=0.5 u (K) @ t=2 v @ t=2", (X, Y, U, X, 2 * U, X)),
        ("Time x y u", (np.repeat([0.5, 2], 36), np.tile(X, 2), np.tile(Y, 2), np.append(U, 2 * U))),
    ],
)
def test_a_table_may_hold_several_steps(tmp_path, header, columns):
    path = table(tmp_path / "t", header, *columns, delimiter=" ")
    assert read_times(path) == [0.5, 2]
    np.testing.assert_allclose([next(iter(s.node_fields.values())) for s in read_steps(path, [1, 0])], [2 * U, U])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text.replace(",13\n", "\n"), "line 37: 2 cells under a header of 3"),
        (lambda text: text.replace(",13\n", ",1x3\n"), "line 37: '1x3' in the column 'u' is not a number"),
        (lambda text: text.replace("\n0,0,", "\n,0,"), "line 2: '' in the column 'x' is not a number"),
        (lambda text: text.replace(",13\n", ",1,3\n"), "line 37: 4 cells under a header of 3"),
        (lambda text: text.replace("\n0,0,", "\n#DIV/0!,0,"), "line 2: '#DIV/0!' in the column 'x'"),
        (lambda text: text[:6], "no rows under its header"),
        (lambda _: "x,y,u\n" + "".join(f"{k / 10},{k / 30},1\n" for k in range(9)), "lie on a line"),
        (lambda _: "x,y,z,u\n0,0,0,1\n1,0,0,1\n0,1,0,1\n0,0,1,1\n", "points in space .* needs its mesh"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, change, message):
    path = table(tmp_path / "t", "x,y,u", X, Y, U)
    path.write_text(change(path.read_text()))
    with pytest.raises(InputError, match=message):
        describe(path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("header", "delimiter"), [('"x","y","U:0","U:1"', ","), ("% x y u @ t=1 u @ t=2", " "), ("x;y;time;u", ";")]
)
def test_a_damaged_table_is_read_or_refused(tmp_path, rng, header, delimiter):
    path, outcomes = table(tmp_path / "t", header, X + Y**2, Y, 0 * U, U, delimiter=delimiter, form="%.3g"), set()
    for content in damaged(path.read_bytes(), rng):
        path.write_bytes(content)
        try:
            outcomes.add(describe(path)["format"])
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"table of points", "refused"}


def test_a_grid_in_space_needs_no_mesh(tmp_path, rng):
    points = rng.permutation(np.argwhere(np.ones((3, 4, 5))))
    facts = describe(table(tmp_path / "t", "x,y,z,u", points, points[:, 0]))
    assert (facts["cells"], facts["volume"]) == (24, pytest.approx(24))


@pytest.mark.parametrize("has_mesh", [True, False])
def test_rows_in_any_order_are_matched_by_position(tmp_path, rng, has_mesh):
    mesh, files = channel(20, 6), []
    write_mesh(mesh, tmp_path / "mesh.su2")
    for k in range(3):
        points = rng.permutation(mesh.points)
        files.append(str(table(tmp_path / f"{k}.csv", "x,y,u", points, k + points @ [1, 10], form="%.5g")))
    snapshots = ingest(files, ["k"], [[0], [1], [2]], tmp_path / "mesh.su2" if has_mesh else None)
    assert (snapshots.coordinates, snapshots.originals, bool(snapshots.mesh.boundaries)) == (None, (), has_mesh)
    assert snapshots.mesh.sizes.sum() == pytest.approx(mesh.sizes.sum(), rel=1e-4)
    expected = np.add.outer(range(3), snapshots.mesh.points @ [1, 10])
    np.testing.assert_allclose(snapshots.values[..., 0], expected, atol=1e-3)


@pytest.mark.parametrize("mesh", [MESH, box(2, 2, 2)])
def test_cell_centres_become_cell_data(tmp_path, rng, mesh):
    centres = mesh.points[mesh.cells].mean(axis=1)
    header = ",".join(["cellnumber", *(f"{axis}-coordinate" for axis in "xyz"[: centres.shape[1]]), "p"])
    rows = rng.permutation(len(centres))
    files = [table(tmp_path / f"{k}", header, rows, centres[rows], k * rows) for k in range(3)]
    flow = Model(unregistered(in_memory(files, {"k": [0, 1, 2]}, mesh))).predict({"k": 1})
    np.testing.assert_allclose(flow.p, np.arange(len(centres)), atol=1e-4)


def test_points_of_another_mesh_are_refused_and_spare_ones_warned_of(tmp_path, rng):
    write_mesh(MESH, tmp_path / "mesh.su2")
    for points in (MESH.points[1:], 1000 * rng.permutation(MESH.points)):
        with pytest.raises(InputError, match=r"has no point at \d+ of the mesh's 36 nodes"):
            describe(table(tmp_path / "t", "x,y,u", points, points[:, 0]), tmp_path / "mesh.su2")
    points = np.vstack([[[0.1, 0.1]], MESH.points])
    with pytest.warns(UserWarning, match=r"1 points, such as \(0.1, 0.1\), is left out"):
        assert describe(table(tmp_path / "t", "x,y,u", points, points[:, 0]), tmp_path / "mesh.su2")["nodes"] == 36


def test_our_own_csv_reads_back_with_its_cell_data_and_its_moved_nodes(tmp_path):
    runs = [{"x": X, "y": h * Y, "u": h * U, "p": h * np.arange(24.0)} for h in (1, 2, 3)]
    Model(unregistered(in_memory(runs, {"h": [1, 2, 3]}, MESH))).save(tmp_path / "model.nc")
    for h in (1, 2, 3):
        assert command("predict", tmp_path / "model.nc", f"h={h}", "-o", tmp_path / f"{h}.csv")[0] == 0
    again = in_memory([tmp_path / f"{h}.csv" for h in (1, 2, 3)], {"h": [1, 2, 3]}, MESH)
    first = in_memory(runs, {"h": [1, 2, 3]}, MESH)
    assert (again.field_names, again.layout.on_cells) == (("u", "p"), ("p",))
    np.testing.assert_allclose([again.values, again.coordinates], [first.values, first.coordinates], atol=1e-4)


def test_check_takes_tables_and_inspect_draws_their_hole_open(tmp_path):
    points = ring(32, 12).points
    for k in range(3):
        table(tmp_path / f"u{k}.csv", "x,y,u", points, np.tanh(points[:, 0] - k / 10))
    status, text = command("check", write_config(tmp_path, "file\nu{k}.csv"))
    assert (status, "The mesh has 416 nodes" in text) == (0, True), text
    assert "loops      2" in command("inspect", tmp_path / "u0.csv", "--draw", tmp_path / "cells.png")[1]
    with Image.open(tmp_path / "cells.png") as picture:
        pixels = np.asarray(picture.convert("RGB"), int)
    rows, columns = np.nonzero(pixels[..., 2] - pixels[..., 0] > 20)  # the cells are blue
    assert pixels[round(rows.mean()), round(columns.mean())].tolist() == [255] * 3
